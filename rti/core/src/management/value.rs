//! The values of the management model as JSON, in the form that its datatypes encode.

use fedstep_fom::Fom;
use serde_json::{Value, json};

use crate::ResignAction;
use crate::prelude::*;

/// The switches of a federate, by their names in the MIM.
pub(super) const SWITCHES: [(&str, Switch); 14] = [
    ("HLAobjectClassRelevanceAdvisory", Switch::ObjectClassRelevanceAdvisory),
    ("HLAattributeRelevanceAdvisory", Switch::AttributeRelevanceAdvisory),
    ("HLAattributeScopeAdvisory", Switch::AttributeScopeAdvisory),
    ("HLAinteractionRelevanceAdvisory", Switch::InteractionRelevanceAdvisory),
    ("HLAconveyRegionDesignatorSets", Switch::ConveyRegionDesignatorSets),
    ("HLAserviceReporting", Switch::ServiceReporting),
    ("HLAexceptionReporting", Switch::ExceptionReporting),
    ("HLAsendServiceReportsToFile", Switch::SendServiceReportsToFile),
    ("HLAautoProvide", Switch::AutoProvide),
    ("HLAdelaySubscriptionEvaluation", Switch::DelaySubscriptionEvaluation),
    ("HLAadvisoriesUseKnownClass", Switch::AdvisoriesUseKnownClass),
    ("HLAallowRelaxedDDM", Switch::AllowRelaxedDdm),
    ("HLAnonRegulatedGrant", Switch::NonRegulatedGrant),
    ("HLAconveyProducingFederate", Switch::ConveyProducingFederate),
];

pub(super) const RESIGN_ACTIONS: [(&str, ResignAction); 6] = [
    ("DivestOwnership", ResignAction::UnconditionallyDivestAttributes),
    ("DeleteObjectInstances", ResignAction::DeleteObjects),
    ("CancelPendingAcquisitions", ResignAction::CancelPendingOwnershipAcquisitions),
    ("DeleteObjectInstancesThenDivestOwnership", ResignAction::DeleteObjectsThenDivest),
    (
        "CancelPendingAcquisitionsThenDeleteObjectInstancesThenDivestOwnership",
        ResignAction::CancelThenDeleteThenDivest,
    ),
    ("NoAction", ResignAction::NoAction),
];

/// In the order of their handles, which start at 1.
pub(super) const TRANSPORTATIONS: [Transportation; 2] =
    [Transportation::Reliable, Transportation::BestEffort];

/// A handle has the same octets as on the wire.
pub(super) fn handle(number: u32) -> Value {
    json!(number.to_be_bytes())
}

pub(super) fn handles(numbers: impl IntoIterator<Item = u32>) -> Value {
    numbers.into_iter().map(handle).collect()
}

/// An undefined time has no octets.
pub(super) fn time(time: Option<Time>) -> Value {
    time.map_or(json!([]), |time| json!(time.encode()))
}

/// `HLAcount` is a signed 32-bit integer.
pub(super) fn count(count: impl TryInto<i32>) -> Value {
    json!(count.try_into().unwrap_or(i32::MAX))
}

pub(super) fn encode(fom: &Fom, datatype: Option<&str>, value: &Value) -> Option<Vec<u8>> {
    fom.layout(datatype?).ok()?.encode_json(value).ok()
}
