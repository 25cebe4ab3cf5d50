//! Advisories about classes: whether anyone wants what a federate publishes.

use super::Declarations;
use crate::prelude::*;

impl Declarations {
    /// Has the advisories reviewed, as a federate's switches have changed.
    pub(crate) fn reconsider(&mut self) {
        self.changed = true;
    }

    /// Tells each publisher what has changed since it was last advised.
    #[inline]
    pub(crate) fn advise(&mut self, fom: &Model, members: &mut Members) {
        if !std::mem::take(&mut self.changed) {
            return;
        }
        for federate in members.handles() {
            let declared = self.of(federate);
            let (mut objects, mut interactions) = (BTreeSet::new(), BTreeSet::new());
            if members.is_on(federate, Switch::ObjectClassRelevanceAdvisory) {
                for &class in declared.published.keys() {
                    let wanted = self.wants_objects(fom, federate, class);
                    objects.extend(wanted.then_some(class));
                    let advice = match (declared.advised_objects.contains(&class), wanted) {
                        (false, true) => Callback::StartRegistrationForObjectClass { class },
                        (true, false) => Callback::StopRegistrationForObjectClass { class },
                        _ => continue,
                    };
                    members.tell(federate, advice);
                }
            }
            if members.is_on(federate, Switch::InteractionRelevanceAdvisory) {
                for &class in &declared.published_interactions {
                    let wanted = self.wants_interactions(fom, federate, class);
                    interactions.extend(wanted.then_some(class));
                    let advice = match (declared.advised_interactions.contains(&class), wanted) {
                        (false, true) => Callback::TurnInteractionsOn { class },
                        (true, false) => Callback::TurnInteractionsOff { class },
                        _ => continue,
                    };
                    members.tell(federate, advice);
                }
            }
            let declared = &mut self.federates[federate];
            (declared.advised_objects, declared.advised_interactions) = (objects, interactions);
        }
    }

    fn wants_objects(&self, fom: &Model, by: FederateHandle, class: ObjectClassHandle) -> bool {
        let subscribers = self.object_audiences(fom, class).flat_map(|audience| audience.all());
        subscribers.filter(|&other| other != by).any(|other| {
            self.discovery_class(fom, other, class).is_some_and(|known| {
                self.of(other).subscribed[&known].iter().any(|(&attribute, interest)| {
                    interest.is_active() && self.publishes(by, class, attribute)
                })
            })
        })
    }

    fn wants_interactions(
        &self,
        fom: &Model,
        by: FederateHandle,
        class: InteractionClassHandle,
    ) -> bool {
        fom.interaction_lineage(class).any(|class| {
            let subscribers =
                self.interaction_audiences.get(&class).into_iter().flat_map(|a| a.all());
            subscribers
                .filter(|&other| other != by)
                .any(|other| self.of(other).subscribed_interactions[&class].is_active())
        })
    }
}
