//! The agents that live on one federate, and their way to another or to a checkpoint.

use fedstep_core::{Migrant, ObjectHandle};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::output::Output;
use super::step::Cycle;
use super::{AgentClass, AnyAgent, NOWHERE, supervise};
use crate::checkpoint::SavedAgent;
use crate::proxies::{ClassIndex, CurveKey, Place, Sample, WORTH_SORTING, World};
use crate::vocabulary::{Point, RunError, Senses, Space};

/// Each thread takes about this many portions of the agents, so that slow ones even out.
const PORTIONS_PER_THREAD: usize = 16;
/// So many agents and their surroundings are read just before they step, so that their cache misses overlap.
const BATCH: usize = 16;

#[derive(Default)]
pub(crate) struct Population(pub(crate) Vec<AnyAgent>);

/// The classes of a model's agents. A stored agent names its own by its place here.
#[derive(Default)]
pub struct AgentClasses(pub Vec<Box<dyn AgentClass>>);

/// Takes away the actions in an [`Output`] if enough have gathered.
pub(crate) type Drain<'a> = dyn FnMut(&mut Output) -> Result<(), RunError> + 'a;

/// Gives the place of the seat to which an agent is to move, if any.
pub(crate) type Destination<'a> = dyn Fn(ObjectHandle, CurveKey) -> Option<usize> + 'a;

impl Population {
    /// Gives what each agent senses in its next step, and from where.
    pub(crate) fn look_ahead(
        &mut self,
        cycle: &Cycle<'_>,
        mut each: impl FnMut(Senses, Option<Point>),
    ) -> Result<(), RunError> {
        for agent in &mut self.0 {
            if agent.locate(cycle.world) {
                let Place { class, slot } = agent.place;
                agent.behaviour.refresh(&*cycle.world.tables()[class.get()], slot);
                let senses = || Ok(agent.behaviour.senses(cycle.model));
                each(
                    supervise((cycle.world, class), agent.id, cycle.number, senses)?,
                    agent.behaviour.position(),
                );
            }
        }
        Ok(())
    }

    /// Has all take a step, and lets go of those that were deleted.
    pub(crate) fn step(
        &mut self,
        cycle: &Cycle<'_>,
        threads: Option<&ThreadPool>,
        out: &mut Output,
        drain: &mut Drain<'_>,
    ) -> Result<(), RunError> {
        if let Some(threads) = threads.filter(|_| self.0.len() > 1) {
            let size = self.0.len().div_ceil(threads.current_num_threads() * PORTIONS_PER_THREAD);
            let step_all = |portion: &mut [AnyAgent]| {
                let mut out = Output::default();
                step_each(portion, cycle, &mut out, &mut |_| Ok(())).map(|()| out)
            };
            let portions = self.0.par_chunks_mut(size).with_max_len(1).map(step_all);
            for portion in threads.install(|| portions.collect::<Vec<_>>()) {
                out.append(&mut portion?);
                drain(out)?;
            }
        } else {
            step_each(&mut self.0, cycle, out, drain)?;
        }
        self.0.retain(|agent| agent.place.slot != NOWHERE);
        Ok(())
    }

    /// Puts neighbours next to each other, so that one finds in the cache what the last looked at.
    pub(crate) fn sort(&mut self, space: Space) {
        if self.0.len() >= WORTH_SORTING {
            self.0.sort_by_cached_key(|agent| (agent.class(), agent.key(space)));
        }
    }

    /// Gives the place on the curve of each agent that `is_wanted`, and what a step of it costs.
    pub(crate) fn survey(
        &mut self,
        space: Space,
        is_wanted: &dyn Fn(ObjectHandle) -> bool,
    ) -> Vec<Sample> {
        let sample = |agent: &mut AnyAgent| {
            let key = agent.key(space);
            agent.surveyed = Some(key);
            Some((key, agent.cost.settle())).filter(|_| is_wanted(agent.id))
        };
        self.0.iter_mut().filter_map(sample).collect()
    }

