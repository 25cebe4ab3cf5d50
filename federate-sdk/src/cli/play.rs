//! Runs a federate to its last cycle, and shows how far it is.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::duties::Files;
use super::rti::Rti;
use super::settings::Settings;
use super::summary::Summary;
use super::{Failure, note};
use crate::kernel::{Duties, Federate, OnLoss, Plan, RunError, Seat};
use crate::model::Model;

const REPORT_PERIOD: Duration = Duration::from_millis(100);

/// `report` is given the number of cycles done: at the start, then ten times a second at most.
pub(super) fn to_the_end<M: Model>(
    mut federate: Federate<M>,
    report: &mut dyn FnMut(u64),
) -> Result<Summary, RunError> {
    federate.take_warnings().iter().for_each(|warning| note(format_args!("warning: {warning}")));
    let first_cycle = federate.cycle();
    super::signals::HAS_BEGUN.store(true, std::sync::atomic::Ordering::Relaxed);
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
    let model = federate.model();
    let tally = federate.finish()?;
    let mut summary = Summary::new(model.figures(&tally, cycles), tally, cycles, wall);
    (summary.first_cycle, summary.halted, summary.lost) = (first_cycle, halted, lost);
    summary.lost_in = lost_in;
    Ok(summary)
}

/// Huge pages speed up a large world, and would triple the memory of a small one.
pub(super) fn choose_page_size<M: Model>(plan: &Plan<M>) {
    const LARGE_WORLD_AGENTS: usize = 50_000;
    let _is_small = plan.initial_agents() < LARGE_WORLD_AGENTS;
    #[cfg(target_os = "linux")]
    rustix::thread::disable_transparent_huge_pages(_is_small).ok();
}

/// One federate of a run on a separate RTI.
pub(super) struct Part<'a> {
    pub(super) settings: &'a Settings,
    pub(super) rti: &'a Rti,
    pub(super) seat: Option<Seat>,
    pub(super) files: &'a Files,
    pub(super) duties: Duties,
    /// Whether `run.on_loss = "recover"` is up to the federates, as no launcher starts them anew.
    pub(super) recovers: bool,
}

impl Part<'_> {
    /// Joins and runs. To recover, the survivors meet again in a federation of their own.
    pub(super) fn play<M: Model>(
        mut self,
        joined: impl Fn(Seat),
        report: &mut dyn FnMut(u64),
    ) -> Result<Summary, Failure> {
        let mut lost: Vec<Seat> = Vec::new();
        loop {
            let mut plan = self.settings.plan::<M>()?;
            choose_page_size(&plan);
            let recovers = self.recovers && plan.run.on_loss == OnLoss::Recover;
            if !lost.is_empty() {
                let federation = format!("{}-recovery-{}", plan.run.federation, lost.len());
                plan = plan.without(&lost, federation)?;
                self.files.announce_start(&plan)?;
                // The first seat of the survivors takes over the trace.
                if self.seat.is_some_and(|seat| seat.leads(&plan.run)) {
                    self.duties.trace.clone_from(&self.files.trace);
                }
            }
            let first = Seat::all(&plan.run)[0];
            let mut federate = Federate::join(
                plan,
                (&self.rti.address, &self.rti.access()),
                self.seat,
                self.duties.clone(),
            )?;
            self.seat = Some(federate.seat());
            if lost.is_empty()
                && let Err(failure) =
                    self.files.seated::<M>(self.settings, federate.seat() == first)
            {
                federate.abandon(RunError::Input(failure.message.clone()));
                return Err(failure);
            }
            joined(federate.seat());
            let played = federate.start().and_then(|mut federate| {
                match self.files.started::<M>(self.settings) {
                    Ok(()) => to_the_end(federate, report),
                    Err(failure) => Err(federate.abandon(RunError::Input(failure.message))),
                }
            });
            match played {
                Err(ref error @ RunError::Lost { ref name, .. }) if recovers => {
                    note(format_args!("warning: {error}; recovering without it"));
                    lost.push(name.parse().map_err(Failure::new)?);
                }
                result => {
                    let mut summary = result?;
                    let mut losses = summary.lost.iter().zip(&summary.lost_in);
                    if let Some((_, &cycle)) = losses.find(|loss| *loss.0 == first.to_string()) {
                        summary.cut_short =
                            self.files.cut_short(cycle, self.duties.trace.is_some());
                    }
                    summary.lost.extend(lost.iter().map(Seat::to_string));
                    return Ok(summary);
                }
            }
        }
    }
}

/// A bar on standard error, if that is a terminal. It goes away when dropped.
pub(super) struct Progress(ProgressBar);

impl Progress {
    /// A bar for `total` of some `unit`.
    pub(super) fn new(unit: &str, total: u64) -> Self {
        let template = format!("{unit} {{human_pos}} of {{human_len}} {{wide_bar}} {{eta}} left");
        let style = ProgressStyle::with_template(&template);
        Self(
            ProgressBar::new(total)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
        )
    }

    pub(super) fn is_hidden(&self) -> bool {
        self.0.is_hidden()
    }

    pub(super) fn show(&mut self, cycle: u64) {
        self.0.set_position(cycle);
    }

    /// Prints a line to standard error, above the bar.
    pub(super) fn note(&self, line: std::fmt::Arguments<'_>) {
        self.0.suspend(|| note(line));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
