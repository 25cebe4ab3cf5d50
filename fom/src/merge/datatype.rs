//! Merging the datatype tables. Enumerations and variant records grow; the rest must agree.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry as Slot;

use super::{Entry, Generation, contradiction};
use crate::declaration::Named;
use crate::{
    Alternative, Cardinality, DatatypeKind, Enumerator, Field, FomError, Location, Warning,
};

#[derive(Clone, Default)]
pub(crate) struct DatatypeTable {
    definitions: BTreeMap<String, Entry<DatatypeKind>>,
    /// The enumerators and alternatives of those datatypes that several modules define.
    choices: BTreeMap<String, Choices>,
    /// Why a datatype cannot be encoded, where its definition does not show that.
    pub(crate) flaws: BTreeMap<String, String>,
}

/// For each key that a choice takes up, the choice as text and where it was declared.
type Choices = BTreeMap<String, (String, Location)>;

impl DatatypeTable {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&String, &DatatypeKind)> {
        self.definitions.iter().map(|(name, entry)| (name, &entry.body))
    }

    /// Whether this is a standard datatype, and the standard's definition is another.
    pub(super) fn overrules(&self, new: &Named<DatatypeKind>) -> bool {
        let known = self.definitions.get(&new.name);
        known.filter(|known| known.generation == Generation::MIM).is_some_and(|known| {
            let (mut at, mut merged) = (known.at.clone(), known.body.clone());
            let mut repeat = Repeat { subject: String::new(), at: at.clone(), known_at: &mut at };
            repeat.absorb(&mut merged, new.body.clone(), &mut Choices::new()).is_err()
                || merged != known.body
        })
    }

    /// Marks datatypes as flawed, and gives a warning for each flaw. One that federates may be
    /// using already must stay as it is.
    pub(super) fn condemn(
        &mut self,
        flaws: Vec<Named<String>>,
        generation: Generation,
    ) -> Result<Vec<Warning>, FomError> {
        let warning = |Named { name, at, body: problem }: Named<String>| {
            match self.definitions.get(&name) {
                Some(known) if known.is_closed_to(generation) => {
                    let message = format!("{problem}; the standard MIM prevails");
                    return Ok(Warning { location: at, message });
                }
                Some(known) if known.generation < generation && !self.flaws.contains_key(&name) => {
                    let message = format!(
                        "datatype `{name}` is in use as defined at {}, but here {problem}",
                        known.at
                    );
                    return Err(FomError::inconsistent(&at, &known.at, message));
                }
                _ => {}
            }
            let message = format!("datatype `{name}` cannot be encoded: {problem}");
            // The least of several, so that the order of modules makes no difference.
            let known = self.flaws.entry(name).or_insert_with(|| problem.clone());
            *known = problem.min(known.clone());
            Ok(Warning { location: at, message })
        };
        flaws.into_iter().map(warning).collect()
    }

    /// A module that contradicts itself spoils only that datatype, and is returned as a flaw.
    /// Between modules the standard demands a refusal.
    pub(super) fn add(
        &mut self,
        mut datatypes: Vec<Named<DatatypeKind>>,
        generation: Generation,
    ) -> Result<Vec<Named<String>>, FomError> {
        let mut flaws = Vec::new();
        // A range of enumerators depends on their order, which must not be that of the modules.
        datatypes.sort_by(|a, b| precedence(a).cmp(&precedence(b)));
        for new in datatypes {
            match self.definitions.entry(new.name.clone()) {
                Slot::Vacant(slot) => {
                    slot.insert(Entry { generation, at: new.at, body: new.body });
                }
                Slot::Occupied(slot) => {
                    let known = slot.into_mut();
                    if !known.is_closed_to(generation) && known.body != new.body {
                        let choices = self.choices.entry(new.name.clone()).or_default();
                        let subject = format!("datatype `{}`", new.name);
                        let mut repeat = Repeat { subject, at: new.at, known_at: &mut known.at };
                        if let Err(error) = repeat.absorb(&mut known.body, new.body, choices) {
                            let at = error.location().clone();
                            let other = error.other_location().filter(|other| other.is_beside(&at));
                            let Some(other) = other else { return Err(error) };
                            let lines = [other, &at].map(|at| at.line().unwrap_or_default());
                            let body = format!(
                                "its definitions on lines {} and {} differ; remove one",
                                lines[0].min(lines[1]),
                                lines[0].max(lines[1]),
                            );
                            flaws.push(Named { name: new.name, at, body });
                        }
                    }
                }
            }
        }
        Ok(flaws)
    }
}

/// Definitions come before extensions, and longer ones before shorter.
fn precedence(datatype: &Named<DatatypeKind>) -> impl Ord {
    let (is_extension, choices) = match &datatype.body {
        DatatypeKind::Enumerated { representation, enumerators } => {
            (representation.is_empty(), enumerators.len())
        }
        DatatypeKind::VariantRecord { discriminant_type, alternatives, .. } => {
            (discriminant_type.is_empty(), alternatives.len())
        }
        _ => (false, 0),
    };
    (&datatype.name, is_extension, Reverse(choices), &datatype.body)
}

/// A further declaration of a known datatype.
struct Repeat<'a> {
    subject: String,
    at: Location,
    known_at: &'a mut Location,
}

