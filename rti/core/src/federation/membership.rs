//! What concerns every group at once: a federate that joins or leaves, a save, and a restore.

use fedstep_fom::Module;

use super::Federation;
use crate::format::Image;
use crate::management::Report;
use crate::prelude::*;
use crate::regions::Regions;
use crate::save::{self, Roles};
use crate::statistics::Statistics;
use crate::synchronization::Points;
use crate::world::World;
use crate::{ConnectionId, Entry, Reply, ResignAction, RestoreFailure};

impl Federation {
    pub(super) fn join(
        &mut self,
        connection: ConnectionId,
        name: Option<String>,
        kind: String,
        modules: &[Module],
    ) -> Result<Reply> {
        let name = self.members.vet(&self.limits, &self.name, name, &kind)?;
        if !modules.is_empty() {
            self.fom = Model::new(self.fom.extend(modules)?);
            self.world.shard_mut().adopt(&self.fom);
        }
        let federate = self.members.admit(&self.fom, connection, name, kind);
        self.declarations.admit(federate);
        self.time.admit(federate, self.now);
        self.observation.note(Entry::Member { federate, name: self.members.name(federate) });
        self.points.admit(&mut self.members, federate);
        self.agreement.note_gathering(&self.members);
        self.statistics.admit(federate);
        self.management.admit(federate, modules);
        if self.management.object_count() > 0 {
            self.open_management_object(federate);
        }
        Ok(Reply::Joined { federate, time_kind: self.time.kind() })
    }

    pub(super) fn resign(&mut self, federate: FederateHandle, action: ResignAction) -> Result {
        let remedy = "cancel that, or resign with an action that cancels";
        self.transfer().check_not_waiting(federate, |_, _| !action.cancels(), remedy)?;
        if !action.divests() {
            let kept = self.objects.matching(|instance| {
                let deleted = action.deletes() && instance.may_be_deleted_by(federate);
                instance.is_alive() && instance.has_owner(federate) && !deleted
            });
            if let Some(&object) = kept.first() {
                return Err(refuse!(
                    FederateOwnsAttributes,
                    "this federate still owns attributes of {}; resign with an action that divests them",
                    self.directory().describe(object)
                ));
            }
        }
        self.depart(federate, action);
        Ok(())
    }

    /// Resigns a federate on its behalf. That cannot be refused.
    pub(super) fn expel(&mut self, federate: FederateHandle, reason: &str) {
        self.agreement.announce_loss(&mut self.members, federate, reason);
        self.report(Report::of_loss(self, federate, reason));
        if let Some(member) = self.members.get(federate) {
            self.depart(federate, member.automatic_resign);
        }
    }

    fn depart(&mut self, federate: FederateHandle, action: ResignAction) {
        self.ownership.dismiss(federate);
        self.world.dismiss(federate);
        self.members.set_follower(federate, false);
        let declared = self.declarations.dismiss(federate);
        if self.members.iter().any(|one| one.1.switches.is_on(Switch::AttributeRelevanceAdvisory)) {
            for &class in declared.subscribed.keys() {
                self.objects.review_class(&self.fom, &self.members, federate, class);
            }
        }
        for object in self.objects.matching(|instance| instance.concerns(federate)) {
            let deletable = self.objects.get(object).is_some_and(|instance| {
                instance.is_alive() && instance.may_be_deleted_by(federate)
            });
            if action.deletes() && deletable {
                self.remove_object(federate, object, Bytes::new(), None);
            }
            let owned = self.directory().owned_attributes(federate, object);
            self.transfer().release(object, &owned, &Bytes::new());
            self.forget(federate, object);
        }
        self.objects.dismiss(federate);
        self.regions.dismiss(federate);
        self.time.dismiss(federate);
        self.deliver_released();
        self.agreement.dismiss(federate);
        self.members.dismiss(federate);
        self.saves.interrupt(&mut self.members);
        self.points.dismiss(&mut self.members, &self.agreement, federate);
        self.statistics.dismiss(federate);
        if let Some(object) = self.management.dismiss(federate) {
            self.remove_object(FederateHandle::RTI, object, Bytes::new(), None);
        }
    }

    pub(super) fn image(&self) -> Image {
        let mut objects = self.objects.convert();
        Image {
            names: save::names_by_handle(&self.fom),
            members: self.members.save(),
            points: self.points.open().convert(),
            agreement: self.agreement.convert(),
            declarations: self.declarations.convert(),
            world: self.world.save(&self.objects, &mut objects),
            objects,
            ownership: self.ownership.convert(),
            time: self.time.convert(),
            regions: self.regions.convert(),
            management: self.management.save(&self.members, &self.statistics),
        }
    }

    /// The object model stays as it is, and with it the handles that later modules have brought.
    pub(super) fn restore(&mut self, image: &Image, roles: &Roles) {
        let (declarations, mut objects) = (image.declarations.convert(), image.objects.convert());
        let Ok(world) = World::load(&self.fom, image, &declarations, &mut objects) else {
            return self.saves.fail_restore(&mut self.members, RestoreFailure::RtiUnableToRestore);
        };
        (self.declarations, self.objects, self.world) = (declarations, objects, world);
        self.members.restore(image, roles);
        self.points = Points::load(&image.points);
        self.agreement = image.agreement.convert();
        self.ownership = image.ownership.convert();
        self.time = image.time.convert();
        self.time.restart_waits(self.now);
        self.regions = Regions::load(&image.regions);
        self.statistics = Statistics::load(&image.management);
        self.management.restore(&image.management);
        self.gate.rewind();
        if self.observation.is_on() {
            self.world.keep_values_aside();
            self.observation.resume(self.snapshot());
        }
        self.members.tell_all(&Callback::FederationRestored);
    }
}
