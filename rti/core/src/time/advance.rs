//! Requests to advance, and their grants.

use super::clock::Request;
use super::{Bound, Constraint, bound, roles};
use crate::Advance;
use crate::prelude::*;

impl Federation {
    pub(crate) fn request_advance(
        &mut self,
        caller: FederateHandle,
        kind: Advance,
        time: Time,
    ) -> Result {
        self.check_not_advancing(caller)?;
        let clock = self.time.of(caller);
        if clock.constraint == Constraint::Pending {
            return Err(roles::constraint_pending());
        }
        let time = self.time.accept(time)?;
        if time < clock.time {
            let remedy = match bound::is_short_by_rounding(time, clock.time) {
                true => ". They differ only by rounding: ask for the greater of the two",
                false => "",
            };
            return Err(refuse!(
                LogicalTimeAlreadyPassed,
                "this federate is at time {}, and cannot go back to {time}{remedy}",
                clock.time
            ));
        }
        let now = self.now;
        self.management.of(caller).time_granted += now.saturating_sub(clock.since);
        self.time.edit(caller, |clock| {
            (clock.request, clock.since) = (Some(Request { kind: Some(kind), time }), now)
        });
        self.release_held(caller);
        Ok(())
    }

    /// Judges all actions that are due, and gives every message and grant that is safe.
    pub(crate) fn advance_all(&mut self) {
        loop {
            let is_ripe = |&due: &Time| self.time.holders(Bound::after(due)).next().is_none();
            if let Some(due) = self.world.next_to_close().filter(is_ripe)
                && (self.world.next_due().is_none() || self.gate.passes(due, self.now))
            {
                self.commit_next();
                continue;
            }
            // All but the slowest federate see its promise. That covers its own need, so if the
            // federate that needs least must wait, all must.
            let is_met = |&(need, federate): &(Bound, FederateHandle)| {
                self.time.holders(need).all(|holder| holder == federate)
                    && self.world.next_due().is_none_or(|due| Bound::at(due) >= need)
            };
            let mut needs = self.time.needs.iter().copied();
            match needs.find(|need| !self.lacks_regulator(need.1)).filter(is_met) {
                Some((need, federate)) if self.gate.passes(need.time, self.now) => {
                    self.progress(federate)
                }
                _ => return,
            }
        }
    }

    /// Whether an advance must wait for another federate to regulate, as the FOM demands. A model's
    /// federates have their world to keep them in step, also when they are alone.
    #[inline]
    pub(crate) fn lacks_regulator(&self, federate: FederateHandle) -> bool {
        self.time.promises().all(|promise| promise.1 == federate) && {
            let clock = self.time.of(federate);
            let waits = |kind| kind != Advance::FlushQueue && clock.is_constrained();
            clock.request.and_then(|request| request.kind).is_some_and(waits)
                && self.fom.turns_off("nonRegulatedGrant")
                && !self.world.is_follower(federate)
        }
    }

    /// Below this nothing more can come for `federate`, unless it causes that itself.
    #[inline]
    fn safe_bound(&self, federate: FederateHandle) -> Option<Bound> {
        let others =
            self.time.promises().find(|promise| promise.1 != federate).map(|promise| promise.0);
        others.into_iter().chain(self.world.next_due().map(Bound::at)).min()
    }

    /// Takes one step for a federate whose need is met.
    fn progress(&mut self, federate: FederateHandle) {
        let clock = self.time.of(federate);
        let (mut time, request) = (clock.time, clock.request);
        if clock.constraint == Constraint::Pending {
            self.time.clocks[federate].had_all_until = self.time.retractions_issued;
            self.time.edit(federate, |clock| {
                (clock.constraint, clock.horizon) = (Constraint::On, Bound::at(time))
            });
            return self.tell(federate, Callback::TimeConstrainedEnabled { time });
        }
        let Some(request) = request else { return };
        let target = clock.target(request);
        if let Some(next) = clock.next_message().filter(|_| clock.is_parked()) {
            // The message that ends a next-message request does so although the grant comes later.
            let clock = &mut self.time.clocks[federate];
            clock.request = Some(Request { time: target, ..request });
            clock.horizon = Bound::after(next).max(clock.horizon);
            return self.deliver_through(federate, next, Order::Timestamp);
        }
        if request.kind == Some(Advance::FlushQueue) {
            let safe = self.safe_bound(federate).filter(|_| clock.is_constrained());
            time = time.max(safe.map_or(target, |safe| safe.time.min(target)));
            // While a save held this request up, others may have been told that this time is over.
            let end = Bound::after(time);
            if safe == Some(end) && self.assured() == Some(end) {
                let regulation = self.time.clocks[federate].regulation.iter_mut();
                regulation.for_each(|regulation| regulation.floor = regulation.floor.max(end));
            }
            self.deliver_through(federate, self.time.kind.last(), Order::Timestamp);
            self.time.clocks[federate].had_all_until = self.time.retractions_issued;
            return self.grant(
                federate,
                request,
                time,
                Callback::FlushQueueGrant { time, optimistic: target },
            );
        }
        if let Some(next) = clock.next_message().filter(|&next| next < target) {
            self.time.clocks[federate].horizon = Bound::after(next).max(clock.horizon);
            return self.deliver_through(federate, next, Order::Timestamp);
        }
        self.deliver_through(federate, target, Order::Timestamp);
        self.grant(
            federate,
            request,
            target,
            match request.kind {
                Some(_) => Callback::TimeAdvanceGrant { time: target },
                None => Callback::TimeRegulationEnabled { time: target },
            },
        );
    }

    fn grant(
        &mut self,
        federate: FederateHandle,
        request: Request,
        time: Time,
        callback: Callback,
    ) {
        let now = self.now;
        self.management.of(federate).time_advancing +=
            now.saturating_sub(self.time.of(federate).since);
        self.time.edit(federate, |clock| {
            (clock.time, clock.request, clock.since) = (time, None, now);
            clock.horizon = clock.horizon.max(Bound { time, open: request.is_strict() });
            if let Some(regulation) = &mut clock.regulation {
                regulation.floor = regulation.promise_at(time, request.is_strict());
            }
        });
        self.expire_retractions(federate);
        self.tell(federate, callback);
    }

    /// The earliest timestamp that another federate could still send, also after being woken by
    /// this one.
    pub(crate) fn galt(&self, federate: FederateHandle) -> Option<Time> {
        let others = self.time.promises().filter(|promise| promise.1 != federate);
        let exact = others.map(|(promise, other)| {
            let clock = self.time.of(other);
            let wakeable = clock
                .request
                .filter(|request| request.is_interruptible() && clock.is_constrained());
            match (wakeable, clock.regulation, self.safe_bound(other)) {
                (Some(request), Some(regulation), Some(wake)) => promise
                    .min(regulation.promise_at(wake.time.max(clock.time), request.is_strict())),
                _ => promise,
            }
        });
        exact.map(|promise| promise.time).chain(self.world.next_due()).min()
    }

    pub(crate) fn lits(&self, federate: FederateHandle) -> Option<Time> {
        self.galt(federate).into_iter().chain(self.time.of(federate).next_message()).min()
    }
}
