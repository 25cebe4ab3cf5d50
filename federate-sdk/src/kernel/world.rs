//! The world as one federate sees it at the start of a cycle: proxies, messages and outcomes.

use std::any::{Any, TypeId};

use fedstep_core::{Actor, Change, ObjectHandle, Outcome, ParameterValues, ValuesRef};
use fedstep_fom::{InteractionClassHandle, Object, ParameterHandle};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::binding::{MessageBinding, ObjectBinding};
use super::checkpoint::{SavedMessage, Shard};
use super::inbox::{AnyInbox, Inbox};
use super::link::Link;
use super::table::{AnyTable, Table};
use super::{Plan, RunError};
use crate::model::{Id, Seen, Space};

/// Changes are applied in batches of this many, whose cache misses overlap.
const BATCH: usize = 32;

pub(crate) struct World {
    space: Space,
    tables: Vec<(TypeId, Box<dyn AnyTable>)>,
    inboxes: Vec<(TypeId, Box<dyn AnyInbox>)>,
    agent_types: Vec<TypeId>,
    places: FxHashMap<ObjectHandle, Place>,
    /// Sorted by actor and number.
    outcomes: Vec<Outcome>,
}

#[derive(Clone, Copy)]
struct Place {
    table: u32,
    slot: u32,
}

impl World {
    /// An empty world, whose classes are published and subscribed to over `link`.
    pub(super) fn declare<M>(plan: &Plan<M>, link: &mut Link) -> Result<Self, RunError> {
        let (mut tables, mut inboxes) = (Vec::new(), Vec::new());
        for (kind, mapping) in plan.blueprint.objects.iter().zip(&plan.objects) {
            let binding = ObjectBinding::declare(link, mapping)?;
            tables.push((kind.rust_type, (kind.table)(binding, plan.space)));
        }
        for (kind, mapping) in plan.blueprint.messages.iter().zip(&plan.messages) {
            inboxes.push((kind.rust_type, (kind.inbox)(MessageBinding::declare(link, mapping)?)));
        }
        let agent_types = plan.blueprint.crowds.iter().map(|crowd| crowd.0).collect();
        let places = FxHashMap::default();
        Ok(Self { space: plan.space, tables, inboxes, agent_types, places, outcomes: Vec::new() })
    }

    /// A world that takes in only the objects of the type at `place`.
    pub(super) fn empty_but_for(&self, place: usize) -> Self {
        Self {
            space: self.space,
            tables: vec![(self.tables[place].0, self.tables[place].1.empty())],
            inboxes: Vec::new(),
            agent_types: Vec::new(),
            places: FxHashMap::default(),
            outcomes: Vec::new(),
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

    pub(super) fn inbox<M: 'static>(&self) -> Option<&Inbox<M>> {
        let (_, inbox) = self.inboxes.iter().find(|inbox| inbox.0 == TypeId::of::<M>())?;
        (&**inbox as &dyn Any).downcast_ref()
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

    pub(crate) fn outcomes_of(&self, agent: ObjectHandle) -> &[Outcome] {
        let actor = Actor::from(agent);
        let rest = &self.outcomes[self.outcomes.partition_point(|outcome| outcome.actor < actor)..];
        &rest[..rest.iter().take_while(|outcome| outcome.actor == actor).count()]
    }

    /// The outcomes and messages that wait here, in a shard without agents.
    pub(super) fn save(&self, broadcasts: bool) -> Result<Shard, String> {
        let outcomes =
            self.outcomes.iter().map(|one| (one.actor.get(), one.number, one.denial)).collect();
        let mut messages = Vec::new();
        for (kind, (_, inbox)) in (0..).zip(&self.inboxes) {
            messages.extend(
                inbox.save(broadcasts)?.into_iter().map(|message| SavedMessage { kind, ..message }),
            );
        }
        Ok(Shard { agents: Vec::new(), outcomes, messages })
    }

    pub(super) fn restore(&mut self, shard: Shard) -> Result<(), String> {
        let outcome =
            |(actor, number, denial)| Outcome { actor: Actor::new(actor), number, denial };
        self.add_outcomes(shard.outcomes.into_iter().map(outcome).collect());
        for SavedMessage { kind, sender, target, fields } in shard.messages {
            let (_, inbox) =
                self.inboxes.get_mut(kind as usize).ok_or("a message of no known type")?;
            let values: ParameterValues =
                inbox.binding().members.iter().map(|member| member.0).zip(fields).collect();
            let sender = sender.map(|sender| Id::new(ObjectHandle::new(sender)));
            inbox.receive(sender, target.map(ObjectHandle::new), values.view())?;
        }
        Ok(())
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

    /// Forgets the messages and outcomes that the agents have just been shown.
    pub(super) fn end_cycle(&mut self) {
        self.outcomes.clear();
        for (_, inbox) in &mut self.inboxes {
            inbox.clear();
        }
    }

    pub(super) fn add_outcomes(&mut self, outcomes: Vec<Outcome>) {
        self.outcomes.extend(outcomes);
        self.outcomes.sort_unstable_by_key(|outcome| (outcome.actor, outcome.number));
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
                self.receive(
                    class,
                    Some(Id::new(ObjectHandle::new(sender.get()))),
                    target,
                    values,
                )?;
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn receive(
        &mut self,
        class: InteractionClassHandle,
        sender: Option<Id>,
        target: Option<ObjectHandle>,
        values: ValuesRef<'_, ParameterHandle>,
    ) -> Result<(), String> {
        match self.inboxes.iter_mut().find(|inbox| inbox.1.binding().class == class) {
            Some((_, inbox)) => inbox.receive(sender, target, values),
            None => Ok(()),
        }
    }

    fn remove(&mut self, object: ObjectHandle) {
        if let Some(place) = self.places.remove(&object) {
            self.tables[place.table as usize].1.remove(place.slot);
        }
    }
}
