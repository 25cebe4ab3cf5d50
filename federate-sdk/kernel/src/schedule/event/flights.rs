//! Effects on their way: a step's actions between its thinking and their time.
//!
//! A checkpoint must find the RTI with nothing pending. So effects past the next one are held
//! back here, where the checkpoint can take them along.

use std::collections::BTreeMap;

use fedstep_core::{Actions, ObjectHandle, Time};

use crate::agents::AnyAgent;
use crate::checkpoint::{Timeline, unfit};
use crate::federate::Federate;
use crate::link::Link;
use crate::vocabulary::RunError;

pub(super) struct Flight {
    pub(super) actions: Actions,
    pub(super) newborn: Vec<AnyAgent>,
}

/// By their time and their agent.
#[derive(Default)]
pub(super) struct Flights(BTreeMap<(u64, ObjectHandle), Flight>);

impl Flights {
    pub(super) fn add(&mut self, time: u64, agent: ObjectHandle, flight: Flight) {
        if flight.actions.len_bytes() > 0 {
            self.0.insert((time, agent), flight);
        }
    }

    /// Submits those up to the time `last`. Gives the agents that they spawn, each with its birth.
    pub(super) fn launch(
        &mut self,
        last: u64,
        link: &mut Link,
    ) -> Result<Vec<(AnyAgent, u64)>, RunError> {
        let (mut newborn, mut batch) = (Vec::new(), Vec::new());
        while let Some(entry) = self.0.first_entry().filter(|entry| entry.key().0 <= last) {
            let ((time, _), flight) = entry.remove_entry();
            newborn.extend(flight.newborn.into_iter().map(|agent| (agent, time)));
            batch.push(flight.actions);
            if self.0.first_key_value().is_none_or(|next| next.0.0 != time) {
                link.submit(Time::Integer(time as i64), batch.drain(..))?;
            }
        }
        Ok(newborn)
    }

    pub(super) fn save(
        &self,
        federate: &Federate,
        timelines: &mut BTreeMap<u64, Timeline>,
    ) -> Result<(), String> {
        for (&(time, agent), Flight { actions, newborn }) in &self.0 {
            let saved = newborn.iter().map(|agent| federate.save(agent));
            let flight =
                (time, actions.clone().into_packed(), saved.collect::<Result<_, String>>()?);
            let agent = agent.get();
            timelines
                .entry(agent)
                .or_insert_with(|| Timeline { agent, ..Timeline::default() })
                .flights
                .push(flight);
        }
        Ok(())
    }

    pub(super) fn restore(
        &mut self,
        timeline: &mut Timeline,
        federate: &Federate,
    ) -> Result<(), RunError> {
        for (time, packed, newborn) in timeline.flights.drain(..) {
            let actions =
                Actions::from_packed(packed).ok_or_else(|| unfit("its actions are malformed"))?;
            let restore = |saved| federate.plan.declared.agents.restore(saved, &federate.world);
            let newborn = newborn.iter().map(restore).collect::<Result<_, _>>().map_err(unfit)?;
            self.add(time, ObjectHandle::new(timeline.agent), Flight { actions, newborn });
        }
        Ok(())
    }
}
