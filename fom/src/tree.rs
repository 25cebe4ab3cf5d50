//! A module as a tree of elements with the names of IEEE 1516-2010. Every dialect is read into
//! this form, and XML is written from it.

/// An element. A leaf has text, and any other has children.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Node {
    pub(crate) tag: String,
    /// Trimmed, but otherwise as written.
    pub(crate) text: String,
    pub(crate) attributes: Vec<(String, String)>,
    pub(crate) children: Vec<Node>,
    pub(crate) line: u32,
}

/// The element names of one of the two class trees.
pub(crate) struct ClassTags {
    pub(crate) table: &'static str,
    pub(crate) class: &'static str,
    pub(crate) member: &'static str,
    /// The root's name today, and in HLA 1.3.
    pub(crate) roots: [&'static str; 2],
}

pub(crate) const OBJECTS: ClassTags = ClassTags {
    table: "objects",
    class: "objectClass",
    member: "attribute",
    roots: ["HLAobjectRoot", "ObjectRoot"],
};

pub(crate) const INTERACTIONS: ClassTags = ClassTags {
    table: "interactions",
    class: "interactionClass",
    member: "parameter",
    roots: ["HLAinteractionRoot", "InteractionRoot"],
};

impl Node {
    pub(crate) fn new(tag: &str) -> Self {
        Self { tag: tag.to_owned(), ..Self::default() }
    }

    pub(crate) fn leaf(tag: &str, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::new(tag) }
    }

    /// A leaf for each name in a list with commas or spaces between them.
    pub(crate) fn list(tag: &str, text: &str, line: u32) -> Vec<Self> {
        let items = text.split([',', ' ', '\t', '\n']).filter(|item| !["", "NA"].contains(item));
        items.map(|item| Self::leaf(tag, item).on_line(line)).collect()
    }

    /// A row of a table.
    pub(crate) fn named(tag: &str, name: impl Into<String>) -> Self {
        Self::new(tag).with("name", name)
    }

    /// Adds a leaf, on the line of this element.
    pub(crate) fn with(mut self, tag: &str, text: impl Into<String>) -> Self {
        self.children.push(Self::leaf(tag, text).on_line(self.line));
        self
    }

    pub(crate) fn holding(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    pub(crate) fn on_line(self, line: u32) -> Self {
        Self { line, ..self }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.text.is_empty() && self.children.is_empty() && self.attributes.is_empty()
    }

    /// The text, with runs of white space made one space.
    pub(crate) fn content(&self) -> String {
        self.text.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.trim())
    }

    pub(crate) fn set_attribute(&mut self, name: &str, value: impl Into<String>) {
        self.attributes.retain(|(key, _)| key != name);
        self.attributes.push((name.to_owned(), value.into()));
    }

    pub(crate) fn child(&self, tag: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.tag == tag)
    }

    /// The text of the child `tag`; empty if there is none.
    pub(crate) fn text_of(&self, tag: &str) -> &str {
        self.child(tag).map_or("", |child| &child.text)
    }

    /// The child `tag`, which is added if it is missing.
    pub(crate) fn child_mut(&mut self, tag: &str) -> &mut Self {
        let place = self.children.iter().position(|child| child.tag == tag).unwrap_or_else(|| {
            self.children.push(Self::new(tag).on_line(self.line));
            self.children.len() - 1
        });
        &mut self.children[place]
    }

    /// Removes and returns the children `tag`.
    pub(crate) fn take(&mut self, tag: &str) -> Vec<Self> {
        self.children.extract_if(.., |child| child.tag == tag).collect()
    }

    /// Visits this element, then all below it.
    pub(crate) fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        visitor(self);
        self.children.iter().for_each(|child| child.visit(visitor));
    }

    /// Like [`visit`](Self::visit). The children are those that the visitor leaves.
    pub(crate) fn edit(&mut self, visitor: &mut impl FnMut(&mut Self)) {
        visitor(self);
        self.children.iter_mut().for_each(|child| child.edit(visitor));
    }

    /// The rows of all the datatype tables of an object model.
    pub(crate) fn datatypes(&self) -> impl Iterator<Item = &Self> {
        let tables = self.children.iter().filter(|child| child.tag == "dataTypes");
        tables.flat_map(|all| &all.children).flat_map(|table| &table.children)
    }
}
