//! The FED files of HLA 1.3: nested lists of words. Keywords come in any letter case.

use std::collections::BTreeMap;

use crate::FomError;
use crate::limits::{MAX_NESTING, MAX_XML_NODES};
use crate::text::Text;
use crate::tree::{ClassTags, INTERACTIONS, Node, OBJECTS};

/// `(keyword word... (form)...)`.
#[derive(Default)]
struct Form<'a> {
    offset: usize,
    words: Vec<&'a str>,
    forms: Vec<Form<'a>>,
}

impl<'a> Form<'a> {
    fn is(&self, keyword: &str) -> bool {
        self.words.first().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
    }

    fn all(&self, keyword: &'static str) -> impl Iterator<Item = &Form<'a>> {
        self.forms.iter().filter(move |form| form.is(keyword))
    }
}

pub(super) fn parse(text: &Text) -> Result<Node, FomError> {
    let file = forms(text)?;
    let mut reader = Reader { text, spaces: BTreeMap::new(), references: 0 };
    match &file.forms[..] {
        [fed] if fed.is("FED") && file.words.is_empty() => reader.model(fed),
        [fed, stray, ..] if fed.is("FED") => {
            Err(reader
                .error(stray, "this stands after the end of (FED ...); look for a `)` too many"))
        }
        forms => Err(reader
            .error(forms.first().unwrap_or(&file), "a FED file is one list that starts with (FED")),
    }
}

/// Splits the text into lists, without recursion.
fn forms(text: &Text) -> Result<Form<'_>, FomError> {
    let source = text.as_str();
    let (mut open, mut current) = (Vec::new(), Form::default());
    let mut rest = source.trim_start();
    for count in 0.. {
        let offset = source.len() - rest.len();
        let refuse = |message: &str| Err(FomError::malformed(text.locate(offset), message));
        let length = match rest.chars().next() {
            None => break,
            _ if count == MAX_XML_NODES => {
                return refuse(&format!("the file exceeds the limit of {MAX_XML_NODES} words"));
            }
            Some(';') => rest.find('\n').unwrap_or(rest.len()),
            Some('(') if open.len() == MAX_NESTING => {
                return refuse(&format!(
                    "lists nest deeper than the limit of {MAX_NESTING}; look for a missing `)`"
                ));
            }
            Some('(') => {
                open.push(std::mem::replace(&mut current, Form { offset, ..Form::default() }));
                1
            }
            Some(')') => {
                let Some(outer) = open.pop() else {
                    return refuse("this `)` closes nothing; remove it, or an earlier one");
                };
                let closed = std::mem::replace(&mut current, outer);
                current.forms.push(closed);
                1
            }
            Some('"') => match rest[1..].find(['"', '\n']) {
                Some(end) if rest[1 + end..].starts_with('"') => {
                    current.words.push(rest[1..=end].trim());
                    end + 2
                }
                _ => return refuse("this quotation is not closed on its line; add a `\"`"),
            },
            Some('“' | '”') => {
                return refuse("this is a typographic quote; write a plain `\"`");
            }
            Some(_) => {
                let end = rest.find(|c: char| c.is_whitespace() || "();".contains(c));
                current.words.push(&rest[..end.unwrap_or(rest.len())]);
                end.unwrap_or(rest.len())
            }
        };
        let unprintable =
            |c: &char| (c.is_control() && *c != '\t') || ['\u{fffe}', '\u{ffff}'].contains(c);
        if let Some(odd) =
            rest[..length].chars().find(unprintable).filter(|_| !rest.starts_with(';'))
        {
            return refuse(&format!(
                "this word holds the unprintable character U+{:04X}; remove it",
                odd as u32
            ));
        }
        rest = rest[length..].trim_start();
    }
    if open.is_empty() {
        return Ok(current);
    }
    let message = "this `(` is never closed; check that the file is complete";
    Err(FomError::malformed(text.locate(current.offset), message))
}

struct Reader<'a> {
    text: &'a Text,
    /// The dimensions of each routing space.
    spaces: BTreeMap<&'a str, Vec<&'a str>>,
    /// Naming a space stands for all its dimensions, so these count against the limit too.
    references: usize,
}

impl<'a> Reader<'a> {
    fn error(&self, form: &Form<'_>, message: &str) -> FomError {
        FomError::malformed(self.text.locate(form.offset), message)
    }

