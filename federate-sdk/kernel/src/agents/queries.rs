//! Answers an agent's questions about the world. [`Context`](crate::Context) says what each means.
//!
//! A query notes what it reads, for the optimistic schedules, and stays within what the agent
//! senses, which is all that its federate is sure to have.

use fedstep_fom::{Interaction, Object};
use smallvec::SmallVec;

use super::reads::Query;
use super::step::Step;
use crate::proxies::{ClassIndex, Message, Seen, Table, World};
use crate::vocabulary::{Area, Id, Point};

const REMEDY: &str = "ask about less, or widen its `Agent::senses`";

type Found<'w, T> = SmallVec<[Seen<'w, T>; 16]>;

type InOrder<'w, T> = smallvec::IntoIter<[Seen<'w, T>; 16]>;

fn in_order<T>(mut found: Found<'_, T>) -> InOrder<'_, T> {
    found.sort_unstable_by_key(Seen::id);
    found.into_iter()
}

impl<'w> Step<'w> {
    pub fn get<T: Object>(&self, class: ClassIndex, id: Id<T>) -> Option<Seen<'w, T>> {
        self.read(|| Query::Object(id.handle()));
        let world = self.world_for(class)?;
        let seen = world.table::<T>(class)?.get(world.place_of(id.handle())?.slot, id.handle())?;
        let in_reach = match (&self.sensed, seen.position()) {
            (Some(sensed), Some(position)) => world.space.contains(sensed, position),
            _ => true,
        };
        (in_reach || id.handle() == self.actor).then_some(seen)
    }

    pub fn all<T: Object>(&self, class: ClassIndex) -> InOrder<'w, T> {
        let mut found = Found::new();
        self.read(|| Query::Objects(class, self.sensed));
        match (self.world_for(class).and_then(|world| world.table(class)), &self.sensed) {
            (Some(table), Some(sensed)) if table.is_spatial() => {
                table.visit(sensed, |seen| found.push(seen));
            }
            (Some(table), _) => found.extend(table.iter()),
            (None, _) => {}
        }
        in_order(found)
    }

    pub fn within<T: Object>(&self, class: ClassIndex, area: Area) -> InOrder<'w, T> {
        let mut found = Found::new();
        if let Some(table) = self.table_within(class, &area) {
            table.visit(&area, |seen| found.push(seen));
        }
        in_order(found)
    }

    #[inline]
    pub fn at<T: Object>(&self, class: ClassIndex, point: Point) -> Option<Seen<'w, T>> {
        self.table_within(class, &Area { min: point, max: point })?.at(point)
    }

    pub fn near<T: Object>(&self, class: ClassIndex, range: f64) -> InOrder<'w, T> {
        let mut found = Found::new();
        if let Some((table, area)) = self.table_near(class, range) {
            table.visit(&area, |seen| {
                if seen.id.handle() != self.actor {
                    found.push(seen);
                }
            });
        }
        in_order(found)
    }

    pub fn nearest<T: Object>(
        &self,
        class: ClassIndex,
        range: f64,
        wanted: impl Fn(&T) -> bool,
    ) -> Option<Seen<'w, T>> {
        let (table, area) = self.table_near::<T>(class, range)?;
        let (space, from) = (self.cycle.world.space, self.position.unwrap_or_default());
        let mut best: Option<(f64, Seen<'w, T>)> = None;
        table.index().visit(&area, |slot, position| {
            let [dx, dy] = space.offset(from, position);
            let squared = dx * dx + dy * dy;
            // Looking at a proxy is likely to miss the cache.
            if best.is_none_or(|(least, _)| squared <= least) {
                let seen = table.in_slot(slot);
                if seen.id.handle() != self.actor
                    && best.is_none_or(|(least, other)| (squared, seen.id) < (least, other.id))
                    && wanted(&seen)
                {
                    best = Some((squared, seen));
                }
            }
        });
        best.map(|(_, seen)| seen)
    }

    pub fn messages<M: Interaction>(
        &self,
        class: ClassIndex,
    ) -> impl Iterator<Item = &'w Message<M>> + use<'w, M> {
        let me = self.actor;
        self.read(|| Query::Messages(class));
        self.cycle.mail.inbox(class).into_iter().flat_map(move |inbox| inbox.addressed_to(me))
    }

    #[inline]
    fn table_near<T: Object>(&self, class: ClassIndex, range: f64) -> Option<(&'w Table<T>, Area)> {
        let Some(centre) = self.position else {
            self.fail(|| {
                "it asked what is near it, but has no position; \
                 add `position(x, y)` to its #[fedstep] attribute"
                    .into()
            });
            return None;
        };
        let area = Area::around(centre, range);
        if !self.senses_all_of(&area) {
            self.fail(|| {
                format!(
                    "it asked what is within {range} of it, but does not sense so far; {REMEDY}"
                )
            });
            return None;
        }
        Some((self.spatial_table(class, &area)?, area))
    }

    /// The table in which to look within an area, if the agent senses all of that.
    #[inline(always)]
    fn table_within<T: Object>(&self, class: ClassIndex, area: &Area) -> Option<&'w Table<T>> {
        if let Some(sensed) = self.sensed.as_ref().filter(|_| !self.senses_all_of(area)) {
            let area = *area;
            self.fail(move || {
                format!(
                    "it asked about the area from {area}, but senses only from {sensed}; {REMEDY}"
                )
            });
            return None;
        }
        self.spatial_table(class, area)
    }

    #[inline(always)]
    fn spatial_table<T: Object>(&self, class: ClassIndex, area: &Area) -> Option<&'w Table<T>> {
        self.read(|| Query::Objects(class, Some(*area)));
        let table = self.world_for(class)?.table(class)?;
        if !table.is_spatial() {
            self.fail(|| {
                format!(
                    "it asked where objects of the class {} are, but they have no position; \
                     add `position(x, y)` to their #[fedstep] attribute",
                    self.cycle.world.name_of(class)
                )
            });
            return None;
        }
        Some(table)
    }

    #[inline(always)]
    fn senses_all_of(&self, area: &Area) -> bool {
        self.sensed.as_ref().is_none_or(|sensed| self.cycle.world.space.covers(sensed, area))
    }

    /// The world that has all objects of a class which agents here can sense.
    #[inline(always)]
    fn world_for(&self, class: ClassIndex) -> Option<&'w World> {
        let world = self.cycle.world;
        match self.cycle.subscriber {
            Some(subscriber) if world.is_of_agents(class) => subscriber.world_for(world, class),
            _ => Some(world),
        }
    }
}
