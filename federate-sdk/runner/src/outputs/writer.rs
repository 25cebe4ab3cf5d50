//! The files that one federate writes and goes on from, as its kernel sees them.

use std::path::{Path, PathBuf};
use std::time::Duration;

use fedstep_core::{Change, Judged, ObjectHandle, Tally};
use fedstep_kernel::RunError;
use fedstep_kernel::engine::{Checkpoint, ObjectBinding, Options, Outputs, Plan, Seat, build_name};

use super::checkpoints::{latest_checkpoint, write_checkpoint};
use super::metrics::Metrics;
use super::think_times::ThinkTimes;
use super::trace::Trace;

/// A trace, and a folder with metrics, think times and checkpoints.
pub struct OutputFiles {
    trace: Option<Trace>,
    out: Option<PathBuf>,
    /// The run goes on from the latest checkpoint in these, if there is one.
    sources: Vec<PathBuf>,
    metrics: Option<Metrics>,
    think_times: ThinkTimes,
}

impl OutputFiles {
    /// The options of a federate that has these files.
    pub fn options(
        trace: Option<&Path>,
        out: Option<PathBuf>,
        sources: Vec<PathBuf>,
    ) -> Result<Options, RunError> {
        let (traces, has_folder, trace) =
            (trace.is_some(), out.is_some(), trace.map(Trace::open).transpose()?);
        let files = Self { trace, out, sources, metrics: None, think_times: ThinkTimes::Modelled };
        Ok(Options { outputs: Some(Box::new(files)), traces, has_folder, ..Options::default() })
    }
}

impl Outputs for OutputFiles {
    fn open(
        &mut self,
        plan: &Plan,
        seat: Seat,
        classes: Vec<ObjectBinding>,
    ) -> Result<Option<Checkpoint>, RunError> {
        if self.out.is_some() {
            // Now, so that its checkpoints name the executable that was started.
            build_name(plan.model.about());
        }
        if let Some(trace) = &mut self.trace {
            trace.classes = classes;
        }
        let checkpoint = latest_checkpoint(plan, &self.sources, &mut drop)?;
        let start = checkpoint.as_ref().map_or(0, |checkpoint| checkpoint.cycle);
        self.think_times = ThinkTimes::open(plan, seat, start, self.out.as_deref())?;
        Ok(checkpoint)
    }

    fn begin(&mut self, cycle: u64, leads: bool) -> Result<(), RunError> {
        self.trace.as_mut().map_or(Ok(()), |trace| trace.rewind(cycle))?;
        let folder = self.out.as_deref().filter(|_| leads);
        self.metrics = folder.map(|folder| Metrics::open(folder, cycle)).transpose()?;
        Ok(())
    }

    fn apply(&mut self, changes: &mut dyn Iterator<Item = Change<'_>>) {
        if let Some(trace) = &mut self.trace {
            trace.apply(changes);
        }
    }

    fn log(&mut self, actions: Vec<Judged>) {
        if let Some(trace) = &mut self.trace {
            trace.log(actions);
        }
    }

    fn end_cycle(&mut self, cycle: u64, totals: &Tally) -> Result<(), RunError> {
        self.trace.as_mut().map_or(Ok(()), |trace| trace.write_cycle(cycle))?;
        self.metrics.as_mut().map_or(Ok(()), |metrics| metrics.write_cycle(cycle, totals))
    }

    fn think_time(
        &mut self,
        step: (ObjectHandle, u64),
        modelled: u64,
        cpu: Duration,
    ) -> Result<Option<u64>, RunError> {
        self.think_times.of(step, modelled, cpu)
    }

    fn secure(&mut self) -> Result<(), RunError> {
        self.think_times.flush()?;
        self.trace.as_ref().map_or(Ok(()), Trace::secure)?;
        self.metrics.as_mut().map_or(Ok(()), Metrics::secure)
    }

    fn store(&mut self, plan: &Plan, checkpoint: Checkpoint) -> Result<(), RunError> {
        self.out.as_ref().map_or(Ok(()), |folder| write_checkpoint(checkpoint, plan, folder))
    }
}
