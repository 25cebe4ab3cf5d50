//! What a federate tells the RTI of its own work, for the web page and the summary.

use std::time::{Duration, Instant};

use fedstep_core::Call;

use super::Link;
use crate::vocabulary::RunError;

const REPORT_PERIOD: Duration = Duration::from_millis(10);

/// The work since the last report.
pub(crate) struct Workload {
    pub(crate) computing: Duration,
    pub(crate) rollbacks: u64,
    pub(crate) replayed: u64,
    /// `None` if it makes no reports.
    reported_at: Option<Instant>,
}

impl Workload {
    pub(crate) fn new(reports: bool) -> Self {
        let reported_at = reports.then(Instant::now);
        Self { computing: Duration::ZERO, rollbacks: 0, replayed: 0, reported_at }
    }

    /// Adds a report to the frame that is about to leave, if one is due or this is the last chance.
    pub(crate) fn report(&mut self, link: &mut Link, is_last: bool) -> Result<(), RunError> {
        if self.reported_at.is_none_or(|at| !is_last && at.elapsed() < REPORT_PERIOD) {
            return Ok(());
        }
        let Self { computing, rollbacks, replayed, .. } = std::mem::replace(self, Self::new(true));
        link.post(Call::ReportWork {
            computing_us: computing.as_micros() as u64,
            rollbacks,
            replayed,
        })
    }
}
