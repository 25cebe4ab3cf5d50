//! Structs bound to the classes of a joined federation, and their translation to and from values.

use std::fmt;
use std::marker::PhantomData;

use fedstep_fom::{Class, CodecError, Interaction, Mapping, Object};

use crate::{
    AttributeHandle, AttributeValues, Error, InteractionClassHandle, Key, ObjectClassHandle,
    ParameterHandle, ParameterValues, Values, ValuesBuilder,
};

/// A struct checked against its object class, with that class's handles. It comes from
/// [`bind_object`](super::Client::bind_object).
#[derive(Clone, Debug)]
pub struct ObjectBinding<T> {
    pub(crate) class: ObjectClassHandle,
    pub(crate) fields: Fields<T, AttributeHandle>,
}

/// A struct checked against its interaction class, with that class's handles. It comes from
/// [`bind_interaction`](super::Client::bind_interaction).
#[derive(Clone, Debug)]
pub struct InteractionBinding<T> {
    pub(crate) class: InteractionClassHandle,
    pub(crate) fields: Fields<T, ParameterHandle>,
}

/// The layout and the handle of each public field of `T`.
#[derive(Clone)]
pub(crate) struct Fields<T, K> {
    mapping: Mapping,
    handles: Vec<K>,
    of: PhantomData<fn(T) -> T>,
}

impl<T: Object> ObjectBinding<T> {
    /// The handle of the class.
    pub fn class(&self) -> ObjectClassHandle {
        self.class
    }

    /// The attributes of the public fields, in the order of the fields.
    pub fn attributes(&self) -> &[AttributeHandle] {
        &self.fields.handles
    }

    /// The attribute of the public field with this Rust name.
    pub fn attribute(&self, field: &str) -> Option<AttributeHandle> {
        let index = T::FIELDS.iter().position(|candidate| candidate.rust_name == field)?;
        Some(self.fields.handles[index])
    }

    /// The values of all public fields.
    pub fn encode(&self, object: &T) -> Result<AttributeValues, Error> {
        self.fields.encode(object, |_| true)
    }

    /// The values of the public fields in which `after` differs from `before`.
    pub fn encode_changes(&self, before: &T, after: &T) -> Result<AttributeValues, Error> {
        self.fields.encode(after, |index| !after.same_field(before, index))
    }

    /// Sets the fields that a reflection has values for, and ignores attributes that the struct
    /// leaves out. On an error, the fields before the faulty one are set.
    pub fn apply(&self, values: &AttributeValues, object: &mut T) -> Result<(), Error> {
        self.fields.decode(values, object)
    }
}

impl<T: Interaction> InteractionBinding<T> {
    /// The handle of the class.
    pub fn class(&self) -> InteractionClassHandle {
        self.class
    }

    /// The values of all public fields.
    pub fn encode(&self, interaction: &T) -> Result<ParameterValues, Error> {
        self.fields.encode(interaction, |_| true)
    }

    /// A received interaction. Parameters that were not sent have their defaults.
    pub fn read(&self, values: &ParameterValues) -> Result<T, Error> {
        let mut interaction = T::default();
        self.fields.decode(values, &mut interaction)?;
        Ok(interaction)
    }
}

impl<T: Class, K: Key> Fields<T, K> {
    /// `handles` are in the order of the mapping's members.
    pub(crate) fn new(mapping: Mapping, handles: Vec<K>) -> Self {
        Self { mapping, handles, of: PhantomData }
    }

    fn encode(&self, from: &T, wanted: impl Fn(usize) -> bool) -> Result<Values<K>, Error> {
        let mut values = ValuesBuilder::default();
        for (index, member) in self.mapping.members().iter().enumerate() {
            if wanted(index) {
                let encode = |out: &mut _| from.encode_field(index, &member.layout, out);
                values.push_with(self.handles[index], encode).map_err(Self::fault(index))?;
            }
        }
        Ok(values.finish())
    }

    fn decode(&self, values: &Values<K>, into: &mut T) -> Result<(), Error> {
        for (handle, bytes) in values.iter() {
            if let Some(index) = self.handles.iter().position(|&known| known == handle) {
                let layout = &self.mapping.members()[index].layout;
                into.decode_field(index, layout, bytes).map_err(Self::fault(index))?;
            }
        }
        Ok(())
    }

    fn fault(index: usize) -> impl FnOnce(CodecError) -> Error {
        move |error| Error::Codec {
            structure: T::RUST_NAME,
            field: T::FIELDS[index].rust_name,
            error,
        }
    }
}

impl<T, K: fmt::Debug> fmt::Debug for Fields<T, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.mapping.members().iter().map(|member| &member.name);
        f.debug_map().entries(names.zip(&self.handles)).finish()
    }
}
