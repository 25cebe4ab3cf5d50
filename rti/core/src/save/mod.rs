//! Federation save and restore.
//!
//! A save waits until every constrained federate is advancing and has reached it. Then the whole
//! federation stands still, so the RTI's part of the save is simply an [`Image`] of its state.

mod restoring;
mod saving;

use std::sync::Arc;
use std::time::Duration;

use crate::format::Image;
use crate::prelude::*;
use crate::{Call, RestoreFailure, SaveFailure, SaveStatus, ServiceGroup, TimeKind, limits};

#[derive(Clone, Debug, Default)]
pub(crate) struct Saves {
    stored: BTreeMap<String, Arc<Image>>,
    /// The label of a save that is complete, until the transport has had the chance to store it.
    unstored: Option<String>,
    /// Asked for, but not yet begun.
    next: Option<Occasion>,
    last: Option<Occasion>,
    activity: Option<Activity>,
}

/// Which save, and when.
#[derive(Clone, Debug)]
pub(crate) struct Occasion {
    pub(crate) label: String,
    pub(crate) time: Option<Time>,
}

#[derive(Clone, Debug)]
pub(crate) struct Activity {
    pub(crate) occasion: Occasion,
    image: Arc<Image>,
    pub(crate) since: Duration,
    /// When each federate that is done said so.
    pub(crate) done: BTreeMap<FederateHandle, Duration>,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Save { begun: BTreeSet<FederateHandle> },
    Restore { roles: Roles },
}

/// The handle that each member will have after a restore.
pub(crate) type Roles = BTreeMap<FederateHandle, FederateHandle>;

impl Activity {
    pub(crate) fn is_save(&self) -> bool {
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

    pub(crate) fn activity(&self) -> Option<&Activity> {
        self.activity.as_ref()
    }

    /// The last save that was completed, and the next that is asked for.
    pub(crate) fn last_and_next(&self) -> [Option<&Occasion>; 2] {
        [self.last.as_ref(), self.next.as_ref()]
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

    /// A member has left, which fails whatever is in progress.
    pub(crate) fn interrupt(&mut self, members: &mut Members) {
        match self.activity.as_ref().map(Activity::is_save) {
            Some(true) => self.fail_save(members, SaveFailure::FederateResigned),
            Some(false) => self.fail_restore(members, RestoreFailure::FederateResigned),
            None => {}
        }
    }

    pub(crate) fn has(&self, label: &str) -> bool {
        self.stored.contains_key(label)
    }

    /// Gives `store` the save that has just been completed, if any. If that fails, so has the save.
    #[inline]
    pub(crate) fn store(&mut self, members: &mut Members, store: impl FnOnce(&str, &[u8]) -> bool) {
        let Some(label) = self.unstored.take() else { return };
        let mut bytes = Vec::new();
        let written = self.stored.get(&label).map(|image| ciborium::into_writer(image, &mut bytes));
        if !(matches!(written, Some(Ok(()))) && store(&label, &bytes)) {
            self.stored.remove(&label);
            let announced = members.outbox().iter_mut();
            for callback in announced.filter(|callback| **callback == Callback::FederationSaved) {
                *callback = Callback::FederationNotSaved { reason: SaveFailure::RtiUnableToSave };
            }
        }
    }

    /// Takes in a save that has been [read].
    pub(crate) fn add(&mut self, limits: &Limits, label: &str, image: Image) -> Result {
        limits::check("saves", self.stored.len() + 1, "saves", limits.saves)?;
        self.stored.insert(label.into(), Arc::new(image));
        Ok(())
    }
}

/// A stored save, unless it is of a federation with another FOM or kind of time.
pub(crate) fn read(fom: &Model, kind: TimeKind, bytes: &[u8]) -> Result<Image> {
    let image: Image = ciborium::from_reader(bytes)
        .map_err(|error| refuse!(CouldNotDecode, "it is no save of this release: {error}"))?;
    let mut names = image.names.iter().zip(names_by_handle(fom));
    if !names.all(|(saved, present)| present.starts_with(saved)) || image.time.kind != kind {
        return Err(refuse!(
            InconsistentFOM,
            "it has another FOM or kind of time; create and join the federation with the same modules as then"
        ));
    }
    Ok(image)
}

pub(crate) fn names_by_handle(fom: &Model) -> [Vec<String>; 5] {
    [
        fom.object_classes().map(|class| class.path.clone()).collect(),
        fom.attributes().map(|attribute| attribute.name.clone()).collect(),
        fom.interaction_classes().map(|class| class.path.clone()).collect(),
        fom.parameters().map(|parameter| parameter.name.clone()).collect(),
        fom.dimensions().map(|dimension| dimension.name.clone()).collect(),
    ]
}
