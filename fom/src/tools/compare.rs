//! Whether a federate that has one version of a datatype understands the octets of another.

use std::collections::HashMap;

use super::Impact;
use crate::codec::compile::Compiler;
use crate::codec::layout::{Choice, Part, Shape};
use crate::{Fom, Layout};

/// The worst change within a datatype, as a clause.
pub(super) type Verdict = Option<(Impact, String)>;

pub(super) struct Comparer<'a> {
    sides: [Side<'a>; 2],
    done: HashMap<(String, String), Verdict>,
}

struct Side<'a> {
    fom: &'a Fom,
    compiler: Compiler<'a>,
    units: HashMap<String, String>,
}

impl<'a> Comparer<'a> {
    pub(super) fn new(old: &'a Fom, new: &'a Fom) -> Self {
        let side = |fom: &'a Fom| {
            let mut units = HashMap::new();
            for document in fom.documents() {
                let rows = document
                    .root
                    .datatypes()
                    .map(|row| (row.text_of("name"), row.text_of("units")));
                let rows = rows.filter(|(_, units)| !["", "NA"].contains(units));
                units.extend(rows.map(|(name, units)| (name.to_owned(), units.to_owned())));
            }
            Side { fom, compiler: Compiler::without_hints(fom), units }
        };
        Self { sides: [side(old), side(new)], done: HashMap::new() }
    }

    pub(super) fn datatypes(&mut self, old: Option<&'a str>, new: Option<&'a str>) -> Verdict {
        let (old, new) = match (old, new) {
            (None, _) => return None,
            (Some(old), None) => {
                return Some((Impact::Caution, format!("`{old}` is no longer given")));
            }
            (Some(old), Some(new)) => (old, new),
        };
        let [before, after] = &mut self.sides;
        match (before.compiler.layout(old), after.compiler.layout(new)) {
            (Ok(old), Ok(new)) => self.layouts(&old, &new),
            (Ok(_), Err(error)) => breaking(error.to_string()),
            (Err(_), _) => {
                let same = old == new && before.fom.datatype(old) == after.fom.datatype(new);
                let doubt =
                    format!("`{old}` has changed, and cannot be encoded to compare the octets");
                (!same).then_some((Impact::Caution, doubt))
            }
        }
    }

    fn layouts(&mut self, old: &Layout, new: &Layout) -> Verdict {
        let key = (old.name().to_owned(), new.name().to_owned());
        if let Some(verdict) = self.done.get(&key) {
            return verdict.clone();
        }
        let verdict = worst([self.shapes(old, new), self.units(old, new)]);
        self.done.insert(key, verdict.clone());
        verdict
    }

    fn units(&self, old: &Layout, new: &Layout) -> Verdict {
        let (before, after) =
            (self.sides[0].units.get(old.name())?, self.sides[1].units.get(new.name())?);
        let change = format!("the units of `{}` change from `{before}` to `{after}`", old.name());
        // Units are prose, so this may be only a new spelling.
        (before != after).then_some((Impact::Caution, change))
    }

    fn shapes(&mut self, old: &Layout, new: &Layout) -> Verdict {
        let name = old.name();
        let changed = |what: &str| match name == new.name() {
            true => breaking(format!("`{name}` changes its {what}")),
            false => breaking(format!("`{name}` becomes `{}`, with another {what}", new.name())),
        };
        if let (Some(before), Some(after)) = (old.number(), new.number()) {
            if before.primitive != after.primitive {
                return changed(&format!("number: {} for {}", after.primitive, before.primitive));
            }
            if before.little_endian != after.little_endian && before.primitive.size() > 1 {
                return changed("byte order");
            }
        }
        match (old.shape(), new.shape()) {
            (Shape::Choice(before), Shape::Choice(after)) => {
                let frame = |choice: &Choice| {
                    let number = (choice.number.primitive, choice.number.little_endian);
                    choice.frame.map(|frame| (frame.sized, frame.boundary, number))
                };
                if frame(before) != frame(after) {
                    return changed("discriminant, padding or encoding");
                }
                self.choices(name, before, after)
            }
            _ if old.number().is_some() && new.number().is_some() => None,
            (Shape::Array(before), Shape::Array(after)) if before.extent != after.extent => {
                changed("encoding")
            }
            (Shape::Array(before), Shape::Array(after)) => {
                if after.min_len > before.min_len || after.max_len < before.max_len {
                    return changed("cardinality");
                }
                let wider = (before.min_len, before.max_len) != (after.min_len, after.max_len);
                let wider =
                    wider.then(|| (Impact::Caution, format!("`{name}` allows more lengths")));
                worst([wider, self.layouts(&before.element, &after.element)])
            }
            (Shape::Record(before), Shape::Record(after)) => self.records(name, before, after),
            (Shape::Padding(before), Shape::Padding(after)) if before == after => None,
            _ => changed("kind of value"),
        }
    }

    fn records(&mut self, name: &str, old: &[Part], new: &[Part]) -> Verdict {
        if old.len() != new.len() {
            return breaking(format!(
                "`{name}` has {} fields in place of {}",
                new.len(),
                old.len()
            ));
        }
        worst(old.iter().zip(new).map(|(before, after)| {
            let renamed = if before.name == after.name {
                None
            } else if new.iter().any(|field| field.name == before.name) {
                breaking(format!("the field `{name}.{}` has moved", before.name))
            } else {
                let change =
                    format!("the field `{name}.{}` is now called `{}`", before.name, after.name);
                Some((Impact::Caution, change))
            };
            worst([renamed, self.part(name, before, after)])
        }))
    }

    fn part(&mut self, owner: &str, old: &Part, new: &Part) -> Verdict {
        let (impact, change) = self.layouts(&old.layout, &new.layout)?;
        Some((impact, format!("in `{owner}.{}`, {change}", old.name)))
    }

    fn choices(&mut self, name: &str, old: &Choice, new: &Choice) -> Verdict {
        let named: HashMap<_, _> = new.cases.iter().map(|case| (&*case.name, case.bits)).collect();
        let kept = old.by_bits.iter().map(|&(bits, index)| {
            let before = &old.cases[index];
            let place = format!("the enumerator `{}` of `{name}`", before.name);
            match (new.case_with_bits(bits), named.get(&*before.name)) {
                (_, Some(&now)) if now != before.bits => {
                    breaking(format!("{place} has another value"))
                }
                (None, _) => breaking(format!("{place} is removed")),
                (Some(after), still) => worst([
                    still.is_none().then(|| {
                        (Impact::Caution, format!("{place} is now called `{}`", after.name))
                    }),
                    self.part(name, &before.payload, &after.payload),
                ]),
            }
        });
        let kept = worst(kept);
        let added = new.cases.iter().find(|case| old.case_with_bits(case.bits).is_none());
        let added = added.map(|case| match new.frame.is_some_and(|frame| frame.sized) {
            true => (
                Impact::Compatible,
                format!("`{name}` gains `{}`, which old federates skip", case.name),
            ),
            false => (
                Impact::Caution,
                format!("`{name}` gains `{}`, which old federates do not know", case.name),
            ),
        });
        worst([kept, added])
    }
}

fn breaking(change: String) -> Verdict {
    Some((Impact::Breaking, change))
}

fn worst(verdicts: impl IntoIterator<Item = Verdict>) -> Verdict {
    verdicts.into_iter().flatten().min_by_key(|verdict| verdict.0)
}
