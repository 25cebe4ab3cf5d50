//! Reads the command line, and has `--help` and its errors tell of the settings.

use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, FromArgMatches};

use crate::arguments::Command;
use crate::settings::{ModelRef, default_settings};

/// The keys under `run.`, with what each means.
const MEANINGS: [(&str, &str); 29] = [
    ("action_order", "who wins a conflict: drawn or by-actor"),
    ("balance", "move agents to even out the load"),
    ("checkpoint_every", "cycles between checkpoints; 0 for none"),
    ("checkpoints_kept", "how many checkpoints stay"),
    ("cycle_timeout_s", "how long to wait for one cycle"),
    ("cycles", "the length of the run"),
    ("environments", "environment federates"),
    ("federates", "agent federates; 0 runs in one process"),
    ("federation", "its name on the RTI"),
    ("folder", "where programs start; by default that of the file"),
    ("guests", "other federates that the start waits for"),
    ("history_mib", "memory for steps that may be rolled back"),
    ("interest", "what a federate is sent: regions or all"),
    ("jitter_ms", "a random delay in every cycle, as a test"),
    ("lazy", "retract output only if it comes out differently"),
    ("on_loss", "after losing a federate: halt, continue or recover"),
    ("pace", "cycles per second; 0 for no limit"),
    ("placement", "where chosen agents start"),
    ("programs", "other programs to start and stop with the run"),
    ("schedule", "lockstep, event, time-warp, window or dtrd"),
    ("seed", "all chance follows from it"),
    ("shuffle", "move every agent in every cycle, as a test"),
    ("split_bytes", "the size at which frames are split"),
    ("start_timeout_s", "how long to wait for the other federates"),
    ("think", "think times: modelled, measured or replayed"),
    ("think_from", "the --out of the run whose times are replayed"),
    ("think_scale", "multiplies measured think times"),
    ("threads", "the threads that step a federate's agents"),
    ("window", "how many cycles ahead the schedule window may run"),
];

/// Every setting with its default.
fn listing(model: ModelRef) -> String {
    let lines = default_settings(model).into_iter().map(|(key, value)| {
        let line = format!("{key} = {value}");
        match MEANINGS.iter().find(|meaning| key.strip_prefix("run.") == Some(meaning.0)) {
            Some((_, meaning)) => format!("\n  {line:<28}  # {meaning}"),
            None => format!("\n  {line}"),
        }
    });
    format!("Settings, with their defaults:{}", lines.collect::<String>())
}

/// If an unknown flag has the name of a setting, the error says how to set that.
fn with_tip(model: ModelRef, mut error: clap::Error) -> clap::Error {
    let flag = match (error.kind(), error.get(ContextKind::InvalidArg)) {
        (ErrorKind::UnknownArgument, Some(ContextValue::String(flag))) => flag,
        _ => return error,
    };
    let name = flag.trim_start_matches('-').replace('-', "_");
    let is_meant = |key: &String| *key == name || key.ends_with(&format!(".{name}"));
    if let Some(key) = default_settings(model).into_keys().find(is_meant) {
        let tip = StyledStr::from(format!("that is a setting: write --set {key}=VALUE"));
        error.remove(ContextKind::SuggestedArg);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip]));
    }
    error
}

/// The command line of a model.
pub(crate) fn command(model: ModelRef) -> clap::Command {
    let listing = listing(model);
    let experiments = model.experiments();
    let named = experiments.iter().map(|one| format!("\n  {}: {}", one.name, one.about));
    let named = format!("Experiments:{}", named.collect::<String>());
    Command::command()
        .name(model.about().name)
        .version(model.about().version)
        .about(format!(
            "The {} model, with the same result in one process or a hundred",
            model.about().name
        ))
        .mut_subcommands(|command| match command.get_name() {
            "run" | "join" | "check" | "sweep" => command.after_help(&listing),
            "experiment" => command.after_help(&named).hide(experiments.is_empty()),
            _ => command,
        })
}

/// Reads the command line, or prints the help or an error and exits.
pub(crate) fn parse(model: ModelRef) -> Command {
    let parsed =
        command(model).try_get_matches().and_then(|given| Command::from_arg_matches(&given));
    parsed.unwrap_or_else(|error| with_tip(model, error).exit())
}
