//! What the server knows of the members, and the core only passes on.

use std::time::Duration;

use crate::ConnectionId;
use crate::prelude::*;

#[derive(Clone, Default)]
pub(crate) struct Contacts {
    /// Of the federate that is about to join.
    pub(super) host: String,
    /// The connections that are down, each with how much longer it may be resumed.
    outages: BTreeMap<ConnectionId, Duration>,
    /// What the paths of the files for service reports begin with, if the server keeps any.
    pub(crate) report_files: Option<String>,
}

impl Federation {
    /// Names the host from which the next join comes.
    pub fn expect_join_from(&mut self, host: &str) {
        host.clone_into(&mut self.contacts.host);
    }

    /// Lists the connections that are down, each with how much longer it may be resumed.
    pub fn set_outages(&mut self, outages: impl Iterator<Item = (ConnectionId, Duration)>) {
        self.contacts.outages = outages.collect();
    }

    /// Has reports go to files whose paths begin so, where a federate's switch asks for that.
    /// See [`take_filed_reports`](Self::take_filed_reports).
    pub fn file_reports_under(&mut self, prefix: String) {
        self.contacts.report_files = Some(prefix);
    }

    /// Whether a switch of the federate on `connection` is on.
    pub fn is_switched_on(&self, connection: ConnectionId, switch: Switch) -> bool {
        self.members.on(connection).is_some_and(|federate| self.members.is_on(federate, switch))
    }

    /// How much longer a federate whose connection is down may resume it.
    pub(crate) fn outage_of(&self, federate: FederateHandle) -> Option<Duration> {
        self.contacts.outages.get(&self.members.get(federate)?.connection).copied()
    }

    /// A clause on the connection of the federate with this name, if that is down.
    pub(crate) fn describe_outage(&self, name: &str) -> Option<String> {
        let left = self.outage_of(self.members.named(name)?)?.as_secs_f64().ceil();
        Some(format!(
            "the connection of {name} is down, and it may resume for {left} s more before it is resigned"
        ))
    }
}
