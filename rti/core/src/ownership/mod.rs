//! Ownership management: who may update each attribute, and how that changes hands.

mod exclusive;
mod notices;
mod pull;
mod push;

pub(crate) use pull::Asking;

use self::notices::{Notice, Notices};
use crate::Tally;
use crate::declaration::Declarations;
use crate::object::{Directory, Objects};
use crate::observation::Observation;
use crate::prelude::*;
use crate::regions::Regions;
use crate::slot::{Slot, clear_slots, slots_of};
use crate::time::{Bound, Clocks};

/// Transfers in progress. The owners themselves are kept with each object.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ownership {
    /// Who waits for each attribute, longest first. No entry is empty.
    acquirers: BTreeMap<Slot, Vec<Acquirer>>,
    /// Attributes that look for a new owner: those being divested, and those let go.
    offers: BTreeMap<Slot, Offer>,
    /// The last cycle in which each exclusive attribute moved or was updated.
    locks: BTreeMap<Slot, Bound>,
}

#[derive(Clone, Debug)]
struct Acquirer {
    federate: FederateHandle,
    asking: Asking,
    tag: Bytes,
}

#[derive(Clone, Debug)]
struct Offer {
    tag: Bytes,
    /// Those who need not be told of it (again).
    told: Vec<FederateHandle>,
}

/// What every service of ownership names: a federate, and a set of attributes of one object.
pub(crate) struct Plea {
    caller: FederateHandle,
    object: ObjectHandle,
    attributes: Vec<AttributeHandle>,
}

impl Plea {
    pub(crate) fn new(
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Self {
        Self { caller, object, attributes: as_set(attributes) }
    }

    fn slots(&self) -> impl Iterator<Item = Slot> {
        self.attributes.iter().map(|&attribute| (self.object, attribute))
    }
}

/// The services of ownership, with what an attribute touches as it changes hands.
pub(crate) struct Transfer<'a> {
    pub(crate) ownership: &'a mut Ownership,
    pub(crate) fom: &'a Model,
    pub(crate) declarations: &'a Declarations,
    pub(crate) time: &'a Clocks,
    pub(crate) members: &'a mut Members,
    pub(crate) objects: &'a mut Objects,
    pub(crate) regions: &'a mut Regions,
    pub(crate) tally: &'a mut Tally,
    pub(crate) observation: &'a mut Observation,
}

converts! { Ownership { acquirers, offers, locks } }
converts! { Acquirer { federate, asking, tag } }
converts! { Offer { tag, told } }
converts! { enum Asking { IfAvailable, UntilReleased } }

impl Ownership {
    /// The attributes that `federate` waits to acquire.
    fn awaited_by(&self, federate: FederateHandle) -> impl Iterator<Item = Slot> {
        self.acquirers.keys().copied().filter(move |&slot| self.asking(federate, slot).is_some())
    }

    fn asking(&self, federate: FederateHandle, slot: Slot) -> Option<Asking> {
        self.acquirers
            .get(&slot)?
            .iter()
            .find(|acquirer| acquirer.federate == federate)
            .map(|a| a.asking)
    }

    /// Takes the acquirers that `chosen` approves out of an attribute's queue.
    fn withdraw(&mut self, slot: Slot, mut chosen: impl FnMut(&Acquirer) -> bool) -> Vec<Acquirer> {
        let Some(queue) = self.acquirers.get_mut(&slot) else { return Vec::new() };
        let withdrawn = queue.extract_if(.., |acquirer| chosen(acquirer)).collect();
        if queue.is_empty() {
            self.acquirers.remove(&slot);
        }
        withdrawn
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        for slot in self.awaited_by(federate).collect::<Vec<_>>() {
            self.withdraw(slot, |acquirer| acquirer.federate == federate);
        }
    }

    /// Ends what a federate awaits of an object.
    fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
        for slot in self.acquirers.range(slots_of(object)).map(|entry| *entry.0).collect::<Vec<_>>()
        {
            self.withdraw(slot, |acquirer| acquirer.federate == federate);
        }
    }

    pub(crate) fn remove(&mut self, object: ObjectHandle) {
        clear_slots(&mut self.acquirers, object);
        clear_slots(&mut self.offers, object);
        clear_slots(&mut self.locks, object);
    }
}

