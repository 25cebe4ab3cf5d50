//! One agent's step, seen from the kernel: turns what it asks for into packed actions.
//!
//! Every rule here is checked against the model alone, never against who owns what, so that a
//! model which breaks one fails the same way on any number of federates.

use std::any::type_name;
use std::cell::OnceCell;
use std::fmt::{Display, Write};

use fedstep_core::{ObjectHandle, Outcome, Part};
use fedstep_fom::{Interaction, Object};

use super::output::{Output, Requests};
use super::programs::Programs;
use super::reads::{Query, Watch};
use super::{AnyAgent, Behaviour, ModelState};
use crate::proxies::{ClassIndex, Inbox, Mail, ObjectBinding, Place, Seen, Table, World};
use crate::vocabulary::{Area, Point, Random, Senses, mix};

/// What all steps of one cycle have in common.
#[derive(Clone, Copy)]
pub struct Cycle<'a> {
    pub model: &'a ModelState,
    pub(crate) world: &'a World,
    pub(crate) programs: &'a Programs,
    pub(crate) seed: u64,
    pub(crate) number: u64,
    /// `None` if all classes are subscribed to.
    pub(crate) subscriber: Option<&'a dyn Subscriber>,
    /// Whether plain writes go to [`Output::writes`], and whether among the actions.
    pub(crate) keeps_writes: bool,
    pub(crate) submits_writes: bool,
    /// Whether to measure how long each step takes.
    pub(crate) timed: bool,
    /// The rest are for a single step.
    pub(crate) mail: &'a Mail,
    pub(crate) first_ticket: u32,
    /// `None` unless it may be undone.
    pub(crate) watch: Option<&'a Watch>,
}

/// Subscribes to a class when an agent first asks about it.
pub(crate) trait Subscriber: Sync {
    /// The world in which to look for the objects of a class. `None` if they could not be fetched.
    fn world_for<'w>(&'w self, world: &'w World, class: ClassIndex) -> Option<&'w World>;
}

pub struct Step<'w> {
    pub(crate) cycle: &'w Cycle<'w>,
    pub(crate) actor: ObjectHandle,
    place: Place,
    pub(super) position: Option<Point>,
    /// `None` if it senses the whole world.
    pub(super) sensed: Option<Area>,
    out: &'w mut Output,
    random: Option<Random>,
    numbered: u32,
    created: u64,
    failure: OnceCell<String>,
}

impl<'a> Cycle<'a> {
    pub(crate) fn new(
        model: &'a ModelState,
        world: &'a World,
        programs: &'a Programs,
        seed: u64,
        number: u64,
    ) -> Self {
        Self {
            model,
            world,
            programs,
            seed,
            number,
            subscriber: None,
            keeps_writes: false,
            submits_writes: true,
            timed: false,
            mail: &world.mail,
            first_ticket: 0,
            watch: None,
        }
    }
}

impl<'w> Step<'w> {
    #[inline]
    pub fn new(
        cycle: &'w Cycle<'w>,
        actor: ObjectHandle,
        place: Place,
        out: &'w mut Output,
    ) -> Self {
        out.requests.wakes.clear();
        (out.requests.thinking, out.requests.outside_cpu) = Default::default();
        let (numbered, failure) = (cycle.first_ticket, OnceCell::new());
        Self {
            cycle,
            actor,
            place,
            position: None,
            sensed: None,
            out,
            random: None,
            numbered,
            created: 0,
            failure,
        }
    }

    /// Says where the agent is, and what it may ask about.
    #[inline]
    pub fn look_from(&mut self, position: Option<Point>, senses: Senses) {
        (self.position, self.sensed) = (position, senses.area(position));
    }

    /// Passes on the step's actions, or the first rule that it broke.
    #[inline]
    pub fn finish(self) -> Result<(), String> {
        if self.out.open.len_bytes() > 0 {
            self.out.actions.append(&mut self.out.open);
        }
        self.out.requests.next_ticket = self.numbered;
        self.failure.into_inner().map_or(Ok(()), Err)
    }

