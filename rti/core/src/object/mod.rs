//! Object management: instances, who knows them, and the messages about them.

mod bulk;
mod carriage;
mod discovery;
mod instance;
mod interaction;
mod lifecycle;
mod names;
mod request;
mod update;

use std::time::Duration;

use rustc_hash::FxHashMap;

pub(crate) use carriage::Carriage;
pub(crate) use instance::{Fate, Instance};
pub(crate) use interaction::narrowed;

use crate::prelude::*;

/// One attribute of one object.
pub(crate) type Slot = (ObjectHandle, AttributeHandle);

/// The keys of all attributes of `object`, in a map that is keyed by [`Slot`].
pub(crate) fn slots_of(object: ObjectHandle) -> std::ops::RangeInclusive<Slot> {
    (object, AttributeHandle::new(0))..=(object, AttributeHandle::new(u32::MAX))
}

/// Removes all attributes of `object` from a map.
#[inline]
pub(crate) fn clear_slots<T>(map: &mut BTreeMap<Slot, T>, object: ObjectHandle) {
    if !map.is_empty() {
        map.extract_if(slots_of(object), |_, _| true).for_each(drop);
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Objects {
    instances: FxHashMap<ObjectHandle, Instance>,
    registered: u64,
    pub(crate) names: names::Names,
    pub(crate) carriages: carriage::Carriages,
    review: discovery::Review,
    /// When each subscriber with a limited rate was last sent an attribute.
    last_sent: BTreeMap<Slot, BTreeMap<FederateHandle, Duration>>,
}

impl Objects {
    #[inline]
    pub(crate) fn get(&self, object: ObjectHandle) -> Option<&Instance> {
        self.instances.get(&object)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, object: ObjectHandle) -> Option<&mut Instance> {
        self.instances.get_mut(&object)
    }

    /// In no particular order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (ObjectHandle, &Instance)> {
        self.instances.iter().map(|(&object, instance)| (object, instance))
    }

    pub(crate) fn len(&self) -> usize {
        self.instances.len()
    }

    /// The objects that pass a test, in order of handle: the map's own order must not show.
    pub(crate) fn matching(&self, test: impl Fn(&Instance) -> bool) -> Vec<ObjectHandle> {
        let found = self.instances.iter().filter(|(_, instance)| test(instance));
        crate::support::as_set(found.map(|(&object, _)| object).collect())
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        self.names.dismiss(federate);
        self.carriages.dismiss(federate);
    }
}
