//! Registering, deleting and forgetting objects.

use super::{Fate, Instance, clear_slots};
use crate::action::Write;
use crate::prelude::*;
use crate::{AttributeRegions, Envelope, Reply, Stamp, limits};

impl Federation {
    pub(crate) fn register(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        name: Option<String>,
        regions: &[AttributeRegions],
    ) -> Result<ObjectHandle> {
        self.check_attribute_regions(caller, class, regions)?;
        self.check_publishes(
            caller,
            class,
            regions.iter().flat_map(|pair| pair.attributes.iter().copied()),
        )?;
        if let Some(name) = &name {
            self.objects.names.check_usable(caller, name)?;
        }
        let object = self.next_object_handle()?;
        if let Some(name) = name {
            self.objects.names.assign(object, name);
        }
        self.add_instance(caller, object, class);
        self.management.of(caller).registered += 1;
        self.regions.associate(caller, object, regions);
        Ok(object)
    }

    pub(crate) fn next_object_handle(&mut self) -> Result<ObjectHandle> {
        limits::check("objects", self.objects.len() + 1, "objects", self.limits.objects)?;
        let object = ObjectHandle::new(self.objects.registered + 1);
        if object >= ObjectHandle::FIRST_CHOSEN {
            return Err(refuse!(
                RTIinternalError,
                "this federation has used up its object handles; create it anew"
            ));
        }
        self.objects.registered += 1;
        Ok(object)
    }

    /// Adds an object of which `registrar` owns what it publishes. The RTI would own all of it.
    pub(crate) fn add_instance(
        &mut self,
        registrar: FederateHandle,
        object: ObjectHandle,
        class: ObjectClassHandle,
    ) {
        let Some(definition) = self.fom.object_class(class) else { return };
        let published = self.declarations.of(registrar).published.get(&class);
        let by_rti = registrar == FederateHandle::RTI;
        let owned =
            |attribute| by_rti || published.is_some_and(|published| published.contains(&attribute));
        let mut instance = Instance::new(definition, registrar, owned);
        if !by_rti && !self.world.is_follower(registrar) {
            instance.set_known(registrar, Some(class));
        }
        for &attribute in published.into_iter().flatten() {
            self.objects.carriages.reset((object, attribute), Some((registrar, class)));
        }
        self.objects.instances.insert(object, instance);
        self.journal_registration(object);
        self.review_object(object);
    }

    pub(crate) fn delete(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        tag: Bytes,
        time: Option<Time>,
    ) -> Result<Reply> {
        let (instance, _) = self.known(caller, object)?;
        if !instance.may_be_deleted_by(caller) || !instance.is_alive() {
            return Err(refuse!(
                DeletePrivilegeNotHeld,
                "this federate may not delete {}; acquire its HLAprivilegeToDeleteObject first",
                self.describe(object)
            ));
        }
        let privilege = (object, AttributeHandle::PRIVILEGE_TO_DELETE);
        let stamp =
            self.stamp(caller, time, self.objects.carriages.of_attribute(&self.fom, privilege).0)?;
        self.management.of(caller).deleted += 1;
        self.remove_object(caller, object, tag, stamp);
        Ok(Stamp::reply(stamp))
    }

    /// Deletes an object on behalf of `sender`, and tells the others who know it.
    pub(crate) fn remove_object(
        &mut self,
        sender: FederateHandle,
        object: ObjectHandle,
        tag: Bytes,
        stamp: Option<Stamp>,
    ) {
        let Some(instance) = self.objects.instances.get_mut(&object) else { return };
        let known_as = instance.known_to(sender);
        instance.set_known(sender, None);
        self.management.forget(sender, object);
        if self.time.note_deletion(stamp, object, known_as) {
            instance.fate = Fate::Condemned;
        } else {
            instance.fate = Fate::Deleted;
            self.objects.names.vacate(object);
        }
        self.record(sender, stamp, Write::Delete(object));
        self.announce_removal(sender, object, Envelope { stamp, ..Envelope::new(sender, tag) });
    }

    /// Sends the removal of an object to all who know it, in the name of `origin`.
    pub(crate) fn announce_removal(
        &mut self,
        origin: FederateHandle,
        object: ObjectHandle,
        envelope: Envelope,
    ) {
        let knowers = self.objects.get(object).map(|instance| instance.knowers().to_vec());
        for (receiver, _) in knowers.unwrap_or_default() {
            self.send(
                origin,
                receiver,
                Callback::RemoveObjectInstance { object, envelope: envelope.clone() },
            );
        }
        self.reap(object);
    }

    /// Makes a deletion final, as it can no longer be retracted.
    pub(crate) fn confirm_deletion(&mut self, object: ObjectHandle) {
        if let Some(instance) = self.objects.get_mut(object) {
            instance.fate = Fate::Deleted;
            self.objects.names.vacate(object);
            self.reap(object);
        }
    }

    /// Undoes a deletion that `sender`, who knew the object as a class, has retracted.
    pub(crate) fn revive(
        &mut self,
        sender: FederateHandle,
        object: ObjectHandle,
        known_as: Option<ObjectClassHandle>,
    ) {
        if let Some(instance) = self.objects.get_mut(object) {
            instance.fate = Fate::Alive;
            instance.set_known(sender, known_as);
            self.review_object(object);
        }
    }

    pub(crate) fn delete_locally(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
    ) -> Result {
        let (instance, _) = self.known(caller, object)?;
        if instance.has_owner(caller) {
            return Err(refuse!(
                FederateOwnsAttributes,
                "this federate owns attributes of {}; divest them first",
                self.describe(object)
            ));
        }
        if let Some((_, attribute)) =
            self.ownership.awaited_by(caller).find(|slot| slot.0 == object)
        {
            return Err(refuse!(
                OwnershipAcquisitionPending,
                "this federate waits to acquire {}; cancel that first",
                self.describe_attribute(object, attribute)
            ));
        }
        if let Some(instance) = self.objects.get_mut(object) {
            instance.forgotten = true;
        }
        self.forget(caller, object);
        self.drop_unwanted_messages(caller);
        Ok(())
    }

    /// Ends a federate's knowledge of an object, with whatever it owned or awaited of it.
    pub(crate) fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
        let Some(instance) = self.objects.get_mut(object) else { return };
        instance.set_known(federate, None);
        self.management.forget(federate, object);
        self.time.note_forgetting(federate);
        self.objects.review.forget(federate, object);
        self.ownership.forget(federate, object);
        for attribute in self.owned_attributes(federate, object) {
            self.set_owner((object, attribute), None);
        }
        self.reap(object);
    }

    /// Drops a deleted object if nobody needs it any more.
    pub(crate) fn reap(&mut self, object: ObjectHandle) {
        let done = |instance: &Instance| {
            instance.fate == Fate::Deleted && !instance.in_world && instance.knowers().is_empty()
        };
        if self.objects.get(object).is_some_and(done) {
            self.objects.instances.remove(&object);
            self.objects.names.remove(object);
            self.objects.review.remove(object);
            clear_slots(&mut self.objects.carriages.instances, object);
            clear_slots(&mut self.objects.last_sent, object);
            self.ownership.remove(object);
            self.regions.remove_object(object);
        }
    }
}
