//! What is known of the other end of one session.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::edition::Edition;

#[derive(Default)]
pub(crate) struct Peer {
    /// The address from which it first came, without the port.
    pub(crate) host: String,
    pub(crate) edition: Edition,
    /// While its connection is down: the time until which it may resume.
    resumable_until: Mutex<Option<Instant>>,
}

impl Peer {
    pub(crate) fn at(host: String) -> Self {
        Self { host, ..Self::default() }
    }

    /// Waits for `resumption`, for at most `limit`. Meanwhile the connection counts as down.
    pub(crate) async fn await_return<T>(
        &self,
        limit: Duration,
        resumption: impl Future<Output = Option<T>>,
    ) -> Option<T> {
        *self.lock() = Some(Instant::now() + limit);
        let resumed = fedstep_system::deadline::timeout(limit, resumption).await.ok()??;
        *self.lock() = None;
        Some(resumed)
    }

    /// If its connection is down, how much longer it may resume.
    pub(crate) fn outage(&self) -> Option<Duration> {
        self.lock().map(|until| until.saturating_duration_since(Instant::now()))
    }

    fn lock(&self) -> MutexGuard<'_, Option<Instant>> {
        self.resumable_until.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
