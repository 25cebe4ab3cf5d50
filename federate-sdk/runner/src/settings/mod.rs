//! Resolves the settings: defaults, then the file, then the environment, then flags.
//!
//! The `config` crate does the layering. It would also round and coerce, so each value is checked
//! here by itself, strictly, and an error can name the key and where it was set.

mod file;
mod model_type;
mod spelling;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use config::{Config, Environment, FileFormat};
use fedstep_core::literal;
use fedstep_kernel::RunError;
use fedstep_kernel::engine::{AnyModel, Plan, RunSettings, Seat};
use serde_json::{Value, json};

pub(crate) use self::file::{FILE_VERSION, FederationFile};
pub(crate) use self::model_type::ModelRef;
pub(crate) use self::model_type::Typed;
pub use self::model_type::{Misfit, ModelType};
use self::spelling::Reading;
pub(crate) use self::spelling::split_list;
use crate::arguments::Given;
use crate::failure::Failure;

const PREFIX: &str = "FEDSTEP";

/// The tables `run` and `model`, whole and well typed.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) model: ModelRef,
    pub(crate) values: Value,
    origins: Arc<Origins>,
}

/// Where the settings came from.
#[derive(Default)]
struct Origins {
    file: Option<FederationFile>,
    overrides: Vec<Override>,
}

impl Origins {
    fn last_override(&self, key: &str) -> Option<&Override> {
        self.overrides.iter().rfind(|given| given.key == setting_of(key))
    }

    /// The flag, the variable or the line that gave a key, or a part of its value.
    fn of(&self, key: &str) -> String {
        match (self.last_override(key), &self.file) {
            (Some(given), _) => given.origin.clone(),
            (None, file) => file.as_ref().map(|file| file.place_of(key)).unwrap_or_default(),
        }
    }

    /// What was written for a key, if that can be told.
    fn word_of(&self, key: &str) -> Option<&str> {
        match self.last_override(key) {
            Some(given) => Some(&*given.text).filter(|_| given.key == key),
            None => self.file.as_ref()?.word_of(key),
        }
    }

    /// What a setting may be meant as, in the order in which to try that. `layered` is the value
    /// that the file has for it.
    fn readings(&self, key: &str, layered: Value, default: &Value) -> impl Iterator<Item = Value> {
        let given = self.last_override(key);
        let read = move |reading| match given {
            Some(given) => Some(spelling::value_of(&given.text, default, reading)),
            None if reading == Reading::AsWritten => Some(layered.clone()),
            None => self.file.as_ref()?.whole_value_of(key),
        };
        [Reading::AsWritten, Reading::Whole].into_iter().filter_map(read).map(|value| {
            let huge = value.as_str().filter(|_| default.is_u64()).and_then(beyond_toml);
            huge.map_or(value, Value::from)
        })
    }

    fn gives(&self, key: &str) -> bool {
        self.last_override(key).is_some()
            || self.file.as_ref().is_some_and(|f| f.sets(setting_of(key)))
    }
}

/// A key without what leads into a list.
fn setting_of(key: &str) -> &str {
    key.split('[').next().unwrap_or(key)
}

/// Whether a variable of the environment is a setting.
pub(crate) fn is_setting(variable: &str) -> bool {
    variable.strip_prefix(PREFIX).is_some_and(|rest| rest.starts_with('_') && rest.contains("__"))
}

/// Each key with its default value.
pub(crate) fn default_settings(model: ModelRef) -> BTreeMap<String, Value> {
    let mut keys = BTreeMap::new();
    flatten("", Settings::of_defaults(model).values, &|_| false, &mut keys);
    keys.retain(|key, _| key.contains('.'));
    keys
}

/// Lists values by dotted key, without going into those that `is_leaf` approves.
fn flatten(
    key: &str,
    value: Value,
    is_leaf: &dyn Fn(&str) -> bool,
    into: &mut BTreeMap<String, Value>,
) {
    match value {
        Value::Object(table) if !table.is_empty() && !is_leaf(key) => {
            for (name, value) in table {
                flatten(format!("{key}.{name}").trim_start_matches('.'), value, is_leaf, into);
            }
        }
        other => drop(into.insert(key.into(), other)),
    }
}

/// A value that was given as text, outside the file.
struct Override {
    key: String,
    text: String,
    origin: String,
}

impl Settings {
    /// With values that were resolved elsewhere.
    pub(crate) fn new(model: ModelRef, values: Value) -> Self {
        Self { model, values, origins: Arc::default() }
    }

    fn of_defaults(model: ModelRef) -> Self {
        Self::new(
            model,
            json!({ "run": RunSettings::of(model.about()), "model": model.defaults() }),
        )
    }

    pub(crate) fn resolve(
        model: ModelRef,
        arguments: &Given,
        local: bool,
    ) -> Result<Self, Failure> {
        Self::resolve_varied(model, arguments, local, &[])
    }

