//! Runs a federate to its last cycle, and shows how far it is.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::summary::Summary;
use crate::kernel::{Federate, RunError};
use crate::model::Model;

const REPORT_PERIOD: Duration = Duration::from_millis(100);

/// `report` is given the number of cycles done: at the start, then ten times a second at most.
pub(super) fn to_the_end<M: Model>(
    mut federate: Federate<M>,
    report: &mut dyn FnMut(u64),
) -> Result<Summary, RunError> {
    report(federate.cycle());
    let started = Instant::now();
    let mut reported = started;
    while !federate.is_done() {
        federate.step()?;
        if reported.elapsed() >= REPORT_PERIOD {
            reported = Instant::now();
            report(federate.cycle());
        }
    }
    let (cycles, wall) = (federate.cycle(), started.elapsed());
    Ok(Summary::new(federate.finish()?, cycles, wall))
}

/// A bar on standard error, if that is a terminal. It goes away when dropped.
pub(super) struct Progress(ProgressBar);

impl Progress {
    pub(super) fn new(cycles: u64) -> Self {
        let style =
            ProgressStyle::with_template("cycle {human_pos} of {human_len} {wide_bar} {eta} left");
        Self(
            ProgressBar::new(cycles)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
        )
    }

    pub(super) fn show(&mut self, cycle: u64) {
        self.0.set_position(cycle);
    }

    /// Prints a line to standard error, above the bar.
    pub(super) fn note(&self, line: std::fmt::Arguments<'_>) {
        self.0.suspend(|| super::note(line));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
