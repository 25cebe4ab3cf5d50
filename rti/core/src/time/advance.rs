//! Requests to advance, and their grants.

use std::time::Duration;

use super::clock::Request;
use super::{Bound, Clocks, Constraint, Outlook, bound, roles};
use crate::Advance;
use crate::prelude::*;
use crate::statistics::Statistics;

impl Clocks {
    pub(crate) fn request_advance(
        &mut self,
        statistics: &mut Statistics,
        now: Duration,
        caller: FederateHandle,
        kind: Advance,
        time: Time,
    ) -> Result {
        self.check_not_advancing(caller)?;
        let clock = self.of(caller);
        if clock.constraint == Constraint::Pending {
            return Err(roles::constraint_pending());
        }
        let time = self.accept(time)?;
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
        statistics.of(caller).time_granted += now.saturating_sub(clock.since);
        self.edit(caller, |clock| {
            (clock.request, clock.since) = (Some(Request { kind: Some(kind), time }), now)
        });
        self.release_held(caller);
        Ok(())
    }

    /// The federate that can be given its next message or its grant, and the time that this reaches.
    #[inline]
    pub(crate) fn next_ready(
        &self,
        fom: &Model,
        members: &Members,
        timeline: Outlook,
    ) -> Option<(FederateHandle, Time)> {
        // All but the slowest federate see its promise. That covers its own need, so if the
        // federate that needs least must wait, all must.
        let &(need, federate) =
            self.needs.iter().find(|need| !self.lacks_regulator(fom, members, need.1))?;
        let is_met = self.holders(need).all(|holder| holder == federate)
            && timeline.due.is_none_or(|due| Bound::at(due) >= need);
        is_met.then_some((federate, need.time))
    }

    /// Whether an advance must wait for another federate to regulate, as the FOM demands. A model's
    /// federates have their world to keep them in step, also when they are alone.
    #[inline]
    pub(crate) fn lacks_regulator(
        &self,
        fom: &Model,
        members: &Members,
        federate: FederateHandle,
    ) -> bool {
        self.promises().all(|promise| promise.1 == federate) && {
            let clock = self.of(federate);
            let waits = |kind| kind != Advance::FlushQueue && clock.is_constrained();
            clock.request.and_then(|request| request.kind).is_some_and(waits)
                && fom.turns_off("nonRegulatedGrant")
                && !members.is_follower(federate)
        }
    }

    /// Below this nothing more can come for `federate`, unless it causes that itself.
    #[inline]
    fn safe_bound(&self, federate: FederateHandle, timeline: Outlook) -> Option<Bound> {
        let others = self.promises().find(|promise| promise.1 != federate).map(|promise| promise.0);
        others.into_iter().chain(timeline.due.map(Bound::at)).min()
    }

    /// Takes one step for a federate that is [ready](Self::next_ready).
    pub(crate) fn progress(
        &mut self,
        statistics: &mut Statistics,
        now: Duration,
        federate: FederateHandle,
        timeline: Outlook,
    ) {
        let clock = self.of(federate);
        let (mut time, request) = (clock.time, clock.request);
        if clock.constraint == Constraint::Pending {
            self.clocks[federate].had_all_until = self.retractions_issued;
            self.edit(federate, |clock| {
                (clock.constraint, clock.horizon) = (Constraint::On, Bound::at(time))
            });
            return self.release(federate, Callback::TimeConstrainedEnabled { time });
        }
        let Some(request) = request else { return };
        let target = clock.target(request);
        if let Some(next) = clock.next_message().filter(|_| clock.is_parked()) {
            // The message that ends a next-message request does so although the grant comes later.
            let clock = &mut self.clocks[federate];
            clock.request = Some(Request { time: target, ..request });
            clock.horizon = Bound::after(next).max(clock.horizon);
            return self.release_through(federate, next, Order::Timestamp);
        }
        if request.kind == Some(Advance::FlushQueue) {
            let safe = self.safe_bound(federate, timeline).filter(|_| clock.is_constrained());
            time = time.max(safe.map_or(target, |safe| safe.time.min(target)));
            // While a save held this request up, others may have been told that this time is over.
            let end = Bound::after(time);
            if safe == Some(end) && self.assured(timeline) == Some(end) {
                let regulation = self.clocks[federate].regulation.iter_mut();
                regulation.for_each(|regulation| regulation.floor = regulation.floor.max(end));
            }
            self.release_through(federate, self.kind.last(), Order::Timestamp);
            self.clocks[federate].had_all_until = self.retractions_issued;
            self.grant(statistics, now, federate, request, time);
            return self.release(federate, Callback::FlushQueueGrant { time, optimistic: target });
        }
        if let Some(next) = clock.next_message().filter(|&next| next < target) {
            self.clocks[federate].horizon = Bound::after(next).max(clock.horizon);
            return self.release_through(federate, next, Order::Timestamp);
        }
        self.release_through(federate, target, Order::Timestamp);
        self.grant(statistics, now, federate, request, target);
        let grant = match request.kind {
            Some(_) => Callback::TimeAdvanceGrant { time: target },
            None => Callback::TimeRegulationEnabled { time: target },
        };
        self.release(federate, grant);
    }

    fn grant(
        &mut self,
        statistics: &mut Statistics,
        now: Duration,
        federate: FederateHandle,
        request: Request,
        time: Time,
    ) {
        statistics.of(federate).time_advancing += now.saturating_sub(self.of(federate).since);
        self.edit(federate, |clock| {
            (clock.time, clock.request, clock.since) = (time, None, now);
            clock.horizon = clock.horizon.max(Bound { time, open: request.is_strict() });
            if let Some(regulation) = &mut clock.regulation {
                regulation.floor = regulation.promise_at(time, request.is_strict());
            }
        });
        self.expire_retractions(federate);
    }

    /// The earliest timestamp that another federate could still send, also after being woken by
    /// this one.
    pub(crate) fn galt(&self, federate: FederateHandle, timeline: Outlook) -> Option<Time> {
        let others = self.promises().filter(|promise| promise.1 != federate);
        let exact = others.map(|(promise, other)| {
            let clock = self.of(other);
            let wakeable = clock
                .request
                .filter(|request| request.is_interruptible() && clock.is_constrained());
            match (wakeable, clock.regulation, self.safe_bound(other, timeline)) {
                (Some(request), Some(regulation), Some(wake)) => promise
                    .min(regulation.promise_at(wake.time.max(clock.time), request.is_strict())),
                _ => promise,
            }
        });
        exact.map(|promise| promise.time).chain(timeline.due).min()
    }

    pub(crate) fn lits(&self, federate: FederateHandle, timeline: Outlook) -> Option<Time> {
        self.galt(federate, timeline).into_iter().chain(self.of(federate).next_message()).min()
    }
}
