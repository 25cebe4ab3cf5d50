//! Asking owners for the values of their attributes.

use crate::AttributeRegions;
use crate::prelude::*;
use crate::support::as_set;

impl Federation {
    pub(crate) fn request_instance_update(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: &Bytes,
    ) -> Result {
        self.known_with(caller, object, attributes.iter().copied())?;
        self.solicit(caller, object, &as_set(attributes), tag);
        Ok(())
    }

    pub(crate) fn request_class_update(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
        tag: &Bytes,
    ) -> Result {
        self.check_attributes(class, attributes.iter().copied())?;
        let attributes = as_set(attributes);
        for object in self.living_instances_of(class) {
            self.solicit(caller, object, &attributes, tag);
        }
        Ok(())
    }

    pub(crate) fn request_regional_update(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[AttributeRegions],
        tag: &Bytes,
    ) -> Result {
        self.check_attribute_regions(caller, class, pairs)?;
        for object in self.living_instances_of(class) {
            let within = |attribute, regions: &[RegionHandle]| {
                let owner = self
                    .objects
                    .get(object)
                    .and_then(|instance| instance.owner(&self.fom, attribute));
                owner.is_some_and(|owner| {
                    let sent_in = self.regions.of_updates(owner, (object, attribute));
                    regions.iter().any(|&region| {
                        self.overlaps_any(region, sent_in, self.dimensions_of(class))
                    })
                })
            };
            let wanted = pairs
                .iter()
                .flat_map(|pair| pair.attributes.iter().filter(|&&a| within(a, &pair.regions)));
            let attributes = as_set(wanted.copied().collect());
            self.solicit(caller, object, &attributes, tag);
        }
        Ok(())
    }

    /// Asks each owner but `requester` for its share of `attributes`.
    pub(super) fn solicit(
        &mut self,
        requester: FederateHandle,
        object: ObjectHandle,
        attributes: &[AttributeHandle],
        tag: &Bytes,
    ) {
        for (owner, attributes) in self.by_owner(object, attributes) {
            if owner == Some(FederateHandle::RTI) {
                self.provide_management_values(object, &attributes);
            } else if let Some(owner) = owner.filter(|&owner| owner != requester) {
                self.tell(
                    owner,
                    Callback::ProvideAttributeValueUpdate { object, attributes, tag: tag.clone() },
                );
            }
        }
    }

    fn living_instances_of(&self, class: ObjectClassHandle) -> Vec<ObjectHandle> {
        self.objects.matching(|instance| {
            instance.is_alive() && self.fom.object_class_is_a(instance.class, class)
        })
    }
}
