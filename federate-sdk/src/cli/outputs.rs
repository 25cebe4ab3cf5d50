//! Keeps a command from writing over what another command, or the user, has saved.

use std::io::Read;
use std::path::Path;

use super::Failure;
use super::duties::make_folder;
use super::resolved;

/// What an `--out` folder is for. Each keeps a `settings.toml` of its own there.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Sweep,
    Experiment,
    Run,
    Check,
}

/// The first of these files that a folder has tells its purpose.
const MARKS: [(&str, Purpose, &str); 4] = [
    ("sweep.json", Purpose::Sweep, "a sweep"),
    ("results.csv", Purpose::Experiment, "an experiment"),
    ("metrics.csv", Purpose::Run, "a run"),
    ("1.fedrec", Purpose::Check, "a check"),
];

/// Makes the folder, unless it serves another purpose already.
pub(super) fn claim_folder(folder: &Path, purpose: Purpose) -> Result<(), Failure> {
    let settings = folder.join(resolved::FILE);
    let mark = MARKS.into_iter().find(|mark| folder.join(mark.0).exists());
    let held = match mark {
        _ if !settings.exists() => return make_folder(folder),
        _ if resolved::read(&settings).is_none() => "a settings.toml that no run has written",
        Some((_, found, name)) if found != purpose => name,
        _ => return Ok(()),
    };
    Err(Failure::usage(format!("{} holds {held}; give another --out", folder.display())))
}

/// Refuses a file that has content, unless that begins as an earlier output of `flag` would.
pub(super) fn claim_file(flag: &str, path: &Path, beginning: &str) -> Result<(), Failure> {
    let mut head = Vec::new();
    // Reading a pipe would wait, and the writer reports a file that cannot be opened.
    if let Some(Ok(file)) = path.is_file().then(|| std::fs::File::open(path)) {
        file.take(beginning.len() as u64).read_to_end(&mut head).ok();
    }
    if beginning.as_bytes().starts_with(&head) {
        return Ok(());
    }
    Err(Failure::usage(format!(
        "{flag} would overwrite {}, which is another kind of file; give a new name, or remove it",
        path.display()
    )))
}
