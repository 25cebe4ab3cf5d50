//! The objects `HLAfederation` and `HLAfederate`, and the values of their attributes.

use fedstep_fom::{Dialect, Module, UpdateType};
use serde_json::{Value, json};

use super::value::{self, RESIGN_ACTIONS, SWITCHES, count, handle, handles, time};
use crate::members::Switches;
use crate::prelude::*;
use crate::statistics::Traffic;
use crate::{AttributeValues, Federation};

const VERSION: &str = concat!("Fedstep ", env!("CARGO_PKG_VERSION"));

/// The merged model is too large to write out only to compare it, and so has `None` for its value.
pub(crate) fn conditional_values(
    rti: &Federation,
    subject: FederateHandle,
    object: ObjectHandle,
) -> Vec<(AttributeHandle, Option<Value>)> {
    let value = |attribute| match rti.fom.attribute_name(attribute) {
        "HLAcurrentFDD" => Some((attribute, None)),
        _ => Some((attribute, Some(management_value(rti, subject, attribute)?))),
    };
    attributes_updated(rti, object, UpdateType::Conditional).into_iter().filter_map(value).collect()
}

pub(crate) fn encoded_values(
    rti: &Federation,
    subject: FederateHandle,
    attributes: &[AttributeHandle],
) -> AttributeValues {
    let encoded = |&attribute: &AttributeHandle| {
        let datatype = rti.fom.attribute(attribute)?.datatype.as_deref();
        let value = management_value(rti, subject, attribute)?;
        Some((attribute, value::encode(&rti.fom, datatype, &value)?))
    };
    attributes.iter().filter_map(encoded).collect()
}

fn total<C>(traffic: &Traffic<C>) -> Value {
    count(traffic.values().sum::<u64>())
}

pub(crate) fn attributes_updated(
    rti: &Federation,
    object: ObjectHandle,
    when: UpdateType,
) -> Vec<AttributeHandle> {
    let all = rti.objects.get(object).map_or(&[][..], |instance| instance.attributes(&rti.fom));
    all.iter()
        .copied()
        .filter(|&a| rti.fom.attribute(a).is_some_and(|a| a.update_type == when))
        .collect()
}

fn management_value(
    rti: &Federation,
    subject: FederateHandle,
    attribute: AttributeHandle,
) -> Option<Value> {
    let name = rti.fom.attribute_name(attribute);
    if let Some(&(_, switch)) = SWITCHES.iter().find(|switch| switch.0 == name) {
        let member = rti.members.get(subject).or(rti.members.iter().next().map(|member| member.1));
        let switches =
            member.map_or(Switches::of_fom(rti.fom.switches()), |member| member.switches);
        return Some(json!(if switches.is_on(switch) { "Enabled" } else { "Disabled" }));
    }
    match name {
        "HLARTIversion" => Some(json!(VERSION)),
        _ if subject == FederateHandle::RTI => federation_value(rti, name),
        _ => federate_value(rti, subject, name),
    }
}

fn federation_value(rti: &Federation, name: &str) -> Option<Value> {
    let [last, next] = rti.saves.last_and_next();
    Some(match name {
        "HLAfederationName" => json!(rti.name),
        "HLAfederatesInFederation" => handles(rti.members.iter().map(|member| member.0.get())),
        "HLAMIMdesignator" => json!("HLAstandardMIM"),
        "HLAFOMmoduleDesignatorList" => rti.fom.modules().iter().map(Module::name).collect(),
        "HLAcurrentFDD" => json!(rti.fom.current_fdd(Dialect::Ieee2025)),
        "HLAtimeImplementationName" => json!(rti.time.kind().name()),
        "HLAlastSaveName" => json!(last.map_or("", |save| &save.label)),
        "HLAlastSaveTime" => time(last.and_then(|save| save.time)),
        "HLAnextSaveName" => json!(next.map_or("", |save| &save.label)),
        "HLAnextSaveTime" => time(next.and_then(|save| save.time)),
        _ => return None,
    })
}

fn federate_value(rti: &Federation, federate: FederateHandle, name: &str) -> Option<Value> {
    let member = rti.members.get(federate)?;
    let (clock, counted) = (rti.time.of(federate), rti.statistics.read(federate));
    let [granted, advancing] = clock.spans(counted, rti.now);
    Some(match name {
        "HLAfederateHandle" => handle(federate.get()),
        "HLAfederateName" => json!(*member.name),
        "HLAfederateType" => json!(member.kind),
        "HLAfederateHost" => json!(member.host),
        "HLAreportServiceFile" => {
            json!(rti.management.report_file(&rti.members, federate).unwrap_or_default())
        }
        "HLAFOMmoduleDesignatorList" => {
            rti.management.modules[&federate].iter().map(Module::name).collect()
        }
        "HLAtimeConstrained" => json!(clock.is_constrained()),
        "HLAtimeRegulating" => json!(clock.regulating().is_some()),
        "HLAasynchronousDelivery" => json!(clock.asynchronous),
        "HLAfederateState" if rti.saves.is_saving() => json!("FederateSaveInProgress"),
        "HLAfederateState" if rti.saves.is_active() => json!("FederateRestoreInProgress"),
        "HLAfederateState" => json!("ActiveFederate"),
        "HLAtimeManagerState" => {
            json!(if clock.request.is_some() { "TimeAdvancing" } else { "TimeGranted" })
        }
        "HLAlogicalTime" => time(Some(clock.time)),
        "HLAlookahead" => time(rti.time.lookahead(federate).ok()),
        "HLAGALT" => time(rti.time.galt(federate, rti.world.outlook())),
        "HLALITS" => time(rti.time.lits(federate, rti.world.outlook())),
        "HLATSOlength" => count(clock.queued().0),
        "HLAROlength" => count(clock.queued().1),
        "HLAreflectionsReceived" => total(&counted.reflected.messages),
        "HLAupdatesSent" => total(&counted.updated.messages),
        "HLAinteractionsReceived" => total(&counted.received),
        "HLAinteractionsSent" => total(&counted.sent),
        "HLAdirectedInteractionsReceived" => total(&counted.received_directed),
        "HLAdirectedInteractionsSent" => total(&counted.sent_directed),
        "HLAobjectInstancesThatCanBeDeleted" => {
            count(deletable_by(rti, federate).values().sum::<u64>())
        }
        "HLAobjectInstancesUpdated" => count(counted.updated.instances.values().sum::<u64>()),
        "HLAobjectInstancesReflected" => count(counted.reflected.instances.values().sum::<u64>()),
        "HLAobjectInstancesDeleted" => count(counted.deleted),
        "HLAobjectInstancesRemoved" => count(counted.removed),
        "HLAobjectInstancesRegistered" => count(counted.registered),
        "HLAobjectInstancesDiscovered" => count(counted.discovered),
        "HLAtimeGrantedTime" => count(granted.as_millis()),
        "HLAtimeAdvancingTime" => count(advancing.as_millis()),
        "HLAautomaticResignAction" => {
            json!(RESIGN_ACTIONS.iter().find(|a| a.1 == member.automatic_resign)?.0)
        }
        _ => return None,
    })
}

/// How many objects of each class a federate may delete.
pub(super) fn deletable_by(
    rti: &Federation,
    federate: FederateHandle,
) -> BTreeMap<ObjectClassHandle, u64> {
    let mut counts = BTreeMap::new();
    let own = rti
        .objects
        .matching(|instance| instance.is_alive() && instance.may_be_deleted_by(federate));
    for instance in own.into_iter().filter_map(|object| rti.objects.get(object)) {
        *counts.entry(instance.class).or_default() += 1;
    }
    counts
}
