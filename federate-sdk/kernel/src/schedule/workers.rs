//! Threads that step agents while their federate goes on talking to the RTI.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Once};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::Notify;

use crate::vocabulary::RunError;

/// Threads of this name step on guesses, where a panic may be nobody's fault.
pub(super) const SPECULATING: &str = "fedstep-speculation";

pub(super) struct Workers<T> {
    pool: ThreadPool,
    sender: Sender<T>,
    results: Receiver<T>,
    /// Rings when a result is there.
    pub(super) bell: Arc<Notify>,
}

pub(super) fn thread_pool(name: &'static str, threads: u32) -> Result<ThreadPool, RunError> {
    let builder =
        ThreadPoolBuilder::new().num_threads(threads as usize).thread_name(move |_| name.into());
    builder.build().map_err(|cause| {
        RunError::Declaration(format!("`run.threads` is too many for this machine: {cause}"))
    })
}

/// Keeps panics on guesses from being printed. One that stands becomes the error of the run.
pub(super) fn silence_speculation() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let print = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if std::thread::current().name() != Some(SPECULATING) {
                print(panic);
            }
        }));
    });
}

impl<T: Send + 'static> Workers<T> {
    pub(super) fn new(name: &'static str, threads: u32) -> Result<Self, RunError> {
        let (sender, results) = mpsc::channel();
        Ok(Self { pool: thread_pool(name, threads)?, sender, results, bell: Arc::default() })
    }

    pub(super) fn start(&self, work: impl FnOnce() -> T + Send + 'static) {
        let (sender, bell) = (self.sender.clone(), self.bell.clone());
        self.pool.spawn_fifo(move || {
            sender.send(work()).ok();
            bell.notify_one();
        });
    }

    /// The next result, if there is one within `limit`.
    pub(super) fn result(&self, limit: Duration) -> Option<T> {
        self.results.recv_timeout(limit).ok()
    }
}
