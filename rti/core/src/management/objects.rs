//! The objects `HLAfederation` and `HLAfederate`, and the values of their attributes.

use std::time::Duration;

use fedstep_fom::{Dialect, Module, UpdateType};
use serde_json::{Value, json};

use super::value::{self, RESIGN_ACTIONS, SWITCHES, count, handle, handles, time};
use crate::prelude::*;
use crate::support::Switches;
use crate::{AttributeValues, Envelope};

const VERSION: &str = concat!("Fedstep ", env!("CARGO_PKG_VERSION"));

/// A management object, and the values of its conditional attributes as they were last sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Mirror {
    pub(super) object: ObjectHandle,
    sent: BTreeMap<AttributeHandle, Value>,
    modules_sent: usize,
}

impl Federation {
    /// Creates the management objects, if `class` is the first of theirs that anyone subscribes to.
    pub(crate) fn open_management_objects_for(&mut self, class: ObjectClassHandle) {
        if self.management.mirrors.is_empty() && self.class_path(class).starts_with("HLAmanager") {
            for federate in [vec![FederateHandle::RTI], self.members.handles()].concat() {
                self.open_mirror(federate);
            }
        }
    }

    pub(super) fn open_mirror(&mut self, subject: FederateHandle) {
        let path = if subject == FederateHandle::RTI {
            "HLAmanager.HLAfederation"
        } else {
            "HLAmanager.HLAfederate"
        };
        let class = self.fom.object_class_named(path).map(|class| class.handle);
        // At the limit on objects there is no room, and the federation goes on undescribed.
        let (Some(class), Ok(object)) = (class, self.next_object_handle()) else { return };
        self.add_instance(FederateHandle::RTI, object, class);
        let mirror =
            Mirror { object, sent: BTreeMap::new(), modules_sent: self.fom.modules().len() };
        self.management.mirrors.insert(subject, mirror);
        self.changed_values(subject);
    }

    /// Sends the conditional attributes that have changed.
    #[inline]
    pub(crate) fn refresh_management_objects(&mut self) {
        if self.management.mirrors.is_empty() {
            return;
        }
        for subject in self.management.mirrors.keys().copied().collect::<Vec<_>>() {
            let changed = self.changed_values(subject);
            self.provide_management_values(self.management.mirrors[&subject].object, &changed);
        }
    }

    pub(crate) fn send_periodic_reports(&mut self) {
        let now = self.now;
        let due = self.management.timings.iter_mut().filter(|(_, timing)| timing.1 <= now);
        let due = due.map(|(&federate, timing)| {
            timing.1 = now + timing.0;
            federate
        });
        for federate in due.collect::<Vec<_>>() {
            if let Some(object) = self.management.mirrors.get(&federate).map(|mirror| mirror.object)
            {
                self.provide_management_values(
                    object,
                    &self.attributes_updated(object, UpdateType::Periodic),
                );
            }
        }
    }

    fn attributes_updated(&self, object: ObjectHandle, when: UpdateType) -> Vec<AttributeHandle> {
        let all =
            self.objects.get(object).map_or(&[][..], |instance| instance.attributes(&self.fom));
        all.iter()
            .copied()
            .filter(|&a| self.fom.attribute(a).is_some_and(|a| a.update_type == when))
            .collect()
    }

    fn changed_values(&mut self, subject: FederateHandle) -> Vec<AttributeHandle> {
        let (mut changed, modules) = (Vec::new(), self.fom.modules().len());
        for attribute in self
            .attributes_updated(self.management.mirrors[&subject].object, UpdateType::Conditional)
        {
            // The merged model is too large to write out only to compare it.
            let is_model = self.attribute_name(attribute) == "HLAcurrentFDD";
            let value = if is_model { None } else { self.management_value(subject, attribute) };
            let Some(mirror) = self.management.mirrors.get_mut(&subject) else { break };
            let differs = match value {
                Some(value) => mirror.sent.insert(attribute, value.clone()) != Some(value),
                None => is_model && std::mem::replace(&mut mirror.modules_sent, modules) != modules,
            };
            changed.extend(differs.then_some(attribute));
        }
        changed
    }

    pub(crate) fn provide_management_values(
        &mut self,
        object: ObjectHandle,
        attributes: &[AttributeHandle],
    ) {
        let Some((&subject, _)) =
            self.management.mirrors.iter().find(|(_, mirror)| mirror.object == object)
        else {
            return;
        };
        let values = attributes.iter().filter_map(|&attribute| {
            let datatype = self.fom.attribute(attribute)?.datatype.as_deref();
            Some((
                attribute,
                value::encode(&self.fom, datatype, &self.management_value(subject, attribute)?)?,
            ))
        });
        let values: AttributeValues = values.collect();
        self.reflect(
            FederateHandle::RTI,
            object,
            &values,
            &Envelope::new(FederateHandle::RTI, Bytes::new()),
        );
    }

