//! The plain values that a model and the kernel have in common.

mod error;
mod id;
mod look;
mod outside;
mod random;
mod space;
mod timing;

pub use self::error::{InvalidSetting, RunError};
pub use self::id::Id;
pub use self::look::{Look, Shape};
pub use self::outside::Outside;
pub use self::random::{Random, mix};
pub use self::space::{Area, Point, Senses, Space};
pub use self::timing::{Effort, Latency, MAX_CYCLES, Schedule, Span, Wakes};
