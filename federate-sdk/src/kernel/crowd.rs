//! The agents of one type that live on this federate, with their private state.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fedstep_core::ObjectHandle;

use super::step::{Output, Step};
use super::{RunError, World};
use crate::model::{Agent, Context};

/// What all steps of one cycle have in common.
pub(crate) struct Cycle<'a, M> {
    pub(super) model: &'a M,
    pub(super) world: &'a World,
    pub(super) seed: u64,
    pub(super) number: u64,
}

/// Takes away the actions in an [`Output`] if enough have gathered.
pub(super) type Drain<'a> = dyn FnMut(&mut Output) -> Result<(), RunError> + 'a;

/// What the kernel needs of a [`CrowdOf`], whatever its type.
pub(crate) trait Crowd<M>: Send {
    fn class(&self) -> &'static str;

    /// Takes in the agent that `agent`, an `Option` of this crowd's type, holds.
    fn adopt(&mut self, id: ObjectHandle, agent: &mut dyn Any);

    /// Steps every agent, and lets go of those that were deleted.
    fn step(
        &mut self,
        cycle: &Cycle<'_, M>,
        out: &mut Output,
        drain: &mut Drain<'_>,
    ) -> Result<(), RunError>;
}

pub(crate) struct CrowdOf<A> {
    agents: Vec<(ObjectHandle, A)>,
}

impl<A> Default for CrowdOf<A> {
    fn default() -> Self {
        Self { agents: Vec::new() }
    }
}

impl<A: Agent> Crowd<A::Model> for CrowdOf<A> {
    fn class(&self) -> &'static str {
        A::NAME
    }

    fn adopt(&mut self, id: ObjectHandle, agent: &mut dyn Any) {
        self.agents.extend(agent.downcast_mut().and_then(Option::take).map(|agent| (id, agent)));
    }

    fn step(
        &mut self,
        cycle: &Cycle<'_, A::Model>,
        out: &mut Output,
        drain: &mut Drain<'_>,
    ) -> Result<(), RunError> {
        let Cycle { model, world, seed, number } = *cycle;
        let Some(table) = world.table::<A>() else { return Ok(()) };
        let mut place = 0;
        while let Some((id, agent)) = self.agents.get_mut(place) {
            let Some(public) = world.get(table, *id) else {
                self.agents.swap_remove(place);
                continue;
            };
            // Actions, its own or another's, may have changed it since its last step.
            agent.copy_public(&public);
            supervise(A::NAME, *id, number, || {
                let position = agent.position();
                let sensed = agent.senses(model).area(position);
                let step = Step::new(world, out, seed, number, *id);
                let mut ctx = Context { step, model, position, sensed };
                agent.step(&mut ctx);
                ctx.step.write_own(table, &public, agent);
                ctx.step.finish()
            })?;
            drain(out)?;
            place += 1;
        }
        Ok(())
    }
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
