//! The interactions that tell the RTI to adjust a federate, to report, or to call a service for it.

use std::time::Duration;

use serde_json::json;

use super::arguments::Arguments;
use super::reports::{Report, answer_on_federate, answer_on_federation};
use super::value::SWITCHES;
use crate::prelude::*;
use crate::slot::Slot;
use crate::{Advance, Call, ExceptionName, Federation, ParameterValues};

/// What an interaction asks of the RTI.
pub(crate) enum Command {
    Send(Vec<Report>),
    /// Calls in the name of a federate.
    Serve(FederateHandle, Vec<Call>),
    SetAutoProvide(bool),
    SetPeriod(FederateHandle, Duration),
    SetOwned(FederateHandle, Slot, bool),
}

impl Command {
    /// `None` unless the interaction is one for the RTI.
    #[inline]
    pub(crate) fn read(
        rti: &Federation,
        class: InteractionClassHandle,
        values: &ParameterValues,
    ) -> Option<Result<Self>> {
        let path = rti
            .fom
            .interaction_class(class)?
            .path
            .strip_prefix("HLAinteractionRoot.HLAmanager.")?;
        let [scope, kind, name, ..] = path.split('.').collect::<Vec<_>>()[..] else { return None };
        let given = &Arguments { fom: &rti.fom, values, kind: rti.time.kind() };
        let requested = name.trim_start_matches("HLArequest");
        let subject = || rti.members.joined(given.handle("HLAfederate", FederateHandle::new)?);
        let read = || {
            Ok(match (scope, kind) {
                ("HLAfederation", "HLArequest") => {
                    Self::Send(answer_on_federation(rti, requested, given)?)
                }
                ("HLAfederation", "HLAadjust") => {
                    Self::SetAutoProvide(given.text("HLAautoProvide")? == "Enabled")
                }
                ("HLAfederate", "HLArequest") => {
                    Self::Send(answer_on_federate(rti, subject()?, requested, given)?)
                }
                ("HLAfederate", "HLAadjust") => Self::adjustment(subject()?, name, given)?,
                ("HLAfederate", "HLAservice") => {
                    Self::Serve(subject()?, vec![service(name, given)?])
                }
                _ => Self::Send(Vec::new()),
            })
        };
        Some(read())
    }

    fn adjustment(subject: FederateHandle, name: &str, given: &Arguments<'_>) -> Result<Self> {
        let reporting =
            |switch| given.flag("HLAreportingState").map(|on| vec![Call::SetSwitch { switch, on }]);
        let calls = match name {
            "HLAsetTiming" => {
                let period = Duration::from_secs(given.number("HLAreportPeriod")?);
                return Ok(Self::SetPeriod(subject, period));
            }
            "HLAmodifyAttributeState" => {
                let slot = (given.object()?, given.handle("HLAattribute", AttributeHandle::new)?);
                let is_owned = given.text("HLAattributeState")? == "Owned";
                return Ok(Self::SetOwned(subject, slot, is_owned));
            }
            "HLAsetServiceReporting" => reporting(Switch::ServiceReporting)?,
            "HLAsetExceptionReporting" => reporting(Switch::ExceptionReporting)?,
            "HLAsetSwitches" => {
                let mut calls = Vec::new();
                if given.has("HLAautomaticResignAction") {
                    let action = given.resign_action("HLAautomaticResignAction")?;
                    calls.push(Call::SetAutomaticResignDirective { action });
                }
                for &(name, switch) in SWITCHES.iter().filter(|switch| given.has(switch.0)) {
                    calls.push(Call::SetSwitch { switch, on: given.text(name)? == "Enabled" });
                }
                calls
            }
            _ => Vec::new(),
        };
        Ok(Self::Serve(subject, calls))
    }

    /// The report that a command has failed. It is about the command's subject, or else its sender.
    pub(crate) fn failure(
        rti: &Federation,
        sender: FederateHandle,
        (class, values): (InteractionClassHandle, &ParameterValues),
        exception: &Exception,
    ) -> Report {
        let given = Arguments { fom: &rti.fom, values, kind: rti.time.kind() };
        let subject = given.handle("HLAfederate", FederateHandle::new);
        let about = subject.and_then(|subject| rti.members.joined(subject)).unwrap_or(sender);
        let parameters = json!({
            "HLAservice": rti.fom.interaction_class(class).map(|class| &class.path),
            "HLAexception": exception.to_string(),
            "HLAparameterError": exception.name == ExceptionName::CouldNotDecode,
        });
        Report::new(about, "MOMexception", parameters)
    }
}

