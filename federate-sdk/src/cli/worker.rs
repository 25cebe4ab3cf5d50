//! One federate of a launched run, and what passes between it and the launcher.
//!
//! Its orders come as one JSON line on standard input. That pipe then stays open for as long as the
//! launcher lives, so a worker ends even if the launcher is killed outright.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde::{Deserialize, Serialize};

use super::settings::Settings;
use super::summary::Summary;
use super::{Failure, play};
use crate::kernel::{Federate, RunError, Trace};
use crate::model::Model;

/// Begins a report on standard output, where the model may print too.
pub(super) const REPORT_MARK: char = '\u{1e}';

#[derive(Serialize, Deserialize)]
pub(super) struct Orders {
    pub(super) settings: Settings,
    pub(super) rti: String,
    pub(super) seat: String,
    /// Whether this worker reports its progress.
    pub(super) leads: bool,
    pub(super) trace: Option<PathBuf>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Report {
    Progress(u64),
    Done(Summary),
    Failed(String),
    /// It stopped because another federate was lost.
    Bereft(String),
}

impl Report {
    fn send(&self) {
        // Without a launcher to read this, the worker is about to end anyway.
        if let Ok(line) = serde_json::to_string(self) {
            writeln!(io::stdout().lock(), "{REPORT_MARK}{line}").ok();
        }
    }
}

pub(super) fn main<M: Model>() -> ExitCode {
    let report = work::<M>().unwrap_or_else(|failure| Report::Failed(failure.message));
    report.send();
    if matches!(report, Report::Done(_)) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn work<M: Model>() -> Result<Report, Failure> {
    let line = io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
    let Orders { settings, rti, seat, leads, trace } = serde_json::from_str(&line)
        .map_err(|_| Failure::usage("only `run --federates N` can start a worker"))?;
    std::thread::spawn(|| {
        io::copy(&mut io::stdin(), &mut io::sink()).ok();
        std::process::exit(1);
    });

    let (plan, seat) = (settings.plan::<M>()?, seat.parse().map_err(Failure::usage)?);
    let trace = trace.as_deref().map(Trace::create).transpose()?;
    let mut report = |cycle| {
        if leads {
            Report::Progress(cycle).send();
        }
    };
    let federate = Federate::join(plan, &rti, Some(seat), trace).and_then(Federate::start);
    match federate.and_then(|federate| play::to_the_end(federate, &mut report)) {
        Ok(summary) => Ok(Report::Done(summary)),
        Err(error @ RunError::Lost { .. }) => Ok(Report::Bereft(error.to_string())),
        Err(error) => Err(error.into()),
    }
}
