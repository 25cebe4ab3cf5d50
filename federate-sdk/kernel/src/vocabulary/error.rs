//! Why a run could not start or go on.

use std::path::Path;

use fedstep_core::{Callback, Exception, Terms};
use fedstep_fom::{FomError, Mismatch};

/// Why a run could not start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// A setting is out of range.
    #[error(transparent)]
    Setting(#[from] InvalidSetting),
    /// The model's FOM does not load.
    #[error(transparent)]
    Fom(#[from] FomError),
    /// A struct does not match its class.
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
    /// The model's declarations do not fit together.
    #[error("the model cannot start: {0}")]
    Declaration(String),
    /// An agent panicked, or asked for something that the rules forbid.
    #[error("{agent} failed {}: {problem}", during(*cycle))]
    #[non_exhaustive]
    Agent {
        /// Its class and id.
        agent: String,
        /// The cycle, or 0 while the world was being built.
        cycle: u64,
        /// What it did.
        problem: String,
    },
    /// A file that the run needs could not be read.
    #[error("{0}")]
    Input(String),
    /// An agent could not move to another federate.
    #[error("cannot move an agent: {0}")]
    Migration(String),
    /// A checkpoint could not be written, or none can be resumed.
    #[error("{0}")]
    Checkpoint(String),
    /// This federate does not fit into the run that it tried to join.
    #[error("cannot join the run: {0}")]
    Join(String),
    /// Another federate of the run is gone.
    #[error("federate {name} was lost {}: {reason}", during(*cycle))]
    #[non_exhaustive]
    Lost {
        /// Its name.
        name: String,
        /// The cycle, or 0 before the first.
        cycle: u64,
        /// What the RTI knows of the cause.
        reason: String,
    },
    /// Another federate, or the RTI, has met an error after which the run must not go on.
    #[error("{by} has stopped the run: {reason}")]
    #[non_exhaustive]
    Stopped {
        /// Which it was, such as `federate agents-0`.
        by: String,
        /// Its error.
        reason: String,
    },
    /// A wait reached its limit.
    #[error("gave up after {seconds} s (the setting `{setting}`): {hold_up}")]
    #[non_exhaustive]
    TimedOut {
        /// The limit.
        seconds: f64,
        /// The setting that raises it.
        setting: &'static str,
        /// What the federate was waiting for.
        hold_up: String,
    },
    /// The RTI passed on something that the model cannot read.
    #[error("received {0}")]
    Unreadable(String),
    /// The run has stopped, because its result would be wrong.
    #[error("{0}")]
    Failed(String),
    /// A run in one process has passed one of the limits of an RTI.
    #[error(transparent)]
    Refused(#[from] Exception),
    /// The RTI could not be reached, went away, or refused a call.
    #[error(transparent)]
    Rti(#[from] fedstep_client::Error),
    /// A file could not be written.
    #[error("cannot write the {what} {path}: {cause}")]
    #[non_exhaustive]
    Output {
        /// What it is, such as `trace`.
        what: &'static str,
        /// The file.
        path: String,
        /// The system's reason.
        cause: std::io::Error,
    },
}

impl RunError {
    /// Whether it ends the run whatever `run.on_loss` says. The rest are the loss of one federate.
    #[doc(hidden)]
    pub fn is_fatal(&self) -> bool {
        !matches!(
            self,
            Self::Agent { .. } | Self::Lost { .. } | Self::TimedOut { .. } | Self::Rti(_)
        )
    }

    /// For a file that cannot be written.
    #[doc(hidden)]
    pub fn of_output(what: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Output { what, path: path.display().to_string(), cause }
    }

    /// What the other federates are told.
    pub(crate) fn as_reason(&self) -> String {
        format!("{}{self}", if self.is_fatal() { Terms::FATAL } else { "" })
    }

    /// The error that a callback means whatever `run.on_loss` says, if it means one.
    pub(crate) fn told_by(callback: &Callback) -> Option<Self> {
        let stopped = |by: String, reason: &str| {
            Some(Self::Stopped { by, reason: reason.strip_prefix(Terms::FATAL)?.into() })
        };
        match callback {
            Callback::MemberLost { name, reason } => stopped(format!("federate {name}"), reason),
            Callback::FederateResigned { reason } => stopped("the RTI".into(), reason)
                .or_else(|| Some(fedstep_client::Error::resigned(reason.clone()).into())),
            _ => None,
        }
    }
}

fn during(cycle: u64) -> String {
    match cycle {
        0 => "during set-up".into(),
        _ => format!("in cycle {cycle}"),
    }
}

/// A setting whose value is out of range, from [`Model::validate`](crate::Model::validate).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the setting `{key}` {problem}")]
pub struct InvalidSetting {
    key: String,
    problem: String,
}

impl InvalidSetting {
    /// `key` is the field's name, and `problem` completes a sentence that begins with it:
    /// `InvalidSetting::new("width", "is 0, but must be at least 1")`. A key such as
    /// `modules[2].next` leads into a list, and the error then names that line of the file.
    pub fn new(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { key: key.into(), problem: problem.into() }
    }

    /// Checks that `value` lies in `range`.
    pub fn check_range<T: PartialOrd + std::fmt::Display>(
        key: &str,
        value: T,
        range: std::ops::RangeInclusive<T>,
    ) -> Result<(), Self> {
        if range.contains(&value) {
            return Ok(());
        }
        let (low, high) = range.into_inner();
        Err(Self::new(key, format!("is {value}, but must be from {low} to {high}")))
    }

    #[doc(hidden)]
    pub fn key(&self) -> &str {
        &self.key
    }

    pub(crate) fn under(self, table: &str) -> Self {
        Self { key: format!("{table}.{}", self.key), ..self }
    }
}
