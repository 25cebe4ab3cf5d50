//! Everything that is wrong with a set of modules, each with its place and its line of source.

use std::collections::{HashMap, HashSet};
use std::fmt;

use serde::Serialize;

use crate::codec::check::suggest;
use crate::codec::compile::{Compiler, Fault, NO_DATATYPE};
use crate::read::Document;
use crate::text::Text;
use crate::tree::Node;
use crate::{Cardinality, DatatypeKind, Dialect, Fom, FomError, Location, Module};

/// A line of a generated file may be megabytes long.
const MAX_EXCERPT_CHARS: usize = 160;

/// Looking for a similar name costs a pass over all datatypes.
const MAX_SUGGESTIONS: usize = 50;

/// The outcome of [`check`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// The merged model, unless it cannot be loaded.
    pub fom: Option<Fom>,
    /// The distinct dialects of the modules that could be parsed, oldest first.
    pub dialects: Vec<Dialect>,
    /// Errors first, then by file and line.
    pub findings: Vec<Finding>,
}

/// One fault of a model.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// Whether the model can be used in spite of it.
    pub severity: Severity,
    /// The name of the module.
    pub file: String,
    /// The line, counted from 1.
    pub line: Option<u32>,
    /// The cause and the remedy.
    pub message: String,
    /// The source on that line.
    pub excerpt: Option<String>,
}

/// How bad a [`Finding`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// The model must be mended.
    Error,
    /// A federation can run on it, but some part is ignored or cannot be encoded.
    Warning,
}

impl Finding {
    fn new(severity: Severity, at: &Location, message: String) -> Self {
        Self { severity, file: at.module().to_owned(), line: at.line(), message, excerpt: None }
    }
}

/// The place and the message, as in `ships.xml:12: no module defines ...`.
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        write!(f, "{}{line}: {}", self.file, self.message)
    }
}

impl From<&FomError> for Finding {
    fn from(error: &FomError) -> Self {
        Self::new(Severity::Error, error.location(), error.message().to_owned())
    }
}

/// Loads the modules together, and looks at every reference and every datatype.
pub fn check(modules: &[Module]) -> Report {
    let (mut documents, mut findings) = (Vec::new(), Vec::new());
    for module in modules {
        match Document::parse(module).and_then(|parsed| parsed.declarations().map(|_| parsed)) {
            Ok(document) => documents.push(document),
            Err(error) => findings.push(Finding::from(&error)),
        }
    }
    let loaded = findings.is_empty().then(|| Fom::load(modules));
    let fom = loaded.and_then(|fom| fom.map_err(|error| findings.push((&error).into())).ok());
    if let Some(fom) = &fom {
        findings = examine(fom, &documents);
    }
    let findings = finish(findings, modules);
    let mut dialects: Vec<_> = documents.iter().map(|document| document.dialect).collect();
    dialects.sort();
    dialects.dedup();
    Report { fom, dialects, findings }
}

impl Fom {
    /// What [`check`] finds in the modules of this model from the `first` on, which are read again.
    /// After [`extend`](Self::extend), the number of modules before it gives the news alone.
    pub fn findings(&self, first: usize) -> Vec<Finding> {
        let modules = self.modules().get(first..).unwrap_or_default();
        let documents: Vec<_> = modules.iter().filter_map(|m| Document::parse(m).ok()).collect();
        finish(examine(self, &documents), modules)
    }
}

fn examine(fom: &Fom, documents: &[Document]) -> Vec<Finding> {
    let is_theirs = |at: &Location| documents.iter().any(|document| document.module.is_beside(at));
    let warnings = fom.warnings().iter().filter(|warning| is_theirs(&warning.location));
    let mut findings: Vec<_> =
        warnings.map(|w| Finding::new(Severity::Warning, &w.location, w.message.clone())).collect();
    undefined_datatypes(fom, documents, &mut findings);
    unencodable_datatypes(fom, documents, &mut findings);
    findings
}

fn finish(mut findings: Vec<Finding>, modules: &[Module]) -> Vec<Finding> {
    findings.sort();
    findings.dedup();
    add_excerpts(modules, &mut findings);
    findings
}

/// Reports each undefined name where it is first used.
fn undefined_datatypes(fom: &Fom, documents: &[Document], findings: &mut Vec<Finding>) {
    let mut reported = HashSet::new();
    for document in documents {
        document.root.visit(&mut |Node { tag, text: name, line, .. }| {
            if (tag == "dataType" || tag == "representation")
                && !["", NO_DATATYPE].contains(&&**name)
                && fom.datatype(name).is_none()
                && reported.insert(name)
            {
                let hint = (reported.len() <= MAX_SUGGESTIONS)
                    .then(|| suggest(name, fom.datatypes().map(|datatype| &*datatype.name)))
                    .filter(|hint| hint.ends_with('?'))
                    .unwrap_or_else(|| "; define it, or add the module that does".into());
                let message = format!("no module defines the datatype `{name}`{hint}");
                findings.push(Finding::new(
                    Severity::Warning,
                    &document.module.on_line(*line),
                    message,
                ));
            }
        });
    }
}

/// Reports a datatype at its own definition, and not at all those that use it.
fn unencodable_datatypes(fom: &Fom, documents: &[Document], findings: &mut Vec<Finding>) {
    let (mut compiler, mut seen, mut too_deep) =
        (Compiler::without_hints(fom), HashSet::new(), false);
    for document in documents {
        for row in document.root.datatypes() {
            let name = row.text_of("name");
            if !seen.insert(name) {
                continue;
            }
            let at = document.module.on_line(row.line);
            let layout = compiler.layout(name);
            if let Some(problem) = compiler.hidden.get(name) {
                let message = format!("datatype `{name}` has {problem}; remove the others");
                findings.push(Finding::new(Severity::Warning, &at, message));
            }
            let Err(error) = layout else { continue };
            let own = error.chain.last().is_some_and(|last| last == name);
            let (severity, message) = match error.fault {
                Fault::TooDeep if !std::mem::replace(&mut too_deep, true) => {
                    (Severity::Error, format!("datatype `{name}` is too deep: {}", error.problem))
                }
                Fault::Circular if own && !error.chain.iter().any(|link| can_end(fom, link)) => {
                    (Severity::Error, error.to_string())
                }
                Fault::Circular | Fault::Definition if own => {
                    (Severity::Warning, error.to_string())
                }
                _ => continue,
            };
            findings.push(Finding::new(severity, &at, message));
        }
    }
}

/// Whether a value of this datatype can do without what it contains, so that recursion can end.
fn can_end(fom: &Fom, name: &str) -> bool {
    match fom.datatype(name).map(|datatype| &datatype.kind) {
        Some(DatatypeKind::Array { cardinality, .. }) => {
            matches!(cardinality, Cardinality::Dynamic | Cardinality::Range { min: 0, .. })
        }
        kind => matches!(kind, Some(DatatypeKind::VariantRecord { .. })),
    }
}

fn add_excerpts(modules: &[Module], findings: &mut [Finding]) {
    let cited = modules.iter().filter(|module| findings.iter().any(|f| f.file == module.name()));
    let texts: Vec<_> = cited.filter_map(|m| Some((m.name(), Text::decode(m).ok()?))).collect();
    let lines: HashMap<_, Vec<_>> =
        texts.iter().map(|(name, text)| (*name, text.as_str().lines().collect())).collect();
    for finding in findings {
        let line = finding
            .line
            .and_then(|line| lines.get(&*finding.file)?.get((line as usize).checked_sub(1)?));
        finding.excerpt =
            line.map(|line| line.trim_start().chars().take(MAX_EXCERPT_CHARS).collect());
    }
}
