//! The world as one federate sees it at the start of a cycle: proxies, messages and outcomes.

use std::any::{Any, TypeId};
use std::sync::Arc;

use fedstep_core::{Change, ObjectHandle};
use fedstep_fom::Object;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::binding::{MessageBinding, ObjectBinding};
use super::link::Link;
use super::mail::Mail;
use super::programs::Programs;
use super::table::{AnyTable, Table};
use super::{Plan, Read, RunError};
use crate::model::{Seen, Space};

/// Changes are applied in batches of this many, whose cache misses overlap.
const BATCH: usize = 32;

pub(crate) struct World {
    space: Space,
    tables: Vec<(TypeId, Box<dyn AnyTable>)>,
    pub(super) mail: Mail,
    agent_types: Vec<TypeId>,
    places: FxHashMap<ObjectHandle, Place>,
    programs: Arc<Programs>,
}

#[derive(Clone, Copy)]
struct Place {
    table: u32,
    slot: u32,
}

impl World {
    /// An empty world, whose classes are published and subscribed to over `link`.
    pub(super) fn declare<M>(plan: &Plan<M>, link: &mut Link) -> Result<Self, RunError> {
        let (mut tables, mut mail) = (Vec::new(), Mail::default());
        for (kind, mapping) in plan.blueprint.objects.iter().zip(&plan.objects) {
            let binding = ObjectBinding::declare(link, mapping)?;
            tables.push((kind.rust_type, (kind.table)(binding, plan.space)));
        }
        for (kind, mapping) in plan.blueprint.messages.iter().zip(&plan.messages) {
            mail.inboxes
                .push((kind.rust_type, (kind.inbox)(MessageBinding::declare(link, mapping)?)));
        }
        let agent_types = plan.blueprint.crowds.iter().map(|crowd| crowd.0).collect();
        let places = FxHashMap::default();
        let programs = Arc::new(Programs::new(&plan.run.folder));
        Ok(Self { space: plan.space, tables, mail, agent_types, places, programs })
    }

    /// The world, to be changed. If a step still looks at it, this makes a copy that has no mail.
    #[inline]
    pub(super) fn edit(this: &mut Arc<Self>) -> &mut Self {
        if Arc::get_mut(this).is_none() {
            *this = Arc::new(Self {
                space: this.space,
                tables: this
                    .tables
                    .iter()
                    .map(|(rust_type, table)| (*rust_type, table.duplicate()))
                    .collect(),
                mail: this.mail.emptied(),
                agent_types: this.agent_types.clone(),
                places: this.places.clone(),
                programs: this.programs.clone(),
            });
        }
        Arc::get_mut(this).expect("nobody else has the copy")
    }

    pub(crate) fn programs(&self) -> &Programs {
        &self.programs
    }

    /// Gives the objects that a question about objects finds, each with its table and its slot.
    pub(super) fn answer(
        &self,
        read: Read,
        each: &mut dyn FnMut(ObjectHandle, &dyn AnyTable, u32),
    ) {
        match read {
            Read::Object(object) => {
                if let Some(place) = self.places.get(&object) {
                    each(object, &*self.tables[place.table as usize].1, place.slot);
                }
            }
            Read::Objects(rust_type, area) => {
                for (_, table) in self.tables.iter().filter(|table| table.0 == rust_type) {
                    table.select(area.as_ref(), &mut |object, slot| each(object, &**table, slot));
                }
            }
            Read::Messages(_) | Read::Outcomes => {}
        }
    }

    /// A world that takes in only the objects of the type at `place`.
    pub(super) fn empty_but_for(&self, place: usize) -> Self {
        Self {
            space: self.space,
            tables: vec![(self.tables[place].0, self.tables[place].1.empty())],
            mail: Mail::default(),
            agent_types: Vec::new(),
            places: FxHashMap::default(),
            programs: self.programs.clone(),
        }
    }

