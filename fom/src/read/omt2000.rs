//! IEEE 1516-2000, which puts in XML attributes what later editions put in elements.

use std::collections::HashMap;

use crate::limits::MAX_XML_NODES;
use crate::tree::Node;

pub(super) fn is_used_by(model: &Node) -> bool {
    let mut found = model.attribute("DTDversion").is_some();
    for table in &model.children {
        table.visit(&mut |row| {
            found |= row.attribute("name").is_some()
                && row.child("name").is_none()
                && !row.tag.contains(':');
        });
    }
    found
}

/// Rewrites a model in the terms of 2010.
pub(super) fn modernize(model: &mut Node) {
    // CERTI keeps the routing spaces of HLA 1.3.
    let mut spaces = HashMap::new();
    for mut space in model.take("routingSpace") {
        let names = space.children.iter().filter_map(|dimension| dimension.attribute("name"));
        let names = names.collect::<Vec<_>>().join(" ");
        spaces.insert(space.attribute("name").unwrap_or_default().to_owned(), names);
        space.attributes.clear();
        model.children.push(Node { tag: "dimensions".into(), ..space });
    }
    // Naming a space stands for all its dimensions. Beyond the limit, `space` gets a warning.
    let mut room = MAX_XML_NODES as usize;
    for table in &mut model.children {
        table.edit(&mut |row| {
            let names = row.attribute("space").and_then(|space| spaces.get(space));
            if let Some(names) = names.filter(|names| names.len() <= room) {
                room -= names.len();
                row.attributes.retain(|(key, _)| key != "space");
                row.attributes.push(("dimensions".into(), names.clone()));
            }
            rewrite(row);
        });
    }
    identify(model);
}

fn identify(model: &mut Node) {
    let line = model.line;
    let row = |tag| Node::new(tag).on_line(line);
    let (mut identification, mut contact) = (row("modelIdentification"), row("poc"));
    for (key, value) in std::mem::take(&mut model.attributes) {
        let leaf = |tag| Node::leaf(tag, value.trim()).on_line(line);
        match key.as_str() {
            _ if value.trim().is_empty() => {}
            "DTDversion" => {}
            "name" | "type" | "version" | "purpose" | "other" => {
                identification.children.push(leaf(&key));
            }
            "date" => identification.children.push(leaf("modificationDate")),
            "appDomain" => identification.children.push(leaf("applicationDomain")),
            "references" => identification
                .children
                .push(row("reference").with("type", "Other").holding([leaf("identification")])),
            "sponsor" => identification
                .children
                .push(row("poc").with("pocType", "Sponsor").holding([leaf("pocOrg")])),
            "pocName" | "pocOrg" | "pocEmail" => contact.children.push(leaf(&key)),
            "pocPhone" => contact.children.push(leaf("pocTelephone")),
            _ => model.attributes.push((key, value)),
        }
    }
    if !contact.children.is_empty() {
        identification.children.push(contact.with("pocType", "Technical POC"));
    }
    model.children.push(identification);
}

fn rewrite(row: &mut Node) {
    if row.tag == "synchronization" {
        row.tag = "synchronizationPoint".into();
    }
    let line = row.line;
    let leaf = |tag: &str, text: &str| Node::leaf(tag, text.trim()).on_line(line);
    let (mut leaves, mut annotations) = (Vec::new(), Vec::new());
    for (key, value) in std::mem::take(&mut row.attributes) {
        match (row.tag.as_str(), key.as_str()) {
            // What this function made of its parent's attributes is visited too, and is modern.
            (_, "isEnabled" | "resignAction") => row.set_attribute(&key, value),
            (_, "nameNotes" | "notes") => row.set_attribute("notes", value),
            (_, other) if other.ends_with("Notes") => annotations.push((key, value)),
            ("switches", _) => {
                let mut switch = leaf(&key, "");
                let is_action = key == "automaticResignAction";
                switch.set_attribute(if is_action { "resignAction" } else { "isEnabled" }, value);
                leaves.push(switch);
            }
            ("note", "name") => leaves.push(leaf("label", &value)),
            ("transportation", "description") => leaves.push(leaf("semantics", &value)),
            ("enumerator", "values") => leaves.extend(Node::list("value", &value, line)),
            (_, "dimensions") => {
                let names = Node::list("dimension", &value, line);
                leaves.extend((!names.is_empty()).then(|| leaf("dimensions", "").holding(names)));
            }
            _ => leaves.push(leaf(&key, &value)),
        }
    }
    for (key, labels) in annotations {
        let subject = leaves.iter_mut().find(|leaf| key.strip_suffix("Notes") == Some(&leaf.tag));
        let subject = subject.unwrap_or(&mut *row);
        let earlier = subject.attribute("notes").unwrap_or_default();
        subject.set_attribute("notes", format!("{earlier} {labels}"));
    }
    row.children.splice(0..0, leaves);
}
