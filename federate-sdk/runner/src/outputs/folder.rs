//! Keeps a command from writing over what another command, or the user, has saved or is writing.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use fedstep_system::storage::{Lock, has_content, remove_drafts};
use serde_json::json;

use super::checkpoints::{CHECKPOINT_FOLDER, list_checkpoints};
use super::metrics::Metrics;
use super::settings_file::{Purpose, SETTINGS_FILE, read_settings};
use super::think_times::ThinkTimes;
use crate::failure::{Failure, cannot_write, make_folder, note};

const LOCK: &str = ".fedstep-lock";
/// The federates of a run that was just killed get this long to end.
const PATIENCE: Duration = Duration::from_secs(2);

/// The name of each purpose, and the files that it writes. The first of those is its mark.
const PURPOSES: [(Purpose, &str, &[&str]); 4] = [
    (Purpose::Sweep, "a sweep", &["sweep.json", "results.csv", "report.html", "sweep.sbatch"]),
    (Purpose::Experiment, "an experiment", &["results.csv", "report.html"]),
    (Purpose::Run, "a run", &[Metrics::FILE]),
    (Purpose::Check, "a check", &["1.fedrec"]),
];

/// What a folder holds that keeps it from serving `purpose`.
fn obstacle(folder: &Path, purpose: Purpose) -> Option<String> {
    let (_, _, files) = PURPOSES.into_iter().find(|one| one.0 == purpose)?;
    // The settings are written first, so they are looked for last.
    let file = files.iter().find(|name| has_content(&folder.join(name)));
    let settings = folder.join(SETTINGS_FILE);
    if !settings.exists() {
        let has_lost_them = match purpose {
            Purpose::Run => !list_checkpoints(folder).is_empty(),
            Purpose::Sweep => file == files.first(),
            _ => false,
        };
        let file = file.filter(|_| !has_lost_them)?;
        return Some(format!("a {file}, but no {} of the run that wrote it", SETTINGS_FILE));
    }
    let Some(kept) = read_settings(&settings) else {
        return Some(format!("a {} that no run has written, or that is damaged", SETTINGS_FILE));
    };
    let command = &kept["origin"]["command"];
    let (found, name, _) = PURPOSES.into_iter().find(|(one, _, files)| {
        folder.join(files[0]).exists() && (command.is_null() || *command == json!(one))
    })?;
    (found != purpose).then(|| name.into())
}

/// Refuses a folder that serves another purpose, or has somebody's own files in the way.
pub(crate) fn check_folder(folder: &Path, purpose: Purpose) -> Result<(), Failure> {
    match obstacle(folder, purpose) {
        Some(held) => {
            Err(Failure::usage(format!("{} holds {held}; give another --out", folder.display())))
        }
        None => make_folder(folder),
    }
}

/// Takes a folder that no other process uses. The caller's own may then [`share_folder`].
pub(crate) fn claim_folder(folder: &Path, purpose: Purpose) -> Result<Lock, Failure> {
    check_folder(folder, purpose)?;
    let lock = Lock::exclusive(&folder.join(LOCK), PATIENCE).map_err(cannot_lock(folder))?;
    match &lock.lacking {
        Some(cause) => note(format_args!(
            "warning: cannot lock {} ({cause}); see to it that no other run writes there",
            folder.display()
        )),
        None => {
            let inner = [CHECKPOINT_FOLDER, ThinkTimes::FOLDER, "rows", "plots", "."];
            inner.into_iter().for_each(|name| remove_drafts(&folder.join(name)));
        }
    }
    lock.admit_others();
    // Another command may have ended here meanwhile.
    check_folder(folder, purpose).map(|()| lock)
}

/// Keeps all from claiming a folder, also once the process that has claimed it is gone.
pub(crate) fn share_folder(folder: &Path) -> Result<Lock, Failure> {
    Lock::shared(&folder.join(LOCK), PATIENCE).map_err(cannot_lock(folder))
}

