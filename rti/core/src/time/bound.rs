//! Lower bounds on timestamps, and the arithmetic of logical time.

use crate::prelude::*;

/// How far apart rounding can put two ways to work out one time, as a share of that time.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// "No timestamp before `time`" or, if open, "none before or at `time`". A stronger bound is the
/// greater. The flag stands where other RTIs add a small constant, which floats would swallow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bound {
    pub(crate) time: Time,
    pub(crate) open: bool,
}

converts! { Bound { time, open } }

impl Bound {
    #[inline]
    pub(crate) fn at(time: Time) -> Self {
        Self { time, open: false }
    }

    #[inline]
    pub(crate) fn after(time: Time) -> Self {
        Self { time, open: true }
    }

    #[inline]
    pub(crate) fn admits(self, time: Time) -> bool {
        Self::at(time) >= self
    }

    /// What a federate at `time` promises. With zero lookahead, `strict` excludes `time` itself.
    #[inline]
    pub(super) fn promise(time: Time, lookahead: Time, strict: bool) -> Self {
        let sum = match (time, lookahead) {
            _ if lookahead.as_f64() == 0.0 => return Self { time, open: strict },
            (Time::Integer(a), Time::Integer(b)) => {
                a.checked_add(b).map(Time::Integer).ok_or(Time::Integer(i64::MAX))
            }
            _ => {
                // A positive lookahead must count for something, however large the time.
                let sum = (time.as_f64() + lookahead.as_f64()).max(time.as_f64().next_up());
                sum.is_finite().then_some(Time::Float(sum)).ok_or(Time::Float(f64::MAX))
            }
        };
        sum.map_or_else(Self::after, Self::at)
    }

    /// This promise with room for rounding: `12 * 0.1 + 0.1` is above `13 * 0.1`. There is none
    /// where the sums are exact, or where the lookahead would hardly be left.
    pub(super) fn with_leeway(self, lookahead: Time) -> Self {
        let Self { time: Time::Float(time), open: false } = self else { return self };
        let (leeway, lookahead) = (time * ROUNDING, lookahead.as_f64());
        let is_exact = |value: f64| (value * f64::from(1 << 20)).fract() == 0.0;
        if lookahead < 16.0 * leeway || is_exact(time) && is_exact(lookahead) {
            return self;
        }
        Self::at(Time::Float(time - leeway))
    }

    /// From here up, a promise meets this need whatever its leeway. A need that is not open takes
    /// promises at their word, or "available" could never be granted at a promised time.
    #[inline]
    pub(super) fn beyond_leeway(self) -> Self {
        match self {
            Self { time: Time::Float(time), open: true } => {
                Self::after(Time::Float(time + 2.0 * ROUNDING * time))
            }
            _ => self,
        }
    }
}

impl std::fmt::Display for Bound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", if self.open { "after" } else { "at or after" }, self.time)
    }
}

/// Whether `time` is before `wanted` by so little that rounding must be the cause.
pub(super) fn is_short_by_rounding(time: Time, wanted: Time) -> bool {
    let (Time::Float(time), Time::Float(wanted)) = (time, wanted) else { return false };
    // This takes in the sums of a federate that keeps its time in 32 bits.
    time < wanted && wanted - time <= wanted * f64::from(f32::EPSILON)
}

/// The interval from one time to a later one.
pub(super) fn between(from: Time, to: Time) -> Time {
    match (from, to) {
        (Time::Integer(from), Time::Integer(to)) => Time::Integer(to - from),
        _ => Time::Float(to.as_f64() - from.as_f64()),
    }
}
