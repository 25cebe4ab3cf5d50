//! The client for a simulator that has its own main loop.
//!
//! Each method drives a single-threaded runtime on the caller's thread, so a cycle costs no
//! hand-off to another. While the caller computes, a keeper thread gives that runtime a few turns
//! twice a second, which answers the RTI's pings, and when it is nudged, which sends the messages
//! that have waited for company.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use crate::outgoing::Outgoing;
use crate::{Access, Callback, Error};

const KEEPER_PERIOD: Duration = Duration::from_millis(500);

/// How long a nudged keeper lets messages gather.
const LINGER: Duration = Duration::from_millis(1);

/// Enough turns to poll the socket, read a ping and write its answer.
const KEEPER_TURNS: usize = 4;

/// How long a client that is dropped waits for its last calls to reach the RTI.
const PARTING_LIMIT: Duration = Duration::from_secs(1);

/// A blocking connection to an RTI, for one federate. It has the methods of the async
/// [`Client`](super::Client).
///
/// Dropping it sends what was posted, and closes the connection; a federate that has not resigned
/// is then lost.
///
/// # Panics
/// Like anything that blocks on tokio, if it is used or dropped within an async task.
#[derive(Debug)]
pub struct Client {
    pub(crate) client: super::Client,
    pub(crate) runtime: Arc<Runtime>,
    keeper: Option<JoinHandle<()>>,
}

impl Client {
    /// Connects to the RTI at `HOST:PORT`, with the [`Access`] that the environment gives.
    pub fn connect(address: &str) -> Result<Self, Error> {
        Self::connect_with(address, &Access::from_env(), super::Client::CONNECT_LIMIT)
    }

    /// Like [`connect`](Self::connect), with another access and another limit for each step.
    pub fn connect_with(address: &str, access: &Access, limit: Duration) -> Result<Self, Error> {
        let runtime = Builder::new_current_thread().enable_all().build().map_err(Error::Start)?;
        let mut client = runtime.block_on(super::Client::connect_with(address, access, limit))?;
        let runtime = Arc::new(runtime);
        let (nudge, nudges) = mpsc::sync_channel(1);
        client.nudge = Some(nudge);
        let (kept, outgoing) = (runtime.clone(), client.up.clone());
        let keeper = thread::Builder::new().name("fedstep-keeper".into());
        let keeper = keeper.spawn(move || keep(&kept, &outgoing, &nudges)).map_err(Error::Start)?;
        Ok(Self { client, runtime, keeper: Some(keeper) })
    }

    /// About how many bytes of calls have gone up, and of answers and callbacks have come down.
    pub fn traffic(&self) -> (u64, u64) {
        self.client.traffic()
    }

    /// As [the async one](super::Client::next_callback).
    #[inline]
    pub fn next_callback(&mut self, limit: Duration) -> Result<Option<Callback>, Error> {
        match self.client.inbox.pop_front() {
            Some(queued) => queued.map(Some),
            None => self.runtime.block_on(self.client.next_callback(limit)),
        }
    }

    #[doc(hidden)]
    pub fn queued_callbacks(&self) -> usize {
        self.client.inbox.len()
    }

    #[doc(hidden)]
    pub fn split_bytes(&self) -> usize {
        self.client.up.lock().split_bytes
    }

    /// Sets how long a method may wait for the RTI before it gives [`Error::TimedOut`].
    pub fn set_wait_limit(&mut self, limit: Duration) {
        self.client.set_wait_limit(limit);
    }
}

impl Client {
    /// Like [`next_callback`](Self::next_callback), but also gives `None` when `bell` rings.
    #[doc(hidden)]
    pub fn next_callback_unless(
        &mut self,
        bell: &tokio::sync::Notify,
        limit: Duration,
    ) -> Result<Option<Callback>, Error> {
        // The turn after the bell lets the connection send and receive, however often it rings.
        let rung = async {
            bell.notified().await;
            tokio::task::yield_now().await;
        };
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                callback = self.client.next_callback(limit) => callback,
                () = rung => Ok(None),
            }
        })
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if self.client.has_unconfirmed_calls() {
            self.set_wait_limit(PARTING_LIMIT);
            if let Err(error) = self.confirm() {
                tracing::debug!(%error, "a call before the client closed had no effect");
            }
        }
        self.client.up.lock().close();
        self.runtime.block_on(async {
            tokio::time::timeout(PARTING_LIMIT, self.client.up.taken()).await.ok();
            tokio::task::yield_now().await;
        });
        // The socket closes with the runtime, which the keeper shares.
        self.client.nudge = None;
        if let Some(keeper) = self.keeper.take() {
            let _ = keeper.join();
        }
    }
}

fn keep(runtime: &Runtime, outgoing: &Outgoing, nudges: &mpsc::Receiver<()>) {
    let mut period = KEEPER_PERIOD;
    loop {
        match nudges.recv_timeout(period) {
            Err(RecvTimeoutError::Disconnected) => return,
            Err(RecvTimeoutError::Timeout) => {}
            Ok(()) => {
                thread::sleep(LINGER);
                if !outgoing.lock().is_due() {
                    continue;
                }
            }
        }
        // If the caller is driving the runtime just now, these turns pass without touching it.
        runtime.block_on(async {
            for _ in 0..KEEPER_TURNS {
                tokio::task::yield_now().await;
            }
        });
        let buffer = outgoing.lock();
        period = if buffer.is_due() || buffer.is_suspended() { LINGER } else { KEEPER_PERIOD };
    }
}
