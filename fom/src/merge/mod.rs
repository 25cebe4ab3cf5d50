//! Merging the declarations of modules, so that their order makes no difference.
//!
//! The rules are those of 2025, which include those of 2010: a module may repeat a definition,
//! repeat part of it, or add members, enumerators and alternatives. What two modules both state
//! must agree. The built-in MIM is the exception and always prevails, because real modules repeat
//! it in editions that differ. A module that it overrules gets one warning.

mod class;
mod datatype;
mod overruled;

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::declaration::{Declarations, DimensionProperties, Property, Stated};
use crate::{FomError, Location, Switches, Warning};
pub(crate) use class::ClassTable;
use datatype::DatatypeTable;
use overruled::overruled;

/// Counts the loads that a model has been through. Handles are given out generation by generation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Generation(u32);

impl Generation {
    const MIM: Self = Self(0);
    const FIRST_LOAD: Self = Self(1);
}

/// A merged definition, and where and when it first appeared.
#[derive(Clone)]
pub(crate) struct Entry<T> {
    pub(crate) generation: Generation,
    pub(crate) at: Location,
    pub(crate) body: T,
}

impl<T: Default> Entry<T> {
    fn new(generation: Generation, at: &Location) -> Self {
        Self { generation, at: at.clone(), body: T::default() }
    }
}

impl<T> Entry<T> {
    /// Whether this is a definition of the MIM that a module of `generation` is repeating.
    fn is_closed_to(&self, generation: Generation) -> bool {
        self.generation == Generation::MIM && generation != Generation::MIM
    }
}

/// All declarations so far, one entry for each name.
#[derive(Clone, Default)]
pub(crate) struct Merged {
    next_generation: Generation,
    pub(crate) object_classes: ClassTable,
    pub(crate) interaction_classes: ClassTable,
    pub(crate) dimensions: BTreeMap<String, Entry<DimensionProperties>>,
    pub(crate) transportations: BTreeMap<String, Entry<Property<bool>>>,
    pub(crate) update_rates: BTreeMap<String, Property<f64>>,
    pub(crate) datatypes: DatatypeTable,
    pub(crate) switches: Switches,
    pub(crate) stated_switches: BTreeMap<String, bool>,
    pub(crate) warnings: Vec<Warning>,
    resign_action: Property<String>,
}

impl Merged {
    /// Adds the modules of one load. The first call must bring the MIM.
    pub(crate) fn add(&mut self, modules: Vec<Declarations>) -> Result<(), FomError> {
        let generation = self.next_generation;
        self.next_generation.0 += 1;

        let (mut datatypes, mut flaws) = (Vec::new(), Vec::new());
        for module in modules {
            self.warnings.extend(overruled(self, &module));
            flaws.extend(module.flaws);
            self.object_classes.add(module.object_classes, &class::OBJECTS, generation)?;
            let interactions = module.interaction_classes;
            self.interaction_classes.add(interactions, &class::INTERACTIONS, generation)?;
            datatypes.extend(module.datatypes);
            self.warnings.extend(module.warnings);

            for new in module.dimensions {
                let subject = format_args!("dimension `{}`", new.name);
                let known = self.dimensions.entry(new.name.clone());
                let known = known.or_insert_with(|| Entry::new(generation, &new.at));
                if !known.is_closed_to(generation) {
                    let (known, new) = (&mut known.body, new.body);
                    agree(&mut known.upper_bound, new.upper_bound, &subject, "upperBound")?;
                    agree(&mut known.default_range, new.default_range, &subject, "value")?;
                }
            }
            for new in module.transportations {
                let subject = format_args!("transportation `{}`", new.name);
                let known = self.transportations.entry(new.name.clone());
                let known = known.or_insert_with(|| Entry::new(generation, &new.at));
                if !known.is_closed_to(generation) {
                    agree(&mut known.body, new.body, &subject, "reliable")?;
                }
            }
            for new in module.update_rates {
                let known = self.update_rates.entry(new.name.clone()).or_default();
                agree(known, new.body, &format_args!("update rate `{}`", new.name), "rate")?;
            }
            self.add_switches(module.switches, module.automatic_resign_action)?;
        }
        flaws.extend(self.datatypes.add(datatypes, generation)?);
        self.warnings.extend(self.datatypes.condemn(flaws, generation)?);
        Ok(())
    }

    fn add_switches(
        &mut self,
        stated: Vec<(String, bool)>,
        action: Property<String>,
    ) -> Result<(), FomError> {
        for (name, is_on) in stated {
            if let Some(switch) = self.switches.named_mut(&name) {
                *switch |= is_on;
            }
            *self.stated_switches.entry(name).or_default() |= is_on;
        }
        let Some(action) = action else { return Ok(()) };
        // `NoAction` is this switch's "off", and yields like the others'.
        if action.value == "NoAction" {
            self.switches.automatic_resign_action.get_or_insert(action.value);
            return Ok(());
        }
        self.switches.automatic_resign_action = Some(action.value.clone());
        agree(&mut self.resign_action, Some(action), &"the switches table", "automaticResignAction")
    }
}

/// Takes over a property that was not stated before, and refuses one that was stated otherwise.
fn agree<T: PartialEq + Display>(
    known: &mut Property<T>,
    new: Property<T>,
    subject: &dyn Display,
    element: &str,
) -> Result<(), FomError> {
    match (&known, new) {
        (None, new) => *known = new,
        (Some(old), Some(Stated { value, at })) if old.value != value => {
            let here = format!("<{element}> `{value}`");
            return Err(contradiction(
                subject,
                (&here, &at),
                (&format!("`{}`", old.value), &old.at),
            ));
        }
        _ => {}
    }
    Ok(())
}

fn contradiction(
    subject: &dyn Display,
    (here, at): (&str, &Location),
    (there, other): (&str, &Location),
) -> FomError {
    let message =
        format!("{subject} has {here} here, but {there} at {other}; make the definitions agree");
    FomError::inconsistent(at, other, message)
}