    /// With the `changes` of one point of a sweep, which prevail.
    pub(crate) fn resolve_varied(
        model: ModelRef,
        arguments: &Given,
        local: bool,
        changes: &[(String, String)],
    ) -> Result<Self, Failure> {
        let file = arguments.file.as_deref().map(FederationFile::read).transpose()?;
        let (variables, mut flags) = (variables()?, flags(arguments, local)?);
        flags.extend(changes.iter().cloned().map(|(key, text)| Override {
            origin: format!("--vary {key}={text}"),
            key,
            text,
        }));
        let known = default_settings(model);
        let layered = layer(file.as_ref(), &variables, &flags);
        let origins =
            Arc::new(Origins { file, overrides: variables.into_iter().chain(flags).collect() });
        let unknown = |key: &str| {
            Failure::usage(format!("{}: {}", origins.of(key), no_such_setting(key, &known)))
        };
        if let Some(given) = origins.overrides.iter().find(|given| !known.contains_key(&given.key))
        {
            return Err(unknown(&given.key));
        }

        let mut given = BTreeMap::new();
        let layered = layered.map_err(|error| Failure::usage(error.to_string()))?;
        flatten("", layered, &|key| known.contains_key(key), &mut given);
        let mut settings = Self { origins: origins.clone(), ..Self::of_defaults(model) };
        for (key, value) in given {
            let is_empty_table = matches!(&*key, "" | "run" | "model") && value == json!({});
            let Some(default) = known.get(&key) else {
                if key == "version" || key.starts_with("origin.") || is_empty_table {
                    continue;
                }
                return Err(unknown(&key));
            };
            settings.assign(&key, value, default)?;
        }
        settings.anchor(arguments.file.as_deref().and_then(Path::parent));
        Ok(settings)
    }

    /// Gives a setting the first of its readings that fits.
    fn assign(&mut self, key: &str, layered: Value, default: &Value) -> Result<(), Failure> {
        let origins = self.origins.clone();
        let mut misfit_of = |value: Value| {
            *key.split('.').fold(&mut self.values, |table, part| &mut table[part]) = value.clone();
            self.parts().err().map(|error| (value, error))
        };
        let mut misfit = None;
        for value in origins.readings(key, layered, default) {
            misfit = misfit_of(value);
            if misfit.is_none() {
                break;
            }
        }
        let Some((value, error)) = misfit else { return Ok(()) };
        // A string that has no default may look like a number.
        let text = origins.last_override(key).filter(|_| default.is_null());
        if text.is_some_and(|given| misfit_of(given.text.as_str().into()).is_none()) {
            return Ok(());
        }

        // In a list of tables, the fault is shown by its place, not by the whole list.
        let inner = format!("{}.{}", key.split('.').next().unwrap_or_default(), error.path());
        let key = if value.is_array() && inner.contains('[') { &inner } else { key };
        let word = origins.word_of(key);
        let what = match (&value, word) {
            (Value::Array(_), _) if key.contains('[') => "is wrong".into(),
            (Value::Null, _) => "cannot be infinite or NaN".into(),
            (Value::Number(_), Some(word)) => format!("cannot be {word}"),
            (value, _) => format!("cannot be {value}"),
        };
        let problem = in_plain_words(error.inner(), word);
        Err(Failure::usage(format!("{}: the setting `{key}` {what}: {problem}", origins.of(key))))
    }

    /// Makes `run.folder` absolute, so that the settings mean the same wherever they are read.
    fn anchor(&mut self, beside: Option<&Path>) {
        let folder = &mut self.values["run"]["folder"];
        let path = Path::new(".")
            .join(beside.unwrap_or(Path::new("")))
            .join(folder.as_str().unwrap_or_default());
        if let Some(absolute) = std::path::absolute(path).ok().as_deref().and_then(Path::to_str) {
            *folder = absolute.into();
        }
    }

    pub(crate) fn plan(&self) -> Result<Plan, Failure> {
        let (run, model) = self.parts().map_err(unfit)?;
        Plan::new(model, run).map_err(|error| match &error {
            RunError::Setting(invalid) if self.origins.gives(invalid.key()) => {
                Failure::usage(format!("{}: {error}", self.origins.of(invalid.key())))
            }
            _ => error.into(),
        })
    }

    /// Gives up the last seat of the kind of `lost`, unless that is the only one or has agents
    /// placed on it.
    pub(crate) fn shrink(&mut self, lost: Seat) {
        let key = if matches!(lost, Seat::Environment(_)) { "environments" } else { "federates" };
        let mut smaller = self.clone();
        smaller.values["run"][key] =
            self.values["run"][key].as_u64().map_or(1, |count| count.max(2) - 1).into();
        if smaller.plan().is_ok() {
            *self = smaller;
        }
    }

    pub(crate) fn run(&self) -> Result<RunSettings, Failure> {
        Ok(self.parts().map_err(unfit)?.0)
    }

    fn parts(&self) -> Result<(RunSettings, Arc<dyn AnyModel>), Misfit> {
        let run = serde_path_to_error::deserialize(&self.values["run"])?;
        Ok((run, self.model.configure(&self.values["model"])?))
    }
}

fn unfit(error: Misfit) -> Failure {
    Failure::usage(format!("the settings do not fit the model: {error}"))
}

