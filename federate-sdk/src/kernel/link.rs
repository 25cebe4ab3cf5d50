//! The kernel's line to its RTI: over gRPC, or straight into a core in the same process.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use fedstep_core::{
    Actions, Call, Callback, ConnectionId, Federation, Limits, Reply, Time, TimeKind,
};
use fedstep_fom::Fom;
use tokio::sync::Notify;

use super::audit::Audit;
use super::{RunError, RunSettings};
use crate::client::blocking::Client;

/// The most for [`Link::batch_bytes`], which bounds the kernel's buffers.
const MAX_BATCH_BYTES: usize = 1 << 20;

pub(super) struct Link {
    rti: Rti,
    /// Actions, migrants and checkpoints leave in pieces of about this size.
    pub(super) batch_bytes: usize,
    /// `None` before it has joined, and on an RTI of the first release, which does not count.
    audit: Option<Audit>,
}

enum Rti {
    Remote(Box<Client>),
    InProcess { federation: Box<Federation>, callbacks: VecDeque<Callback>, started: Instant },
}

impl Link {
    pub(super) fn remote(client: Client) -> Self {
        Self::new(client.split_bytes(), Rti::Remote(Box::new(client)))
    }

    pub(super) fn in_process(run: &RunSettings, fom: Fom) -> Self {
        let mut federation = Box::new(Federation::new(&run.federation, fom, TimeKind::Integer));
        federation.set_limits(run.limit(Limits::default()));
        let (callbacks, started) = (VecDeque::new(), Instant::now());
        Self::new(run.split_bytes, Rti::InProcess { federation, callbacks, started })
    }

    fn new(split_bytes: usize, rti: Rti) -> Self {
        Self { rti, batch_bytes: split_bytes.clamp(1, MAX_BATCH_BYTES), audit: None }
    }

    pub(super) fn is_in_process(&self) -> bool {
        matches!(self.rti, Rti::InProcess { .. })
    }

    /// From now on, checks at each grant and each [`catch_up`](Self::catch_up) that nothing is
    /// missing. Call it before subscribing to anything.
    pub(super) fn begin_audit(&mut self) -> Result<(), RunError> {
        match self.call(Call::Audit) {
            Err(RunError::Rti(error)) if error.exception().is_some() => Ok(()),
            answer => answer.map(|_| self.audit = Some(Audit::default())),
        }
    }

    pub(super) fn call(&mut self, call: Call) -> Result<Reply, RunError> {
        Ok(match &mut self.rti {
            Rti::Remote(client) => client.call(call)?,
            Rti::InProcess { federation, started, .. } => {
                federation.call(started.elapsed(), ConnectionId::default(), call)?
            }
        })
    }

    /// Makes a call without waiting for its answer.
    pub(super) fn post(&mut self, call: Call) -> Result<(), RunError> {
        match &mut self.rti {
            Rti::Remote(client) => Ok(client.post(call)?),
            Rti::InProcess { .. } => self.call(call).map(drop),
        }
    }

    /// Submits the actions of many steps, in batches.
    pub(super) fn submit(
        &mut self,
        time: Time,
        steps: impl IntoIterator<Item = Actions>,
    ) -> Result<(), RunError> {
        let mut steps = steps.into_iter().filter(|step| step.len_bytes() > 0).peekable();
        while steps.peek().is_some() {
            let mut bytes = 0;
            let batch = std::iter::from_fn(|| {
                steps
                    .next_if(|_| bytes < self.batch_bytes)
                    .inspect(|step| bytes += step.len_bytes())
            });
            let actions = batch.collect();
            self.post(Call::SubmitActions { time, actions })?;
        }
        Ok(())
    }

    /// Sends what was posted, and gives all callbacks up to those that it caused.
    pub(super) fn catch_up(&mut self) -> Result<Vec<Callback>, RunError> {
        let sent = if self.audit.is_some() {
            ask!(self, Call::Audit => Amount)
        } else {
            // That release sends the callbacks of a frame's calls behind all its answers.
            self.call(Call::QueryLogicalTime)?;
            self.call(Call::QueryLogicalTime).map(|_| 0)?
        };
        let callbacks =
            std::iter::from_fn(|| self.queued().transpose()).collect::<Result<_, _>>()?;
        self.audit.as_ref().map_or(Ok(()), |audit| audit.covers(sent)).map(|()| callbacks)
    }

    /// The next callback that has arrived already.
    pub(super) fn queued(&mut self) -> Result<Option<Callback>, RunError> {
        match &self.rti {
            Rti::Remote(client) if client.queued_callbacks() == 0 => Ok(None),
            _ => self.next(Duration::ZERO),
        }
    }

    /// Like [`next`](Self::next), but over a network it also gives `None` when `bell` rings.
    pub(super) fn next_unless(
        &mut self,
        bell: &Notify,
        timeout: Duration,
    ) -> Result<Option<Callback>, RunError> {
        let Rti::Remote(client) = &mut self.rti else { return self.next(timeout) };
        let callback = client.next_callback_unless(bell, timeout)?;
        self.audited(callback)
    }

    /// Whether to give up a wait that has brought nothing. In one process, the time does not matter.
    pub(super) fn is_overdue(&self, is_late: bool) -> bool {
        match &self.rti {
            Rti::Remote(_) => is_late,
            Rti::InProcess { federation, .. } => federation.next_tick().is_none(),
        }
    }

    /// The next callback, or `None` if there is none within `timeout`.
    pub(super) fn next(&mut self, timeout: Duration) -> Result<Option<Callback>, RunError> {
        let callback = match &mut self.rti {
            Rti::Remote(client) => client.next_callback(timeout)?,
            Rti::InProcess { federation, callbacks, started } => loop {
                callbacks.extend(federation.poll_callbacks().into_iter().flat_map(|due| due.1));
                // Only a paced run has anything to wait for.
                let wait = federation.next_tick().map(|due| due.saturating_sub(started.elapsed()));
                match wait.filter(|_| callbacks.is_empty() && !timeout.is_zero()) {
                    Some(wait) if wait > timeout => {
                        std::thread::sleep(timeout);
                        return Ok(None);
                    }
                    Some(wait) => std::thread::sleep(wait),
                    None => break callbacks.pop_front(),
                }
                federation.tick(started.elapsed());
            },
        };
        self.audited(callback)
    }

    fn audited(&mut self, callback: Option<Callback>) -> Result<Option<Callback>, RunError> {
        if let Some((audit, callback)) = self.audit.as_mut().zip(callback.as_ref()) {
            audit.count(callback)?;
        }
        Ok(callback)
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
