//! One federate of a launched run, and what passes between it and the launcher.
//!
//! Its orders come as one JSON line on standard input. That pipe then stays open for as long as the
//! launcher lives, so a worker ends even if the launcher is killed outright. A further line asks it
//! to stop the run with a checkpoint.

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::failure::Failure;
use crate::member::{Member, Rti, Summary};
use crate::outputs::Files;
use crate::settings::{ModelRef, Settings};

/// Begins a report on standard output, where the model may print too.
pub(super) const REPORT_MARK: char = '\u{1e}';

#[derive(Serialize, Deserialize)]
pub(super) struct Orders {
    pub(crate) settings: Value,
    pub(crate) rti: Rti,
    pub(crate) seat: String,
    /// Whether this worker reports its progress.
    pub(crate) leads: bool,
    pub(crate) files: Files,
    /// See [`Member::recovers`].
    pub(crate) recovers: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Report {
    Progress(u64),
    Done(Box<Summary>),
    Failed(String),
    /// It has failed in a way that ends the run, whatever `run.on_loss` says.
    Fatal(String),
    /// It stopped because the federate with this name was lost.
    Bereft(String, String),
}

impl Report {
    fn send(&self) {
        // Without a launcher to read this, the worker is about to end anyway.
        if let Ok(line) = serde_json::to_string(self) {
            // Both streams share a pipe, and nothing may come into the middle of this line.
            let (mut output, _errors) = (io::stdout().lock(), io::stderr().lock());
            output.write_all(format!("{REPORT_MARK}{line}\n").as_bytes()).ok();
        }
    }
}

pub(crate) fn work_as_ordered(model: ModelRef) -> ExitCode {
    let report = match work(model) {
        Ok(summary) => Report::Done(summary.into()),
        Err(Failure { message, lost: Some(seat), .. }) => Report::Bereft(seat.to_string(), message),
        Err(Failure { message, is_fatal: true, .. }) => Report::Fatal(message),
        Err(failure) => Report::Failed(failure.message),
    };
    report.send();
    if matches!(report, Report::Done(_)) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn work(model: ModelRef) -> Result<Summary, Failure> {
    let line = io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
    let Orders { settings, rti, seat, leads, files, recovers } = serde_json::from_str(&line)
        .map_err(|_| Failure::usage("only `run --federates N` can start a worker"))?;
    let (settings, traces, stop) =
        (Settings::new(model, settings), leads, Arc::<AtomicBool>::default());
    if files.out.is_some() {
        // A batch system sends this to every process, not only to the launcher.
        signal_hook::flag::register(signal_hook::consts::SIGTERM, stop.clone()).ok();
    }
    let asked = stop.clone();
    std::thread::spawn(move || {
        io::stdin().lines().map_while(Result::ok).for_each(|_| asked.store(true, Relaxed));
        std::process::exit(1);
    });

    let seat = Some(seat.parse().map_err(Failure::usage)?);
    let member =
        Member { settings: &settings, rti: &rti, seat, files: &files, traces, stop, recovers };
    member.take_part(drop, &mut |cycle| {
        if leads {
            Report::Progress(cycle).send();
        }
    })
}
