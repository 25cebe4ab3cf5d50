//! What the flags about files mean for a federate, checked before anything starts.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::arguments::Common;
use super::outputs::{Purpose, claim_file, claim_folder};
use super::settings::Settings;
use super::{Failure, note, resolved};
use crate::kernel::{Checkpoint, Duties, Plan, Think, Trace, checkpoint};
use crate::model::Model;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Files {
    pub(super) trace: Option<PathBuf>,
    pub(super) out: Option<PathBuf>,
    resume: Option<PathBuf>,
    /// Whether the run pauses before its first cycle.
    pub(super) pauses: bool,
}

impl Files {
    /// Only a process that `reports` opens the trace, stores the settings, and says what it finds.
    pub(super) fn check<M: Model>(
        common: &Common,
        settings: &Settings,
        plan: &Plan<M>,
        reports: bool,
    ) -> Result<Self, Failure> {
        let Common { trace, out, resume, .. } = common;
        let files = Self {
            trace: trace.clone(),
            out: out.clone().or(resume.clone()),
            resume: resume.clone(),
            pauses: false,
        };
        if plan.run.checkpoint_every > 0 && files.out.is_none() {
            // A file that asks for them must still run as it is, such as the one in an --out.
            if common.given.checkpoint_every.is_some() {
                return Err(Failure::usage("checkpoints need a folder; give --out DIR"));
            }
            note(format_args!("note: without --out DIR, no checkpoints are written"));
        }
        if let Some(folder) = resume.as_ref().filter(|folder| !folder.is_dir()) {
            let problem = format!(
                "there is no folder {}; give --resume the --out of an earlier run",
                folder.display()
            );
            return Err(Failure::usage(problem));
        }
        if let Some(folder) = &files.out {
            let shown = folder.display();
            claim_folder(folder, Purpose::Run)?;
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
            if let Some(path) = trace {
                claim_file("--trace", path, Trace::BEGINNING)?;
                Trace::open(path)?;
            }
            if resume.is_some() {
                files.announce_start(plan)?;
            }
            if let Some(folder) = &files.out {
                store(&folder.join(resolved::FILE), &settings.repeating(folder).to_toml::<M>())?;
            } else if plan.run.think == Think::Measured {
                note(format_args!(
                    "note: without --out, the measured think times are not kept, so this run cannot be repeated"
                ));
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
            pauses: self.pauses,
            reports_work: true,
            ..Duties::default()
        }
    }
}

pub(super) fn make_folder(folder: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(folder).map_err(|cause| {
        Failure::new(format!("cannot make the folder {}: {cause}", folder.display()))
    })
}

/// Replaces a file whole, or leaves it as it is.
pub(super) fn store(path: &Path, text: &str) -> Result<(), Failure> {
    let stored = crate::sheet::replace(path, |mut file| file.write_all(text.as_bytes()));
    stored.map(drop).map_err(cannot_write(path))
}

pub(super) fn cannot_write(path: &Path) -> impl Fn(std::io::Error) -> Failure {
    move |cause| Failure::new(format!("cannot write {}: {cause}", path.display()))
}
