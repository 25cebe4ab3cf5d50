//! Writing settings out as a federation file that repeats their run, and finding that again.

use std::path::{Path, PathBuf};

use fedstep_kernel::engine::Think;
use fedstep_system::storage::Sealed;
use serde::Serialize;
use serde_json::{Value, json};

use super::think_times::ThinkTimes;
use crate::arguments::{Common, Given};
use crate::failure::{Failure, cannot_write};
use crate::settings::{FILE_VERSION, FederationFile, ModelRef, Settings};

/// What an `--out` folder is for. Each keeps a `settings.toml` of its own there.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Purpose {
    Sweep,
    Experiment,
    Run,
    Check,
}

/// Its name in an `--out` folder.
pub(crate) const SETTINGS_FILE: &str = "settings.toml";

/// The content of such a file; `None` if it is missing or is somebody's own.
pub(crate) fn read_settings(path: &Path) -> Option<Value> {
    let content: Value = toml::from_str(&FederationFile::read(path).ok()?.text).ok()?;
    content["origin"]["model"].is_string().then_some(content)
}

/// A resumed run that is given no file starts from the settings that its folder keeps.
pub(crate) fn recall_settings(model: ModelRef, Common { given, resume, .. }: &mut Common) {
    let path =
        resume.as_ref().filter(|_| given.file.is_none()).map(|folder| folder.join(SETTINGS_FILE));
    // Another model's checkpoint is refused later, in better words than its settings would be.
    let kept = path
        .as_deref()
        .and_then(read_settings)
        .filter(|kept| kept["origin"]["model"] == model.about().name);
    if let (Some(kept), Some(folder)) = (kept, resume) {
        given.file = path;
        // The file replays the times that the run has measured, but the run itself goes on measuring.
        let was_measured =
            kept["origin"].get("think").is_none_or(|think| *think == json!(Think::Measured));
        if was_measured && replays_its_own(&kept, folder) {
            given.set.insert(0, "run.think=measured".into());
        }
    }
    follow_move(given);
}

/// Whether the settings in `folder` replay the think times of the folder that they were written to.
fn replays_its_own(kept: &Value, folder: &Path) -> bool {
    let from = &kept["run"]["think_from"];
    // Where they do not say which that was, only a run that has measured has any times of its own.
    let is_own = kept["origin"].get("out").is_none_or(|out| out == from);
    is_own
        && kept["run"]["think"] == json!(Think::Replayed)
        && folder.join(ThinkTimes::FOLDER).is_dir()
}

/// Stored settings hold absolute paths. This mends them, if their folder has been moved or copied.
pub(crate) fn follow_move(given: &mut Given) {
    let Some(file) = given.file.as_ref().filter(|file| file.is_file()) else { return };
    let whole = file.canonicalize().unwrap_or_default();
    let (Some(kept), Some(now)) = (read_settings(file), whole.parent()) else { return };
    let path = |value: &Value| value.as_str().map(PathBuf::from).filter(|path| path.is_absolute());
    let think_from =
        path(&kept["run"]["think_from"]).filter(|_| replays_its_own(&kept, now)).map(|_| now);
    // Programs start in a folder that has often held this one, and has then moved with it.
    let folder =
        path(&kept["run"]["folder"]).filter(|folder| !folder.exists()).and_then(|folder| {
            let out = path(&kept["origin"]["out"])?;
            let within = out.strip_prefix(folder).ok().filter(|within| now.ends_with(within))?;
            now.ancestors().nth(within.components().count())
        });
    for (key, place) in [("think_from", think_from), ("folder", folder)] {
        let is_given = std::env::var_os(format!("FEDSTEP_RUN__{}", key.to_uppercase())).is_some();
        if let Some(place) = place.filter(|_| !is_given) {
            given.set.insert(0, format!("run.{key}={}", place.display()));
        }
    }
}

impl Settings {
    /// Writes the federation file that repeats their run.
    pub(crate) fn store(&self, folder: &Path, purpose: Purpose) -> Result<(), Failure> {
        store_settings(self.model, &self.values, folder, purpose)
    }
}

/// Writes every setting, and which release has resolved them. The file of a run replays the think
/// times that the run measures.
pub(crate) fn store_settings(
    model: ModelRef,
    values: &Value,
    folder: &Path,
    purpose: Purpose,
) -> Result<(), Failure> {
    let (mut run, out) =
        (values["run"].clone(), folder.canonicalize().map_err(cannot_write(folder))?);
    let origin = json!({
        "model": model.about().name, "version": model.about().version, "fedstep": env!("CARGO_PKG_VERSION"),
        "command": purpose, "out": out.to_string_lossy(), "think": run["think"],
    });
    if purpose == Purpose::Run && run["think"] == json!(Think::Measured) {
        (run["think"], run["think_from"]) = (json!(Think::Replayed), origin["out"].clone());
    }
    let all =
        json!({ "version": FILE_VERSION, "origin": origin, "run": run, "model": values["model"] });
    let text = as_toml(all).map(|table| toml::to_string(&table).unwrap_or_default());
    let text = format!(
        "# To repeat the run: {} run THIS_FILE\n{}",
        model.about().name,
        text.unwrap_or_default()
    );
    let path = folder.join(SETTINGS_FILE);
    Sealed::SCRIPT.store(&path, &text).map_err(cannot_write(&path))
}

/// A setting that the file at `path` has otherwise than [`store_settings`] would write it. `run.folder` may
/// have been mended after a move.
pub(crate) fn differing_setting(values: &Value, path: &Path) -> Option<String> {
    let (due, found) = (json!(as_toml(values.clone())), read_settings(path).unwrap_or_default());
    ["run", "model"].into_iter().find_map(|table| {
        let (due, found) = (&due[table], &found[table]);
        let mut keys =
            [due, found].into_iter().filter_map(Value::as_object).flat_map(|table| table.keys());
        let key =
            keys.find(|&key| due[key] != found[key] && (table, &**key) != ("run", "folder"))?;
        Some(format!("{table}.{key}"))
    })
}

/// TOML has no null, which is left out, and its integers end below 2^63. A larger one is a string.
fn as_toml(value: Value) -> Option<toml::Value> {
    Some(match value {
        Value::Object(table) => {
            let entries = table.into_iter().filter_map(|(key, value)| Some((key, as_toml(value)?)));
            toml::Value::Table(entries.collect())
        }
        Value::Array(items) => toml::Value::Array(items.into_iter().filter_map(as_toml).collect()),
        Value::Number(huge) if huge.is_u64() && !huge.is_i64() => huge.to_string().into(),
        other => toml::Value::try_from(other).ok()?,
    })
}
