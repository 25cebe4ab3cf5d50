//! The agent kernel: runs one federate's share of a model, cycle by cycle.
//!
//! The kernel never changes the world itself. Whatever its agents do goes to the RTI as actions,
//! and its [`World`] is only what the RTI sends back. A run in one process drives the same core
//! through the same calls, which is why placement cannot change a result.

mod binding;
mod crowd;
mod error;
mod federate;
mod grid;
mod inbox;
mod link;
mod plan;
mod seat;
mod settings;
mod simulation;
mod start;
mod step;
mod table;
#[cfg(test)]
mod tests;
mod trace;
mod world;

pub(crate) use binding::{MessageKind, ObjectKind};
pub(crate) use crowd::{Crowd, CrowdOf};
pub use error::RunError;
pub(crate) use federate::Federate;
pub(crate) use plan::Plan;
pub(crate) use seat::Seat;
pub(crate) use settings::RunSettings;
pub use simulation::Simulation;
pub(crate) use step::{Reach, Step};
pub(crate) use table::Table;
pub(crate) use trace::Trace;
use world::World;
