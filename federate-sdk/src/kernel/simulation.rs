//! A model run in this process, under the caller's control.

use fedstep_core::Tally;
use fedstep_fom::Object;

use super::{Duties, Federate, Plan, RunError, RunSettings};
use crate::model::{Model, Seen};

/// A model that runs in this process one cycle at a time, for tests and for embedding. It gives
/// the same result as the model's command does with the same settings and seed.
pub struct Simulation<M>(Federate<M>);

impl<M: Model> Simulation<M> {
    /// Checks the model and builds its initial world.
    pub fn new(model: M, seed: u64) -> Result<Self, RunError> {
        let run = RunSettings { seed, ..RunSettings::of::<M>() };
        Federate::local(Plan::new(model, run)?, Duties::default()).map(Self)
    }

    /// Runs one cycle. After an error the simulation cannot go on.
    pub fn step(&mut self) -> Result<(), RunError> {
        self.0.run_on(1)
    }

    /// Runs a number of cycles, and gives the totals so far.
    pub fn run(&mut self, cycles: u64) -> Result<Tally, RunError> {
        self.0.run_on(cycles)?;
        self.tally()
    }

    /// The number of cycles done.
    pub fn cycle(&self) -> u64 {
        self.0.cycle()
    }

    /// The digest, the metrics and the other totals so far.
    pub fn tally(&mut self) -> Result<Tally, RunError> {
        self.0.tally()
    }

    /// The public state of all objects of a type, in order of id.
    pub fn objects<T: Object>(&self) -> Vec<Seen<'_, T>> {
        let mut objects: Vec<_> =
            self.0.world().table().into_iter().flat_map(|table| table.iter()).collect();
        objects.sort_unstable_by_key(Seen::id);
        objects
    }
}
