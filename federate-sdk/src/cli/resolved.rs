//! Writing settings out as a federation file that repeats their run, and finding that again.

use std::path::Path;

use serde_json::{Value, json};

use super::arguments::Common;
use super::file;
use super::settings::Settings;
use crate::kernel::Think;
use crate::model::Model;

/// Its name in an `--out` folder.
pub(super) const FILE: &str = "settings.toml";

/// The content of such a file; `None` if it is missing or is somebody's own.
pub(super) fn read(path: &Path) -> Option<Value> {
    let content: Value = toml::from_str(&file::FederationFile::read(path).ok()?.text).ok()?;
    content["origin"]["model"].is_string().then_some(content)
}

/// A resumed run that is given no file starts from the settings that its folder keeps.
pub(super) fn recall<M: Model>(Common { given, resume, .. }: &mut Common) {
    let Some(folder) = resume.as_ref().filter(|_| given.file.is_none()) else { return };
    let path = folder.join(FILE);
    // Another model's checkpoint is refused later, in better words than its settings would be.
    let Some(kept) = read(&path).filter(|kept| kept["origin"]["model"] == M::NAME) else { return };
    given.file = Some(path);
    // The file replays the times that the run has measured, but the run itself goes on measuring.
    let source =
        kept["run"]["think_from"].as_str().and_then(|from| std::fs::canonicalize(from).ok());
    if kept["run"]["think"] == json!(Think::Replayed) && source == folder.canonicalize().ok() {
        given.set.insert(0, "run.think=measured".into());
    }
}

impl Settings {
    /// The settings that repeat a run into `folder`. They replay think times that it measures.
    pub(super) fn repeating(&self, folder: &Path) -> Self {
        let (mut settings, folder) =
            (self.clone(), std::path::absolute(folder).unwrap_or_default());
        let run = &mut settings.values["run"];
        if run["think"] == json!(Think::Measured) {
            (run["think"], run["think_from"]) =
                (json!(Think::Replayed), json!(folder.to_string_lossy()));
        }
        settings
    }

    /// A federation file that holds every setting, and says which release has resolved them.
    pub(super) fn to_toml<M: Model>(&self) -> String {
        let origin = json!({ "model": M::NAME, "version": M::VERSION, "fedstep": env!("CARGO_PKG_VERSION") });
        let all = json!({
            "version": file::VERSION, "origin": origin, "run": self.values["run"], "model": self.values["model"],
        });
        let text = as_toml(all).map(|table| toml::to_string(&table).unwrap_or_default());
        format!("# To repeat the run: {} run THIS_FILE\n{}", M::NAME, text.unwrap_or_default())
    }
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

/// Reads back such a string.
pub(super) fn beyond_toml(text: &str) -> Option<u64> {
    text.parse().ok().filter(|&number| number > i64::MAX as u64)
}
