//! The client for a simulator that has its own main loop.
//!
//! Each method drives a single-threaded runtime on the caller's thread, so a cycle costs no
//! hand-off to another. While the caller computes, a keeper thread gives that runtime a few turns
//! twice a second, which answers the RTI's pings.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use super::Error;

const KEEPER_PERIOD: Duration = Duration::from_millis(500);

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
    pub(super) client: super::Client,
    pub(super) runtime: Arc<Runtime>,
    keeper: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Client {
    /// Connects to the RTI at `HOST:PORT`.
    pub fn connect(address: &str) -> Result<Self, Error> {
        Self::connect_within(address, super::Client::CONNECT_LIMIT)
    }

    /// Like [`connect`](Self::connect), with another limit for each step.
    pub fn connect_within(address: &str, limit: Duration) -> Result<Self, Error> {
        let runtime = Builder::new_current_thread().enable_all().build().map_err(Error::Start)?;
        let client = runtime.block_on(super::Client::connect_within(address, limit))?;
        let runtime = Arc::new(runtime);
        let (stop, stopped) = mpsc::channel();
        let kept = runtime.clone();
        let keeper = thread::Builder::new().name("fedstep-keeper".into());
        let keeper = keeper.spawn(move || keep(&kept, &stopped)).map_err(Error::Start)?;
        Ok(Self { client, runtime, keeper: Some((stop, keeper)) })
    }

    pub(crate) fn queued_callbacks(&self) -> usize {
        self.client.inbox.len()
    }

    /// Sets how long a method may wait for the RTI before it gives [`Error::TimedOut`].
    pub fn set_wait_limit(&mut self, limit: Duration) {
        self.client.set_wait_limit(limit);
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
        // The socket closes with the runtime, which the keeper shares.
        if let Some((stop, keeper)) = self.keeper.take() {
            drop(stop);
            let _ = keeper.join();
        }
    }
}

fn keep(runtime: &Runtime, stopped: &mpsc::Receiver<()>) {
    while stopped.recv_timeout(KEEPER_PERIOD) == Err(RecvTimeoutError::Timeout) {
        // If the caller is driving the runtime just now, these turns pass without touching it.
        runtime.block_on(async {
            for _ in 0..KEEPER_TURNS {
                tokio::task::yield_now().await;
            }
        });
    }
}
