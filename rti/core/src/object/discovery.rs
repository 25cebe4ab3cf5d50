//! Discovery, scope and relevance: what follows from subscriptions, regions and ownership.
//!
//! Services do not work out these consequences. They mark what they may have affected, and after
//! the call a review compares what holds now with what each federate was last told.

use super::{Directory, Instance, Objects};
use crate::declaration::{Declarations, Rate, Wish};
use crate::prelude::*;
use crate::regions::Regions;
use crate::slot::{Slot, clear_slots};
use crate::statistics::Statistics;
use crate::time::Clocks;

#[derive(Clone, Debug, Default)]
pub(super) struct Review {
    /// Objects to review for one federate, or with `None` for all.
    due: BTreeSet<(ObjectHandle, Option<FederateHandle>)>,
    /// The attributes that each federate with scope advisories was told are in scope.
    in_scope: BTreeMap<ObjectHandle, BTreeMap<FederateHandle, Vec<AttributeHandle>>>,
    /// The owners that were told to turn updates on, and at which rate.
    turned_on: BTreeMap<Slot, (FederateHandle, Option<Rate>)>,
}

/// The review, with what it compares and whom it tells.
pub(crate) struct Discovery<'a> {
    pub(crate) objects: &'a mut Objects,
    pub(crate) fom: &'a Model,
    pub(crate) declarations: &'a Declarations,
    pub(crate) regions: &'a Regions,
    pub(crate) members: &'a mut Members,
    pub(crate) time: &'a mut Clocks,
    pub(crate) statistics: &'a mut Statistics,
}

converts! { Review { due, in_scope, turned_on } }

impl Review {
    pub(super) fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
        if let Some(scopes) = self.in_scope.get_mut(&object) {
            scopes.remove(&federate);
        }
    }

    pub(super) fn remove(&mut self, object: ObjectHandle) {
        self.in_scope.remove(&object);
        clear_slots(&mut self.turned_on, object);
    }
}

impl Objects {
    #[inline]
    pub(crate) fn review(&mut self, members: &Members, object: ObjectHandle) {
        if members.has_standard_members() {
            self.review.due.insert((object, None));
        }
    }

    pub(crate) fn review_for(&mut self, federate: FederateHandle, object: ObjectHandle) {
        self.review.due.insert((object, Some(federate)));
    }

    /// Marks all instances of a class and its subclasses for one federate.
    pub(crate) fn review_class(
        &mut self,
        fom: &Model,
        members: &Members,
        federate: FederateHandle,
        class: ObjectClassHandle,
    ) {
        if members.has_standard_members() {
            for object in self.matching(|instance| fom.object_class_is_a(instance.class, class)) {
                self.review_for(federate, object);
            }
        }
    }
}

