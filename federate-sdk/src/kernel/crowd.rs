//! The agents of one type that live on this federate, with their private state.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use fedstep_core::{Migrant, ObjectHandle};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::curve::{Cost, Key};
use super::mail::Mail;
use super::mind::Mind;
use super::reads::Watch;
use super::sight::Sees;
use super::step::{Output, Step};
use super::table::WORTH_SORTING;
use super::view::View;
use super::{RunError, Table, World};
use crate::model::{Agent, Context, Latency, Space};

/// Each thread takes about this many portions of a crowd, so that slow agents even out.
const PORTIONS_PER_THREAD: usize = 16;

/// What all steps of one cycle have in common.
pub(crate) struct Cycle<'a, M> {
    pub(super) model: &'a M,
    pub(super) world: &'a World,
    pub(super) sight: Option<&'a dyn Sees>,
    pub(super) mail: &'a Mail,
    /// The next two are for a single step.
    pub(super) watch: Option<&'a Watch>,
    pub(super) first_ticket: u32,
    pub(super) seed: u64,
    pub(super) number: u64,
    /// Whether to measure how long each step takes.
    pub(super) timed: bool,
    pub(super) threads: Option<&'a ThreadPool>,
}

impl<'a, M> Cycle<'a, M> {
    pub(super) fn new(model: &'a M, world: &'a World, seed: u64, number: u64) -> Self {
        let mail = &world.mail;
        Self {
            model,
            world,
            mail,
            sight: None,
            watch: None,
            seed,
            number,
            first_ticket: 0,
            timed: false,
            threads: None,
        }
    }
}

/// Takes away the actions in an [`Output`] if enough have gathered.
pub(super) type Drain<'a> = dyn FnMut(&mut Output) -> Result<(), RunError> + 'a;

/// Gives the place of the seat to which an agent is to move, if any.
pub(super) type Destination<'a> = dyn Fn(ObjectHandle, Key) -> Option<usize> + 'a;

/// What the kernel needs of a [`CrowdOf`], whatever its type.
pub(crate) trait Crowd<M>: Send {
    fn class(&self) -> &'static str;

    fn latency(&self, model: &M) -> Latency;

    /// Takes out all agents, each by itself.
    fn release(&mut self) -> Vec<Box<dyn Mind<M>>>;

    fn ids(&self) -> Vec<ObjectHandle>;

    /// Takes in the agent that `agent`, an `Option` of this crowd's type, holds.
    fn adopt(&mut self, id: ObjectHandle, agent: &mut dyn Any);

    /// Lets go of the agents that were deleted, and has `view` cover what the rest may sense.
    fn prepare(&mut self, cycle: &Cycle<'_, M>, view: Option<&mut View>) -> Result<(), RunError>;

    fn step(
        &mut self,
        cycle: &Cycle<'_, M>,
        out: &mut Output,
        drain: &mut Drain<'_>,
    ) -> Result<(), RunError>;

    /// Puts neighbours next to each other, so that one finds in the cache what the last looked at.
    fn sort(&mut self, space: Space);

    /// Gives each agent's place on the curve, and what a step of it costs.
    fn survey(&mut self, space: Space, each: &mut dyn FnMut(ObjectHandle, Key, f32));

    /// Takes out the agents that have a destination. Their states follow `mark` and their cost.
    fn emigrate(
        &mut self,
        space: Space,
        mark: u32,
        destination: &Destination<'_>,
    ) -> Result<Vec<(usize, Migrant)>, String>;

    /// Takes in an agent, from its state.
    fn immigrate(&mut self, id: ObjectHandle, cost: Cost, state: &[u8]) -> Result<(), String>;

    /// The id and the state of each agent that is still in the world.
    fn save(&self, world: &World) -> Result<Vec<(ObjectHandle, Vec<u8>)>, String>;
}

pub(crate) struct CrowdOf<A> {
    residents: Vec<Resident<A>>,
}

pub(super) struct Resident<A> {
    pub(super) id: ObjectHandle,
    /// Where its proxy last was in its table.
    slot: u32,
    cost: Cost,
    /// Its key at the last survey, which the cuts were made for. It may have crossed one since.
    surveyed: Option<Key>,
    pub(super) agent: A,
}

impl<A> Default for CrowdOf<A> {
    fn default() -> Self {
        Self { residents: Vec::new() }
    }
}

impl<A: Agent> Resident<A> {
    pub(super) fn new(id: ObjectHandle, agent: A) -> Self {
        Self { id, slot: 0, cost: Cost::default(), surveyed: None, agent }
    }

    pub(super) fn save(&self) -> Result<Vec<u8>, String> {
        postcard::to_stdvec(&self.agent).map_err(|error| unfit::<A>(self.id, &error))
    }

    fn key(&self, space: Space) -> Key {
        Key::new(space, self.agent.position(), self.id)
    }

    #[inline]
    pub(super) fn step(
        &mut self,
        cycle: &Cycle<'_, A::Model>,
        table: &Table<A>,
        out: &mut Output,
    ) -> Result<(), RunError> {
        let Cycle { model, world, seed, number, timed, .. } = *cycle;
        let Self { id, slot, cost, agent, .. } = self;
        let Some(public) = world.find(table, *id, slot) else { return Ok(()) };
        let started = timed.then(Instant::now);
        // Actions, its own or another's, may have changed it since its last step.
        agent.copy_public(&public);
        supervise(A::NAME, *id, number, || {
            let position = agent.position();
            let sensed = agent.senses(model).area(position);
            let mut step = Step::new(world, out, seed, number, *id);
            (step.sight, step.mail, step.watch) = (cycle.sight, cycle.mail, cycle.watch);
            step.numbered = cycle.first_ticket;
            let mut ctx = Context { step, model, position, sensed };
            agent.step(&mut ctx);
            ctx.step.write_own(table, &public, agent);
            ctx.step.finish()
        })?;
        if let Some(started) = started {
            cost.add(started.elapsed());
        }
        Ok(())
    }
}

impl<A: Agent> Crowd<A::Model> for CrowdOf<A> {
    fn class(&self) -> &'static str {
        A::NAME
    }

