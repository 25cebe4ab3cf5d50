//! What `--help` and a wrong command line say about settings.

use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};

use super::settings;
use crate::model::Model;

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
pub(super) fn listing<M: Model>() -> String {
    let lines = settings::defaults::<M>().into_iter().map(|(key, value)| {
        let line = format!("{key} = {value}");
        match MEANINGS.iter().find(|meaning| key.strip_prefix("run.") == Some(meaning.0)) {
            Some((_, meaning)) => format!("\n  {line:<28}  # {meaning}"),
            None => format!("\n  {line}"),
        }
    });
    format!("Settings, with their defaults:{}", lines.collect::<String>())
}

/// If an unknown flag has the name of a setting, the error says how to set that.
pub(super) fn with_tip<M: Model>(mut error: clap::Error) -> clap::Error {
    let flag = match (error.kind(), error.get(ContextKind::InvalidArg)) {
        (ErrorKind::UnknownArgument, Some(ContextValue::String(flag))) => flag,
        _ => return error,
    };
    let name = flag.trim_start_matches('-').replace('-', "_");
    let is_meant = |key: &String| *key == name || key.ends_with(&format!(".{name}"));
    if let Some(key) = settings::defaults::<M>().into_keys().find(is_meant) {
        let tip = StyledStr::from(format!("that is a setting: write --set {key}=VALUE"));
        error.remove(ContextKind::SuggestedArg);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip]));
    }
    error
}
