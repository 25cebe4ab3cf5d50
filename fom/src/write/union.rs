//! Joins the trees of modules that are known to agree.

use std::collections::HashMap;

use super::identification;
use crate::model::Keyword;
use crate::read::truth;
use crate::schema::{Rule, is_name, is_name_character};
use crate::tree::Node;
use crate::{DatatypeKind, EXCLUSIVE_NOTE, Fom, Ownership, Sharing};

pub(super) fn unite(mut modules: Vec<Node>, fom: &Fom) -> Node {
    let mut notes = HashMap::new();
    for (number, module) in (1..).zip(&mut modules) {
        relabel_notes(module, number, &mut notes);
    }
    let mut sources: Vec<_> =
        modules.iter_mut().flat_map(|m| m.take("modelIdentification")).collect();
    let mut model = join(modules, Rule::model());
    model.tag = "objectModel".into();
    model.attributes.clear();
    model.children.push(match sources.len() {
        1 => sources.remove(0),
        _ => identification::of_all(&sources),
    });
    model.edit(&mut |row| order_choices(row, fom));
    model
}

/// A flawed datatype must not come out of a merge looking sound, though its flaw is a thing that the
/// schemas refuse. So it loses what would let it be encoded, and says why in prose.
pub(super) fn keep_flaws(module: &mut Node, fom: &Fom) {
    let tables = module.children.iter_mut().filter(|child| child.tag == "dataTypes");
    for table in tables.flat_map(|all| &mut all.children) {
        table.children.retain(|row| {
            row.child("name").is_some_and(|name| fom.datatype(&name.content()).is_some())
        });
        for row in &mut table.children {
            let Some(flaw) = fom.flaw_of(&row.child_mut("name").content()) else { continue };
            row.children.retain(|part| !["size", "representation"].contains(&&*part.tag));
            let has_encoding =
                Rule::model().of("dataTypes").of(&table.tag).of(&row.tag).part("encoding");
            let prose = &mut row.child_mut(has_encoding.map_or("semantics", |part| part.tag)).text;
            *prose = format!("Cannot be encoded: {flaw}. {prose}").trim_end().to_owned();
            let is_nameless = |part: &&mut Node| {
                ["field", "enumerator"].contains(&&*part.tag) && part.text_of("name").is_empty()
            };
            for (number, part) in (1..).zip(row.children.iter_mut().filter(is_nameless)) {
                part.child_mut("name").text = format!("Unnamed{number}");
            }
        }
    }
}

/// Labels are local to a module, so two modules may use one for different notes. Before 2010 a label
/// could be a number, and now it must be a name.
fn relabel_notes(module: &mut Node, number: usize, known: &mut HashMap<String, String>) {
    let named = |label: &str| match is_name(label) {
        true => label.to_owned(),
        false => format!("Note{}", label.replace(|c| !is_name_character(c), "_")),
    };
    let mut renamed = HashMap::new();
    let tables = module.children.iter_mut().filter(|table| table.tag == "notes");
    for note in tables.flat_map(|table| &mut table.children) {
        let label = named(note.text_of("label"));
        note.child_mut("label").text.clone_from(&label);
        let text = note.text_of("semantics");
        let first = known.entry(label.clone()).or_insert_with(|| text.to_owned());
        if first != text && label != EXCLUSIVE_NOTE {
            note.child_mut("label").text = format!("{label}-{number}");
            renamed.insert(label, note.text_of("label").to_owned());
        }
    }
    module.edit(&mut |node| {
        if let Some(labels) = node.attribute("notes") {
            let labels = labels.split_whitespace().map(named);
            let labels = labels.map(|old| renamed.get(&old).cloned().unwrap_or(old));
            node.set_attribute("notes", labels.collect::<Vec<_>>().join(" "));
        }
    });
}

/// One element from all the declarations of one thing.
fn join(versions: Vec<Node>, rule: &Rule) -> Node {
    let mut joined = Node::default();
    let (mut groups, mut places) = (Vec::<Vec<Node>>::new(), HashMap::new());
    for mut version in versions {
        // Fields have an order and may share a name, so one version gives them all.
        let fields = version.take("field");
        if joined.children.is_empty() {
            joined.children = fields;
        }
        for child in std::mem::take(&mut version.children) {
            let place = *places.entry(identity(&child, rule)).or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push(child);
        }
        absorb(&mut joined, version);
    }
    joined.holding(groups.into_iter().map(|group| {
        let rule = rule.of(&group[0].tag);
        join(group, rule)
    }))
}

/// What makes siblings the same thing.
fn identity(node: &Node, parent: &Rule) -> Vec<String> {
    let is_item = parent.part(&node.tag).is_some_and(|part| part.repeats);
    let own = if is_item { &*node.text } else { "" };
    let keys = node.children.iter().filter(|child| match child.tag.as_str() {
        "name" | "label" => true,
        "value" => node.tag == "enumerator",
        "enumerator" => node.tag == "alternative",
        _ => false,
    });
    let keys = keys.map(Node::content);
    [node.tag.clone(), own.to_owned()].into_iter().chain(keys).collect()
}

fn absorb(known: &mut Node, new: Node) {
    fn either<K: Keyword>(one: &str, other: &str) -> Option<String> {
        let index =
            |word: &str| K::WORDS.iter().position(|known| known.1.eq_ignore_ascii_case(word));
        Some(K::WORDS[index(one)? | index(other)?].1.to_owned())
    }
    let both = match new.tag.as_str() {
        "sharing" => either::<Sharing>(&known.text, &new.text),
        "ownership" => either::<Ownership>(&known.text, &new.text),
        "valueRequired" => (truth(&new.text) == Some(true)).then(|| new.text.clone()),
        _ => None,
    };
    if known.text.is_empty() || (known.text == "NA" && !new.text.is_empty()) {
        known.text = new.text;
    } else if let Some(both) = both {
        known.text = both;
    }
    for (key, value) in new.attributes {
        let value = match (key.as_str(), known.attribute(&key)) {
            (_, None) | ("resignAction", Some("NoAction")) => value,
            ("isEnabled" | "isUsed", _) if truth(value.trim()) == Some(true) => value,
            ("notes", Some(labels)) => {
                let mut all: Vec<_> =
                    labels.split_whitespace().chain(value.split_whitespace()).collect();
                all.sort_unstable();
                all.dedup();
                all.join(" ")
            }
            _ => continue,
        };
        known.set_attribute(&key, value);
    }
    known.tag = new.tag;
}

/// Ranges of enumerators depend on their order, which must be that of the loaded model.
fn order_choices(row: &mut Node, fom: &Fom) {
    let (tag, names): (_, Vec<_>) = match fom.datatype(row.text_of("name")).map(|found| &found.kind)
    {
        Some(DatatypeKind::Enumerated { enumerators, .. }) => {
            ("enumerator", enumerators.iter().map(|choice| &*choice.name).collect())
        }
        Some(DatatypeKind::VariantRecord { alternatives, .. }) => {
            ("alternative", alternatives.iter().map(|choice| &*choice.name).collect())
        }
        _ => return,
    };
    if row.tag.ends_with("Data") {
        let places: HashMap<_, _> = names.into_iter().zip(0..).collect();
        let mut choices = row.take(tag);
        choices.sort_by_cached_key(|choice| places.get(choice.text_of("name")).copied());
        row.children.extend(choices);
    }
}
