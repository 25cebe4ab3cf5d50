//! Agents as the kernel drives them, whatever their types, and what a step of one can do.

mod cost;
mod output;
mod population;
mod programs;
mod queries;
mod reads;
mod step;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use fedstep_core::ObjectHandle;

use self::cost::Cost;
pub use self::output::Output;
pub(crate) use self::output::Writes;
pub use self::population::AgentClasses;
pub(crate) use self::population::Population;
pub(crate) use self::programs::Programs;
pub(crate) use self::reads::{Query, Watch, fingerprint};
pub(crate) use self::step::Subscriber;
pub use self::step::{Cycle, Step};
use crate::proxies::{AnyTable, ClassIndex, CurveKey, Place, World};
use crate::vocabulary::{Latency, Point, RunError, Senses, Space, Wakes};

/// The struct that holds a model's settings. Only the model's own code knows its type.
pub type ModelState = dyn Any + Send + Sync;

/// What agents of one class have in common.
pub trait AgentClass: Send + Sync {
    fn class(&self) -> ClassIndex;

    fn latency(&self, model: &ModelState) -> Latency;

    /// Reads what [`Behaviour::save`] has written, and gives the rest.
    fn restore<'a>(&self, state: &'a [u8]) -> Result<(Box<dyn Behaviour>, &'a [u8]), String>;
}

/// The code and the private state of one agent.
pub trait Behaviour: Send + Sync {
    /// Takes over the public fields of its proxy. Actions, its own or another's, may have changed them.
    fn refresh(&mut self, proxies: &dyn AnyTable, slot: u32);

    fn position(&self) -> Option<Point>;

    fn senses(&self, model: &ModelState) -> Senses;

    fn wakes(&self, model: &ModelState) -> Wakes;

    /// Takes a [`Step`], from its beginning to its [`finish`](Step::finish).
    fn step(
        &mut self,
        cycle: &Cycle<'_>,
        id: ObjectHandle,
        place: Place,
        out: &mut Output,
    ) -> Result<(), String>;

    fn save(&self) -> Result<Vec<u8>, String>;

    fn duplicate(&self) -> Box<dyn Behaviour>;
}

/// An agent that lives on this federate.
pub(crate) struct AnyAgent {
    pub(crate) id: ObjectHandle,
    /// Where its proxy last was.
    place: Place,
    cost: Cost,
    /// Its key at the last survey, which the cuts were made for. It may have crossed one since.
    surveyed: Option<CurveKey>,
    behaviour: Box<dyn Behaviour>,
}

/// The slot of an agent that was not in the world when it was last sought.
const NOWHERE: u32 = u32::MAX;

impl AnyAgent {
    pub(crate) fn new(id: ObjectHandle, class: ClassIndex, behaviour: Box<dyn Behaviour>) -> Self {
        Self {
            id,
            place: Place { class, slot: 0 },
            cost: Cost::default(),
            surveyed: None,
            behaviour,
        }
    }

    pub(crate) fn class(&self) -> ClassIndex {
        self.place.class
    }

    pub(crate) fn duplicate(&self) -> Self {
        Self::new(self.id, self.class(), self.behaviour.duplicate())
    }

    /// About how much memory it takes.
    pub(crate) fn len_bytes(&self) -> usize {
        size_of_val(&*self.behaviour) + self.behaviour.save().map_or(0, |state| state.len())
    }

    pub(crate) fn wakes(&self, cycle: &Cycle<'_>) -> Result<Wakes, RunError> {
        supervise((cycle.world, self.class()), self.id, cycle.number, || {
            Ok(self.behaviour.wakes(cycle.model))
        })
    }

    /// It does nothing if the agent is not in the world.
    #[inline]
    pub(crate) fn step(&mut self, cycle: &Cycle<'_>, out: &mut Output) -> Result<(), RunError> {
        if !self.locate(cycle.world) {
            return Ok(());
        }
        let started = cycle.timed.then(Instant::now);
        let (id, place) = (self.id, self.place);
        supervise((cycle.world, place.class), id, cycle.number, || {
            self.behaviour.step(cycle, id, place, out)
        })?;
        started.into_iter().for_each(|started| self.cost.add(started.elapsed()));
        Ok(())
    }

    /// False if it is not in the world.
    #[inline]
    fn locate(&mut self, world: &World) -> bool {
        if !world.is_at(self.id, self.place) {
            let found = world.place_of(self.id).filter(|place| place.class == self.class());
            self.place.slot = found.map_or(NOWHERE, |place| place.slot);
        }
        self.place.slot != NOWHERE
    }

    fn key(&self, space: Space) -> CurveKey {
        CurveKey::new(space, self.behaviour.position(), self.id)
    }
}

/// Runs a model's code for one agent, and turns a panic or a broken rule into an error that names
/// the agent.
#[inline]
pub(crate) fn supervise<T>(
    (world, class): (&World, ClassIndex),
    id: ObjectHandle,
    cycle: u64,
    code: impl FnOnce() -> Result<T, String>,
) -> Result<T, RunError> {
    let result = catch_unwind(AssertUnwindSafe(code)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(format!("it panicked: {}", text.unwrap_or("(no message)")))
    });
    result.map_err(|problem| RunError::Agent {
        agent: format!("{} {id}", world.name_of(class)),
        cycle,
        problem,
    })
}