impl Repeat<'_> {
    fn absorb(
        &mut self,
        known: &mut DatatypeKind,
        new: DatatypeKind,
        choices: &mut Choices,
    ) -> Result<(), FomError> {
        use DatatypeKind::*;
        match (known, new) {
            (Basic { bits, endian, .. }, Basic { bits: new_bits, endian: new_endian, .. }) => {
                self.agree("size", bits, new_bits, |&b| (b > 0).then(|| b.to_string()))?;
                self.agree("endian", endian, new_endian, |e| e.map(|e| format!("{e:?}")))
            }
            (Simple { representation }, Simple { representation: new }) => {
                self.agree_text("representation", representation, new)
            }
            (
                Enumerated { representation, enumerators },
                Enumerated { representation: new, enumerators: more },
            ) => {
                self.extend(enumerators, more, choices)?;
                self.agree_text("representation", representation, new)
            }
            (
                Array { element, cardinality, encoding },
                Array { element: new_element, cardinality: count, encoding: new_encoding },
            ) => {
                let show = |count: &Cardinality| Some(count.to_string()).filter(|c| !c.is_empty());
                self.agree_text("dataType", element, new_element)?;
                self.agree("cardinality", cardinality, count, show)?;
                self.agree_text("encoding", encoding, new_encoding)
            }
            (FixedRecord { encoding, fields }, FixedRecord { encoding: new, fields: others }) => {
                self.agree("field", fields, others, |fields| list_fields(fields))?;
                self.agree_text("encoding", encoding, new)
            }
            (
                VariantRecord { discriminant, discriminant_type, alternatives, encoding },
                VariantRecord {
                    discriminant: new_discriminant,
                    discriminant_type: new_type,
                    alternatives: more,
                    encoding: new_encoding,
                },
            ) => {
                self.extend(alternatives, more, choices)?;
                self.agree_text("discriminant", discriminant, new_discriminant)?;
                self.agree_text("dataType", discriminant_type, new_type)?;
                self.agree_text("encoding", encoding, new_encoding)
            }
            (
                Reference { representation, class, attribute },
                Reference { representation: new, class: new_class, attribute: new_attribute },
            ) => {
                self.agree_text("representation", representation, new)?;
                self.agree_text("referenceClass", class, new_class)?;
                self.agree_text("referencedAttribute", attribute, new_attribute)
            }
            (known, new) => {
                let here = format!("the kind <{}>", element(&new));
                let there = format!("<{}>", element(known));
                Err(contradiction(&self.subject, (&here, &self.at), (&there, self.known_at)))
            }
        }
    }

    /// `show` gives `None` for a value that was left out.
    fn agree<T>(
        &mut self,
        element: &str,
        known: &mut T,
        new: T,
        show: impl Fn(&T) -> Option<String>,
    ) -> Result<(), FomError> {
        match (show(known), show(&new)) {
            (None, Some(_)) => {
                *known = new;
                *self.known_at = self.at.clone();
                Ok(())
            }
            (Some(there), Some(here)) if here != there => Err(contradiction(
                &self.subject,
                (&format!("<{element}> `{here}`"), &self.at),
                (&format!("`{there}`"), self.known_at),
            )),
            _ => Ok(()),
        }
    }

    fn agree_text(
        &mut self,
        element: &str,
        known: &mut String,
        new: String,
    ) -> Result<(), FomError> {
        self.agree(element, known, new, |text| (!text.is_empty()).then(|| text.clone()))
    }

    fn extend<C: Choice>(
        &self,
        known: &mut Vec<C>,
        more: Vec<C>,
        choices: &mut Choices,
    ) -> Result<(), FomError> {
        if choices.is_empty() {
            known.iter().for_each(|choice| choice.record(self.known_at, choices));
        }
        let first_added = known.len();
        for choice in more {
            let here = choice.describe();
            if choices.contains_key(&here) {
                continue;
            }
            if let Some((there, other)) = choice.keys().iter().find_map(|key| choices.get(key)) {
                return Err(contradiction(&self.subject, (&here, &self.at), (there, other)));
            }
            known.push(choice);
        }
        // Only now: within one declaration, two names for one value are the author's business.
        known[first_added..].iter().for_each(|choice| choice.record(&self.at, choices));
        Ok(())
    }
}

/// An enumerator or an alternative.
trait Choice {
    fn describe(&self) -> String;

    /// What a different choice of another declaration must not also use.
    fn keys(&self) -> Vec<String>;

    fn record(&self, at: &Location, choices: &mut Choices) {
        for key in self.keys().into_iter().chain([self.describe()]) {
            choices.insert(key, (self.describe(), at.clone()));
        }
    }
}

impl Choice for Enumerator {
    fn describe(&self) -> String {
        format!("the enumerator `{}` = {}", self.name, self.values.join(", "))
    }

    fn keys(&self) -> Vec<String> {
        let values = self.values.iter().map(|value| format!("value {value}"));
        values.chain([format!("name {}", self.name)]).collect()
    }
}

impl Choice for Alternative {
    fn describe(&self) -> String {
        let datatype = self.datatype.as_deref().unwrap_or("NA");
        format!("the alternative `{}: {datatype}` for {}", self.name, self.enumerator)
    }

    fn keys(&self) -> Vec<String> {
        self.enumerator.split(',').map(|name| format!("name {}", name.trim())).collect()
    }
}

fn list_fields(fields: &[Field]) -> Option<String> {
    let fields: Vec<_> = fields.iter().map(|f| format!("{}: {}", f.name, f.datatype)).collect();
    (!fields.is_empty()).then(|| fields.join(", "))
}

fn element(kind: &DatatypeKind) -> &'static str {
    match kind {
        DatatypeKind::Basic { .. } => "basicData",
        DatatypeKind::Simple { .. } => "simpleData",
        DatatypeKind::Enumerated { .. } => "enumeratedData",
        DatatypeKind::Array { .. } => "arrayData",
        DatatypeKind::FixedRecord { .. } => "fixedRecordData",
        DatatypeKind::VariantRecord { .. } => "variantRecordData",
        DatatypeKind::Reference { .. } => "referenceDataType",
    }
}
