//! The kernel's line to its RTI: over gRPC, or straight into a core in the same process.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use fedstep_core::{Call, Callback, ConnectionId, Federation, Reply, TimeKind};
use fedstep_fom::Fom;
use tokio::sync::Notify;

use super::RunError;
use crate::client::blocking::Client;

/// Actions and migrants leave in pieces of about this size, which bounds the kernel's buffers.
pub(super) const BATCH_BYTES: usize = 1 << 20;

pub(super) enum Link {
    Remote(Box<Client>),
    InProcess { federation: Box<Federation>, callbacks: VecDeque<Callback>, started: Instant },
}

impl Link {
    pub(super) fn in_process(name: &str, fom: Fom) -> Self {
        let federation = Box::new(Federation::new(name, fom, TimeKind::Integer));
        Self::InProcess { federation, callbacks: VecDeque::new(), started: Instant::now() }
    }

    pub(super) fn call(&mut self, call: Call) -> Result<Reply, RunError> {
        Ok(match self {
            Self::Remote(client) => client.call(call)?,
            Self::InProcess { federation, started, .. } => {
                federation.call(started.elapsed(), ConnectionId::default(), call)?
            }
        })
    }

    /// Makes a call without waiting for its answer.
    pub(super) fn post(&mut self, call: Call) -> Result<(), RunError> {
        match self {
            Self::Remote(client) => Ok(client.post(call)?),
            Self::InProcess { .. } => self.call(call).map(drop),
        }
    }

    /// Sends what was posted, and gives all callbacks up to those that it caused.
    pub(super) fn catch_up(&mut self) -> Result<Vec<Callback>, RunError> {
        let due = match self {
            Self::Remote(client) => client.confirm().map(|()| client.queued_callbacks())?,
            Self::InProcess { .. } => usize::MAX,
        };
        std::iter::from_fn(|| self.next(Duration::ZERO).transpose()).take(due).collect()
    }

    /// The next callback that has arrived already.
    pub(super) fn queued(&mut self) -> Result<Option<Callback>, RunError> {
        match self {
            Self::Remote(client) if client.queued_callbacks() == 0 => Ok(None),
            _ => self.next(Duration::ZERO),
        }
    }

    /// Like [`next`](Self::next), but over a network it also gives `None` when `bell` rings.
    pub(super) fn next_unless(
        &mut self,
        bell: &Notify,
        timeout: Duration,
    ) -> Result<Option<Callback>, RunError> {
        match self {
            Self::Remote(client) => Ok(client.next_callback_unless(bell, timeout)?),
            Self::InProcess { .. } => self.next(timeout),
        }
    }

    /// Whether to give up a wait that has brought nothing. In one process, the time does not matter.
    pub(super) fn is_overdue(&self, is_late: bool) -> bool {
        match self {
            Self::Remote(_) => is_late,
            Self::InProcess { federation, .. } => federation.next_tick().is_none(),
        }
    }

    /// The next callback, or `None` if there is none within `timeout`.
    pub(super) fn next(&mut self, timeout: Duration) -> Result<Option<Callback>, RunError> {
        match self {
            Self::Remote(client) => Ok(client.next_callback(timeout)?),
            Self::InProcess { federation, callbacks, started } => loop {
                callbacks.extend(federation.poll_callbacks().into_iter().flat_map(|due| due.1));
                // Only a paced run has anything to wait for.
                let wait = federation.next_tick().map(|due| due.saturating_sub(started.elapsed()));
                match wait.filter(|_| callbacks.is_empty() && !timeout.is_zero()) {
                    Some(wait) if wait > timeout => {
                        std::thread::sleep(timeout);
                        return Ok(None);
                    }
                    Some(wait) => std::thread::sleep(wait),
                    None => return Ok(callbacks.pop_front()),
                }
                federation.tick(started.elapsed());
            },
        }
    }
}

/// Makes a call over a [`Link`], and unwraps the kind of reply that it must give.
macro_rules! ask {
    ($link:expr, $call:expr => $kind:ident) => {
        match $link.call($call)? {
            fedstep_core::Reply::$kind(value) => value,
            other => {
                let problem = format!("the answer {other:?} where {} was due", stringify!($kind));
                return Err($crate::kernel::RunError::Unreadable(problem));
            }
        }
    };
}
pub(super) use ask;
