//! Actions, and the world that they change.
//!
//! Actions wait on a timeline until no more with their timestamp can arrive. Then they are judged
//! and applied in an order that depends on the seed, the timestamp and the actor alone. The RTI
//! keeps the resulting values, hashes them into the digest, and sends the changes to followers.
//! Standard updates and deletions join the same timeline, so the kept world includes them.

mod arbiter;
mod atlas;
mod commit;
mod follow;
mod ledger;
mod migration;
mod overflow;
mod submit;

pub(crate) use atlas::Spot;
use fedstep_fom::Fom;
use fixedbitset::FixedBitSet;
pub(crate) use follow::Extras;

use crate::prelude::*;
use crate::time::{Bound, Origin};
use crate::{Actions, AttributeValues, ParameterValues, RetractionHandle, Stamp, Tally};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct World {
    pub(crate) tally: Tally,
    /// Whether values are kept. A federation of standard federates alone does not pay for that.
    keeps_values: bool,
    /// Whether they are kept for an observer alone. Then no member waits for the timeline.
    #[serde(default)]
    is_aside: bool,
    timeline: BTreeMap<Time, Due>,
    /// The latest timestamp that has been judged.
    judged: Option<Time>,
    waiting_bytes: usize,
    metric_names: BTreeSet<String>,
    #[serde(skip)]
    carries: overflow::Carries,
    ledger: ledger::Ledger,
    followers: follow::Followers,
}

/// All that has one timestamp.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Due {
    writes: Vec<(Origin, Option<RetractionHandle>, Write, FederateHandle)>,
    batches: Vec<(FederateHandle, Actions)>,
    convoys: Vec<migration::Convoy>,
    views: BTreeMap<FederateHandle, FixedBitSet>,
    tally: Option<Box<Tally>>,
}

/// A standard service's change to the world.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Write {
    Update(ObjectHandle, AttributeValues),
    Delete(ObjectHandle),
    /// It changes nothing, and is here for its place in the journal.
    Send(InteractionClassHandle, Option<ObjectHandle>, ParameterValues),
}

impl World {
    pub(crate) fn new(fom: &Fom) -> Self {
        let mut world = Self {
            tally: Tally::default(),
            keeps_values: false,
            is_aside: false,
            timeline: BTreeMap::new(),
            judged: None,
            waiting_bytes: 0,
            metric_names: BTreeSet::new(),
            carries: Default::default(),
            ledger: ledger::Ledger::default(),
            followers: follow::Followers::default(),
        };
        world.adopt(fom);
        world
    }

    /// Takes note of a FOM that has grown.
    pub(crate) fn adopt(&mut self, fom: &Fom) {
        self.ledger.learn_names(fom);
        self.followers.reroute();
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
        self.timeline.first_key_value().map(|entry| *entry.0)
    }

    /// The earliest timestamp that waits to be judged, and that members must wait for.
    #[inline]
    pub(crate) fn next_due(&self) -> Option<Time> {
        self.next_to_close().filter(|_| !self.is_aside)
    }

    pub(crate) fn last_closed(&self) -> Option<Time> {
        self.judged
    }

    /// The timestamps that actions may still have.
    pub(crate) fn judged(&self) -> Option<Bound> {
        self.judged.filter(|_| !self.is_aside).map(Bound::after)
    }

    pub(crate) fn retract(&mut self, time: Time, retraction: RetractionHandle) {
        if let Some(due) = self.timeline.get_mut(&time) {
            due.writes.retain(|write| write.1 != Some(retraction));
        }
    }

    /// Drops a leaving federate's waiting actions: nothing can be granted to it any more.
    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        for due in self.timeline.values_mut() {
            for (_, actions) in due.batches.extract_if(.., |batch| batch.0 == federate) {
                self.waiting_bytes -= actions.len_bytes();
            }
            for convoy in due.convoys.extract_if(.., |convoy| convoy.from == federate) {
                self.waiting_bytes -= convoy.len_bytes();
            }
        }
        self.followers.dismiss(federate);
    }
}

impl Federation {
    /// Enters a standard update or deletion into the kept world: at its timestamp, or at once.
    #[inline]
    pub(crate) fn record(&mut self, sender: FederateHandle, stamp: Option<Stamp>, write: Write) {
        if !self.world.keeps_values {
            return;
        }
        match stamp.filter(|stamp| stamp.ordered_time() > self.world.judged) {
            Some(stamp) => {
                let origin = self.origin(sender);
                self.world.timeline.entry(stamp.time).or_default().writes.push((
                    origin,
                    stamp.retraction,
                    write,
                    sender,
                ));
            }
            None => self.apply_write(sender, &write),
        }
    }

    /// Enters an interaction into the journal, unless it is the agent kernel's own talk.
    #[inline]
    pub(crate) fn record_interaction(
        &mut self,
        sender: FederateHandle,
        stamp: Option<Stamp>,
        class: InteractionClassHandle,
        target: Option<ObjectHandle>,
        values: &ParameterValues,
    ) {
        if self.observation.is_journaling()
            && self.fom.interaction_class(class).is_some_and(|c| !c.name.starts_with("Fedstep"))
        {
            self.record(sender, stamp, Write::Send(class, target, values.clone()));
        }
    }
}
