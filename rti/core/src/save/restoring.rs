//! The steps of a restore.

use std::sync::Arc;
use std::time::Duration;

use super::{Activity, Kind, Occasion, Roles, Saves};
use crate::format::Image;
use crate::prelude::*;
use crate::{RestoreFailure, RestoreStatus};

impl Saves {
    pub(crate) fn request_restore(
        &mut self,
        members: &mut Members,
        now: Duration,
        caller: FederateHandle,
        label: String,
    ) {
        let image = self.stored.get(&label).cloned();
        let Some((roles, image)) = image.and_then(|image| Some((cast(members, &image)?, image)))
        else {
            members.tell(caller, Callback::RequestFederationRestoreFailed { label });
            return;
        };
        members.tell(caller, Callback::RequestFederationRestoreSucceeded { label: label.clone() });
        members.tell_all(&Callback::FederationRestoreBegun);
        for (&member, &federate) in &roles {
            let (label, name) = (label.clone(), image.members.joined[&federate].name.to_string());
            members.tell(member, Callback::InitiateFederateRestore { label, name, federate });
        }
        let (occasion, kind) = (Occasion { label, time: None }, Kind::Restore { roles });
        self.activity = Some(Activity { occasion, image, since: now, done: BTreeMap::new(), kind });
    }

    /// Gives what is to be restored once the last member is done.
    pub(crate) fn note_restore_complete(
        &mut self,
        members: &mut Members,
        now: Duration,
        caller: FederateHandle,
        success: bool,
    ) -> Result<Option<(Arc<Image>, Roles)>> {
        let restoring = |activity: &&mut Activity| !activity.done.contains_key(&caller);
        let Some(activity) = self.activity.as_mut().filter(restoring) else {
            return Err(refuse!(
                RestoreNotRequested,
                "this federate has not been told to restore, or has completed that already"
            ));
        };
        activity.done.insert(caller, now);
        if !success {
            self.fail_restore(members, RestoreFailure::FederateReportedFailure);
        } else if activity.done.len() == members.len()
            && let Some(Activity { image, kind: Kind::Restore { roles }, .. }) =
                self.activity.take()
        {
            self.next = None;
            return Ok(Some((image, roles)));
        }
        Ok(None)
    }

    pub(crate) fn abort_restore(&mut self, members: &mut Members) -> Result {
        if !self.is_active() {
            return Err(refuse!(RestoreNotInProgress, "there is no restore to abort"));
        }
        self.fail_restore(members, RestoreFailure::Aborted);
        Ok(())
    }

    pub(crate) fn report_restore_status(&self, members: &mut Members, caller: FederateHandle) {
        let status = |federate| match &self.activity {
            Some(Activity { kind: Kind::Restore { roles }, done, .. }) => {
                let status = match done.contains_key(&federate) {
                    true => RestoreStatus::WaitingForFederationToRestore,
                    false => RestoreStatus::Restoring,
                };
                (federate, roles[&federate], status)
            }
            _ => (federate, federate, RestoreStatus::NoRestoreInProgress),
        };
        let federates = members.handles().into_iter().map(status).collect();
        members.tell(caller, Callback::FederationRestoreStatusResponse { federates });
    }

    pub(crate) fn fail_restore(&mut self, members: &mut Members, reason: RestoreFailure) {
        self.activity = None;
        members.tell_all(&Callback::FederationNotRestored { reason });
    }
}

/// Gives each member a saved federate of its type: its namesake, if there is one.
fn cast(members: &Members, saved: &Image) -> Option<Roles> {
    let (mut roles, mut free) = (BTreeMap::new(), saved.members.joined.iter().collect::<Vec<_>>());
    for by_name in [true, false] {
        for (federate, member) in members.iter() {
            let fits = free.iter().position(|(_, role)| {
                role.kind == member.kind && (!by_name || role.name == member.name)
            });
            if let Some(place) = fits.filter(|_| !roles.contains_key(&federate)) {
                roles.insert(federate, *free.remove(place).0);
            }
        }
    }
    (free.is_empty() && roles.len() == members.len()).then_some(roles)
}
