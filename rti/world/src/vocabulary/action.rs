//! Actions: claims and effects that the RTI grants or denies as a whole.
//!
//! A federate submits a cycle's actions as one packed buffer. Each action is an id (the actor), a
//! varint (its number plus one, or 0 for none) and a blob of parts. A part is a tag byte and the
//! fields of its [`Part`] variant in order; `docs/wire.md` has the table.

use std::fmt;

use bytes::Bytes;
use fedstep_fom::{AttributeHandle, InteractionClassHandle, ObjectClassHandle, ParameterHandle};

use super::packing::{Cursor, put_blob, put_id, put_varint};
use super::{ObjectHandle, ValuesRef};

/// Whoever takes an action: usually an agent, under the handle of its own object. The actor, not
/// its federate, decides the action's priority.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct Actor(u64);

impl Actor {
    /// The actor with this number.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The actor's number.
    pub const fn get(self) -> u64 {
        self.0
    }
}

impl From<ObjectHandle> for Actor {
    fn from(object: ObjectHandle) -> Self {
        Self(object.get())
    }
}

/// One claim or effect of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Part<'a> {
    /// Claims an exclusive attribute. Without an update, this guards a value that was read.
    ClaimAttribute { object: ObjectHandle, attribute: AttributeHandle },
    /// Claims something that has no object, such as an empty cell.
    ClaimKey { key: &'a str },
    /// Updates attributes. It claims the exclusive ones; the federate must own the others.
    Update { object: ObjectHandle, values: ValuesRef<'a, AttributeHandle> },
    /// Creates an object under a handle of the actor's choice, from
    /// [`ObjectHandle::FIRST_CHOSEN`] up. The action is denied if that handle is in use.
    Create {
        object: ObjectHandle,
        class: ObjectClassHandle,
        values: ValuesRef<'a, AttributeHandle>,
    },
    /// Deletes an object. It claims all the object's exclusive attributes; if there are none, the
    /// federate must hold the privilege to delete.
    Delete { object: ObjectHandle },
    /// Sends an interaction to all subscribers or, given a `target`, only to the federate that
    /// holds the privilege to delete that object.
    Send {
        class: InteractionClassHandle,
        target: Option<ObjectHandle>,
        values: ValuesRef<'a, ParameterHandle>,
    },
    /// Adds `amount` to a metric of the federation's [`Tally`](crate::Tally).
    Count { metric: &'a str, amount: i64 },
}

/// Something that only one action can have in a cycle. Claims are taken in this type's order.
#[derive(
    Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[non_exhaustive]
pub enum Claim {
    /// An exclusive attribute of an object.
    Attribute(ObjectHandle, AttributeHandle),
    /// A plain key.
    Key(String),
}

/// Why an action was denied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Denial {
    /// One of its claims was already taken in this cycle.
    Conflict,
    /// One of its objects no longer exists.
    Gone,
    /// It updates or deletes something that is neither exclusive nor its federate's own, or names
    /// an attribute that the object lacks.
    NotOwned,
}

/// What became of a numbered action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Outcome {
    /// Who took the action.
    pub actor: Actor,
    /// The number that it was submitted with.
    pub number: u32,
    /// `None` if it was granted.
    pub denial: Option<Denial>,
}

/// An entry in the log of a cycle's actions.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Judged {
    /// The action and its verdict.
    pub outcome: Outcome,
    /// All that it claimed, by its effects too, in ascending order.
    pub claims: Vec<Claim>,
}

/// One action of a batch.
#[derive(Clone, Copy)]
pub struct Action<'a> {
    actor: Actor,
    number: Option<u32>,
    parts: &'a [u8],
}

/// A well-formed batch of actions.
#[derive(Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Actions(Bytes);

/// Packs [`Actions`]: add the parts of an action, then close it with [`ActionsBuilder::end`].
#[derive(Debug, Default)]
pub struct ActionsBuilder {
    packed: Vec<u8>,
    open: Vec<u8>,
}

