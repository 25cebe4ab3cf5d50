//! Reports on the services that a federate calls, and that the RTI calls on it.

use serde_json::{Value, json};

use super::depiction::{argument, depict};
use super::value::count;
use crate::prelude::*;
use crate::{Call, Reply, ServiceGroup};

/// One use of a service.
#[derive(Clone, Debug)]
pub(super) struct Invocation {
    federate: FederateHandle,
    service: String,
    group: ServiceGroup,
    supplied: Vec<Value>,
}

/// The groups of callbacks by words in their names. The first that fits counts.
const GROUPS: [(&[&str], ServiceGroup); 4] = [
    (&["Federat", "Synchroniz", "Connection"], ServiceGroup::FederationManagement),
    (&["RegistrationFor", "TurnInteractions"], ServiceGroup::DeclarationManagement),
    (&["Own", "Divestiture"], ServiceGroup::OwnershipManagement),
    (&["Time", "Grant", "Retraction"], ServiceGroup::TimeManagement),
];

impl Federation {
    /// Carries out a call, and reports it as the caller's switches ask.
    pub(crate) fn dispatch_and_report(
        &mut self,
        caller: FederateHandle,
        call: Call,
    ) -> Result<Reply> {
        let (service, group) = (call.name(), call.group());
        let invocation = self.members.is_on(caller, Switch::ServiceReporting).then(|| {
            let supplied = depict(&call).1;
            let invocation =
                Invocation { federate: caller, service: service.into(), group, supplied };
            // Now, as the call may be one to resign.
            (invocation, self.next_report(caller))
        });
        let result = self.dispatch(caller, call);
        if let Some((invocation, place)) = invocation {
            self.report_invocation(invocation, place, &result);
        }
        if let Err(exception) = &result
            && self.members.is_on(caller, Switch::ExceptionReporting)
        {
            let parameters = json!({"HLAservice": service, "HLAexception": exception.to_string()});
            self.report(caller, "Exception", parameters);
        }
        result
    }

    /// Notes a callback for [`report_callbacks`](Self::report_callbacks).
    #[cold]
    pub(crate) fn note_callback(&mut self, federate: FederateHandle, callback: &Callback) {
        // Reports on the receipt of reports would never end.
        let is_report = matches!(callback, Callback::ReceiveInteraction { envelope, .. } if envelope.producer == FederateHandle::RTI);
        if is_report || !self.members.is_on(federate, Switch::ServiceReporting) {
            return;
        }
        if let Callback::ReflectMany { updates, envelope, .. } = callback {
            return updates
                .reflections(envelope)
                .for_each(|one| self.note_callback(federate, &one));
        }
        let (service, supplied) = depict(callback);
        let group = GROUPS.iter().find(|group| group.0.iter().any(|word| service.contains(word)));
        let group = group.map_or(ServiceGroup::ObjectManagement, |group| group.1);
        self.management.callbacks.push(Invocation { federate, service, group, supplied });
    }

    /// Reports callbacks once the call that has caused them is reported.
    #[inline]
    pub(crate) fn report_callbacks(&mut self) {
        if self.management.callbacks.is_empty() {
            return;
        }
        for invocation in std::mem::take(&mut self.management.callbacks) {
            if self.members.get(invocation.federate).is_some() {
                let place = self.next_report(invocation.federate);
                self.report_invocation(invocation, place, &Ok(Reply::Done));
            }
        }
    }

    /// The reports that are to be added to files: each file's path, and a line of JSON.
    #[inline]
    pub fn take_filed_reports(&mut self) -> Vec<(String, String)> {
        std::mem::take(&mut self.management.filed)
    }

    /// The file for a federate's reports, if its switch asks for one and the server keeps any.
    pub(super) fn report_file(&self, federate: FederateHandle) -> Option<String> {
        let prefix = self.contacts.report_files.as_ref()?;
        let is_wanted = self.members.is_on(federate, Switch::SendServiceReportsToFile);
        is_wanted.then(|| format!("{prefix}{federate}.jsonl"))
    }

    /// The serial number of a federate's next report, and the file that it goes to.
    fn next_report(&mut self, federate: FederateHandle) -> (u64, Option<String>) {
        let reported = &mut self.management.of(federate).services_reported;
        (std::mem::replace(reported, *reported + 1), self.report_file(federate))
    }

    fn report_invocation(
        &mut self,
        Invocation { federate, service, group, supplied }: Invocation,
        (serial, file): (u64, Option<String>),
        result: &Result<Reply>,
    ) {
        let returned = result.as_ref().map(|reply| depict(reply).1).unwrap_or_default();
        let parameters = json!({
            "HLAservice": service,
            "HLAserviceType": format!("{group:?}"),
            "HLAsuccessIndicator": result.is_ok(),
            "HLAsuppliedArguments": supplied,
            "HLAreturnedArgument": returned.first().cloned().unwrap_or(argument("Null", "", "")),
            "HLAreturnedArguments": returned,
            "HLAexception": result.as_ref().err().map(ToString::to_string).unwrap_or_default(),
            "HLAserialNumber": count(serial),
        });
        match file {
            Some(file) => self.management.filed.push((file, parameters.to_string())),
            None => self.report_in_group(federate, "ServiceInvocation", parameters, Some(group)),
        }
    }
}
