//! A fixed series of runs.

use crate::{Report, Runs};

/// An experiment of a model: what `Model::experiments` gives.
#[derive(Clone, Copy, Debug)]
pub struct Experiment {
    #[doc(hidden)]
    pub name: &'static str,
    #[doc(hidden)]
    pub about: &'static str,
    repeats: u32,
    conduct: fn(&mut Lab) -> Result<Report, LabError>,
}

/// Where an experiment gets its runs done. Each is a process of its own, and a row of `results.csv`.
pub struct Lab {
    conductor: Box<dyn Conductor>,
    repeats: u32,
}

/// Does the runs of a [`Lab`].
#[doc(hidden)]
pub trait Conductor: Send + Sync {
    fn run_all(
        &mut self,
        points: Vec<Vec<String>>,
        repeats: u32,
        at_once: usize,
    ) -> Result<Vec<Runs>, LabError>;
}

/// Why an experiment could not go on.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct LabError(String);

impl LabError {
    /// An error with this message.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl Experiment {
    /// `about` is its line in `--help`. Each point is run with `repeats` seeds, unless the command
    /// line says otherwise.
    pub fn new(
        name: &'static str,
        about: &'static str,
        repeats: u32,
        conduct: fn(&mut Lab) -> Result<Report, LabError>,
    ) -> Self {
        Self { name, about, repeats, conduct }
    }

    #[doc(hidden)]
    pub fn conduct(
        self,
        conductor: Box<dyn Conductor>,
        repeats: Option<u32>,
    ) -> Result<Report, LabError> {
        (self.conduct)(&mut Lab { conductor, repeats: repeats.unwrap_or(self.repeats).max(1) })
    }
}

impl Lab {
    /// Runs one point with every seed, one run at a time. `settings` are `KEY=VALUE`, as for `--set`.
    pub fn run(&mut self, settings: &[impl AsRef<str>]) -> Result<Runs, LabError> {
        let point = settings.iter().map(|setting| setting.as_ref().into()).collect();
        Ok(self.run_all(vec![point], 1)?.remove(0))
    }

    /// Runs several points with every seed, `at_once` runs at a time. All points get the same seeds.
    pub fn run_all(
        &mut self,
        points: Vec<Vec<String>>,
        at_once: usize,
    ) -> Result<Vec<Runs>, LabError> {
        self.conductor.run_all(points, self.repeats, at_once)
    }

    /// How many seeds each point is run with.
    pub fn repeats(&self) -> u32 {
        self.repeats
    }
}
