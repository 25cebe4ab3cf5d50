//! What the management model counts for each federate.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::prelude::*;

#[derive(Clone, Debug, Default)]
pub(crate) struct Statistics(PerFederate<Counts>);

#[derive(Clone, Debug, Default)]
pub(crate) struct Counts {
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
    pub(crate) reported: Option<[Duration; 2]>,
    pub(crate) services_reported: u64,
}

/// Messages by class and transportation.
pub(crate) type Traffic<C> = FxHashMap<(C, Transportation), u64>;

/// Messages about objects, and how many objects they were about, by registered class.
#[derive(Clone, Debug, Default)]
pub(crate) struct ObjectTraffic {
    pub(crate) messages: Traffic<ObjectClassHandle>,
    pub(crate) instances: BTreeMap<ObjectClassHandle, u64>,
    /// The instances that are counted and still known.
    counted: FxHashSet<ObjectHandle>,
}

converts! {
    Counts {
        updated, reflected, sent, received, sent_directed, received_directed, registered,
        discovered, deleted, removed, time_granted, time_advancing, reported, services_reported
    }
}
converts! { ObjectTraffic { messages, instances, counted } }

impl Statistics {
    pub(crate) fn save(&self) -> BTreeMap<FederateHandle, format::Counts> {
        self.0.convert()
    }

    pub(crate) fn load(saved: &format::Management) -> Self {
        Self(saved.statistics.convert())
    }

    pub(crate) fn admit(&mut self, federate: FederateHandle) {
        self.0.insert(federate, Counts::default());
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        self.0.remove(&federate);
    }

    #[inline]
    pub(crate) fn of(&mut self, federate: FederateHandle) -> &mut Counts {
        &mut self.0[federate]
    }

    pub(crate) fn read(&self, federate: FederateHandle) -> &Counts {
        &self.0[federate]
    }

    pub(crate) fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
        if let Some(counts) = self.0.get_mut(&federate) {
            counts.updated.forget(object);
            counts.reflected.forget(object);
        }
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
        self.note_messages(class, by, 1);
        self.note_instance(object, class);
    }

    #[inline]
    pub(crate) fn note_messages(
        &mut self,
        class: ObjectClassHandle,
        by: Transportation,
        count: usize,
    ) {
        *self.messages.entry((class, by)).or_default() += count as u64;
    }

    #[inline]
    pub(crate) fn note_instance(&mut self, object: ObjectHandle, class: ObjectClassHandle) {
        if self.counted.insert(object) {
            *self.instances.entry(class).or_default() += 1;
        }
    }

    fn forget(&mut self, object: ObjectHandle) {
        self.counted.remove(&object);
    }
}
