//! The owner's side of a transfer.

use super::{Notice, Notices, Offer};
use crate::object::slots_of;
use crate::prelude::*;

impl Federation {
    pub(crate) fn divest(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: &Bytes,
    ) -> Result {
        let attributes = self.owned_set(caller, object, attributes)?;
        self.release(object, &attributes, tag);
        Ok(())
    }

    pub(crate) fn negotiate_divestiture(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: &Bytes,
    ) -> Result {
        let attributes = self.owned_set(caller, object, attributes)?;
        if let Some(&attribute) =
            attributes.iter().find(|&&a| self.ownership.offers.contains_key(&(object, a)))
        {
            return Err(refuse!(
                AttributeAlreadyBeingDivested,
                "{} is already on offer; wait for an acquirer, or cancel the divestiture",
                self.describe_attribute(object, attribute)
            ));
        }
        let mut notices = Notices::about(object);
        for attribute in attributes {
            let slot = (object, attribute);
            self.ownership.offers.insert(slot, Offer { tag: tag.clone(), told: vec![caller] });
            if let Some(first) = self.ownership.acquirers.get(&slot).and_then(|queue| queue.first())
            {
                notices.add(caller, Notice::PleaseConfirm, attribute, &first.tag);
            }
        }
        self.give(notices);
        self.review_object(object);
        Ok(())
    }

    pub(crate) fn confirm_divestiture(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: &Bytes,
    ) -> Result {
        let attributes = self.offered_set(caller, object, attributes)?;
        if let Some(&attribute) =
            attributes.iter().find(|&&a| !self.ownership.acquirers.contains_key(&(object, a)))
        {
            return Err(refuse!(
                NoAcquisitionPending,
                "nobody waits to acquire {}; it stays on offer",
                self.describe_attribute(object, attribute)
            ));
        }
        self.release(object, &attributes, tag);
        Ok(())
    }

    pub(crate) fn cancel_divestiture(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result {
        let mut notices = Notices::about(object);
        for attribute in self.offered_set(caller, object, attributes)? {
            self.ownership.offers.remove(&(object, attribute));
            self.press_owner((object, attribute), caller, &mut notices);
        }
        self.give(notices);
        Ok(())
    }

    pub(crate) fn divest_if_wanted(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: &Bytes,
    ) -> Result<Vec<AttributeHandle>> {
        let mut attributes = self.owned_set(caller, object, attributes)?;
        attributes.retain(|&attribute| self.ownership.acquirers.contains_key(&(object, attribute)));
        self.release(object, &attributes, tag);
        Ok(attributes)
    }

    pub(crate) fn deny_release(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: &Bytes,
    ) -> Result {
        let mut notices = Notices::about(object);
        for attribute in self.owned_set(caller, object, attributes)? {
            for acquirer in self.ownership.withdraw((object, attribute), |_| true) {
                notices.add(acquirer.federate, Notice::Unavailable, attribute, tag);
            }
        }
        self.give(notices);
        Ok(())
    }

    /// Tells `federate` of the attributes on offer that it could take, and nobody waits for.
    pub(crate) fn make_offers(&mut self, federate: FederateHandle, object: ObjectHandle) {
        let instance = self.objects.get(object).filter(|instance| instance.is_alive());
        let Some(class) = instance.and_then(|instance| instance.known_to(federate)) else { return };
        let mut notices = Notices::about(object);
        for (slot, offer) in self.ownership.offers.range_mut(slots_of(object)) {
            let open =
                !offer.told.contains(&federate) && !self.ownership.acquirers.contains_key(slot);
            if open && self.declarations.publishes(federate, class, slot.1) {
                offer.told.push(federate);
                notices.add(federate, Notice::PleaseAssume, slot.1, &offer.tag);
            }
        }
        self.give(notices);
    }

    /// Marks all objects with attributes on offer, for a federate that publishes more than before.
    pub(crate) fn review_offers(&mut self, federate: FederateHandle) {
        for object in self.ownership.offers.keys().map(|slot| slot.0).collect::<Vec<_>>() {
            self.review_for(federate, object);
        }
    }

    fn offered_set(
        &self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result<Vec<AttributeHandle>> {
        let attributes = self.owned_set(caller, object, attributes)?;
        match attributes
            .iter()
            .find(|&&attribute| !self.ownership.offers.contains_key(&(object, attribute)))
        {
            Some(&attribute) => Err(refuse!(
                AttributeDivestitureWasNotRequested,
                "{} is not on offer; begin with a negotiated divestiture",
                self.describe_attribute(object, attribute)
            )),
            None => Ok(attributes),
        }
    }
}
