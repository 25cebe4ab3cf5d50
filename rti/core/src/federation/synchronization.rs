//! Synchronization points.

use std::time::Duration;

use crate::prelude::*;
use crate::{SyncFailure, limits};

/// The open points, by label.
pub(crate) type Points = BTreeMap<String, Point>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Point {
    pub(crate) tag: Bytes,
    /// Whether it also covers those who join while it is open.
    pub(crate) for_everyone: bool,
    pub(crate) awaited: BTreeSet<FederateHandle>,
    /// Those who have achieved it, and when.
    pub(crate) achieved: BTreeMap<FederateHandle, Duration>,
    failed: BTreeSet<FederateHandle>,
}

impl Federation {
    pub(super) fn register_point(
        &mut self,
        caller: FederateHandle,
        label: String,
        tag: Bytes,
        federates: Vec<FederateHandle>,
    ) -> Result {
        self.limits.check_name(&label)?;
        // A null label in Java arrives so.
        if label.is_empty() {
            return Err(refuse!(RTIinternalError, "the label is empty; give the point one"));
        }
        let failure = if self.points.contains_key(&label) {
            Some(SyncFailure::LabelNotUnique)
        } else {
            let absent = federates.iter().any(|&federate| self.members.get(federate).is_none());
            absent.then_some(SyncFailure::SetMemberNotJoined)
        };
        if let Some(reason) = failure {
            self.tell(caller, Callback::SynchronizationPointRegistrationFailed { label, reason });
            return Ok(());
        }
        limits::check(
            "open synchronization points",
            self.points.len() + 1,
            "labels",
            self.limits.labels,
        )?;

        self.tell(
            caller,
            Callback::SynchronizationPointRegistrationSucceeded { label: label.clone() },
        );
        let for_everyone = federates.is_empty();
        let awaited =
            BTreeSet::from_iter(if for_everyone { self.members.handles() } else { federates });
        for &federate in &awaited {
            self.tell(
                federate,
                Callback::AnnounceSynchronizationPoint { label: label.clone(), tag: tag.clone() },
            );
        }
        let point = Point {
            tag,
            for_everyone,
            awaited,
            achieved: BTreeMap::new(),
            failed: BTreeSet::new(),
        };
        self.points.insert(label, point);
        Ok(())
    }

    pub(super) fn achieve_point(
        &mut self,
        caller: FederateHandle,
        label: &str,
        successfully: bool,
    ) -> Result {
        let Some(point) =
            self.points.get_mut(label).filter(|point| point.awaited.contains(&caller))
        else {
            return Err(refuse!(
                SynchronizationPointLabelNotAnnounced,
                "no synchronization point `{label}` waits for this federate; \
                 wait for its announcement, and achieve it once"
            ));
        };
        point.awaited.remove(&caller);
        point.achieved.insert(caller, self.now);
        if !successfully {
            point.failed.insert(caller);
        }
        self.close_completed_points();
        Ok(())
    }

    pub(super) fn admit_to_open_points(&mut self, federate: FederateHandle) {
        let mut announcements = Vec::new();
        for (label, point) in self.points.iter_mut().filter(|(_, point)| point.for_everyone) {
            point.awaited.insert(federate);
            announcements.push((label.clone(), point.tag.clone()));
        }
        for (label, tag) in announcements {
            self.tell(federate, Callback::AnnounceSynchronizationPoint { label, tag });
        }
    }

    pub(super) fn leave_open_points(&mut self, federate: FederateHandle) {
        for point in self.points.values_mut() {
            point.awaited.remove(&federate);
            point.achieved.remove(&federate);
            point.failed.remove(&federate);
        }
        self.close_completed_points();
    }

    pub(super) fn close_completed_points(&mut self) {
        let complete = |label: &String, point: &mut Point| {
            point.awaited.is_empty() && !(point.for_everyone && self.agreement.holds_open(label))
        };
        for (label, point) in self.points.extract_if(.., complete).collect::<Vec<_>>() {
            for &federate in point.achieved.keys() {
                let failed = point.failed.iter().copied().collect();
                self.tell(
                    federate,
                    Callback::FederationSynchronized { label: label.clone(), failed },
                );
            }
        }
    }
}
