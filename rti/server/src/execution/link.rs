//! The link by which sessions and the web page reach a federation's task.

use std::time::Duration;

use fedstep_core::{Call, ConnectionId, Exception, ExceptionName, Federation, TimeKind};
use tokio::sync::{mpsc, oneshot};

use crate::job::Job;
use crate::observer::Observer;
use crate::outbox::Outbox;
use crate::registry::does_not_exist;

/// The way to a federation's task.
#[derive(Clone)]
pub(crate) struct Link {
    // A session waits for each command but its last, so this holds at most two per connection.
    pub(super) commands: mpsc::UnboundedSender<Command>,
    pub(super) time_kind: TimeKind,
}

pub(super) enum Command {
    Perform(Batch),
    Lose {
        connection: ConnectionId,
        reason: String,
    },
    Inspect(Inspection),
    Steer(Option<bool>, Option<f64>, u32, oneshot::Sender<Result<(), Exception>>),
    Wake,
    Destroy(oneshot::Sender<Result<(), Exception>>),
    #[cfg(test)]
    Panic,
}

/// Looks at a federation at a wall time, and cannot change it.
type Inspection = Box<dyn FnOnce(&Federation, Option<&mut Observer>, Duration) + Send>;

/// Calls of one connection. Dropping a batch refuses those that are left, so that every call has
/// its answer even if the federation ends first.
pub(super) struct Batch {
    pub(super) connection: ConnectionId,
    pub(super) outbox: Outbox,
    pub(super) jobs: std::vec::IntoIter<Job>,
    pub(super) done: Option<oneshot::Sender<Aftermath>>,
}

/// How things stand after a batch.
#[derive(Default)]
pub(crate) struct Aftermath {
    pub(crate) joined: bool,
    /// The other connections that it has left congested.
    pub(crate) congested: Vec<Outbox>,
}

impl Link {
    pub(crate) fn time_kind(&self) -> TimeKind {
        self.time_kind
    }

    /// Has the calls carried out and answered.
    pub(crate) async fn perform(
        &self,
        connection: ConnectionId,
        outbox: Outbox,
        jobs: Vec<Job>,
    ) -> Aftermath {
        let batch = |answer| {
            let (jobs, done) = (jobs.into_iter(), Some(answer));
            Command::Perform(Batch { connection, outbox, jobs, done })
        };
        self.ask(batch).await.unwrap_or_default()
    }

    pub(crate) fn lose(&self, connection: ConnectionId, reason: String) {
        // A federation that has ended has no members to lose.
        let _ = self.commands.send(Command::Lose { connection, reason });
    }

    /// `None` if the federation has ended.
    pub(crate) async fn members(&self) -> Option<Vec<(String, String)>> {
        self.inspect(|federation, _| federation.members()).await
    }

    /// `None` if the federation has ended.
    pub(crate) async fn inspect<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Federation, Duration) -> T + Send + 'static,
    ) -> Option<T> {
        self.ask(|answer| {
            Command::Inspect(Box::new(|federation, _, now| {
                drop(answer.send(look(federation, now)))
            }))
        })
        .await
    }

    /// `None` if the federation has ended, or has no observer.
    pub(crate) async fn observe<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Federation, &mut Observer, Duration) -> T + Send + 'static,
    ) -> Option<T> {
        self.ask(|answer| {
            Command::Inspect(Box::new(|federation, observer, now| {
                drop(answer.send(observer.map(|observer| look(federation, observer, now))))
            }))
        })
        .await?
    }

    /// Changes what is given of the federation's pace, and lets `steps` timestamps through.
    pub(crate) async fn steer(
        &self,
        paused: Option<bool>,
        rate: Option<f64>,
        steps: u32,
    ) -> Result<(), String> {
        let steered = self.ask(|answer| Command::Steer(paused, rate, steps, answer)).await;
        steered.unwrap_or(Ok(())).map_err(|refusal| refusal.detail)
    }

    pub(crate) fn is_alive(&self) -> bool {
        !self.commands.is_closed()
    }

    /// `None` if the federation had ended already.
    pub(crate) async fn destroy(&self) -> Option<Result<(), Exception>> {
        self.ask(Command::Destroy).await
    }

    async fn ask<T>(&self, command: impl FnOnce(oneshot::Sender<T>) -> Command) -> Option<T> {
        let (sender, answer) = oneshot::channel();
        self.commands.send(command(sender)).ok()?;
        answer.await.ok()
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        self.outbox.send(self.jobs.by_ref().filter_map(|job| {
            let refusal = match job.call() {
                Some(Call::JoinFederationExecution { federation, .. }) => {
                    does_not_exist(federation)
                }
                _ => Exception::new(
                    ExceptionName::FederateNotExecutionMember,
                    "the federation has ended",
                ),
            };
            job.conclude(Err(refusal))
        }));
    }
}
