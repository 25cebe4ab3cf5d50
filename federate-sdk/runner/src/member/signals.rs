//! What signals mean to a process that runs a federate itself.

use std::io::{IsTerminal, stderr};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::failure::{Failure, INTERRUPTED, note};
use crate::outputs::Files;

/// Signals this close together count as one: `timeout` signals a process, and then its group.
pub(crate) const ECHO_PERIOD: Duration = Duration::from_millis(500);

pub(crate) const STOPPING: &str =
    "stopping after this cycle, with a checkpoint; interrupt again to do without";

/// Until this process's run has begun there is nothing to keep, so a signal ends it at once.
pub(crate) static HAS_BEGUN: AtomicBool = AtomicBool::new(false);

/// If there is a folder for a checkpoint, a first signal stops the run with one. A second ends it.
pub(crate) fn stop_on_signals(files: &Files) -> Result<Arc<AtomicBool>, Failure> {
    let flag = Arc::<AtomicBool>::default();
    if files.out.is_none() {
        return Ok(flag);
    }
    let mut signals = Signals::new([SIGINT, SIGTERM])
        .map_err(|cause| Failure::new(format!("cannot watch for signals: {cause}")))?;
    let stop = flag.clone();
    std::thread::spawn(move || {
        let mut first = None;
        for _ in &mut signals {
            if !HAS_BEGUN.load(Relaxed)
                || first.get_or_insert_with(Instant::now).elapsed() > ECHO_PERIOD
            {
                note(format_args!("error: {}", Failure::interrupted("").message));
                std::process::exit(INTERRUPTED.into());
            }
            if !stop.swap(true, Relaxed) && stderr().is_terminal() {
                note(format_args!("{STOPPING}"));
            }
        }
    });
    Ok(flag)
}
