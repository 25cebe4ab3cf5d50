//! Readers: from the bytes of one module to its [`Declarations`].
//!
//! Each dialect has a file that turns it into a [`Node`] tree, `repair` mends what is out of
//! place in it, and `omt` alone gives it meaning.

mod element;
mod fed;
mod omt;
mod omt2000;
mod repair;
mod screen;
mod spelling;
mod xml;

use std::fmt;

use crate::declaration::Declarations;
use crate::text::Text;
use crate::tree::{ClassTags, INTERACTIONS, Node, OBJECTS};
use crate::{FomError, Location, Module, Warning};
use element::Element;
pub(crate) use spelling::{Spelling, spell, transportation, truth};

/// The format in which a module is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Dialect {
    /// A FED file of HLA 1.3.
    Hla13,
    /// The XML of IEEE 1516-2000.
    Ieee2000,
    /// The XML of IEEE 1516-2010, "HLA Evolved".
    Ieee2010,
    /// The XML of IEEE 1516-2025, "HLA 4".
    Ieee2025,
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hla13 => "hla-1.3",
            Self::Ieee2000 => "1516-2000",
            Self::Ieee2010 => "1516-2010",
            Self::Ieee2025 => "1516-2025",
        })
    }
}

/// A parsed module.
pub(crate) struct Document {
    pub(crate) dialect: Dialect,
    pub(crate) root: Node,
    pub(crate) module: Location,
    warnings: Vec<Warning>,
}

impl Document {
    /// Parses a module in whichever dialect it is written.
    pub(crate) fn parse(module: &Module) -> Result<Self, FomError> {
        let text = Text::decode(module)?;
        let refuse = |found: &str| {
            let message = format!("the module {found}; expected an <objectModel> or a (FED ...)");
            Err(FomError::malformed(module.location().on_line(1), message))
        };
        let (dialect, mut root) = match text.as_str().trim_start().chars().next() {
            Some('<') => xml::parse(&text)?,
            Some('(' | ';') => (Dialect::Hla13, fed::parse(&text)?),
            Some(_) => return refuse("is neither XML nor a FED file"),
            None => return refuse("is empty"),
        };
        let module = module.location();
        let mut warnings = repair::repair(&mut root, &module);
        for tags in [OBJECTS, INTERACTIONS] {
            plant_root(&mut root, &tags);
        }
        warnings.extend(text.guessed().map(|at| vet_guess(&root, at)).transpose()?);
        Ok(Self { dialect, root, module, warnings })
    }

    pub(crate) fn declarations(&self) -> Result<Declarations, FomError> {
        let mut declarations = omt::read(Element::new(&self.root, &self.module))?;
        declarations.warnings.extend(self.warnings.iter().cloned());
        Ok(declarations)
    }
}

/// Reads a module in whichever dialect it is written.
pub(crate) fn read(module: &Module) -> Result<Declarations, FomError> {
    Document::parse(module)?.declarations()
}

/// Gives the root its standard name, and puts it above any top-level class that lacks it.
fn plant_root(model: &mut Node, tags: &ClassTags) {
    let tables = model.children.iter_mut().filter(|table| table.tag == tags.table);
    for class in tables.flat_map(|table| &mut table.children).filter(|row| row.tag == tags.class) {
        if !tags.roots.iter().any(|root| root.eq_ignore_ascii_case(class.text_of("name"))) {
            let top = std::mem::take(class);
            *class = Node::new(tags.class).on_line(top.line).holding([top]);
        }
        class.child_mut("name").text = tags.roots[0].to_owned();
    }
}

/// A guessed code page does no harm to prose, but would silently change a name.
fn vet_guess(root: &Node, at: Location) -> Result<Warning, FomError> {
    let mut doubtful = None;
    for table in root.children.iter().filter(|table| table.tag != "modelIdentification") {
        table.visit(&mut |node| {
            if node.tag == "name" && !node.text.is_ascii() {
                doubtful.get_or_insert(node.line);
            }
        });
    }
    let remedy = "save the file as UTF-8";
    match doubtful {
        Some(line) => Err(FomError::malformed(
            at.on_line(line),
            format!(
                "this line is not valid UTF-8, and the name on it depends on the code page; \
                 {remedy}, or in XML declare its encoding, as in \
                 <?xml version=\"1.0\" encoding=\"windows-1252\"?>"
            ),
        )),
        None => Ok(Warning {
            location: at,
            message: format!("this line is not valid UTF-8 and is read as Windows-1252; {remedy}"),
        }),
    }
}
