//! A proxy and a message, as an agent gets to see them.

use std::ops::Deref;

use crate::vocabulary::Id;

/// An object that an agent has sensed. It reads as a `T` whose private fields are at their
/// defaults, whether the object lives on this federate or another.
#[derive(Debug)]
pub struct Seen<'w, T> {
    pub(crate) id: Id<T>,
    pub(crate) object: &'w T,
}

impl<T> Seen<'_, T> {
    /// The object's id.
    pub fn id(&self) -> Id<T> {
        self.id
    }
}

impl<T> Clone for Seen<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Seen<'_, T> {}

impl<T> Deref for Seen<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.object
    }
}

impl<T> From<Seen<'_, T>> for Id<T> {
    fn from(seen: Seen<'_, T>) -> Self {
        seen.id
    }
}

/// A message that an agent has received. It reads as an `M`.
#[derive(Clone, Debug)]
pub struct Message<M> {
    pub(crate) sender: Option<Id>,
    pub(crate) content: M,
}

impl<M> Message<M> {
    /// The agent that sent it; `None` if it came from a federate outside the model.
    pub fn sender(&self) -> Option<Id> {
        self.sender
    }
}

impl<M> Deref for Message<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.content
    }
}
