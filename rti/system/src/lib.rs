//! What the client, the server and the commands all need of the system that they run on.
//!
//! This crate is internal to Fedstep, and may change in any release. Depend on `fedstep`.

pub mod certificates;
pub mod deadline;
#[cfg(feature = "processes")]
pub mod job;
#[cfg(feature = "processes")]
pub mod open_files;
