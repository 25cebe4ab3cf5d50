//! What a new version of a model means for federates that were built against the old one.

use std::fmt::Display;

use serde::Serialize;

use super::compare::Comparer;
use crate::{DimensionHandle, Fom, InteractionClass, ObjectClass, Order, Transportation};

/// One change between two models.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// What it means for existing federates.
    pub impact: Impact,
    /// What changed, such as ``attribute `X` of `Tile` ``.
    pub element: String,
    /// How it changed.
    pub change: String,
}

/// What a [`Difference`] means for existing federates, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Impact {
    /// A call of theirs would fail, or they would misread a value.
    Breaking,
    /// They work among themselves, but a federate on the new model may surprise them.
    Caution,
    /// They do not notice.
    Compatible,
}

/// The differences, worst first. Datatypes are compared by their octets, whatever their names, and
/// only where an attribute or a parameter uses them.
pub fn diff(old: &Fom, new: &Fom) -> Vec<Difference> {
    let mut differ = Differ { old, new, comparer: Comparer::new(old, new), found: Vec::new() };
    old.object_classes().for_each(|class| differ.object_class(class));
    old.interaction_classes().for_each(|class| differ.interaction_class(class));
    differ.small_tables();
    differ.additions();
    differ.found.sort();
    differ.found
}

struct Differ<'a> {
    old: &'a Fom,
    new: &'a Fom,
    comparer: Comparer<'a>,
    found: Vec<Difference>,
}

impl<'a> Differ<'a> {
    fn note(&mut self, impact: Impact, element: &str, change: impl Into<String>) {
        self.found.push(Difference { impact, element: element.to_owned(), change: change.into() });
    }

    fn kept<T>(&mut self, element: &str, counterpart: Option<T>) -> Option<T> {
        if counterpart.is_none() {
            self.note(Impact::Breaking, element, "it is removed");
        }
        counterpart
    }

    fn value<T: PartialEq + Display>(
        &mut self,
        impact: Impact,
        element: &str,
        what: &str,
        [old, new]: [T; 2],
    ) {
        if old != new {
            self.note(impact, element, format!("its {what} changes from {old} to {new}"));
        }
    }

    fn datatype(&mut self, element: &str, old: &'a Option<String>, new: &'a Option<String>) {
        if let Some((impact, change)) = self.comparer.datatypes(old.as_deref(), new.as_deref()) {
            self.note(impact, element, change);
        }
    }

    fn routing(
        &mut self,
        element: &str,
        [old, new]: [(Order, Transportation, &[DimensionHandle]); 2],
    ) {
        self.value(Impact::Breaking, element, "order", [old.0, new.0]);
        let impact =
            if new.1 == Transportation::Reliable { Impact::Compatible } else { Impact::Breaking };
        self.value(impact, element, "transportation", [old.1, new.1]);
        for dimension in old.2.iter().filter_map(|&handle| self.old.dimension(handle)) {
            if self
                .new
                .dimension_named(&dimension.name)
                .is_some_and(|now| !new.2.contains(&now.handle))
            {
                self.note(
                    Impact::Breaking,
                    element,
                    format!("it loses the dimension `{}`", dimension.name),
                );
            }
        }
    }

    fn object_class(&mut self, old: &'a ObjectClass) {
        let element = format!("object class `{}`", short(&old.path));
        let Some(new) = self.kept(&element, self.new.object_class_named(&old.path)) else { return };
        let attributes = old.attributes.iter().filter_map(|&handle| self.old.attribute(handle));
        for before in attributes.filter(|attribute| attribute.class == old.handle) {
            let element = format!("attribute `{}` of `{}`", before.name, short(&old.path));
            let after = self.new.attribute_named(new.handle, &before.name);
            let Some(after) = self.kept(&element, after) else { continue };
            self.datatype(&element, &before.datatype, &after.datatype);
            self.routing(
                &element,
                [before, after].map(|a| (a.order, a.transportation, &*a.dimensions)),
            );
            self.value(
                Impact::Breaking,
                &element,
                "exclusive mark",
                [before.exclusive, after.exclusive],
            );
        }
        let inherited = old.parent.and_then(|parent| self.old.object_class(parent));
        for handle in &old.directed_interactions {
            let Some(directed) = self.old.interaction_class(*handle) else { continue };
            let now = self.new.interaction_class_named(&directed.path);
            if now.is_some_and(|now| !new.directed_interactions.contains(&now.handle))
                && inherited.is_none_or(|parent| !parent.directed_interactions.contains(handle))
            {
                let change = format!("`{}` can no longer be directed at it", short(&directed.path));
                self.note(Impact::Breaking, &element, change);
            }
        }
    }

