//! The agent world, as the RTI hosts it: one shard, and the timeline of what is to change it.
//!
//! Actions wait on the timeline until no more with their timestamp can arrive. Standard updates and
//! deletions join the same timeline, so the kept world includes them.

mod image;
mod submit;

use fedstep_world::{Due, Shard, Timeline};
pub(crate) use submit::Submission;

use crate::members::Origin;
use crate::object::Objects;
use crate::observation::Observation;
use crate::prelude::*;
use crate::time::{Bound, Outlook};
use crate::{AttributeValues, Entry, ParameterValues, RetractionHandle, Stamp, Tally, ValuesRef};

#[derive(Clone, Debug)]
pub(crate) struct World {
    shard: Shard,
    timeline: Timeline<Scheduled>,
    /// Whether values are kept. A federation of standard federates alone does not pay for that.
    keeps_values: bool,
    /// Whether they are kept for an observer alone. Then no member waits for the timeline.
    is_aside: bool,
    metric_names: BTreeSet<String>,
}

/// A standard service's change to the world.
#[derive(Clone, Debug)]
pub(crate) enum Write {
    Update(ObjectHandle, AttributeValues),
    Delete(ObjectHandle),
    /// It changes nothing, and is here for its place in the journal.
    Send(InteractionClassHandle, Option<ObjectHandle>, ParameterValues),
}

/// A write that waits for its timestamp.
#[derive(Clone, Debug)]
pub(crate) struct Scheduled {
    origin: Origin,
    retraction: Option<RetractionHandle>,
    pub(crate) write: Write,
    pub(crate) by: FederateHandle,
}

impl World {
    pub(crate) fn new(fom: &Model) -> Self {
        let (shard, timeline) = (Shard::new(fom), Timeline::new(None, BTreeMap::new()));
        Self {
            shard,
            timeline,
            keeps_values: false,
            is_aside: false,
            metric_names: BTreeSet::new(),
        }
    }

    #[inline]
    pub(crate) fn shard(&self) -> &Shard {
        &self.shard
    }

    #[inline]
    pub(crate) fn shard_mut(&mut self) -> &mut Shard {
        &mut self.shard
    }

    #[inline]
    pub(crate) fn tally_mut(&mut self) -> &mut Tally {
        &mut self.shard.ledger.tally
    }

    pub(crate) fn keep_values(&mut self) {
        (self.keeps_values, self.is_aside) = (true, false);
    }

    pub(crate) fn keep_values_aside(&mut self) {
        self.is_aside |= !std::mem::replace(&mut self.keeps_values, true);
    }

    pub(crate) fn keeps_values(&self) -> bool {
        self.keeps_values
    }

    /// The earliest timestamp on the timeline.
    #[inline]
    pub(crate) fn next_to_close(&self) -> Option<Time> {
        self.timeline.waiting().first_key_value().map(|entry| *entry.0)
    }

    pub(crate) fn last_closed(&self) -> Option<Time> {
        self.timeline.closed()
    }

    #[inline]
    pub(crate) fn outlook(&self) -> Outlook {
        let binding = |time: Option<Time>| time.filter(|_| !self.is_aside);
        Outlook {
            judged: binding(self.last_closed()).map(Bound::after),
            due: binding(self.next_to_close()),
        }
    }

    /// Takes the earliest timestamp off the timeline, with all in an order that arrival has no part in.
    pub(crate) fn close_next(&mut self, members: &Members) -> Option<(Time, Due<Scheduled>)> {
        let (time, mut due) = self.timeline.close_next()?;
        due.writes.sort_by(|a, b| a.origin.cmp(&b.origin));
        due.batches.sort_by_cached_key(|batch| members.origin(batch.0));
        Some((time, due))
    }

    /// Puts a write on the timeline. Gives it back if it is to be applied at once.
    #[inline]
    pub(crate) fn schedule(
        &mut self,
        members: &Members,
        by: FederateHandle,
        stamp: Option<Stamp>,
        write: Write,
    ) -> Option<Write> {
        match stamp.filter(|stamp| stamp.ordered_time() > self.last_closed()) {
            Some(Stamp { time, retraction, .. }) if self.keeps_values => {
                let origin = members.origin(by);
                self.timeline.add_write(time, Scheduled { origin, retraction, write, by });
                None
            }
            _ => self.keeps_values.then_some(write),
        }
    }

    pub(crate) fn retract(&mut self, time: Time, retraction: RetractionHandle) {
        self.timeline.retract(time, |write| write.retraction == Some(retraction));
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        self.timeline.dismiss(federate);
        self.shard.dismiss(federate);
    }

    pub(crate) fn apply(
        &mut self,
        fom: &Model,
        objects: &mut Objects,
        observation: &mut Observation,
        by: FederateHandle,
        write: &Write,
    ) {
        match *write {
            Write::Update(object, ref values) => {
                if self.update(fom, objects, object, values.view(), None) {
                    observation.note(Entry::Update { by, object, values: values.view() });
                }
            }
            Write::Delete(object) => {
                observation.note(Entry::Remove { by, object });
                if let Some(row) = objects.get(object).and_then(|instance| instance.row) {
                    self.shard.remove(fom, row);
                    objects.set_row(object, None);
                }
            }
            Write::Send(class, target, ref values) => {
                observation.note(Entry::Send { by, class, target, values: values.view() })
            }
        }
    }

    /// Keeps new values, unless their object is gone. An object enters the world with its first values,
    /// so that no model sees one that is registered but still blank.
    #[inline]
    pub(crate) fn update(
        &mut self,
        fom: &Model,
        objects: &mut Objects,
        object: ObjectHandle,
        values: ValuesRef<'_, AttributeHandle>,
        author: Option<FederateHandle>,
    ) -> bool {
        let Some(instance) = objects.get(object) else { return false };
        match instance.row {
            Some(row) => self.shard.update(fom, row, values, author),
            None if instance.is_alive() => {
                let row =
                    self.shard.enter(fom, (object, instance.class), instance.registrar, values);
                objects.set_row(object, Some(row));
            }
            None => return false,
        }
        true
    }
}
