//! Makes a tree conform to the schema of one edition: its names, its required parts and its order.

use std::collections::{BTreeSet, HashSet};

use super::identification;
use crate::declaration::join_path;
use crate::read::{Spelling, spell};
use crate::schema::{Rule, SERVICES, is_name};
use crate::tree::{INTERACTIONS, Node, OBJECTS};
use crate::{Dialect, EXCLUSIVE_NOTE, Fom};

pub(super) const EXCLUSIVE_MEANING: &str = "Ownership moves at most once per cycle.";

pub(super) fn conform(model: &mut Node, edition: Dialect) {
    complete_notes(model);
    identification::conform(model.child_mut("modelIdentification"), edition);
    if edition == Dialect::Ieee2025 {
        model.edit(&mut upgrade);
    }
    arrange(model, Rule::model(), edition);
    let year = if edition == Dialect::Ieee2025 { 2025 } else { 2010 };
    model.set_attribute("xmlns", format!("http://standards.ieee.org/IEEE1516-{year}"));
}

/// Whether a tree says something that 2010 cannot, whatever edition its module claimed.
pub(super) fn needs_2025(node: &Node, rule: &Rule) -> bool {
    node.children.iter().filter(|child| child.tag != "modelIdentification").any(|child| {
        rule.part(&child.tag).is_some_and(|part| {
            (!part.is_in(Dialect::Ieee2010) && !child.is_empty()) || needs_2025(child, part.rule())
        })
    })
}

/// Removes the values that loading passed over with a warning, and those that are only `NA` where
/// the schemas have no such word.
pub(super) fn drop_unreadable(node: &mut Node) {
    let reads =
        |tag: &str, text: &str| !matches!(spell(&node.tag, tag, text), Spelling::Unreadable);
    node.children.retain(|child| reads(&child.tag, &child.text));
    node.attributes.retain(|(key, value)| reads(key, value));
}

fn arrange(node: &mut Node, rule: &Rule, edition: Dialect) {
    if node.tag == SERVICES {
        return;
    }
    if node.tag == "alternative" {
        let names: Vec<_> = node.take("enumerator").into_iter().map(|name| name.text).collect();
        node.children.push(Node::leaf("enumerator", names.join(", ")));
    }
    for child in &mut node.children {
        arrange(child, rule.of(&child.tag), edition);
    }
    node.children.retain(|child| {
        let Some(part) = rule.part(&child.tag).filter(|part| part.is_in(edition)) else {
            return false;
        };
        match child.tag.as_str() {
            "objects" | "interactions" | SERVICES => !child.children.is_empty(),
            "glyph" => true,
            // The stricter schemas ask for some tables and switches even if they are empty.
            _ if matches!(&*node.tag, "objectModel" | "dataTypes" | "switches") => true,
            _ if part.rule().is_leaf() => !child.text.is_empty(),
            _ => !child.is_empty(),
        }
    });
    for part in rule.parts.iter().filter(|part| part.required && part.is_in(edition)) {
        if node.child(part.tag).is_none() {
            node.children.push(Node::leaf(part.tag, if part.rule().is_leaf() { "NA" } else { "" }));
        }
    }
    node.children.sort_by_cached_key(|child| rule.place(&child.tag));
}

/// Labels and `idtag`s are XML ids: each is defined once, and every reference must find its own.
fn complete_notes(model: &mut Node) {
    let notes = model.child("notes").into_iter().flat_map(|table| &table.children);
    let mut ids: HashSet<_> = notes.map(|note| note.text_of("label").to_owned()).collect();
    let mut missing = BTreeSet::new();
    model.visit(&mut |node| {
        let labels = node.attribute("notes").unwrap_or_default().split_whitespace();
        missing.extend(labels.filter(|&label| !ids.contains(label)).map(str::to_owned));
    });
    for label in missing {
        let meaning = if label == EXCLUSIVE_NOTE { EXCLUSIVE_MEANING } else { "" };
        let note = Node::new("note").with("label", &label).with("semantics", meaning);
        model.child_mut("notes").children.push(note);
        ids.insert(label);
    }
    model.edit(&mut |node| {
        node.attributes.retain(|(key, value)| match key.as_str() {
            "idtag" => is_name(value) && ids.insert(value.clone()),
            "notes" => !value.trim().is_empty(),
            _ => true,
        });
    });
}

/// 2025 names and numbers the services otherwise, so a list of 2010 is kept as a note.
pub(super) fn note_services(model: &mut Node) {
    let services = model.take(SERVICES).into_iter().flat_map(|table| table.children);
    let used = services.filter(|row| matches!(row.attribute("isUsed"), Some("true" | "1")));
    let used: Vec<_> = used.map(|row| row.tag).collect();
    if !used.is_empty() {
        let text = format!("Uses these services of IEEE 1516.1-2010: {}.", used.join(", "));
        let note = Node::new("note").with("label", "ServicesUsed").with("semantics", text);
        model.child_mut("notes").children.push(note);
    }
}

/// Rewrites what 2025 says otherwise than 2010.
fn upgrade(node: &mut Node) {
    for (key, _) in node.attributes.iter_mut().filter(|(key, _)| key == "notes") {
        *key = "noteReferences".into();
    }
    match node.tag.as_str() {
        "objectClass" => {
            let attributes = node.children.iter_mut().filter(|child| child.tag == "attribute");
            let lists: Vec<_> =
                attributes.flat_map(|attribute| attribute.take("dimensions")).collect();
            for name in lists.into_iter().flat_map(|list| list.children) {
                let names = &mut node.child_mut("dimensions").children;
                if names.iter().all(|known| known.text != name.text) {
                    names.push(name);
                }
            }
        }
        "dimension" => {
            let inputs = node.take("dataType");
            if !inputs.is_empty() && node.child("inputDataTypes").is_none() {
                node.children.push(Node::new("inputDataTypes").holding(inputs));
            }
        }
        "time" => {
            for (old, new) in [("timeStamp", "logicalTime"), ("lookahead", "logicalTimeInterval")] {
                if let (Some(row), None) = (node.take(old).pop(), node.child(new)) {
                    node.children.push(Node { tag: new.into(), ..row });
                }
            }
        }
        _ => {}
    }
}

/// Before 2010 each file carried the standard definitions, in forms that contradict today's.
pub(super) fn drop_old_mim(model: &mut Node) {
    let mim = Fom::standard();
    for table in &mut model.children {
        match table.tag.as_str() {
            "dataTypes" => table.children.iter_mut().for_each(|kind| {
                kind.children.retain(|row| mim.datatype(row.text_of("name")).is_none());
            }),
            "objects" | "interactions" => {
                table.children.iter_mut().for_each(|root| drop_standard_members(root, "", mim));
            }
            _ => {}
        }
    }
}

fn drop_standard_members(class: &mut Node, parent: &str, mim: &Fom) {
    let path = join_path(parent, class.text_of("name"));
    let (object, interaction) = (mim.object_class_named(&path), mim.interaction_class_named(&path));
    if object.is_none() && interaction.is_none() {
        return;
    }
    class.children.retain_mut(|child| match child.tag.as_str() {
        "attribute" => {
            object.and_then(|c| mim.attribute_named(c.handle, child.text_of("name"))).is_none()
        }
        "parameter" => {
            interaction.and_then(|c| mim.parameter_named(c.handle, child.text_of("name"))).is_none()
        }
        tag if tag == OBJECTS.class || tag == INTERACTIONS.class => {
            drop_standard_members(child, &path, mim);
            true
        }
        tag => tag == "name",
    });
}
