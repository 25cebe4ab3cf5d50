//! The steps of a save.

use std::sync::Arc;
use std::time::Duration;

use super::{Activity, Kind, Occasion, Saves};
use crate::format::Image;
use crate::prelude::*;
use crate::time::Clocks;
use crate::{SaveFailure, SaveStatus, limits};

impl Saves {
    pub(crate) fn request_save(
        &mut self,
        limits: &Limits,
        members: &Members,
        clocks: &mut Clocks,
        caller: FederateHandle,
        label: String,
        time: Option<Time>,
    ) -> Result {
        limits.check_name(&label)?;
        let stored = &self.stored;
        let wanted = stored.len() + usize::from(!stored.contains_key(&label));
        limits::check("saves with different labels", wanted, "saves", limits.saves)?;
        let time = time.map(|time| clocks.accept(time)).transpose()?;
        if let Some(time) = time {
            let passed = members.handles().into_iter().find(|&federate| {
                let clock = clocks.of(federate);
                (clock.is_constrained() || federate == caller) && clock.time > time
            });
            if let Some(ahead) = passed {
                return Err(refuse!(
                    LogicalTimeAlreadyPassed,
                    "{} is already at time {}, so there can be no save at {time}",
                    members.name(ahead),
                    clocks.of(ahead).time
                ));
            }
        }
        clocks.set_barrier(Some(time.unwrap_or(Time::Integer(-1))));
        self.next = Some(Occasion { label, time });
        Ok(())
    }

    /// Those for whom the next save waits: constrained federates that have not reached it, and
    /// regulating ones that could still send before it.
    pub(crate) fn laggards(
        &self,
        members: &Members,
        clocks: &Clocks,
    ) -> impl Iterator<Item = FederateHandle> {
        let time = self.next.as_ref().and_then(|next| next.time);
        let any_constrained = members.iter().any(|(f, _)| clocks.of(f).is_constrained());
        members.iter().map(|member| member.0).filter(move |&federate| {
            let clock = clocks.of(federate);
            let arrived = clock.is_parked() && clock.need().is_none();
            let may_send =
                clock.promise().zip(time).is_some_and(|(bound, time)| bound.admits(time));
            (clock.is_constrained() && !arrived) || (any_constrained && may_send)
        })
    }

    /// Takes the next save once it waits for nobody. It is to [begin](Self::begin_save) at once.
    #[inline]
    pub(crate) fn take_due(&mut self, members: &Members, clocks: &mut Clocks) -> Option<Occasion> {
        if self.next.is_none() || self.laggards(members, clocks).next().is_some() {
            return None;
        }
        clocks.set_barrier(None);
        self.next.take()
    }

    pub(crate) fn begin_save(
        &mut self,
        members: &mut Members,
        now: Duration,
        occasion: Occasion,
        image: Image,
    ) {
        let Occasion { label, time } = occasion.clone();
        let (image, kind) = (Arc::new(image), Kind::Save { begun: BTreeSet::new() });
        self.activity = Some(Activity { occasion, image, since: now, done: BTreeMap::new(), kind });
        members.tell_all(&Callback::InitiateFederateSave { label, time });
    }

    pub(crate) fn note_save_begun(&mut self, caller: FederateHandle) -> Result {
        if let Some(Activity { kind: Kind::Save { begun }, .. }) = &mut self.activity
            && begun.insert(caller)
        {
            return Ok(());
        }
        Err(refuse!(
            SaveNotInitiated,
            "this federate has not been told to save, or has begun already"
        ))
    }

    pub(crate) fn note_save_complete(
        &mut self,
        members: &mut Members,
        now: Duration,
        caller: FederateHandle,
        success: bool,
    ) -> Result {
        let saving = |activity: &&mut Activity| activity.save_status(caller) == SaveStatus::Saving;
        let Some(activity) = self.activity.as_mut().filter(saving) else {
            return Err(refuse!(
                FederateHasNotBegunSave,
                "this federate is not saving; report that the save has begun first"
            ));
        };
        activity.done.insert(caller, now);
        if !success {
            self.fail_save(members, SaveFailure::FederateReportedFailure);
        } else if activity.done.len() == members.len() {
            self.stored.insert(activity.occasion.label.clone(), activity.image.clone());
            self.unstored = Some(activity.occasion.label.clone());
            self.last = self.activity.take().map(|activity| activity.occasion);
            members.tell_all(&Callback::FederationSaved);
        }
        Ok(())
    }

    pub(crate) fn abort_save(&mut self, members: &mut Members, clocks: &mut Clocks) -> Result {
        if self.next.take().is_some() {
            clocks.set_barrier(None);
        } else if !self.is_saving() {
            return Err(refuse!(SaveNotInProgress, "there is no save to abort"));
        }
        self.fail_save(members, SaveFailure::Aborted);
        Ok(())
    }

    pub(crate) fn report_save_status(&self, members: &mut Members, caller: FederateHandle) {
        let status = |federate| {
            let activity = self.activity.as_ref();
            (federate, activity.map_or(SaveStatus::NoSaveInProgress, |a| a.save_status(federate)))
        };
        let federates = members.handles().into_iter().map(status).collect();
        members.tell(caller, Callback::FederationSaveStatusResponse { federates });
    }

    pub(super) fn fail_save(&mut self, members: &mut Members, reason: SaveFailure) {
        self.activity = None;
        members.tell_all(&Callback::FederationNotSaved { reason });
    }
}
