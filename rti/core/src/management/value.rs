//! The values of the management model as JSON, in the form that its datatypes encode.

use fedstep_fom::Fom;
use serde_json::{Value, json};

use crate::prelude::*;
use crate::{ExceptionName, ParameterValues, ResignAction, TimeKind};

/// The switches of a federate, by their names in the MIM.
pub(super) const SWITCHES: [(&str, Switch); 13] = [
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

/// The decoded parameters of a management interaction.
pub(super) struct Arguments {
    values: BTreeMap<String, Value>,
    kind: TimeKind,
}

impl Arguments {
    pub(super) fn decode(fom: &Fom, values: &ParameterValues, kind: TimeKind) -> Result<Self> {
        let mut decoded = BTreeMap::new();
        for (parameter, octets) in
            values.iter().filter_map(|(h, octets)| Some((fom.parameter(h)?, octets)))
        {
            if let Some(Ok(layout)) = parameter.datatype.as_deref().map(|name| fom.layout(name)) {
                let value = layout
                    .decode_json(octets)
                    .map_err(|error| refuse!(CouldNotDecode, "{}: {error}", parameter.name))?;
                decoded.insert(parameter.name.clone(), value);
            }
        }
        Ok(Self { values: decoded, kind })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    pub(super) fn get<T>(
        &self,
        name: &str,
        convert: impl FnOnce(&Value) -> Option<T>,
    ) -> Result<T> {
        self.values.get(name).and_then(convert).ok_or_else(|| {
            Exception::new(
                ExceptionName::CouldNotDecode,
                format!("the parameter {name} is missing or malformed"),
            )
        })
    }

    pub(super) fn text(&self, name: &str) -> Result<String> {
        self.get(name, |value| value.as_str().map(String::from))
    }

    pub(super) fn flag(&self, name: &str) -> Result<bool> {
        self.get(name, Value::as_bool)
    }

    pub(super) fn number(&self, name: &str) -> Result<u64> {
        self.get(name, Value::as_u64)
    }

    pub(super) fn octets(&self, name: &str) -> Result<Vec<u8>> {
        self.get(name, octets)
    }

    pub(super) fn handle<H>(&self, name: &str, new: fn(u32) -> H) -> Result<H> {
        self.get(name, fixed).map(u32::from_be_bytes).map(new)
    }

    pub(super) fn handles<H>(&self, name: &str, new: fn(u32) -> H) -> Result<Vec<H>> {
        self.get(name, |list| {
            list.as_array()?
                .iter()
                .map(|item| fixed(item).map(u32::from_be_bytes).map(new))
                .collect()
        })
    }

    pub(super) fn object(&self) -> Result<ObjectHandle> {
        self.get("HLAobjectInstance", fixed).map(u64::from_be_bytes).map(ObjectHandle::new)
    }

    pub(super) fn time(&self, name: &str) -> Result<Time> {
        self.get(name, fixed).map(|octets| self.kind.decode(octets))
    }

    pub(super) fn resign_action(&self, name: &str) -> Result<ResignAction> {
        self.get(name, |value| {
            RESIGN_ACTIONS.iter().find(|action| *value == action.0).map(|action| action.1)
        })
    }

    pub(super) fn transportation(&self) -> Result<Transportation> {
        let place = |value: &Value| u32::from_be_bytes(fixed(value)?).checked_sub(1);
        self.get("HLAtransportation", |value| TRANSPORTATIONS.get(place(value)? as usize).copied())
    }

    pub(super) fn order(&self) -> Result<Order> {
        self.text("HLAsendOrder")
            .map(|name| if name == "Receive" { Order::Receive } else { Order::Timestamp })
    }
}

fn octets(value: &Value) -> Option<Vec<u8>> {
    value.as_array()?.iter().map(|octet| octet.as_u64()?.try_into().ok()).collect()
}

fn fixed<const N: usize>(value: &Value) -> Option<[u8; N]> {
    octets(value)?.try_into().ok()
}
