//! Declaration management: what each federate publishes and subscribes to.

mod advisory;
mod interest;
mod publish;
mod subscribe;

use fedstep_fom::Fom;

pub(crate) use interest::{Audience, Interest, Rate, Wish};

use crate::prelude::*;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Declarations {
    federates: PerFederate<Declared>,
    object_audiences: BTreeMap<ObjectClassHandle, Audience>,
    interaction_audiences: BTreeMap<InteractionClassHandle, Audience>,
    /// Whether the class-level advisories need a review.
    pub(crate) changed: bool,
}

/// One federate's declarations. No map here holds an empty entry.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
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

/// `class`, then its ancestors up to the root.
pub(crate) fn object_lineage(
    fom: &Fom,
    class: ObjectClassHandle,
) -> impl Iterator<Item = ObjectClassHandle> {
    std::iter::successors(Some(class), |&class| fom.object_class(class)?.parent)
}

/// `class`, then its ancestors up to the root.
pub(crate) fn interaction_lineage(
    fom: &Fom,
    class: InteractionClassHandle,
) -> impl Iterator<Item = InteractionClassHandle> {
    std::iter::successors(Some(class), |&class| fom.interaction_class(class)?.parent)
}

impl Declarations {
    pub(crate) fn admit(&mut self, federate: FederateHandle) {
        self.federates.insert(federate, Declared::default());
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
        fom: &Fom,
        federate: FederateHandle,
        class: ObjectClassHandle,
    ) -> Option<ObjectClassHandle> {
        let subscribed = &self.of(federate).subscribed;
        object_lineage(fom, class).find(|class| subscribed.contains_key(class))
    }

    /// The subscribers of `class` and of each of its ancestors.
    pub(crate) fn object_audiences<'a>(
        &'a self,
        fom: &'a Fom,
        class: ObjectClassHandle,
    ) -> impl Iterator<Item = &'a Audience> {
        object_lineage(fom, class).filter_map(|class| self.object_audiences.get(&class))
    }

    /// The subscribers of `class` and of each of its ancestors.
    pub(crate) fn interaction_audiences<'a>(
        &'a self,
        fom: &'a Fom,
        class: InteractionClassHandle,
    ) -> impl Iterator<Item = &'a Audience> {
        interaction_lineage(fom, class).filter_map(|class| self.interaction_audiences.get(&class))
    }

    pub(crate) fn subscribes_in(&self, federate: FederateHandle, region: RegionHandle) -> bool {
        let declared = self.of(federate);
        let attributes = declared.subscribed.values().flat_map(BTreeMap::values);
        attributes
            .chain(declared.subscribed_interactions.values())
            .any(|interest| interest.uses(region))
    }
}

impl Federation {
    /// Ends all declarations of a federate that is leaving.
    pub(crate) fn withdraw_declarations(&mut self, federate: FederateHandle) {
        let declarations = &mut self.declarations;
        let Some(declared) = declarations.federates.remove(&federate) else { return };
        let audiences = declarations.object_audiences.values_mut();
        for audience in audiences.chain(declarations.interaction_audiences.values_mut()) {
            audience.enrol(federate, []);
        }
        declarations.changed = true;
        if self
            .members
            .iter()
            .any(|(_, member)| member.switches.is_on(Switch::AttributeRelevanceAdvisory))
        {
            for &class in declared.subscribed.keys() {
                self.review_class(federate, class);
            }
        }
    }
}
