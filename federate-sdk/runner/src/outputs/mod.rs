//! What the flags about files mean for a federate, checked before anything starts.

mod checkpoints;
mod folder;
mod metrics;
mod settings_file;
mod think_times;
mod trace;
mod writer;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use fedstep_kernel::engine::{Options, Plan, Think};
use fedstep_kernel::{RunError, Schedule};
use fedstep_system::storage::{Lock, keep};
use serde::{Deserialize, Serialize};

use self::checkpoints::latest_checkpoint;
pub use self::checkpoints::list_checkpoints;
use self::folder::check_source;
pub(crate) use self::folder::{check_folder, claim_file, claim_folder, refusal_of, share_folder};
use self::metrics::Metrics;
pub(crate) use self::settings_file::{
    Purpose, SETTINGS_FILE, differing_setting, follow_move, recall_settings, store_settings,
};
use self::think_times::ThinkTimes;
use self::trace::Trace;
pub use self::writer::OutputFiles;
use crate::arguments::{Common, Given};
use crate::failure::{Failure, cannot_write, note};
use crate::settings::{Settings, is_setting};
use crate::sheet::last_cycle;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Files {
    pub(crate) trace: Option<PathBuf>,
    pub(crate) out: Option<PathBuf>,
    resume: Option<PathBuf>,
    /// Whether the run pauses before its first cycle.
    pub(crate) pauses: bool,
    /// Whether the folder is yet to be taken, by the federate that gets the first seat.
    awaits_seat: bool,
    #[serde(skip)]
    locks: Arc<Mutex<Vec<Lock>>>,
}

impl Files {
    /// Only a process that `reports` takes the trace and the folder, and says what it finds.
    pub(crate) fn check(
        common: &Common,
        settings: &Settings,
        plan: &Plan,
        reports: bool,
    ) -> Result<Self, Failure> {
        let files = Self::of(common, plan)?;
        if reports {
            files.take_folder()?;
            files.take_trace(plan)?;
            files.prepare_folder(settings, plan)?;
        } else {
            files.refuse_an_earlier_run()?;
        }
        Ok(files)
    }

    /// For a federate that does not know its seat yet. [`seated`](Self::seated) comes next.
    pub(crate) fn check_unseated(common: &Common, plan: &Plan) -> Result<Self, Failure> {
        let files = Self { awaits_seat: true, ..Self::of(common, plan)? };
        files.refuse_an_earlier_run()?;
        files.take_trace(plan).map(|()| files)
    }

    /// The federates of a run may share a folder, so it is the first seat that takes it.
    pub(crate) fn seated(&self, settings: &Settings, leads: bool) -> Result<(), Failure> {
        if !(self.awaits_seat && leads) {
            return Ok(());
        }
        self.take_folder()?;
        self.prepare_folder(settings, &settings.plan()?)
    }

    /// Call this once the run has started. The folder then stays locked while any federate lives.
    pub(crate) fn started(&self, settings: &Settings) -> Result<(), Failure> {
        let Some(folder) = &self.out else { return Ok(()) };
        self.hold(share_folder(folder)?);
        // It is a folder of this federate's own, if the first seat has not written to it.
        let is_own = self.awaits_seat && !folder.join(SETTINGS_FILE).exists();
        if is_own { settings.store(folder, Purpose::Run) } else { Ok(()) }
    }

    pub(crate) fn is_resumed(&self) -> bool {
        self.resume.is_some()
    }

    fn of(common: &Common, plan: &Plan) -> Result<Self, Failure> {
        let Common { given, trace, out, resume, .. } = common;
        let out = out.clone().or(resume.clone());
        if plan.run.checkpoint_every > 0 && out.is_none() {
            // A file that asks for them must still run as it is, such as the one in an --out.
            if given.checkpoint_every.is_some() {
                return Err(Failure::usage("checkpoints need a folder; give --out DIR"));
            }
            note(format_args!("note: without --out DIR, no checkpoints are written"));
        }
        if let Some(folder) = resume {
            let has_variables =
                std::env::vars_os().any(|(name, _)| name.to_str().is_some_and(is_setting));
            // The number of federates says where a run is, and not what it is.
            let given = Given { federates: None, environments: None, ..given.clone() };
            let is_empty = folder.read_dir().is_ok_and(|mut entries| entries.next().is_none());
            check_source(
                folder,
                plan.model.about().name,
                is_empty || has_variables || given != Given::default(),
            )?;
        }
        out.as_deref().map_or(Ok(()), |folder| check_folder(folder, Purpose::Run))?;
        Ok(Self {
            trace: trace.clone(),
            out,
            resume: resume.clone(),
            pauses: false,
            awaits_seat: false,
            locks: Arc::default(),
        })
    }

    fn hold(&self, lock: Lock) {
        self.locks.lock().unwrap_or_else(PoisonError::into_inner).push(lock);
    }

