//! A model as the kernel knows it, and what that declares.

use std::any::Any;
use std::time::Duration;

use fedstep_core::{ObjectHandle, Tally};
use fedstep_fom::Module;
use serde_json::Value;

use crate::agents::{AgentClasses, Behaviour, Step};
use crate::proxies::{ClassIndex, MessageClass, ObjectClass};
use crate::settings::{About, Role};
use crate::vocabulary::{InvalidSetting, Look, Space};

/// A model with its settings. [`Model`](crate::Model) says what the methods mean.
pub trait AnyModel: Any + Send + Sync {
    fn about(&self) -> About;
    /// The table `model` of a federation file.
    fn settings(&self) -> Value;
    fn fom(&self) -> Vec<Module>;
    fn validate(&self) -> Result<(), InvalidSetting>;
    fn declare(&self) -> Declarations;
    fn figures(&self, totals: &Tally, cycles: u64) -> Vec<(String, f64)>;
}

pub struct Declarations {
    pub space: Option<Space>,
    pub cycle_length: Duration,
    pub objects: Vec<(Box<dyn ObjectClass>, Option<Look>)>,
    pub messages: Vec<Box<dyn MessageClass>>,
    pub agents: AgentClasses,
    pub(crate) groups: Vec<Group>,
}

/// Agents of one class with which the world starts.
pub struct Group {
    pub(crate) role: Role,
    pub(crate) count: u32,
    pub(crate) class: ClassIndex,
    pub(crate) build: Box<Build>,
    first: u64,
}

/// Makes the agent with an index in its group, enters it into the world, and finishes the step.
pub type Build =
    dyn for<'w> Fn(&'w Group, u32, Step<'w>) -> Result<Box<dyn Behaviour>, String> + Send + Sync;

impl Default for Declarations {
    fn default() -> Self {
        let (objects, messages, agents, groups) = Default::default();
        Self {
            space: None,
            cycle_length: Duration::from_millis(1),
            objects,
            messages,
            agents,
            groups,
        }
    }
}

impl Declarations {
    pub fn add_objects(&mut self, class: Box<dyn ObjectClass>) -> ClassIndex {
        self.objects.push((class, None));
        ClassIndex(self.objects.len() as u32 - 1)
    }

    pub fn add_group(&mut self, role: Role, count: u32, class: ClassIndex, build: Box<Build>) {
        let first = ObjectHandle::FIRST_CHOSEN.get() * (self.groups.len() as u64 + 1);
        self.groups.push(Group { role, count, class, build, first });
    }

    pub fn initial_agents(&self) -> usize {
        self.groups.iter().map(|group| group.count as usize).sum()
    }

    /// Each class of objects, and whether they are agents.
    pub(crate) fn object_classes(&self) -> impl Iterator<Item = (&dyn ObjectClass, bool)> {
        let is_agent = |place| self.agents.kind_of(ClassIndex(place)).is_some();
        (0..).zip(&self.objects).map(move |(place, one)| (&*one.0, is_agent(place)))
    }

    /// The role of an agent's group, or that of agents if it was spawned.
    pub(crate) fn role_of(&self, agent: ObjectHandle) -> Role {
        let holds = |group: &&Group| (group.handle(0)..group.handle(group.count)).contains(&agent);
        self.groups.iter().find(holds).map_or(Role::Agents, |group| group.role)
    }
}

impl Group {
    pub fn handle(&self, index: u32) -> ObjectHandle {
        ObjectHandle::new(self.first + u64::from(index))
    }
}
