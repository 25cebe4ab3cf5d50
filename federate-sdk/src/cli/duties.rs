//! What the flags about files mean for a federate, checked before anything starts.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::arguments::Common;
use super::{Failure, INTERRUPTED, note};
use crate::kernel::{Checkpoint, Duties, Plan, Trace, checkpoint};
use crate::model::Model;

/// Signals this close together count as one: `timeout` signals a process, and then its group.
pub(super) const ECHO_PERIOD: Duration = Duration::from_millis(500);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Files {
    pub(super) trace: Option<PathBuf>,
    pub(super) out: Option<PathBuf>,
    resume: Option<PathBuf>,
}

impl Files {
    /// Only a process that `reports` opens the trace, and says what it finds.
    pub(super) fn check<M: Model>(
        common: &Common,
        plan: &Plan<M>,
        reports: bool,
    ) -> Result<Self, Failure> {
        let Common { trace, out, resume, .. } = common;
        let files = Self {
            trace: trace.clone(),
            out: out.clone().or(resume.clone()),
            resume: resume.clone(),
        };
        if plan.run.checkpoint_every > 0 && files.out.is_none() {
            return Err(Failure::usage("checkpoints need a folder; give --out DIR"));
        }
        if let Some(folder) = resume.as_ref().filter(|folder| !folder.is_dir()) {
            let problem = format!(
                "there is no folder {}; give --resume the --out of an earlier run",
                folder.display()
            );
            return Err(Failure::usage(problem));
        }
        if let Some(folder) = out {
            let shown = folder.display();
            std::fs::create_dir_all(folder).map_err(|cause| {
                Failure::new(format!("cannot make the folder {shown}: {cause}"))
            })?;
            let is_resumed = resume
                .as_ref()
                .is_some_and(|resume| resume.canonicalize().ok() == folder.canonicalize().ok());
            if !is_resumed && !checkpoint::list(folder).is_empty() {
                return Err(Failure::usage(format!(
                    "{shown} has checkpoints of an earlier run; go on with --resume {shown}, or give another --out"
                )));
            }
        }
        if reports {
            trace.as_deref().map(Trace::open).transpose()?;
            if resume.is_some() {
                files.announce_start(plan)?;
            }
        }
        Ok(files)
    }

    /// Says from which cycle the run will go on.
    pub(super) fn announce_start<M: Model>(&self, plan: &Plan<M>) -> Result<(), Failure> {
        let warn = &mut |warning| note(format_args!("warning: {warning}"));
        match Checkpoint::latest(plan, &self.duties(true).sources, warn)? {
            Some(checkpoint) => note(format_args!("going on after cycle {}", checkpoint.cycle)),
            None => note(format_args!("there is no checkpoint yet; starting from the first cycle")),
        }
        Ok(())
    }

    pub(super) fn duties(&self, traces: bool) -> Duties {
        Duties {
            trace: self.trace.clone().filter(|_| traces),
            out: self.out.clone(),
            sources: self.out.iter().chain(&self.resume).cloned().collect(),
            ..Duties::default()
        }
    }
}

/// If there is a folder for a checkpoint, a first signal stops the run with one. A second ends it.
pub(super) fn stop_on_signals(duties: Duties) -> Result<Duties, Failure> {
    if duties.out.is_none() {
        return Ok(duties);
    }
    let mut signals = Signals::new([SIGINT, SIGTERM])
        .map_err(|cause| Failure::new(format!("cannot watch for signals: {cause}")))?;
    let stop = duties.stop.clone();
    std::thread::spawn(move || {
        let mut first = None;
        for _ in &mut signals {
            stop.store(true, Relaxed);
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO_PERIOD {
                std::process::exit(INTERRUPTED.into());
            }
        }
    });
    Ok(duties)
}
