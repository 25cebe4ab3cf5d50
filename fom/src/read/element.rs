//! An element that knows its place, with the typed accessors that give its text a meaning.

use super::repair::quoted;
use super::spelling::truth;
use crate::declaration::{Named, Property, Stated};
use crate::limits::MAX_NAME_BYTES;
use crate::model::Keyword;
use crate::tree::Node;
use crate::{FomError, Location};

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: &'a Node,
    module: &'a Location,
}

impl<'a> Element<'a> {
    pub(super) fn new(node: &'a Node, module: &'a Location) -> Self {
        Self { node, module }
    }

    pub(super) fn tag(self) -> &'a str {
        &self.node.tag
    }

    pub(super) fn at(self) -> Location {
        self.module.on_line(self.node.line)
    }

    /// An error whose message reads `<tag> predicate`.
    pub(super) fn error(self, predicate: &str) -> FomError {
        FomError::malformed(self.at(), format!("<{}> {predicate}", self.tag()))
    }

    pub(super) fn attribute(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name)
    }

    pub(super) fn elements(self) -> impl Iterator<Item = Self> {
        self.node.children.iter().map(move |node| Self { node, ..self })
    }

    pub(super) fn children(self, tag: &'static str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.tag() == tag)
    }

    /// The `row` elements of every `table` child.
    pub(super) fn rows(self, table: &'static str, row: &'static str) -> impl Iterator<Item = Self> {
        self.children(table).flat_map(move |table| table.children(row))
    }

    /// The text directly inside, trimmed and with runs of white space made one space.
    pub(super) fn content(self) -> String {
        self.node.content()
    }

    /// The content of the child `tag`; empty if there is none.
    pub(super) fn text_of(self, tag: &'static str) -> String {
        self.children(tag).next().map(Self::content).unwrap_or_default()
    }

    /// The content, unless it is empty or `NA`.
    pub(super) fn stated(self) -> Property<String> {
        let value = self.content();
        (!value.is_empty() && value != "NA").then(|| Stated { value, at: self.at() })
    }

    pub(super) fn property(self, tag: &'static str) -> Property<String> {
        self.children(tag).next()?.stated()
    }

    /// The child `tag` as a value; `expected` describes what `convert` accepts.
    pub(super) fn converted<T>(
        self,
        tag: &'static str,
        expected: impl FnOnce() -> String,
        convert: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Property<T>, FomError> {
        let Some(Stated { value: text, at }) = self.property(tag) else { return Ok(None) };
        let Some(value) = convert(&text) else {
            let (owner, name, expected) = (self.tag(), self.text_of("name"), expected());
            let text = quoted(&text);
            let message = format!("<{tag}> of {owner} `{name}` is `{text}`; expected {expected}");
            return Err(FomError::malformed(at, message));
        };
        Ok(Some(Stated { value, at }))
    }

    pub(super) fn keyword<K: Keyword>(self, tag: &'static str) -> Result<Property<K>, FomError> {
        let expected = || {
            let words: Vec<_> = K::WORDS.iter().map(|&(_, word)| word).collect();
            format!("one of {}", words.join(", "))
        };
        self.converted(tag, expected, K::from_word)
    }

    /// The child `tag` as a number that is at least `least`.
    pub(super) fn number(self, tag: &'static str, least: u32) -> Result<Property<u32>, FomError> {
        let expected = || format!("a whole number from {least} to {}", u32::MAX);
        self.converted(tag, expected, |text| text.parse().ok().filter(|&number| number >= least))
    }

    pub(super) fn flag(self, tag: &'static str) -> Result<Property<bool>, FomError> {
        self.converted(tag, || "true or false, or Yes or No".to_owned(), truth)
    }

    /// The `<name>`, which must be there.
    pub(super) fn name(self) -> Result<String, FomError> {
        let name = self.text_of("name");
        if name.is_empty() {
            Err(self.error("has no <name>; give it one"))
        } else if name.len() > MAX_NAME_BYTES {
            Err(self.error(&format!("has a name beyond the limit of {MAX_NAME_BYTES} bytes")))
        } else {
            Ok(name)
        }
    }

    pub(super) fn named<T>(self, body: T) -> Result<Named<T>, FomError> {
        Ok(Named { name: self.name()?, at: self.at(), body })
    }
}
