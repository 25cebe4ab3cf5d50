//! Attribute and parameter values, packed into one buffer that all receivers share.
//!
//! The packed form is a sequence of entries, each a varint handle and a blob.

use std::fmt;
use std::marker::PhantomData;

use bytes::Bytes;
use fedstep_fom::{AttributeHandle, ParameterHandle};

use super::packing::{Cursor, put_blob, put_blob_with, put_varint};

/// Encoded values of an object's attributes.
pub type AttributeValues = Values<AttributeHandle>;
/// Encoded values of an interaction's parameters.
pub type ParameterValues = Values<ParameterHandle>;

/// The handles by which [`Values`] are keyed: those of attributes and of parameters.
pub trait Key: Copy + Ord + fmt::Debug {
    /// The handle with this number.
    fn from_number(number: u32) -> Self;
    /// The handle's number.
    fn number(self) -> u32;
}

macro_rules! key {
    ($($handle:ty),+) => {$(
        impl Key for $handle {
            #[inline]
            fn from_number(number: u32) -> Self {
                Self::new(number)
            }

            #[inline]
            fn number(self) -> u32 {
                self.get()
            }
        }
    )+};
}
key!(AttributeHandle, ParameterHandle);

/// Encoded values by handle. Cloning shares the buffer. Collect one from `(handle, bytes)` pairs.
#[derive(Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Values<K>(Bytes, PhantomData<K>);

/// [`Values`] borrowed from a larger buffer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ValuesRef<'a, K>(&'a [u8], PhantomData<K>);

/// Packs [`Values`] one entry at a time. Clear and reuse it to avoid allocation.
#[derive(Clone, Debug)]
pub struct ValuesBuilder<K>(Vec<u8>, PhantomData<K>);

impl<K: Key> Values<K> {
    /// Takes over a packed buffer, if it is well formed.
    #[doc(hidden)]
    pub fn from_packed(packed: Bytes) -> Option<Self> {
        ValuesRef::<K>::unchecked(&packed).is_sound().then_some(Self(packed, PhantomData))
    }

    #[inline]
    #[doc(hidden)]
    pub fn unchecked(packed: Bytes) -> Self {
        Self(packed, PhantomData)
    }

    /// The size of the packed buffer.
    pub fn len_bytes(&self) -> usize {
        self.0.len()
    }

    /// The packed buffer.
    #[doc(hidden)]
    pub fn into_packed(self) -> Bytes {
        self.0
    }

    /// A borrowed view.
    #[inline]
    pub fn view(&self) -> ValuesRef<'_, K> {
        ValuesRef::unchecked(&self.0)
    }

    /// The entries, in the order in which they were added.
    pub fn iter(&self) -> impl Iterator<Item = (K, &[u8])> + Clone {
        self.view().iter()
    }

    /// The entries, each value sharing this buffer.
    pub fn shared(&self) -> impl Iterator<Item = (K, Bytes)> {
        self.iter().map(|(key, value)| (key, self.0.slice_ref(value)))
    }

    /// The last value given for `key`.
    pub fn get(&self, key: K) -> Option<&[u8]> {
        self.view().get(key)
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The entries that `keep` approves. The buffer is shared if that is all of them.
    #[doc(hidden)]
    pub fn filtered(&self, mut keep: impl FnMut(K) -> bool) -> Self {
        if self.iter().all(|(key, _)| keep(key)) {
            return self.clone();
        }
        self.iter().filter(|&(key, _)| keep(key)).collect()
    }
}

impl<'a, K: Key> ValuesRef<'a, K> {
    /// Iteration ends at the first malformed entry, so an unchecked view is safe, if incomplete.
    #[inline]
    #[doc(hidden)]
    pub fn unchecked(packed: &'a [u8]) -> Self {
        Self(packed, PhantomData)
    }

    #[inline]
    #[doc(hidden)]
    pub fn packed(self) -> &'a [u8] {
        self.0
    }

    #[inline]
    #[doc(hidden)]
    pub fn is_sound(self) -> bool {
        Cursor(self.0).holds_only(|cursor| cursor.small().and_then(|_| cursor.blob()).is_some())
    }

    /// The entries, in the order in which they were added.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (K, &'a [u8])> + Clone {
        let mut cursor = Cursor(self.0);
        std::iter::from_fn(move || Some((K::from_number(cursor.small()?), cursor.blob()?)))
    }

    /// The last value given for `key`.
    #[inline]
    pub fn get(self, key: K) -> Option<&'a [u8]> {
        self.iter().filter(|entry| entry.0 == key).last().map(|entry| entry.1)
    }

    /// Whether there are no entries.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// Where in the packed buffer the first value for `key` lies.
    #[inline]
    #[doc(hidden)]
    pub fn range_of(self, key: K) -> Option<std::ops::Range<usize>> {
        let mut cursor = Cursor(self.0);
        loop {
            let (found, value) = (cursor.small()?, cursor.blob()?);
            if found == key.number() {
                let end = self.0.len() - cursor.0.len();
                return Some(end - value.len()..end);
            }
        }
    }

    #[doc(hidden)]
    pub fn has_distinct_keys(self) -> bool {
        let mut keys: smallvec::SmallVec<[K; 16]> = self.iter().map(|entry| entry.0).collect();
        keys.sort_unstable();
        keys.is_sorted_by(|a, b| a < b)
    }

    /// A copy that owns its buffer.
    pub fn to_values(self) -> Values<K> {
        Values(Bytes::copy_from_slice(self.0), PhantomData)
    }
}

impl<K: Key> ValuesBuilder<K> {
    /// Adds an entry.
    #[inline]
    pub fn push(&mut self, key: K, value: &[u8]) {
        put_varint(&mut self.0, key.number().into());
        put_blob(&mut self.0, value);
    }

    /// Adds an entry whose value `encode` appends to the buffer it is given.
    #[inline]
    pub fn push_with<T>(&mut self, key: K, encode: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        put_varint(&mut self.0, key.number().into());
        put_blob_with(&mut self.0, encode)
    }

    /// The entries so far.
    #[inline]
    pub fn view(&self) -> ValuesRef<'_, K> {
        ValuesRef::unchecked(&self.0)
    }

    /// Removes all entries and keeps the buffer.
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// The finished values.
    pub fn finish(self) -> Values<K> {
        Values(self.0.into(), PhantomData)
    }
}

impl<K> Default for Values<K> {
    fn default() -> Self {
        Self(Bytes::new(), PhantomData)
    }
}

impl<K> Default for ValuesBuilder<K> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<K: Key, V: AsRef<[u8]>> FromIterator<(K, V)> for Values<K> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut builder = ValuesBuilder(Vec::with_capacity(64), PhantomData);
        for (key, value) in entries {
            builder.push(key, value.as_ref());
        }
        builder.finish()
    }
}

impl<K: Key> fmt::Debug for ValuesRef<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl<K: Key> fmt::Debug for Values<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(f)
    }
}
