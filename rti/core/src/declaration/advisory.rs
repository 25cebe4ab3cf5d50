//! Advisories about classes: whether anyone wants what a federate publishes.

use super::interaction_lineage;
use crate::prelude::*;

impl Federation {
    /// Tells each publisher what has changed since it was last advised.
    pub(crate) fn advise_on_classes(&mut self) {
        for federate in self.members.handles() {
            let declared = self.declarations.of(federate);
            let mut callbacks = Vec::new();

            let mut objects = BTreeSet::new();
            if self.members.is_on(federate, Switch::ObjectClassRelevanceAdvisory) {
                for &class in declared.published.keys() {
                    let wanted = self.wants_objects(federate, class);
                    objects.extend(wanted.then_some(class));
                    match (declared.advised_objects.contains(&class), wanted) {
                        (false, true) => {
                            callbacks.push(Callback::StartRegistrationForObjectClass { class })
                        }
                        (true, false) => {
                            callbacks.push(Callback::StopRegistrationForObjectClass { class })
                        }
                        _ => {}
                    }
                }
            }

            let mut interactions = BTreeSet::new();
            if self.members.is_on(federate, Switch::InteractionRelevanceAdvisory) {
                for &class in &declared.published_interactions {
                    let wanted = self.wants_interactions(federate, class);
                    interactions.extend(wanted.then_some(class));
                    match (declared.advised_interactions.contains(&class), wanted) {
                        (false, true) => callbacks.push(Callback::TurnInteractionsOn { class }),
                        (true, false) => callbacks.push(Callback::TurnInteractionsOff { class }),
                        _ => {}
                    }
                }
            }

            let declared = &mut self.declarations.federates[federate];
            (declared.advised_objects, declared.advised_interactions) = (objects, interactions);
            for callback in callbacks {
                self.tell(federate, callback);
            }
        }
    }

    fn wants_objects(&self, publisher: FederateHandle, class: ObjectClassHandle) -> bool {
        let declarations = &self.declarations;
        let subscribers =
            declarations.object_audiences(&self.fom, class).flat_map(|audience| audience.all());
        subscribers.filter(|&other| other != publisher).any(|other| {
            declarations.discovery_class(&self.fom, other, class).is_some_and(|known| {
                let mut interests = declarations.of(other).subscribed[&known].iter();
                interests.any(|(&attribute, interest)| {
                    interest.is_active() && declarations.publishes(publisher, class, attribute)
                })
            })
        })
    }

    fn wants_interactions(&self, publisher: FederateHandle, class: InteractionClassHandle) -> bool {
        let declarations = &self.declarations;
        interaction_lineage(&self.fom, class).any(|class| {
            let subscribers =
                declarations.interaction_audiences.get(&class).into_iter().flat_map(|a| a.all());
            subscribers
                .filter(|&other| other != publisher)
                .any(|other| declarations.of(other).subscribed_interactions[&class].is_active())
        })
    }
}
