//! The world as one federate sees it at the start of a cycle: proxies, messages and outcomes.

mod binding;
mod cell_index;
mod class;
mod curve;
mod inbox;
mod mail;
mod seen;
mod spatial_index;
mod table;

use std::any::{Any, TypeId};
use std::sync::Arc;

use fedstep_core::{Change, ObjectHandle, ValuesRef};
use fedstep_fom::{AttributeHandle, ObjectClassHandle};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use self::binding::hash_values;
pub use self::binding::{Binding, ClassIndex, MessageBinding, ObjectBinding};
pub use self::class::{Class, MessageClass, ObjectClass};
pub(crate) use self::curve::{CurveKey, Sample};
pub use self::inbox::{AnyInbox, Inbox};
pub(crate) use self::mail::Mail;
pub use self::seen::{Message, Seen};
pub use self::table::{AnyTable, Table};
pub(crate) use self::table::{WORTH_SORTING, public_part};
use crate::vocabulary::Space;

/// Changes are applied in batches of this many, whose cache misses overlap.
const BATCH: usize = 32;

pub(crate) struct World {
    pub(crate) space: Space,
    pub(crate) mail: Mail,
    catalogue: Arc<Catalogue>,
    tables: Vec<Box<dyn AnyTable>>,
    places: FxHashMap<ObjectHandle, Place>,
}

/// What never changes about the classes.
#[derive(Default)]
struct Catalogue {
    objects: Vec<Entry>,
    messages: Vec<Option<TypeId>>,
}

struct Entry {
    rust_type: Option<TypeId>,
    name: String,
    is_agent: bool,
}

/// Where a proxy is.
#[derive(Clone, Copy)]
pub struct Place {
    pub(crate) class: ClassIndex,
    pub(crate) slot: u32,
}

impl World {
    /// An empty world. Each class of objects comes with whether they are agents.
    pub(crate) fn new(
        space: Space,
        objects: Vec<(&dyn ObjectClass, ObjectBinding, bool)>,
        messages: Vec<(&dyn MessageClass, MessageBinding)>,
    ) -> Self {
        let (mut catalogue, mut tables, mut mail) =
            (Catalogue::default(), Vec::new(), Mail::default());
        for (class, binding, is_agent) in objects {
            catalogue.objects.push(Entry {
                rust_type: class.rust_type(),
                name: class.name().into(),
                is_agent,
            });
            tables.push(class.table(binding, space));
        }
        for (class, binding) in messages {
            catalogue.messages.push(class.rust_type());
            mail.inboxes.push(class.inbox(binding));
        }
        Self { space, mail, catalogue: catalogue.into(), tables, places: FxHashMap::default() }
    }

    /// The same classes with nothing in them.
    pub(crate) fn emptied(&self) -> Self {
        Self {
            space: self.space,
            mail: self.mail.emptied(),
            catalogue: self.catalogue.clone(),
            tables: self.tables.iter().map(|table| table.empty()).collect(),
            places: FxHashMap::default(),
        }
    }

    /// The world, to be changed. If a step still looks at it, this makes a copy that has no mail.
    #[inline]
    pub(crate) fn edit(this: &mut Arc<Self>) -> &mut Self {
        if Arc::get_mut(this).is_none() {
            let tables = this.tables.iter().map(|table| table.duplicate()).collect();
            *this = Arc::new(Self { tables, places: this.places.clone(), ..this.emptied() });
        }
        Arc::get_mut(this).expect("nobody else has the copy")
    }

