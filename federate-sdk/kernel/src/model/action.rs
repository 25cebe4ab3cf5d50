//! Acting: what an agent wants to do, and what must not change under it.

use std::fmt::Display;
use std::marker::PhantomData;

use fedstep_core::{Denial, ObjectHandle, Part};
use fedstep_fom::{Interaction, Object};

use super::Agent;
use super::erased::Typed;
use crate::agents::Step;
use crate::proxies::{ClassIndex, Seen, public_part};
use crate::vocabulary::Id;

/// An action in the making. It is submitted when dropped, as at the end of
/// `ctx.act().delete(tile).count("taken", 1);`.
///
/// Each thing that it claims goes to one action per cycle. If any is taken, the action is denied
/// and none of its effects apply.
///
/// ```
/// # extern crate fedstep_kernel as fedstep;
/// # use fedstep::{Agent, Blueprint, Context, Model, Object, Simulation};
/// # use serde::{Deserialize, Serialize};
/// # #[derive(Default, Serialize, Deserialize)]
/// # struct Corridor {}
/// # impl Model for Corridor {
/// #     const NAME: &str = "corridor";
/// #     fn declare(&self, world: &mut Blueprint<Self>) {
/// #         world.agents(5, |_, _| Walker::default());
/// #     }
/// # }
/// #[derive(Clone, Default, Object, Serialize, Deserialize)]
/// struct Walker {
///     is_through: bool,
/// }
///
/// impl Agent for Walker {
///     type Model = Corridor;
///
///     fn step(&mut self, ctx: &mut Context<'_, Self>) {
///         let bumps = ctx.outcomes().filter(|outcome| !outcome.granted()).count();
///         ctx.count("bumps", bumps as i64);
///         if !self.is_through {
///             ctx.act().claim("door").update_self(|me| me.is_through = true);
///         }
///     }
/// }
///
/// // Five walkers get through the door one by one.
/// assert_eq!(Simulation::new(Corridor {}, 1)?.run(9)?.metric("bumps"), 4 + 3 + 2 + 1);
/// # Ok::<(), fedstep::RunError>(())
/// ```
pub struct Action<'c, 'w, A> {
    step: &'c mut Step<'w>,
    number: Option<u32>,
    agent: PhantomData<A>,
}

/// Tells apart the actions that an agent takes in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Ticket(u32);

/// What became of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The action's [ticket](Action::ticket).
    pub ticket: Ticket,
    /// Why it was denied, if it was.
    pub denial: Option<Denial>,
}

impl Outcome {
    pub(crate) fn new(outcome: &fedstep_core::Outcome) -> Self {
        Self { ticket: Ticket(outcome.number), denial: outcome.denial }
    }

    /// Whether its effects applied.
    pub fn granted(self) -> bool {
        self.denial.is_none()
    }
}

impl<'c, 'w, A: Agent> Action<'c, 'w, A> {
    pub(crate) fn numbered(step: &'c mut Step<'w>) -> Self {
        let number = Some(step.next_number());
        Self { step, number, agent: PhantomData }
    }

    pub(crate) fn plain(step: &'c mut Step<'w>) -> Self {
        Self { step, number: None, agent: PhantomData }
    }

    /// The ticket that this action's [`Outcome`] will carry in the next cycle.
    pub fn ticket(&self) -> Ticket {
        Ticket(self.number.unwrap_or_default())
    }

    /// Claims something that has no object, by a name that all rivals spell alike:
    /// `claim(format_args!("cell {x},{y}"))`.
    pub fn claim(&mut self, key: impl Display) -> &mut Self {
        self.step.claim_key(&key);
        self
    }

    /// Claims all exclusive attributes of an object, so that nobody else changes or deletes it.
    pub fn guard<T: Object>(&mut self, object: impl Into<Id<T>>) -> &mut Self {
        self.step.guard::<T>(self.step.class_of::<T>(), object.into().handle());
        self
    }

    /// Changes exclusive fields of an object, and [guards](Self::guard) the rest of it. `change`
    /// is given the object as it was sensed.
    pub fn update<T: Object>(
        &mut self,
        object: Seen<'_, T>,
        change: impl FnOnce(&mut T),
    ) -> &mut Self {
        self.guard(object).update_unguarded(object, change)
    }

    /// Like [`update`](Self::update), but claims only the fields that change, so that rivals may
    /// change the object's other fields in the same cycle.
    pub fn update_unguarded<T: Object>(
        &mut self,
        object: Seen<'_, T>,
        change: impl FnOnce(&mut T),
    ) -> &mut Self {
        let mut changed = public_part(&*object);
        change(&mut changed);
        self.step.update(self.step.class_of::<T>(), object.id().handle(), &*object, &changed);
        self
    }

    /// Changes public fields of the acting agent, if the action is granted. `change` is given them
    /// as they stood at the start of the cycle.
    pub fn update_self(&mut self, change: impl FnOnce(&mut A)) -> &mut Self {
        match self.step.own_proxy() {
            Some((me, _)) => self.update_unguarded(me, change),
            None => self,
        }
    }

    /// Creates an object, if the action is granted.
    pub fn create<T: Object>(&mut self, object: T) -> Id<T> {
        Id::new(self.step.create(self.step.class_of::<T>(), &object))
    }

    /// Creates an agent, if the action is granted.
    pub fn spawn<B: Agent<Model = A::Model>>(&mut self, agent: B) -> Id<B> {
        let class = self.step.cycle.world.object_class_of::<B>().unwrap_or(ClassIndex::NONE);
        Id::new(self.step.spawn(class, agent, |agent| Box::new(Typed(agent))))
    }

    /// Deletes an object, which claims all its exclusive attributes. An object without any can
    /// only be an agent that deletes itself.
    pub fn delete<T: Object>(&mut self, object: impl Into<Id<T>>) -> &mut Self {
        self.step.delete::<T>(self.step.class_of::<T>(), object.into().handle());
        self
    }

    /// Sends a message to one agent. The action is denied if that agent is gone.
    pub fn send<B>(&mut self, to: Id<B>, message: &impl Interaction) -> &mut Self {
        self.post(Some(to.handle()), message)
    }

    /// Sends a message to all other agents.
    pub fn broadcast(&mut self, message: &impl Interaction) -> &mut Self {
        self.post(None, message)
    }

    /// Adds to a metric of the run, if the action is granted.
    pub fn count(&mut self, metric: &str, amount: i64) -> &mut Self {
        self.step.add(Part::Count { metric, amount });
        self
    }

    fn post<M: Interaction>(&mut self, to: Option<ObjectHandle>, message: &M) -> &mut Self {
        self.step.send(self.step.message_class_of::<M>(), to, message);
        self
    }
}

impl<A> Drop for Action<'_, '_, A> {
    fn drop(&mut self) {
        self.step.end_action(self.number);
    }
}
