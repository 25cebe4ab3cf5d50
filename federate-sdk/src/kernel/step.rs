//! One agent's step, seen from the kernel: turns what it asks for into packed actions.
//!
//! Every rule here is checked against the model alone, never against who owns what, so that a
//! model which breaks one fails the same way on any number of federates.

use std::any::{Any, TypeId, type_name};
use std::cell::OnceCell;
use std::fmt::{Display, Write};
use std::time::Duration;

use fedstep_core::{ActionsBuilder, ObjectHandle, Outcome, Part, ValuesBuilder};
use fedstep_fom::{AttributeHandle, Interaction, Object, ParameterHandle};

use super::inbox::Inbox;
use super::mail::Mail;
use super::reads::{Read, Watch};
use super::sight::Sees;
use super::{Table, World};
use crate::model::{Agent, Random, mix};

/// What steps have produced since it was last sent, and their scratch space.
#[derive(Default)]
pub(crate) struct Output {
    pub(super) actions: ActionsBuilder,
    /// The plain writes among them, which the RTI does not send back.
    pub(super) own: ActionsBuilder,
    /// Spawned agents, each an `Option<A>`, that wait here for their creation to be granted.
    pub(super) newborn: Vec<(ObjectHandle, TypeId, Box<dyn Any + Send>)>,
    /// Of the last step alone.
    pub(super) requests: Requests,
    /// The actions of the step in progress.
    open: ActionsBuilder,
    attributes: ValuesBuilder<AttributeHandle>,
    parameters: ValuesBuilder<ParameterHandle>,
    key: String,
}

/// What a step tells the event schedule.
#[derive(Default)]
pub(crate) struct Requests {
    pub(crate) wakes: Vec<u64>,
    /// In cycles.
    pub(crate) thinking: u64,
    pub(crate) outside_cpu: Duration,
    /// The number that its next action would have had.
    pub(super) next_ticket: u32,
}

impl Output {
    /// Moves what `other` has produced behind what is here.
    pub(super) fn append(&mut self, other: &mut Self) {
        self.actions.append(&mut other.actions);
        self.own.append(&mut other.own);
        self.newborn.append(&mut other.newborn);
    }
}

/// Which fields of an object an agent may write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    Own,
    Exclusive,
}

pub(crate) struct Step<'w> {
    pub(crate) world: &'w World,
    /// `None` while the world is being built.
    pub(super) sight: Option<&'w dyn Sees>,
    pub(super) mail: &'w Mail,
    /// `None` unless the step may be undone.
    pub(crate) watch: Option<&'w Watch>,
    pub(crate) actor: ObjectHandle,
    pub(crate) cycle: u64,
    seed: u64,
    out: &'w mut Output,
    random: Option<Random>,
    pub(super) numbered: u32,
    created: u64,
    failure: OnceCell<String>,
}

impl<'w> Step<'w> {
    #[inline]
    pub(super) fn new(
        world: &'w World,
        out: &'w mut Output,
        seed: u64,
        cycle: u64,
        actor: ObjectHandle,
    ) -> Self {
        let failure = OnceCell::new();
        out.requests.wakes.clear();
        (out.requests.thinking, out.requests.outside_cpu) = Default::default();
        Self {
            world,
            sight: None,
            mail: &world.mail,
            watch: None,
            actor,
            cycle,
            seed,
            out,
            random: None,
            numbered: 0,
            created: 0,
            failure,
        }
    }

    /// Passes on the step's actions, or the first rule that it broke.
    #[inline]
    pub(super) fn finish(self) -> Result<(), String> {
        self.out.actions.append(&mut self.out.open);
        self.out.requests.next_ticket = self.numbered;
        self.failure.into_inner().map_or(Ok(()), Err)
    }

