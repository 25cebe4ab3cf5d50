//! What the management model counts for each federate.

use std::hash::Hash;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::prelude::*;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Statistics {
    pub(crate) updated: ObjectTraffic,
    pub(crate) reflected: ObjectTraffic,
    pub(crate) sent: Traffic<InteractionClassHandle>,
    pub(crate) received: Traffic<InteractionClassHandle>,
    pub(crate) sent_directed: Traffic<InteractionClassHandle>,
    pub(crate) received_directed: Traffic<InteractionClassHandle>,
    pub(crate) registered: u64,
    pub(crate) discovered: u64,
    pub(crate) deleted: u64,
    pub(crate) removed: u64,
    /// Wall time in each state, without the present spell.
    pub(crate) time_granted: Duration,
    pub(crate) time_advancing: Duration,
    /// The computing that it has reported, and how long it had been on its own by its last report.
    #[serde(default)]
    pub(crate) reported: Option<[Duration; 2]>,
    pub(super) services_reported: u64,
}

/// Messages by class and transportation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Traffic<C: Eq + Hash>(FxHashMap<(C, Transportation), u64>);

/// Messages about objects, and how many objects they were about, by registered class.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ObjectTraffic {
    pub(super) messages: Traffic<ObjectClassHandle>,
    pub(super) instances: BTreeMap<ObjectClassHandle, u64>,
    /// The instances that are counted and still known.
    counted: FxHashSet<ObjectHandle>,
}

impl<C: Eq + Hash> Default for Traffic<C> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<C: Copy + Ord + Hash> Traffic<C> {
    #[inline]
    pub(crate) fn add(&mut self, class: C, transportation: Transportation) {
        *self.0.entry((class, transportation)).or_default() += 1;
    }

    pub(crate) fn total(&self) -> u64 {
        self.0.values().sum()
    }

    pub(super) fn by(&self, transportation: Transportation) -> BTreeMap<C, u64> {
        let entries = self.0.iter().filter(|entry| entry.0.1 == transportation);
        entries.map(|(key, &count)| (key.0, count)).collect()
    }
}

impl ObjectTraffic {
    #[inline]
    pub(crate) fn add(
        &mut self,
        object: ObjectHandle,
        class: ObjectClassHandle,
        by: Transportation,
    ) {
        self.messages.add(class, by);
        self.note_instance(object, class);
    }

    #[inline]
    pub(crate) fn note_messages(
        &mut self,
        class: ObjectClassHandle,
        by: Transportation,
        count: usize,
    ) {
        *self.messages.0.entry((class, by)).or_default() += count as u64;
    }

    #[inline]
    pub(crate) fn note_instance(&mut self, object: ObjectHandle, class: ObjectClassHandle) {
        if self.counted.insert(object) {
            *self.instances.entry(class).or_default() += 1;
        }
    }

    pub(super) fn forget(&mut self, object: ObjectHandle) {
        self.counted.remove(&object);
    }
}
