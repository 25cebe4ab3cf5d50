//! A model run in this process, under the caller's control.

use std::marker::PhantomData;
use std::sync::Arc;

use fedstep_core::Tally;
use fedstep_fom::Object;

use super::Model;
use super::erased::about;
use crate::federate::Options;
use crate::plan::Plan;
use crate::proxies::Seen;
use crate::run::Run;
use crate::settings::RunSettings;
use crate::vocabulary::RunError;

/// A model that runs in this process one cycle at a time, for tests and for embedding. It gives
/// the same result as the model's command does with the same settings and seed.
pub struct Simulation<M>(Run, PhantomData<Arc<M>>);

impl<M: Model> Simulation<M> {
    /// Checks the model and builds its initial world.
    pub fn new(model: M, seed: u64) -> Result<Self, RunError> {
        let run = RunSettings { seed, ..RunSettings::of(about::<M>()) };
        Ok(Self(Run::local(Plan::new(Arc::new(model), run)?, Options::default())?, PhantomData))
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
        let world = self.0.world();
        let table = world.object_class_of::<T>().and_then(|class| world.table(class));
        let mut objects: Vec<_> = table.into_iter().flat_map(|table| table.iter()).collect();
        objects.sort_unstable_by_key(Seen::id);
        objects
    }
}
