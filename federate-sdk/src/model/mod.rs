//! What a model is written against: plain structs and a step function.

mod action;
mod blueprint;
mod context;
mod id;
mod look;
mod outside;
mod random;
mod sense;
mod space;
mod timing;

use fedstep_core::Tally;
use fedstep_fom::{Module, Object};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::lab::Experiment;

pub use action::{Action, Outcome, Ticket};
pub(crate) use blueprint::Role;
pub use blueprint::{Blueprint, Setup};
pub use context::{Context, Message};
pub use id::Id;
pub use look::{Look, Shape};
pub use outside::Outside;
pub use random::Random;
pub(crate) use random::mix;
pub use sense::{Seen, Senses};
pub use space::{Area, Point, Space};
pub(crate) use timing::MAX_CYCLES;
pub use timing::{Effort, Latency, Schedule, Span, Wakes};

/// A simulation model. The implementing struct holds its settings: the `[model]` table of a
/// federation file, with [`Default`] for whatever the file leaves out. The [crate's](crate) page
/// has a whole one.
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

/// A setting whose value is out of range, from [`Model::validate`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the setting `{key}` {problem}")]
pub struct InvalidSetting {
    key: String,
    problem: String,
}

impl InvalidSetting {
    /// `key` is the field's name, and `problem` completes a sentence that begins with it:
    /// `InvalidSetting::new("width", "is 0, but must be at least 1")`. A key such as
    /// `modules[2].next` leads into a list, and the error then names that line of the file.
    pub fn new(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { key: key.into(), problem: problem.into() }
    }

    /// Checks that `value` lies in `range`.
    pub fn check_range<T: PartialOrd + std::fmt::Display>(
        key: &str,
        value: T,
        range: std::ops::RangeInclusive<T>,
    ) -> Result<(), Self> {
        if range.contains(&value) {
            return Ok(());
        }
        let (low, high) = range.into_inner();
        Err(Self::new(key, format!("is {value}, but must be from {low} to {high}")))
    }

    pub(crate) fn key(&self) -> &str {
        &self.key
    }

    pub(crate) fn under(self, table: &str) -> Self {
        Self { key: format!("{table}.{}", self.key), ..self }
    }
}
