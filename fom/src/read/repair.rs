//! Puts a module's tree in the shape that the schemas give it. What is out of place is moved to
//! where it must have been meant, or else removed, and either way there is a warning.

use std::collections::HashMap;
use std::mem::take;

use super::spelling::{Spelling, fold, spell};
use crate::codec::check::suggest;
use crate::limits::MAX_WARNINGS;
use crate::schema::{Part, Rule, SERVICES, is_name};
use crate::tree::Node;
use crate::{EXCLUSIVE_NOTE, Location, Warning};

/// What a message quotes of a text that may be megabytes long.
const MAX_QUOTED_CHARS: usize = 60;

pub(super) fn repair(model: &mut Node, module: &Location) -> Vec<Warning> {
    let mut repair = Repair::default();
    repair.element(model, Rule::model());
    let mut found: Vec<_> = repair.found.into_iter().map(|(text, at)| (at, text)).collect();
    found.sort();
    let warning = |((line, times), message)| Warning {
        location: module.on_line(line),
        message: match times {
            1 => message,
            _ => format!("{message} ({times} times in this module)"),
        },
    };
    let mut warnings: Vec<_> = found.into_iter().map(warning).collect();
    if repair.untold > 0 {
        let message =
            format!("{} more warnings are beyond the limit of {MAX_WARNINGS}", repair.untold);
        warnings.push(Warning { location: module.clone(), message });
    }
    warnings
}

#[derive(Default)]
struct Repair {
    /// The first line of each message, and how often it applies.
    found: HashMap<String, (u32, usize)>,
    untold: usize,
}

impl Repair {
    fn warn(&mut self, line: u32, message: String) {
        if self.found.len() < MAX_WARNINGS || self.found.contains_key(&message) {
            self.found.entry(message).or_insert((line, 0)).1 += 1;
        } else {
            self.untold += 1;
        }
    }

    fn element(&mut self, node: &mut Node, rule: &Rule) {
        if node.tag == SERVICES {
            return;
        }
        self.attributes(node, rule);
        self.text(node, rule);
        if node.tag == "dataTypes" {
            self.sort_datatypes(node, rule);
        }
        self.children(node, rule);
        for (key, value) in &mut node.attributes {
            self.value(&node.tag, key, value, node.line);
        }
        self.notes(node);
    }

    fn attributes(&mut self, node: &mut Node, rule: &Rule) {
        let (owner, line) = (&node.tag, node.line);
        let known = || ["notes", "idtag"].iter().chain(&rule.attributes);
        for (key, value) in take(&mut node.attributes) {
            if let Some(&name) = known().find(|&&name| name == key || alike(name, &key)) {
                if name != key {
                    self.warn(
                        line,
                        format!("`{key}` of <{owner}> is read as `{name}`; write that"),
                    );
                }
                node.attributes.retain(|(other, _)| other != name);
                node.attributes.push((name.to_owned(), value));
            } else if let Some(Part { tag, .. }) = part_like(rule, &key) {
                let message = format!(
                    "the XML attribute `{key}` of <{owner}> is read as the element <{tag}>; \
                     write it as one"
                );
                self.warn(line, message);
                node.children.push(Node::leaf(tag, value.trim()).on_line(line));
            } else {
                let key = quoted(&key);
                self.warn(line, format!("<{owner}> has no XML attribute `{key}`; ignored"));
            }
        }
    }

    /// Text, in an element that should hold none.
    fn text(&mut self, node: &mut Node, rule: &Rule) {
        if node.text.is_empty() || (rule.is_leaf() && rule.attributes.len() != 1) {
            return;
        }
        let (text, line) = (take(&mut node.text), node.line);
        let meant = match (&rule.attributes[..], &rule.parts[..]) {
            _ if text == "NA" => return,
            ([key], _) if node.attribute(key).is_none() => {
                node.set_attribute(key, &text);
                format!("read as its XML attribute `{key}`; write it as one")
            }
            (_, [item]) if item.rule().is_leaf() => {
                node.children.extend(Node::list(item.tag, &text, line));
                format!("read as a list; write a <{}> for each name", item.tag)
            }
            _ if node.tag == "directedInteraction" && node.child("name").is_none() => {
                node.children.push(Node::leaf("name", &text).on_line(line));
                "read as its <name>; write it as one".to_owned()
            }
            _ => "ignored".to_owned(),
        };
        self.warn(line, format!("the text `{}` in <{}> is {meant}", quoted(&text), node.tag));
    }

    /// A datatype says its own kind, whichever table it stands in.
    fn sort_datatypes(&mut self, all: &mut Node, rule: &Rule) {
        let mut strays = Vec::new();
        for table in &mut all.children {
            let own = part_like(rule, &table.tag).map(|part| part.tag);
            let is_stray = |row: &mut Node| {
                table_for(rule, &row.tag).is_some_and(|home| Some(home.tag) != own)
            };
            strays.extend(table.children.extract_if(.., is_stray));
        }
        all.children.extend(strays);
    }