    fn latency(&self, model: &A::Model) -> Latency {
        A::latency(model)
    }

    fn release(&mut self) -> Vec<Box<dyn Mind<A::Model>>> {
        self.residents.drain(..).map(|resident| Box::new(resident) as _).collect()
    }

    fn ids(&self) -> Vec<ObjectHandle> {
        self.residents.iter().map(|resident| resident.id).collect()
    }

    fn adopt(&mut self, id: ObjectHandle, agent: &mut dyn Any) {
        let resident = |agent| Resident::new(id, agent);
        self.residents.extend(agent.downcast_mut().and_then(Option::take).map(resident));
    }

    fn prepare(
        &mut self,
        cycle: &Cycle<'_, A::Model>,
        mut view: Option<&mut View>,
    ) -> Result<(), RunError> {
        let Some(table) = cycle.world.table::<A>() else { return Ok(()) };
        let mut place = 0;
        while let Some(Resident { id, slot, agent, .. }) = self.residents.get_mut(place) {
            let Some(public) = cycle.world.find(table, *id, slot) else {
                self.residents.swap_remove(place);
                continue;
            };
            if let Some(view) = &mut view {
                agent.copy_public(&public);
                supervise(A::NAME, *id, cycle.number, || {
                    view.cover(agent.senses(cycle.model), agent.position());
                    Ok(())
                })?;
            }
            place += 1;
        }
        Ok(())
    }

    fn step(
        &mut self,
        cycle: &Cycle<'_, A::Model>,
        out: &mut Output,
        drain: &mut Drain<'_>,
    ) -> Result<(), RunError> {
        let Some(table) = cycle.world.table::<A>() else { return Ok(()) };
        let Some(threads) = cycle.threads.filter(|_| self.residents.len() > 1) else {
            return self.residents.iter_mut().try_for_each(|resident| {
                resident.step(cycle, table, out)?;
                drain(out)
            });
        };
        let size =
            self.residents.len().div_ceil(threads.current_num_threads() * PORTIONS_PER_THREAD);
        let step_all = |portion: &mut [Resident<A>]| {
            let mut out = Output::default();
            portion.iter_mut().try_for_each(|one| one.step(cycle, table, &mut out)).map(|()| out)
        };
        let portions = self.residents.par_chunks_mut(size).with_max_len(1).map(step_all);
        threads.install(|| portions.collect::<Vec<_>>()).into_iter().try_for_each(|portion| {
            out.append(&mut portion?);
            drain(out)
        })
    }

    fn sort(&mut self, space: Space) {
        if self.residents.len() >= WORTH_SORTING {
            self.residents.sort_by_cached_key(|resident| resident.key(space));
        }
    }

    fn survey(&mut self, space: Space, each: &mut dyn FnMut(ObjectHandle, Key, f32)) {
        for resident in &mut self.residents {
            let key = resident.key(space);
            resident.surveyed = Some(key);
            each(resident.id, key, resident.cost.settle());
        }
    }

    fn emigrate(
        &mut self,
        space: Space,
        mark: u32,
        destination: &Destination<'_>,
    ) -> Result<Vec<(usize, Migrant)>, String> {
        let bound_for = |resident: &Resident<A>| {
            destination(resident.id, resident.surveyed.unwrap_or_else(|| resident.key(space)))
        };
        let leaving = self.residents.extract_if(.., |resident| bound_for(resident).is_some());
        leaving
            .map(|resident| {
                let state = postcard::to_stdvec(&(mark, &resident.cost, &resident.agent))
                    .map_err(|error| unfit::<A>(resident.id, &error))?;
                let migrant = Migrant { object: resident.id, state: state.into() };
                Ok((bound_for(&resident).unwrap_or_default(), migrant))
            })
            .collect()
    }

    fn save(&self, world: &World) -> Result<Vec<(ObjectHandle, Vec<u8>)>, String> {
        let save = |resident: &Resident<A>| Ok((resident.id, resident.save()?));
        self.residents.iter().filter(|resident| world.contains(resident.id)).map(save).collect()
    }

    fn immigrate(&mut self, id: ObjectHandle, cost: Cost, state: &[u8]) -> Result<(), String> {
        let (agent, rest) =
            postcard::take_from_bytes(state).map_err(|error| unfit::<A>(id, &error))?;
        if !rest.is_empty() {
            return Err(unfit::<A>(id, &"it reads back less than it wrote"));
        }
        self.residents.push(Resident { cost, ..Resident::new(id, agent) });
        Ok(())
    }
}

fn unfit<A: Agent>(id: ObjectHandle, problem: &dyn std::fmt::Display) -> String {
    format!(
        "the state of {} {id} does not survive serde ({problem}); derive `Serialize` and \
         `Deserialize` for all its parts, without `untagged`, `flatten` or `skip_serializing_if`",
        A::NAME
    )
}

/// Runs a model's code for one agent, and turns a panic or a broken rule into an error that names
/// the agent.
#[inline]
pub(super) fn supervise(
    class: &str,
    id: ObjectHandle,
    cycle: u64,
    code: impl FnOnce() -> Result<(), String>,
) -> Result<(), RunError> {
    let result = catch_unwind(AssertUnwindSafe(code)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(format!("it panicked: {}", text.unwrap_or("(no message)")))
    });
    result.map_err(|problem| RunError::Agent { agent: format!("{class} {id}"), cycle, problem })
}
