//! What a sweep is to run, as its arguments or its `sweep.json` say.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use fedstep_core::literal;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::arguments::{Given, Sweep};
use crate::failure::Failure;
use crate::replication::{Replication, seed_of};
use crate::settings::{ModelRef, Settings, default_settings, split_list};

const VERSION: u32 = 1;
const MAX_POINTS: usize = 10_000;
const MAX_ROWS: usize = 1_000_000;

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Grid {
    version: u32,
    model: String,
    seed: u64,
    /// Each setting with its values: as they were typed, but with numbers that any program can read.
    pub(super) vary: Vec<(String, Vec<String>)>,
    pub(super) repeats: u32,
    pub(super) settings: Value,
    /// Which build of the program began it.
    #[serde(default)]
    build: String,
    #[serde(skip)]
    pub(super) folder: PathBuf,
}

impl Grid {
    /// The sweep that the arguments describe, or else the one in their folder.
    pub(super) fn open(model: ModelRef, arguments: &Sweep) -> Result<Self, Failure> {
        let Sweep { given, local, vary, repeats, out, .. } = arguments;
        let (stored, shown) = (Self::read(model, out)?, out.display());
        if *given == Given::default() && !local && vary.is_empty() && repeats.is_none() {
            return stored.ok_or_else(|| {
                Failure::usage(format!(
                    "there is no sweep in {shown}; start one with --vary or --repeats"
                ))
            });
        }
        let settings = Settings::resolve(model, given, *local)?;
        let mut grid = Self {
            version: VERSION,
            model: model.about().name.into(),
            seed: settings.run()?.seed,
            vary: vary.iter().map(|text| parse(text)).collect::<Result<_, _>>()?,
            repeats: repeats.unwrap_or(1),
            settings: settings.values.clone(),
            build: this_build(),
            folder: out.clone(),
        };
        grid.check(model, given, *local)?;
        grid.respell(model);
        match stored {
            Some(stored) => stored.accepts(&grid).map(|()| stored),
            None => Ok(grid),
        }
    }

    /// Refuses to be carried on as another sweep.
    pub(super) fn accepts(&self, other: &Self) -> Result<(), Failure> {
        if self.is_like(other) {
            return Ok(());
        }
        Err(Failure::usage(format!(
            "{0} holds a sweep with other settings; give --out {0} alone to carry that on, or give another --out",
            self.folder.display()
        )))
    }

    /// Settings that only one has were added by a later release, and `run.folder` goes by where
    /// the command was typed.
    fn is_like(&self, other: &Self) -> bool {
        let agree = |table: &str| {
            let mut ours = self.settings[table].as_object().into_iter().flatten();
            ours.all(|(key, value)| {
                (table, &**key) == ("run", "folder")
                    || other.settings[table].get(key).is_none_or(|v| v == value)
            })
        };
        (&self.vary, self.repeats) == (&other.vary, other.repeats) && agree("run") && agree("model")
    }

    pub(super) fn read(model: ModelRef, folder: &Path) -> Result<Option<Self>, Failure> {
        let path = folder.join("sweep.json");
        let refuse = |why: String| {
            Failure::usage(format!("cannot carry on the sweep {}: {why}", path.display()))
        };
        let bytes = match std::fs::read(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            bytes => bytes.map_err(|cause| refuse(cause.to_string()))?,
        };
        let damaged = |error| refuse(format!("it is damaged ({error}); give another --out"));
        let value: Value = serde_json::from_slice(&bytes).map_err(damaged)?;
        if let Some(version) = value["version"].as_u64().filter(|&version| version > VERSION.into())
        {
            return Err(refuse(format!(
                "it has the format version {version}; use a newer release"
            )));
        }
        let mut grid = Self { folder: folder.into(), ..Self::deserialize(value).map_err(damaged)? };
        if grid.model != model.about().name {
            return Err(refuse(format!("it is of the model {}", grid.model)));
        }
        grid.respell(model);
        grid.check_size().map(|()| Some(grid))
    }

