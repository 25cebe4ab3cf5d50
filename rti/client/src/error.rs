//! What can go wrong between a federate and its RTI.

use std::time::Duration;

use fedstep_fom::{CodecError, FomError, Mismatch};

use crate::{CallSummary, DEFAULT_ADDRESS, Exception, ExceptionName};

/// A failure of the client. After `Disconnected` the connection is gone; after any other error it
/// can still be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is not a host and a port.
    #[error("{address:?} is not the address of an RTI; write HOST:PORT, such as {DEFAULT_ADDRESS}")]
    #[non_exhaustive]
    BadAddress {
        /// The address as it was given.
        address: String,
    },
    /// Nothing accepted the connection.
    #[error("no RTI at {address} ({cause}); start one with `rti serve --listen {address}`")]
    #[non_exhaustive]
    Unreachable {
        /// Where the client looked.
        address: String,
        /// What the network said.
        cause: String,
    },
    /// Something accepted the connection, but did not answer as an RTI does.
    #[error(
        "what listens at {address} does not answer as a Fedstep RTI ({cause}); \
         use the gRPC address that `rti serve` prints, and {}",
        match is_silent {
            true => "see that the RTI is not stopped, overloaded, or out of open files (`ulimit -n`)",
            false => "set FEDSTEP_TLS_CA if it speaks TLS",
        }
    )]
    #[non_exhaustive]
    NotAnRti {
        /// Where the client looked.
        address: String,
        /// What it did instead.
        cause: String,
        /// Whether it said nothing at all.
        is_silent: bool,
    },
    /// The RTI and this client do not accept each other, or the RTI is full.
    #[error("cannot use the RTI at {address}: {reason}")]
    #[non_exhaustive]
    Denied {
        /// Where the RTI is.
        address: String,
        /// Why, and what to do.
        reason: String,
    },
    /// A call was refused, and changed nothing.
    #[error("{call} was refused: {exception}")]
    #[non_exhaustive]
    Refused {
        /// Which call it was.
        call: CallSummary,
        /// Why.
        exception: Exception,
    },
    /// The connection has ended.
    #[error("the connection to the RTI at {address} ended: {reason}")]
    #[non_exhaustive]
    Disconnected {
        /// Where the RTI was.
        address: String,
        /// Why, in the RTI's words if it gave any.
        reason: String,
    },
    /// The RTI resigned this federate while it waited.
    #[error("the RTI resigned this federate: {reason}")]
    #[non_exhaustive]
    Resigned {
        /// Why.
        reason: String,
    },
    /// A wait reached the limit that [`set_wait_limit`](super::Client::set_wait_limit) sets.
    #[error(
        "waited {limit:?} for {awaited}: {}",
        hold_up.as_deref().unwrap_or("no hold-up is known; if this is normal, raise the limit")
    )]
    #[non_exhaustive]
    TimedOut {
        /// What did not come.
        awaited: String,
        /// How long the client waited.
        limit: Duration,
        /// Who holds this federate up, in the RTI's words.
        hold_up: Option<String>,
    },
    /// The federation's FOM could not be read.
    #[error(transparent)]
    Fom(Box<FomError>),
    /// A struct does not match its class.
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
    /// A field and its encoding do not fit.
    #[error("`{structure}.{field}`: {error}")]
    #[non_exhaustive]
    Codec {
        /// The name of the struct.
        structure: &'static str,
        /// The name of the field.
        field: &'static str,
        /// What is wrong.
        error: CodecError,
    },
    /// The blocking client could not get a runtime or a thread.
    #[error("cannot start the client: {0}")]
    Start(std::io::Error),
}

impl Error {
    /// What the callback `FederateResigned` means to one who waits.
    #[doc(hidden)]
    pub fn resigned(reason: String) -> Self {
        Self::Resigned { reason }
    }

    /// The name of the HLA exception, if a call was refused.
    pub fn exception(&self) -> Option<ExceptionName> {
        match self {
            Self::Refused { exception, .. } => Some(exception.name),
            _ => None,
        }
    }
}
