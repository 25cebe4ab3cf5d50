//! The acquirer's side of a transfer.

use super::{Acquirer, Notice, Notices, Plea, Transfer};
use crate::prelude::*;

/// How much a federate wants an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Asking {
    IfAvailable,
    UntilReleased,
}

impl Transfer<'_> {
    pub(crate) fn acquire(&mut self, plea: Plea, tag: &Bytes, asking: Asking) -> Result {
        self.check_acquirable(&plea, asking)?;
        let Plea { caller, object, attributes } = plea;
        let mut notices = Notices::about(object);
        let (exclusive, shared): (Vec<_>, _) =
            attributes.into_iter().partition(|&a| self.fom.is_exclusive(a));
        self.acquire_exclusive(caller, object, &exclusive, tag, &mut notices);

        for attribute in shared {
            let slot = (object, attribute);
            let on_offer = self.ownership.offers.contains_key(&slot);
            match self.directory().owner(slot) {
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
        notices.give(self.members);
        Ok(())
    }

    pub(crate) fn cancel_acquisition(&mut self, plea: Plea) -> Result {
        self.check_known(&plea)?;
        let Plea { caller, object, .. } = plea;
        for slot in plea.slots() {
            let named = || self.directory().describe_attribute(slot);
            if self.directory().owner(slot) == Some(caller) {
                return Err(refuse!(
                    AttributeAlreadyOwned,
                    "this federate has already acquired {}; divest it instead",
                    named()
                ));
            }
            if self.ownership.asking(caller, slot).is_none() {
                return Err(refuse!(
                    AttributeAcquisitionWasNotRequested,
                    "this federate does not wait to acquire {}",
                    named()
                ));
            }
        }
        for slot in plea.slots() {
            self.ownership.withdraw(slot, |acquirer| acquirer.federate == caller);
        }
        let attributes = plea.attributes;
        let done =
            Callback::ConfirmAttributeOwnershipAcquisitionCancellation { object, attributes };
        self.members.tell(caller, done);
        self.objects.review(self.members, object);
        Ok(())
    }

    fn check_acquirable(&self, plea: &Plea, asking: Asking) -> Result {
        let (&Plea { caller, ref attributes, .. }, class) = (plea, self.check_known(plea)?);
        self.declarations.check_publishes(self.fom, caller, class, attributes.iter().copied())?;
        for slot in plea.slots() {
            let named = || self.directory().describe_attribute(slot);
            if self.directory().owner(slot) == Some(caller) {
                return Err(refuse!(
                    FederateOwnsAttributes,
                    "this federate already owns {}",
                    named()
                ));
            }
            let waiting = self.ownership.asking(caller, slot) == Some(Asking::UntilReleased);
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