    /// The place of a type among the tables, if it is one of agents.
    #[inline]
    pub(super) fn place_of_agents<T: 'static>(&self) -> Option<usize> {
        self.is_agent_type::<T>()
            .then(|| self.tables.iter().position(|table| table.0 == TypeId::of::<T>()))?
    }

    pub(crate) fn space(&self) -> Space {
        self.space
    }

    #[inline]
    pub(super) fn table<T: 'static>(&self) -> Option<&Table<T>> {
        let (_, table) = self.tables.iter().find(|table| table.0 == TypeId::of::<T>())?;
        (&**table as &dyn Any).downcast_ref()
    }

    pub(super) fn is_agent_type<A: 'static>(&self) -> bool {
        self.agent_types.contains(&TypeId::of::<A>())
    }

    pub(super) fn bindings(&self) -> impl Iterator<Item = &ObjectBinding> {
        self.tables.iter().map(|table| table.1.binding())
    }

    #[inline]
    pub(crate) fn get<'w, T: Object>(
        &self,
        table: &'w Table<T>,
        object: ObjectHandle,
    ) -> Option<Seen<'w, T>> {
        table.get(self.places.get(&object)?.slot, object)
    }

    /// Like [`get`](Self::get), with a guess at the object's slot, which it corrects.
    #[inline]
    pub(super) fn find<'w, T: Object>(
        &self,
        table: &'w Table<T>,
        object: ObjectHandle,
        slot: &mut u32,
    ) -> Option<Seen<'w, T>> {
        table.get(*slot, object).or_else(|| {
            *slot = self.places.get(&object)?.slot;
            table.get(*slot, object)
        })
    }

    pub(super) fn contains(&self, object: ObjectHandle) -> bool {
        self.places.contains_key(&object)
    }

    /// Puts the proxies of agents into the order in which the agents step.
    pub(super) fn sort(&mut self) {
        for (table, (rust_type, proxies)) in (0..).zip(&mut self.tables) {
            if self.agent_types.contains(rust_type) {
                proxies.sort(&mut |object, slot| {
                    _ = self.places.insert(object, Place { table, slot })
                });
            }
        }
    }

    /// Fails with a description of a value that does not decode.
    pub(super) fn apply<'a>(
        &mut self,
        mut changes: impl Iterator<Item = Change<'a>>,
    ) -> Result<(), String> {
        loop {
            let batch: SmallVec<[_; BATCH]> = changes.by_ref().take(BATCH).collect();
            if batch.len() < BATCH {
                return batch.into_iter().try_for_each(|change| self.apply_one(change));
            }
            let places: [_; BATCH] = std::array::from_fn(|index| match &batch[index] {
                Change::Enter { object, .. }
                | Change::Update { object, .. }
                | Change::Remove { object } => self.places.get(object).copied(),
                _ => None,
            });
            places
                .iter()
                .flatten()
                .for_each(|place| self.tables[place.table as usize].1.touch(place.slot));
            batch.into_iter().try_for_each(|change| self.apply_one(change))?;
        }
    }

    #[inline]
    fn apply_one(&mut self, change: Change<'_>) -> Result<(), String> {
        let of = |object| move |problem| format!("{problem} (object {object})");
        match change {
            Change::Enter { object, class, values } => {
                self.remove(object);
                if let Some(table) = self.tables.iter().position(|t| t.1.binding().class == class) {
                    let slot = self.tables[table].1.enter(object, values).map_err(of(object))?;
                    self.places.insert(object, Place { table: table as u32, slot });
                }
            }
            Change::Update { object, values } => {
                if let Some(place) = self.places.get(&object) {
                    self.tables[place.table as usize]
                        .1
                        .update(place.slot, values)
                        .map_err(of(object))?;
                }
            }
            Change::Remove { object } => self.remove(object),
            Change::Message { class, sender, target, values } => {
                self.mail.receive(class, Some(sender), target, values)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn remove(&mut self, object: ObjectHandle) {
        if let Some(place) = self.places.remove(&object) {
            self.tables[place.table as usize].1.remove(place.slot);
        }
    }
}
