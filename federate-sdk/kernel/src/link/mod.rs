//! The kernel's line to whoever judges its actions: an RTI, or a shard in the same process.

mod audit;
mod control;
mod declaring;
mod joining;
mod rti;
mod workload;

use std::sync::Arc;
use std::time::Duration;

use fedstep_core::{Actions, ActionsBuilder, Call, Callback, Reply, Time};
use tokio::sync::Notify;

pub(crate) use self::control::{Control, Guess, Notice, control_module};
pub(crate) use self::declaring::{declare_messages, declare_world, subscription_to};
pub use self::joining::create_federation;
pub(crate) use self::joining::{connect, take_seat};
use self::rti::Rti;
pub(crate) use self::workload::Workload;
use crate::proxies::World;
use crate::shard::Shard;
use crate::vocabulary::RunError;

/// The most for [`Link::batch_bytes`], which bounds the kernel's buffers.
const MAX_BATCH_BYTES: usize = 1 << 20;

pub(crate) enum Link {
    Rti(Box<Rti>),
    Shard(Box<Shard>),
}

impl Link {
    /// Actions, migrants and checkpoints leave in pieces of about this size.
    pub(crate) fn batch_bytes(&self) -> usize {
        match self {
            Self::Rti(rti) => rti.client.split_bytes().clamp(1, MAX_BATCH_BYTES),
            Self::Shard(_) => MAX_BATCH_BYTES,
        }
    }

    pub(crate) fn is_in_process(&self) -> bool {
        matches!(self, Self::Shard(_))
    }

    pub(crate) fn call(&mut self, call: Call) -> Result<Reply, RunError> {
        match self {
            Self::Rti(rti) => Ok(rti.client.call(call)?),
            Self::Shard(shard) => shard.call(call).ok_or_else(|| {
                RunError::Declaration("one of its classes is not in its FOM".into())
            }),
        }
    }

    /// Makes a call without waiting for its answer.
    pub(crate) fn post(&mut self, call: Call) -> Result<(), RunError> {
        match self {
            Self::Rti(rti) => Ok(rti.client.post(call)?),
            Self::Shard(_) => self.call(call).map(drop),
        }
    }

    /// Submits the actions of many steps, in batches.
    pub(crate) fn submit(
        &mut self,
        time: Time,
        steps: impl IntoIterator<Item = Actions>,
    ) -> Result<(), RunError> {
        let batch_bytes = self.batch_bytes();
        let mut steps = steps.into_iter().filter(|step| step.len_bytes() > 0).peekable();
        while steps.peek().is_some() {
            let mut bytes = 0;
            let batch = std::iter::from_fn(|| {
                steps.next_if(|_| bytes < batch_bytes).inspect(|step| bytes += step.len_bytes())
            });
            let actions = batch.collect();
            self.post(Call::SubmitActions { time, actions })?;
        }
        Ok(())
    }

    /// Submits the actions that have gathered, if they take at least `bytes`.
    #[inline]
    pub(crate) fn submit_gathered(
        &mut self,
        time: Time,
        actions: &mut ActionsBuilder,
        bytes: usize,
    ) -> Result<(), RunError> {
        if actions.len_bytes() < bytes {
            return Ok(());
        }
        self.post(Call::SubmitActions { time, actions: actions.finish() })
    }

    /// Sends what was posted, and gives all callbacks up to those that it caused.
    pub(crate) fn catch_up(&mut self) -> Result<Vec<Callback>, RunError> {
        match self {
            Self::Rti(rti) => rti.catch_up(),
            Self::Shard(shard) => Ok(shard.callbacks.drain(..).collect()),
        }
    }

    /// The next callback that needs no waiting.
    pub(crate) fn queued(&mut self, world: &mut Arc<World>) -> Result<Option<Callback>, RunError> {
        match self {
            Self::Rti(rti) => rti.queued(),
            Self::Shard(shard) => shard.next(world, Duration::ZERO),
        }
    }

    /// The next callback, or `None` if there is none within `timeout`. Over a network it also gives
    /// `None` when `bell` rings.
    pub(crate) fn next(
        &mut self,
        world: &mut Arc<World>,
        bell: Option<&Notify>,
        timeout: Duration,
    ) -> Result<Option<Callback>, RunError> {
        match self {
            Self::Rti(rti) => rti.next(bell, timeout),
            Self::Shard(shard) => shard.next(world, timeout),
        }
    }

    /// A call is refused once the RTI has ended the run, and a callback then says why it has.
    pub(crate) fn cause_of(&mut self, error: RunError) -> RunError {
        let (Self::Rti(rti), RunError::Rti(_)) = (self, &error) else { return error };
        let mut queued = std::iter::from_fn(|| rti.queued().ok()?);
        queued.find_map(|callback| RunError::told_by(&callback)).unwrap_or(error)
    }
}

/// Makes a call over a [`Link`], and unwraps the kind of reply that it must give.
macro_rules! ask {
    ($link:expr, $call:expr => $kind:ident) => {
        match $link.call($call)? {
            fedstep_core::Reply::$kind(value) => value,
            other => {
                let problem = format!("the answer {other:?} where {} was due", stringify!($kind));
                return Err($crate::vocabulary::RunError::Unreadable(problem));
            }
        }
    };
}

pub(crate) use ask;
