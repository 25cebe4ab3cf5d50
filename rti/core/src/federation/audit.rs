//! Counts what a federate is sent where it arises, so that the federate can tell whether all of it
//! has come through the transports.

use crate::ConnectionId;
use crate::prelude::*;

/// The summed [weights](Callback::weight), for each connection that has asked.
#[derive(Clone, Default)]
pub(crate) struct Audits(BTreeMap<ConnectionId, u64>);

impl Audits {
    /// What has been sent since the first time that this was asked.
    pub(super) fn sent(&mut self, connection: ConnectionId) -> u64 {
        *self.0.entry(connection).or_default()
    }

    /// Counts a callback, and gives the one that is to go before it.
    #[inline]
    pub(super) fn count(
        &mut self,
        connection: ConnectionId,
        callback: &Callback,
    ) -> Option<Callback> {
        let sent = self.0.get_mut(&connection)?;
        *sent += callback.weight();
        matches!(callback, Callback::TimeAdvanceGrant { .. })
            .then(|| Callback::Audit { sent: *sent })
    }

    pub(super) fn dismiss(&mut self, connection: ConnectionId) {
        self.0.remove(&connection);
    }
}