    /// The agent as others sense it, and its table.
    #[inline]
    pub fn own_proxy<A: Object>(&self) -> Option<(Seen<'w, A>, &'w Table<A>)> {
        let table = self.cycle.world.table(self.place.class)?;
        Some((table.get(self.place.slot, self.actor)?, table))
    }

    /// Publishes what an agent wrote straight to its own fields. That goes ahead of its actions,
    /// so that their effects prevail.
    #[inline]
    pub fn write_own<A: Object>(
        &mut self,
        Table { binding, .. }: &Table<A>,
        before: &A,
        after: &A,
    ) {
        let mut contested = false;
        let fields = changed(binding, before, after)
            .inspect(|&field| contested |= binding.members[field].1.exclusive);
        let encoded = binding.encode(after, fields, &mut self.out.attributes);
        if self.out.attributes.view().is_empty() {
            return;
        }
        self.check_position(after);
        self.note(encoded);
        let number = contested.then(|| self.next_number());
        let (object, values) = (self.actor, self.out.attributes.view());
        if contested || self.cycle.submits_writes {
            self.out.actions.add(Part::Update { object, values }).end(object.into(), number);
        }
        if !contested && self.cycle.keeps_writes {
            self.out.writes.push(object, self.place, values);
        }
    }

    /// Records that the agent broke a rule. The run ends when its step returns.
    #[cold]
    pub fn fail(&self, problem: impl FnOnce() -> String) {
        self.failure.get_or_init(problem);
    }

    /// The class of a struct. If it is not declared, the step fails and nothing is found.
    #[inline]
    pub(crate) fn class_of<T: Object>(&self) -> ClassIndex {
        self.cycle
            .world
            .object_class_of::<T>()
            .unwrap_or_else(|| self.undeclared(type_name::<T>(), "objects"))
    }

    pub(crate) fn message_class_of<M: Interaction>(&self) -> ClassIndex {
        self.cycle
            .world
            .message_class_of::<M>()
            .unwrap_or_else(|| self.undeclared(type_name::<M>(), "messages"))
    }