    fn management_value(
        &self,
        subject: FederateHandle,
        attribute: AttributeHandle,
    ) -> Option<Value> {
        let name = self.attribute_name(attribute);
        if let Some(&(_, switch)) = SWITCHES.iter().find(|switch| switch.0 == name) {
            let member =
                self.members.get(subject).or(self.members.iter().next().map(|member| member.1));
            let switches =
                member.map_or(Switches::of_fom(self.fom.switches()), |member| member.switches);
            return Some(json!(if switches.is_on(switch) { "Enabled" } else { "Disabled" }));
        }
        match name {
            "HLARTIversion" => Some(json!(VERSION)),
            _ if subject == FederateHandle::RTI => self.federation_value(name),
            _ => self.federate_value(subject, name),
        }
    }

    fn federation_value(&self, name: &str) -> Option<Value> {
        let (last, next) = (self.saves.last.as_ref(), self.saves.next.as_ref());
        Some(match name {
            "HLAfederationName" => json!(self.name),
            "HLAfederatesInFederation" => handles(self.members.iter().map(|member| member.0.get())),
            "HLAMIMdesignator" => json!("HLAstandardMIM"),
            "HLAFOMmoduleDesignatorList" => self.fom.modules().iter().map(Module::name).collect(),
            "HLAcurrentFDD" => json!(self.fom.current_fdd(Dialect::Ieee2025)),
            "HLAtimeImplementationName" => json!(self.time.kind.name()),
            "HLAlastSaveName" => json!(last.map_or("", |save| &save.label)),
            "HLAlastSaveTime" => time(last.and_then(|save| save.time)),
            "HLAnextSaveName" => json!(next.map_or("", |save| &save.label)),
            "HLAnextSaveTime" => time(next.and_then(|save| save.time)),
            _ => return None,
        })
    }

    fn federate_value(&self, federate: FederateHandle, name: &str) -> Option<Value> {
        let member = self.members.get(federate)?;
        let (clock, counted) = (self.time.of(federate), &self.management.statistics[federate]);
        let spent = |past: Duration, advancing: bool| {
            let present = (clock.request.is_some() == advancing)
                .then(|| self.now.saturating_sub(clock.since));
            count((past + present.unwrap_or_default()).as_millis())
        };
        Some(match name {
            "HLAfederateHandle" => handle(federate.get()),
            "HLAfederateName" => json!(*member.name),
            "HLAfederateType" => json!(member.kind),
            "HLAfederateHost" => json!(member.host),
            "HLAreportServiceFile" => json!(self.report_file(federate).unwrap_or_default()),
            "HLAFOMmoduleDesignatorList" => {
                self.management.modules[&federate].iter().map(Module::name).collect()
            }
            "HLAtimeConstrained" => json!(clock.is_constrained()),
            "HLAtimeRegulating" => json!(clock.regulating().is_some()),
            "HLAasynchronousDelivery" => json!(clock.asynchronous),
            "HLAfederateState" if self.saves.is_saving() => json!("FederateSaveInProgress"),
            "HLAfederateState" if self.saves.is_active() => json!("FederateRestoreInProgress"),
            "HLAfederateState" => json!("ActiveFederate"),
            "HLAtimeManagerState" => {
                json!(if clock.request.is_some() { "TimeAdvancing" } else { "TimeGranted" })
            }
            "HLAlogicalTime" => time(Some(clock.time)),
            "HLAlookahead" => time(self.lookahead(federate).ok()),
            "HLAGALT" => time(self.galt(federate)),
            "HLALITS" => time(self.lits(federate)),
            "HLATSOlength" => count(clock.queued().0),
            "HLAROlength" => count(clock.queued().1),
            "HLAreflectionsReceived" => count(counted.reflected.messages.total()),
            "HLAupdatesSent" => count(counted.updated.messages.total()),
            "HLAinteractionsReceived" => count(counted.received.total()),
            "HLAinteractionsSent" => count(counted.sent.total()),
            "HLAdirectedInteractionsReceived" => count(counted.received_directed.total()),
            "HLAdirectedInteractionsSent" => count(counted.sent_directed.total()),
            "HLAobjectInstancesThatCanBeDeleted" => {
                count(self.deletable_by(federate).values().sum::<u64>())
            }
            "HLAobjectInstancesUpdated" => count(counted.updated.instances.values().sum::<u64>()),
            "HLAobjectInstancesReflected" => {
                count(counted.reflected.instances.values().sum::<u64>())
            }
            "HLAobjectInstancesDeleted" => count(counted.deleted),
            "HLAobjectInstancesRemoved" => count(counted.removed),
            "HLAobjectInstancesRegistered" => count(counted.registered),
            "HLAobjectInstancesDiscovered" => count(counted.discovered),
            "HLAtimeGrantedTime" => spent(counted.time_granted, false),
            "HLAtimeAdvancingTime" => spent(counted.time_advancing, true),
            "HLAautomaticResignAction" => {
                json!(RESIGN_ACTIONS.iter().find(|a| a.1 == member.automatic_resign)?.0)
            }
            _ => return None,
        })
    }

    /// How many objects of each class a federate may delete.
    pub(super) fn deletable_by(
        &self,
        federate: FederateHandle,
    ) -> BTreeMap<ObjectClassHandle, u64> {
        let mut counts = BTreeMap::new();
        let own = self
            .objects
            .matching(|instance| instance.is_alive() && instance.may_be_deleted_by(federate));
        for instance in own.into_iter().filter_map(|object| self.objects.get(object)) {
            *counts.entry(instance.class).or_default() += 1;
        }
        counts
    }
}
