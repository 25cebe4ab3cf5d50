//! Discovery, scope and relevance: what follows from subscriptions, regions and ownership.
//!
//! Services do not work out these consequences. They mark what they may have affected, and after
//! the call a review compares what holds now with what each federate was last told.

use super::{Instance, Slot, clear_slots};
use crate::declaration::object_lineage;
use crate::declaration::{Rate, Wish};
use crate::prelude::*;
use crate::support::as_set;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Review {
    /// Objects to review for one federate, or with `None` for all.
    due: BTreeSet<(ObjectHandle, Option<FederateHandle>)>,
    /// The attributes that each federate with scope advisories was told are in scope.
    in_scope: BTreeMap<ObjectHandle, BTreeMap<FederateHandle, Vec<AttributeHandle>>>,
    /// The owners that were told to turn updates on, and at which rate.
    turned_on: BTreeMap<Slot, (FederateHandle, Option<Rate>)>,
}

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

impl Federation {
    /// The class as which `federate` knows an object. A follower knows every living object.
    #[inline]
    pub(crate) fn known_class(
        &self,
        federate: FederateHandle,
        instance: &Instance,
    ) -> Option<ObjectClassHandle> {
        instance.known_to(federate).or_else(|| {
            (instance.is_alive() && self.world.is_follower(federate)).then(|| {
                let subscribed =
                    self.declarations.discovery_class(&self.fom, federate, instance.class);
                subscribed.filter(|_| instance.registrar != federate).unwrap_or(instance.class)
            })
        })
    }

    /// Whether any member relies on the standard callbacks about objects.
    #[inline]
    pub(crate) fn has_standard_members(&self) -> bool {
        self.members.len() > self.world.follower_count()
    }

    #[inline]
    pub(crate) fn review_object(&mut self, object: ObjectHandle) {
        if self.has_standard_members() {
            self.objects.review.due.insert((object, None));
        }
    }

    pub(crate) fn review_for(&mut self, federate: FederateHandle, object: ObjectHandle) {
        self.objects.review.due.insert((object, Some(federate)));
    }

    /// Marks all instances of a class and its subclasses for one federate.
    pub(crate) fn review_class(&mut self, federate: FederateHandle, class: ObjectClassHandle) {
        if self.has_standard_members() {
            for object in
                self.objects.matching(|instance| self.fom.object_class_is_a(instance.class, class))
            {
                self.review_for(federate, object);
            }
        }
    }

    pub(crate) fn review_interests(&mut self) {
        if std::mem::take(&mut self.declarations.changed) {
            self.advise_on_classes();
        }
        while let Some((object, federate)) = self.objects.review.due.pop_first() {
            let Some(instance) = self.objects.get(object) else { continue };
            let federates = federate.map_or_else(|| self.concerned_with(instance), |one| vec![one]);
            for federate in federates {
                self.try_discovery(federate, object);
                self.advise_on_scope(federate, object);
                self.make_offers(federate, object);
            }
            if self.objects.review.due.first().is_none_or(|next| next.0 != object) {
                self.advise_on_relevance(object);
            }
        }
    }

    /// Those who know an object or subscribe to its class.
    fn concerned_with(&self, instance: &Instance) -> Vec<FederateHandle> {
        let audiences = self.declarations.object_audiences(&self.fom, instance.class);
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
        let owner = instance.owner(&self.fom, slot.1).filter(|&owner| owner != federate);
        let interest = self.declarations.interest(federate, class, slot.1);
        owner.zip(interest).into_iter().flat_map(move |(owner, interest)| {
            self.reached(interest, self.regions.of_updates(owner, slot), self.dimensions_of(class))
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

    fn try_discovery(&mut self, federate: FederateHandle, object: ObjectHandle) {
        let unknown = |instance: &&Instance| {
            instance.is_alive() && self.known_class(federate, instance).is_none()
        };
        let Some(instance) = self.objects.get(object).filter(unknown) else { return };
        let Some(class) = self.declarations.discovery_class(&self.fom, federate, instance.class)
        else {
            return;
        };
        let attributes = self.attributes_in_scope(federate, class, object);
        if attributes.is_empty() {
            return;
        }
        self.discover(federate, object, class);
        if self.members.is_on(federate, Switch::AutoProvide) {
            self.solicit(federate, object, &attributes, &Bytes::new());
        }
    }

    pub(crate) fn discover(
        &mut self,
        federate: FederateHandle,
        object: ObjectHandle,
        class: ObjectClassHandle,
    ) {
        let Some(instance) = self.objects.get_mut(object) else { return };
        instance.set_known(federate, Some(class));
        self.time.deferred.reconsider(federate);
        let (producer, name) = (instance.registrar, self.objects.names.of(object));
        self.management.of(federate).discovered += 1;
        self.tell(federate, Callback::DiscoverObjectInstance { object, class, name, producer });
    }

    fn advise_on_scope(&mut self, federate: FederateHandle, object: ObjectHandle) {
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
            self.tell(federate, Callback::AttributesOutOfScope { object, attributes });
        }
        if let Some(attributes) = only_in(&now, &before) {
            self.tell(federate, Callback::AttributesInScope { object, attributes });
        }
    }

    fn advise_on_relevance(&mut self, object: ObjectHandle) {
        let Some(instance) = self.objects.get(object).filter(|instance| instance.is_alive()) else {
            return;
        };
        let (mut subscribers, is_by_any_class) =
            (None, self.fom.turns_off("advisoriesUseKnownClass"));
        let mut relevant = Vec::new();
        for &attribute in instance.attributes(&self.fom) {
            let owner = instance.owner(&self.fom, attribute);
            let advised = owner
                .filter(|&owner| self.members.is_on(owner, Switch::AttributeRelevanceAdvisory));
            let wanted = advised.and_then(|owner| {
                let subscribers = subscribers.get_or_insert_with(|| self.concerned_with(instance));
                let known = subscribers.iter().flat_map(|&other| {
                    let known_as = self.known_class(other, instance);
                    let counts = move |&class: &_| is_by_any_class || Some(class) == known_as;
                    let classes = object_lineage(&self.fom, instance.class).filter(counts);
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
            self.tell(
                owner,
                match rate {
                    Some(rate) => {
                        Callback::TurnUpdatesOnForObjectInstance { object, attributes, rate }
                    }
                    None => Callback::TurnUpdatesOffForObjectInstance { object, attributes },
                },
            );
        }
    }
}
