//! A model's structs behind the kernel's object-safe traits. So the schedules and all that they
//! drive are compiled once, and not for each model.

use std::any::{Any, TypeId};
use std::marker::PhantomData;

use fedstep_core::{ObjectHandle, Tally};
use fedstep_fom::{Draft, Fom, Interaction, Mapping, Mismatch, Module, Object};
use serde_json::Value;

use super::blueprint::Blueprint;
use super::context::Context;
use super::{Agent, Model};
use crate::agents::{AgentClass, Behaviour, Cycle, ModelState, Output, Step};
use crate::plan::{AnyModel, Declarations};
use crate::proxies::{
    AnyInbox, AnyTable, Class, ClassIndex, Inbox, MessageBinding, MessageClass, ObjectBinding,
    ObjectClass, Place, Table,
};
use crate::settings::About;
use crate::vocabulary::{InvalidSetting, Latency, Point, Senses, Space, Wakes};

/// An agent as a [`Behaviour`].
pub(super) struct Typed<A>(pub(super) A);

/// The class of a struct of objects.
pub(super) struct Objects<T>(pub(super) PhantomData<fn() -> T>);

/// The class of a struct of messages.
pub(super) struct Messages<T>(pub(super) PhantomData<fn() -> T>);

/// What the agents of one struct have in common.
pub(super) struct Agents<A>(pub(super) ClassIndex, pub(super) PhantomData<fn() -> A>);

/// The constants of a model.
pub fn about<M: Model>() -> About {
    About { name: M::NAME, version: M::VERSION, cycles: M::CYCLES, schedule: M::SCHEDULE }
}

#[inline]
pub(super) fn settings_of<M: Model>(model: &ModelState) -> &M {
    model.downcast_ref().expect("a blueprint takes only agents of its own model")
}

impl<M: Model> AnyModel for M {
    fn about(&self) -> About {
        about::<M>()
    }

    fn settings(&self) -> Value {
        serde_json::to_value(self).unwrap_or_default()
    }

    fn fom(&self) -> Vec<Module> {
        Model::fom(self)
    }

    fn validate(&self) -> Result<(), InvalidSetting> {
        Model::validate(self)
    }

    fn declare(&self) -> Declarations {
        Blueprint::of(self)
    }

    fn figures(&self, totals: &Tally, cycles: u64) -> Vec<(String, f64)> {
        Model::figures(self, totals, cycles)
    }
}

impl<T: Object + Send + Sync> Class for Objects<T> {
    fn rust_type(&self) -> Option<TypeId> {
        Some(TypeId::of::<T>())
    }

    fn draft(&self, draft: &mut Draft) {
        draft.object::<T>();
    }

    fn map(&self, fom: &Fom) -> Result<Mapping, Mismatch> {
        Mapping::object::<T>(fom)
    }
}

impl<T: Object + Send + Sync> ObjectClass for Objects<T> {
    fn name(&self) -> &str {
        T::NAME
    }

    fn is_spatial(&self) -> bool {
        T::default().position().is_some()
    }

    fn coordinates(&self) -> Option<[(usize, Vec<u32>); 2]> {
        Mapping::coordinates::<T>()
    }

    fn field_named(&self, name: &str) -> Option<usize> {
        T::FIELDS.iter().position(|field| field.rust_name == name)
    }

    fn table(&self, binding: ObjectBinding, space: Space) -> Box<dyn AnyTable> {
        Box::new(Table::new(binding, space, T::default()))
    }
}

impl<T: Interaction + Send + Sync> Class for Messages<T> {
    fn rust_type(&self) -> Option<TypeId> {
        Some(TypeId::of::<T>())
    }

    fn draft(&self, draft: &mut Draft) {
        draft.interaction::<T>();
    }

    fn map(&self, fom: &Fom) -> Result<Mapping, Mismatch> {
        Mapping::interaction::<T>(fom)
    }
}

impl<T: Interaction + Send + Sync> MessageClass for Messages<T> {
    fn inbox(&self, binding: MessageBinding) -> Box<dyn AnyInbox> {
        Box::new(Inbox::<T>::new(binding.into()))
    }
}

impl<A: Agent> AgentClass for Agents<A> {
    fn class(&self) -> ClassIndex {
        self.0
    }

    fn latency(&self, model: &ModelState) -> Latency {
        A::latency(settings_of(model))
    }

    fn restore<'a>(&self, state: &'a [u8]) -> Result<(Box<dyn Behaviour>, &'a [u8]), String> {
        let (agent, rest) =
            postcard::take_from_bytes::<A>(state).map_err(|error| error.to_string())?;
        Ok((Box::new(Typed(agent)), rest))
    }
}

impl<A: Agent> Behaviour for Typed<A> {
    fn refresh(&mut self, proxies: &dyn AnyTable, slot: u32) {
        let table = (proxies as &dyn Any).downcast_ref::<Table<A>>();
        if let Some(public) = table.and_then(|table| table.get(slot, table.object_in(slot))) {
            self.0.copy_public(&public);
        }
    }

    fn position(&self) -> Option<Point> {
        self.0.position()
    }

    fn senses(&self, model: &ModelState) -> Senses {
        self.0.senses(settings_of(model))
    }

    fn wakes(&self, model: &ModelState) -> Wakes {
        self.0.wakes(settings_of(model))
    }

    fn step(
        &mut self,
        cycle: &Cycle<'_>,
        id: ObjectHandle,
        place: Place,
        out: &mut Output,
    ) -> Result<(), String> {
        let mut ctx =
            Context { step: Step::new(cycle, id, place, out), model: settings_of(cycle.model) };
        let Some((public, table)) = ctx.step.own_proxy::<A>() else { return Ok(()) };
        self.0.copy_public(&public);
        ctx.step.look_from(self.0.position(), self.0.senses(ctx.model));
        self.0.step(&mut ctx);
        ctx.step.write_own(table, &public, &self.0);
        ctx.step.finish()
    }

    fn save(&self) -> Result<Vec<u8>, String> {
        postcard::to_stdvec(&self.0).map_err(|error| error.to_string())
    }

    fn duplicate(&self) -> Box<dyn Behaviour> {
        Box::new(Self(self.0.clone()))
    }
}
