//! Finds where a module defines a standard name otherwise than the built-in MIM, which prevails.

use super::{ClassTable, Entry, Generation, Merged};
use crate::declaration::{ClassDecl, Declarations, Properties, Property};
use crate::{Location, Transportation, Warning};

/// A copy of an older MIM differs in dozens of places.
const MAX_NAMED: usize = 3;

/// One warning for all such definitions of a module. Those that only describe are not compared.
pub(super) fn overruled(merged: &Merged, module: &Declarations) -> Option<Warning> {
    let mut found = Vec::new();
    classes(&merged.object_classes, &module.object_classes, &mut found);
    classes(&merged.interaction_classes, &module.interaction_classes, &mut found);
    for new in &module.dimensions {
        if let Some(known) = standard(merged.dimensions.get(&new.name))
            && (differs(&known.upper_bound, &new.body.upper_bound)
                || differs(&known.default_range, &new.body.default_range))
        {
            found.push((&*new.name, &new.at));
        }
    }
    for new in &module.transportations {
        let known = standard(merged.transportations.get(&new.name));
        found
            .extend(known.filter(|known| differs(known, &new.body)).map(|_| (&*new.name, &new.at)));
    }
    let datatypes = module.datatypes.iter().filter(|new| merged.datatypes.overrules(new));
    found.extend(datatypes.map(|new| (&*new.name, &new.at)));

    let location = found.first()?.1.clone();
    let names: Vec<_> = found.iter().take(MAX_NAMED).map(|(name, _)| format!("`{name}`")).collect();
    let more = match found.len() - names.len() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    let names = names.join(", ");
    let message = format!("the standard MIM defines {names}{more} otherwise, and it prevails");
    Some(Warning { location, message })
}

fn classes<'a>(table: &ClassTable, all: &'a [ClassDecl], found: &mut Vec<(&'a str, &'a Location)>) {
    // All of the MIM is reliable.
    let contradicts = |known: &Properties, new: &Properties| {
        differs(&known.datatype, &new.datatype)
            || differs(&known.order, &new.order)
            || (new.transportation.as_ref())
                .is_some_and(|stated| stated.value != Transportation::Reliable.name())
    };
    for class in all {
        let Some(known) = standard(table.0.get(&class.path)) else { continue };
        // No subclass inherits what a root says of itself, and most files say something.
        if !class.path.is_empty() && contradicts(&known.properties, &class.properties) {
            found.push((&class.path, &class.at));
        }
        for new in &class.members {
            if standard(known.members.get(&new.name)).is_some_and(|old| contradicts(old, &new.body))
            {
                found.push((&new.name, &new.at));
            }
        }
    }
}

fn standard<T>(entry: Option<&Entry<T>>) -> Option<&T> {
    entry.filter(|entry| entry.generation == Generation::MIM).map(|entry| &entry.body)
}

fn differs<T: PartialEq + Default>(known: &Property<T>, new: &Property<T>) -> bool {
    let default = T::default();
    let known = known.as_ref().map_or(&default, |stated| &stated.value);
    new.as_ref().is_some_and(|new| new.value != *known)
}
