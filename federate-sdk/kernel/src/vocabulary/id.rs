//! The identity of an object.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use fedstep_core::ObjectHandle;
use fedstep_fom::{CodecError, Data, Layout, Reader, RustType, Writer};
use serde::{Deserialize, Serialize};

/// Names an object of type `T` for as long as it exists. Ids depend on the seed and the model
/// alone, so they may be stored, sent and compared. `Id<()>` names an object of any type, and the
/// default id names none. As an attribute or a parameter, an id is an `HLAinteger64BE`.
#[derive(Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct Id<T = ()> {
    handle: ObjectHandle,
    #[serde(skip)]
    of: PhantomData<fn() -> T>,
}

impl<T> Id<T> {
    #[doc(hidden)]
    #[inline]
    pub fn new(handle: ObjectHandle) -> Self {
        Self { handle, of: PhantomData }
    }

    #[doc(hidden)]
    #[inline]
    pub fn handle(self) -> ObjectHandle {
        self.handle
    }

    /// The same id for another type. Looking it up finds nothing if the object is no `U`.
    pub fn cast<U>(self) -> Id<U> {
        Id::new(self.handle)
    }
}

impl<T> Data for Id<T> {
    fn describe() -> RustType {
        i64::describe()
    }

    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        self.handle.get().cast_signed().encode(layout, writer)
    }

    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        Ok(Self::new(ObjectHandle::new(i64::decode(layout, reader)?.cast_unsigned())))
    }

    fn same(&self, other: &Self) -> bool {
        self == other
    }
}

// By hand, as a derive would ask the same of `T`.
impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> Default for Id<T> {
    fn default() -> Self {
        Self::new(ObjectHandle::default())
    }
}

impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.handle == other.handle
    }
}

impl<T> Eq for Id<T> {}

impl<T> PartialOrd for Id<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Id<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.handle.cmp(&other.handle)
    }
}

impl<T> Hash for Id<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.handle.hash(state);
    }
}

impl<T> fmt::Display for Id<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.handle.fmt(f)
    }
}

impl<T> fmt::Debug for Id<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Id({self})")
    }
}
