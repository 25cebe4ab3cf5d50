//! The steps of a restore.

use super::{Activity, Kind, Occasion};
use crate::prelude::*;
use crate::{RestoreFailure, RestoreStatus};

impl Federation {
    pub(crate) fn request_restore(&mut self, caller: FederateHandle, label: String) -> Result {
        let state = self.saves.stored.get(&label).cloned();
        let Some((roles, state)) = state.and_then(|state| Some((self.cast_for(&state)?, state)))
        else {
            self.tell(caller, Callback::RequestFederationRestoreFailed { label });
            return Ok(());
        };
        self.tell(caller, Callback::RequestFederationRestoreSucceeded { label: label.clone() });
        self.tell_all(&Callback::FederationRestoreBegun);
        for (&member, &federate) in &roles {
            let (label, name) = (label.clone(), state.members.name(federate).to_owned());
            self.tell(member, Callback::InitiateFederateRestore { label, name, federate });
        }
        let (occasion, kind) = (Occasion { label, time: None }, Kind::Restore { roles });
        self.saves.activity =
            Some(Activity { occasion, state, since: self.now, done: BTreeMap::new(), kind });
        Ok(())
    }

    /// Gives each member a saved federate of its type: its namesake, if there is one.
    fn cast_for(&self, saved: &Self) -> Option<BTreeMap<FederateHandle, FederateHandle>> {
        let (mut roles, mut free) = (BTreeMap::new(), saved.members.iter().collect::<Vec<_>>());
        for by_name in [true, false] {
            for (federate, member) in self.members.iter() {
                let fits = free.iter().position(|(_, role)| {
                    role.kind == member.kind && (!by_name || role.name == member.name)
                });
                if let Some(place) = fits.filter(|_| !roles.contains_key(&federate)) {
                    roles.insert(federate, free.remove(place).0);
                }
            }
        }
        (free.is_empty() && roles.len() == self.members.len()).then_some(roles)
    }

    pub(crate) fn note_restore_complete(
        &mut self,
        caller: FederateHandle,
        success: bool,
    ) -> Result {
        let restoring = |activity: &&mut Activity| !activity.done.contains_key(&caller);
        let Some(activity) = self.saves.activity.as_mut().filter(restoring) else {
            return Err(refuse!(
                RestoreNotRequested,
                "this federate has not been told to restore, or has completed that already"
            ));
        };
        activity.done.insert(caller, self.now);
        if !success {
            self.end_restore(Some(RestoreFailure::FederateReportedFailure));
        } else if activity.done.len() == self.members.len() {
            self.end_restore(None);
        }
        Ok(())
    }

    pub(crate) fn abort_restore(&mut self) -> Result {
        if !self.saves.is_active() {
            return Err(refuse!(RestoreNotInProgress, "there is no restore to abort"));
        }
        self.end_restore(Some(RestoreFailure::Aborted));
        Ok(())
    }

    pub(crate) fn report_restore_status(&mut self, caller: FederateHandle) -> Result {
        let status = |federate| match &self.saves.activity {
            Some(Activity { kind: Kind::Restore { roles }, done, .. }) => {
                let status = match done.contains_key(&federate) {
                    true => RestoreStatus::WaitingForFederationToRestore,
                    false => RestoreStatus::Restoring,
                };
                (federate, roles[&federate], status)
            }
            _ => (federate, federate, RestoreStatus::NoRestoreInProgress),
        };
        let federates = self.members.handles().into_iter().map(status).collect();
        self.tell(caller, Callback::FederationRestoreStatusResponse { federates });
        Ok(())
    }

    pub(super) fn end_restore(&mut self, failure: Option<RestoreFailure>) {
        if let (Some(Activity { state, kind: Kind::Restore { roles }, .. }), None) =
            (self.saves.activity.take(), failure)
        {
            let present = std::mem::replace(self, Self::clone(&state));
            self.members.reconnect(&present.members, &roles);
            // Modules stay once they are added, and so do the handles that they brought.
            (self.fom, self.limits, self.now) = (present.fom, present.limits, present.now);
            (self.outbox, self.audits, self.saves) =
                (present.outbox, present.audits, present.saves);
            (self.contacts, self.saves.next) = (present.contacts, None);
            self.world.adopt(&self.fom);
            self.time.restart_waits(self.now);
            self.gate = present.gate.rewound();
            self.resume_observation(present.observation);
        }
        self.tell_all(&failure.map_or(Callback::FederationRestored, |reason| {
            Callback::FederationNotRestored { reason }
        }));
    }
}
