//! The bounds that keep one federate from harming the RTI.

use std::time::Duration;

use fedstep_core::literal;
use fedstep_proto::{MAX_FRAME_BYTES, PING_PERIOD};

/// The adjustable limits of a server. `docs/security.md` has their defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The largest frame that a federate may send, and the most that a call's modules may unpack to.
    pub frame_bytes: usize,
    /// Sessions, over both protocols. Each listener takes twice as many sockets, and a few more.
    pub connections: usize,
    /// Federations.
    pub federations: usize,
    /// A connection with more than this waiting to be sent to it, besides the largest thing that
    /// came due at once, is dropped as lost. Above a 32nd of it, those who send to it wait for it.
    pub backlog_bytes: usize,
    /// How long senders wait for a connection that takes nothing, before its backlog may grow.
    pub stall_period: Duration,
    /// A connection that is silent for this long is pinged, and is broken if the answer takes as
    /// long again.
    pub ping_period: Duration,
    /// How long a session outlasts its broken connection, so that it can be resumed. One of the
    /// Federate Protocol gets 20 times as long.
    pub resume_period: Duration,
    /// How long a Federate Protocol client that sends heartbeats may be silent.
    pub idle_period: Duration,
    /// A federate that has been held up for this long is reported in the log, once.
    pub quiet_period: Duration,
    /// The limits of each federation.
    pub federation: fedstep_core::Limits,
}

enum Setting<'a> {
    Count(&'a mut usize),
    Seconds(&'a mut Duration),
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            frame_bytes: MAX_FRAME_BYTES,
            connections: 4096,
            federations: 1024,
            backlog_bytes: 256 << 20,
            stall_period: Duration::from_secs(30),
            ping_period: PING_PERIOD,
            resume_period: Duration::from_secs(10),
            idle_period: Duration::from_secs(150),
            quiet_period: Duration::from_secs(10),
            federation: fedstep_core::Limits::default(),
        }
    }
}

impl Limits {
    /// Sets a limit by the name that [`list`](Self::list) gives it.
    ///
    /// # Errors
    /// With a sentence, if there is no such limit or it cannot have that value.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let known = self.list().into_iter().map(|limit| limit.0).collect::<Vec<_>>().join(", ");
        let refused = |why: String| format!("`{name}` cannot be {value}: {why}");
        match self.settings().into_iter().find(|setting| setting.0 == name) {
            None => return Err(format!("there is no limit `{name}`, only {known}")),
            Some((_, Setting::Count(count))) => {
                *count = literal::whole_in(1..=1 << 48)(value).map_err(refused)?;
            }
            Some((_, Setting::Seconds(period))) => {
                let seconds = literal::real(value).map_err(refused)?;
                if !(0.001..=1e8).contains(&seconds) {
                    return Err(refused("expected from 0.001 to 1e8 seconds".into()));
                }
                *period = Duration::from_secs_f64(seconds);
            }
        }
        Ok(())
    }

    /// Each limit's name and value.
    pub fn list(&self) -> Vec<(&'static str, String)> {
        let show = |(name, setting)| match setting {
            Setting::Count(count) => (name, count.to_string()),
            Setting::Seconds(period) => (name, period.as_secs_f64().to_string()),
        };
        let mut copy = *self;
        copy.settings().into_iter().map(show).collect()
    }

    /// The size at which both sides close a frame, unless it would be empty.
    pub(crate) fn split_bytes(&self) -> usize {
        self.federation.split_bytes.min(self.frame_bytes / 2).clamp(1, MAX_FRAME_BYTES / 2)
    }

    /// How long a session of the Federate Protocol outlasts its connection. An idle client may notice
    /// a break only after 180 s without an answer to its heartbeats, then tries every 5 s, and gives
    /// up after 600 s. The one client that sends no heartbeats never resumes.
    pub(crate) fn fedpro_resume_period(&self, sends_heartbeats: bool) -> Duration {
        let fitted = (20 * self.resume_period).min(Duration::from_secs(600));
        (3 * self.resume_period).max(if sends_heartbeats { fitted } else { Duration::ZERO })
    }

    /// How much that was sent, and not yet confirmed, a session keeps so that it can be resumed.
    pub(crate) fn kept_bytes(&self) -> usize {
        self.backlog_bytes / 4
    }

    fn settings(&mut self) -> Vec<(&'static str, Setting<'_>)> {
        use Setting::{Count, Seconds};
        let federation = &mut self.federation;
        vec![
            ("frame_bytes", Count(&mut self.frame_bytes)),
            ("connections", Count(&mut self.connections)),
            ("federations", Count(&mut self.federations)),
            ("federates", Count(&mut federation.federates)),
            ("objects", Count(&mut federation.objects)),
            ("name_bytes", Count(&mut federation.name_bytes)),
            ("labels", Count(&mut federation.labels)),
            ("saves", Count(&mut federation.saves)),
            ("queued_messages", Count(&mut federation.queued_messages)),
            ("queued_bytes", Count(&mut federation.queued_bytes)),
            ("action_bytes", Count(&mut federation.action_bytes)),
            ("split_bytes", Count(&mut federation.split_bytes)),
            ("backlog_bytes", Count(&mut self.backlog_bytes)),
            ("stall_s", Seconds(&mut self.stall_period)),
            ("ping_s", Seconds(&mut self.ping_period)),
            ("resume_s", Seconds(&mut self.resume_period)),
            ("idle_s", Seconds(&mut self.idle_period)),
            ("quiet_s", Seconds(&mut self.quiet_period)),
        ]
    }
}
