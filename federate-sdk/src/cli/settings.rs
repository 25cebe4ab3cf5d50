//! Resolves the settings: defaults, then the file, then the environment, then flags.
//!
//! The `config` crate does the layering. It would also round and coerce, so each value is checked
//! here by itself, strictly, and an error can name the key and where it was set.

use std::collections::BTreeMap;

use config::{Config, Environment, FileFormat};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Failure;
use super::arguments::Common;
use super::file::FederationFile;
use crate::kernel::{Plan, RunSettings, Seat};
use crate::model::Model;

const PREFIX: &str = "FEDSTEP";
#[cfg(target_os = "linux")]
const LARGE_WORLD_AGENTS: usize = 50_000;

/// The tables `run` and `model`, whole and well typed.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Settings(Value);

/// Each key with its default value.
pub(super) fn defaults<M: Model>() -> BTreeMap<String, Value> {
    let mut keys = BTreeMap::new();
    flatten("", Settings::of_defaults::<M>().0, &|_| false, &mut keys);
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
    fn of_defaults<M: Model>() -> Self {
        Self(json!({ "run": RunSettings::default(), "model": M::default() }))
    }

    pub(super) fn resolve<M: Model>(arguments: &Common, local: bool) -> Result<Self, Failure> {
        let file = arguments.file.as_deref().map(FederationFile::read).transpose()?;
        let (variables, flags) = (variables(), flags(arguments, local)?);
        let known = defaults::<M>();
        let overrides: Vec<_> = variables.iter().chain(&flags).collect();
        let last_override = |key: &str| overrides.iter().rfind(|given| given.key == key);
        let origin = |key: &str| match (last_override(key), &file) {
            (Some(given), _) => given.origin.clone(),
            (None, file) => file.as_ref().map(|file| file.place_of(key)).unwrap_or_default(),
        };
        let unknown = |key: &str| {
            Failure::usage(format!("{}: {}", origin(key), no_such_setting(key, &known)))
        };
        if let Some(given) = overrides.iter().find(|given| !known.contains_key(&given.key)) {
            return Err(unknown(&given.key));
        }

        let mut given = BTreeMap::new();
        let layered = layer(file.as_ref(), &variables, &flags)
            .map_err(|error| Failure::usage(error.to_string()))?;
        flatten("", layered, &|key| known.contains_key(key), &mut given);
        let mut settings = Self::of_defaults::<M>();
        for (key, mut value) in given {
            let is_empty_table = matches!(&*key, "" | "run" | "model") && value == json!({});
            let Some(default) = known.get(&key) else {
                if key == "version" || is_empty_table {
                    continue;
                }
                return Err(unknown(&key));
            };
            if let Some(given) = last_override(&key) {
                value = typed(&given.text, default);
            }
            *key.split('.').fold(&mut settings.0, |table, part| &mut table[part]) = value.clone();
            settings.parts::<M>().map_err(|error| {
                let shown =
                    if value.is_null() { "infinite or NaN".into() } else { value.to_string() };
                Failure::usage(format!(
                    "{}: the setting `{key}` cannot be {shown}: {}",
                    origin(&key),
                    in_plain_words(&error)
                ))
            })?;
        }
        Ok(settings)
    }

    pub(super) fn plan<M: Model>(&self) -> Result<Plan<M>, Failure> {
        let (run, model) = self.parts().map_err(unfit)?;
        let plan = Plan::new(model, run)?;
        // Huge pages speed up a large world, and would triple the memory of a small one.
        #[cfg(target_os = "linux")]
        rustix::thread::disable_transparent_huge_pages(plan.initial_agents() < LARGE_WORLD_AGENTS)
            .ok();
        Ok(plan)
    }

    /// Gives up the last seat of the kind of `lost`, unless that is the only one or has agents
    /// placed on it.
    pub(super) fn shrink<M: Model>(&mut self, lost: Seat) {
        let key = if matches!(lost, Seat::Environment(_)) { "environments" } else { "federates" };
        let mut smaller = self.clone();
        smaller.0["run"][key] =
            self.0["run"][key].as_u64().map_or(1, |count| count.max(2) - 1).into();
        if smaller.plan::<M>().is_ok() {
            *self = smaller;
        }
    }

    pub(super) fn run<M: Model>(&self) -> Result<RunSettings, Failure> {
        Ok(self.parts::<M>().map_err(unfit)?.0)
    }

    fn parts<M: Model>(&self) -> serde_json::Result<(RunSettings, M)> {
        // A model without settings is a unit struct or an empty one.
        Ok((RunSettings::deserialize(&self.0["run"])?, M::deserialize(&self.0["model"])?))
    }
}

fn unfit(error: serde_json::Error) -> Failure {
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
fn variables() -> Vec<Override> {
    let setting = |(name, text): (std::ffi::OsString, std::ffi::OsString)| {
        let origin = name.into_string().ok()?;
        let key =
            origin.strip_prefix(PREFIX)?.strip_prefix('_').filter(|rest| rest.contains("__"))?;
        Some(Override {
            key: key.to_lowercase().replace("__", "."),
            text: text.to_string_lossy().into(),
            origin,
        })
    };
    std::env::vars_os().filter_map(setting).collect()
}

fn flags(arguments: &Common, local: bool) -> Result<Vec<Override>, Failure> {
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

/// Text from outside the file as the value that it would be inside. Strings need no quotes.
fn typed(text: &str, default: &Value) -> Value {
    let as_toml = || serde_json::to_value(text.parse::<toml::Value>().ok()?).ok();
    let parsed = serde_json::from_str(text).ok().or_else(as_toml);
    parsed
        .filter(|value: &Value| value.is_string() || !default.is_string())
        .unwrap_or_else(|| text.into())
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

/// What serde expected, without the names of Rust's types.
fn in_plain_words(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let about_a_value = !message.starts_with("unknown field");
    let Some((_, expected)) = message.rsplit_once(", expected ").filter(|_| about_a_value) else {
        return message;
    };
    let bits = expected
        .get(1..)
        .and_then(|bits| bits.parse::<u32>().ok())
        .filter(|bits| (8..=64).contains(bits));
    match (expected.chars().next(), bits) {
        (Some('u'), Some(bits)) => {
            format!("expected a whole number from 0 to {}", (1u128 << bits) - 1)
        }
        (Some('i'), Some(bits)) => {
            format!("expected a whole number within ±{}", (1u64 << (bits - 1)) - 1)
        }
        (Some('f'), Some(_)) => "expected a number".into(),
        _ => format!("expected {expected}"),
    }
}