impl Transfer<'_> {
    #[inline]
    fn directory(&self) -> Directory<'_> {
        Directory::new(self.fom, self.members, self.declarations, self.objects)
    }

    /// Refuses a call if the federate waits for an attribute that passes a test.
    pub(crate) fn check_not_waiting(
        &self,
        federate: FederateHandle,
        test: impl Fn(Directory<'_>, Slot) -> bool,
        remedy: &str,
    ) -> Result {
        let Some(slot) =
            self.ownership.awaited_by(federate).find(|&slot| test(self.directory(), slot))
        else {
            return Ok(());
        };
        let awaited = self.directory().describe_attribute(slot);
        Err(refuse!(
            OwnershipAcquisitionPending,
            "this federate waits to acquire {awaited}; {remedy}"
        ))
    }

    /// Takes from a federate whatever it owns or awaits of an object that it no longer knows.
    pub(crate) fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
        self.ownership.forget(federate, object);
        for attribute in self.directory().owned_attributes(federate, object) {
            self.set_owner((object, attribute), None);
        }
    }

    /// Makes a federate the owner of an attribute, or takes that from it, as the management model says.
    pub(crate) fn impose(
        &mut self,
        federate: FederateHandle,
        slot @ (object, attribute): Slot,
        is_owned: bool,
    ) -> Result {
        let (_, class) = self.directory().known_with(federate, object, [attribute])?;
        let owner = self.directory().owner(slot);
        if is_owned && owner != Some(FederateHandle::RTI) {
            self.declarations.check_publishes(self.fom, federate, class, [attribute])?;
            self.ownership.forget(federate, object);
            self.set_owner(slot, Some(federate));
        } else if owner == Some(federate) {
            self.release(object, &[attribute], &Bytes::new());
        }
        Ok(())
    }

    /// Gives the class as which the caller knows the object.
    fn check_known(&self, plea: &Plea) -> Result<ObjectClassHandle> {
        Ok(self
            .directory()
            .known_with(plea.caller, plea.object, plea.attributes.iter().copied())?
            .1)
    }

    pub(crate) fn report_owners(&mut self, plea: &Plea) -> Result {
        self.check_known(plea)?;
        let object = plea.object;
        for (owner, attributes) in self.directory().by_owner(object, &plea.attributes) {
            let answer = match owner {
                None => Callback::AttributeIsNotOwned { object, attributes },
                Some(FederateHandle::RTI) => Callback::AttributeIsOwnedByRti { object, attributes },
                Some(owner) => Callback::InformAttributeOwnership { object, attributes, owner },
            };
            self.members.tell(plea.caller, answer);
        }
        Ok(())
    }

    /// The one place where an attribute changes hands. The old owner's choices go with it.
    pub(crate) fn set_owner(&mut self, slot: Slot, owner: Option<FederateHandle>) {
        let Some(previous) = self.objects.set_owner(self.fom, slot, owner) else { return };
        self.tally.transfers += u64::from(owner.is_some());
        // A run that ends lets go of all its objects, which is of no interest to anyone.
        if owner.is_some() || slot.0 < ObjectHandle::FIRST_CHOSEN {
            self.observation.note(crate::Entry::Own { object: slot.0, attribute: slot.1, owner });
        }
        self.ownership.offers.remove(&slot);
        if let Some(previous) = previous {
            self.regions.drop_associations(previous, slot);
        }
        let known =
            owner.and_then(|owner| Some((owner, self.directory().known(owner, slot.0).ok()?.1)));
        self.objects.carriages_mut().reset(slot, known);
        self.objects.review(self.members, slot.0);
    }

    /// Takes attributes from their owner. Each goes to whoever has waited longest, or on offer.
    pub(crate) fn release(
        &mut self,
        object: ObjectHandle,
        attributes: &[AttributeHandle],
        tag: &Bytes,
    ) {
        let mut notices = Notices::about(object);
        // Followers take no offers, and an agent run that ends lets go of millions of attributes.
        let worth_offering = self.objects.get(object).is_some_and(|instance| {
            instance.is_alive()
                && (object < ObjectHandle::FIRST_CHOSEN || !instance.knowers().is_empty())
        });
        for &attribute in attributes {
            let slot = (object, attribute);
            let told = self.directory().owner(slot).into_iter().collect();
            let mut first = true;
            let heir = self.ownership.withdraw(slot, |_| std::mem::take(&mut first)).pop();
            self.set_owner(slot, heir.as_ref().map(|heir| heir.federate));
            if let Some(heir) = heir {
                notices.add(heir.federate, Notice::Acquired, attribute, tag);
                self.press_owner(slot, heir.federate, &mut notices);
            } else if worth_offering {
                self.ownership.offers.insert(slot, Offer { tag: tag.clone(), told });
            }
        }
        notices.give(self.members);
    }

    /// For an attribute that is no longer on offer: turns away those who wanted it only if
    /// available, and asks `owner` to release it for the others.
    fn press_owner(&mut self, slot: Slot, owner: FederateHandle, notices: &mut Notices) {
        for acquirer in
            self.ownership.withdraw(slot, |acquirer| acquirer.asking == Asking::IfAvailable)
        {
            notices.add(acquirer.federate, Notice::Unavailable, slot.1, &acquirer.tag);
        }
        if let Some(next) = self.ownership.acquirers.get(&slot).and_then(|queue| queue.first()) {
            notices.add(owner, Notice::PleaseRelease, slot.1, &next.tag);
        }
    }
}