    /// Takes out the agents that have a destination. Each state follows its class and its cost.
    pub(crate) fn emigrate(
        &mut self,
        classes: &AgentClasses,
        world: &World,
        destination: &Destination<'_>,
    ) -> Result<Vec<(usize, Migrant)>, String> {
        let bound_for = |agent: &AnyAgent| {
            destination(agent.id, agent.surveyed.unwrap_or_else(|| agent.key(world.space)))
        };
        let pack = |agent: AnyAgent| {
            let (_, kind, state) = classes.save(&agent, world)?;
            let mut packed = postcard::to_stdvec(&(kind, &agent.cost)).unwrap_or_default();
            packed.extend_from_slice(&state);
            Ok((
                bound_for(&agent).unwrap_or_default(),
                Migrant { object: agent.id, state: packed.into() },
            ))
        };
        self.0.extract_if(.., |agent| bound_for(agent).is_some()).map(pack).collect()
    }

    pub(crate) fn immigrate(
        &mut self,
        classes: &AgentClasses,
        world: &World,
        migrant: &Migrant,
    ) -> Result<(), RunError> {
        let ((kind, cost), state) = postcard::take_from_bytes(&migrant.state).map_err(|_| {
            RunError::Unreadable(format!("the agent {}, which is of no known type", migrant.object))
        })?;
        let saved = (migrant.object.get(), kind, migrant.state.slice_ref(state));
        let agent = classes.restore(&saved, world).map_err(RunError::Migration)?;
        self.0.push(AnyAgent { cost, ..agent });
        Ok(())
    }
}

fn step_each(
    agents: &mut [AnyAgent],
    cycle: &Cycle<'_>,
    out: &mut Output,
    drain: &mut Drain<'_>,
) -> Result<(), RunError> {
    let is_large = agents.len() >= WORTH_SORTING;
    for batch in agents.chunks_mut(BATCH) {
        if is_large {
            let mut points = [Point::default(); BATCH];
            for (point, agent) in points.iter_mut().zip(&*batch) {
                *point = agent.behaviour.position().unwrap_or_default();
            }
            cycle.world.tables().iter().for_each(|table| table.prefetch(&points));
        }
        batch.iter_mut().try_for_each(|agent| agent.step(cycle, out))?;
        drain(out)?;
    }
    Ok(())
}

impl AgentClasses {
    pub(crate) fn kind_of(&self, class: ClassIndex) -> Option<u32> {
        self.0.iter().position(|one| one.class() == class).map(|place| place as u32)
    }

    pub(crate) fn save(&self, agent: &AnyAgent, world: &World) -> Result<SavedAgent, String> {
        let state = agent
            .behaviour
            .save()
            .map_err(|error| lossy(world.name_of(agent.class()), agent.id, &error))?;
        Ok((agent.id.get(), self.kind_of(agent.class()).unwrap_or_default(), state.into()))
    }

    pub(crate) fn restore(
        &self,
        (id, kind, state): &SavedAgent,
        world: &World,
    ) -> Result<AnyAgent, String> {
        let (id, class) = (
            ObjectHandle::new(*id),
            self.0.get(*kind as usize).ok_or("it has more types of agent")?,
        );
        let name = world.name_of(class.class());
        match class.restore(state).map_err(|error| lossy(name, id, &error))? {
            (behaviour, []) => Ok(AnyAgent::new(id, class.class(), behaviour)),
            _ => Err(lossy(name, id, "it reads back less than it wrote")),
        }
    }
}

fn lossy(class: &str, id: ObjectHandle, problem: &str) -> String {
    format!(
        "the state of {class} {id} does not survive serde ({problem}); derive `Serialize` and \
         `Deserialize` for all its parts, without `untagged`, `flatten` or `skip_serializing_if`"
    )
}
