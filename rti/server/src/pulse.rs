//! How a federation is doing at one moment of wall time, and how it has done so far.

use std::time::Duration;

use fedstep_core::{Effort, Federation, Status};
use serde::{Deserialize, Serialize};

/// When a history has this many beats, every other one is dropped.
const MAX_BEATS: usize = 512;

/// Recordings hold it as JSON, so a field that is added needs a default.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Pulse {
    pub(crate) beat: Beat,
    pub(crate) status: Status,
    pub(crate) shares: Vec<Share>,
}

/// The totals so far.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Beat {
    pub(crate) wall_s: f64,
    bytes: u64,
    reflections: u64,
    actions: u64,
    conflicts: u64,
    rollbacks: u64,
}

/// Where one federate's wall time has gone, in seconds.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Share {
    name: String,
    computing: f64,
    communicating: f64,
    waiting: f64,
    /// Whether the federate has timed its own computing.
    is_reported: bool,
}

/// Beats over the whole life of a federation, ever more thinly spread.
#[derive(Clone, Default)]
pub(crate) struct History {
    pub(crate) beats: Vec<Beat>,
    spacing_s: f64,
}

impl Pulse {
    /// `bytes` have come from the federates, and `served` gives the time spent on one's calls.
    pub(crate) fn of(
        federation: &Federation,
        now: Duration,
        bytes: u64,
        served: impl Fn(&str) -> Duration,
    ) -> Self {
        let tally = federation.tally();
        let beat = Beat {
            wall_s: now.as_secs_f64(),
            bytes,
            reflections: tally.reflections,
            actions: tally.actions,
            conflicts: tally.conflicts,
            rollbacks: tally.rollbacks,
        };
        let efforts = federation.efforts(now).into_iter();
        let shares = efforts.map(|effort| Share::new(served(&effort.name), effort)).collect();
        Self { beat, status: federation.status(now), shares }
    }
}

impl Share {
    /// Between a grant and its next request, a federate computes or communicates. One that does
    /// not say which is taken to compute for all but the time that the RTI spent on its calls.
    fn new(served: Duration, effort: Effort) -> Self {
        let Effort { name, on_its_own, advancing, computing: reported, .. } = effort;
        let computing = reported.unwrap_or(on_its_own.saturating_sub(served));
        let communicating = on_its_own.saturating_sub(computing);
        // An optimistic federate also computes while it advances.
        let waiting = (on_its_own + advancing).saturating_sub(computing + communicating);
        let [computing, communicating, waiting] =
            [computing, communicating, waiting].map(|span| span.as_secs_f64());
        Self { name, computing, communicating, waiting, is_reported: reported.is_some() }
    }
}

impl History {
    pub(crate) fn add(&mut self, beat: Beat) {
        if self.beats.last().is_some_and(|last| beat.wall_s - last.wall_s < self.spacing_s) {
            return;
        }
        if self.beats.len() >= MAX_BEATS {
            self.spacing_s = 2.0 * (beat.wall_s - self.beats[0].wall_s) / MAX_BEATS as f64;
            let mut thinned = Self { beats: Vec::new(), spacing_s: self.spacing_s };
            self.beats.iter().for_each(|&old| thinned.add(old));
            self.beats = thinned.beats;
        }
        self.beats.push(beat);
    }
}
