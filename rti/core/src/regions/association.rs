//! Using regions: for the updates of attributes, and the checks for any other use.

use super::Regions;
use crate::AttributeRegions;
use crate::prelude::*;
use crate::slot::{Slot, slots_of};

fn each_pair(pairs: &[AttributeRegions]) -> impl Iterator<Item = (AttributeHandle, RegionHandle)> {
    pairs.iter().flat_map(|pair| {
        pair.attributes
            .iter()
            .flat_map(|&attribute| pair.regions.iter().map(move |&region| (attribute, region)))
    })
}

impl Regions {
    /// The regions in which `owner` updates an attribute; none for the default region.
    #[inline]
    pub(crate) fn of_updates(&self, owner: FederateHandle, slot: Slot) -> &[RegionHandle] {
        self.associations
            .get(&slot)
            .and_then(|by_federate| by_federate.get(&owner))
            .map_or(&[], |regions| regions)
    }

    #[inline]
    pub(crate) fn has_associations(&self, object: ObjectHandle) -> bool {
        !self.associations.is_empty() && self.associations.range(slots_of(object)).next().is_some()
    }

    pub(crate) fn associate(
        &mut self,
        federate: FederateHandle,
        object: ObjectHandle,
        pairs: &[AttributeRegions],
    ) {
        for (attribute, region) in each_pair(pairs) {
            let slot = (object, attribute);
            if self.regions.get_mut(&region).is_some_and(|region| region.updates.insert(slot)) {
                self.associations
                    .entry(slot)
                    .or_default()
                    .entry(federate)
                    .or_default()
                    .push(region);
            }
        }
    }

    pub(crate) fn unassociate(
        &mut self,
        federate: FederateHandle,
        object: ObjectHandle,
        pairs: &[AttributeRegions],
    ) {
        for (attribute, region) in each_pair(pairs) {
            self.unassociate_slot(federate, (object, attribute), |other| other == region);
        }
    }

    #[inline]
    pub(crate) fn drop_associations(&mut self, federate: FederateHandle, slot: Slot) {
        self.unassociate_slot(federate, slot, |_| true);
    }

    pub(crate) fn remove_object(&mut self, object: ObjectHandle) {
        let associations = self.associations.range(slots_of(object));
        let users: Vec<_> = associations
            .flat_map(|(&slot, users)| users.keys().map(move |&user| (user, slot)))
            .collect();
        for (federate, slot) in users {
            self.drop_associations(federate, slot);
        }
    }

    fn unassociate_slot(
        &mut self,
        federate: FederateHandle,
        slot: Slot,
        chosen: impl Fn(RegionHandle) -> bool,
    ) {
        let Some(by_federate) = self.associations.get_mut(&slot) else { return };
        for region in
            by_federate.entry(federate).or_default().extract_if(.., |region| chosen(*region))
        {
            if let Some(region) = self.regions.get_mut(&region) {
                region.updates.remove(&slot);
            }
        }
        by_federate.retain(|_, regions| !regions.is_empty());
        if by_federate.is_empty() {
            self.associations.remove(&slot);
        }
    }

    /// Checks that the attributes are of `class`, and the regions the caller's.
    pub(crate) fn check_own_regions(
        &self,
        fom: &Model,
        caller: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[AttributeRegions],
    ) -> Result {
        fom.check_attributes(class, pairs.iter().flat_map(|pair| pair.attributes.iter().copied()))?;
        pairs
            .iter()
            .flat_map(|pair| &pair.regions)
            .try_for_each(|&region| self.check_owner(caller, region))
    }

    /// Checks also that each region is ready, and suits its attributes.
    pub(crate) fn check_attribute_regions(
        &self,
        fom: &Model,
        caller: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[AttributeRegions],
    ) -> Result {
        self.check_own_regions(fom, caller, class, pairs)?;
        each_pair(pairs).try_for_each(|(attribute, region)| {
            let own = fom.attribute(attribute).map_or(&[][..], |attribute| &attribute.dimensions);
            // Since 2025 dimensions belong to classes, so an inherited attribute has its subclass's.
            let available = if own.is_empty() { fom.dimensions_of(class) } else { own };
            self.check_context(fom, region, available, fom.attribute_name(attribute))
        })
    }

    pub(crate) fn check_interaction_regions(
        &self,
        fom: &Model,
        caller: FederateHandle,
        class: InteractionClassHandle,
        regions: &[RegionHandle],
    ) -> Result {
        let class = fom.defined_interaction(class)?;
        regions.iter().try_for_each(|&region| {
            self.check_owner(caller, region)?;
            self.check_context(fom, region, &class.dimensions, &class.path)
        })
    }

    fn check_context(
        &self,
        fom: &Model,
        region: RegionHandle,
        available: &[DimensionHandle],
        user: &str,
    ) -> Result {
        let Some(extent) = &self.get(region)?.committed else {
            return Err(refuse!(
                InvalidRegion,
                "the region {region} has no bounds yet; set them, and commit it"
            ));
        };
        match extent.iter().find(|bounds| !available.contains(&bounds.0)) {
            Some(&(dimension, _)) => Err(refuse!(
                InvalidRegionContext,
                "the region {region} has the dimension {}, which the FOM does not give to {user}",
                fom.defined_dimension(dimension)?.name
            )),
            None => Ok(()),
        }
    }
}
