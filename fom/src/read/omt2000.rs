//! IEEE 1516-2000, which puts in XML attributes what later editions put in elements.

use crate::tree::Node;

pub(super) fn is_used_by(model: &Node) -> bool {
    let mut found = model.attribute("DTDversion").is_some();
    for table in &model.children {
        table.visit(&mut |row| {
            found |= row.attribute("name").is_some() && row.child("name").is_none()
        });
    }
    found
}

/// Rewrites a model in the terms of 2010.
pub(super) fn modernize(model: &mut Node) {
    // CERTI keeps the routing spaces of HLA 1.3.
    let mut spaces = model.take("routingSpace");
    spaces.iter_mut().for_each(|space| space.attributes.clear());
    model
        .children
        .extend(spaces.into_iter().map(|space| Node { tag: "dimensions".into(), ..space }));
    model.children.iter_mut().for_each(|table| table.edit(&mut rewrite));

    let mut identification = Node::new("modelIdentification").on_line(model.line);
    for (key, value) in std::mem::take(&mut model.attributes) {
        let tag = match key.as_str() {
            "name" | "type" | "version" | "purpose" | "other" => &key,
            "date" => "modificationDate",
            "appDomain" => "applicationDomain",
            _ => continue,
        };
        identification = identification.with(tag, value);
    }
    model.children.push(identification);
}

fn rewrite(row: &mut Node) {
    // What this function made of its parent's attributes is visited too, and is already modern.
    if row.attribute("isEnabled").is_some() {
        return;
    }
    if row.tag == "synchronization" {
        row.tag = "synchronizationPoint".into();
    }
    let line = row.line;
    let leaf = |tag: &str, text: &str| Node::leaf(tag, text.trim()).on_line(line);
    let list = |tag, text: &str| -> Vec<Node> {
        let items = text.split([',', ' ', '\t', '\n']).filter(|item| !["", "NA"].contains(item));
        items.map(|item| leaf(tag, item)).collect()
    };
    let mut leaves = Vec::new();
    for (key, value) in std::mem::take(&mut row.attributes) {
        match (row.tag.as_str(), key.as_str()) {
            ("switches", _) => {
                let mut switch = leaf(&key, "");
                let on = value.trim().eq_ignore_ascii_case("Enabled");
                switch.set_attribute("isEnabled", on.to_string());
                leaves.push(switch);
            }
            (_, "nameNotes" | "notes") => row.set_attribute("notes", value),
            (_, key) if key.ends_with("Notes") || key == "space" => {}
            ("note", "name") => leaves.push(leaf("label", &value)),
            ("transportation", "description") => leaves.push(leaf("semantics", &value)),
            ("enumerator", "values") => leaves.extend(list("value", &value)),
            (_, "dimensions") => {
                let names = list("dimension", &value);
                leaves.extend((!names.is_empty()).then(|| leaf("dimensions", "").holding(names)));
            }
            _ => leaves.push(leaf(&key, &value)),
        }
    }
    row.children.splice(0..0, leaves);
}
