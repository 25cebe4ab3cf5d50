//! The line to an RTI over gRPC.

use std::time::Duration;

use fedstep_client::blocking::Client;
use fedstep_core::{Call, Callback};
use tokio::sync::Notify;

use super::ask;
use super::audit::Audit;
use crate::vocabulary::RunError;

pub(crate) struct Rti {
    pub(super) client: Client,
    /// `None` before it has joined, and on an RTI of the first release, which does not count.
    audit: Option<Audit>,
}

impl Rti {
    pub(super) fn new(client: Client) -> Self {
        Self { client, audit: None }
    }

    /// From now on, checks at each grant and each [`catch_up`](Self::catch_up) that nothing is
    /// missing. Call it before subscribing to anything.
    pub(super) fn begin_audit(&mut self) -> Result<(), RunError> {
        match self.client.call(Call::Audit) {
            Err(error) if error.exception().is_some() => Ok(()),
            answer => Ok(answer.map(|_| self.audit = Some(Audit::default()))?),
        }
    }

    /// Sends what was posted, and gives all callbacks up to those that it caused.
    pub(super) fn catch_up(&mut self) -> Result<Vec<Callback>, RunError> {
        let sent = if self.audit.is_some() {
            ask!(self.client, Call::Audit => Amount)
        } else {
            // That release sends the callbacks of a frame's calls behind all its answers.
            self.client.call(Call::QueryLogicalTime)?;
            self.client.call(Call::QueryLogicalTime).map(|_| 0)?
        };
        let callbacks =
            std::iter::from_fn(|| self.queued().transpose()).collect::<Result<_, _>>()?;
        self.audit.as_ref().map_or(Ok(()), |audit| audit.covers(sent)).map(|()| callbacks)
    }

    pub(super) fn queued(&mut self) -> Result<Option<Callback>, RunError> {
        if self.client.queued_callbacks() == 0 { Ok(None) } else { self.next(None, Duration::ZERO) }
    }

    pub(super) fn next(
        &mut self,
        bell: Option<&Notify>,
        timeout: Duration,
    ) -> Result<Option<Callback>, RunError> {
        let callback = match bell {
            Some(bell) => self.client.next_callback_unless(bell, timeout)?,
            None => self.client.next_callback(timeout)?,
        };
        if let Some((audit, callback)) = self.audit.as_mut().zip(callback.as_ref()) {
            audit.count(callback)?;
        }
        Ok(callback)
    }
}