    /// A table or a plot would take `1_000` for a word.
    fn respell(&mut self, model: ModelRef) {
        let defaults = default_settings(model);
        let numeric =
            self.vary.iter_mut().filter(|v| defaults.get(&v.0).is_some_and(Value::is_number));
        for text in numeric.flat_map(|varied| &mut varied.1) {
            if let (Err(_), Ok(number)) = (text.parse::<f64>(), literal::number(text)) {
                *text = number.whole.map_or_else(|| number.real.to_string(), |n| n.to_string());
            }
        }
    }

    fn check_size(&self) -> Result<(), Failure> {
        let (points, rows) = (self.points(), self.points().saturating_mul(self.repeats as usize));
        if points > MAX_POINTS || !(1..=MAX_ROWS).contains(&rows) {
            return Err(Failure::usage(format!(
                "that makes {points} points and {rows} runs, but a sweep has at most {MAX_POINTS} and {MAX_ROWS}; split it"
            )));
        }
        Ok(())
    }

    /// Finds a wrong key or value before anything runs.
    fn check(&self, model: ModelRef, given: &Given, local: bool) -> Result<(), Failure> {
        self.check_size()?;
        for (place, (key, _)) in self.vary.iter().enumerate() {
            if self.vary[..place].iter().any(|earlier| earlier.0 == *key) {
                return Err(Failure::usage(format!(
                    "--vary {key} is given twice; list all its values in one"
                )));
            }
        }
        (0..self.points()).try_for_each(|point| {
            let changes = self.changes(point);
            Settings::resolve_varied(model, given, local, &changes)?.plan().map(drop)
        })
    }

    pub(super) fn is_of_this_build(&self) -> bool {
        self.build == this_build()
    }

    pub(super) fn points(&self) -> usize {
        self.vary.iter().fold(1, |points, (_, values)| points.saturating_mul(values.len()))
    }

    pub(super) fn rows(&self) -> usize {
        self.points() * self.repeats as usize
    }

    /// The last setting changes fastest.
    pub(super) fn changes(&self, mut point: usize) -> Vec<(String, String)> {
        let mut changes = Vec::new();
        for (key, values) in self.vary.iter().rev() {
            changes.insert(0, (key.clone(), values[point % values.len()].clone()));
            point /= values.len();
        }
        changes
    }

    /// Rows are numbered from 1.
    pub(super) fn replication(&self, row: usize) -> Replication {
        let repeats = self.repeats as usize;
        let (changes, repeat) =
            (self.changes((row - 1) / repeats), ((row - 1) % repeats + 1) as u32);
        let varied = changes.iter().find(|change| change.0 == "run.seed").and_then(|seed| {
            literal::whole_in(0..=u64::MAX)(seed.1.trim_matches(['"', '\''])).ok()
        });
        // A seed that is itself varied is meant as it is.
        let seed =
            varied.filter(|_| repeat == 1).unwrap_or(seed_of(varied.unwrap_or(self.seed), repeat));
        Replication { changes, repeat, seed, summary: Value::Null }
    }
}

/// The size and the time of the program's file, which change when it is built again.
fn this_build() -> String {
    let found = std::env::current_exe().and_then(std::fs::metadata).ok();
    let stamp = found.and_then(|file| {
        let time = file.modified().ok()?.duration_since(std::time::UNIX_EPOCH).ok()?;
        Some(format!("{}-{}", file.len(), time.as_nanos()))
    });
    stamp.unwrap_or_default()
}

/// `KEY=A,B,C`.
fn parse(text: &str) -> Result<(String, Vec<String>), Failure> {
    let wrong = || {
        Failure::usage(format!(
            "--vary {text}: write KEY=A,B,C, such as --vary run.federates=1,2,4"
        ))
    };
    let (key, list) = text.split_once('=').ok_or_else(wrong)?;
    let values = split_list(list);
    if let Some([before, after]) = values.array_windows().find(|[a, b]| literal::is_split(a, b)) {
        return Err(Failure::usage(format!(
            "--vary {text}: commas part the values, so `{before},{after}` would be two; write {before}{after} for one, or put a space after the comma"
        )));
    }
    let values: Vec<_> = values.iter().map(|value| value.trim().to_owned()).collect();
    if values.iter().any(String::is_empty) { Err(wrong()) } else { Ok((key.trim().into(), values)) }
}
