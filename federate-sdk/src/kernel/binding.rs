//! Ties the model's structs to the handles of a running federation.

use std::any::TypeId;

use fedstep_core::{Call, Key, ValuesBuilder, ValuesRef};
use fedstep_fom::{
    AttributeHandle, Class, Draft, Fom, Interaction, InteractionClassHandle, Mapping, Member,
    Mismatch, Object, ObjectClassHandle, ParameterHandle,
};

use super::RunError;
use super::inbox::{AnyInbox, Inbox};
use super::link::{Link, ask};
use super::table::{AnyTable, Table};
use crate::model::{Look, Space};

pub(super) type Map = fn(&Fom) -> Result<Mapping, Mismatch>;
pub(super) type ObjectBinding = Binding<ObjectClassHandle, AttributeHandle>;
pub(super) type MessageBinding = Binding<InteractionClassHandle, ParameterHandle>;

/// A declared type of object, with its Rust type erased.
pub(crate) struct ObjectKind {
    pub(crate) rust_type: TypeId,
    pub(super) class: &'static str,
    pub(super) spatial: bool,
    pub(super) fields: &'static [fedstep_fom::RustField],
    pub(crate) look: Option<Look>,
    /// As [`Mapping::coordinates`] gives them.
    pub(super) coordinates: Option<[(usize, Vec<u32>); 2]>,
    pub(super) map: Map,
    pub(super) draft: fn(&mut Draft) -> &mut Draft,
    pub(super) table: fn(ObjectBinding, Space) -> Box<dyn AnyTable>,
}

/// A declared type of message, with its Rust type erased.
pub(crate) struct MessageKind {
    pub(crate) rust_type: TypeId,
    pub(super) map: Map,
    pub(super) draft: fn(&mut Draft) -> &mut Draft,
    pub(super) inbox: fn(MessageBinding) -> Box<dyn AnyInbox>,
}

/// A class and the members that a struct maps, in the order of its fields.
#[derive(Clone)]
pub(super) struct Binding<C, K> {
    pub(super) class: C,
    pub(super) path: String,
    pub(super) members: Vec<(K, Member)>,
}

impl ObjectKind {
    pub(crate) fn of<T: Object + Send + Sync>() -> Self {
        Self {
            rust_type: TypeId::of::<T>(),
            class: T::NAME,
            fields: T::FIELDS,
            look: None,
            spatial: T::default().position().is_some(),
            coordinates: Mapping::coordinates::<T>(),
            map: Mapping::object::<T>,
            draft: Draft::object::<T>,
            table: |binding, space| Box::new(Table::<T>::new(binding, space)),
        }
    }
}

impl MessageKind {
    pub(crate) fn of<T: Interaction + Send + Sync>() -> Self {
        Self {
            rust_type: TypeId::of::<T>(),
            map: Mapping::interaction::<T>,
            draft: Draft::interaction::<T>,
            inbox: |binding| Box::new(Inbox::<T>::new(binding.into())),
        }
    }
}

impl ObjectBinding {
    /// Looks up the class, then publishes it and subscribes to it.
    pub(super) fn declare(link: &mut Link, mapping: &Mapping) -> Result<Self, RunError> {
        let path = mapping.class_path().to_owned();
        let class = ask!(link, Call::GetObjectClassHandle { name: path.clone() } => ObjectClass);
        let mut members = Vec::new();
        for member in mapping.members() {
            let call = Call::GetAttributeHandle { class, name: member.name.clone() };
            members.push((ask!(link, call => Attribute), member.clone()));
        }
        let binding = Self { class, path, members };
        link.post(Call::PublishObjectClassAttributes { class, attributes: binding.attributes() })?;
        link.post(binding.subscription())?;
        Ok(binding)
    }

    pub(super) fn subscription(&self) -> Call {
        Call::SubscribeObjectClassAttributes {
            class: self.class,
            attributes: self.attributes(),
            active: true,
            rate: None,
        }
    }

    /// With the privilege, even a class that has no attributes is published and discovered.
    fn attributes(&self) -> Vec<AttributeHandle> {
        self.members
            .iter()
            .map(|member| member.0)
            .chain([AttributeHandle::PRIVILEGE_TO_DELETE])
            .collect()
    }

    pub(super) fn exclusive(&self) -> impl Iterator<Item = AttributeHandle> {
        self.members.iter().filter(|member| member.1.exclusive).map(|member| member.0)
    }
}

impl MessageBinding {
    /// Looks up the class, then publishes it and subscribes to it.
    pub(super) fn declare(link: &mut Link, mapping: &Mapping) -> Result<Self, RunError> {
        let path = mapping.class_path().to_owned();
        let class =
            ask!(link, Call::GetInteractionClassHandle { name: path.clone() } => InteractionClass);
        let mut members = Vec::new();
        for member in mapping.members() {
            let call = Call::GetParameterHandle { class, name: member.name.clone() };
            members.push((ask!(link, call => Parameter), member.clone()));
        }
        link.post(Call::PublishInteractionClass { class })?;
        link.post(Call::SubscribeInteractionClass { class, active: true })?;
        Ok(Self { class, path, members })
    }
}

impl<C, K: Key> Binding<C, K> {
    /// Replaces what `into` holds with the `fields` of `value`.
    #[inline]
    pub(super) fn encode<T: Class>(
        &self,
        value: &T,
        fields: impl Iterator<Item = usize>,
        into: &mut ValuesBuilder<K>,
    ) -> Result<(), String> {
        into.clear();
        for field in fields {
            let (key, member) = &self.members[field];
            into.push_with(*key, |out| value.encode_field(field, &member.layout, out)).map_err(
                |error| format!("{}.{} cannot be encoded: {error}", self.path, member.name),
            )?;
        }
        Ok(())
    }

    #[inline]
    pub(super) fn decode<T: Class>(
        &self,
        values: ValuesRef<'_, K>,
        into: &mut T,
    ) -> Result<(), String> {
        for (key, bytes) in values.iter() {
            if let Some(field) = self.members.iter().position(|member| member.0 == key) {
                let member = &self.members[field].1;
                into.decode_field(field, &member.layout, bytes).map_err(|error| {
                    format!(
                        "a value of {}.{} that does not decode: {error}",
                        self.path, member.name
                    )
                })?;
            }
        }
        Ok(())
    }
}
