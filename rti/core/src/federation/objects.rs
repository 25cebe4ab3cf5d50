//! The life of an object, and the declarations about it, as they pass through several groups.

use super::Federation;
use crate::declaration::{Selection, Wish};
use crate::object::{Directory, Fate};
use crate::prelude::*;
use crate::slot::Slot;
use crate::world::Write;
use crate::{AttributeRegions, AttributeValues, Envelope, Reply, RetractionHandle, Stamp, Updates};

impl Federation {
    pub(super) fn unpublish(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: Option<Vec<AttributeHandle>>,
    ) -> Result {
        self.fom.check_attributes(class, attributes.iter().flatten().copied())?;
        let Some(withdrawn) = self.declarations.withdrawal(caller, class, attributes) else {
            return Ok(());
        };
        let is_affected = |directory: Directory<'_>, (object, attribute): Slot| {
            withdrawn.contains(&attribute)
                && directory.known(caller, object).is_ok_and(|known| known.1 == class)
        };
        self.transfer().check_not_waiting(
            caller,
            is_affected,
            "cancel that before unpublishing it",
        )?;
        let affected = self.objects.matching(|instance| {
            instance.has_owner(caller)
                && self.directory().known_class(caller, instance) == Some(class)
        });
        self.declarations.unpublish_attributes(caller, class, &withdrawn);
        for object in affected {
            let mut owned = self.directory().owned_attributes(caller, object);
            owned.retain(|attribute| withdrawn.contains(attribute));
            self.transfer().release(object, &owned, &Bytes::new());
        }
        Ok(())
    }

    /// Without a `wish`, it unsubscribes.
    pub(super) fn subscribe<'a>(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        selections: impl IntoIterator<Item = Selection<'a>>,
        wish: Option<Wish>,
    ) {
        self.declarations.edit_interests(caller, class, selections, wish.as_ref());
        if wish.is_none() {
            self.router().drop_unwanted_messages(caller);
        }
        self.time.reconsider(caller);
        self.open_management_objects_for(class);
        self.objects.review_class(&self.fom, &self.members, caller, class);
        if self.members.is_follower(caller) {
            let wanted = self.declarations.of(caller).subscriptions();
            self.world.shard_mut().subscribe(&self.fom, caller, class, wanted);
        }
    }

    pub(super) fn subscribe_interaction(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        regions: Option<&[RegionHandle]>,
        active: bool,
    ) -> Result {
        self.regions.check_interaction_regions(
            &self.fom,
            caller,
            class,
            regions.unwrap_or_default(),
        )?;
        if self.members.is_on(caller, Switch::ServiceReporting)
            && class == self.fom.service_report_class()
        {
            return Err(refuse!(
                FederateServiceInvocationsAreBeingReportedViaMOM,
                "this federate's own calls are being reported; turn its service reporting off first"
            ));
        }

        let wish = Wish { active, rate: None };
        self.declarations.edit_interaction_interest(caller, class, regions, Some(&wish));
        self.time.reconsider(caller);
        Ok(())
    }

    pub(super) fn unsubscribe_interaction(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        regions: Option<&[RegionHandle]>,
    ) -> Result {
        self.fom.defined_interaction(class)?;
        for &region in regions.unwrap_or_default() {
            self.regions.check_owner(caller, region)?;
        }
        self.declarations.edit_interaction_interest(caller, class, regions, None);
        self.time.reconsider(caller);
        self.router().drop_unwanted_messages(caller);
        Ok(())
    }

    pub(super) fn register(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        name: Option<String>,
        regions: &[AttributeRegions],
    ) -> Result<ObjectHandle> {
        self.regions.check_attribute_regions(&self.fom, caller, class, regions)?;
        let attributes = regions.iter().flat_map(|pair| pair.attributes.iter().copied());
        self.declarations.check_publishes(&self.fom, caller, class, attributes)?;
        let object = self.objects.issue_handle(&self.limits, caller, name)?;
        self.add_object(caller, object, class);
        self.statistics.of(caller).registered += 1;
        self.regions.associate(caller, object, regions);
        Ok(object)
    }

    pub(super) fn add_object(
        &mut self,
        registrar: FederateHandle,
        object: ObjectHandle,
        class: ObjectClassHandle,
    ) {
        self.objects.add(&self.fom, &self.members, &self.declarations, registrar, object, class);
        self.observation.note_registration(&self.fom, &self.objects, object);
    }

    pub(super) fn update(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        values: &AttributeValues,
        tag: &Bytes,
        time: Option<Time>,
    ) -> Result<Reply> {
        let (class, stamp) = self.router().accept_update(caller, object, values, time)?;
        self.transfer().lock_updated(caller, object, values.iter().map(|entry| entry.0), stamp);
        if self.objects.set_forgotten(object, false) {
            self.objects.review(&self.members, object);
            self.review_interests();
        }
        self.router().send_update(caller, (object, class), values, tag, stamp);
        Ok(Stamp::reply(stamp))
    }

    pub(super) fn update_many(
        &mut self,
        caller: FederateHandle,
        mut updates: Updates,
        tag: &Bytes,
        time: Option<Time>,
    ) {
        while updates.iter().next().is_some() {
            let Some(run) = self.router().update_run(caller, &mut updates, tag, time) else {
                continue;
            };
            for (object, values) in run.iter() {
                if let Err(exception) = self.update(caller, object, &run.share(values), tag, time) {
                    self.members.tell(caller, Callback::UpdateRefused { object, exception });
                }
            }
        }
    }

    /// Asks each owner but `requester` for its share of some attributes of each object.
    pub(super) fn solicit(
        &mut self,
        requester: FederateHandle,
        requests: impl IntoIterator<Item = (ObjectHandle, Vec<AttributeHandle>)>,
        tag: &Bytes,
    ) {
        for (object, attributes) in requests {
            for (owner, attributes) in self.directory().by_owner(object, &attributes) {
                if owner == Some(FederateHandle::RTI) {
                    self.provide_management_values(object, &attributes);
                } else if let Some(owner) = owner.filter(|&owner| owner != requester) {
                    let tag = tag.clone();
                    let request = Callback::ProvideAttributeValueUpdate { object, attributes, tag };
                    self.members.tell(owner, request);
                }
            }
        }
    }

    pub(super) fn delete(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        tag: Bytes,
        time: Option<Time>,
    ) -> Result<Reply> {
        let (instance, _) = self.directory().known(caller, object)?;
        if !instance.may_be_deleted_by(caller) || !instance.is_alive() {
            return Err(refuse!(
                DeletePrivilegeNotHeld,
                "this federate may not delete {}; acquire its HLAprivilegeToDeleteObject first",
                self.directory().describe(object)
            ));
        }
        let privilege = (object, AttributeHandle::PRIVILEGE_TO_DELETE);
        let (order, _) = self.objects.carriages().of_attribute(&self.fom, privilege);
        let stamp = self.router().stamp(caller, time, order)?;
        self.statistics.of(caller).deleted += 1;
        self.remove_object(caller, object, tag, stamp);
        Ok(Stamp::reply(stamp))
    }

    /// Deletes an object on behalf of `sender`, and tells the others who know it.
    pub(super) fn remove_object(
        &mut self,
        sender: FederateHandle,
        object: ObjectHandle,
        tag: Bytes,
        stamp: Option<Stamp>,
    ) {
        let Some(instance) = self.objects.get(object) else { return };
        if self.time.note_deletion(stamp, object, instance.known_to(sender)) {
            self.objects.set_fate(object, Fate::Condemned);
        } else {
            self.objects.set_fate(object, Fate::Deleted);
            self.objects.names_mut().vacate(object);
        }
        self.objects.set_known(sender, object, None);
        self.statistics.forget(sender, object);
        self.router().record(sender, stamp, Write::Delete(object));
        self.announce_removal(sender, object, &Envelope { stamp, ..Envelope::new(sender, tag) });
    }

    /// Sends the removal of an object to all who know it, in the name of `origin`.
    pub(super) fn announce_removal(
        &mut self,
        origin: FederateHandle,
        object: ObjectHandle,
        envelope: &Envelope,
    ) {
        let knowers = self.objects.get(object).map(|instance| instance.knowers().to_vec());
        let time = envelope.stamp.and_then(Stamp::ordered_time);
        for (receiver, _) in knowers.unwrap_or_default() {
            let removal = Callback::RemoveObjectInstance { object, envelope: envelope.clone() };
            self.time.note_receiver(envelope.stamp, receiver);
            if let Some(removal) = self.time.hold(&self.members, origin, receiver, time, removal) {
                self.deliver(receiver, removal);
            }
        }
        self.reap(object);
    }

    /// Hands over a message whose time has come. A removal ends its receiver's part in the object.
    #[inline]
    pub(super) fn deliver(&mut self, receiver: FederateHandle, message: Callback) {
        if let Callback::RemoveObjectInstance { object, .. } = message {
            if self.objects.get(object).and_then(|one| one.known_to(receiver)).is_none() {
                return;
            }
            self.statistics.of(receiver).removed += 1;
            self.forget(receiver, object);
        }
        self.router().deliver(receiver, message);
    }

    /// Makes a deletion final, as it can no longer be retracted.
    pub(super) fn confirm_deletion(&mut self, object: ObjectHandle) {
        self.objects.set_fate(object, Fate::Deleted);
        self.objects.names_mut().vacate(object);
        self.reap(object);
    }

    pub(super) fn retract(&mut self, sender: FederateHandle, handle: RetractionHandle) -> Result {
        let sent = self.time.retract(sender, handle)?;
        self.world.retract(sent.time, handle);
        if let Some((object, known_as)) = sent.deletes {
            self.objects.set_fate(object, Fate::Alive);
            self.objects.set_known(sender, object, known_as);
            self.objects.review(&self.members, object);
        }
        Ok(())
    }

    pub(super) fn delete_locally(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
    ) -> Result {
        if self.directory().known(caller, object)?.0.has_owner(caller) {
            return Err(refuse!(
                FederateOwnsAttributes,
                "this federate owns attributes of {}; divest them first",
                self.directory().describe(object)
            ));
        }
        self.transfer().check_not_waiting(
            caller,
            |_, slot| slot.0 == object,
            "cancel that first",
        )?;
        self.objects.set_forgotten(object, true);
        self.forget(caller, object);
        self.router().drop_unwanted_messages(caller);
        Ok(())
    }

    /// Ends a federate's knowledge of an object, with whatever it owned or awaited of it.
    pub(super) fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
        self.objects.forget(federate, object);
        self.statistics.forget(federate, object);
        self.time.note_forgetting(federate);
        self.transfer().forget(federate, object);
        self.reap(object);
    }

    /// Drops a deleted object if nobody needs it any more.
    pub(super) fn reap(&mut self, object: ObjectHandle) {
        if self.objects.reap(object) {
            self.ownership.remove(object);
            self.regions.remove_object(object);
        }
    }
}