impl Discovery<'_> {
    fn directory(&self) -> Directory<'_> {
        Directory::new(self.fom, self.members, self.declarations, self.objects)
    }

    /// The next object that is marked, and the federates for which it is.
    #[inline]
    pub(crate) fn next_marked(&mut self) -> Option<(ObjectHandle, Vec<FederateHandle>)> {
        loop {
            let (object, federate) = self.objects.review.due.pop_first()?;
            let Some(instance) = self.objects.get(object) else { continue };
            return Some((
                object,
                federate.map_or_else(|| self.concerned_with(instance), |one| vec![one]),
            ));
        }
    }

    /// Those who know an object or subscribe to its class.
    fn concerned_with(&self, instance: &Instance) -> Vec<FederateHandle> {
        let audiences = self.declarations.object_audiences(self.fom, instance.class);
        let knowers = instance.knowers().iter().map(|knower| knower.0);
        as_set(audiences.flat_map(|audience| audience.all()).chain(knowers).collect())
    }

    /// The subscriptions of `federate`, at `class`, that the updates of an attribute reach.
    fn wishes_reached(
        &self,
        federate: FederateHandle,
        class: ObjectClassHandle,
        instance: &Instance,
        slot: Slot,
    ) -> impl Iterator<Item = &Wish> {
        let owner = instance.owner(self.fom, slot.1).filter(|&owner| owner != federate);
        let interest = self.declarations.interest(federate, class, slot.1);
        owner.zip(interest).into_iter().flat_map(move |(owner, interest)| {
            self.regions.reached(
                self.fom,
                interest,
                self.regions.of_updates(owner, slot),
                self.fom.dimensions_of(class),
            )
        })
    }

    fn attributes_in_scope(
        &self,
        federate: FederateHandle,
        class: ObjectClassHandle,
        object: ObjectHandle,
    ) -> Vec<AttributeHandle> {
        let Some(instance) = self.objects.get(object) else { return Vec::new() };
        let subscribed = self
            .declarations
            .of(federate)
            .subscribed
            .get(&class)
            .into_iter()
            .flat_map(BTreeMap::keys);
        let reached = |&attribute: &AttributeHandle| {
            self.wishes_reached(federate, class, instance, (object, attribute)).next().is_some()
        };
        subscribed.copied().filter(reached).collect()
    }

    /// Has a federate discover an object if it can. Gives the attributes that are to be provided to it.
    pub(crate) fn try_discovery(
        &mut self,
        federate: FederateHandle,
        object: ObjectHandle,
    ) -> Option<Vec<AttributeHandle>> {
        let unknown = |instance: &&Instance| {
            instance.is_alive() && self.directory().known_class(federate, instance).is_none()
        };
        let instance = self.objects.get(object).filter(unknown)?;
        let class = self.declarations.discovery_class(self.fom, federate, instance.class)?;
        let attributes = self.attributes_in_scope(federate, class, object);
        if attributes.is_empty() {
            return None;
        }
        self.discover(federate, object, class);
        self.members.is_on(federate, Switch::AutoProvide).then_some(attributes)
    }

    pub(crate) fn discover(
        &mut self,
        federate: FederateHandle,
        object: ObjectHandle,
        class: ObjectClassHandle,
    ) {
        let Some(instance) = self.objects.instances.get_mut(&object) else { return };
        instance.set_known(federate, Some(class));
        self.time.reconsider(federate);
        let (producer, name) = (instance.registrar, self.objects.names.of(object));
        self.statistics.of(federate).discovered += 1;
        self.members
            .tell(federate, Callback::DiscoverObjectInstance { object, class, name, producer });
    }

    pub(crate) fn advise_on_scope(&mut self, federate: FederateHandle, object: ObjectHandle) {
        let class = self.objects.get(object).and_then(|instance| instance.known_to(federate));
        let Some(class) =
            class.filter(|_| self.members.is_on(federate, Switch::AttributeScopeAdvisory))
        else {
            return self.objects.review.forget(federate, object);
        };
        let now = self.attributes_in_scope(federate, class, object);
        let scopes = self.objects.review.in_scope.entry(object).or_default();
        let before = scopes.insert(federate, now.clone()).unwrap_or_default();
        let only_in = |these: &[AttributeHandle], not: &[AttributeHandle]| {
            Some(these.iter().filter(|a| !not.contains(a)).copied().collect::<Vec<_>>())
                .filter(|a| !a.is_empty())
        };
        if let Some(attributes) = only_in(&before, &now) {
            self.members.tell(federate, Callback::AttributesOutOfScope { object, attributes });
        }
        if let Some(attributes) = only_in(&now, &before) {
            self.members.tell(federate, Callback::AttributesInScope { object, attributes });
        }
    }

    /// Does nothing while the object is still marked for another federate.
    pub(crate) fn advise_on_relevance(&mut self, object: ObjectHandle) {
        if self.objects.review.due.first().is_some_and(|next| next.0 == object) {
            return;
        }
        let Some(instance) = self.objects.get(object).filter(|instance| instance.is_alive()) else {
            return;
        };
        let (mut subscribers, is_by_any_class) =
            (None, self.fom.turns_off("advisoriesUseKnownClass"));
        let mut relevant = Vec::new();
        for &attribute in instance.attributes(self.fom) {
            let owner = instance.owner(self.fom, attribute);
            let advised = owner
                .filter(|&owner| self.members.is_on(owner, Switch::AttributeRelevanceAdvisory));
            let wanted = advised.and_then(|owner| {
                let subscribers = subscribers.get_or_insert_with(|| self.concerned_with(instance));
                let known = subscribers.iter().flat_map(|&other| {
                    let known_as = self.directory().known_class(other, instance);
                    let counts = move |&class: &_| is_by_any_class || Some(class) == known_as;
                    let classes = self.fom.object_lineage(instance.class).filter(counts);
                    classes.map(move |class| (other, class))
                });
                let wishes = known.flat_map(|(other, class)| {
                    self.wishes_reached(other, class, instance, (object, attribute))
                });
                Wish::fastest(wishes.filter(|wish| wish.active)).map(|rate| (owner, rate.cloned()))
            });
            relevant.push((attribute, advised, wanted));
        }

        // By owner, then `None` for off or `Some` of the rate's name for on.
        let mut advice: BTreeMap<_, Vec<AttributeHandle>> = BTreeMap::new();
        for (attribute, advised, wanted) in relevant {
            let turned_on = &mut self.objects.review.turned_on;
            let before =
                turned_on.remove(&(object, attribute)).filter(|before| Some(before.0) == advised);
            if let Some(owner) = advised.filter(|_| before != wanted) {
                let rate = wanted
                    .as_ref()
                    .map(|(_, rate)| rate.as_ref().map(|rate| rate.name.to_string()));
                advice.entry((owner, rate)).or_default().push(attribute);
            }
            turned_on.extend(wanted.map(|wanted| ((object, attribute), wanted)));
        }
        for ((owner, rate), attributes) in advice {
            let advice = match rate {
                Some(rate) => Callback::TurnUpdatesOnForObjectInstance { object, attributes, rate },
                None => Callback::TurnUpdatesOffForObjectInstance { object, attributes },
            };
            self.members.tell(owner, advice);
        }
    }
}