    #[inline]
    pub(crate) fn object_class_of<T: 'static>(&self) -> Option<ClassIndex> {
        let mut objects = self.catalogue.objects.iter();
        objects
            .position(|one| one.rust_type == Some(TypeId::of::<T>()))
            .map(|at| ClassIndex(at as u32))
    }

    pub(crate) fn message_class_of<M: 'static>(&self) -> Option<ClassIndex> {
        let mut messages = self.catalogue.messages.iter();
        messages.position(|one| *one == Some(TypeId::of::<M>())).map(|at| ClassIndex(at as u32))
    }

    pub(crate) fn name_of(&self, class: ClassIndex) -> &str {
        &self.catalogue.objects[class.get()].name
    }

    #[inline]
    pub(crate) fn is_of_agents(&self, class: ClassIndex) -> bool {
        self.catalogue.objects.get(class.get()).is_some_and(|one| one.is_agent)
    }

    #[inline]
    pub(crate) fn table<T: 'static>(&self, class: ClassIndex) -> Option<&Table<T>> {
        (&**self.tables.get(class.get())? as &dyn Any).downcast_ref()
    }

    /// In the order of their classes.
    #[inline]
    pub(crate) fn tables(&self) -> &[Box<dyn AnyTable>] {
        &self.tables
    }

    pub(crate) fn bindings(&self) -> impl Iterator<Item = &ObjectBinding> {
        self.tables.iter().map(|table| table.binding())
    }

    #[inline]
    pub(crate) fn place_of(&self, object: ObjectHandle) -> Option<Place> {
        self.places.get(&object).copied()
    }

    /// Whether an object is still where it was. That is cheaper to tell than where it is.
    #[inline]
    pub(crate) fn is_at(&self, object: ObjectHandle, place: Place) -> bool {
        self.tables[place.class.get()].object_in(place.slot) == object
    }

    pub(crate) fn contains(&self, object: ObjectHandle) -> bool {
        self.places.contains_key(&object)
    }

    /// Reads the proxies of some objects in tight loops, so that their cache misses overlap.
    #[inline]
    pub(crate) fn prefetch(&self, objects: impl Iterator<Item = ObjectHandle>) {
        let objects: SmallVec<[_; 4 * BATCH]> = objects.collect();
        let places: SmallVec<[_; 4 * BATCH]> =
            objects.iter().filter_map(|&object| self.place_of(object)).collect();
        for place in places {
            std::hint::black_box(self.tables[place.class.get()].object_in(place.slot));
        }
    }

    /// Puts the proxies into the order in which the agents step. `moved` is given a class, and for
    /// each of its slots the former one.
    pub(crate) fn sort(&mut self, mut moved: impl FnMut(ClassIndex, &[u32])) {
        for (class, table) in (0..).map(ClassIndex).zip(&mut self.tables) {
            if let Some(order) = table.sort() {
                table.select(None, &mut |object, slot| {
                    _ = self.places.insert(object, Place { class, slot })
                });
                moved(class, &order);
            }
        }
    }

    /// Fails with a description of a value that does not decode.
    pub(crate) fn apply<'a>(
        &mut self,
        mut changes: impl Iterator<Item = Change<'a>>,
    ) -> Result<(), String> {
        loop {
            let batch: SmallVec<[_; BATCH]> = changes.by_ref().take(BATCH).collect();
            if batch.len() < BATCH {
                return batch.into_iter().try_for_each(|change| self.apply_one(change));
            }
            self.prefetch(batch.iter().filter_map(|change| match *change {
                Change::Enter { object, .. }
                | Change::Update { object, .. }
                | Change::Remove { object } => Some(object),
                _ => None,
            }));
            batch.into_iter().try_for_each(|change| self.apply_one(change))?;
        }
    }

    #[inline]
    pub(crate) fn apply_one(&mut self, change: Change<'_>) -> Result<(), String> {
        match change {
            Change::Enter { object, class, values } => self.enter(object, class, values).map(drop),
            Change::Update { object, values } => {
                self.place_of(object).map_or(Ok(()), |place| self.update(object, place, values))
            }
            Change::Remove { object } => {
                self.remove(object);
                Ok(())
            }
            Change::Message { class, sender, target, values } => {
                self.mail.receive(class, Some(sender), target, values)
            }
            _ => Ok(()),
        }
    }

    /// Gives the place of the new proxy, unless the model has no such class.
    pub(crate) fn enter(
        &mut self,
        object: ObjectHandle,
        class: ObjectClassHandle,
        values: ValuesRef<'_, AttributeHandle>,
    ) -> Result<Option<Place>, String> {
        self.remove(object);
        let Some(table) = self.bindings().position(|binding| binding.class == class) else {
            return Ok(None);
        };
        let slot = self.tables[table].enter(object, values).map_err(blame(object))?;
        let place = Place { class: ClassIndex(table as u32), slot };
        self.places.insert(object, place);
        Ok(Some(place))
    }

    #[inline]
    pub(crate) fn update(
        &mut self,
        object: ObjectHandle,
        place: Place,
        values: ValuesRef<'_, AttributeHandle>,
    ) -> Result<(), String> {
        self.tables[place.class.get()].update(place.slot, values).map_err(blame(object))
    }

    /// Gives the place that the proxy had.
    pub(crate) fn remove(&mut self, object: ObjectHandle) -> Option<Place> {
        self.places
            .remove(&object)
            .inspect(|place| self.tables[place.class.get()].remove(place.slot))
    }
}

fn blame(object: ObjectHandle) -> impl FnOnce(String) -> String {
    move |problem| format!("{problem} (object {object})")
}
