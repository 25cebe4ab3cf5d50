//! Write a model once, run it in one process or a hundred, and get the same result bit for bit.
//!
//! - **To write a model**, implement [`Model`] for its settings and [`Agent`] for its agents, and
//!   derive [`Object`](macro@Object) for everything in its world. An agent senses and acts through
//!   its [`Context`]. [`main`] gives the model its command line, and a [`Simulation`] runs it under
//!   your own control.
//! - **To join a simulator to a federation** with the standard HLA services, use the [`client`].

// The derives name this crate by its path, also within it.
extern crate self as fedstep;

mod cli;
pub mod client;
mod kernel;
pub mod lab;
mod model;
mod sheet;

pub use cli::main;
pub use fedstep_core::{Denial, Tally};
pub use fedstep_derive::{Data, Interaction, Object};
pub use fedstep_fom as fom;
pub use fedstep_fom::{Data, Interaction, Module, Object};
pub use kernel::{RunError, Simulation};
pub use model::{
    Action, Agent, Area, Blueprint, Context, Effort, Id, InvalidSetting, Latency, Look, Message,
    Model, Outcome, Outside, Point, Random, Schedule, Seen, Senses, Setup, Shape, Space, Span,
    Ticket, Wakes,
};

#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
