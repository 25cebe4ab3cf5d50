//! The commands as their users meet them: real processes that talk gRPC over loopback.

mod bad_input;
mod builds;
mod clusters;
mod events;
mod experiments;
mod failures;
#[cfg(unix)]
mod files;
mod flowline;
mod handover;
mod interoperability;
mod joining;
mod optimism;
mod page;
mod placement;
#[cfg(target_os = "linux")]
mod programs;
mod recordings;
#[cfg(target_os = "linux")]
mod surviving;
#[cfg(target_os = "linux")]
mod terminals;
mod tutorial;

use fedstep_tests::{Ending, Process};

fn command(name: &str, arguments: &str) -> std::process::Command {
    fedstep_tests::command(env!("CARGO_BIN_EXE_subject"), name, arguments)
}

fn start(name: &str, arguments: &str) -> Process {
    Process::start(&mut command(name, arguments))
}

fn tileworld(arguments: &str) -> Ending {
    start("tileworld", arguments).finish()
}

/// The summary of `run --json` for a model.
fn run(model: &str, arguments: &str) -> serde_json::Value {
    start(model, &format!("run --json {arguments}")).finish().json()
}

/// The parts of a summary that no placement and no schedule may change.
fn result(summary: &serde_json::Value) -> [serde_json::Value; 5] {
    ["digest", "cycles", "actions", "conflicts", "metrics"].map(|key| summary[key].clone())
}

/// The rows of a CSV file, each by the names of its columns.
fn rows(path: impl AsRef<std::path::Path>) -> Vec<std::collections::BTreeMap<String, String>> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

/// A running `rti serve`, and its address.
fn serve() -> (Process, String) {
    let mut rti = start("rti", "serve --listen 127.0.0.1:0 --limit resume_s=0.05 --json");
    let address = rti.first_line()["grpc"].as_str().unwrap().to_owned();
    (rti, address)
}
