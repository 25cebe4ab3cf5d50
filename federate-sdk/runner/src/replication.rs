//! Runs of the model as processes of their own, so that one which fails or leaks harms no other.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;

use fedstep_kernel::engine::{RunSettings, mix};
use fedstep_system::job::Job;
use fedstep_system::open_files;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::failure::{Failure, note};
use crate::progress::Progress;
use crate::settings::is_setting;
use crate::sheet::{Row, add_measures};

/// Of what a failed run has said, this many of the last lines are passed on.
const LAST_LINES: usize = 8;
/// The keys of a summary that are its own numbers.
const TOTALS: [&str; 10] = [
    "cycles",
    "wall_s",
    "actions",
    "conflicts",
    "transfers",
    "reflections",
    "migrations",
    "rollbacks",
    "replayed",
    "computing_s",
];

/// One run. Sweeps store it as JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Replication {
    /// The settings that it changes, with their values as they were typed.
    pub(crate) changes: Vec<(String, String)>,
    pub(crate) repeat: u32,
    pub(crate) seed: u64,
    /// What `run --json` has printed; null until then.
    pub(crate) summary: Value,
}

/// The seed of a repeat. All points of a grid share it, so that chance favours none. It has at most
/// 15 digits, which a spreadsheet keeps.
pub(crate) fn seed_of(base: u64, repeat: u32) -> u64 {
    mix(base, [repeat.into(), 0, 0]) >> 16
}

/// Says that runs without folders of their own write no checkpoints, if any are asked for.
pub(crate) fn forgo_checkpoints(run: &RunSettings, why: &str) {
    if run.checkpoint_every > 0 {
        note(format_args!("note: these runs write no checkpoints, as {why}"));
    }
}

/// Runs `run FILE --json` with more arguments, and gives the summary.
pub(crate) fn run_child(file: &Path, arguments: Vec<OsString>) -> Result<Value, String> {
    let start = || {
        let mut command = Command::new(std::env::current_exe()?);
        // The file holds them already, as they were when it was written.
        let variables = std::env::vars_os().map(|variable| variable.0);
        for name in variables.filter(|name| name.to_str().is_some_and(is_setting)) {
            command.env_remove(name);
        }
        command.args(["run", "--json"]).args(arguments).arg("--").arg(file);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        output_of(Job::start(command)?)
    };
    let output = start().map_err(|cause| format!("cannot start a run: {cause}"))?;
    // In one process, what the model prints comes before the summary.
    let printed = String::from_utf8_lossy(&output.stdout);
    let summary =
        printed.rfind("{\"digest\":").and_then(|at| serde_json::from_str(&printed[at..]).ok());
    summary.filter(|_| output.status.success()).ok_or_else(|| {
        let said = String::from_utf8_lossy(&output.stderr);
        let lines = said.lines().filter(|line| !is_of_backtrace(line));
        let lines: Vec<_> = lines.map(|line| line.trim_start_matches("error: ")).collect();
        let mut last = lines[lines.len().saturating_sub(LAST_LINES)..].to_vec();
        // A process that was killed, or that the model has ended, has not said why.
        let status = output.status.to_string();
        last.extend((!said.contains("error: ")).then_some(&*status));
        last.join("\n")
    })
}

fn output_of(mut job: Job) -> io::Result<Output> {
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let pipes = (job.stdout.take(), job.stderr.take());
    std::thread::scope(|scope| {
        scope.spawn(|| pipes.1.map(|mut pipe| pipe.read_to_end(&mut stderr)));
        pipes.0.map(|mut pipe| pipe.read_to_end(&mut stdout));
    });
    Ok(Output { status: job.wait()?, stdout, stderr })
}

/// The frames of a backtrace would crowd out the place of the panic, which comes before them.
fn is_of_backtrace(line: &str) -> bool {
    let rest = line.trim_start();
    let is_frame = rest.split_once(": ").is_some_and(|frame| frame.0.parse::<u32>().is_ok());
    line == "stack backtrace:"
        || line.starts_with("note: Some details are omitted")
        || line.starts_with(' ') && (is_frame || rest.starts_with("at "))
}

/// Runs numbered replications, `jobs` at a time, and hands each to `done` as it ends. If that fails, no
/// more are started.
pub(crate) fn run_replications(
    run: impl Fn(usize, &Replication) -> Result<Replication, String> + Sync,
    replications: &[(usize, Replication)],
    jobs: usize,
    mut done: impl FnMut(usize, Result<Replication, String>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let jobs = jobs.clamp(1, replications.len().max(1));
    open_files::reserve(2 * jobs, &format!("{jobs} runs at a time")).map_err(Failure::new)?;
    let (next, (sender, results)) = (AtomicUsize::new(0), mpsc::channel());
    let mut progress = Progress::new("run", replications.len() as u64);
    std::thread::scope(|scope| {
        for sender in vec![sender; jobs] {
            let (next, run) = (&next, &run);
            scope.spawn(move || {
                while let Some((number, replication)) = replications.get(next.fetch_add(1, Relaxed))
                {
                    sender.send((*number, replication, run(*number, replication))).ok();
                }
            });
        }
        (1..).zip(results).try_for_each(|(count, (number, replication, result))| {
            progress.show(count);
            match &result {
                Err(problem) => {
                    progress.note(format_args!("run {number} ({replication}) failed: {problem}"))
                }
                Ok(_) if progress.is_hidden() => progress
                    .note(format_args!("{count} of {} done: {replication}", replications.len())),
                Ok(_) => {}
            }
            done(number, result).inspect_err(|_| next.store(replications.len(), Relaxed))
        })
    })
}

impl Replication {
    /// With a `folder` it writes checkpoints there, and goes on from those that it finds.
    pub(crate) fn run(&self, file: &Path, folder: Option<&Path>) -> Result<Self, String> {
        let changes = self.changes.iter().map(|(key, value)| format!("--set={key}={value}"));
        let arguments = changes.chain([format!("--seed={}", self.seed)]).map(OsString::from);
        let resume = folder.into_iter().flat_map(|folder| ["--resume".into(), folder.into()]);
        Ok(Self { summary: run_child(file, arguments.chain(resume).collect())?, ..self.clone() })
    }

    pub(crate) fn digest(&self) -> &str {
        self.summary["digest"].as_str().unwrap_or_default()
    }

    /// The model's own numbers: its figures, then its metrics.
    pub(crate) fn measures(&self) -> impl Iterator<Item = (&String, &Value)> {
        ["figures", "metrics"].into_iter().filter_map(|key| self.summary[key].as_object()).flatten()
    }

    pub(crate) fn row(&self, number: usize) -> Row {
        let mut row = vec![("row".into(), number.to_string())];
        row.extend(self.changes.iter().cloned());
        row.extend([
            ("repeat".into(), self.repeat.to_string()),
            ("seed".into(), self.seed.to_string()),
        ]);
        row.push(("digest".into(), self.digest().into()));
        row.extend(TOTALS.map(|key| (key.into(), self.summary[key].to_string())));
        let text = |value: &Value| value.as_number().map(ToString::to_string).unwrap_or_default();
        add_measures(&mut row, self.measures().map(|(name, value)| (name, text(value))));
        row
    }
}

impl std::fmt::Display for Replication {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.changes.iter().try_for_each(|(key, value)| write!(f, "{key}={value} "))?;
        write!(f, "seed {}", self.seed)
    }
}
