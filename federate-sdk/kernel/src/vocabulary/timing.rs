//! When agents step, and how long they take: the vocabulary of the schedules.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::random::Random;

/// How the steps of a run are ordered: the setting `run.schedule`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Schedule {
    /// Every agent steps in every cycle, and every cycle waits for all.
    #[default]
    Lockstep,
    /// An agent steps when it [wakes](crate::Agent::wakes), and its effects follow after its
    /// [latency](crate::Agent::latency). Cycles in which nothing happens cost nothing.
    Event,
    /// As lockstep, but federates run ahead on guesses, and roll back where those were wrong.
    TimeWarp,
    /// Time Warp within `run.window` cycles of what is committed.
    Window,
    /// Time Warp that delays a step if it is likely to be rolled back.
    Dtrd,
}

/// A number of cycles: fixed (`5`), or drawn evenly from the seed each time (`95..=105`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub(crate) least: u64,
    pub(crate) most: u64,
}

/// What makes an agent step under the event schedule, besides its own [wake-ups](crate::Context::wake_at).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Wakes {
    pub(crate) period: Option<Span>,
    pub(crate) on_messages: bool,
}

/// How long an agent takes from sensing the world to changing it, under the event schedule.
///
/// A step senses the world at its cycle. Thinking begins after the `sense` latency, or when the
/// agent has finished its last thought if that is later. The step's effects show after the `act`
/// latency: at least one cycle after the step, and after the effects of its last step.
///
/// ```
/// # extern crate fedstep_kernel as fedstep;
/// // A camera's frame takes 30 to 40 cycles to arrive, and so does a command to the motors.
/// let robot = fedstep::Latency::new(30..=40, 30..=40).thinking(9);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Latency {
    pub(crate) sense: Span,
    pub(crate) think: Option<Span>,
    pub(crate) act: Span,
}

/// How a benchmark [spends](crate::Context::spend) the wall time that stands for thinking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Effort {
    /// On the processor.
    Spin,
    /// Asleep, which emulates a node for each federate.
    Sleep,
    /// Not at all.
    Skip,
}

/// No span is longer than the longest run, so that sums of a few cannot overflow.
pub const MAX_CYCLES: u64 = 1 << 52;

impl From<u64> for Span {
    fn from(cycles: u64) -> Self {
        (cycles..=cycles).into()
    }
}

impl From<RangeInclusive<u64>> for Span {
    fn from(range: RangeInclusive<u64>) -> Self {
        let [a, b] = [*range.start(), *range.end()].map(|end| end.min(MAX_CYCLES));
        Self { least: a.min(b), most: a.max(b) }
    }
}

impl Span {
    pub(crate) fn draw(self, random: &mut Random) -> u64 {
        // One draw whatever the span, so that changing one span leaves the others' draws as they are.
        self.least + (random.unit() * (self.most - self.least + 1) as f64) as u64
    }
}

impl Wakes {
    /// Again and again, at least one cycle apart. With a period that is drawn, the first step comes
    /// at a random point of the first period, so that agents do not all step at once.
    pub fn every(period: impl Into<Span>) -> Self {
        Self { period: Some(period.into()), on_messages: false }
    }

    /// Once at its start, and then only when it has asked to.
    pub fn when_asked() -> Self {
        Self { period: None, on_messages: false }
    }

    /// Also in each cycle in which a message reaches it. Otherwise messages wait for its next step.
    pub fn and_on_messages(self) -> Self {
        Self { on_messages: true, ..self }
    }
}

impl Latency {
    /// Of an agent whose thinking takes no time, such as a part of the world. The least of the two
    /// together is the lookahead: the more of it, the more agents think at once.
    pub fn new(sense: impl Into<Span>, act: impl Into<Span>) -> Self {
        Self { sense: sense.into(), think: None, act: act.into() }
    }

    /// Thinking takes this long or, with `run.think = "measured"`, the CPU time that it really used.
    pub fn thinking(self, think: impl Into<Span>) -> Self {
        Self { think: Some(think.into()), ..self }
    }
}
