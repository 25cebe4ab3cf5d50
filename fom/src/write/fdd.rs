//! Completes a module to FOM Document Data, which leaves to no other module what an RTI must know.

use std::collections::BTreeSet;

use crate::declaration::join_path;
use crate::model::Keyword;
use crate::schema::Rule;
use crate::tree::{ClassTags, INTERACTIONS, Node, OBJECTS};
use crate::{Dialect, Dimension, Fom, Order, Transportation};

pub(super) fn complete(model: &mut Node, fom: &Fom, edition: Dialect) {
    let mut classes = Classes { fom, dimensions: BTreeSet::new(), transportations: Vec::new() };
    let table = model.child_mut("transportations");
    for &(_, name) in Transportation::WORDS {
        add_row(table, Node::named("transportation", name));
    }
    for row in &mut table.children {
        let name = row.text_of("name").to_owned();
        let reliable = name != Transportation::BestEffort.name();
        state(row, "reliable", if reliable { "Yes" } else { "No" });
        classes.transportations.push(name);
    }
    for tags in [OBJECTS, INTERACTIONS] {
        let root = model.child_mut(tags.table).child_mut(tags.class);
        state(root, "name", tags.roots[0]);
        classes.complete(root, "", &tags);
    }
    let table = model.child_mut("dimensions");
    let standard =
        classes.dimensions.iter().filter_map(|name| Fom::standard().dimension_named(name));
    standard.for_each(|dimension| add_row(table, standard_dimension(dimension)));

    // 2025 asks for none, and leaving out the action of resigning is not the same as any action.
    if edition == Dialect::Ieee2010 {
        let (table, switches) = (model.child_mut("switches"), &Rule::model().of("switches").parts);
        for part in switches.iter().filter(|part| part.rule().attributes == ["isEnabled"]) {
            let switch = table.child_mut(part.tag);
            if switch.attribute("isEnabled").is_none() {
                switch.set_attribute("isEnabled", "false");
            }
        }
    }
    for table in model.children.iter_mut().filter(|table| table.tag == "updateRates") {
        table.children.retain(|row| row.child("rate").is_some());
    }
}

pub(super) fn standard_dimension(dimension: &Dimension) -> Node {
    let bound = (dimension.upper_bound < u32::MAX)
        .then(|| Node::leaf("upperBound", dimension.upper_bound.to_string()));
    Node::named("dimension", &dimension.name).with("value", "Excluded").holding(bound)
}

struct Classes<'a> {
    fom: &'a Fom,
    /// Those that are referred to.
    dimensions: BTreeSet<String>,
    /// Those that are defined.
    transportations: Vec<String>,
}

impl Classes<'_> {
    fn complete(&mut self, class: &mut Node, parent: &str, tags: &ClassTags) {
        let (fom, path) = (self.fom, join_path(parent, &name_of(class)));
        self.keep_defined_dimensions(class);
        if let Some(loaded) =
            fom.interaction_class_named(&path).filter(|_| tags.class != OBJECTS.class)
        {
            self.route(class, loaded.transportation, loaded.order);
        }
        for child in &mut class.children {
            if child.tag == tags.class {
                self.complete(child, &path, tags);
            } else if child.tag == OBJECTS.member
                && let Some(owner) = fom.object_class_named(&path)
                && let Some(loaded) = fom.attribute_named(owner.handle, &name_of(child))
            {
                self.keep_defined_dimensions(child);
                self.route(child, loaded.transportation, loaded.order);
            }
        }
    }

    fn route(&self, row: &mut Node, transportation: Transportation, order: Order) {
        if !self.transportations.iter().any(|name| name == row.text_of("transportation")) {
            row.child_mut("transportation").text = transportation.name().to_owned();
        }
        state(row, "order", order.name());
    }

    fn keep_defined_dimensions(&mut self, row: &mut Node) {
        for list in row.children.iter_mut().filter(|child| child.tag == "dimensions") {
            list.children.retain(|name| self.fom.dimension_named(&name.text).is_some());
            self.dimensions.extend(list.children.iter().map(|name| name.text.clone()));
        }
    }
}

/// As the loaded model has it.
fn name_of(row: &Node) -> String {
    row.child("name").map(Node::content).unwrap_or_default()
}

/// Gives a value to what has none.
fn state(row: &mut Node, tag: &str, value: &str) {
    let text = &mut row.child_mut(tag).text;
    if text.is_empty() {
        value.clone_into(text);
    }
}

fn add_row(table: &mut Node, row: Node) {
    if table.children.iter().all(|known| known.text_of("name") != row.text_of("name")) {
        table.children.push(row);
    }
}
