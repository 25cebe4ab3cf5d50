//! The agent kernel: runs one federate's share of a model, cycle by cycle.
//!
//! The kernel decides nothing about the world. Whatever its agents do goes to the RTI as actions,
//! and its [`World`] is what the RTI sends back, and the plain writes that nothing can deny. A run
//! in one process drives the same core through the same calls, which is why placement cannot
//! change a result.

mod audit;
mod balance;
mod binding;
pub(crate) mod build;
pub(crate) mod checkpoint;
mod crew;
mod crowd;
mod curve;
mod error;
mod federate;
mod grid;
mod inbox;
mod link;
mod mail;
mod metrics;
mod mind;
mod notes;
mod placement;
mod plan;
mod programs;
mod reads;
mod scenery;
mod seat;
mod settings;
mod sight;
mod simulation;
mod start;
mod step;
mod table;
#[cfg(test)]
mod tests;
mod trace;
mod view;
mod work;
mod world;

pub(crate) use binding::{MessageKind, ObjectKind};
pub(crate) use checkpoint::Checkpoint;
pub(crate) use crowd::{Crowd, CrowdOf};
pub use error::RunError;
pub(crate) use federate::{Duties, Federate, ThinkTimes};
pub(crate) use metrics::Metrics;
pub(crate) use plan::Plan;
pub(crate) use reads::Read;
pub(crate) use seat::Seat;
pub(crate) use settings::{OnLoss, Program, RunSettings, Think};
pub use simulation::Simulation;
pub(crate) use start::found;
pub(crate) use step::{Reach, Step};
pub(crate) use table::Table;
pub(crate) use trace::Trace;
pub(crate) use world::World;
