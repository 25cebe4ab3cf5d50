//! Time management: roles, advances, and the ordered delivery of messages.
//!
//! Each regulating federate has a *promise*, below which it will send nothing, and each waiting
//! one a *need*, which the others' promises must reach. Both are kept sorted, so a request costs
//! O(log n) and each grant the same.
//!
//! A federate that waits for its next message may be woken early and then send early, so promises
//! depend on each other in circles. But whatever wakes it was itself sent at or above the lowest
//! promise. That one is therefore exact, and it is all that a grant depends on: no iteration is
//! needed, whatever the lookaheads.
//!
//! In float time a timestamp may fall short of its sender's promise by rounding. Those who need all
//! of a time wait out that *leeway*, as they would if sums were exact. Such a message is accepted
//! only while nobody has been assured of more, so none arrives in a receiver's past.

mod advance;
mod bound;
mod clock;
mod deferred;
mod delivery;
mod gate;
mod retraction;
mod roles;

use std::collections::VecDeque;
use std::time::Duration;

pub(crate) use bound::Bound;
pub(crate) use clock::{Clock, Constraint};
pub use gate::{Gate, Pace};

use crate::prelude::*;
use crate::{RetractionHandle, TimeKind};

#[derive(Clone, Debug)]
pub(crate) struct Clocks {
    kind: TimeKind,
    clocks: PerFederate<Clock>,
    promises: BTreeSet<(Bound, FederateHandle)>,
    needs: BTreeSet<(Bound, FederateHandle)>,
    /// Messages in all queues together.
    queued: usize,
    queued_bytes: usize,
    retractable: BTreeMap<RetractionHandle, retraction::Sent>,
    retractions_issued: u64,
    barrier: Option<Time>,
    deferred: deferred::Deferred,
    released: VecDeque<Release>,
}

/// What no longer has to wait. The federation takes these after each step.
#[derive(Clone, Debug)]
pub(crate) enum Release {
    /// A message or a grant.
    Callback(FederateHandle, Callback),
    /// The deletion of an object can no longer be retracted.
    Deletion(ObjectHandle),
}

/// The world's timeline, as far as it holds time back.
#[derive(Clone, Copy)]
pub(crate) struct Outlook {
    /// The timestamps that actions may still have.
    pub(crate) judged: Option<Bound>,
    /// The earliest timestamp that waits to be judged.
    pub(crate) due: Option<Time>,
}

converts! {
    Clocks {
        kind, clocks, promises, needs, queued, queued_bytes, retractable, retractions_issued,
        barrier, deferred; released
    }
}

impl Clocks {
    pub(crate) fn new(kind: TimeKind) -> Self {
        Self {
            kind,
            clocks: PerFederate::default(),
            promises: BTreeSet::new(),
            needs: BTreeSet::new(),
            queued: 0,
            queued_bytes: 0,
            retractable: BTreeMap::new(),
            retractions_issued: 0,
            barrier: None,
            deferred: Default::default(),
            released: VecDeque::new(),
        }
    }

    pub(crate) fn kind(&self) -> TimeKind {
        self.kind
    }

    #[inline]
    pub(crate) fn poll_release(&mut self) -> Option<Release> {
        self.released.pop_front()
    }

    fn release(&mut self, federate: FederateHandle, callback: Callback) {
        self.released.push_back(Release::Callback(federate, callback));
    }

    pub(crate) fn admit(&mut self, federate: FederateHandle, now: Duration) {
        self.clocks.insert(
            federate,
            Clock { barrier: self.barrier, ..Clock::new(self.kind.initial(), now) },
        );
    }

    /// Stops the advances of constrained federates at a time, or lets them go on.
    pub(crate) fn set_barrier(&mut self, barrier: Option<Time>) {
        self.barrier = barrier;
        for federate in self.clocks.keys().copied().collect::<Vec<_>>() {
            self.edit(federate, |clock| clock.barrier = barrier);
        }
    }

    /// For clocks that come from a save, whose wall times mean nothing now.
    pub(crate) fn restart_waits(&mut self, now: Duration) {
        self.clocks.values_mut().for_each(|clock| clock.since = now);
    }

    #[inline]
    pub(crate) fn of(&self, federate: FederateHandle) -> &Clock {
        &self.clocks[federate]
    }

    /// The regulating federates with their promises, lowest first.
    pub(crate) fn promises(&self) -> impl Iterator<Item = (Bound, FederateHandle)> {
        self.promises.iter().copied()
    }

    /// The federates whose promises do not meet `need`.
    #[inline]
    pub(crate) fn holders(&self, need: Bound) -> impl Iterator<Item = FederateHandle> {
        let clear = need.beyond_leeway();
        let near = self.promises().take_while(move |promise| promise.0 < clear);
        near.filter_map(move |(promise, federate)| {
            (promise < need || self.of(federate).with_leeway(promise) < need).then_some(federate)
        })
    }

    /// The cycle that `federate` acts in: see the rule for exclusive attributes.
    pub(crate) fn cycle_of(&self, federate: FederateHandle) -> Bound {
        let clock = self.of(federate);
        let slowest = || self.promises.first().map(|promise| promise.0);
        clock.send_bound().or_else(slowest).unwrap_or(Bound::at(clock.time))
    }

    /// `time` in the federation's representation, if it is a point in logical time.
    #[inline]
    pub(crate) fn accept(&self, time: Time) -> Result<Time> {
        self.valid(time).ok_or_else(|| {
            refuse!(
                InvalidLogicalTime,
                "{time} is no value of {}, which this federation uses",
                self.kind.name()
            )
        })
    }

    #[inline]
    fn valid(&self, time: Time) -> Option<Time> {
        self.kind.convert(time).filter(|time| (0.0..=f64::MAX).contains(&time.as_f64()))
    }

    /// Changes a clock, and files it again under its new promise and need.
    #[inline]
    fn edit<T>(&mut self, federate: FederateHandle, change: impl FnOnce(&mut Clock) -> T) -> T {
        let clock = &mut self.clocks[federate];
        let result = change(clock);
        let keys = (clock.promise(), clock.need());
        let old = std::mem::replace(&mut clock.filed, keys);
        for (index, old, new) in
            [(&mut self.promises, old.0, keys.0), (&mut self.needs, old.1, keys.1)]
        {
            if old != new {
                if let Some(old) = old {
                    index.remove(&(old, federate));
                }
                index.extend(new.map(|new| (new, federate)));
            }
        }
        result
    }

    /// Takes a leaving federate out of time management. The messages that it sent stay queued.
    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        self.retain_messages(federate, |_| false);
        self.edit(federate, |clock| {
            (clock.regulation, clock.request, clock.constraint) = (None, None, Constraint::Off);
        });
        self.expire_retractions(federate);
        self.clocks.remove(&federate);
    }
}
