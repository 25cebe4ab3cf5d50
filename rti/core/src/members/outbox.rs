//! The callbacks that wait for the transport to take them.

use crate::ConnectionId;
use crate::prelude::*;

#[derive(Clone, Debug, Default)]
pub(crate) struct Outbox {
    waiting: BTreeMap<ConnectionId, Vec<Callback>>,
    /// The summed [weights](Callback::weight), for each connection that has asked. They are counted
    /// where they arise, so that a federate can tell whether all has come through the transports.
    audits: BTreeMap<ConnectionId, u64>,
}

impl Outbox {
    #[inline]
    pub(crate) fn post(&mut self, connection: ConnectionId, callback: Callback) {
        let waiting = self.waiting.entry(connection).or_default();
        if let Some(sent) = self.audits.get_mut(&connection) {
            *sent += callback.weight();
            let is_grant = matches!(callback, Callback::TimeAdvanceGrant { .. });
            waiting.extend(is_grant.then_some(Callback::Audit { sent: *sent }));
        }
        waiting.push(callback);
    }

    pub(crate) fn take(&mut self) -> Option<(ConnectionId, Vec<Callback>)> {
        self.waiting.pop_first()
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Callback> {
        self.waiting.values_mut().flatten()
    }

    /// What has been sent since the first time that this was asked.
    pub(super) fn audit(&mut self, connection: ConnectionId) -> u64 {
        *self.audits.entry(connection).or_default()
    }

    pub(super) fn dismiss(&mut self, connection: ConnectionId) {
        self.waiting.remove(&connection);
        self.audits.remove(&connection);
    }
}
