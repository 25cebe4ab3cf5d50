//! Writing settings out as a federation file that repeats their run.

use std::path::Path;

use serde_json::{Value, json};

use super::file;
use super::settings::Settings;
use crate::kernel::Think;
use crate::model::Model;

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
