//! The command `experiment`: a fixed series of runs that a model brings along, with its report.

use std::path::PathBuf;

use fedstep_lab::{Conductor, LabError, Runs};
use serde_json::Value;

use crate::arguments::{Conduct, Given};
use crate::failure::{Failure, cannot_write, print};
use crate::outputs::{Purpose, SETTINGS_FILE, claim_folder};
use crate::replication::{Replication, forgo_checkpoints, run_replications, seed_of};
use crate::settings::{ModelRef, Settings};
use crate::sheet::{Sheet, keep_unless_sealed};

/// Runs an experiment's points as processes, and keeps each as a row of `results.csv`.
struct Bench {
    folder: PathBuf,
    sheet: Sheet,
    rows: usize,
    seed: u64,
    /// What the command line sets in every run.
    overrides: Vec<(String, String)>,
}

impl Conductor for Bench {
    fn run_all(
        &mut self,
        points: Vec<Vec<String>>,
        repeats: u32,
        at_once: usize,
    ) -> Result<Vec<Runs>, LabError> {
        let mut replications = Vec::new();
        for (point, repeat) in points.iter().flat_map(|p| (1..=repeats).map(move |r| (p, r))) {
            let mut changes = split(point);
            changes.retain(|change| self.overrides.iter().all(|given| given.0 != change.0));
            self.rows += 1;
            replications.push((
                self.rows,
                Replication {
                    changes,
                    repeat,
                    seed: seed_of(self.seed, repeat),
                    summary: Value::Null,
                },
            ));
        }
        let (mut done, path) = (Vec::new(), self.folder.join("results.csv"));
        let file = self.folder.join(SETTINGS_FILE);
        let ran = run_replications(
            |_, replication| replication.run(&file, None),
            &replications,
            at_once,
            |row, result| {
                let replication = result
                    .map_err(|_| Failure::new(format!("run {row} failed, as shown above")))?;
                self.sheet
                    .append(&replication.row(row))
                    .and_then(|()| self.sheet.seal())
                    .map_err(cannot_write(&path))?;
                done.push((row, replication));
                Ok(())
            },
        );
        ran.map_err(|failure| LabError::new(failure.message))?;
        done.sort_by_key(|entry| entry.0);
        let runs = |point: &[(usize, Replication)]| {
            Runs::of(point.iter().map(|entry| entry.1.summary.clone()).collect())
        };
        Ok(done.chunks(repeats as usize).map(runs).collect())
    }
}

fn split(settings: &[String]) -> Vec<(String, String)> {
    let pairs = settings.iter().map(|setting| setting.split_once('=').unwrap_or((setting, "")));
    pairs.map(|(key, value)| (key.trim().into(), value.trim().into())).collect()
}

pub(crate) fn run(model: ModelRef, arguments: &Conduct) -> Result<(), Failure> {
    let Conduct { name, out, repeats, set } = arguments;
    let experiments = model.experiments();
    let experiment = experiments.iter().find(|one| one.name == name).ok_or_else(|| {
        let names: Vec<_> = experiments.iter().map(|one| one.name).collect();
        let others = match names[..] {
            [] => {
                "; `sweep` runs a grid of settings, and `Model::experiments` adds your own".into()
            }
            _ => format!(", only: {}", names.join(", ")),
        };
        Failure::usage(format!("{} has no experiment `{name}`{others}", model.about().name))
    })?;
    let given = Given { set: set.clone(), ..Given::default() };
    let settings = Settings::resolve(model, &given, false)?;
    let (run, path) = (settings.plan()?.run, out.join("results.csv"));
    forgo_checkpoints(&run, "an experiment always starts anew");
    let (seed, _lock) = (run.seed, claim_folder(out, Purpose::Experiment)?);
    settings.store(out, Purpose::Experiment)?;
    let sheet = keep_unless_sealed(&path, "").and_then(|()| Sheet::create(&path, "", &[]));
    let sheet = sheet.map_err(cannot_write(&path))?;
    let bench = Bench { folder: out.clone(), sheet, rows: 0, seed, overrides: split(set) };
    let conducted = experiment.conduct(Box::new(bench), *repeats);
    let mut report = conducted.map_err(|error| Failure::new(error.to_string()))?;
    if !set.is_empty() {
        report.text(format!("Whatever is said above, every run had: {}.", set.join(", ")));
    }
    report.write(out).map_err(cannot_write(out))?;
    print(&format!("{report}\n{}\n", out.join("report.html").display()))
}