fn layer(
    file: Option<&FederationFile>,
    variables: &[Override],
    flags: &[Override],
) -> Result<Value, config::ConfigError> {
    let mut layers = Config::builder();
    if let Some(file) = file {
        layers = layers.add_source(config::File::from_str(&file.text, FileFormat::Toml));
    }
    let chosen = variables.iter().map(|given| (given.origin.clone(), given.text.clone())).collect();
    layers = layers.add_source(
        Environment::with_prefix(PREFIX).prefix_separator("_").separator("__").source(Some(chosen)),
    );
    for Override { key, text, .. } in flags {
        layers = layers.set_override(key, text.as_str())?;
    }
    layers.build()?.try_deserialize()
}

/// The variables that are settings, such as `FEDSTEP_RUN__SEED`.
fn variables() -> Result<Vec<Override>, Failure> {
    let names = std::env::vars_os().filter_map(|variable| variable.0.into_string().ok());
    for name in names.filter(|name| !is_setting(name)) {
        for table in ["RUN", "MODEL"].map(|table| format!("{PREFIX}_{table}_")) {
            if let Some(key) = name.strip_prefix(&table) {
                return Err(Failure::usage(format!(
                    "{name}: a setting has two underscores after its table; write {table}_{key}"
                )));
            }
        }
    }
    let setting = |(name, text): (std::ffi::OsString, std::ffi::OsString)| {
        let origin = name.into_string().ok()?;
        let key = origin.get(PREFIX.len() + 1..).filter(|_| is_setting(&origin))?;
        Some(Override {
            key: key.to_lowercase().replace("__", "."),
            text: text.to_string_lossy().into(),
            origin,
        })
    };
    Ok(std::env::vars_os().filter_map(setting).collect())
}

fn flags(arguments: &Given, local: bool) -> Result<Vec<Override>, Failure> {
    let mut flags = Vec::new();
    for assignment in &arguments.set {
        let origin = format!("--set {assignment}");
        let Some((key, text)) = assignment.split_once('=') else {
            return Err(Failure::usage(format!(
                "{origin}: write KEY=VALUE, such as --set run.seed=7"
            )));
        };
        flags.push(Override { key: key.trim().into(), text: text.trim().into(), origin });
    }
    let federates = if local { Some(0) } else { arguments.federates };
    let own = [
        ("federates", federates.map(u64::from)),
        ("environments", arguments.environments.map(u64::from)),
        ("seed", arguments.seed),
        ("cycles", arguments.cycles),
        ("checkpoint_every", arguments.checkpoint_every),
    ];
    flags.extend(own.into_iter().filter_map(|(name, value)| {
        Some(Override {
            key: format!("run.{name}"),
            text: value?.to_string(),
            origin: format!("--{}", name.replace('_', "-")),
        })
    }));
    Ok(flags)
}

fn no_such_setting(key: &str, known: &BTreeMap<String, Value>) -> String {
    let leaf = |key: &str| key.rsplit('.').next().unwrap_or_default().to_lowercase();
    let likeness = |other: &str| {
        let by_leaf = strsim::normalized_damerau_levenshtein(&leaf(key), &leaf(other));
        by_leaf + strsim::normalized_damerau_levenshtein(key, other) / 4.0
    };
    let nearest = known.keys().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let hint = nearest.map(|nearest| format!("; the nearest is `{nearest}`")).unwrap_or_default();
    format!("there is no setting `{key}`{hint} (`run --help` lists them all)")
}

/// What serde expected, without the names of Rust's types, and what to write in place of `word`.
fn in_plain_words(error: &serde_json::Error, word: Option<&str>) -> String {
    let message = error.to_string();
    let about_a_value = !message.starts_with("unknown field");
    let Some((_, expected)) = message.rsplit_once(", expected ").filter(|_| about_a_value) else {
        return message;
    };
    let bits = expected
        .get(1..)
        .and_then(|bits| bits.parse::<u32>().ok())
        .filter(|bits| (8..=64).contains(bits));
    let remedy = |fault_in: fn(&str) -> Option<String>| {
        let Some(word) = word else { return String::new() };
        let bare = word.trim_matches(['"', '\'']);
        let quotes = (bare != word).then(|| "write it without quotes".into());
        fault_in(bare).or(quotes).map(|remedy| format!("; {remedy}")).unwrap_or_default()
    };
    let whole = remedy(|word| literal::whole(word).err());
    match (expected.chars().next(), bits) {
        (Some('u'), Some(bits)) => {
            format!("expected a whole number from 0 to {}{whole}", (1u128 << bits) - 1)
        }
        (Some('i'), Some(bits)) => {
            format!("expected a whole number within ±{}{whole}", (1u64 << (bits - 1)) - 1)
        }
        (Some('f'), Some(_)) => {
            format!("expected a number{}", remedy(|word| literal::real(word).err()))
        }
        _ if expected == "usize" => format!("expected a whole number from 0{whole}"),
        _ if expected == "a boolean" => "write true or false, without quotes".into(),
        _ => format!("expected {expected}"),
    }
}

/// A stored integer that is too large for TOML is a string.
fn beyond_toml(text: &str) -> Option<u64> {
    text.parse().ok().filter(|&number| number > i64::MAX as u64)
}
