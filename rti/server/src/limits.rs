//! The bounds that keep one federate from harming the RTI.

use std::time::Duration;

/// The adjustable limits of a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// A connection with more than this waiting to be sent to it is dropped as lost. 256 MiB.
    /// Above a 32nd of it, those who send to that connection wait for it.
    pub backlog_bytes: usize,
    /// How long senders wait for a connection that takes nothing, before its backlog may grow. 30 s.
    pub stall_period: Duration,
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
            stall_period: Duration::from_secs(30),
            ping_period: fedstep_proto::PING_PERIOD,
            quiet_period: Duration::from_secs(10),
        }
    }
}
