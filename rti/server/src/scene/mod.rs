//! A federation's world as its journal tells it. The web page, `diff` and `replay` read this, and
//! do not mind whether it came from a live federation or from a recording.

mod legend;
mod map;

use std::collections::BTreeMap;

use fedstep_core::{AttributeValues, Entry, FederateHandle, Frame, ObjectHandle, Time};
use fedstep_fom::{AttributeHandle, ObjectClassHandle};
use rustc_hash::{FxHashMap, FxHashSet};

pub use fedstep_core::{Gauge, Layer, Scenery};
pub use legend::{Class, Dictionary, Legend};

/// The objects at one moment.
#[derive(Default)]
pub struct Scene {
    /// The last timestamp that was closed.
    pub time: Option<Time>,
    /// The objects, in no particular order.
    pub objects: FxHashMap<ObjectHandle, Thing>,
    /// The names of the federates, also of those that have left.
    pub federates: BTreeMap<FederateHandle, String>,
    conflicts: FxHashSet<ObjectHandle>,
}

/// One object of a [`Scene`].
pub struct Thing {
    /// As which it was registered.
    pub class: ObjectClassHandle,
    /// Its name, if one was chosen.
    pub name: Option<Box<str>>,
    /// Its last values.
    pub values: AttributeValues,
    host: FederateHandle,
    /// The attributes that `host` does not own.
    owners: Vec<(AttributeHandle, Option<FederateHandle>)>,
}

impl Scene {
    /// Moves on by one frame.
    pub fn apply(&mut self, frame: &Frame) {
        if frame.is_whole {
            self.objects.clear();
        }
        if frame.time.is_some() || frame.is_whole {
            self.time = frame.time;
            self.conflicts.clear();
        }
        frame.iter().for_each(|entry| self.enter(entry));
    }

    /// Moves on by one entry.
    pub fn enter(&mut self, entry: Entry<'_>) {
        match entry {
            Entry::Member { federate, name } => drop(self.federates.insert(federate, name.into())),
            Entry::Register { by, object, class, name } => {
                let name = (!name.is_empty()).then(|| name.into());
                let (values, owners) = Default::default();
                self.objects.insert(object, Thing { class, name, values, host: by, owners });
            }
            Entry::Own { object, attribute, owner } => {
                if let Some(thing) = self.objects.get_mut(&object) {
                    thing.owners.retain(|entry| entry.0 != attribute);
                    thing.owners.push((attribute, owner));
                }
            }
            Entry::Update { object, values, .. } => match self.objects.get_mut(&object) {
                Some(thing) if thing.values.is_empty() => thing.values = values.to_values(),
                Some(thing) => {
                    let kept = thing.values.iter().filter(|old| values.get(old.0).is_none());
                    thing.values = kept.chain(values.iter()).collect();
                }
                None => {}
            },
            Entry::Remove { object, .. } => drop(self.objects.remove(&object)),
            Entry::Conflict { object } => drop(self.conflicts.insert(object)),
            _ => {}
        }
    }

    pub(crate) fn is_in_conflict(&self, object: ObjectHandle) -> bool {
        self.conflicts.contains(&object)
    }
}

impl Thing {
    pub(crate) fn owner(&self, attribute: AttributeHandle) -> Option<FederateHandle> {
        self.owners
            .iter()
            .find(|entry| entry.0 == attribute)
            .map_or(Some(self.host), |found| found.1)
    }

    /// Its name, or else its id as a trace shows it.
    pub fn title(&self, object: ObjectHandle) -> String {
        self.name.as_deref().map_or_else(|| object.to_string(), String::from)
    }
}
