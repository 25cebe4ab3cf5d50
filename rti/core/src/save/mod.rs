//! Federation save and restore.
//!
//! A save waits until every constrained federate is advancing and has reached it. Then the whole
//! federation stands still, so the RTI's part of the save is simply a copy of its state.

mod image;
mod restoring;
mod saving;

use std::sync::Arc;
use std::time::Duration;

use crate::prelude::*;
use crate::status::{Wait, WaitKind};
use crate::{Call, RestoreFailure, SaveFailure, SaveStatus, ServiceGroup};

#[derive(Clone, Debug, Default)]
pub(crate) struct Saves {
    stored: BTreeMap<String, Arc<Federation>>,
    /// The label of a save that is complete, until the transport has had the chance to store it.
    unstored: Option<String>,
    /// Asked for, but not yet begun.
    pub(crate) next: Option<Occasion>,
    pub(crate) last: Option<Occasion>,
    activity: Option<Activity>,
}

/// Which save, and when.
#[derive(Clone, Debug)]
pub(crate) struct Occasion {
    pub(crate) label: String,
    pub(crate) time: Option<Time>,
}

#[derive(Clone, Debug)]
struct Activity {
    occasion: Occasion,
    state: Arc<Federation>,
    since: Duration,
    /// When each federate that is done said so.
    done: BTreeMap<FederateHandle, Duration>,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Save {
        begun: BTreeSet<FederateHandle>,
    },
    /// With the handle that each member will have afterwards.
    Restore {
        roles: BTreeMap<FederateHandle, FederateHandle>,
    },
}

impl Activity {
    fn is_save(&self) -> bool {
        matches!(self.kind, Kind::Save { .. })
    }

    fn save_status(&self, federate: FederateHandle) -> SaveStatus {
        match &self.kind {
            Kind::Restore { .. } => SaveStatus::NoSaveInProgress,
            _ if self.done.contains_key(&federate) => SaveStatus::WaitingForFederationToSave,
            Kind::Save { begun } if begun.contains(&federate) => SaveStatus::Saving,
            Kind::Save { .. } => SaveStatus::InstructedToSave,
        }
    }
}

impl Saves {
    /// Whether the federation stands still for a save or a restore.
    #[inline]
    pub(crate) fn is_active(&self) -> bool {
        self.activity.is_some()
    }

    pub(crate) fn is_saving(&self) -> bool {
        self.activity.as_ref().is_some_and(Activity::is_save)
    }

    /// Refuses a call that could change what is being saved or restored.
    #[inline]
    pub(crate) fn admit(&self, call: &Call) -> Result {
        let Some(activity) = &self.activity else { return Ok(()) };
        let allowed = match call {
            Call::ResignFederationExecution { .. } | Call::Abandon { .. } => true,
            Call::FederateSaveBegun
            | Call::FederateSaveComplete { .. }
            | Call::AbortFederationSave
            | Call::QueryFederationSaveStatus => activity.is_save(),
            Call::FederateRestoreComplete { .. }
            | Call::AbortFederationRestore
            | Call::QueryFederationRestoreStatus => !activity.is_save(),
            Call::SetSwitch { .. }
            | Call::SetRangeBounds { .. }
            | Call::SetAutomaticResignDirective { .. } => false,
            _ => call.group() == ServiceGroup::SupportServices,
        };
        let (name, label) = (call.name(), &activity.occasion.label);
        match (allowed, activity.is_save()) {
            (true, _) => Ok(()),
            (_, true) => {
                Err(refuse!(SaveInProgress, "{name} must wait until the save `{label}` is over"))
            }
            _ => Err(refuse!(RestoreInProgress, "{name} must wait until `{label}` is restored")),
        }
    }
}

impl Federation {
    /// A member has left, which fails whatever is in progress.
    pub(crate) fn interrupt_saves(&mut self) {
        match self.saves.activity.as_ref().map(Activity::is_save) {
            Some(true) => self.end_save(Some(SaveFailure::FederateResigned)),
            Some(false) => self.end_restore(Some(RestoreFailure::FederateResigned)),
            None => {}
        }
    }

    fn tell_all(&mut self, callback: &Callback) {
        for federate in self.members.handles() {
            self.tell(federate, callback.clone());
        }
    }

    /// What `federate` waits for because of a save or a restore. During one it waits for nothing
    /// else.
    pub(crate) fn save_wait(&self, federate: FederateHandle) -> Option<Wait> {
        let Some(activity) = &self.saves.activity else {
            let label = &self.saves.next.as_ref()?.label;
            let clock = self.time.of(federate);
            return (clock.is_parked() && clock.need().is_none()).then(|| Wait {
                goal: format!("for the save `{label}` to begin"),
                since: clock.since,
                holders: self.save_laggards().filter(|&other| other != federate).collect(),
                absent: Vec::new(),
                kind: WaitKind::Duty("asked to advance as far as the save"),
            });
        };
        let (noun, undone) = match activity.is_save() {
            true => ("save", "completed the save"),
            false => ("restore", "completed the restore"),
        };
        let busy = self.members.handles().into_iter();
        Some(Wait {
            goal: format!("for the {noun} `{}` to end", activity.occasion.label),
            since: *activity.done.get(&federate)?,
            holders: busy.filter(|other| !activity.done.contains_key(other)).collect(),
            absent: Vec::new(),
            kind: WaitKind::Duty(undone),
        })
    }

    /// The save or restore that nobody has completed yet, in words, and when it began.
    pub(crate) fn unstarted_save(&self) -> Option<(String, Duration)> {
        let activity = self.saves.activity.as_ref().filter(|activity| activity.done.is_empty())?;
        let noun = if activity.is_save() { "save" } else { "restore" };
        Some((format!("the {noun} `{}`", activity.occasion.label), activity.since))
    }
}
