//! Sensing: an agent's questions about the world as it stood at the start of the cycle.
//!
//! Answers come in order of id, so they depend neither on placement nor on the index.

use fedstep_fom::Object;

use super::Agent;
use super::context::Context;
use crate::proxies::Seen;
use crate::vocabulary::{Area, Id};

impl<'w, A: Agent> Context<'w, A> {
    /// The object with this id, if it exists and is within the agent's senses.
    pub fn get<T: Object>(&self, id: Id<T>) -> Option<Seen<'w, T>> {
        self.step.get(self.step.class_of::<T>(), id)
    }

    /// All objects of a type that are within the agent's senses.
    pub fn all<T: Object>(&self) -> impl ExactSizeIterator<Item = Seen<'w, T>> + use<'w, T, A> {
        self.step.all(self.step.class_of::<T>())
    }

    /// The objects of a type in an area.
    pub fn within<T: Object>(
        &self,
        area: Area,
    ) -> impl ExactSizeIterator<Item = Seen<'w, T>> + use<'w, T, A> {
        self.step.within(self.step.class_of::<T>(), area)
    }

    /// The object of a type at exactly this point; of several, the one with the lowest id.
    pub fn at<T: Object>(&self, point: [impl Into<f64>; 2]) -> Option<Seen<'w, T>> {
        self.step.at(self.step.class_of::<T>(), point.map(Into::into))
    }

    /// The other objects of a type that are at most `range` from the agent along both axes.
    pub fn near<T: Object>(
        &self,
        range: f64,
    ) -> impl ExactSizeIterator<Item = Seen<'w, T>> + use<'w, T, A> {
        self.step.near(self.step.class_of::<T>(), range)
    }

    /// Of the objects that [`near`](Self::near) gives and `wanted` approves, the closest in a
    /// straight line; of equally close ones, that with the lowest id.
    pub fn nearest<T: Object>(
        &self,
        range: f64,
        wanted: impl Fn(&T) -> bool,
    ) -> Option<Seen<'w, T>> {
        self.step.nearest(self.step.class_of::<T>(), range, wanted)
    }
}
