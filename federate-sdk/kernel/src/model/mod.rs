//! What a model is written against: plain structs and a step function.

mod action;
mod blueprint;
mod context;
mod erased;
mod sense;
mod simulation;
mod thinking;

use fedstep_core::Tally;
use fedstep_fom::{Module, Object};
use fedstep_lab::Experiment;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::action::{Action, Outcome, Ticket};
pub use self::blueprint::{Blueprint, Setup};
pub use self::context::Context;
pub use self::erased::about;
pub use self::simulation::Simulation;
use crate::vocabulary::{InvalidSetting, Latency, Schedule, Senses, Wakes};

/// A simulation model. The implementing struct holds its settings: the `[model]` table of a
/// federation file, with [`Default`] for whatever the file leaves out. The first page of the
/// documentation of `fedstep` has a whole one.
pub trait Model: Default + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// The model's name, which is also that of its command.
    const NAME: &'static str;

    /// Its version, for `--version` and for the record that `--out` keeps of a run. Usually
    /// `env!("CARGO_PKG_VERSION")`; by default that of the SDK.
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");

    /// The default of `run.cycles`.
    const CYCLES: u64 = 100;

    /// The default of `run.schedule`. A model that chooses [`Schedule::Event`] runs under no other,
    /// since the others would ignore its latencies.
    const SCHEDULE: Schedule = Schedule::Lockstep;

    /// The FOM modules that define the model's classes. With none, a FOM is made from the structs
    /// that the model declares, and its `fom` command prints that.
    fn fom(&self) -> Vec<Module> {
        Vec::new()
    }

    /// Refuses settings that make no sense, before anything starts.
    fn validate(&self) -> Result<(), InvalidSetting> {
        Ok(())
    }

    /// Declares the space, the classes and the agents with which the world starts.
    fn declare(&self, world: &mut Blueprint<Self>);

    /// Named numbers that follow from the totals of a run of `cycles`, such as means. The summary
    /// and sweeps report them beside the metrics.
    fn figures(&self, _totals: &Tally, _cycles: u64) -> Vec<(String, f64)> {
        Vec::new()
    }

    /// What the model's `experiment` command can run.
    fn experiments() -> Vec<Experiment> {
        Vec::new()
    }
}

/// An object that senses, thinks and acts once per cycle.
///
/// Its public fields are attributes that others can sense, and its private fields are its memory.
/// For a run to be repeatable, a step must depend on nothing but `self` and its [`Context`], and
/// affect nothing else: no clock, no global state, no iteration over a `HashMap`.
pub trait Agent: Object + Clone + Send + Sync + Serialize + DeserializeOwned {
    /// The model that it belongs to.
    type Model: Model;

    /// The part of the world that it may ask about in its next step.
    fn senses(&self, _model: &Self::Model) -> Senses {
        Senses::Everything
    }

    /// Under the event schedule, what makes it step. This is asked before each step, and holds until
    /// the next. By default it steps in every cycle, as in lockstep.
    fn wakes(&self, _model: &Self::Model) -> Wakes {
        Wakes::every(1)
    }

    /// Under the event schedule, how long agents of this type take. By default their effects show
    /// in the next cycle, as in lockstep.
    fn latency(_model: &Self::Model) -> Latency {
        Latency::default()
    }

    /// Takes one step. Changes to its own public fields show in the next cycle, like everything
    /// else that it does.
    fn step(&mut self, ctx: &mut Context<'_, Self>);
}
