//! Sensing: an agent's questions about the world as it stood at the start of the cycle.
//!
//! Answers come in order of id, so they depend neither on placement nor on the index.

use std::any::TypeId;
use std::ops::Deref;

use fedstep_fom::Object;
use smallvec::SmallVec;

use super::{Agent, Area, Context, Id, Point};
use crate::kernel::{Read, Table};

/// How much of the world an agent may ask about. Objects without a position are always in reach.
///
/// Asking about more ends the run with an error, on any number of federates alike.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Senses {
    /// The whole world.
    Everything,
    /// The square that reaches this far from the agent along both axes.
    Within(f64),
    /// A rectangle, wherever the agent is.
    Area(Area),
}

impl Senses {
    /// The area that this means for an agent at `position`; `None` for the whole world.
    pub(crate) fn area(self, position: Option<Point>) -> Option<Area> {
        match self {
            Self::Everything => None,
            Self::Within(range) => position.map(|centre| Area::around(centre, range)),
            Self::Area(area) => Some(area),
        }
    }
}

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

const REMEDY: &str = "ask about less, or widen its `Agent::senses`";

type Found<'w, T> = SmallVec<[Seen<'w, T>; 16]>;

fn in_order<T>(mut found: Found<'_, T>) -> smallvec::IntoIter<[Seen<'_, T>; 16]> {
    found.sort_unstable_by_key(Seen::id);
    found.into_iter()
}

impl<'w, A: Agent> Context<'w, A> {
    /// The object with this id, if it exists and is within the agent's senses.
    pub fn get<T: Object>(&self, id: Id<T>) -> Option<Seen<'w, T>> {
        self.step.read(|| Read::Object(id.handle()));
        let (world, table) = self.step.sensed::<T>()?;
        let seen = world.get(table, id.handle())?;
        let in_reach = match (&self.sensed, seen.position()) {
            (Some(sensed), Some(position)) => self.space().contains(sensed, position),
            _ => true,
        };
        (in_reach || id.cast() == self.id()).then_some(seen)
    }

    /// All objects of a type that are within the agent's senses.
    pub fn all<T: Object>(&self) -> impl ExactSizeIterator<Item = Seen<'w, T>> + use<'w, T, A> {
        let mut found = Found::new();
        self.step.read(|| Read::Objects(TypeId::of::<T>(), self.sensed));
        match (self.table::<T>(), &self.sensed) {
            (Some(table), Some(sensed)) if table.is_spatial() => {
                table.visit(sensed, |seen, _| found.push(seen));
            }
            (Some(table), _) => found.extend(table.iter()),
            (None, _) => {}
        }
        in_order(found)
    }

    /// The objects of a type in an area.
    pub fn within<T: Object>(
        &self,
        area: Area,
    ) -> impl ExactSizeIterator<Item = Seen<'w, T>> + use<'w, T, A> {
        let mut found = Found::new();
        self.visit(&area, |seen, _| found.push(seen));
        in_order(found)
    }

    /// The object of a type at exactly this point; of several, the one with the lowest id.
    pub fn at<T: Object>(&self, point: [impl Into<f64>; 2]) -> Option<Seen<'w, T>> {
        self.within(Area::around(point, 0)).next()
    }

    /// The other objects of a type that are at most `range` from the agent along both axes.
    pub fn near<T: Object>(
        &self,
        range: f64,
    ) -> impl ExactSizeIterator<Item = Seen<'w, T>> + use<'w, T, A> {
        let mut found = Found::new();
        self.visit_near(range, |seen, _| found.push(seen));
        in_order(found)
    }

    /// Of the objects that [`near`](Self::near) gives and `wanted` approves, the closest in a
    /// straight line; of equally close ones, that with the lowest id.
    pub fn nearest<T: Object>(
        &self,
        range: f64,
        wanted: impl Fn(&T) -> bool,
    ) -> Option<Seen<'w, T>> {
        let (space, from) = (self.space(), self.position.unwrap_or_default());
        let mut best: Option<(f64, Seen<'w, T>)> = None;
        self.visit_near(range, |seen: Seen<'w, T>, position| {
            let [dx, dy] = space.offset(from, position);
            let squared = dx * dx + dy * dy;
            if best.is_none_or(|(least, other)| (squared, seen.id) < (least, other.id))
                && wanted(&seen)
            {
                best = Some((squared, seen));
            }
        });
        best.map(|(_, seen)| seen)
    }

    fn visit_near<T: Object>(&self, range: f64, mut each: impl FnMut(Seen<'w, T>, Point)) {
        let Some(centre) = self.position else {
            return self.step.fail(|| {
                "it asked what is near it, but has no position; \
                 add `position(x, y)` to its #[fedstep] attribute"
                    .into()
            });
        };
        let (me, area) = (self.id(), Area::around(centre, range));
        if !self.senses_all_of(&area) {
            return self.step.fail(|| {
                format!(
                    "it asked what is within {range} of it, but does not sense so far; {REMEDY}"
                )
            });
        }
        self.visit_sensed(&area, |seen: Seen<'w, T>, position| {
            if seen.id.cast() != me {
                each(seen, position);
            }
        });
    }

    fn visit<T: Object>(&self, area: &Area, each: impl FnMut(Seen<'w, T>, Point)) {
        if let Some(sensed) = self.sensed.filter(|_| !self.senses_all_of(area)) {
            return self.step.fail(|| {
                format!(
                    "it asked about the area from {area}, but senses only from {sensed}; {REMEDY}"
                )
            });
        }
        self.visit_sensed(area, each);
    }

    fn senses_all_of(&self, area: &Area) -> bool {
        self.sensed.is_none_or(|sensed| self.space().covers(&sensed, area))
    }

    fn visit_sensed<T: Object>(&self, area: &Area, each: impl FnMut(Seen<'w, T>, Point)) {
        self.step.read(|| Read::Objects(TypeId::of::<T>(), Some(*area)));
        match self.table::<T>() {
            Some(table) if table.is_spatial() => table.visit(area, each),
            Some(_) => self.step.fail(|| {
                format!(
                    "it asked where objects of the class {} are, but they have no position; \
                     add `position(x, y)` to their #[fedstep] attribute",
                    T::NAME
                )
            }),
            None => {}
        }
    }

    fn table<T: Object>(&self) -> Option<&'w Table<T>> {
        self.step.sensed().map(|sensed| sensed.1)
    }
}
