//! What tools ask of object models: their faults, their size, and how two of them differ.

mod check;
mod compare;
mod counts;
mod diff;

pub use check::{Finding, Report, Severity, check};
pub use counts::{Counts, DatatypeCounts};
pub use diff::{Difference, Impact, diff};
