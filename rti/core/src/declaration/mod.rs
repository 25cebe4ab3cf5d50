//! Declaration management: what each federate publishes and subscribes to.

mod advisory;
mod interest;
mod publish;
mod subscribe;

use fedstep_world::Subscriptions;

pub(crate) use interest::{Audience, Interest, Rate, Wish};
pub(crate) use subscribe::{Selection, selections};

use crate::prelude::*;

#[derive(Clone, Debug, Default)]
pub(crate) struct Declarations {
    federates: PerFederate<Declared>,
    object_audiences: BTreeMap<ObjectClassHandle, Audience>,
    interaction_audiences: BTreeMap<InteractionClassHandle, Audience>,
    /// Whether the class-level advisories need a review.
    changed: bool,
}

/// One federate's declarations. No map here holds an empty entry.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declared {
    pub(crate) published: BTreeMap<ObjectClassHandle, BTreeSet<AttributeHandle>>,
    pub(crate) subscribed: BTreeMap<ObjectClassHandle, BTreeMap<AttributeHandle, Interest>>,
    pub(crate) published_interactions: BTreeSet<InteractionClassHandle>,
    pub(crate) subscribed_interactions: BTreeMap<InteractionClassHandle, Interest>,
    pub(crate) published_directed: BTreeSet<(ObjectClassHandle, InteractionClassHandle)>,
    /// True where the subscription is universal.
    pub(crate) subscribed_directed: BTreeMap<(ObjectClassHandle, InteractionClassHandle), bool>,
    /// The classes that the federate was last advised to register, and to send.
    advised_objects: BTreeSet<ObjectClassHandle>,
    advised_interactions: BTreeSet<InteractionClassHandle>,
}

converts! { Declarations { federates, object_audiences, interaction_audiences, changed } }
converts! {
    Declared {
        published, subscribed, published_interactions, subscribed_interactions, published_directed,
        subscribed_directed, advised_objects, advised_interactions
    }
}

impl Declared {
    /// The attributes that it subscribes to, wherever and at whatever rate.
    pub(crate) fn subscriptions(&self) -> Subscriptions {
        let classes = self.subscribed.iter();
        classes.map(|(&class, interests)| (class, interests.keys().copied().collect())).collect()
    }

    /// The class as which it would receive an interaction, leaving regions aside.
    pub(crate) fn received_class(
        &self,
        fom: &Model,
        class: InteractionClassHandle,
    ) -> Option<InteractionClassHandle> {
        fom.interaction_lineage(class)
            .find(|class| self.subscribed_interactions.contains_key(class))
    }
}

impl Declarations {
    pub(crate) fn admit(&mut self, federate: FederateHandle) {
        self.federates.insert(federate, Declared::default());
    }

    /// Ends all declarations of a federate that is leaving, and gives them.
    pub(crate) fn dismiss(&mut self, federate: FederateHandle) -> Declared {
        for audience in
            self.object_audiences.values_mut().chain(self.interaction_audiences.values_mut())
        {
            audience.enrol(federate, []);
        }
        self.changed = true;
        self.federates.remove(&federate).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn of(&self, federate: FederateHandle) -> &Declared {
        static NOTHING: std::sync::LazyLock<Declared> = std::sync::LazyLock::new(Declared::default);
        self.federates.get(&federate).unwrap_or_else(|| &NOTHING)
    }

    pub(crate) fn publishes(
        &self,
        federate: FederateHandle,
        class: ObjectClassHandle,
        attribute: AttributeHandle,
    ) -> bool {
        self.of(federate)
            .published
            .get(&class)
            .is_some_and(|published| published.contains(&attribute))
    }

    #[inline]
    pub(crate) fn interest(
        &self,
        federate: FederateHandle,
        class: ObjectClassHandle,
        attribute: AttributeHandle,
    ) -> Option<&Interest> {
        self.of(federate).subscribed.get(&class)?.get(&attribute)
    }

    /// The class as which `federate` would discover an object registered as `class`.
    pub(crate) fn discovery_class(
        &self,
        fom: &Model,
        federate: FederateHandle,
        class: ObjectClassHandle,
    ) -> Option<ObjectClassHandle> {
        let subscribed = &self.of(federate).subscribed;
        fom.object_lineage(class).find(|class| subscribed.contains_key(class))
    }

    /// The subscribers of `class` and of each of its ancestors.
    pub(crate) fn object_audiences<'a>(
        &'a self,
        fom: &'a Model,
        class: ObjectClassHandle,
    ) -> impl Iterator<Item = &'a Audience> {
        fom.object_lineage(class).filter_map(|class| self.object_audiences.get(&class))
    }

    /// The subscribers of `class` and of each of its ancestors.
    pub(crate) fn interaction_audiences<'a>(
        &'a self,
        fom: &'a Model,
        class: InteractionClassHandle,
    ) -> impl Iterator<Item = &'a Audience> {
        fom.interaction_lineage(class).filter_map(|class| self.interaction_audiences.get(&class))
    }

    pub(crate) fn subscribes_in(&self, federate: FederateHandle, region: RegionHandle) -> bool {
        let declared = self.of(federate);
        let attributes = declared.subscribed.values().flat_map(BTreeMap::values);
        attributes
            .chain(declared.subscribed_interactions.values())
            .any(|interest| interest.uses(region))
    }
}