impl<'a> Part<'a> {
    #[inline]
    fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::ClaimAttribute { object, attribute } => {
                out.push(1);
                put_id(out, object.get());
                put_varint(out, attribute.get().into());
            }
            Self::ClaimKey { key } => {
                out.push(2);
                put_blob(out, key.as_bytes());
            }
            Self::Update { object, values } => {
                out.push(3);
                put_id(out, object.get());
                put_blob(out, values.packed());
            }
            Self::Create { object, class, values } => {
                out.push(4);
                put_id(out, object.get());
                put_varint(out, class.get().into());
                put_blob(out, values.packed());
            }
            Self::Delete { object } => {
                out.push(5);
                put_id(out, object.get());
            }
            Self::Send { class, target, values } => {
                out.push(6);
                put_varint(out, class.get().into());
                put_id(out, target.map_or(0, ObjectHandle::get));
                put_blob(out, values.packed());
            }
            Self::Count { metric, amount } => {
                out.push(7);
                put_blob(out, metric.as_bytes());
                put_varint(out, ((amount << 1) ^ (amount >> 63)) as u64);
            }
        }
    }

    #[inline]
    fn read(from: &mut Cursor<'a>) -> Option<Self> {
        let object = |from: &mut Cursor<'a>| from.id().map(ObjectHandle::new);
        let text = |from: &mut Cursor<'a>| str::from_utf8(from.blob()?).ok();
        Some(match from.byte()? {
            1 => Self::ClaimAttribute {
                object: object(from)?,
                attribute: AttributeHandle::new(from.small()?),
            },
            2 => Self::ClaimKey { key: text(from)? },
            3 => Self::Update { object: object(from)?, values: ValuesRef::unchecked(from.blob()?) },
            4 => Self::Create {
                object: object(from)?,
                class: ObjectClassHandle::new(from.small()?),
                values: ValuesRef::unchecked(from.blob()?),
            },
            5 => Self::Delete { object: object(from)? },
            6 => Self::Send {
                class: InteractionClassHandle::new(from.small()?),
                target: Some(object(from)?).filter(|target| target.get() != 0),
                values: ValuesRef::unchecked(from.blob()?),
            },
            7 => Self::Count {
                metric: text(from)?,
                amount: from.varint().map(|n| (n >> 1) as i64 ^ -((n & 1) as i64))?,
            },
            _ => return None,
        })
    }

    fn is_sound(self) -> bool {
        match self {
            Self::Update { values, .. } | Self::Create { values, .. } => values.is_sound(),
            Self::Send { values, .. } => values.is_sound(),
            _ => true,
        }
    }
}

impl<'a> Action<'a> {
    #[inline]
    fn read(from: &mut Cursor<'a>) -> Option<Self> {
        let actor = Actor(from.id()?);
        let number = from.varint()?.checked_sub(1).map(u32::try_from).transpose().ok()?;
        Some(Self { actor, number, parts: from.blob()? })
    }

    /// Who takes the action.
    pub fn actor(self) -> Actor {
        self.actor
    }

    /// The number that its [`Outcome`] will carry. An action without one is a plain write: it
    /// has no outcome, and is neither counted nor logged.
    pub fn number(self) -> Option<u32> {
        self.number
    }

    /// Its claims and effects. Effects apply in this order.
    #[inline]
    pub fn parts(self) -> impl Iterator<Item = Part<'a>> {
        let mut cursor = Cursor(self.parts);
        std::iter::from_fn(move || Part::read(&mut cursor))
    }
}

impl Actions {
    /// Takes over a packed buffer, if it is well formed.
    #[doc(hidden)]
    pub fn from_packed(packed: Bytes) -> Option<Self> {
        let sound_part = |from: &mut Cursor<'_>| Part::read(from).is_some_and(Part::is_sound);
        let sound = Cursor(&packed).holds_only(|from| {
            Action::read(from).is_some_and(|action| Cursor(action.parts).holds_only(sound_part))
        });
        sound.then_some(Self(packed))
    }

    /// The packed buffer.
    #[doc(hidden)]
    pub fn into_packed(self) -> Bytes {
        self.0
    }

    /// The actions, in the order in which they were added.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Action<'_>> {
        let mut cursor = Cursor(&self.0);
        std::iter::from_fn(move || Action::read(&mut cursor))
    }

    /// The size of the packed buffer.
    pub fn len_bytes(&self) -> usize {
        self.0.len()
    }
}

/// Joins batches, in their order.
impl FromIterator<Actions> for Actions {
    fn from_iter<I: IntoIterator<Item = Self>>(batches: I) -> Self {
        let mut packed = Vec::new();
        batches.into_iter().for_each(|batch| packed.extend_from_slice(&batch.0));
        Self(packed.into())
    }
}

impl ActionsBuilder {
    /// Adds a part to the open action.
    #[inline]
    pub fn add(&mut self, part: Part<'_>) -> &mut Self {
        part.write(&mut self.open);
        self
    }

    /// Closes the open action. See [`Action::number`]; one with neither number nor parts is left
    /// out.
    #[inline]
    pub fn end(&mut self, actor: Actor, number: Option<u32>) -> &mut Self {
        if number.is_some() || !self.open.is_empty() {
            put_id(&mut self.packed, actor.0);
            put_varint(&mut self.packed, number.map_or(0, |number| u64::from(number) + 1));
            put_blob(&mut self.packed, &self.open);
            self.open.clear();
        }
        self
    }

    /// Moves the closed actions of `other` behind those closed here.
    #[inline]
    pub fn append(&mut self, other: &mut Self) {
        self.packed.append(&mut other.packed);
    }

    /// The size of the closed actions.
    pub fn len_bytes(&self) -> usize {
        self.packed.len()
    }

    /// Takes out the closed actions.
    pub fn finish(&mut self) -> Actions {
        let actions = Actions(Bytes::copy_from_slice(&self.packed));
        self.packed.clear();
        actions
    }
}

impl fmt::Debug for Action<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} #{:?} ", self.actor, self.number)?;
        f.debug_list().entries(self.parts()).finish()
    }
}

impl fmt::Debug for Actions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl fmt::Display for Denial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Conflict => "conflict",
            Self::Gone => "gone",
            Self::NotOwned => "not-owned",
        })
    }
}
