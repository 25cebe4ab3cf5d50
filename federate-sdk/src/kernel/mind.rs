//! A single agent with its type erased, for the schedules that step agents one by one.

use fedstep_core::ObjectHandle;

use super::RunError;
use super::crowd::{Cycle, Resident, supervise};
use super::step::Output;
use crate::model::{Agent, Wakes};

pub(crate) trait Mind<M>: Send + Sync {
    fn id(&self) -> ObjectHandle;
    fn class(&self) -> &'static str;
    fn duplicate(&self) -> Box<dyn Mind<M>>;
    /// As a checkpoint holds it.
    fn state(&self) -> Result<Vec<u8>, String>;
    fn wakes(&self, model: &M, cycle: u64) -> Result<Wakes, RunError>;
    /// It does nothing if the agent is not in the world.
    fn step(&mut self, cycle: &Cycle<'_, M>, out: &mut Output) -> Result<(), RunError>;
}

/// An agent, and the place of its type among the model's.
pub(super) type Typed<M> = (u32, Box<dyn Mind<M>>);

impl<A: Agent> Mind<A::Model> for Resident<A> {
    fn id(&self) -> ObjectHandle {
        self.id
    }

    fn class(&self) -> &'static str {
        A::NAME
    }

    fn duplicate(&self) -> Box<dyn Mind<A::Model>> {
        Box::new(Self::new(self.id, self.agent.clone()))
    }

    fn state(&self) -> Result<Vec<u8>, String> {
        self.save()
    }

    fn wakes(&self, model: &A::Model, cycle: u64) -> Result<Wakes, RunError> {
        let mut wakes = Wakes::when_asked();
        let ask = || {
            wakes = self.agent.wakes(model);
            Ok(())
        };
        supervise(A::NAME, self.id, cycle, ask).map(|()| wakes)
    }

    fn step(&mut self, cycle: &Cycle<'_, A::Model>, out: &mut Output) -> Result<(), RunError> {
        cycle.world.table::<A>().map_or(Ok(()), |table| Resident::step(self, cycle, table, out))
    }
}
