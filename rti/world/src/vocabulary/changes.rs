//! Changes to the world, packed in bulk for federates that follow it.
//!
//! A change is a tag byte and the fields of its [`Change`] variant in order; `docs/wire.md` has
//! the table.

use std::fmt;

use bytes::Bytes;
use fedstep_fom::{AttributeHandle, InteractionClassHandle, ObjectClassHandle, ParameterHandle};

use super::packing::{Cursor, put_blob, put_id, put_varint};
use super::{Actor, ObjectHandle, ValuesRef};

/// One change, as a following federate sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Change<'a> {
    /// An object came into view as the nearest subscribed class, with all its subscribed values.
    Enter { object: ObjectHandle, class: ObjectClassHandle, values: ValuesRef<'a, AttributeHandle> },
    /// Attributes of an object in view have new values.
    Update { object: ObjectHandle, values: ValuesRef<'a, AttributeHandle> },
    /// An object in view was deleted.
    Remove { object: ObjectHandle },
    /// An action sent an interaction, to everyone or to the object `target`.
    Message {
        class: InteractionClassHandle,
        sender: Actor,
        target: Option<ObjectHandle>,
        values: ValuesRef<'a, ParameterHandle>,
    },
}

/// A well-formed run of changes, in the order in which they took effect.
#[derive(Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Changes(Bytes);

/// Packs [`Changes`], in pieces that each fit well within a frame.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct ChangesBuilder {
    full: Vec<Changes>,
    open: Vec<u8>,
}

impl<'a> Change<'a> {
    #[inline]
    fn read(from: &mut Cursor<'a>) -> Option<Self> {
        let object = |from: &mut Cursor<'a>| from.id().map(ObjectHandle::new);
        Some(match from.byte()? {
            1 => Self::Enter {
                object: object(from)?,
                class: ObjectClassHandle::new(from.small()?),
                values: ValuesRef::unchecked(from.blob()?),
            },
            2 => Self::Update { object: object(from)?, values: ValuesRef::unchecked(from.blob()?) },
            3 => Self::Remove { object: object(from)? },
            4 => Self::Message {
                class: InteractionClassHandle::new(from.small()?),
                sender: Actor::new(from.id()?),
                target: Some(object(from)?).filter(|target| target.get() != 0),
                values: ValuesRef::unchecked(from.blob()?),
            },
            _ => return None,
        })
    }

    fn is_sound(self) -> bool {
        match self {
            Self::Enter { values, .. } | Self::Update { values, .. } => values.is_sound(),
            Self::Message { values, .. } => values.is_sound(),
            Self::Remove { .. } => true,
        }
    }
}

impl Changes {
    /// Takes over a packed buffer, if it is well formed.
    #[doc(hidden)]
    pub fn from_packed(packed: Bytes) -> Option<Self> {
        let sound = Cursor(&packed).holds_only(|c| Change::read(c).is_some_and(Change::is_sound));
        sound.then_some(Self(packed))
    }

    /// The packed buffer.
    #[doc(hidden)]
    pub fn into_packed(self) -> Bytes {
        self.0
    }

    #[doc(hidden)]
    pub fn len_bytes(&self) -> usize {
        self.0.len()
    }

    /// The same changes in pieces, each closed as soon as it has `bytes`.
    fn split(mut self, bytes: usize) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let mut cursor = Cursor(&self.0);
            if self.0.len() <= bytes {
                cursor.0 = &[];
            }
            while self.0.len() - cursor.0.len() < bytes && Change::read(&mut cursor).is_some() {}
            let piece = self.0.split_to(self.0.len() - cursor.0.len());
            (!piece.is_empty()).then_some(Self(piece))
        })
    }

    /// The changes, in order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Change<'_>> {
        let mut cursor = Cursor(&self.0);
        std::iter::from_fn(move || Change::read(&mut cursor))
    }
}

impl ChangesBuilder {
    const PIECE_BYTES: usize = 1 << 20;

    /// Adds a change behind the others.
    #[inline]
    pub fn add(&mut self, change: Change<'_>) {
        let out = &mut self.open;
        match change {
            Change::Enter { object, class, values } => {
                out.push(1);
                put_id(out, object.get());
                put_varint(out, class.get().into());
                put_blob(out, values.packed());
            }
            Change::Update { object, values } => {
                out.push(2);
                put_id(out, object.get());
                put_blob(out, values.packed());
            }
            Change::Remove { object } => {
                out.push(3);
                put_id(out, object.get());
            }
            Change::Message { class, sender, target, values } => {
                out.push(4);
                put_varint(out, class.get().into());
                put_id(out, sender.get());
                put_id(out, target.map_or(0, ObjectHandle::get));
                put_blob(out, values.packed());
            }
        }
        if self.open.len() >= Self::PIECE_BYTES {
            self.close_piece();
        }
    }

    /// Takes out all changes, in pieces of about `split_bytes`.
    pub fn finish(&mut self, split_bytes: usize) -> impl Iterator<Item = Changes> + use<> {
        if !self.open.is_empty() {
            self.close_piece();
        }
        std::mem::take(&mut self.full).into_iter().flat_map(move |piece| piece.split(split_bytes))
    }

    fn close_piece(&mut self) {
        self.full.push(Changes(Bytes::copy_from_slice(&self.open)));
        self.open.clear();
    }
}

impl fmt::Debug for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
