//! This process as a member of a run: it joins, runs to the last cycle, and recovers from a loss.

mod rti;
mod signals;
mod summary;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use fedstep_kernel::RunError;
use fedstep_kernel::engine::{Joined, OnLoss, Plan, Run, Seat};

pub(crate) use self::rti::Rti;
pub(crate) use self::signals::{ECHO_PERIOD, HAS_BEGUN, STOPPING, stop_on_signals};
pub(crate) use self::summary::Summary;
use crate::failure::{Failure, note};
use crate::outputs::Files;
use crate::settings::Settings;

const REPORT_PERIOD: Duration = Duration::from_millis(100);

/// `report` is given the number of cycles done: at the start, then ten times a second at most.
pub(crate) fn run_to_the_end(
    mut federate: Run,
    report: &mut dyn FnMut(u64),
) -> Result<Summary, RunError> {
    federate.take_warnings().iter().for_each(|warning| note(format_args!("warning: {warning}")));
    let first_cycle = federate.cycle();
    HAS_BEGUN.store(true, std::sync::atomic::Ordering::Relaxed);
    report(first_cycle);
    let started = Instant::now();
    let (mut reported, mut lost_in) = (started, Vec::new());
    while !federate.is_done() {
        let before = federate.cycle();
        federate.step()?;
        lost_in.resize(federate.lost().len(), before);
        if reported.elapsed() >= REPORT_PERIOD {
            reported = Instant::now();
            report(federate.cycle());
        }
    }
    let (cycles, wall) = (federate.cycle(), started.elapsed());
    let (halted, lost) = (federate.is_halted(), federate.lost().to_vec());
    let (tally, figures) = federate.finish()?;
    let mut summary = Summary::new(figures, tally, cycles, wall);
    (summary.first_cycle, summary.halted, summary.lost) = (first_cycle, halted, lost);
    summary.lost_in = lost_in;
    Ok(summary)
}

/// Huge pages speed up a large world, and would triple the memory of a small one.
pub(crate) fn choose_page_size(plan: &Plan) {
    const LARGE_WORLD_AGENTS: usize = 50_000;
    let _is_small = plan.declared.initial_agents() < LARGE_WORLD_AGENTS;
    #[cfg(target_os = "linux")]
    rustix::thread::disable_transparent_huge_pages(_is_small).ok();
}

/// One federate of a run on a separate RTI.
pub(crate) struct Member<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) rti: &'a Rti,
    pub(crate) seat: Option<Seat>,
    pub(crate) files: &'a Files,
    /// Whether it writes the trace.
    pub(crate) traces: bool,
    pub(crate) stop: Arc<AtomicBool>,
    /// Whether `run.on_loss = "recover"` is up to the federates, as no launcher starts them anew.
    pub(crate) recovers: bool,
}

impl Member<'_> {
    /// Joins and runs. To recover, the survivors meet again in a federation of their own.
    pub(crate) fn take_part(
        mut self,
        joined: impl Fn(Seat),
        report: &mut dyn FnMut(u64),
    ) -> Result<Summary, Failure> {
        let mut lost: Vec<Seat> = Vec::new();
        loop {
            let mut plan = self.settings.plan()?;
            choose_page_size(&plan);
            let recovers = self.recovers && plan.run.on_loss == OnLoss::Recover;
            if !lost.is_empty() {
                let federation = format!("{}-recovery-{}", plan.run.federation, lost.len());
                plan = plan.without(&lost, federation)?;
                self.files.announce_start(&plan)?;
                // The first seat of the survivors takes over the trace.
                self.traces |= self.seat.is_some_and(|seat| plan.run.is_led_by(seat));
            }
            let first = plan.run.seats()[0];
            let federate = Joined::new(
                plan,
                (&self.rti.address, &self.rti.access()),
                self.seat,
                self.files.options(self.traces, self.stop.clone())?,
            )?;
            self.seat = Some(federate.seat());
            if lost.is_empty()
                && let Err(failure) = self.files.seated(self.settings, federate.seat() == first)
            {
                federate.abandon(RunError::Input(failure.message.clone()));
                return Err(failure);
            }
            joined(federate.seat());
            let ended =
                federate.start().and_then(|federate| match self.files.started(self.settings) {
                    Ok(()) => run_to_the_end(federate, report),
                    Err(failure) => Err(federate.abandon(RunError::Input(failure.message))),
                });
            match ended {
                Err(ref error @ RunError::Lost { ref name, .. }) if recovers => {
                    note(format_args!("warning: {error}; recovering without it"));
                    lost.push(name.parse().map_err(Failure::new)?);
                }
                result => {
                    let mut summary = result?;
                    let mut losses = summary.lost.iter().zip(&summary.lost_in);
                    if let Some((_, &cycle)) = losses.find(|loss| *loss.0 == first.to_string()) {
                        summary.cut_short = self.files.cut_short(cycle, self.traces);
                    }
                    summary.lost.extend(lost.iter().map(Seat::to_string));
                    return Ok(summary);
                }
            }
        }
    }
}