    fn name(&self, form: &Form<'a>) -> Result<&'a str, FomError> {
        let keyword = form.words.first().copied().unwrap_or_default();
        let missing = || self.error(form, &format!("({keyword} ...) has no name; give it one"));
        form.words.get(1).copied().ok_or_else(missing)
    }

    fn row(&self, tag: &str, form: &Form<'a>) -> Result<Node, FomError> {
        Ok(Node::new(tag).on_line(self.text.line(form.offset)).with("name", self.name(form)?))
    }

    /// The words after the first `words`, and the lists that are not `known`, as elements that no
    /// schema has, so that each gets its warning.
    fn strays(&self, form: &Form<'a>, words: usize, known: &[&str]) -> Vec<Node> {
        let stray = |at: &Form<'_>, tag: String| Node::new(&tag).on_line(self.text.line(at.offset));
        let lists = form.forms.iter().filter(|list| !known.iter().any(|word| list.is(word)));
        let lists =
            lists.map(|list| stray(list, format!("({} ...)", list.words.first().unwrap_or(&""))));
        let words = form.words.iter().skip(words).map(|word| stray(form, format!("\"{word}\"")));
        words.chain(lists).collect()
    }

    fn model(&mut self, fed: &Form<'a>) -> Result<Node, FomError> {
        // One `)` too many early on leaves classes out here, where they would be lost.
        if let Some(stray) = fed.forms.iter().find(|form| form.is("class") || form.is("attribute"))
        {
            let message = "this stands outside (objects ...) and (interactions ...); \
                           look for a `)` too many before it";
            return Err(self.error(stray, message));
        }
        let mut model = Node::new("objectModel");
        for federation in fed.all("Federation").filter(|form| form.words.len() > 1).take(1) {
            model.children.push(self.row("modelIdentification", federation)?);
        }
        let known = ["Federation", "FEDversion", "Federate", "spaces", "objects", "interactions"];
        model.children.extend(self.strays(fed, 1, &known));
        for spaces in fed.all("spaces") {
            let strays = self.strays(spaces, 1, &["space"]).into_iter();
            let inner = spaces.all("space").flat_map(|space| self.strays(space, 2, &["dimension"]));
            model.child_mut("dimensions").children.extend(strays.chain(inner));
        }
        for space in fed.all("spaces").flat_map(|spaces| spaces.all("space")) {
            let names = space.all("dimension").map(|dimension| self.name(dimension));
            let names = names.collect::<Result<_, _>>()?;
            self.spaces.insert(self.name(space)?, names);
            for dimension in space.all("dimension") {
                model.child_mut("dimensions").children.push(self.row("dimension", dimension)?);
            }
        }
        for tags in [OBJECTS, INTERACTIONS] {
            for table in fed.all(tags.table) {
                model.children.extend(self.strays(table, 1, &["class"]));
            }
            for form in fed.all(tags.table).flat_map(|table| &table.forms) {
                if !form.is("class") {
                    return Err(self.error(form, "expected (class ...); check the parentheses"));
                }
                let class = self.class(form, &tags)?;
                model.child_mut(tags.table).children.push(class);
            }
        }
        Ok(model)
    }

    fn class(&mut self, form: &Form<'a>, tags: &ClassTags) -> Result<Node, FomError> {
        let mut class = self.routed(tags.class, form)?;
        let is_root = class.text_of("name").eq_ignore_ascii_case(tags.roots[1]);
        for inner in &form.forms {
            if inner.is("class") {
                class.children.push(self.class(inner, tags)?);
            } else if inner.is(tags.member) {
                let mut member = self.routed(tags.member, inner)?;
                if is_root && member.text_of("name").eq_ignore_ascii_case("privilegeToDelete") {
                    member.child_mut("name").text = "HLAprivilegeToDeleteObject".into();
                }
                class.children.push(member);
            } else if !inner.is("Sec_Level") {
                let message = format!(
                    "expected (class ...) or ({} ...), not ({} ...); check the spelling and the parentheses",
                    tags.member,
                    inner.words.first().unwrap_or(&"")
                );
                return Err(self.error(inner, &message));
            }
        }
        Ok(class)
    }

    /// `(keyword name [transportation order [space]])`.
    fn routed(&mut self, tag: &str, form: &Form<'a>) -> Result<Node, FomError> {
        let mut row = self.row(tag, form)?;
        if let (false, Some(inner)) = (form.is("class"), form.forms.first()) {
            return Err(
                self.error(inner, &format!("this stands inside an {tag}; add a `)` before it"))
            );
        }
        let mut words = form.words[2..].iter();
        if let Some(word) = words.next() {
            let transportation = match word.to_ascii_lowercase().trim_start_matches("fed_") {
                "reliable" => "HLAreliable",
                "best_effort" => "HLAbestEffort",
                _ => word,
            };
            row = row.with("transportation", transportation);
        }
        if let Some(word) = words.next() {
            row = row.with("order", word.to_ascii_lowercase().trim_start_matches("fed_"));
        }
        if let Some(space) = words.next() {
            // An unknown space is reported as an unknown dimension.
            let names = self.spaces.get(space).map_or(std::slice::from_ref(space), |names| names);
            self.references += names.len();
            if self.references > MAX_XML_NODES as usize {
                let message = format!(
                    "spaces are used for more than the limit of {MAX_XML_NODES} dimensions"
                );
                return Err(self.error(form, &message));
            }
            let line = row.line;
            let names = names.iter().map(|&name| Node::leaf("dimension", name).on_line(line));
            row.child_mut("dimensions").children.extend(names);
        }
        Ok(row.holding(self.strays(form, 5, &["class", "attribute", "parameter", "Sec_Level"])))
    }
}
