//! The management object model: the RTI as a federate that describes the others, and acts for them.
//!
//! Its objects exist only once somebody subscribes to them. Values pass through JSON and the MIM's
//! own datatypes, so no encoding is written down here. All in this module only reads the other groups,
//! and gives the federation what it is to send or do.

mod arguments;
mod commands;
mod depiction;
mod invocations;
mod objects;
mod reports;
mod value;

use std::time::Duration;

pub(crate) use commands::Command;
use fedstep_fom::Module;
pub(crate) use invocations::Invocation;
pub(crate) use objects::{attributes_updated, conditional_values, encoded_values};
pub(crate) use reports::Report;
use serde_json::Value;

use crate::prelude::*;
use crate::statistics::Statistics;

#[derive(Clone, Debug, Default)]
pub(crate) struct Management {
    /// The modules that each federate brought when it joined.
    modules: BTreeMap<FederateHandle, Vec<Module>>,
    /// The object of each federate, and under the RTI's handle that of the federation.
    mirrors: BTreeMap<FederateHandle, Mirror>,
    /// The period and the next wall time of each federate's periodic update.
    timings: BTreeMap<FederateHandle, (Duration, Duration)>,
    /// What the paths of the files for service reports begin with, if the server keeps any.
    report_files: Option<String>,
    /// The reports for those files: each file's path, and a line of JSON.
    filed: Vec<(String, String)>,
}

/// A management object, and the values of its conditional attributes as they were last sent.
#[derive(Clone, Debug)]
struct Mirror {
    object: ObjectHandle,
    sent: BTreeMap<AttributeHandle, Value>,
    modules_sent: usize,
}

converts! { Mirror { object, sent, modules_sent } }

impl Management {
    pub(crate) fn admit(&mut self, federate: FederateHandle, modules: &[Module]) {
        self.modules.insert(federate, modules.to_vec());
    }

    /// Gives the federate's object, if it has one.
    pub(crate) fn dismiss(&mut self, federate: FederateHandle) -> Option<ObjectHandle> {
        self.modules.remove(&federate);
        self.timings.remove(&federate);
        self.mirrors.remove(&federate).map(|mirror| mirror.object)
    }

    #[inline]
    pub(crate) fn object_count(&self) -> usize {
        self.mirrors.len()
    }

    /// Each subject with its object.
    pub(crate) fn objects(&self) -> impl Iterator<Item = (FederateHandle, ObjectHandle)> {
        self.mirrors.iter().map(|(&subject, mirror)| (subject, mirror.object))
    }

    pub(crate) fn add_object(
        &mut self,
        fom: &Model,
        subject: FederateHandle,
        object: ObjectHandle,
    ) {
        let modules_sent = fom.modules().len();
        self.mirrors.insert(subject, Mirror { object, sent: BTreeMap::new(), modules_sent });
    }

    /// Takes the present [`conditional_values`], and gives the attributes that have changed.
    pub(crate) fn compare(
        &mut self,
        fom: &Model,
        subject: FederateHandle,
        present: Vec<(AttributeHandle, Option<Value>)>,
    ) -> Vec<AttributeHandle> {
        let Some(mirror) = self.mirrors.get_mut(&subject) else { return Vec::new() };
        let modules = fom.modules().len();
        let changed = present.into_iter().filter(|(attribute, value)| match value {
            Some(value) => mirror.sent.insert(*attribute, value.clone()).as_ref() != Some(value),
            None => std::mem::replace(&mut mirror.modules_sent, modules) != modules,
        });
        changed.map(|entry| entry.0).collect()
    }

    /// A period of 0 ends the periodic updates.
    pub(crate) fn set_period(&mut self, now: Duration, subject: FederateHandle, period: Duration) {
        self.timings.remove(&subject);
        self.timings.extend((!period.is_zero()).then_some((subject, (period, now + period))));
    }

    pub(crate) fn next_report(&self) -> Option<Duration> {
        self.timings.values().map(|timing| timing.1).min()
    }

    /// The objects whose periodic update is due. Their next period begins.
    pub(crate) fn take_due(&mut self, now: Duration) -> Vec<ObjectHandle> {
        let due = self.timings.iter_mut().filter(|(_, timing)| timing.1 <= now);
        due.filter_map(|(federate, timing)| {
            timing.1 = now + timing.0;
            Some(self.mirrors.get(federate)?.object)
        })
        .collect()
    }

    pub(crate) fn file_reports_under(&mut self, prefix: String) {
        self.report_files = Some(prefix);
    }

    #[inline]
    pub(crate) fn take_filed(&mut self) -> Vec<(String, String)> {
        std::mem::take(&mut self.filed)
    }

    /// The file for a federate's reports, if its switch asks for one and the server keeps any.
    fn report_file(&self, members: &Members, federate: FederateHandle) -> Option<String> {
        let prefix = self.report_files.as_ref()?;
        let is_wanted = members.is_on(federate, Switch::SendServiceReportsToFile);
        is_wanted.then(|| format!("{prefix}{federate}.jsonl"))
    }

    pub(crate) fn save(&self, members: &Members, statistics: &Statistics) -> format::Management {
        format::Management {
            statistics: statistics.save(),
            modules: self.modules.clone(),
            mirrors: self.mirrors.convert(),
            timings: self.timings.clone(),
            reporting: members.iter().any(|(_, member)| member.is_reported()),
        }
    }

    pub(crate) fn restore(&mut self, saved: &format::Management) {
        (self.modules, self.timings) = (saved.modules.clone(), saved.timings.clone());
        self.mirrors = saved.mirrors.convert();
    }
}
