//! What the client, the server and the commands all need of the system that they run on.
//!
//! This crate is internal to Fedstep, and may change in any release. Depend on `fedstep`.

pub mod certificates;
pub mod deadline;
#[cfg(feature = "commands")]
pub mod job;
#[cfg(feature = "commands")]
pub mod open_files;
#[cfg(feature = "commands")]
pub mod storage;
