//! Ownership management: who may update each attribute, and how that changes hands.

mod exclusive;
mod notices;
mod pull;
mod push;

pub(crate) use pull::Asking;

use self::notices::{Notice, Notices};
use crate::object::{Slot, clear_slots, slots_of};
use crate::prelude::*;
use crate::support::as_set;
use crate::time::Bound;

/// Transfers in progress. The owners themselves are kept with each object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ownership {
    /// Who waits for each attribute, longest first. No entry is empty.
    acquirers: BTreeMap<Slot, Vec<Acquirer>>,
    /// Attributes that look for a new owner: those being divested, and those let go.
    offers: BTreeMap<Slot, Offer>,
    /// The last cycle in which each exclusive attribute moved or was updated.
    locks: BTreeMap<Slot, Bound>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Acquirer {
    federate: FederateHandle,
    asking: Asking,
    tag: Bytes,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Offer {
    tag: Bytes,
    /// Those who need not be told of it (again).
    told: Vec<FederateHandle>,
}

impl Ownership {
    /// The attributes that `federate` waits to acquire.
    pub(crate) fn awaited_by(&self, federate: FederateHandle) -> impl Iterator<Item = Slot> {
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

    pub(crate) fn forget_acquirer(&mut self, federate: FederateHandle) {
        for slot in self.awaited_by(federate).collect::<Vec<_>>() {
            self.withdraw(slot, |acquirer| acquirer.federate == federate);
        }
    }

    /// Ends what a federate awaits of an object that it no longer knows.
    pub(crate) fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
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

impl Federation {
    #[inline]
    pub(crate) fn owner(&self, (object, attribute): Slot) -> Option<FederateHandle> {
        self.objects.get(object)?.owner(&self.fom, attribute)
    }

    pub(crate) fn owned_attributes(
        &self,
        federate: FederateHandle,
        object: ObjectHandle,
    ) -> Vec<AttributeHandle> {
        let Some(instance) = self.objects.get(object) else { return Vec::new() };
        let attributes = instance.attributes(&self.fom).iter().copied();
        attributes
            .filter(|&attribute| instance.owner(&self.fom, attribute) == Some(federate))
            .collect()
    }

    pub(crate) fn by_owner(
        &self,
        object: ObjectHandle,
        attributes: &[AttributeHandle],
    ) -> BTreeMap<Option<FederateHandle>, Vec<AttributeHandle>> {
        let mut shares: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &attribute in attributes {
            shares.entry(self.owner((object, attribute))).or_default().push(attribute);
        }
        shares
    }

    /// Gives the class as which the object was registered.
    #[inline]
    pub(crate) fn check_owned(
        &self,
        federate: FederateHandle,
        object: ObjectHandle,
        mut attributes: impl Iterator<Item = AttributeHandle> + Clone,
    ) -> Result<ObjectClassHandle> {
        let (instance, _) = self.known_with(federate, object, attributes.clone())?;
        let Some(attribute) = attributes.find(|&a| instance.owner(&self.fom, a) != Some(federate))
        else {
            return Ok(instance.class);
        };
        let owner =
            instance.owner(&self.fom, attribute).map_or("nobody", |owner| self.members.name(owner));
        Err(refuse!(
            AttributeNotOwned,
            "{} is owned by {owner}, not by this federate; acquire it first",
            self.describe_attribute(object, attribute)
        ))
    }

    /// `attributes` as a set, if `federate` owns them all.
    pub(crate) fn owned_set(
        &self,
        federate: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result<Vec<AttributeHandle>> {
        self.check_owned(federate, object, attributes.iter().copied())?;
        Ok(as_set(attributes))
    }

    pub(crate) fn owns(
        &self,
        caller: FederateHandle,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> Result<bool> {
        self.known_with(caller, object, [attribute])?;
        Ok(self.owner((object, attribute)) == Some(caller))
    }

    pub(crate) fn report_owners(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result {
        self.known_with(caller, object, attributes.iter().copied())?;
        for (owner, attributes) in self.by_owner(object, &as_set(attributes)) {
            self.tell(
                caller,
                match owner {
                    None => Callback::AttributeIsNotOwned { object, attributes },
                    Some(FederateHandle::RTI) => {
                        Callback::AttributeIsOwnedByRti { object, attributes }
                    }
                    Some(owner) => Callback::InformAttributeOwnership { object, attributes, owner },
                },
            );
        }
        Ok(())
    }

    /// The one place where an attribute changes hands. The old owner's choices go with it.
    pub(crate) fn set_owner(&mut self, slot: Slot, owner: Option<FederateHandle>) {
        let Some(instance) = self.objects.get_mut(slot.0) else { return };
        let previous = instance.owner(&self.fom, slot.1);
        instance.set_owner(&self.fom, slot.1, owner);
        self.world.tally.transfers += u64::from(owner.is_some());
        // A run that ends lets go of all its objects, which is of no interest to anyone.
        if owner.is_some() || slot.0 < ObjectHandle::FIRST_CHOSEN {
            self.observation.note(crate::Entry::Own { object: slot.0, attribute: slot.1, owner });
        }
        self.ownership.offers.remove(&slot);
        if let Some(previous) = previous {
            self.regions.drop_associations(previous, slot);
        }
        let known = owner.and_then(|owner| Some((owner, self.known(owner, slot.0).ok()?.1)));
        self.objects.carriages.reset(slot, known);
        self.review_object(slot.0);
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
            let told = self.owner(slot).into_iter().collect();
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
        self.give(notices);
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