/// The call that an interaction under `HLAservice` stands for.
#[rustfmt::skip]
fn service(name: &str, given: &Arguments<'_>) -> Result<Call> {
    use Call::*;
    let class = || given.handle("HLAobjectClass", ObjectClassHandle::new);
    let attributes = || given.handles("HLAattributeList", AttributeHandle::new);
    let interaction = || given.handle("HLAinteractionClass", InteractionClassHandle::new);
    let interactions = || given.handles("HLAinteractionClassList", InteractionClassHandle::new);
    let advance = |kind| given.time("HLAtimeStamp").map(|time| AdvanceTime { kind, time });
    Ok(match name.trim_start_matches("HLA") {
        "resignFederationExecution" => ResignFederationExecution { action: given.resign_action("HLAresignAction")? },
        "synchronizationPointAchieved" => SynchronizationPointAchieved { label: given.text("HLAlabel")?, successfully: true },
        "federateSaveBegun" => FederateSaveBegun,
        "federateSaveComplete" => FederateSaveComplete { success: given.flag("HLAsuccessIndicator")? },
        "federateRestoreComplete" => FederateRestoreComplete { success: given.flag("HLAsuccessIndicator")? },
        "publishObjectClassAttributes" => PublishObjectClassAttributes { class: class()?, attributes: attributes()? },
        "unpublishObjectClassAttributes" => UnpublishObjectClassAttributes { class: class()?, attributes: given.optional("HLAattributeList", attributes)? },
        "publishInteractionClass" => PublishInteractionClass { class: interaction()? },
        "unpublishInteractionClass" => UnpublishInteractionClass { class: interaction()? },
        "publishObjectClassDirectedInteractions" => PublishObjectClassDirectedInteractions { class: class()?, interactions: interactions()? },
        "unpublishObjectClassDirectedInteractions" => UnpublishObjectClassDirectedInteractions { class: class()?, interactions: given.optional("HLAinteractionClassList", interactions)? },
        "subscribeObjectClassAttributes" => SubscribeObjectClassAttributes { class: class()?, attributes: attributes()?, active: given.flag("HLAactive")?, rate: None },
        "unsubscribeObjectClassAttributes" => UnsubscribeObjectClassAttributes { class: class()?, attributes: given.optional("HLAattributeList", attributes)? },
        "subscribeInteractionClass" => SubscribeInteractionClass { class: interaction()?, active: given.flag("HLAactive")? },
        "unsubscribeInteractionClass" => UnsubscribeInteractionClass { class: interaction()? },
        "subscribeObjectClassDirectedInteractions" => SubscribeObjectClassDirectedInteractions { class: class()?, interactions: interactions()?, universally: false },
        "unsubscribeObjectClassDirectedInteractions" => UnsubscribeObjectClassDirectedInteractions { class: class()?, interactions: given.optional("HLAinteractionClassList", interactions)? },
        "deleteObjectInstance" => DeleteObjectInstance { object: given.object()?, tag: given.tag(), time: given.timestamp()? },
        "localDeleteObjectInstance" => LocalDeleteObjectInstance { object: given.object()? },
        "requestAttributeTransportationTypeChange" => RequestAttributeTransportationTypeChange { object: given.object()?, attributes: attributes()?, transportation: given.transportation()? },
        "requestInteractionTransportationTypeChange" => RequestInteractionTransportationTypeChange { class: interaction()?, transportation: given.transportation()? },
        "unconditionalAttributeOwnershipDivestiture" => UnconditionalAttributeOwnershipDivestiture { object: given.object()?, attributes: attributes()?, tag: Bytes::new() },
        "enableTimeRegulation" => EnableTimeRegulation { lookahead: given.time("HLAlookahead")? },
        "disableTimeRegulation" => DisableTimeRegulation,
        "enableTimeConstrained" => EnableTimeConstrained,
        "disableTimeConstrained" => DisableTimeConstrained,
        "timeAdvanceRequest" => advance(Advance::To)?,
        "timeAdvanceRequestAvailable" => advance(Advance::ToAvailable)?,
        "nextMessageRequest" => advance(Advance::NextMessage)?,
        "nextMessageRequestAvailable" => advance(Advance::NextMessageAvailable)?,
        "flushQueueRequest" => advance(Advance::FlushQueue)?,
        "enableAsynchronousDelivery" => EnableAsynchronousDelivery,
        "disableAsynchronousDelivery" => DisableAsynchronousDelivery,
        "modifyLookahead" => ModifyLookahead { lookahead: given.time("HLAlookahead")? },
        "changeAttributeOrderType" => ChangeAttributeOrderType { object: given.object()?, attributes: attributes()?, order: given.order()? },
        "changeInteractionOrderType" => ChangeInteractionOrderType { class: interaction()?, order: given.order()? },
        _ => return Err(refuse!(InteractionClassNotDefined, "the standard MIM has no service {name}")),
    })
}
