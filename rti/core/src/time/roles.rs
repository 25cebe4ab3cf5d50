//! Becoming regulating or constrained, and lookahead.

use std::time::Duration;

use super::clock::{Regulation, Request};
use super::{Bound, Clocks, Constraint, Outlook, bound};
use crate::prelude::*;

impl Clocks {
    pub(crate) fn enable_regulation(
        &mut self,
        now: Duration,
        caller: FederateHandle,
        lookahead: Time,
        timeline: Outlook,
    ) -> Result {
        let clock = self.of(caller);
        if clock.regulating().is_some() {
            return Err(refuse!(
                TimeRegulationAlreadyEnabled,
                "this federate already regulates time"
            ));
        }
        self.check_not_advancing(caller)?;
        let lookahead = self.valid_lookahead(lookahead)?;

        // Its first promise must keep what others have been assured of, even if that moves it on.
        // That includes itself: its message could wake a federate that then answers in its past.
        let assured = self.assured(timeline);
        let mut floor = Bound::promise(clock.time, lookahead, false);
        let mut time = clock.time;
        if let Some(assured) = assured.filter(|&assured| assured > floor) {
            time = time.max(assured.time);
            floor = assured.max(Bound::promise(time, lookahead, false));
        }
        self.edit(caller, |clock| {
            clock.regulation = Some(Regulation { lookahead, floor });
            (clock.request, clock.since) = (Some(Request { kind: None, time }), now);
        });
        self.release_held(caller);
        Ok(())
    }

    /// The most that anyone has been assured of: nothing may be sent below it any more.
    pub(super) fn assured(&self, timeline: Outlook) -> Option<Bound> {
        let constrained = self.clocks.iter().filter(|(_, clock)| clock.is_constrained());
        constrained.map(|(_, clock)| clock.horizon).chain(timeline.judged).max()
    }

    pub(crate) fn disable_regulation(&mut self, caller: FederateHandle) -> Result {
        self.regulation_of(caller)?;
        self.edit(caller, |clock| clock.regulation = None);
        self.expire_retractions(caller);
        Ok(())
    }

    pub(crate) fn enable_constraint(&mut self, now: Duration, caller: FederateHandle) -> Result {
        match self.of(caller).constraint {
            Constraint::On => {
                return Err(refuse!(
                    TimeConstrainedAlreadyEnabled,
                    "this federate is already time-constrained"
                ));
            }
            Constraint::Pending => return Err(constraint_pending()),
            Constraint::Off => self.check_not_advancing(caller)?,
        }
        self.edit(caller, |clock| (clock.constraint, clock.since) = (Constraint::Pending, now));
        Ok(())
    }

    pub(crate) fn disable_constraint(&mut self, caller: FederateHandle) -> Result {
        if !self.of(caller).is_constrained() {
            return Err(refuse!(
                TimeConstrainedIsNotEnabled,
                "this federate is not time-constrained"
            ));
        }
        self.edit(caller, |clock| clock.constraint = Constraint::Off);
        self.release_held(caller);
        self.release_through(caller, self.kind.last(), Order::Receive);
        Ok(())
    }

    pub(crate) fn deliver_asynchronously(&mut self, caller: FederateHandle, on: bool) -> Result {
        match (self.of(caller).asynchronous, on) {
            (true, true) => Err(refuse!(
                AsynchronousDeliveryAlreadyEnabled,
                "asynchronous delivery is already on"
            )),
            (false, false) => Err(refuse!(
                AsynchronousDeliveryAlreadyDisabled,
                "asynchronous delivery is already off"
            )),
            _ => {
                self.clocks[caller].asynchronous = on;
                self.release_held(caller);
                Ok(())
            }
        }
    }

    pub(crate) fn modify_lookahead(&mut self, caller: FederateHandle, lookahead: Time) -> Result {
        let floor = self.regulation_of(caller)?.floor;
        self.check_not_advancing(caller)?;
        let lookahead = self.valid_lookahead(lookahead)?;
        self.edit(caller, |clock| {
            let floor = floor.max(Bound::promise(clock.time, lookahead, false));
            clock.regulation = Some(Regulation { lookahead, floor });
        });
        self.expire_retractions(caller);
        Ok(())
    }

    /// The actual lookahead, which is above the one asked for while that is being lowered.
    pub(crate) fn lookahead(&self, federate: FederateHandle) -> Result<Time> {
        let Regulation { lookahead, floor } = self.regulation_of(federate)?;
        let time = self.of(federate).time;
        let reached = Bound::promise(time, lookahead, false).time >= floor.time;
        Ok(if reached { lookahead } else { bound::between(time, floor.time) })
    }

    pub(crate) fn regulation_of(&self, federate: FederateHandle) -> Result<Regulation> {
        self.of(federate).regulating().ok_or_else(|| {
            refuse!(TimeRegulationIsNotEnabled, "this federate does not regulate time; enable regulation, and wait for its confirmation")
        })
    }

    pub(super) fn check_not_advancing(&self, federate: FederateHandle) -> Result {
        match self.of(federate).request {
            None => Ok(()),
            Some(Request { kind: None, .. }) => Err(refuse!(
                RequestForTimeRegulationPending,
                "regulation is being enabled; wait for its confirmation"
            )),
            Some(Request { time, .. }) => Err(refuse!(
                InTimeAdvancingState,
                "this federate is already advancing to {time}; wait for the grant"
            )),
        }
    }

    fn valid_lookahead(&self, lookahead: Time) -> Result<Time> {
        self.valid(lookahead).ok_or_else(|| {
            refuse!(
                InvalidLookahead,
                "{lookahead} is no lookahead: it must be a value of {} from 0 up",
                self.kind.name()
            )
        })
    }
}

pub(super) fn constraint_pending() -> Exception {
    refuse!(
        RequestForTimeConstrainedPending,
        "the constraint is being enabled; wait for its confirmation"
    )
}
