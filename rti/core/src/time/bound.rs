//! Lower bounds on timestamps, and the arithmetic of logical time.

use crate::prelude::*;

/// "No timestamp before `time`" or, if open, "none before or at `time`". A stronger bound is the
/// greater. The flag stands where other RTIs add a small constant, which floats would swallow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Bound {
    pub(crate) time: Time,
    pub(crate) open: bool,
}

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
}

impl std::fmt::Display for Bound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", if self.open { "after" } else { "at or after" }, self.time)
    }
}

/// The interval from one time to a later one.
pub(super) fn between(from: Time, to: Time) -> Time {
    match (from, to) {
        (Time::Integer(from), Time::Integer(to)) => Time::Integer(to - from),
        _ => Time::Float(to.as_f64() - from.as_f64()),
    }
}
