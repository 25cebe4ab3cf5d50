//! The acquirer's side of a transfer.

use super::{Acquirer, Notice, Notices};
use crate::prelude::*;
use crate::support::as_set;

/// How much a federate wants an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Asking {
    IfAvailable,
    UntilReleased,
}

impl Federation {
    pub(crate) fn acquire(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: &Bytes,
        asking: Asking,
    ) -> Result {
        let attributes = as_set(attributes);
        self.check_acquirable(caller, object, &attributes, asking)?;
        let mut notices = Notices::about(object);
        let (exclusive, shared): (Vec<_>, _) =
            attributes.into_iter().partition(|&a| self.is_exclusive(a));
        self.acquire_exclusive(caller, object, &exclusive, tag, &mut notices);

        for attribute in shared {
            let slot = (object, attribute);
            let on_offer = self.ownership.offers.contains_key(&slot);
            match self.owner(slot) {
                None => {
                    self.set_owner(slot, Some(caller));
                    notices.add(caller, Notice::Acquired, attribute, tag);
                }
                Some(owner)
                    if owner == FederateHandle::RTI
                        || !on_offer && asking == Asking::IfAvailable =>
                {
                    notices.add(caller, Notice::Unavailable, attribute, tag);
                }
                Some(owner) => {
                    let queue = self.ownership.acquirers.entry(slot).or_default();
                    if !on_offer {
                        notices.add(owner, Notice::PleaseRelease, attribute, tag);
                    } else if queue.is_empty() {
                        notices.add(owner, Notice::PleaseConfirm, attribute, tag);
                    }
                    match queue.iter_mut().find(|acquirer| acquirer.federate == caller) {
                        Some(waiting) => waiting.asking = asking,
                        None => queue.push(Acquirer { federate: caller, asking, tag: tag.clone() }),
                    }
                }
            }
        }
        self.give(notices);
        Ok(())
    }

    pub(crate) fn cancel_acquisition(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result {
        self.known_with(caller, object, attributes.iter().copied())?;
        let attributes = as_set(attributes);
        for &attribute in &attributes {
            let named = || self.describe_attribute(object, attribute);
            if self.owner((object, attribute)) == Some(caller) {
                return Err(refuse!(
                    AttributeAlreadyOwned,
                    "this federate has already acquired {}; divest it instead",
                    named()
                ));
            }
            if self.ownership.asking(caller, (object, attribute)).is_none() {
                return Err(refuse!(
                    AttributeAcquisitionWasNotRequested,
                    "this federate does not wait to acquire {}",
                    named()
                ));
            }
        }
        for &attribute in &attributes {
            self.ownership.withdraw((object, attribute), |acquirer| acquirer.federate == caller);
        }
        self.tell(
            caller,
            Callback::ConfirmAttributeOwnershipAcquisitionCancellation { object, attributes },
        );
        self.review_object(object);
        Ok(())
    }

    fn check_acquirable(
        &self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: &[AttributeHandle],
        asking: Asking,
    ) -> Result {
        let (_, class) = self.known_with(caller, object, attributes.iter().copied())?;
        self.check_publishes(caller, class, attributes.iter().copied())?;
        for &attribute in attributes {
            let named = || self.describe_attribute(object, attribute);
            if self.owner((object, attribute)) == Some(caller) {
                return Err(refuse!(
                    FederateOwnsAttributes,
                    "this federate already owns {}",
                    named()
                ));
            }
            let waiting =
                self.ownership.asking(caller, (object, attribute)) == Some(Asking::UntilReleased);
            if waiting && asking == Asking::IfAvailable {
                return Err(refuse!(
                    AttributeAlreadyBeingAcquired,
                    "this federate already waits to acquire {}",
                    named()
                ));
            }
        }
        Ok(())
    }
}
