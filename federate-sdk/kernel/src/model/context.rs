//! All that an agent can reach during its step.

use fedstep_fom::{Interaction, Object};

use super::Agent;
use super::action::{Action, Outcome};
use crate::agents::Step;
use crate::proxies::Message;
use crate::vocabulary::{Id, Random, Space};

/// An agent's window on the world, and its only way to affect it.
///
/// What it senses is the world at the start of the cycle. What it does shows in the next one or,
/// under the event schedule, after its [`Latency`](crate::Latency).
pub struct Context<'w, A: Agent> {
    pub(crate) step: Step<'w>,
    pub(crate) model: &'w A::Model,
}

impl<'w, A: Agent> Context<'w, A> {
    /// The agent's own id.
    pub fn id(&self) -> Id<A> {
        Id::new(self.step.actor)
    }

    /// The model's settings.
    pub fn model(&self) -> &'w A::Model {
        self.model
    }

    /// The world's extent.
    pub fn space(&self) -> Space {
        self.step.cycle.world.space
    }

    /// The number of this cycle, from 1.
    pub fn cycle(&self) -> u64 {
        self.step.cycle.number
    }

    /// The agent's random stream.
    pub fn random(&mut self) -> &mut Random {
        self.step.random()
    }

    /// The messages of a type that have come since its last step: those sent to this agent, then those that
    /// others sent to everyone.
    pub fn messages<M: Interaction>(&self) -> impl Iterator<Item = &'w Message<M>> + use<'w, M, A> {
        self.step.messages(self.step.message_class_of::<M>())
    }

    /// What has become of the agent's actions since its last step, in the order in which it took them.
    /// If it also wrote to an exclusive field of its own, that outcome comes last.
    pub fn outcomes(&self) -> impl ExactSizeIterator<Item = Outcome> + use<'w, A> {
        self.step.outcomes().iter().map(Outcome::new)
    }

    /// Begins an action: claims and effects that are granted or denied together.
    pub fn act(&mut self) -> Action<'_, 'w, A> {
        Action::numbered(&mut self.step)
    }

    /// Creates an object. Use an [action](Self::act) if that can conflict with anything.
    pub fn create<T: Object>(&mut self, object: T) -> Id<T> {
        self.plainly().create(object)
    }

    /// Creates an agent, which takes its first step in the next cycle.
    pub fn spawn<B: Agent<Model = A::Model>>(&mut self, agent: B) -> Id<B> {
        self.plainly().spawn(agent)
    }

    /// Sends a message to one agent, however far away. If that agent is gone, nobody gets it; send
    /// it in an [action](Self::act) to find out.
    pub fn send<B>(&mut self, to: Id<B>, message: &impl Interaction) {
        self.plainly().send(to, message);
    }

    /// Sends a message to all other agents.
    pub fn broadcast(&mut self, message: &impl Interaction) {
        self.plainly().broadcast(message);
    }

    /// Adds to a metric of the run. Metrics are whole numbers, so their sums are exact in any order.
    pub fn count(&mut self, metric: &str, amount: i64) {
        self.plainly().count(metric, amount);
    }

    fn plainly(&mut self) -> Action<'_, 'w, A> {
        Action::plain(&mut self.step)
    }
}
