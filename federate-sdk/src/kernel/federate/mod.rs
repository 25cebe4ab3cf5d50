//! One federate of a run, on the lockstep schedule.
//!
//! The world is built at logical time 0. Cycle `c` senses the world at time `c`, and its actions
//! have the timestamp `c + 1`.

mod preserve;
mod set_up;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use bytes::Bytes;
use fedstep_core::{Advance, Call, Callback, Change, HoldUp, Part, ResignAction, Tally, Time};
use rayon::ThreadPool;

use super::balance::{self, Balancer};
use super::crowd::{Crowd, Cycle};
use super::link::{BATCH_BYTES, Link, ask};
use super::metrics::Metrics;
use super::notes::{Note, Notes};
use super::sight::Sight;
use super::step::Output;
use super::view::{Revision, View};
use super::work::Work;
use super::{OnLoss, Plan, RunError, Seat, Trace, World};
use crate::model::{Model, Random};

/// How often agents are put back into the order of their positions.
const SORT_PERIOD_CYCLES: u64 = 64;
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

pub(crate) struct Federate<M> {
    plan: Plan<M>,
    seat: Seat,
    link: Link,
    world: World,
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
    has_started: bool,
    cycle: u64,
}

impl<M: Model> Federate<M> {
    /// Runs one cycle.
    pub(crate) fn step(&mut self) -> Result<(), RunError> {
        self.or_abandon(|this| {
            this.cycle += 1;
            this.look_around(this.cycle)?;
            this.step_agents()?;
            this.pass_on_stop()?;
            this.work.report(&mut this.link, this.cycle == this.plan.run.cycles)?;
            this.advance()?;
            this.write_cycle(this.cycle)?;
            this.checkpoint_if_due()
        })
    }

    /// Leaves the run, and gives its totals.
    pub(crate) fn finish(mut self) -> Result<Tally, RunError> {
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
        work(self).inspect_err(|error| {
            // If the RTI is gone too, the first error is still the one to report.
            self.link.call(Call::Abandon { reason: error.to_string() }).ok();
        })
    }

    /// Makes sure that the world here holds all that the agents can sense in the cycle `number`.
    fn look_around(&mut self, number: u64) -> Result<(), RunError> {
        let Plan { model, run, space, .. } = &self.plan;
        if self.cycle.is_multiple_of(SORT_PERIOD_CYCLES) || !self.has_started {
            self.crowds.iter_mut().for_each(|crowd| crowd.sort(*space));
            self.world.sort();
        }
        let (world, seed) = (&self.world, run.seed);
        let model = &**model;
        let cycle = Cycle { model, world, sight: None, seed, number, timed: false, threads: None };
        self.view.iter_mut().for_each(|view| view.begin(number));
        for crowd in &mut self.crowds {
            crowd.prepare(&cycle, self.view.as_mut())?;
        }
        let Some(Revision { cells, urgent }) = self.view.as_mut().and_then(View::revise) else {
            return Ok(());
        };
        let at_once = urgent || !self.has_started;
        self.link.post(Call::SetView { time: (!at_once).then(|| timestamp(number)), cells })?;
        if at_once { self.catch_up() } else { Ok(()) }
    }

    /// Takes in all that the calls so far have caused.
    fn catch_up(&mut self) -> Result<(), RunError> {
        self.link.catch_up()?.into_iter().try_for_each(|callback| self.take_in(callback))
    }

    /// Takes in callbacks for as long as `is_waiting` holds, within the time for one cycle.
    fn wait_while(&mut self, is_waiting: impl Fn(&Self) -> bool) -> Result<(), RunError> {
        let limit = ("run.cycle_timeout_s", self.plan.run.cycle_timeout_s);
        let mut deadline = Instant::now() + Duration::from_secs_f64(limit.1);
        while is_waiting(self) {
            let callback = self.next(limit, &mut deadline)?;
            self.take_in(callback)?;
        }
        Ok(())
    }

    fn step_agents(&mut self) -> Result<(), RunError> {
        let Plan { model, run, .. } = &self.plan;
        let timed = self.balancer.as_ref().is_some_and(Balancer::wants_costs);
        let (world, threads) = (&self.world, self.threads.as_ref());
        let sight = Sight::new(&mut self.link, &self.unseen);
        let cycle = Cycle {
            model: &**model,
            world,
            sight: Some(&sight),
            seed: run.seed,
            number: self.cycle,
            timed,
            threads,
        };
        let mut drain = |out: &mut Output| match out.actions.len_bytes() < BATCH_BYTES {
            true => Ok(()),
            false => submit(sight.line().link, out, cycle.number, 1),
        };
        let started = Instant::now();
        let stepped = self
            .crowds
            .iter_mut()
            .try_for_each(|crowd| crowd.step(&cycle, &mut self.out, &mut drain));
        self.work.computing += started.elapsed();
        tracing::trace!(
            cycle = self.cycle,
            micros = started.elapsed().as_micros() as u64,
            "stepped"
        );
        // If a fetch has failed, the step that it was for went on without an answer.
        let (unseen, callbacks) = sight.finish()?;
        stepped?;
        self.unseen = unseen;
        callbacks.into_iter().try_for_each(|callback| self.take_in(callback))?;
        let run = &self.plan.run;
        if let Some(balancer) = &mut self.balancer {
            balancer.end_cycle(
                self.cycle,
                timestamp(self.cycle),
                &mut self.crowds,
                &mut self.link,
            )?;
        }
        if run.jitter_ms > 0.0 {
            let share = Random::new(uuid::Uuid::new_v4().as_u64_pair().0).unit();
            std::thread::sleep(Duration::from_secs_f64(share * run.jitter_ms / 1000.0));
        }
        Ok(())
    }

