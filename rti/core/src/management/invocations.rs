//! Reports on the services that a federate calls, and that the RTI calls on it.

use serde_json::{Value, json};

use super::depiction::{argument, depict};
use super::value::count;
use super::{Management, Report};
use crate::prelude::*;
use crate::statistics::Statistics;
use crate::{Call, Reply, ServiceGroup};

/// One use of a service.
pub(crate) struct Invocation {
    service: String,
    group: ServiceGroup,
    supplied: Vec<Value>,
}

/// An invocation with its place among a federate's reports, and the file that it goes to.
pub(crate) struct Numbered(Invocation, FederateHandle, u64, Option<String>);

/// The groups of callbacks by words in their names. The first that fits counts.
const GROUPS: [(&[&str], ServiceGroup); 4] = [
    (&["Federat", "Synchroniz", "Connection"], ServiceGroup::FederationManagement),
    (&["RegistrationFor", "TurnInteractions"], ServiceGroup::DeclarationManagement),
    (&["Own", "Divestiture"], ServiceGroup::OwnershipManagement),
    (&["Time", "Grant", "Retraction"], ServiceGroup::TimeManagement),
];

impl Invocation {
    pub(crate) fn of_call(call: &Call) -> Self {
        Self { service: call.name().into(), group: call.group(), supplied: depict(call).1 }
    }

    /// Many reflections in one callback count one by one.
    pub(crate) fn of_callback(callback: &Callback) -> Vec<Self> {
        if let Callback::ReflectMany { updates, envelope, .. } = callback {
            return updates.reflections(envelope).flat_map(|one| Self::of_callback(&one)).collect();
        }
        let (service, supplied) = depict(callback);
        let group = GROUPS.iter().find(|group| group.0.iter().any(|word| service.contains(word)));
        let group = group.map_or(ServiceGroup::ObjectManagement, |group| group.1);
        vec![Self { service, group, supplied }]
    }
}

impl Management {
    pub(crate) fn number(
        &self,
        members: &Members,
        statistics: &mut Statistics,
        federate: FederateHandle,
        invocation: Invocation,
    ) -> Numbered {
        let reported = &mut statistics.of(federate).services_reported;
        *reported += 1;
        Numbered(invocation, federate, *reported - 1, self.report_file(members, federate))
    }

    /// Files the report, or else gives it to be sent.
    pub(crate) fn conclude(
        &mut self,
        numbered: Numbered,
        result: &Result<Reply>,
    ) -> Option<Report> {
        let Numbered(Invocation { service, group, supplied }, federate, serial, file) = numbered;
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

        let Some(file) = file else {
            return Some(Report::new(federate, "ServiceInvocation", parameters).in_group(group));
        };
        self.filed.push((file, parameters.to_string()));
        None
    }
}
