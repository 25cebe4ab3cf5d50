//! Ties the fields of a class to the handles of a running federation.

use std::ops::Range;

use fedstep_core::{Key, ValuesBuilder, ValuesRef};
use fedstep_fom::{
    AttributeHandle, Class, InteractionClassHandle, Mapping, Member, ObjectClassHandle,
    ParameterHandle,
};
use xxhash_rust::xxh3::xxh3_128;

pub type ObjectBinding = Binding<ObjectClassHandle, AttributeHandle>;
pub type MessageBinding = Binding<InteractionClassHandle, ParameterHandle>;

/// A class, and the member that each field stands for.
#[derive(Clone)]
pub struct Binding<C, K> {
    pub class: C,
    pub path: String,
    pub members: Vec<(K, Member)>,
    /// Those of the members that are exclusive.
    pub(crate) exclusive: Vec<K>,
}

/// The place of a class among the object classes of a model, or among its message classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClassIndex(pub u32);

impl ClassIndex {
    /// Of a type that the model has not declared.
    pub(crate) const NONE: Self = Self(u32::MAX);

    #[inline]
    pub(crate) fn get(self) -> usize {
        self.0 as usize
    }
}

impl<C, K: Key> Binding<C, K> {
    pub(crate) fn new(class: C, mapping: &Mapping, keys: Vec<K>) -> Self {
        let members: Vec<_> = keys.into_iter().zip(mapping.members().iter().cloned()).collect();
        let exclusive = members.iter().filter(|one| one.1.exclusive).map(|one| one.0).collect();
        Self { class, path: mapping.class_path().into(), members, exclusive }
    }

    /// All fields. For a struct of its own, that is known when this is compiled.
    #[inline]
    pub(crate) fn fields<T: Class>(&self) -> Range<usize> {
        0..if T::FIELDS.is_empty() { self.members.len() } else { T::FIELDS.len() }
    }

    #[inline]
    pub(crate) fn field_of(&self, key: K) -> Option<usize> {
        self.members.iter().position(|member| member.0 == key)
    }

    /// Replaces what `into` holds with the `fields` of `value`.
    #[inline]
    pub(crate) fn encode<T: Class>(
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
    pub(crate) fn decode<T: Class>(
        &self,
        values: ValuesRef<'_, K>,
        into: &mut T,
    ) -> Result<(), String> {
        for (key, bytes) in values.iter() {
            if let Some(field) = self.field_of(key) {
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

/// Adds the values of an object or a message to a hash.
pub(crate) fn hash_values<K: Key>(so_far: u128, values: &ValuesBuilder<K>) -> u128 {
    values.view().iter().fold(so_far, |so_far, (_, value)| {
        xxh3_128([so_far, xxh3_128(value)].map(u128::to_le_bytes).as_flattened())
    })
}
