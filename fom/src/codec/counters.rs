//! Finds the field that counts a lengthless array. The tables do not say, so this goes by name.

use super::layout::{Extent, Part, Role, Shape};

/// Array, counter and rule, for the records of RPR FOM 2.0 that say it only in prose.
const KNOWN: [(&str, &str, Role); 2] = [
    ("Coefficients", "Order", Role::Expansion),
    ("EntityAppearance", "NumberOfAppearanceRecords", Role::Counted),
];

pub(super) fn assign_roles(fields: &mut [Part]) {
    // A reader remembers one counter at a time, so each is sought after the last counted array.
    let mut first = 0;
    for index in 0..fields.len() {
        let Shape::Array(array) = fields[index].layout.shape() else { continue };
        if array.extent != Extent::Lengthless {
            continue;
        }
        let found = (first..index).rev().find_map(|counter| {
            let integer = fields[counter].layout.number()?.primitive.range();
            integer
                .and(role(&fields[index].name, &fields[counter].name))
                .map(|role| (counter, role))
        });
        if let Some((counter, role)) = found {
            (fields[counter].role, fields[index].role) = (Role::Counter, role);
        }
        first = index + 1;
    }
}

fn role(array: &str, counter: &str) -> Option<Role> {
    let by_name = [counter.strip_prefix("NumberOf"), counter.strip_suffix("Count")];
    if by_name
        .into_iter()
        .flatten()
        .any(|stem| stem == array || Some(stem) == array.strip_suffix('s'))
    {
        return Some(Role::Counted);
    }
    KNOWN.iter().find(|known| (known.0, known.1) == (array, counter)).map(|known| known.2)
}
