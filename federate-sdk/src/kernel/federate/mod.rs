//! One federate of a run: what all schedules have in common.
//!
//! The world is built at logical time 0. A step in cycle `c` senses the world at time `c`, and its
//! actions have the timestamp `c + 1`, or a later one under the event schedule.

mod event;
mod lockstep;
mod optimistic;
mod preserve;
mod set_up;

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use bytes::Bytes;
use fedstep_core::{Call, Callback, Change, HoldUp, ResignAction, Tally, Time};
use fedstep_system::deadline::Deadline;
use rayon::ThreadPool;

use self::event::Events;
pub(crate) use self::event::ThinkTimes;
use self::optimistic::Warp;
use super::balance::{self, Balancer};
use super::crowd::Crowd;
use super::link::{Link, ask};
use super::metrics::Metrics;
use super::mind::Typed;
use super::notes::{Note, Notes};
use super::step::Output;
use super::view::View;
use super::work::Work;
use super::{OnLoss, Plan, RunError, Seat, Trace, World};
use crate::model::{MAX_CYCLES, Model, Random};

const START: &str = fedstep_core::Terms::START;

/// What a federate does with files and signals. It may differ between those of a run.
#[derive(Clone, Default)]
pub(crate) struct Duties {
    pub(crate) trace: Option<PathBuf>,
    /// Where checkpoints and metrics go, if this federate has the first seat.
    pub(crate) out: Option<PathBuf>,
    /// The run goes on from the latest checkpoint in these, if there is one.
    pub(crate) sources: Vec<PathBuf>,
    /// Once this is set, the run writes a checkpoint and stops.
    pub(crate) stop: Arc<AtomicBool>,
    /// Whether the run pauses before its first cycle, if this federate has the first seat.
    pub(crate) pauses: bool,
    /// Whether it tells the RTI of its work, which makes the totals differ from run to run.
    pub(crate) reports_work: bool,
}

/// What a schedule keeps between its steps.
#[derive(Default)]
enum Driver<M> {
    #[default]
    Lockstep,
    Event(Box<Events<M>>),
    Optimistic(Box<Warp<M>>),
}

