//! How a model describes its world before there is one.

use std::any::TypeId;
use std::marker::PhantomData;
use std::time::Duration;

use fedstep_core::Part;
use fedstep_fom::{Interaction, Object};

use super::erased::{Agents, Messages, Objects, Typed, settings_of};
use super::{Agent, Model};
use crate::agents::Step;
use crate::plan::{Declarations, Group};
use crate::proxies::ClassIndex;
use crate::settings::Role;
use crate::vocabulary::{Id, Look, Random, Space};

/// The declarations of a model: see [`Model::declare`].
pub struct Blueprint<M> {
    declared: Declarations,
    model: PhantomData<fn(M) -> M>,
}

/// What building one of the initial agents can do.
pub struct Setup<'w, M> {
    step: Step<'w>,
    model: &'w M,
    group: &'w Group,
}

impl<M: Model> Blueprint<M> {
    pub(super) fn of(model: &M) -> Declarations {
        let mut blueprint = Self { declared: Declarations::default(), model: PhantomData };
        Model::declare(model, &mut blueprint);
        blueprint.declared
    }

    /// Gives the world its extent. A model needs one if any of its objects has a position.
    pub fn space(&mut self, space: Space) -> &mut Self {
        self.declared.space = Some(space);
        self
    }

    /// Says how much real time a cycle stands for, which turns measured think times into cycles.
    /// By default it is 1 ms.
    pub fn cycle_length(&mut self, length: Duration) -> &mut Self {
        self.declared.cycle_length = length.max(Duration::from_nanos(1));
        self
    }

    /// Declares a type of object that agents create or sense.
    pub fn objects<T: Object + Send + Sync>(&mut self) -> &mut Self {
        self.class::<T>();
        self
    }

    /// Declares a type of object or agent, and says how it appears on the map.
    pub fn look<T: Object + Send + Sync>(&mut self, look: Look) -> &mut Self {
        let class = self.class::<T>();
        self.declared.objects[class.get()].1 = Some(look);
        self
    }

    /// Declares a type of message.
    pub fn messages<T: Interaction + Send + Sync>(&mut self) -> &mut Self {
        let messages = &mut self.declared.messages;
        if messages.iter().all(|class| class.rust_type() != Some(TypeId::of::<T>())) {
            messages.push(Box::new(Messages::<T>(PhantomData)));
        }
        self
    }

    /// Declares a type of agent, of which the world starts with `count`, spread over the agent
    /// federates. Each federate calls `build` for its own share, with the agent's index.
    pub fn agents<A: Agent<Model = M>>(
        &mut self,
        count: u32,
        build: impl Fn(u32, &mut Setup<'_, M>) -> A + Send + Sync + 'static,
    ) -> &mut Self {
        self.group(Role::Agents, count, build)
    }

    /// Like [`agents`](Self::agents), for agents that live on the environment federates.
    pub fn environment<A: Agent<Model = M>>(
        &mut self,
        count: u32,
        build: impl Fn(u32, &mut Setup<'_, M>) -> A + Send + Sync + 'static,
    ) -> &mut Self {
        self.group(Role::Environment, count, build)
    }

    /// Declares a type of agent that only comes into the world by being spawned.
    pub fn spawned<A: Agent<Model = M>>(&mut self) -> &mut Self {
        self.agent_class::<A>();
        self
    }

    fn class<T: Object + Send + Sync>(&mut self) -> ClassIndex {
        let mut objects = self.declared.objects.iter();
        let known = objects.position(|one| one.0.rust_type() == Some(TypeId::of::<T>()));
        known.map_or_else(
            || self.declared.add_objects(Box::new(Objects::<T>(PhantomData))),
            |place| ClassIndex(place as u32),
        )
    }

    fn agent_class<A: Agent<Model = M>>(&mut self) -> ClassIndex {
        let (class, agents) = (self.class::<A>(), &mut self.declared.agents);
        if agents.kind_of(class).is_none() {
            agents.0.push(Box::new(Agents::<A>(class, PhantomData)));
        }
        class
    }

    fn group<A: Agent<Model = M>>(
        &mut self,
        role: Role,
        count: u32,
        build: impl Fn(u32, &mut Setup<'_, M>) -> A + Send + Sync + 'static,
    ) -> &mut Self {
        let class = self.agent_class::<A>();
        self.declared.add_group(
            role,
            count,
            class,
            Box::new(move |group, index, step| {
                let mut setup = Setup { model: settings_of(step.cycle.model), step, group };
                let (agent, mut step) = (build(index, &mut setup), setup.step);
                step.enter(class, step.actor, &agent);
                step.end_action(None);
                step.finish().map(|()| Box::new(Typed(agent)) as _)
            }),
        );
        self
    }
}

impl<'w, M> Setup<'w, M> {
    /// The model's settings.
    pub fn model(&self) -> &'w M {
        self.model
    }

    /// The id of the agent being built.
    pub fn id(&self) -> Id {
        Id::new(self.step.actor)
    }

    /// The id of the agent with another index in the same group. An index beyond the group stops
    /// the run.
    pub fn peer(&self, index: u32) -> Id {
        let count = self.group.count;
        if index >= count {
            self.step.fail(|| {
                format!(
                    "it asked for the peer {index}, but its group has the indices 0 to {}",
                    count - 1
                )
            });
        }
        Id::new(self.group.handle(index))
    }

    /// The random stream of the agent being built.
    pub fn random(&mut self) -> &mut Random {
        self.step.random()
    }

    /// Puts an object into the initial world.
    pub fn create<T: Object>(&mut self, object: T) -> Id<T> {
        Id::new(self.step.create(self.step.class_of::<T>(), &object))
    }

    /// Adds to a metric of the run.
    pub fn count(&mut self, metric: &str, amount: i64) {
        self.step.add(Part::Count { metric, amount });
    }
}
