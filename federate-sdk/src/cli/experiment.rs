//! The command `experiment`: a fixed series of runs that a model brings along, with its report.

use std::path::PathBuf;

use serde_json::Value;

use super::arguments::{self, Given};
use super::duties::cannot_write;
use super::outputs::{Purpose, claim_folder};
use super::settings::Settings;
use super::trial::{self, Runs, Trial, seed_of};
use super::{Failure, print, resolved};
use crate::lab::Report;
use crate::model::Model;
use crate::sheet::{Sheet, keep_unless_sealed};

/// An experiment of a model: see [`Model::experiments`].
#[derive(Clone, Copy, Debug)]
pub struct Experiment {
    pub(super) name: &'static str,
    pub(super) about: &'static str,
    repeats: u32,
    conduct: fn(&mut Lab) -> Result<Report, LabError>,
}

/// Where an experiment gets its runs done. Each is a process of its own, and a row of `results.csv`.
pub struct Lab {
    folder: PathBuf,
    sheet: Sheet,
    rows: usize,
    seed: u64,
    repeats: u32,
    /// What the command line sets in every run.
    overrides: Vec<(String, String)>,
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
        let mut trials = Vec::new();
        for (point, repeat) in points.iter().flat_map(|p| (1..=self.repeats).map(move |r| (p, r))) {
            let mut changes = split(point);
            changes.retain(|change| self.overrides.iter().all(|given| given.0 != change.0));
            self.rows += 1;
            trials.push((
                self.rows,
                Trial { changes, repeat, seed: seed_of(self.seed, repeat), summary: Value::Null },
            ));
        }
        let (mut done, path) = (Vec::new(), self.folder.join("results.csv"));
        let file = self.folder.join(resolved::FILE);
        let ran = trial::run_all(
            |_, trial| trial.run(&file, None),
            &trials,
            at_once,
            |row, result| {
                let trial = result
                    .map_err(|_| Failure::new(format!("run {row} failed, as shown above")))?;
                self.sheet
                    .append(&trial.row(row))
                    .and_then(|()| self.sheet.seal())
                    .map_err(cannot_write(&path))?;
                done.push((row, trial));
                Ok(())
            },
        );
        ran.map_err(|failure| LabError(failure.message))?;
        done.sort_by_key(|entry| entry.0);
        let runs =
            |point: &[(usize, Trial)]| Runs(point.iter().map(|entry| entry.1.clone()).collect());
        Ok(done.chunks(self.repeats as usize).map(runs).collect())
    }

    /// How many seeds each point is run with.
    pub fn repeats(&self) -> u32 {
        self.repeats
    }
}

fn split(settings: &[String]) -> Vec<(String, String)> {
    let pairs = settings.iter().map(|setting| setting.split_once('=').unwrap_or((setting, "")));
    pairs.map(|(key, value)| (key.trim().into(), value.trim().into())).collect()
}

pub(super) fn run<M: Model>(arguments: &arguments::Experiment) -> Result<(), Failure> {
    let arguments::Experiment { name, out, repeats, set } = arguments;
    let experiments = M::experiments();
    let experiment = experiments.iter().find(|one| one.name == name).ok_or_else(|| {
        let names: Vec<_> = experiments.iter().map(|one| one.name).collect();
        let others = match names[..] {
            [] => {
                "; `sweep` runs a grid of settings, and `Model::experiments` adds your own".into()
            }
            _ => format!(", only: {}", names.join(", ")),
        };
        Failure::usage(format!("{} has no experiment `{name}`{others}", M::NAME))
    })?;
    let given = Given { set: set.clone(), ..Given::default() };
    let settings = Settings::resolve::<M>(&given, false)?;
    let (run, path) = (settings.plan::<M>()?.run, out.join("results.csv"));
    trial::forgo_checkpoints(&run, "an experiment always starts anew");
    let (seed, _lock) = (run.seed, claim_folder(out, Purpose::Experiment)?);
    settings.store::<M>(out, Purpose::Experiment)?;
    let sheet = keep_unless_sealed(&path, "").and_then(|()| Sheet::create(&path, "", &[]));
    let sheet = sheet.map_err(cannot_write(&path))?;
    let repeats = repeats.unwrap_or(experiment.repeats).max(1);
    let mut lab = Lab { folder: out.clone(), sheet, rows: 0, seed, repeats, overrides: split(set) };
    let mut report = (experiment.conduct)(&mut lab).map_err(|error| Failure::new(error.0))?;
    if !set.is_empty() {
        report.text(format!("Whatever is said above, every run had: {}.", set.join(", ")));
    }
    report.write(out).map_err(cannot_write(out))?;
    print(&format!("{report}\n{}\n", out.join("report.html").display()))
}
