//! The owner's side of a transfer.

use super::{Notice, Notices, Offer, Plea, Transfer};
use crate::prelude::*;
use crate::slot::slots_of;

impl Transfer<'_> {
    pub(crate) fn divest(&mut self, plea: &Plea, tag: &Bytes) -> Result {
        self.check_owned(plea)?;
        self.release(plea.object, &plea.attributes, tag);
        Ok(())
    }

    pub(crate) fn negotiate_divestiture(&mut self, plea: &Plea, tag: &Bytes) -> Result {
        self.check_owned(plea)?;
        if let Some(slot) = plea.slots().find(|slot| self.ownership.offers.contains_key(slot)) {
            return Err(refuse!(
                AttributeAlreadyBeingDivested,
                "{} is already on offer; wait for an acquirer, or cancel the divestiture",
                self.directory().describe_attribute(slot)
            ));
        }
        let mut notices = Notices::about(plea.object);
        for slot in plea.slots() {
            self.ownership.offers.insert(slot, Offer { tag: tag.clone(), told: vec![plea.caller] });
            if let Some(first) = self.ownership.acquirers.get(&slot).and_then(|all| all.first()) {
                notices.add(plea.caller, Notice::PleaseConfirm, slot.1, &first.tag);
            }
        }
        notices.give(self.members);
        self.objects.review(self.members, plea.object);
        Ok(())
    }

    pub(crate) fn confirm_divestiture(&mut self, plea: &Plea, tag: &Bytes) -> Result {
        self.check_offered(plea)?;
        if let Some(slot) = plea.slots().find(|slot| !self.ownership.acquirers.contains_key(slot)) {
            return Err(refuse!(
                NoAcquisitionPending,
                "nobody waits to acquire {}; it stays on offer",
                self.directory().describe_attribute(slot)
            ));
        }
        self.release(plea.object, &plea.attributes, tag);
        Ok(())
    }

    pub(crate) fn cancel_divestiture(&mut self, plea: &Plea) -> Result {
        self.check_offered(plea)?;
        let mut notices = Notices::about(plea.object);
        for slot in plea.slots() {
            self.ownership.offers.remove(&slot);
            self.press_owner(slot, plea.caller, &mut notices);
        }
        notices.give(self.members);
        Ok(())
    }

    pub(crate) fn divest_if_wanted(
        &mut self,
        plea: &Plea,
        tag: &Bytes,
    ) -> Result<Vec<AttributeHandle>> {
        self.check_owned(plea)?;
        let wanted = plea.slots().filter(|slot| self.ownership.acquirers.contains_key(slot));
        let attributes: Vec<_> = wanted.map(|slot| slot.1).collect();
        self.release(plea.object, &attributes, tag);
        Ok(attributes)
    }

    pub(crate) fn deny_release(&mut self, plea: &Plea, tag: &Bytes) -> Result {
        self.check_owned(plea)?;
        let mut notices = Notices::about(plea.object);
        for slot in plea.slots() {
            for acquirer in self.ownership.withdraw(slot, |_| true) {
                notices.add(acquirer.federate, Notice::Unavailable, slot.1, tag);
            }
        }
        notices.give(self.members);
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
        notices.give(self.members);
    }

    /// Marks all objects with attributes on offer, for a federate that publishes more than before.
    pub(crate) fn review_offers(&mut self, federate: FederateHandle) {
        for object in self.ownership.offers.keys().map(|slot| slot.0).collect::<Vec<_>>() {
            self.objects.review_for(federate, object);
        }
    }

    fn check_owned(&self, Plea { caller, object, attributes }: &Plea) -> Result {
        self.directory().check_owned(*caller, *object, attributes.iter().copied()).map(drop)
    }

    fn check_offered(&self, plea: &Plea) -> Result {
        self.check_owned(plea)?;
        match plea.slots().find(|slot| !self.ownership.offers.contains_key(slot)) {
            Some(slot) => Err(refuse!(
                AttributeDivestitureWasNotRequested,
                "{} is not on offer; begin with a negotiated divestiture",
                self.directory().describe_attribute(slot)
            )),
            None => Ok(()),
        }
    }
}
