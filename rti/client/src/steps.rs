//! Advancing by a fixed step that a float may not be able to hold, such as 0.1.

use crate::{Call, CallSummary, Error, Exception, ExceptionName, Time};

/// The share of an inexact step that is its lookahead. The rest is room for rounding, and lasts
/// for 10^12 steps.
const LOOKAHEAD_PER_MILLE: f64 = 999.0;

/// The times of a federate that advances by a fixed step, from
/// [`enable_time_steps`](super::Client::enable_time_steps).
///
/// Each time is worked out afresh, and is the float nearest to its true value: 13 steps of 0.1 end
/// at 1.3, and 60 steps of `1.0 / 60.0` at 1. So nothing drifts, and federates whose steps differ
/// meet at equal times.
#[derive(Clone, Debug)]
pub struct Steps {
    /// Times are counted in parts of a unit, so that their sums are exact.
    parts_per_unit: f64,
    start_parts: f64,
    step_parts: f64,
    lookahead: f64,
    taken: u64,
    now: Time,
}

impl Steps {
    fn new(step: f64) -> Self {
        let decimals = std::iter::successors(Some(1.0), |parts| Some(parts * 10.0)).take(13);
        let is_exact = |&parts: &f64| (step * parts).round() / parts == step;
        let parts = decimals.chain([step.recip().round()]).find(is_exact);
        let (parts_per_unit, step_parts) = parts.map_or((1.0, step), |p| (p, (step * p).round()));
        let lookahead = match (step * 1024.0).fract() == 0.0 {
            true => step,
            false => step_parts * LOOKAHEAD_PER_MILLE / (parts_per_unit * 1000.0),
        };
        Self { parts_per_unit, start_parts: 0.0, step_parts, lookahead, taken: 0, now: 0.into() }
    }

    fn starting_at(self, now: Time) -> Self {
        let parts = now.as_f64() * self.parts_per_unit;
        // A late joiner starts where others have got to, and their sums may have drifted.
        let is_drift = (parts - parts.round()).abs() < 1e-4 * self.step_parts.min(1.0);
        Self { start_parts: if is_drift { parts.round() } else { parts }, now, ..self }
    }

    /// The time that [`advance`](Self::advance) last gave, or else the one at which it started.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The end of the next step: the timestamp for what is sent in it, and the time to ask for.
    pub fn advance(&mut self) -> Time {
        self.taken += 1;
        self.now = match self.now {
            Time::Integer(now) => now.saturating_add(self.step_parts as i64).into(),
            Time::Float(now) => {
                let parts = self.start_parts + self.taken as f64 * self.step_parts;
                (parts / self.parts_per_unit).max(now + self.lookahead).max(now.next_up()).into()
            }
        };
        self.now
    }
}

methods! {
    /// Like [`enable_time`](Self::enable_time), for a federate that advances by `step` each time.
    ///
    /// Its lookahead is `step`, or a thousandth less if sums of `step` have to be rounded. So the
    /// RTI accepts each of the [`Steps`] as a timestamp, whatever the other federates do.
    pub async fn enable_time_steps(&mut self, step: f64) -> Result<Steps, Error> {
        if !step.is_normal() || step < 0.0 || self.time_kind.convert(step.into()).is_none() {
            let call = CallSummary::of(&Call::EnableTimeRegulation { lookahead: step.into() });
            let kind = self.time_kind.name();
            let detail = format!("{step} is no time step: it must be a value of {kind} above 0");
            let exception = Exception::new(ExceptionName::InvalidLookahead, detail);
            return Err(Error::Refused { call, exception });
        }
        let steps = Steps::new(step);
        let start = self.enable_time(steps.lookahead).await?;
        Ok(steps.starting_at(start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_time_is_the_one_that_a_person_would_write_and_keeps_the_lookahead() {
        for (thousandths, start) in [(100, 0), (1, 0), (300, 1300), (2500, 100), (7, 86_400_000)] {
            let written = |count: u64| format!("{count}e-3").parse::<f64>().unwrap();
            let mut steps = Steps::new(written(thousandths)).starting_at(written(start).into());
            for step in 1..=20_000 {
                let earliest = steps.now().as_f64() + steps.lookahead;
                let (time, exact) = (steps.advance().as_f64(), written(start + step * thousandths));
                assert!(time >= earliest, "{time}");
                // With a lookahead of a whole step, keeping it comes first.
                assert_eq!(time, exact.max(earliest));
                assert!(time == exact || thousandths == 2500 && time - exact < 1e-9, "{time}");
            }
        }
    }

    #[test]
    fn frames_add_up_to_seconds_and_a_drifted_start_is_mended() {
        let mut frames = Steps::new(1.0 / 60.0).starting_at(0.0.into());
        assert_eq!((0..60 * 3600).map(|_| frames.advance()).max(), Some(3600.into()));
        assert_eq!(Steps::new(0.1).starting_at((0.1 + 0.2).into()).advance(), 0.4.into());
        let late = (1 << 60) + 1_i64;
        assert_eq!(Steps::new(3.0).starting_at(late.into()).advance(), (late + 3).into());
    }
}
