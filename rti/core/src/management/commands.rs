//! The interactions that tell the RTI to adjust a federate, to report, or to call a service for it.

use std::time::Duration;

use serde_json::json;

use super::arguments::Arguments;
use super::value::SWITCHES;
use crate::prelude::*;
use crate::{Advance, Call, ExceptionName, ParameterValues};

impl Federation {
    /// Acts on an interaction that was sent, if it is one for the RTI.
    #[inline]
    pub(crate) fn obey_if_management(
        &mut self,
        sender: FederateHandle,
        class: InteractionClassHandle,
        values: &ParameterValues,
    ) {
        let path = self.fom.interaction_class(class).map_or("", |class| &class.path);
        let Some(path) = path.strip_prefix("HLAinteractionRoot.HLAmanager.").map(String::from)
        else {
            return;
        };
        let given = Arguments { fom: self.fom.clone(), values, kind: self.time.kind };
        let subject = given.handle("HLAfederate", FederateHandle::new).ok();
        if let Err(exception) = self.obey(&path, &given) {
            let parameters = json!({
                "HLAservice": format!("HLAinteractionRoot.HLAmanager.{path}"),
                "HLAexception": exception.to_string(),
                "HLAparameterError": exception.name == ExceptionName::CouldNotDecode,
            });
            let joined = subject.filter(|&subject| self.members.get(subject).is_some());
            self.report(joined.unwrap_or(sender), "MOMexception", parameters);
        }
    }

    fn obey(&mut self, path: &str, given: &Arguments<'_>) -> Result {
        let [scope, kind, name, ..] = path.split('.').collect::<Vec<_>>()[..] else {
            return Ok(());
        };
        let requested = name.trim_start_matches("HLArequest");
        let subject = || self.joined(given.handle("HLAfederate", FederateHandle::new)?);
        match (scope, kind) {
            ("HLAfederation", "HLArequest") => self.answer_on_federation(requested, given),
            ("HLAfederation", "HLAadjust") => {
                let on = given.text("HLAautoProvide")? == "Enabled";
                for federate in self.members.handles() {
                    self.members.edit(federate).switches.set(Switch::AutoProvide, on);
                }
                self.members.auto_provide = Some(on);
                Ok(())
            }
            ("HLAfederate", "HLArequest") => self.answer_on_federate(subject()?, requested, given),
            ("HLAfederate", "HLAadjust") => self.adjust(subject()?, name, given),
            ("HLAfederate", "HLAservice") => {
                let subject = subject()?;
                let connection = self.members.edit(subject).connection;
                self.dispatch(subject, service(name, given)?)?;
                if self.members.get(subject).is_none() {
                    let reason = "another federate resigned it through the management model".into();
                    self.outbox.insert(connection, vec![Callback::FederateResigned { reason }]);
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn adjust(&mut self, subject: FederateHandle, name: &str, given: &Arguments<'_>) -> Result {
        match name {
            "HLAsetTiming" => {
                let period = Duration::from_secs(given.number("HLAreportPeriod")?);
                self.management.timings.remove(&subject);
                self.management
                    .timings
                    .extend((!period.is_zero()).then_some((subject, (period, self.now + period))));
                Ok(())
            }
            "HLAsetServiceReporting" => {
                self.set_switch(subject, Switch::ServiceReporting, given.flag("HLAreportingState")?)
            }
            "HLAsetExceptionReporting" => self.set_switch(
                subject,
                Switch::ExceptionReporting,
                given.flag("HLAreportingState")?,
            ),
            "HLAsetSwitches" => {
                if given.has("HLAautomaticResignAction") {
                    self.members.edit(subject).automatic_resign =
                        given.resign_action("HLAautomaticResignAction")?;
                }
                let mut switches = SWITCHES.iter().filter(|switch| given.has(switch.0));
                switches.try_for_each(|&(name, switch)| {
                    self.set_switch(subject, switch, given.text(name)? == "Enabled")
                })
            }
            "HLAmodifyAttributeState" => {
                let slot @ (object, attribute) =
                    (given.object()?, given.handle("HLAattribute", AttributeHandle::new)?);
                let (_, class) = self.known_with(subject, object, [attribute])?;
                let owned = given.text("HLAattributeState")? == "Owned";
                if owned && self.owner(slot) != Some(FederateHandle::RTI) {
                    self.check_publishes(subject, class, [attribute])?;
                    self.ownership.forget(subject, object);
                    self.set_owner(slot, Some(subject));
                } else if self.owner(slot) == Some(subject) {
                    self.release(object, &[attribute], &Bytes::new());
                }
                Ok(())
            }
            _ => Ok(()),
        }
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
