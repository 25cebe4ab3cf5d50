//! Updates of many objects in one buffer, which the RTI passes on without taking it apart.
//!
//! The buffer is a sequence of entries, each an id and a blob of values.

use std::fmt;

use bytes::Bytes;
use fedstep_fom::{AttributeHandle, Order, Transportation};

use super::packing::{Cursor, put_blob, put_id, put_varint};
use super::{
    AttributeValues, Callback, Envelope, FederateHandle, ObjectHandle, Stamp, TimeKind, ValuesRef,
};

/// A well-formed run of updates.
#[derive(Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Updates {
    packed: Bytes,
    len: usize,
}

/// Packs [`Updates`].
#[derive(Debug, Default)]
pub struct UpdatesBuilder {
    packed: Vec<u8>,
    len: usize,
}

// The flags of a run of reflections.
const BEST_EFFORT: u8 = 1;
const HAS_TIME: u8 = 2;
const SENT_ORDERED: u8 = 4;
const RECEIVED_ORDERED: u8 = 8;

#[inline]
fn read<'a>(from: &mut Cursor<'a>) -> Option<(ObjectHandle, ValuesRef<'a, AttributeHandle>)> {
    Some((ObjectHandle::new(from.id()?), ValuesRef::unchecked(from.blob()?)))
}

impl Updates {
    /// Takes over a packed buffer, if it is well formed.
    #[doc(hidden)]
    pub fn from_packed(packed: Bytes) -> Option<Self> {
        let mut len = 0;
        let sound = Cursor(&packed).holds_only(|from| {
            len += 1;
            read(from).is_some_and(|entry| entry.1.is_sound())
        });
        sound.then_some(Self { packed, len })
    }

    /// The packed buffer.
    #[doc(hidden)]
    pub fn into_packed(self) -> Bytes {
        self.packed
    }

    /// The updates, in order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (ObjectHandle, ValuesRef<'_, AttributeHandle>)> {
        let mut cursor = Cursor(&self.packed);
        std::iter::from_fn(move || read(&mut cursor))
    }

    /// One standard callback for each update.
    #[doc(hidden)]
    pub fn reflections(&self, envelope: &Envelope) -> impl Iterator<Item = Callback> {
        self.iter().map(|(object, values)| Callback::ReflectAttributeValues {
            object,
            values: self.share(values),
            envelope: envelope.clone(),
        })
    }

    /// Appends these to a buffer of packed reflections; `docs/wire.md` has the form.
    #[doc(hidden)]
    pub fn pack_reflections(&self, envelope: &Envelope, out: &mut Vec<u8>) {
        let ordered = |order, flag| if order == Order::Timestamp { flag } else { 0 };
        let timing = envelope.stamp.map_or(0, |stamp| {
            HAS_TIME | ordered(stamp.sent, SENT_ORDERED) | ordered(stamp.received, RECEIVED_ORDERED)
        });
        out.push(timing | u8::from(envelope.transportation == Transportation::BestEffort));
        put_varint(out, envelope.producer.get().into());
        if let Some(stamp) = envelope.stamp {
            out.extend_from_slice(&stamp.time.encode());
        }
        put_blob(out, &envelope.tag);
        put_blob(out, &self.packed);
    }

    /// Gives `each` the standard callbacks that packed reflections stand for. `None` if the buffer
    /// is malformed.
    pub fn unpack_reflections(
        packed: &Bytes,
        kind: TimeKind,
        mut each: impl FnMut(Callback),
    ) -> Option<()> {
        let mut from = Cursor(packed);
        while let Some(flags) = from.byte() {
            let order = |flag| if flags & flag == 0 { Order::Receive } else { Order::Timestamp };
            let mut envelope = Envelope::new(FederateHandle::new(from.small()?), Bytes::new());
            if flags & BEST_EFFORT != 0 {
                envelope.transportation = Transportation::BestEffort;
            }
            if flags & HAS_TIME != 0 {
                let time = kind.decode(from.id()?.to_le_bytes());
                let (sent, received) = (order(SENT_ORDERED), order(RECEIVED_ORDERED));
                envelope.stamp = Some(Stamp { time, sent, received, retraction: None });
            }
            envelope.tag = packed.slice_ref(from.blob()?);
            let mut updates = Cursor(from.blob()?);
            while !updates.0.is_empty() {
                let (object, values) = read(&mut updates)?;
                let values = AttributeValues::unchecked(packed.slice_ref(values.packed()));
                each(Callback::ReflectAttributeValues {
                    object,
                    values,
                    envelope: envelope.clone(),
                });
            }
        }
        Some(())
    }

    pub(crate) fn len_bytes(&self) -> usize {
        self.packed.len()
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Values that [`iter`](Self::iter) gave, as a share of this buffer.
    pub(crate) fn share(&self, values: ValuesRef<'_, AttributeHandle>) -> AttributeValues {
        AttributeValues::unchecked(self.packed.slice_ref(values.packed()))
    }

    /// Splits off the first update, and those behind it that `alike` approves.
    #[inline]
    pub(crate) fn split_run(
        &mut self,
        mut alike: impl FnMut(ObjectHandle, ValuesRef<'_, AttributeHandle>) -> bool,
    ) -> Self {
        let (mut rest, mut len) = (Cursor(&self.packed), 0);
        let mut ahead = rest;
        while read(&mut ahead).is_some_and(|(object, values)| len == 0 || alike(object, values)) {
            (rest, len) = (ahead, len + 1);
        }
        let bytes = self.packed.len() - rest.0.len();
        self.len -= len;
        Self { packed: self.packed.split_to(bytes), len }
    }

    /// The updates, each with the attributes that `keep` approves, unless that leaves none.
    pub(crate) fn filtered(&self, keep: impl Fn(ObjectHandle, AttributeHandle) -> bool) -> Self {
        let mut kept = UpdatesBuilder::default();
        for (object, values) in self.iter() {
            let values = self.share(values).filtered(|attribute| keep(object, attribute));
            if !values.is_empty() {
                kept.push(object, values.view());
            }
        }
        kept.finish()
    }
}

impl UpdatesBuilder {
    /// Adds an update.
    #[inline]
    pub fn push(&mut self, object: ObjectHandle, values: ValuesRef<'_, AttributeHandle>) {
        put_id(&mut self.packed, object.get());
        put_blob(&mut self.packed, values.packed());
        self.len += 1;
    }

    /// The size so far.
    #[inline]
    pub fn len_bytes(&self) -> usize {
        self.packed.len()
    }

    /// Takes out the updates, and keeps the buffer.
    pub fn finish(&mut self) -> Updates {
        let packed = Bytes::copy_from_slice(&self.packed);
        self.packed.clear();
        Updates { packed, len: std::mem::take(&mut self.len) }
    }
}

impl fmt::Debug for Updates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
