//! Pausing, stepping and pacing. The gate holds back logical time as a regulating federate would,
//! so it changes when things happen on the wall clock, and never what happens.

use std::time::Duration;

use crate::prelude::*;

/// A paced run that falls further behind than this does not hurry to catch up.
const MAX_ARREARS: Duration = Duration::from_millis(100);

/// How fast logical time may move.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Pace {
    /// Whether it moves only by single steps.
    pub paused: bool,
    /// Logical time per second of wall time; 0 for no limit.
    pub rate: f64,
}

/// Holds logical time to a [`Pace`]. Wall times are counted from any fixed start.
#[derive(Clone, Debug, Default)]
pub struct Gate {
    pace: Pace,
    /// The latest time that has passed.
    open_to: f64,
    steps: u32,
    /// A wall time, and the logical time that it stands for.
    anchor: (Duration, f64),
    /// The wall time since which it alone holds the federation, and that at which it will open.
    holding: Option<(Duration, Option<Duration>)>,
}

impl Gate {
    /// Whether something that is otherwise ready may happen at `time`.
    #[inline]
    pub fn passes(&mut self, time: Time, now: Duration) -> bool {
        let time = time.as_f64();
        if time <= self.open_to {
            return true;
        }
        if self.pace != Pace::default() && !self.opens_for(time, now) {
            return false;
        }
        (self.open_to, self.holding) = (time, None);
        true
    }

    #[cold]
    fn opens_for(&mut self, time: f64, now: Duration) -> bool {
        let since = self.holding.map_or(now, |holding| holding.0);
        if self.pace.paused {
            self.holding = Some((since, None));
            return self.steps.checked_sub(1).map(|left| self.steps = left).is_some();
        }
        // Limited to a year, so that the sum cannot overflow.
        let wait_s = ((time - self.anchor.1) / self.pace.rate).clamp(0.0, 3.2e7);
        let due = self.anchor.0 + Duration::from_secs_f64(wait_s);
        self.holding = Some((since, Some(due)));
        if now > due + MAX_ARREARS {
            self.anchor = (now, time);
        }
        now >= due
    }

    /// Forgets the wait, which the next attempt to pass takes up again if it still stands.
    pub(crate) fn release(&mut self) {
        self.holding = None;
    }

    /// Keeps the pace, for a federation whose time has gone back.
    pub(crate) fn rewind(&mut self) {
        *self = Self { pace: self.pace, ..Self::default() };
    }

    /// The wall time at which what last failed to pass will, unless it is paused.
    pub fn opens_at(&self) -> Option<Duration> {
        self.holding?.1
    }

    /// The wall time since which a pause is all that holds the federation.
    pub(crate) fn paused_since(&self) -> Option<Duration> {
        self.holding.filter(|_| self.pace.paused).map(|holding| holding.0)
    }

    pub(crate) fn pace(&self) -> Pace {
        self.pace
    }

    /// Lets more timestamps through a pause. Its end lets go of those that are left.
    pub(crate) fn step(&mut self, steps: u32) {
        self.steps = if self.pace.paused { self.steps.saturating_add(steps) } else { 0 };
    }

    /// Sets the pace from the wall time `now` on.
    ///
    /// # Errors
    /// If `rate` is negative or no number.
    pub fn set_pace(&mut self, now: Duration, paused: bool, rate: f64) -> Result {
        if !(0.0..=f64::MAX).contains(&rate) {
            return Err(refuse!(
                InvalidLogicalTime,
                "{rate} is no pace; give logical time per second, or 0 for no limit"
            ));
        }

        (self.pace, self.anchor) = (Pace { paused, rate }, (now, self.open_to));
        self.holding = None;
        Ok(())
    }
}
