//! Synchronization points, and the terms for which they may stay open.

mod terms;

use std::time::Duration;

pub(crate) use terms::Agreement;

use crate::prelude::*;
use crate::{SyncFailure, limits};

#[derive(Clone, Debug, Default)]
pub(crate) struct Points {
    /// By label.
    open: BTreeMap<String, Point>,
}

#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub(crate) tag: Bytes,
    /// Whether it also covers those who join while it is open.
    pub(crate) for_everyone: bool,
    pub(crate) awaited: BTreeSet<FederateHandle>,
    /// Those who have achieved it, and when.
    pub(crate) achieved: BTreeMap<FederateHandle, Duration>,
    failed: BTreeSet<FederateHandle>,
}

converts! { Point { tag, for_everyone, awaited, achieved, failed } }

impl Points {
    pub(crate) fn load(saved: &BTreeMap<String, format::Point>) -> Self {
        Self { open: saved.convert() }
    }

    pub(crate) fn open(&self) -> &BTreeMap<String, Point> {
        &self.open
    }

    pub(crate) fn register(
        &mut self,
        limits: &Limits,
        members: &mut Members,
        caller: FederateHandle,
        label: String,
        tag: Bytes,
        federates: Vec<FederateHandle>,
    ) -> Result {
        limits.check_name(&label)?;
        // A null label in Java arrives so.
        if label.is_empty() {
            return Err(refuse!(RTIinternalError, "the label is empty; give the point one"));
        }
        let failure = if self.open.contains_key(&label) {
            Some(SyncFailure::LabelNotUnique)
        } else {
            let absent = federates.iter().any(|&federate| members.get(federate).is_none());
            absent.then_some(SyncFailure::SetMemberNotJoined)
        };
        if let Some(reason) = failure {
            members
                .tell(caller, Callback::SynchronizationPointRegistrationFailed { label, reason });
            return Ok(());
        }
        limits::check("open synchronization points", self.open.len() + 1, "labels", limits.labels)?;

        let callback = Callback::SynchronizationPointRegistrationSucceeded { label: label.clone() };
        members.tell(caller, callback);
        let for_everyone = federates.is_empty();
        let awaited = BTreeSet::from_iter(if for_everyone { members.handles() } else { federates });
        for &federate in &awaited {
            let (label, tag) = (label.clone(), tag.clone());
            members.tell(federate, Callback::AnnounceSynchronizationPoint { label, tag });
        }
        let (achieved, failed) = Default::default();
        self.open.insert(label, Point { tag, for_everyone, awaited, achieved, failed });
        Ok(())
    }

    pub(crate) fn achieve(
        &mut self,
        members: &mut Members,
        agreement: &Agreement,
        now: Duration,
        caller: FederateHandle,
        label: &str,
        successfully: bool,
    ) -> Result {
        let Some(point) = self.open.get_mut(label).filter(|point| point.awaited.contains(&caller))
        else {
            return Err(refuse!(
                SynchronizationPointLabelNotAnnounced,
                "no synchronization point `{label}` waits for this federate; \
                 wait for its announcement, and achieve it once"
            ));
        };
        point.awaited.remove(&caller);
        point.achieved.insert(caller, now);
        if !successfully {
            point.failed.insert(caller);
        }
        self.close_completed(members, agreement);
        Ok(())
    }

    pub(crate) fn admit(&mut self, members: &mut Members, federate: FederateHandle) {
        for (label, point) in self.open.iter_mut().filter(|(_, point)| point.for_everyone) {
            point.awaited.insert(federate);
            let (label, tag) = (label.clone(), point.tag.clone());
            members.tell(federate, Callback::AnnounceSynchronizationPoint { label, tag });
        }
    }

    pub(crate) fn dismiss(
        &mut self,
        members: &mut Members,
        agreement: &Agreement,
        federate: FederateHandle,
    ) {
        for point in self.open.values_mut() {
            point.awaited.remove(&federate);
            point.achieved.remove(&federate);
            point.failed.remove(&federate);
        }
        self.close_completed(members, agreement);
    }

    pub(crate) fn close_completed(&mut self, members: &mut Members, agreement: &Agreement) {
        let complete = |label: &String, point: &mut Point| {
            point.awaited.is_empty() && !(point.for_everyone && agreement.holds_open(label))
        };
        for (label, point) in self.open.extract_if(.., complete) {
            for &federate in point.achieved.keys() {
                let (label, failed) = (label.clone(), point.failed.iter().copied().collect());
                members.tell(federate, Callback::FederationSynchronized { label, failed });
            }
        }
    }
}
