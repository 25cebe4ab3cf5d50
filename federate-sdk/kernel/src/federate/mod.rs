//! One federate of a run: what all schedules have in common.
//!
//! The world is built at logical time 0. A step in cycle `c` senses the world at time `c`, and its
//! actions have the timestamp `c + 1`, or a later one under the event schedule.

mod checkpointing;
mod outputs;
mod set_up;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fedstep_core::{Advance, Call, Callback, Change, HoldUp, Tally, Terms, Time};
use fedstep_system::deadline::Deadline;

pub use self::outputs::{Options, Outputs};
use crate::agents::{Cycle, Population, Programs};
use crate::link::{Control, Link, Workload, ask};
use crate::plan::Plan;
use crate::proxies::World;
use crate::settings::{OnLoss, Seat};
use crate::vocabulary::RunError;

const START: &str = Terms::START;

/// The name of a setting that limits a wait, and its seconds.
pub(crate) type Limit = (&'static str, f64);

/// An RTI that takes this long over a question was not running.
const RTI_ABSENCE: Duration = Duration::from_secs(5);

pub(crate) struct Federate {
    pub(crate) plan: Plan,
    pub(crate) seat: Seat,
    pub(crate) link: Link,
    /// `None` if it is alone.
    pub(crate) control: Option<Control>,
    /// As it is committed.
    pub(crate) world: Arc<World>,
    pub(crate) programs: Arc<Programs>,
    /// Callbacks about the world, which each schedule takes in at its own time.
    pub(crate) pending: VecDeque<Callback>,
    pub(crate) options: Options,
    pub(crate) work: Workload,
    /// The number of cycles done.
    pub(crate) cycle: u64,
    /// The federates that the run goes on without.
    pub(crate) lost: Vec<String>,
    /// What the RTI has warned of, until it is shown.
    pub(crate) warnings: Vec<String>,
    /// As of the last cycle, if this federate writes them.
    totals: Tally,
    /// The cycle after which this federate has asked the run to stop.
    halt: Option<u64>,
    has_started: bool,
}

impl Federate {
    /// What the steps of a cycle have in common, unless a schedule has more to say.
    pub(crate) fn cycle_of(&self, number: u64) -> Cycle<'_> {
        Cycle::new(&*self.plan.model, &self.world, &self.programs, self.plan.run.seed, number)
    }

    pub(crate) fn tally(&mut self) -> Result<Tally, RunError> {
        Ok(*ask!(self.link, Call::QueryTally => Tally))
    }

    /// Whether the run has stopped before its last cycle.
    pub(crate) fn is_halted(&self) -> bool {
        self.halt().is_some_and(|halt| halt <= self.cycle) && self.cycle < self.plan.run.cycles
    }

    /// Leaves the run because of `error`, and gives the first cause that is known.
    pub(crate) fn abandon(&mut self, error: RunError) -> RunError {
        let error = self.link.cause_of(error);
        // If the RTI is gone too, the first error is still the one to report.
        self.link.call(Call::Abandon { reason: error.as_reason() }).ok();
        error
    }

    pub(crate) fn with_outputs(
        &mut self,
        act: impl FnOnce(&mut (dyn Outputs + 'static)) -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        self.options.outputs.as_deref_mut().map_or(Ok(()), act)
    }

    /// Adds a cycle to the trace and the metrics.
    pub(crate) fn write_cycle(&mut self, cycle: u64) -> Result<(), RunError> {
        self.options
            .outputs
            .as_mut()
            .map_or(Ok(()), |outputs| outputs.end_cycle(cycle, &self.totals))
    }

    /// Asks for the time of the next cycle, and takes in what became of this one's actions.
    pub(crate) fn close_cycle(&mut self, population: &mut Population) -> Result<(), RunError> {
        self.link.post(Call::AdvanceTime { kind: Advance::To, time: timestamp(self.cycle) })?;
        let mut deadline = deadline_of(self.cycle_limit());
        loop {
            match self.next_pending(&mut deadline)? {
                Callback::TimeAdvanceGrant { .. } => return Ok(()),
                Callback::Arrivals { migrants, .. } => {
                    for migrant in &migrants {
                        population.immigrate(&self.plan.declared.agents, &self.world, migrant)?;
                    }
                }
                callback => self.absorb(callback)?,
            }
        }
    }

    /// Brings the world up to date with all that the calls so far have caused.
    pub(crate) fn catch_up(&mut self) -> Result<(), RunError> {
        self.link.catch_up()?.into_iter().try_for_each(|callback| self.take_in(callback))?;
        self.absorb_pending()
    }

    pub(crate) fn absorb_pending(&mut self) -> Result<(), RunError> {
        std::mem::take(&mut self.pending).into_iter().try_for_each(|callback| self.absorb(callback))
    }

    /// Brings the world and the outputs up to date with what has been committed.
    pub(crate) fn absorb(&mut self, callback: Callback) -> Result<(), RunError> {
        match callback {
            Callback::Changes { changes, .. } => self.apply(|| changes.iter())?,
            Callback::ActionOutcomes { outcomes, .. } => {
                World::edit(&mut self.world).mail.add_outcomes(outcomes)
            }
            Callback::ActionLog { actions, .. } => {
                if let Some(outputs) = &mut self.options.outputs {
                    outputs.log(actions);
                }
            }
            Callback::ReceiveInteraction { class, values, .. } => {
                let mail = &mut World::edit(&mut self.world).mail;
                mail.receive(class, None, None, values.view()).map_err(RunError::Unreadable)?;
            }
            Callback::Totals { tally, .. } => self.totals = *tally,
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn apply<'a, I: Iterator<Item = Change<'a>>>(
        &mut self,
        changes: impl Fn() -> I,
    ) -> Result<(), RunError> {
        let is_applied = self.link.is_in_process();
        let new =
            changes().filter(|change| !is_applied || matches!(change, Change::Message { .. }));
        World::edit(&mut self.world).apply(new).map_err(RunError::Unreadable)?;
        self.trace(&mut changes());
        Ok(())
    }

    pub(crate) fn trace(&mut self, changes: &mut dyn Iterator<Item = Change<'_>>) {
        if let Some(outputs) = self.options.outputs.as_mut().filter(|_| self.options.traces) {
            outputs.apply(changes);
        }
    }

    pub(crate) fn cycle_limit(&self) -> Limit {
        ("run.cycle_timeout_s", self.plan.run.cycle_timeout_s)
    }

    /// Waits for the next callback that is a schedule's business, within the time for one cycle.
    pub(crate) fn next_pending(&mut self, deadline: &mut Deadline) -> Result<Callback, RunError> {
        loop {
            if let Some(callback) = self.pending.pop_front() {
                return Ok(callback);
            }
            let callback = self.next(self.cycle_limit(), deadline)?;
            self.take_in(callback)?;
        }
    }

    /// Takes in callbacks for as long as `is_waiting` holds, within the time for one cycle.
    pub(crate) fn wait_while(
        &mut self,
        is_waiting: impl Fn(&Self) -> bool,
    ) -> Result<(), RunError> {
        let mut deadline = deadline_of(self.cycle_limit());
        while is_waiting(self) {
            let callback = self.next(self.cycle_limit(), &mut deadline)?;
            self.take_in(callback)?;
        }
        Ok(())
    }

    /// A wait has reached its limit. That is an error unless the run is paused, or its RTI was
    /// stopped; then it has a new one.
    pub(crate) fn excuse_delay(&mut self, (setting, seconds): Limit) -> Result<Deadline, RunError> {
        let asked = Instant::now();
        match ask!(self.link, Call::QueryHoldUp => Text) {
            hold_up if hold_up == HoldUp::PAUSED || asked.elapsed() > RTI_ABSENCE => {
                Ok(deadline_of((setting, seconds)))
            }
            hold_up => Err(RunError::TimedOut { seconds, setting, hold_up }),
        }
    }

    /// Deals with a callback that concerns the run, and leaves any other pending.
    pub(crate) fn take_in(&mut self, callback: Callback) -> Result<(), RunError> {
        RunError::told_by(&callback).map_or(Ok(()), Err)?;
        if let Some(control) = &mut self.control
            && control.hear(&callback).map_err(RunError::Unreadable)?
        {
            return Ok(());
        }
        match callback {
            Callback::Audit { .. } => {}
            Callback::Warning { text } => self.warnings.push(text),
            Callback::RunFailed { reason } => return Err(RunError::Failed(reason)),
            Callback::AnnounceSynchronizationPoint { label, .. } if label != START => {
                // The model has no use for another federate's point, and must not hold it up.
                self.link.post(Call::SynchronizationPointAchieved { label, successfully: true })?;
            }
            Callback::MemberLost { name, .. }
                if self.has_started && self.plan.run.on_loss == OnLoss::Continue =>
            {
                self.lost.push(name)
            }
            Callback::MemberLost { name, reason } => {
                return Err(RunError::Lost { name, cycle: self.cycle, reason });
            }
            callback => self.pending.push_back(callback),
        }
        Ok(())
    }

    fn next(&mut self, limit: Limit, deadline: &mut Deadline) -> Result<Callback, RunError> {
        loop {
            let is_late = deadline.has_passed();
            match self.link.next(&mut self.world, None, deadline.slice())? {
                Some(callback) => return Ok(callback),
                None if is_late => *deadline = self.excuse_delay(limit)?,
                None => {}
            }
            self.lift_pace_to_stop()?;
        }
    }

    fn halt(&self) -> Option<u64> {
        self.halt.or(self.control.as_ref().and_then(|control| control.halt))
    }
}

pub(crate) fn deadline_of((_, seconds): Limit) -> Deadline {
    Deadline::after(Duration::from_secs_f64(seconds))
}

/// The timestamp of the actions of `cycle`.
pub(crate) fn timestamp(cycle: u64) -> Time {
    Time::Integer(cycle as i64 + 1)
}
