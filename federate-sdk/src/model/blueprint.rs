//! How a model describes its world before there is one.

use std::any::TypeId;
use std::time::Duration;

use fedstep_core::{ObjectHandle, Part};
use fedstep_fom::{Interaction, Object};

use super::{Agent, Id, Look, Model, Random, Space};
use crate::kernel::{Crowd, CrowdOf, MessageKind, ObjectKind, Step};

/// The declarations of a model: see [`Model::declare`].
pub struct Blueprint<M> {
    pub(crate) space: Option<Space>,
    pub(crate) cycle_length: Duration,
    pub(crate) objects: Vec<ObjectKind>,
    pub(crate) messages: Vec<MessageKind>,
    pub(crate) crowds: Vec<(TypeId, NewCrowd<M>)>,
    pub(crate) groups: Vec<Group<M>>,
}

type NewCrowd<M> = fn() -> Box<dyn Crowd<M>>;
type Build<M> = dyn Fn(u32, &mut Setup<'_, M>, &mut dyn Crowd<M>) + Send + Sync;

/// Which kind of federate a group starts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Agents,
    Environment,
}

/// Agents of one type with which the world starts.
pub(crate) struct Group<M> {
    pub(crate) role: Role,
    pub(crate) count: u32,
    /// Its place in [`Blueprint::crowds`].
    pub(crate) crowd: usize,
    pub(crate) build: Box<Build<M>>,
    first: u64,
}

/// What building one of the initial agents can do.
pub struct Setup<'w, M> {
    pub(crate) step: Step<'w>,
    pub(crate) model: &'w M,
    pub(crate) group: &'w Group<M>,
}

impl<M> Group<M> {
    pub(crate) fn handle(&self, index: u32) -> ObjectHandle {
        ObjectHandle::new(self.first + u64::from(index))
    }
}

impl<M> Blueprint<M> {
    /// The role of an agent's group, or that of agents if it was spawned.
    pub(crate) fn role_of(&self, agent: ObjectHandle) -> Role {
        let holds =
            |group: &&Group<M>| (group.handle(0)..group.handle(group.count)).contains(&agent);
        self.groups.iter().find(holds).map_or(Role::Agents, |group| group.role)
    }

    pub(crate) fn initial_agents(&self) -> usize {
        self.groups.iter().map(|group| group.count as usize).sum()
    }
}

impl<M: Model> Blueprint<M> {
    pub(crate) fn of(model: &M) -> Self {
        let mut blueprint = Self {
            space: None,
            cycle_length: Duration::from_millis(1),
            objects: vec![],
            messages: vec![],
            crowds: vec![],
            groups: vec![],
        };
        model.declare(&mut blueprint);
        blueprint
    }

    /// Gives the world its extent. A model needs one if any of its objects has a position.
    pub fn space(&mut self, space: Space) -> &mut Self {
        self.space = Some(space);
        self
    }

    /// Says how much real time a cycle stands for, which turns measured think times into cycles.
    /// By default it is 1 ms.
    pub fn cycle_length(&mut self, length: Duration) -> &mut Self {
        self.cycle_length = length.max(Duration::from_nanos(1));
        self
    }

    /// Declares a type of object that agents create or sense.
    pub fn objects<T: Object + Send + Sync>(&mut self) -> &mut Self {
        if self.objects.iter().all(|kind| kind.rust_type != TypeId::of::<T>()) {
            self.objects.push(ObjectKind::of::<T>());
        }
        self
    }

    /// Declares a type of object or agent, and says how it appears on the map.
    pub fn look<T: Object + Send + Sync>(&mut self, look: Look) -> &mut Self {
        let kinds = self.objects::<T>().objects.iter_mut();
        kinds
            .filter(|kind| kind.rust_type == TypeId::of::<T>())
            .for_each(|kind| kind.look = Some(look.clone()));
        self
    }

    /// Declares a type of message.
    pub fn messages<T: Interaction + Send + Sync>(&mut self) -> &mut Self {
        if self.messages.iter().all(|kind| kind.rust_type != TypeId::of::<T>()) {
            self.messages.push(MessageKind::of::<T>());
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
        self.crowd::<A>();
        self
    }

    fn crowd<A: Agent<Model = M>>(&mut self) -> usize {
        self.objects::<A>();
        let known = self.crowds.iter().position(|crowd| crowd.0 == TypeId::of::<A>());
        known.unwrap_or_else(|| {
            self.crowds.push((TypeId::of::<A>(), || Box::new(CrowdOf::<A>::default())));
            self.crowds.len() - 1
        })
    }

    fn group<A: Agent<Model = M>>(
        &mut self,
        role: Role,
        count: u32,
        build: impl Fn(u32, &mut Setup<'_, M>) -> A + Send + Sync + 'static,
    ) -> &mut Self {
        let build = Box::new(move |index, setup: &mut Setup<'_, M>, crowd: &mut dyn Crowd<M>| {
            let agent = build(index, setup);
            setup.step.enter(setup.step.actor, &agent);
            setup.step.end_action(None);
            crowd.adopt(setup.step.actor, &mut Some(agent));
        });
        let first = ObjectHandle::FIRST_CHOSEN.get() * (self.groups.len() as u64 + 1);
        let crowd = self.crowd::<A>();
        self.groups.push(Group { role, count, crowd, build, first });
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
        Id::new(self.step.create(&object))
    }

    /// Adds to a metric of the run.
    pub fn count(&mut self, metric: &str, amount: i64) {
        self.step.add(Part::Count { metric, amount });
    }
}
