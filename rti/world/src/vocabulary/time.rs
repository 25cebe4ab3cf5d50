//! Logical time, in the two standard representations.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize};

/// The representation of logical time that a federation chose when it was created.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum TimeKind {
    /// `HLAinteger64Time`.
    Integer,
    /// `HLAfloat64Time`.
    #[default]
    Float,
}

/// A point in logical time, or a length of it such as a lookahead.
///
/// A whole number serves in either kind of federation, so `Time::from(3)` is always accepted.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Time {
    /// A value of `HLAinteger64Time`.
    Integer(i64),
    /// A value of `HLAfloat64Time`.
    Float(f64),
}

impl TimeKind {
    /// The standard's name for this representation.
    pub fn name(self) -> &'static str {
        match self {
            Self::Integer => "HLAinteger64Time",
            Self::Float => "HLAfloat64Time",
        }
    }

    /// The representation with this standard name.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Integer, Self::Float].into_iter().find(|kind| kind.name() == name)
    }

    /// The time at which every federate starts.
    pub fn initial(self) -> Time {
        match self {
            Self::Integer => Time::Integer(0),
            Self::Float => Time::Float(0.0),
        }
    }

    /// The end of time.
    pub fn last(self) -> Time {
        match self {
            Self::Integer => Time::Integer(i64::MAX),
            Self::Float => Time::Float(f64::MAX),
        }
    }

    /// `time` in this representation, if that loses nothing.
    pub fn convert(self, time: Time) -> Option<Time> {
        match (self, time) {
            (Self::Integer, Time::Integer(_)) | (Self::Float, Time::Float(_)) => Some(time),
            (Self::Float, Time::Integer(whole)) => {
                (whole as f64 as i128 == i128::from(whole)).then_some(Time::Float(whole as f64))
            }
            (Self::Integer, Time::Float(real)) => (real.fract() == 0.0)
                .then(|| i64::try_from(real as i128).ok().map(Time::Integer))
                .flatten(),
        }
    }

    /// The time that eight bytes of the standard encoding stand for.
    pub fn decode(self, bytes: [u8; 8]) -> Time {
        match self {
            Self::Integer => Time::Integer(i64::from_be_bytes(bytes)),
            Self::Float => Time::Float(f64::from_be_bytes(bytes)),
        }
    }
}

impl Time {
    /// The standard encoding: eight bytes, big-endian.
    pub fn encode(self) -> [u8; 8] {
        match self {
            Self::Integer(whole) => whole.to_be_bytes(),
            Self::Float(real) => real.to_be_bytes(),
        }
    }

    /// The nearest float.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Integer(whole) => whole as f64,
            Self::Float(real) => real,
        }
    }
}

impl From<i64> for Time {
    fn from(whole: i64) -> Self {
        Self::Integer(whole)
    }
}

impl From<i32> for Time {
    fn from(whole: i32) -> Self {
        Self::Integer(whole.into())
    }
}

impl From<f64> for Time {
    fn from(real: f64) -> Self {
        Self::Float(real)
    }
}

impl Ord for Time {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (*self, *other) {
            (Self::Integer(a), Self::Integer(b)) => a.cmp(&b),
            // Adding zero turns -0.0 into 0.0, which `total_cmp` would tell apart.
            (Self::Float(a), Self::Float(b)) => (a + 0.0).total_cmp(&(b + 0.0)),
            (Self::Integer(a), Self::Float(b)) => {
                (a as f64).total_cmp(&(b + 0.0)).then(i128::from(a).cmp(&(b as i128)))
            }
            (Self::Float(_), Self::Integer(_)) => other.cmp(self).reverse(),
        }
    }
}

impl PartialOrd for Time {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Time {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Time {}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Integer(i64::MAX) | Self::Float(f64::MAX) => f.write_str("the end of time"),
            Self::Integer(whole) => whole.fmt(f),
            Self::Float(real) if real.abs() < 1e15 => real.fmt(f),
            Self::Float(real) => write!(f, "{real:e}"),
        }
    }
}