/// The name of a setting that limits a wait, and its seconds.
type Limit = (&'static str, f64);

/// An RTI that takes this long over a question was not running.
const RTI_ABSENCE: Duration = Duration::from_secs(5);

pub(crate) struct Federate<M> {
    plan: Plan<M>,
    seat: Seat,
    link: Link,
    world: Arc<World>,
    driver: Driver<M>,
    /// Under any schedule but lockstep: the callbacks about the world, which it takes in by itself.
    deferred: Option<VecDeque<Callback>>,
    /// Under any schedule but lockstep these are empty, and serve only to make agents.
    crowds: Vec<Box<dyn Crowd<M>>>,
    out: Output,
    /// `None` if it is sent the whole world.
    view: Option<View>,
    /// The places of the types of agent that it does not subscribe to yet.
    unseen: Vec<usize>,
    balancer: Option<Balancer>,
    threads: Option<ThreadPool>,
    trace: Option<Trace>,
    metrics: Option<Metrics>,
    /// As of the last cycle, if this federate writes the metrics.
    totals: Tally,
    work: Work,
    duties: Duties,
    /// `None` if it is alone.
    notes: Option<Arc<Notes>>,
    /// What has come of a checkpoint: each federate's shard and whether it is whole, and objects.
    pieces: BTreeMap<usize, (Vec<u8>, bool)>,
    objects: Vec<Bytes>,
    /// The cycle after which the run stops early.
    halt: Option<u64>,
    /// The federates that the run goes on without.
    lost: Vec<String>,
    /// What the RTI has warned of, until it is shown.
    warnings: Vec<String>,
    has_started: bool,
    cycle: u64,
}

impl<M: Model> Federate<M> {
    /// Runs one cycle or, under the event schedule, up to the next in which anything happens here.
    pub(crate) fn step(&mut self) -> Result<(), RunError> {
        let mut driver = std::mem::take(&mut self.driver);
        let stepped = self.or_abandon(|this| match &mut driver {
            Driver::Lockstep => this.step_in_lockstep(),
            Driver::Event(events) => events.step(this),
            Driver::Optimistic(warp) => warp.step(this),
        });
        self.driver = driver;
        stepped
    }

    /// Moves the end of a run in one process to `cycles` from now, and runs up to it.
    pub(super) fn run_on(&mut self, cycles: u64) -> Result<(), RunError> {
        self.plan.run.cycles = self.cycle.saturating_add(cycles).min(MAX_CYCLES);
        while !self.is_done() {
            self.step()?;
        }
        Ok(())
    }

    /// Leaves the run, and gives its totals.
    pub(crate) fn finish(mut self) -> Result<Tally, RunError> {
        self.or_abandon(Self::secure_outputs)?;
        let tally = self.tally()?;
        self.link.call(Call::ResignFederationExecution {
            action: ResignAction::UnconditionallyDivestAttributes,
        })?;
        // This is refused for all but the last to leave.
        self.link
            .call(Call::DestroyFederationExecution { federation: self.plan.run.federation })
            .ok();
        Ok(tally)
    }

    pub(crate) fn tally(&mut self) -> Result<Tally, RunError> {
        Ok(*ask!(self.link, Call::QueryTally => Tally))
    }

    pub(crate) fn seat(&self) -> Seat {
        self.seat
    }

    /// The number of cycles done.
    pub(crate) fn cycle(&self) -> u64 {
        self.cycle
    }

    pub(crate) fn is_done(&self) -> bool {
        self.cycle >= self.plan.run.cycles || self.is_halted()
    }

    /// Whether the run has stopped before its last cycle.
    pub(crate) fn is_halted(&self) -> bool {
        self.halt.is_some_and(|halt| halt <= self.cycle) && self.cycle < self.plan.run.cycles
    }

    pub(crate) fn lost(&self) -> &[String] {
        &self.lost
    }

    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    pub(in crate::kernel) fn world(&self) -> &World {
        &self.world
    }

    pub(crate) fn model(&self) -> Arc<M> {
        self.plan.model.clone()
    }

    /// Adds a cycle to the trace and the metrics.
    fn write_cycle(&mut self, cycle: u64) -> Result<(), RunError> {
        self.trace.as_mut().map_or(Ok(()), |trace| trace.write_cycle(cycle))?;
        self.metrics.as_mut().map_or(Ok(()), |metrics| metrics.write_cycle(cycle, &self.totals))
    }

    /// Does `work`. If it fails here, the other federates are told why.
    fn or_abandon(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        work(self).map_err(|error| self.abandon(error))
    }

    /// Leaves the run because of `error`, and gives the first cause that is known.
    pub(crate) fn abandon(&mut self, error: RunError) -> RunError {
        let error = error.or_cause(&mut self.link);
        // If the RTI is gone too, the first error is still the one to report.
        self.link.call(Call::Abandon { reason: error.as_reason() }).ok();
        error
    }

    fn cycle_limit(&self) -> Limit {
        ("run.cycle_timeout_s", self.plan.run.cycle_timeout_s)
    }

    /// Takes all agents out of their crowds.
    fn release_agents(&mut self) -> Vec<Typed<M>> {
        let crowds = (0..).zip(&mut self.crowds);
        crowds
            .flat_map(|(kind, crowd)| crowd.release().into_iter().map(move |mind| (kind, mind)))
            .collect()
    }

    /// The agents that a step has spawned.
    fn newborn_of(&mut self, out: &mut Output) -> Vec<Typed<M>> {
        if out.newborn.is_empty() {
            return Vec::new();
        }
        for (id, rust_type, mut agent) in out.newborn.drain(..) {
            let crowd = self.plan.blueprint.crowds.iter().position(|crowd| crowd.0 == rust_type);
            crowd.into_iter().for_each(|crowd| self.crowds[crowd].adopt(id, &mut *agent));
        }
        self.release_agents()
    }

    /// Takes in all that the calls so far have caused.
    fn catch_up(&mut self) -> Result<(), RunError> {
        self.link.catch_up()?.into_iter().try_for_each(|callback| self.take_in(callback))
    }

    /// Takes in callbacks for as long as `is_waiting` holds, within the time for one cycle.
    fn wait_while(&mut self, is_waiting: impl Fn(&Self) -> bool) -> Result<(), RunError> {
        let limit = self.cycle_limit();
        let mut deadline = deadline_of(limit);
        while is_waiting(self) {
            let callback = self.next(limit, &mut deadline)?;
            self.take_in(callback)?;
        }
        Ok(())
    }

    /// Takes in callbacks until `awaited` approves one, for at most the seconds of a setting.
    fn wait(
        &mut self,
        limit: Limit,
        awaited: impl Fn(&Callback) -> bool,
    ) -> Result<Callback, RunError> {
        let mut deadline = deadline_of(limit);
        loop {
            match self.next(limit, &mut deadline)? {
                callback if awaited(&callback) => return Ok(callback),
                callback => self.take_in(callback)?,
            }
        }
    }

    fn next(&mut self, limit: Limit, deadline: &mut Deadline) -> Result<Callback, RunError> {
        loop {
            let is_late = deadline.has_passed();
            match self.link.next(deadline.slice())? {
                Some(callback) => return Ok(callback),
                None if self.link.is_overdue(is_late) => *deadline = self.excuse_delay(limit)?,
                None => {}
            }
            self.lift_pace_to_stop()?;
        }
    }

    /// A wait has reached its limit. That is an error unless the run is paused, or its RTI was
    /// stopped; then it has a new one.
    fn excuse_delay(&mut self, (setting, seconds): Limit) -> Result<Deadline, RunError> {
        let asked = Instant::now();
        match ask!(self.link, Call::QueryHoldUp => Text) {
            hold_up if hold_up == HoldUp::PAUSED || asked.elapsed() > RTI_ABSENCE => {
                Ok(deadline_of((setting, seconds)))
            }
            hold_up => Err(RunError::TimedOut { seconds, setting, hold_up }),
        }
    }

    fn apply<'a, I: Iterator<Item = Change<'a>>>(
        &mut self,
        changes: impl Fn() -> I,
    ) -> Result<(), RunError> {
        World::edit(&mut self.world).apply(changes()).map_err(RunError::Unreadable)?;
        self.trace.iter_mut().for_each(|trace| trace.apply(changes()));
        Ok(())
    }

    /// Brings the world and the logs up to date with what the RTI has committed.
    fn absorb(&mut self, callback: Callback) -> Result<(), RunError> {
        match callback {
            Callback::Changes { changes, .. } => self.apply(|| changes.iter())?,
            Callback::ActionOutcomes { outcomes, .. } => {
                World::edit(&mut self.world).mail.add_outcomes(outcomes)
            }
            Callback::ActionLog { actions, .. } => {
                if let Some(trace) = &mut self.trace {
                    trace.log(actions);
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

    fn take_in(&mut self, callback: Callback) -> Result<(), RunError> {
        RunError::told_by(&callback).map_or(Ok(()), Err)?;
        if let (Callback::ReceiveInteraction { class, values, .. }, Some(notes)) =
            (&callback, &self.notes)
            && let Some(note) = notes.read(*class, values.view())
        {
            return note.map(|note| self.take_note(note)).map_err(RunError::Unreadable);
        }
        match callback {
            Callback::Arrivals { migrants, .. } => {
                migrants
                    .iter()
                    .try_for_each(|migrant| balance::admit(&mut self.crowds, migrant))?;
            }
            Callback::Audit { .. } => {}
            Callback::Warning { text } => self.warnings.push(text),
            Callback::RunFailed { reason } => return Err(RunError::Failed(reason)),
            Callback::World { objects } => self.objects.push(objects.into_packed()),
            Callback::AnnounceSynchronizationPoint { label, .. } if label != START => {
                // The model has no use for another federate's point, and must not hold it up.
                self.link.post(Call::SynchronizationPointAchieved { label, successfully: true })?;
            }
            Callback::MemberLost { name, .. }
                if self.has_started && self.plan.run.on_loss == OnLoss::Continue =>
            {
                // Balancing and checkpoints need an answer from every federate.
                (self.balancer, self.duties.out) = (None, None);
                self.lost.push(name);
            }
            Callback::MemberLost { name, reason } => {
                return Err(RunError::Lost { name, cycle: self.cycle, reason });
            }
            callback => match &mut self.deferred {
                Some(deferred) => deferred.push_back(callback),
                None => self.absorb(callback)?,
            },
        }
        Ok(())
    }

    fn take_note(&mut self, note: Note) {
        match (note, &mut self.balancer) {
            (Note::Survey { cycle, place, samples }, Some(balancer)) => {
                balancer.receive(cycle, place, samples)
            }
            (Note::Survey { .. }, None) => {}
            (Note::Halt { cycle }, _) => _ = self.halt.get_or_insert(cycle),
            (Note::Piece { place, is_last, bytes }, _) => {
                let (shard, is_whole) = self.pieces.entry(place).or_default();
                shard.extend_from_slice(&bytes);
                *is_whole = is_last;
            }
        }
    }
}

fn deadline_of((_, seconds): Limit) -> Deadline {
    Deadline::after(Duration::from_secs_f64(seconds))
}

/// Sleeps for up to `most_ms`, by a draw that is not seeded: see `run.jitter_ms`.
fn jitter(most_ms: f64) {
    if most_ms > 0.0 {
        let share = Random::new(uuid::Uuid::new_v4().as_u64_pair().0).unit();
        std::thread::sleep(Duration::from_secs_f64(share * most_ms / 1000.0));
    }
}

/// The timestamp of the actions of `cycle`.
fn timestamp(cycle: u64) -> Time {
    Time::Integer(cycle as i64 + 1)
}

/// Submits the gathered actions, if there are any.
fn submit(link: &mut Link, out: &mut Output, cycle: u64) -> Result<(), RunError> {
    if out.actions.len_bytes() == 0 {
        return Ok(());
    }
    link.post(Call::SubmitActions { time: timestamp(cycle), actions: out.actions.finish() })
}

#[inline]
fn submit_if_full(link: &mut Link, out: &mut Output, cycle: u64) -> Result<(), RunError> {
    if out.actions.len_bytes() < link.batch_bytes { Ok(()) } else { submit(link, out, cycle) }
}
