//! Effects on their way: a step's actions between its thinking and their time.
//!
//! A checkpoint must find the RTI with nothing pending. So effects past the next one are held
//! back here, where the checkpoint can take them along.

use std::collections::BTreeMap;

use fedstep_core::{Actions, ObjectHandle, Time};

use crate::kernel::checkpoint::{SavedAgent, Timeline};
use crate::kernel::curve::Cost;
use crate::kernel::federate::preserve::unfit;
use crate::kernel::link::Link;
use crate::kernel::mind::Typed;
use crate::kernel::{Federate, RunError};
use crate::model::Model;

pub(super) struct Flight<M> {
    pub(super) actions: Actions,
    pub(super) newborn: Vec<Typed<M>>,
}

/// By their time and their agent.
pub(super) struct Flights<M>(BTreeMap<(u64, ObjectHandle), Flight<M>>);

impl<M: Model> Flights<M> {
    pub(super) fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub(super) fn add(&mut self, time: u64, agent: ObjectHandle, flight: Flight<M>) {
        if flight.actions.len_bytes() > 0 {
            self.0.insert((time, agent), flight);
        }
    }

    /// Submits those up to the time `last`. Gives the agents that they spawn, each with its birth.
    pub(super) fn launch(
        &mut self,
        last: u64,
        link: &mut Link,
    ) -> Result<Vec<(Typed<M>, u64)>, RunError> {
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

    pub(super) fn save(&self, timelines: &mut BTreeMap<u64, Timeline>) -> Result<(), String> {
        for (&(time, agent), Flight { actions, newborn }) in &self.0 {
            let saved = newborn
                .iter()
                .map(|(kind, mind)| Ok((mind.id().get(), *kind, mind.state()?.into())));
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
        federate: &mut Federate<M>,
    ) -> Result<(), RunError> {
        for (time, packed, newborn) in timeline.flights.drain(..) {
            let actions =
                Actions::from_packed(packed).ok_or_else(|| unfit("its actions are malformed"))?;
            newborn.into_iter().try_for_each(|(id, kind, state): SavedAgent| {
                let crowd = federate
                    .crowds
                    .get_mut(kind as usize)
                    .ok_or_else(|| unfit("it has more types of agent"))?;
                crowd.immigrate(ObjectHandle::new(id), Cost::default(), &state).map_err(unfit)
            })?;
            self.add(
                time,
                ObjectHandle::new(timeline.agent),
                Flight { actions, newborn: federate.release_agents() },
            );
        }
        Ok(())
    }
}