fn cannot_lock(folder: &Path) -> impl Fn(io::Error) -> Failure {
    move |cause| match cause.kind() {
        ErrorKind::WouldBlock => Failure::usage(format!(
            "another run is writing to {}; wait until it has ended, or give another --out",
            folder.display()
        )),
        _ => cannot_write(folder)(cause),
    }
}

/// Takes the file of `flag`, unless it is in use or has a name that the folder `out` needs.
pub(crate) fn claim_file(flag: &str, path: &Path, out: Option<&Path>) -> Result<Lock, Failure> {
    let place = |path: &Path| Path::new(".").join(path).parent()?.canonicalize().ok();
    let is_needed =
        |own: PathBuf| own.file_name() == path.file_name() && place(&own) == place(path);
    let names = [SETTINGS_FILE, Metrics::FILE, LOCK];
    if out.is_some_and(|out| names.into_iter().any(|name| is_needed(out.join(name)))) {
        let problem = format!("{flag} {}: --out writes that file; give a new name", path.display());
        return Err(Failure::usage(problem));
    }
    Lock::exclusive(path, PATIENCE).map_err(refusal_of(flag, path))
}

/// A file that is in the way or in use is a fault of the command line.
pub(crate) fn refusal_of(flag: &str, path: &Path) -> impl Fn(io::Error) -> Failure {
    move |cause| match cause.kind() {
        ErrorKind::AlreadyExists | ErrorKind::WouldBlock => {
            Failure::usage(format!("{flag} {}: {cause}", path.display()))
        }
        _ => Failure::new(format!("{flag}: {}", cannot_write(path)(cause).message)),
    }
}

/// Refuses a folder for `--resume` that is not that of a run, and was hardly meant to become one.
/// A job that is requeued before it has written anything `has_settings` of its own, and may start.
pub(crate) fn check_source(folder: &Path, model: &str, has_settings: bool) -> Result<(), Failure> {
    let shown = folder.display();
    let refuse = |problem: String| Err(Failure::usage(format!("--resume {shown}: {problem}")));
    if !folder.is_dir() {
        return refuse(format!("there is no folder {shown}; give the --out of an earlier run"));
    }
    if !list_checkpoints(folder).is_empty() {
        return Ok(());
    }
    let model_of = |folder: &Path| {
        Some(read_settings(&folder.join(SETTINGS_FILE))?["origin"]["model"].as_str()?.to_owned())
    };
    let entries: Vec<_> = folder.read_dir().into_iter().flatten().flatten().collect();
    let entries: Vec<_> = entries.iter().map(|entry| entry.path()).collect();
    let whole = folder.canonicalize().unwrap_or_default();
    let is_part = [CHECKPOINT_FOLDER, ThinkTimes::FOLDER].iter().any(|name| whole.ends_with(name));
    if let Some(run) = whole.parent().filter(|parent| is_part && model_of(parent).is_some()) {
        return refuse(format!(
            "that is a part of a run's folder; give --resume {}",
            run.display()
        ));
    }
    if entries.iter().any(|path| path.extension().is_some_and(|end| end == "checkpoint")) {
        return refuse(format!(
            "checkpoints are sought in the folder `{}` within it; give the --out of the run",
            CHECKPOINT_FOLDER
        ));
    }
    if let Some(held) = obstacle(folder, Purpose::Run) {
        return refuse(format!("it holds {held}; give the --out of an earlier run"));
    }
    match (model_of(folder), entries.iter().find(|path| !list_checkpoints(path).is_empty())) {
        (Some(other), _) if other != model => refuse(format!("it holds a run of the model {other}")),
        (None, Some(run)) => refuse(format!("it holds no run, but {} does", run.display())),
        (None, None) if !has_settings => refuse(
            "it holds no run, and no settings are given; give the --out of an earlier run, or start one with --out".into(),
        ),
        _ => Ok(()),
    }
}
