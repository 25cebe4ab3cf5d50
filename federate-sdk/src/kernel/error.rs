//! Why a run could not start or go on.

use fedstep_core::Exception;
use fedstep_fom::{FomError, Mismatch};

use crate::client;
use crate::model::InvalidSetting;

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
    /// The in-process RTI refused a call.
    #[error(transparent)]
    Refused(#[from] Exception),
    /// The RTI could not be reached, went away, or refused a call.
    #[error(transparent)]
    Rti(#[from] client::Error),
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

fn during(cycle: u64) -> String {
    match cycle {
        0 => "during set-up".into(),
        _ => format!("in cycle {cycle}"),
    }
}
