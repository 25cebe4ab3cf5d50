//! The journal of a federation: what has happened to its world, for viewers and recordings.
//!
//! An entry is a tag byte and the fields of its [`Entry`] variant in order. Recordings store these
//! bytes, so a tag never changes its meaning.

use bytes::Bytes;
use fedstep_fom::{AttributeHandle, InteractionClassHandle, ObjectClassHandle, ParameterHandle};

use super::packing::{Cursor, put_blob, put_id, put_varint};
use super::{FederateHandle, ObjectHandle, Time, ValuesRef};

/// One thing that has happened. `by` is the federate that did it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Entry<'a> {
    /// A federate has joined.
    Member { federate: FederateHandle, name: &'a str },
    /// An object has come, and `by` owns all of it. `name` is empty unless it was chosen.
    Register { by: FederateHandle, object: ObjectHandle, class: ObjectClassHandle, name: &'a str },
    /// An attribute has a new owner, or none.
    Own { object: ObjectHandle, attribute: AttributeHandle, owner: Option<FederateHandle> },
    /// Attributes have new values.
    Update { by: FederateHandle, object: ObjectHandle, values: ValuesRef<'a, AttributeHandle> },
    /// An object was deleted.
    Remove { by: FederateHandle, object: ObjectHandle },
    /// An interaction was sent, to everyone or to the object `target`.
    Send {
        by: FederateHandle,
        class: InteractionClassHandle,
        target: Option<ObjectHandle>,
        values: ValuesRef<'a, ParameterHandle>,
    },
    /// An object took, or was claimed by, an action that lost a conflict.
    Conflict { object: ObjectHandle },
}

/// A well-formed run of entries: all that one timestamp did, or what came in receive order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The timestamp that it closes, if any.
    pub time: Option<Time>,
    /// Whether it builds the world from nothing, rather than changing it.
    pub is_whole: bool,
    entries: Bytes,
}

impl<'a> Entry<'a> {
    pub(crate) fn write(self, out: &mut Vec<u8>) {
        let mut head = |tag, number: u32, object: Option<ObjectHandle>| {
            out.push(tag);
            put_varint(out, number.into());
            put_id(out, object.map_or(0, ObjectHandle::get));
        };
        match self {
            Self::Member { federate, name } => {
                head(1, federate.get(), None);
                put_blob(out, name.as_bytes());
            }
            Self::Register { by, object, class, name } => {
                head(2, by.get(), Some(object));
                put_varint(out, class.get().into());
                put_blob(out, name.as_bytes());
            }
            Self::Own { object, attribute, owner } => {
                head(3, attribute.get(), Some(object));
                put_varint(out, owner.map_or(0, |owner| u64::from(owner.get()) + 1));
            }
            Self::Update { by, object, values } => {
                head(4, by.get(), Some(object));
                put_blob(out, values.packed());
            }
            Self::Remove { by, object } => head(5, by.get(), Some(object)),
            Self::Send { by, class, target, values } => {
                head(6, by.get(), target);
                put_varint(out, class.get().into());
                put_blob(out, values.packed());
            }
            Self::Conflict { object } => head(7, 0, Some(object)),
        }
    }

    fn read(from: &mut Cursor<'a>) -> Option<Self> {
        let (tag, number, object) = (from.byte()?, from.small()?, ObjectHandle::new(from.id()?));
        let by = FederateHandle::new(number);
        let text = |from: &mut Cursor<'a>| str::from_utf8(from.blob()?).ok();
        Some(match tag {
            1 => Self::Member { federate: by, name: text(from)? },
            2 => {
                let class = ObjectClassHandle::new(from.small()?);
                Self::Register { by, object, class, name: text(from)? }
            }
            3 => {
                let owner = from.small()?.checked_sub(1).map(FederateHandle::new);
                Self::Own { object, attribute: AttributeHandle::new(number), owner }
            }
            4 => Self::Update { by, object, values: ValuesRef::unchecked(from.blob()?) },
            5 => Self::Remove { by, object },
            6 => Self::Send {
                by,
                class: InteractionClassHandle::new(from.small()?),
                target: Some(object).filter(|target| target.get() != 0),
                values: ValuesRef::unchecked(from.blob()?),
            },
            7 => Self::Conflict { object },
            _ => return None,
        })
    }

    fn is_sound(self) -> bool {
        match self {
            Self::Update { values, .. } => values.is_sound(),
            Self::Send { values, .. } => values.is_sound(),
            _ => true,
        }
    }
}

impl Frame {
    pub(crate) fn new(time: Option<Time>, is_whole: bool, entries: Vec<u8>) -> Self {
        Self { time, is_whole, entries: entries.into() }
    }

    /// Takes over a packed buffer, if it is well formed.
    pub fn from_packed(time: Option<Time>, is_whole: bool, entries: Bytes) -> Option<Self> {
        let sound = Cursor(&entries).holds_only(|c| Entry::read(c).is_some_and(Entry::is_sound));
        sound.then_some(Self { time, is_whole, entries })
    }

    /// The packed buffer.
    pub fn packed(&self) -> &[u8] {
        &self.entries
    }

    /// The entries, in the order in which they took effect.
    pub fn iter(&self) -> impl Iterator<Item = Entry<'_>> {
        let mut cursor = Cursor(&self.entries);
        std::iter::from_fn(move || Entry::read(&mut cursor))
    }
}
