//! The Fedstep RTI server.
//!
//! A transport (`grpc` or `fedpro`) turns each connection into a `Session`, which answers the calls that
//! concern no single federation and hands the rest to the task that owns the caller's federation
//! (`execution`). Both put what they have to say in the connection's `Outbox`. All of it runs on
//! one thread, because a hand-off between threads costs more than a federate's whole cycle.
//!
//! ```
//! let rti = fedstep_server::Server::spawn("127.0.0.1:0")?;
//! println!("federates can connect to {}", rti.grpc_addr());
//! # Ok::<(), std::io::Error>(())
//! ```

mod edition;
mod execution;
mod fedpro;
mod file_names;
mod grpc;
mod job;
mod limits;
mod listener;
mod modules;
mod observer;
mod options;
mod outbox;
mod peer;
mod pulse;
#[doc(hidden)]
pub mod recording;
mod registry;
#[doc(hidden)]
pub mod scene;
mod server;
mod session;
mod signal;
mod socket;

mod tap;
mod watchdog;
mod watched;
mod web;

#[doc(hidden)]
pub use edition::client_overrides;
pub use fedstep_core::Limits as FederationLimits;
pub use fedstep_proto::DEFAULT_ADDRESS;
pub use limits::Limits;
pub use options::{Options, Tls, Token};
pub use recording::Record;
pub use server::{Addresses, RunningServer, Server};
#[doc(hidden)]
pub use signal::interruption;
#[doc(hidden)]
pub use web::Viewer;