    fn children(&mut self, node: &mut Node, rule: &Rule) {
        // Where each leaf stands, of those that may not repeat.
        let mut singles: Vec<(&str, usize)> = Vec::new();
        let children = take(&mut node.children);
        node.children.reserve_exact(children.len());
        for mut child in children {
            let Some(part) = rule.part(&child.tag).or_else(|| self.adopt(&mut child, node, rule))
            else {
                continue;
            };
            self.element(&mut child, part.rule());
            self.value(&node.tag, part.tag, &mut child.text, child.line);
            if !part.repeats && part.rule().is_leaf() && part.tag != SERVICES {
                if let Some(&(tag, first)) = singles.iter().find(|single| single.0 == part.tag) {
                    let first = &node.children[first];
                    if (&first.text, &first.attributes) != (&child.text, &child.attributes) {
                        let owner = &node.tag;
                        let message = format!("<{owner}> has a second <{tag}>, which is ignored");
                        self.warn(child.line, message + "; remove one");
                    }
                    continue;
                }
                singles.push((part.tag, node.children.len()));
            }
            node.children.push(child);
        }
    }

    /// Makes a part of a child that is none, if it can tell which.
    fn adopt<'a>(&mut self, child: &mut Node, node: &mut Node, rule: &'a Rule) -> Option<&'a Part> {
        let (tag, line) = (quoted(&child.tag), child.line);
        let (part, outcome) = if let Some(part) = part_like(rule, &tag) {
            child.tag = part.tag.to_owned();
            (Some(part), format!("is read as <{}>; write that", part.tag))
        } else if let Some(table) = table_for(rule, &tag) {
            *child = Node::new(table.tag).on_line(line).holding([take(child)]);
            (Some(table), format!("is read as if it stood in <{}>; put it there", table.tag))
        } else if let Some(key) =
            rule.attributes.iter().find(|key| alike(key, &tag) && node.attribute(key).is_none())
        {
            node.set_attribute(key, &child.text);
            (None, format!("is read as the XML attribute `{key}`; write it as one"))
        } else if tag.contains(':') {
            (None, "is another tool's extension, and is ignored".to_owned())
        } else {
            let hint = suggest(&tag, rule.parts.iter().map(|part| part.tag));
            let hint = if hint.ends_with('?') { &*hint } else { "" };
            (None, format!("is not of the standard, and is ignored with all that it holds{hint}"))
        };
        // The strays of a FED file come with their own brackets or quotes.
        let subject =
            if tag.starts_with(['(', '"']) { tag } else { format!("<{tag}> in <{}>", node.tag) };
        self.warn(line, format!("{subject} {outcome}"));
        part
    }

    /// A value that cannot be read is left for `omt`, which knows how much depends on it.
    fn value(&mut self, owner: &str, tag: &str, text: &mut String, line: u32) {
        let text_as_written = text.trim();
        match spell(owner, tag, text_as_written) {
            Spelling::Plain(standard) => *text = standard,
            Spelling::Meant(standard) => {
                let written = quoted(text_as_written);
                let message = format!(
                    "the {tag} `{written}` in <{owner}> is read as `{standard}`; write that"
                );
                self.warn(line, message);
                *text = standard;
            }
            Spelling::Free if is_identifier(owner, tag) && !text.is_empty() && !is_name(text) => {
                let message = format!(
                    "other tools may refuse the {tag} `{}`; the standard wants a letter or `_`, \
                     and then letters, digits, `_` and `-`",
                    quoted(text)
                );
                self.warn(line, message);
            }
            Spelling::Free | Spelling::Unreadable => {}
        }
    }

    /// One note has a meaning, so a reference that narrowly misses it is worth a word.
    fn notes(&mut self, node: &Node) {
        for label in node.attribute("notes").unwrap_or_default().split_whitespace() {
            let near = || {
                label.len() < 2 * EXCLUSIVE_NOTE.len()
                    && strsim::osa_distance(&fold(label), &fold(EXCLUSIVE_NOTE)) < 3
            };
            if (label != EXCLUSIVE_NOTE || node.tag != "attribute") && near() {
                let message = format!(
                    "the note `{label}` on <{}> makes nothing exclusive; that takes \
                     <attribute notes=\"{EXCLUSIVE_NOTE}\">",
                    node.tag
                );
                self.warn(node.line, message);
            }
        }
    }
}

fn is_identifier(owner: &str, tag: &str) -> bool {
    match tag {
        "name" => owner != "modelIdentification",
        "label" => owner != "note",
        tag => tag == "discriminant",
    }
}

/// Another tool's names have a prefix, and are like none of the standard's.
fn alike(standard: &str, written: &str) -> bool {
    let letters = written.bytes().filter(|byte| !b"_-".contains(byte));
    letters
        .map(|byte| byte.to_ascii_lowercase())
        .eq(standard.bytes().map(|b| b.to_ascii_lowercase()))
}

fn part_like<'a>(rule: &'a Rule, tag: &str) -> Option<&'a Part> {
    rule.parts.iter().find(|part| alike(part.tag, tag))
}

/// The part that is a table with rows of this tag.
fn table_for<'a>(rule: &'a Rule, tag: &str) -> Option<&'a Part> {
    rule.parts.iter().filter(|table| !table.repeats).find(|table| {
        let (rows, row) = (&table.rule().parts, part_like(table.rule(), tag));
        row.is_some_and(|row| rows.len() == 1 || !row.rule().is_leaf())
    })
}

pub(super) fn quoted(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_whitespace() { ' ' } else { c });
    let start: String = characters.by_ref().take(MAX_QUOTED_CHARS).collect();
    if characters.next().is_some() { start + "..." } else { start }
}
