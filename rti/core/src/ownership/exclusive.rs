//! The once-per-cycle rule: an exclusive attribute moves at most once in a cycle, and not at all
//! after it was updated in that cycle. Its owner is never asked.
//!
//! A cycle is named by the timestamp that its messages carry, so for a regulating federate it is
//! the earliest one at which it may send. Any other federate is in the cycle of the slowest
//! regulating one or, if there is none, in that of its own logical time.

use super::{Notice, Notices, Ownership, Transfer};
use crate::Stamp;
use crate::prelude::*;
use crate::slot::Slot;
use crate::time::Bound;

impl Ownership {
    /// Whether the standard services have used an attribute in `cycle` or a later one.
    #[inline]
    pub(crate) fn is_locked(&self, slot: Slot, cycle: Bound) -> bool {
        self.locks.get(&slot).is_some_and(|&lock| lock >= cycle)
    }

    fn lock(&mut self, slot: Slot, cycle: Bound) {
        let lock = self.locks.entry(slot).or_insert(cycle);
        *lock = cycle.max(*lock);
    }
}

impl Transfer<'_> {
    #[inline]
    pub(crate) fn lock_updated(
        &mut self,
        sender: FederateHandle,
        object: ObjectHandle,
        attributes: impl Iterator<Item = AttributeHandle>,
        stamp: Option<Stamp>,
    ) {
        for attribute in attributes {
            if self.fom.is_exclusive(attribute) {
                let stamped = stamp.and_then(|stamp| stamp.ordered_time()).map(Bound::at);
                let cycle = self.time.cycle_of(sender);
                self.ownership
                    .lock((object, attribute), stamped.map_or(cycle, |stamped| stamped.max(cycle)));
            }
        }
    }

    /// First come, first served: the caller gets all of `attributes`, or none.
    pub(super) fn acquire_exclusive(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: &[AttributeHandle],
        tag: &Bytes,
        notices: &mut Notices,
    ) {
        let cycle = self.time.cycle_of(caller);
        let alive = self.objects.get(object).is_some_and(|instance| instance.is_alive());
        let free = alive
            && attributes
                .iter()
                .all(|&attribute| !self.ownership.is_locked((object, attribute), cycle));
        for &attribute in attributes {
            if free {
                self.ownership.lock((object, attribute), cycle);
                self.seize(caller, (object, attribute), tag, notices);
            } else {
                notices.add(caller, Notice::Unavailable, attribute, tag);
            }
        }
    }

    /// Moves attributes to the federate of a granted action. Gives what both sides are to be told.
    pub(crate) fn seize_for_action(
        &mut self,
        federate: FederateHandle,
        object: ObjectHandle,
        attributes: impl Iterator<Item = AttributeHandle>,
    ) -> Vec<(FederateHandle, Callback)> {
        let mut notices = Notices::about(object);
        for attribute in attributes {
            if self.directory().owner((object, attribute)) != Some(federate) {
                self.seize(federate, (object, attribute), &Bytes::new(), &mut notices);
            }
        }
        notices.into_callbacks().collect()
    }

    /// Moves an agent to another federate: all that `from` owns of it, but for what is exclusive.
    pub(crate) fn hand_over(
        &mut self,
        agent: ObjectHandle,
        from: FederateHandle,
        to: FederateHandle,
    ) {
        for attribute in self.directory().owned_attributes(from, agent) {
            if !self.fom.is_exclusive(attribute) {
                self.set_owner((agent, attribute), Some(to));
            }
        }
    }

    fn seize(&mut self, federate: FederateHandle, slot: Slot, tag: &Bytes, notices: &mut Notices) {
        if let Some(loser) = self.directory().owner(slot) {
            notices.add(loser, Notice::LostTo(federate), slot.1, &Bytes::new());
        }
        self.set_owner(slot, Some(federate));
        notices.add(federate, Notice::Acquired, slot.1, tag);
    }
}