    fn interaction_class(&mut self, old: &'a InteractionClass) {
        let element = format!("interaction class `{}`", short(&old.path));
        let Some(new) = self.kept(&element, self.new.interaction_class_named(&old.path)) else {
            return;
        };
        self.routing(&element, [old, new].map(|c| (c.order, c.transportation, &*c.dimensions)));
        let parameters = old.parameters.iter().filter_map(|&handle| self.old.parameter(handle));
        for before in parameters.filter(|parameter| parameter.class == old.handle) {
            let element = format!("parameter `{}` of `{}`", before.name, short(&old.path));
            if let Some(after) =
                self.kept(&element, self.new.parameter_named(new.handle, &before.name))
            {
                self.datatype(&element, &before.datatype, &after.datatype);
            }
        }
    }

    fn small_tables(&mut self) {
        for before in self.old.dimensions() {
            let element = format!("dimension `{}`", before.name);
            if let Some(after) = self.kept(&element, self.new.dimension_named(&before.name)) {
                let impact = if after.upper_bound < before.upper_bound {
                    Impact::Breaking
                } else {
                    Impact::Caution
                };
                self.value(
                    impact,
                    &element,
                    "upper bound",
                    [before.upper_bound, after.upper_bound],
                );
                if before.default_range != after.default_range {
                    self.note(Impact::Caution, &element, "its default range changes");
                }
            }
        }
        for (name, &before) in self.old.update_rates() {
            let element = format!("update rate `{name}`");
            if let Some(after) = self.kept(&element, self.new.update_rate(name)) {
                self.value(Impact::Caution, &element, "rate", [before, after]);
            }
        }
    }

    fn additions(&mut self) {
        let (old, new, mut added) = (self.old, self.new, Vec::new());
        for class in new.object_classes() {
            let Some(before) = old.object_class_named(&class.path) else {
                added.push(format!("object class `{}`", short(&class.path)));
                continue;
            };
            let own = class.attributes.iter().filter_map(|&handle| new.attribute(handle));
            let own = own.filter(|a| {
                a.class == class.handle && old.attribute_named(before.handle, &a.name).is_none()
            });
            added
                .extend(own.map(|a| format!("attribute `{}` of `{}`", a.name, short(&class.path))));
        }
        for class in new.interaction_classes() {
            let Some(before) = old.interaction_class_named(&class.path) else {
                added.push(format!("interaction class `{}`", short(&class.path)));
                continue;
            };
            let own = class.parameters.iter().filter_map(|&handle| new.parameter(handle));
            let own = own.filter(|p| {
                p.class == class.handle && old.parameter_named(before.handle, &p.name).is_none()
            });
            added
                .extend(own.map(|p| format!("parameter `{}` of `{}`", p.name, short(&class.path))));
        }
        let dimensions = new.dimensions().filter(|d| old.dimension_named(&d.name).is_none());
        added.extend(dimensions.map(|dimension| format!("dimension `{}`", dimension.name)));
        added.iter().for_each(|element| self.note(Impact::Compatible, element, "it is added"));
    }
}

/// A path without its root, unless it is the root.
fn short(path: &str) -> &str {
    path.split_once('.').map_or(path, |(_, below)| below)
}
