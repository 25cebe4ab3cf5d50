//! The commands that every model gets: launching, outputs, checkpoints, sweeps and reports.
//!
//! This crate is internal to Fedstep. Depend on `fedstep`, which re-exports [`main`].

// Each module uses only those before it.
mod failure;

mod progress;

mod arguments;

mod settings;

mod sheet;

mod outputs;

mod member;

mod launcher;

mod cluster;

mod replication;

mod commands;

use std::marker::PhantomData;
use std::process::ExitCode;

use fedstep_kernel::Model;

pub use self::commands::main_of;
pub use self::outputs::{OutputFiles, list_checkpoints};
use self::settings::Typed;
pub use self::settings::{Misfit, ModelType};

/// The whole `main` of a model's command, with `run`, `join`, `check`, `sweep` and the rest.
///
/// `run --federates N` starts the same executable again for each federate, so call this first.
pub fn main<M: Model>() -> ExitCode {
    main_of(&Typed::<M>(PhantomData))
}