    /// Publishes what an agent wrote straight to its own fields. That goes ahead of its actions,
    /// so that their effects prevail.
    #[inline]
    pub(super) fn write_own<A: Object>(&mut self, table: &Table<A>, before: &A, after: &A) {
        let fields = changed(before, after);
        if fields.clone().next().is_none() {
            return;
        }
        self.check_position(after);
        let binding = &table.binding;
        let contested = fields.clone().any(|field| binding.members[field].1.exclusive);
        let number = contested.then(|| self.next_number());
        let encoded = binding.encode(after, fields, &mut self.out.attributes);
        let update = Part::Update { object: self.actor, values: self.out.attributes.view() };
        self.out.actions.add(update).end(self.actor.into(), number);
        if !contested {
            self.out.own.add(update).end(self.actor.into(), None);
        }
        self.note(encoded);
    }

    /// Records that the agent broke a rule. The run ends when its step returns.
    #[cold]
    pub(crate) fn fail(&self, problem: impl FnOnce() -> String) {
        self.failure.get_or_init(problem);
    }

    #[inline]
    pub(crate) fn table<T: Object>(&self) -> Option<&'w Table<T>> {
        self.world.table().or_else(|| self.undeclared::<T, _>("objects"))
    }

    /// The table with all objects of a type that agents here can sense, and the world that has it.
    #[inline]
    pub(crate) fn sensed<T: Object>(&self) -> Option<(&'w World, &'w Table<T>)> {
        let Some((place, sight)) = self.world.place_of_agents::<T>().zip(self.sight) else {
            return Some((self.world, self.table()?));
        };
        let world = sight.world_for(self.world, place)?;
        Some((world, world.table()?))
    }

    pub(crate) fn inbox<M: Interaction>(&self) -> Option<&'w Inbox<M>> {
        self.mail.inbox().or_else(|| self.undeclared::<M, _>("messages"))
    }

    pub(crate) fn outcomes(&self) -> &'w [Outcome] {
        self.read(|| Read::Outcomes);
        self.mail.outcomes_of(self.actor)
    }

    #[inline]
    pub(crate) fn read(&self, read: impl FnOnce() -> Read) {
        if let Some(watch) = self.watch {
            watch.note(read());
        }
    }

    pub(crate) fn requests(&mut self) -> &mut Requests {
        &mut self.out.requests
    }

    pub(crate) fn random(&mut self) -> &mut Random {
        let (seed, words) = (self.seed, [self.actor.get(), self.cycle, 0]);
        self.random.get_or_insert_with(|| Random::new(mix(seed, words)))
    }

    /// A handle that depends on the creator and the cycle alone. Its top bit keeps it apart from
    /// those of the initial agents.
    fn new_handle(&mut self) -> ObjectHandle {
        self.created += 1;
        ObjectHandle::new(mix(self.seed, [self.actor.get(), self.cycle, self.created]) | 1 << 63)
    }

    pub(crate) fn next_number(&mut self) -> u32 {
        self.numbered = self.numbered.wrapping_add(1);
        self.numbered.wrapping_sub(1)
    }

    #[inline]
    pub(crate) fn add(&mut self, part: Part<'_>) {
        self.out.open.add(part);
    }

    #[inline]
    pub(crate) fn end_action(&mut self, number: Option<u32>) {
        self.out.open.end(self.actor.into(), number);
    }

    pub(crate) fn claim_key(&mut self, key: &dyn Display) {
        self.out.key.clear();
        let written = write!(self.out.key, "{key}");
        self.note(written.map_err(|_| "the key that it claimed cannot be formatted".into()));
        self.out.open.add(Part::ClaimKey { key: &self.out.key });
    }

    pub(crate) fn guard<T: Object>(&mut self, object: ObjectHandle) {
        let Some(table) = self.contestable::<T>(object, "claim") else { return };
        for attribute in table.binding.exclusive() {
            self.add(Part::ClaimAttribute { object, attribute });
        }
    }

    pub(crate) fn update<T: Object>(
        &mut self,
        object: ObjectHandle,
        before: &T,
        after: &T,
        reach: Reach,
    ) {
        let Some(Table { binding, .. }) = self.table::<T>() else { return };
        let fields = changed(before, after);
        let mut members = fields.clone().map(|field| &binding.members[field].1);
        if reach == Reach::Exclusive
            && let Some(member) = members.find(|member| !member.exclusive)
        {
            return self.fail(|| {
                format!(
                    "it tried to change {}.{} of the object {object}, but an agent can only change \
                     its own attributes and exclusive ones; declare that attribute exclusive",
                    binding.path, member.name
                )
            });
        }
        self.check_position(after);
        let encoded = binding.encode(after, fields, &mut self.out.attributes);
        self.note(encoded);
        self.out.open.add(Part::Update { object, values: self.out.attributes.view() });
    }

    /// Creates an object that is no agent.
    pub(crate) fn create<T: Object>(&mut self, value: &T) -> ObjectHandle {
        if self.world.is_agent_type::<T>() {
            self.fail(|| {
                format!(
                    "it created a `{}`, but that is an agent, and would never step; use `spawn` \
                     in a step, or `world.agents` for the start",
                    T::RUST_NAME
                )
            });
        }
        let object = self.new_handle();
        self.enter(object, value);
        object
    }

    pub(crate) fn enter<T: Object>(&mut self, object: ObjectHandle, value: &T) {
        let Some(Table { binding, .. }) = self.table::<T>() else { return };
        self.check_position(value);
        let encoded = binding.encode(value, 0..T::FIELDS.len(), &mut self.out.attributes);
        self.note(encoded);
        let values = self.out.attributes.view();
        self.out.open.add(Part::Create { object, class: binding.class, values });
    }

    pub(crate) fn spawn<A: Agent>(&mut self, agent: A) -> ObjectHandle {
        if !self.world.is_agent_type::<A>() {
            self.undeclared::<A, ()>("spawned");
        }
        let object = self.new_handle();
        self.enter(object, &agent);
        self.out.newborn.push((object, TypeId::of::<A>(), Box::new(Some(agent))));
        object
    }

    pub(crate) fn delete<T: Object>(&mut self, object: ObjectHandle) {
        self.contestable::<T>(object, "delete");
        self.add(Part::Delete { object });
    }

    pub(crate) fn send<M: Interaction>(&mut self, target: Option<ObjectHandle>, message: &M) {
        let Some(Inbox { binding, .. }) = self.inbox::<M>() else { return };
        if target == Some(ObjectHandle::default()) {
            return self
                .fail(|| "it sent a message to the default `Id`, which names nobody".into());
        }
        let encoded = binding.encode(message, 0..M::FIELDS.len(), &mut self.out.parameters);
        self.note(encoded);
        let values = self.out.parameters.view();
        self.out.open.add(Part::Send { class: binding.class, target, values });
    }

    /// The table of `object`, if that is the agent itself or has something to claim.
    fn contestable<T: Object>(&self, object: ObjectHandle, verb: &str) -> Option<&'w Table<T>> {
        let table = self.table::<T>()?;
        if object != self.actor && table.binding.exclusive().next().is_none() {
            self.fail(|| {
                format!(
                    "it tried to {verb} the object {object}, but {} has no exclusive attribute; \
                     declare one, so that rivals for such an object can be told apart",
                    table.binding.path
                )
            });
        }
        Some(table)
    }

    #[inline]
    fn check_position<T: Object>(&self, object: &T) {
        if let Some([x, y]) = object.position().filter(|at| !at.iter().all(|x| x.is_finite())) {
            self.fail(|| {
                format!(
                    "it put a `{}` at ({x}, {y}), but a position must be finite; look for a \
                     division by zero",
                    T::RUST_NAME
                )
            });
        }
    }

    #[inline]
    fn note(&self, result: Result<(), String>) {
        if let Err(problem) = result {
            self.fail(|| problem);
        }
    }

    #[cold]
    fn undeclared<T, R>(&self, method: &str) -> Option<R> {
        let name = type_name::<T>().rsplit("::").next().unwrap_or_default();
        self.fail(|| {
            format!("it used `{name}`, which is not declared; add `world.{method}::<{name}>()` to `Model::declare`")
        });
        None
    }
}

#[inline]
fn changed<'a, T: Object>(before: &'a T, after: &'a T) -> impl Iterator<Item = usize> + Clone + 'a {
    (0..T::FIELDS.len()).filter(|&field| !after.same_field(before, field))
}