    /// Sends the cycle's actions with the request for the next, and takes in what became of them.
    fn advance(&mut self) -> Result<(), RunError> {
        submit(&mut self.link, &mut self.out, self.cycle, 1)?;
        self.link.post(Call::AdvanceTime { kind: Advance::To, time: timestamp(self.cycle) })?;
        self.world.end_cycle();
        let own = self.out.own.finish();
        self.apply(|| {
            own.iter().flat_map(|action| action.parts()).filter_map(|part| match part {
                Part::Update { object, values } => Some(Change::Update { object, values }),
                _ => None,
            })
        })?;
        let limit = ("run.cycle_timeout_s", self.plan.run.cycle_timeout_s);
        self.wait(limit, |callback| matches!(callback, Callback::TimeAdvanceGrant { .. }))?;
        for (id, rust_type, mut agent) in self.out.newborn.drain(..) {
            let crowd = self.plan.blueprint.crowds.iter().position(|crowd| crowd.0 == rust_type);
            if let Some(crowd) = crowd.filter(|_| self.world.contains(id)) {
                self.crowds[crowd].adopt(id, &mut *agent);
            }
        }
        Ok(())
    }

    /// Takes in callbacks until `awaited` approves one, for at most the seconds of a setting.
    fn wait(
        &mut self,
        limit: (&'static str, f64),
        awaited: impl Fn(&Callback) -> bool,
    ) -> Result<Callback, RunError> {
        let mut deadline = Instant::now() + Duration::from_secs_f64(limit.1);
        loop {
            match self.next(limit, &mut deadline)? {
                callback if awaited(&callback) => return Ok(callback),
                callback => self.take_in(callback)?,
            }
        }
    }

    fn next(
        &mut self,
        (setting, seconds): (&'static str, f64),
        deadline: &mut Instant,
    ) -> Result<Callback, RunError> {
        loop {
            match self.link.next(deadline.saturating_duration_since(Instant::now()))? {
                Some(callback) => return Ok(callback),
                None => *deadline = self.excuse_delay((setting, seconds))?,
            }
        }
    }

    /// A wait has reached its limit. That is an error unless the run is paused; then it has a new one.
    fn excuse_delay(
        &mut self,
        (setting, seconds): (&'static str, f64),
    ) -> Result<Instant, RunError> {
        match ask!(self.link, Call::QueryHoldUp => Text) {
            hold_up if hold_up == HoldUp::PAUSED => {
                Ok(Instant::now() + Duration::from_secs_f64(seconds))
            }
            hold_up => Err(RunError::TimedOut { seconds, setting, hold_up }),
        }
    }

    fn apply<'a, I: Iterator<Item = Change<'a>>>(
        &mut self,
        changes: impl Fn() -> I,
    ) -> Result<(), RunError> {
        self.world.apply(changes()).map_err(RunError::Unreadable)?;
        self.trace.iter_mut().for_each(|trace| trace.apply(changes()));
        Ok(())
    }

    fn take_in(&mut self, callback: Callback) -> Result<(), RunError> {
        match callback {
            Callback::Changes { changes, .. } => self.apply(|| changes.iter())?,
            Callback::Arrivals { migrants, .. } => {
                migrants
                    .iter()
                    .try_for_each(|migrant| balance::admit(&mut self.crowds, migrant))?;
            }
            Callback::ActionOutcomes { outcomes, .. } => self.world.add_outcomes(outcomes),
            Callback::ActionLog { actions, .. } => {
                if let Some(trace) = &mut self.trace {
                    trace.log(actions);
                }
            }
            Callback::ReceiveInteraction { class, values, .. } => {
                match self.notes.as_ref().and_then(|notes| notes.read(class, values.view())) {
                    Some(note) => note.map(|note| self.take_note(note)),
                    None => self.world.receive(class, None, None, values.view()),
                }
                .map_err(RunError::Unreadable)?;
            }
            Callback::Totals { tally, .. } => self.totals = *tally,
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
            _ => {}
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

/// The timestamp of the actions of `cycle`.
fn timestamp(cycle: u64) -> Time {
    Time::Integer(cycle as i64 + 1)
}

/// Submits the gathered actions, if they take at least `min_bytes`.
#[inline]
fn submit(link: &mut Link, out: &mut Output, cycle: u64, min_bytes: usize) -> Result<(), RunError> {
    if out.actions.len_bytes() < min_bytes {
        return Ok(());
    }
    link.post(Call::SubmitActions { time: timestamp(cycle), actions: out.actions.finish() })
}