    #[inline]
    fn table<T: Object>(&self, class: ClassIndex) -> Option<&'w Table<T>> {
        self.cycle.world.table(class)
    }

    pub fn outcomes(&self) -> &'w [Outcome] {
        self.read(|| Query::Outcomes);
        self.cycle.mail.outcomes_of(self.actor)
    }

    #[inline]
    pub(crate) fn read(&self, read: impl FnOnce() -> Query) {
        if let Some(watch) = self.cycle.watch {
            watch.note(read());
        }
    }

    pub(crate) fn requests(&mut self) -> &mut Requests {
        &mut self.out.requests
    }

    pub fn random(&mut self) -> &mut Random {
        let (seed, words) = (self.cycle.seed, [self.actor.get(), self.cycle.number, 0]);
        self.random.get_or_insert_with(|| Random::new(mix(seed, words)))
    }

    /// A handle that depends on the creator and the cycle alone. Its top bit keeps it apart from
    /// those of the initial agents.
    fn new_handle(&mut self) -> ObjectHandle {
        self.created += 1;
        ObjectHandle::new(
            mix(self.cycle.seed, [self.actor.get(), self.cycle.number, self.created]) | 1 << 63,
        )
    }

    pub fn next_number(&mut self) -> u32 {
        self.numbered = self.numbered.wrapping_add(1);
        self.numbered.wrapping_sub(1)
    }

    #[inline]
    pub fn add(&mut self, part: Part<'_>) {
        self.out.open.add(part);
    }

    #[inline]
    pub fn end_action(&mut self, number: Option<u32>) {
        self.out.open.end(self.actor.into(), number);
    }

    pub fn claim_key(&mut self, key: &dyn Display) {
        self.out.key.clear();
        let written = write!(self.out.key, "{key}");
        self.note(written.map_err(|_| "the key that it claimed cannot be formatted".into()));
        self.out.open.add(Part::ClaimKey { key: &self.out.key });
    }

    pub fn guard<T: Object>(&mut self, class: ClassIndex, object: ObjectHandle) {
        let Some(table) = self.contestable::<T>(class, object, "claim") else { return };
        for &attribute in &table.binding.exclusive {
            self.add(Part::ClaimAttribute { object, attribute });
        }
    }

    /// An agent may change all its own fields, and the exclusive ones of others.
    pub fn update<T: Object>(
        &mut self,
        class: ClassIndex,
        object: ObjectHandle,
        before: &T,
        after: &T,
    ) {
        let Some(Table { binding, .. }) = self.table::<T>(class) else { return };
        let fields = changed(binding, before, after);
        let mut members = fields.clone().map(|field| &binding.members[field].1);
        if object != self.actor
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
    pub fn create<T: Object>(&mut self, class: ClassIndex, value: &T) -> ObjectHandle {
        if self.cycle.world.is_of_agents(class) {
            self.fail(|| {
                format!(
                    "it created a `{}`, but that is an agent, and would never step; use `spawn` \
                     in a step, or `world.agents` for the start",
                    T::RUST_NAME
                )
            });
        }
        let object = self.new_handle();
        self.enter(class, object, value);
        object
    }

    pub fn enter<T: Object>(&mut self, class: ClassIndex, object: ObjectHandle, value: &T) {
        let Some(Table { binding, .. }) = self.table::<T>(class) else { return };
        self.check_position(value);
        let encoded = binding.encode(value, binding.fields::<T>(), &mut self.out.attributes);
        self.note(encoded);
        let values = self.out.attributes.view();
        self.out.open.add(Part::Create { object, class: binding.class, values });
    }

    /// Creates an agent. `behaviour` makes it from its public `value`.
    pub fn spawn<A: Object>(
        &mut self,
        class: ClassIndex,
        value: A,
        behaviour: impl FnOnce(A) -> Box<dyn Behaviour>,
    ) -> ObjectHandle {
        if !self.cycle.world.is_of_agents(class) {
            self.undeclared(type_name::<A>(), "spawned");
        }
        let object = self.new_handle();
        self.enter(class, object, &value);
        self.out.newborn.push(AnyAgent::new(object, class, behaviour(value)));
        object
    }

    pub fn delete<T: Object>(&mut self, class: ClassIndex, object: ObjectHandle) {
        self.contestable::<T>(class, object, "delete");
        self.add(Part::Delete { object });
    }

    pub fn send<M: Interaction>(
        &mut self,
        class: ClassIndex,
        target: Option<ObjectHandle>,
        message: &M,
    ) {
        let Some(Inbox { binding, .. }) = self.cycle.mail.inbox::<M>(class) else { return };
        if target == Some(ObjectHandle::default()) {
            return self
                .fail(|| "it sent a message to the default `Id`, which names nobody".into());
        }
        let encoded = binding.encode(message, binding.fields::<M>(), &mut self.out.parameters);
        self.note(encoded);
        let values = self.out.parameters.view();
        self.out.open.add(Part::Send { class: binding.class, target, values });
    }

    /// The table of `object`, if that is the agent itself or has something to claim.
    fn contestable<T: Object>(
        &self,
        class: ClassIndex,
        object: ObjectHandle,
        verb: &str,
    ) -> Option<&'w Table<T>> {
        let table = self.table::<T>(class)?;
        if object != self.actor && table.binding.exclusive.is_empty() {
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
    fn undeclared(&self, path: &str, method: &str) -> ClassIndex {
        let name = path.rsplit("::").next().unwrap_or_default();
        self.fail(|| {
            format!("it used `{name}`, which is not declared; add `world.{method}::<{name}>()` to `Model::declare`")
        });
        ClassIndex::NONE
    }
}

#[inline]
fn changed<'a, T: Object>(
    binding: &ObjectBinding,
    before: &'a T,
    after: &'a T,
) -> impl Iterator<Item = usize> + Clone + use<'a, T> {
    binding.fields::<T>().filter(|&field| !after.same_field(before, field))
}
