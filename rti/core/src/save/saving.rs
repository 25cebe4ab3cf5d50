//! The steps of a save.

use std::sync::Arc;

use super::{Activity, Kind, Occasion, Saves};
use crate::prelude::*;
use crate::{SaveFailure, SaveStatus, limits};

impl Federation {
    pub(crate) fn request_save(
        &mut self,
        caller: FederateHandle,
        label: String,
        time: Option<Time>,
    ) -> Result {
        self.limits.check_name(&label)?;
        let stored = &self.saves.stored;
        let wanted = stored.len() + usize::from(!stored.contains_key(&label));
        limits::check("saves with different labels", wanted, "saves", self.limits.saves)?;
        let time = time.map(|time| self.time.accept(time)).transpose()?;
        if let Some(time) = time {
            let passed = self.members.handles().into_iter().find(|&federate| {
                let clock = self.time.of(federate);
                (clock.is_constrained() || federate == caller) && clock.time > time
            });
            if let Some(ahead) = passed {
                return Err(refuse!(
                    LogicalTimeAlreadyPassed,
                    "{} is already at time {}, so there can be no save at {time}",
                    self.members.name(ahead),
                    self.time.of(ahead).time
                ));
            }
        }
        self.time.set_barrier(Some(time.unwrap_or(Time::Integer(-1))));
        self.saves.next = Some(Occasion { label, time });
        Ok(())
    }

    /// Those for whom the next save waits: constrained federates that have not reached it, and
    /// regulating ones that could still send before it.
    pub(super) fn save_laggards(&self) -> impl Iterator<Item = FederateHandle> {
        let time = self.saves.next.as_ref().and_then(|next| next.time);
        let any_constrained = self.members.iter().any(|(f, _)| self.time.of(f).is_constrained());
        self.members.iter().map(|member| member.0).filter(move |&federate| {
            let clock = self.time.of(federate);
            let arrived = clock.is_parked() && clock.need().is_none();
            let may_send =
                clock.promise().zip(time).is_some_and(|(bound, time)| bound.admits(time));
            (clock.is_constrained() && !arrived) || (any_constrained && may_send)
        })
    }

    #[inline]
    pub(crate) fn begin_save_if_due(&mut self) {
        if self.saves.next.is_none() || self.save_laggards().next().is_some() {
            return;
        }
        let Some(occasion) = self.saves.next.take() else { return };
        self.time.set_barrier(None);
        let saves = std::mem::take(&mut self.saves);
        let mut state = self.clone();
        state.outbox.clear();
        let Occasion { label, time } = occasion.clone();
        let (state, kind) = (Arc::new(state), Kind::Save { begun: BTreeSet::new() });
        let activity =
            Some(Activity { occasion, state, since: self.now, done: BTreeMap::new(), kind });
        self.saves = Saves { activity, ..saves };
        self.tell_all(&Callback::InitiateFederateSave { label, time });
    }

    pub(crate) fn note_save_begun(&mut self, caller: FederateHandle) -> Result {
        if let Some(Activity { kind: Kind::Save { begun }, .. }) = &mut self.saves.activity
            && begun.insert(caller)
        {
            return Ok(());
        }
        Err(refuse!(
            SaveNotInitiated,
            "this federate has not been told to save, or has begun already"
        ))
    }

    pub(crate) fn note_save_complete(&mut self, caller: FederateHandle, success: bool) -> Result {
        let saving = |activity: &&mut Activity| activity.save_status(caller) == SaveStatus::Saving;
        let Some(activity) = self.saves.activity.as_mut().filter(saving) else {
            return Err(refuse!(
                FederateHasNotBegunSave,
                "this federate is not saving; report that the save has begun first"
            ));
        };
        activity.done.insert(caller, self.now);
        if !success {
            self.end_save(Some(SaveFailure::FederateReportedFailure));
        } else if activity.done.len() == self.members.len() {
            self.end_save(None);
        }
        Ok(())
    }

    pub(crate) fn abort_save(&mut self) -> Result {
        if self.saves.next.take().is_some() {
            self.time.set_barrier(None);
        } else if !self.saves.is_saving() {
            return Err(refuse!(SaveNotInProgress, "there is no save to abort"));
        }
        self.end_save(Some(SaveFailure::Aborted));
        Ok(())
    }

    pub(crate) fn report_save_status(&mut self, caller: FederateHandle) -> Result {
        let status = |federate| {
            let activity = self.saves.activity.as_ref();
            (federate, activity.map_or(SaveStatus::NoSaveInProgress, |a| a.save_status(federate)))
        };
        let federates = self.members.handles().into_iter().map(status).collect();
        self.tell(caller, Callback::FederationSaveStatusResponse { federates });
        Ok(())
    }

    pub(super) fn end_save(&mut self, failure: Option<SaveFailure>) {
        if let (Some(Activity { occasion, state, .. }), None) =
            (self.saves.activity.take(), failure)
        {
            self.saves.stored.insert(occasion.label.clone(), state);
            self.saves.unstored = Some(occasion.label.clone());
            self.saves.last = Some(occasion);
        }
        self.tell_all(
            &failure.map_or(Callback::FederationSaved, |reason| Callback::FederationNotSaved {
                reason,
            }),
        );
    }
}