    /// Whether `--out` is the folder that the run goes on from.
    fn stays_in_place(&self) -> bool {
        let [out, resume] =
            [&self.out, &self.resume].map(|path| path.as_ref()?.canonicalize().ok());
        out == resume
    }

    fn refuse_an_earlier_run(&self) -> Result<(), Failure> {
        match self.out.as_ref().filter(|_| !self.stays_in_place()) {
            Some(folder) if !list_checkpoints(folder).is_empty() => Err(Failure::usage(format!(
                "{0} has checkpoints of an earlier run; go on with --resume {0}, or give another --out",
                folder.display()
            ))),
            _ => Ok(()),
        }
    }

    fn take_folder(&self) -> Result<(), Failure> {
        let Some(folder) = &self.out else { return Ok(()) };
        self.hold(claim_folder(folder, Purpose::Run)?);
        self.refuse_an_earlier_run()
    }

    /// Also says from where the run will go on.
    fn take_trace(&self, plan: &Plan) -> Result<(), Failure> {
        if self.out.is_none() && plan.run.think == Think::Measured {
            note(format_args!(
                "note: without --out, the measured think times are not kept, so this run cannot be repeated"
            ));
        }
        let start = if self.is_resumed() { self.announce_start(plan)? } else { 0 };
        let Some(path) = &self.trace else { return Ok(()) };
        self.hold(claim_file("--trace", path, self.out.as_deref())?);
        match Trace::examine(path, start).map_err(refusal_of("--trace", path))? {
            Ok(last) => warn_of_a_gap(path, last, start, plan),
            Err(_) if start == 0 => keep(path).map_err(cannot_write(path))?.tell(),
            Err(line) => {
                return Err(Failure::usage(format!(
                    "cannot go on with the trace {}: no run has written line {line}; put back the original, or give a new name",
                    path.display()
                )));
            }
        }
        Ok(())
    }

    /// Writes nothing until it is sure that all in the folder may be written to.
    fn prepare_folder(&self, settings: &Settings, plan: &Plan) -> Result<(), Failure> {
        let Some(folder) = &self.out else { return Ok(()) };
        match latest_checkpoint(plan, std::slice::from_ref(folder), &mut drop)? {
            Some(checkpoint) => {
                let (start, last) = (checkpoint.cycle, Metrics::check(folder, checkpoint)?);
                warn_of_a_gap(&folder.join(Metrics::FILE), last, start, plan);
            }
            None => {
                Metrics::clear(folder)?;
                if plan.run.think == Think::Measured {
                    ThinkTimes::clear(folder, 0)?;
                }
            }
        }
        settings.store(folder, Purpose::Run)
    }

    /// Says after which cycle the run will go on, and gives that.
    pub(crate) fn announce_start(&self, plan: &Plan) -> Result<u64, Failure> {
        let warn = &mut |warning| note(format_args!("warning: {warning}"));
        let latest = latest_checkpoint(plan, &self.sources(), warn)?;
        match &latest {
            Some(checkpoint) => note(format_args!("going on after cycle {}", checkpoint.cycle)),
            None => note(format_args!("there is no checkpoint yet; starting from the first cycle")),
        }
        Ok(latest.map_or(0, |checkpoint| checkpoint.cycle))
    }

    /// For the kernel. Once `stop` is set, it writes a checkpoint and stops.
    pub(crate) fn options(&self, traces: bool, stop: Arc<AtomicBool>) -> Result<Options, RunError> {
        let files = OutputFiles::options(
            self.trace.as_deref().filter(|_| traces),
            self.out.clone(),
            self.sources(),
        )?;
        Ok(Options { stop, pauses: self.pauses, reports_work: true, ..files })
    }

    fn sources(&self) -> Vec<PathBuf> {
        self.out.iter().chain(&self.resume).cloned().collect()
    }

    /// The files that the first seat wrote until it was lost in `cycle`, with the last cycle of each.
    pub(crate) fn cut_short(&self, cycle: u64, traces: bool) -> BTreeMap<String, u64> {
        let metrics = self.out.as_ref().map(|folder| folder.join(Metrics::FILE));
        // A pipe, or a file on another machine, cannot tell.
        let last = |path: &Path| if path.is_file() { last_cycle(path).unwrap_or(0) } else { cycle };
        let paths = metrics.iter().chain(self.trace.iter().filter(|_| !traces));
        paths.map(|path| (path.display().to_string(), last(path))).collect()
    }
}

/// `last` is the last cycle that a file has of those up to `start`.
fn warn_of_a_gap(path: &Path, last: Option<u64>, start: u64, plan: &Plan) {
    // Under the event schedule, a cycle in which nothing happens has no line.
    let is_whole =
        last.map_or(start == 0, |last| last == start || plan.run.schedule == Schedule::Event);
    if !is_whole {
        let first = last.unwrap_or_default() + 1;
        note(format_args!("warning: {} will lack the cycles {first} to {start}", path.display()));
    }
}
