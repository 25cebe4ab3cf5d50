//! The bounds that keep one federate from harming the RTI.

use std::time::Duration;

/// The adjustable limits of a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// A connection with more than this waiting to be sent to it is dropped as lost. 256 MiB.
    pub backlog_bytes: usize,
    /// A connection that is silent for this long is pinged, and is lost if the answer takes as
    /// long again. 10 s.
    pub ping_period: Duration,
    /// A federate that has been held up for this long is reported in the log, once. 10 s.
    pub quiet_period: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            backlog_bytes: 256 << 20,
            ping_period: fedstep_proto::PING_PERIOD,
            quiet_period: Duration::from_secs(10),
        }
    }
}
