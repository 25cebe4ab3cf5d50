//! One federate of a run, on the lockstep schedule.
//!
//! The world is built at logical time 0. Cycle `c` senses the world at time `c`, and its actions
//! have the timestamp `c + 1`.

use std::time::{Duration, Instant};

use bytes::Bytes;
use fedstep_core::{Advance, Call, Callback, Change, Part, ResignAction, Tally, Time};
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::balance::{self, Balancer};
use super::crowd::{Crowd, Cycle, supervise};
use super::link::{BATCH_BYTES, Link, ask};
use super::settings::Interest;
use super::step::{Output, Step};
use super::view::{self, Revision, View};
use super::{Plan, RunError, Seat, Trace, World, start};
use crate::model::{Model, Random, Setup};

/// How often agents are put back into the order of their positions.
const SORT_PERIOD_CYCLES: u64 = 64;
const START: &str = "fedstep.start";

pub(crate) struct Federate<M> {
    plan: Plan<M>,
    seat: Seat,
    link: Link,
    world: World,
    crowds: Vec<Box<dyn Crowd<M>>>,
    out: Output,
    /// `None` if it is sent the whole world.
    view: Option<View>,
    balancer: Option<Balancer>,
    threads: Option<ThreadPool>,
    trace: Option<Trace>,
    cycle: u64,
}

impl<M: Model> Federate<M> {
    /// Starts a whole run in this process.
    pub(crate) fn local(mut plan: Plan<M>, trace: Option<Trace>) -> Result<Self, RunError> {
        plan.run.federates = 0;
        let link = Link::in_process(&plan.run.federation, plan.fom.clone());
        Self::enter(plan, link, None, trace)?.start()
    }

    /// Takes `seat`, or the first free one, in the run on the RTI at `address`.
    /// [`start`](Self::start) comes next.
    pub(crate) fn join(
        plan: Plan<M>,
        address: &str,
        seat: Option<Seat>,
        trace: Option<Trace>,
    ) -> Result<Self, RunError> {
        let link = start::connect(&plan, address)?;
        Self::enter(plan, link, seat, trace)
    }

    fn enter(
        plan: Plan<M>,
        mut link: Link,
        seat: Option<Seat>,
        mut trace: Option<Trace>,
    ) -> Result<Self, RunError> {
        let seat = start::take_seat(&plan, &mut link, seat)?;
        let world = World::declare(&plan, &mut link)?;
        if let Some(trace) = &mut trace {
            trace.learn(world.bindings());
        }
        link.post(Call::FollowWorld { log: trace.is_some() })?;
        let is_regional = plan.run.interest == Interest::Regions && seat != Seat::Local;
        // The trace holds the whole world.
        let chart = view::chart(&plan, &world).filter(|_| is_regional && trace.is_none());
        let view = chart.as_ref().map(|chart| View::new(chart.lattice));
        if let Some(chart) = chart {
            link.post(Call::ChartWorld { chart: Box::new(chart) })?;
            link.post(Call::SetView { time: None, cells: Bytes::new() })?;
        }
        let balancer = Balancer::new(&plan.run, plan.space, seat, &mut link)?;
        let pool = || ThreadPoolBuilder::new().num_threads(plan.run.threads as usize).build();
        let threads = (plan.run.threads > 1).then(pool).transpose().map_err(|cause| {
            RunError::Declaration(format!("`run.threads` is too many for this machine: {cause}"))
        })?;
        let crowds = plan.blueprint.crowds.iter().map(|crowd| crowd.1()).collect();
        let out = Output::default();
        Ok(Self { plan, seat, link, world, crowds, out, view, balancer, threads, trace, cycle: 0 })
    }

    /// Waits for all federates of the run, then builds this one's share of the world.
    pub(crate) fn start(mut self) -> Result<Self, RunError> {
        self.or_abandon(|this| {
            this.meet_the_others()?;
            this.build_world()?;
            this.place_by_space()?;
            this.advance()?;
            this.look_around(1)?;
            this.world.sort();
            Ok(())
        })?;
        Ok(self)
    }

    /// Runs one cycle.
    pub(crate) fn step(&mut self) -> Result<(), RunError> {
        self.or_abandon(|this| {
            this.cycle += 1;
            this.look_around(this.cycle)?;
            this.step_agents()?;
            this.advance()?;
            this.trace.as_mut().map_or(Ok(()), |trace| trace.write_cycle(this.cycle))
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
        self.cycle >= self.plan.run.cycles
    }

    pub(super) fn world(&self) -> &World {
        &self.world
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

    fn meet_the_others(&mut self) -> Result<(), RunError> {
        let limit = ("run.start_timeout_s", self.plan.run.start_timeout_s);
        self.link.post(Call::EnableTimeConstrained)?;
        self.wait(limit, |callback| matches!(callback, Callback::TimeConstrainedEnabled { .. }))?;
        // A new view and the surveys must get through between advances.
        self.link.post(Call::EnableAsynchronousDelivery)?;
        self.link.post(Call::EnableTimeRegulation { lookahead: 1.into() })?;
        let enabled = self
            .wait(limit, |callback| matches!(callback, Callback::TimeRegulationEnabled { .. }))?;
        if enabled != (Callback::TimeRegulationEnabled { time: 0.into() }) {
            return Err(RunError::Join(format!(
                "time has already moved in the federation `{}`; \
                 end the federates that are left in it, or choose another `run.federation`",
                self.plan.run.federation
            )));
        }
        // Everyone registers the point. For all but the first that fails, which does no harm.
        let (label, tag) = (START.to_owned(), Bytes::new());
        self.link.post(Call::RegisterFederationSynchronizationPoint {
            label,
            tag,
            federates: vec![],
        })?;
        self.link
            .post(Call::SynchronizationPointAchieved { label: START.into(), successfully: true })?;
        self.wait(
            limit,
            |c| matches!(c, Callback::FederationSynchronized { label, .. } if label == START),
        )?;
        self.balancer
            .as_mut()
            .map_or(Ok(()), |balancer| balancer.meet(&self.plan.run, &mut self.link))
    }

    fn build_world(&mut self) -> Result<(), RunError> {
        let Plan { model, run, blueprint, placement, .. } = &self.plan;
        for group in &blueprint.groups {
            let crowd = &mut *self.crowds[group.crowd];
            let share = self.seat.share(group, run);
            for index in 0..group.count {
                let id = group.handle(index);
                if !placement.seat_of(id).map_or(share.contains(&index), |seat| seat == self.seat) {
                    continue;
                }
                supervise(crowd.class(), id, 0, || {
                    let step = Step::new(&self.world, &mut self.out, run.seed, 0, id);
                    let mut setup = Setup { step, model };
                    (group.build)(index, &mut setup, crowd);
                    setup.step.finish()
                })?;
                submit(&mut self.link, &mut self.out, 0, BATCH_BYTES)?;
            }
        }
        Ok(())
    }

    /// Trades the agents that were built here for those of one part of the space.
    fn place_by_space(&mut self) -> Result<(), RunError> {
        let Some(balancer) = &mut self.balancer else { return Ok(()) };
        let free = |agent| self.plan.placement.seat_of(agent).is_none();
        balancer.survey(0, &mut self.crowds, &free, &mut self.link)?;
        let limit = ("run.cycle_timeout_s", self.plan.run.cycle_timeout_s);
        let deadline = Instant::now() + Duration::from_secs_f64(limit.1);
        while self.balancer.as_ref().is_some_and(|balancer| !balancer.has_all_surveys(0)) {
            let callback = self.next(limit, deadline)?;
            self.take_in(callback)?;
        }
        let free = |agent| self.plan.placement.seat_of(agent).is_none();
        self.balancer.as_mut().map_or(Ok(()), |balancer| {
            balancer.regroup(0, timestamp(0), &mut self.crowds, &free, &mut self.link)
        })
    }

    /// Makes sure that the world here holds all that the agents can sense in the cycle `number`.
    fn look_around(&mut self, number: u64) -> Result<(), RunError> {
        let Plan { model, run, space, .. } = &self.plan;
        if self.cycle.is_multiple_of(SORT_PERIOD_CYCLES) {
            self.crowds.iter_mut().for_each(|crowd| crowd.sort(*space));
            self.world.sort();
        }
        let (world, seed) = (&self.world, run.seed);
        let cycle = Cycle { model, world, seed, number, timed: false, threads: None };
        self.view.iter_mut().for_each(|view| view.begin(number));
        for crowd in &mut self.crowds {
            crowd.prepare(&cycle, self.view.as_mut())?;
        }
        let Some(Revision { cells, urgent }) = self.view.as_mut().and_then(View::revise) else {
            return Ok(());
        };
        let at_once = urgent || self.cycle < number;
        self.link.post(Call::SetView { time: (!at_once).then(|| timestamp(number)), cells })?;
        if at_once {
            for callback in self.link.catch_up()? {
                self.take_in(callback)?;
            }
        }
        Ok(())
    }

    fn step_agents(&mut self) -> Result<(), RunError> {
        let Plan { model, run, .. } = &self.plan;
        let timed = self.balancer.as_ref().is_some_and(Balancer::wants_costs);
        let (world, threads) = (&self.world, self.threads.as_ref());
        let cycle = Cycle { model, world, seed: run.seed, number: self.cycle, timed, threads };
        let mut drain = |out: &mut Output| submit(&mut self.link, out, cycle.number, BATCH_BYTES);
        let started = Instant::now();
        for crowd in &mut self.crowds {
            crowd.step(&cycle, &mut self.out, &mut drain)?;
        }
        tracing::trace!(
            cycle = self.cycle,
            micros = started.elapsed().as_micros() as u64,
            "stepped"
        );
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
        let deadline = Instant::now() + Duration::from_secs_f64(limit.1);
        loop {
            match self.next(limit, deadline)? {
                callback if awaited(&callback) => return Ok(callback),
                callback => self.take_in(callback)?,
            }
        }
    }

    fn next(
        &mut self,
        (setting, seconds): (&'static str, f64),
        deadline: Instant,
    ) -> Result<Callback, RunError> {
        if let Some(callback) =
            self.link.next(deadline.saturating_duration_since(Instant::now()))?
        {
            return Ok(callback);
        }
        let hold_up = ask!(self.link, Call::QueryHoldUp => Text);
        Err(RunError::TimedOut { seconds, setting, hold_up })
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
                match self.balancer.as_mut().filter(|balancer| balancer.class() == class) {
                    Some(balancer) => balancer.receive(values.view()),
                    None => self.world.receive(class, None, None, values.view()),
                }
                .map_err(RunError::Unreadable)?;
            }
            Callback::AnnounceSynchronizationPoint { label, .. } if label != START => {
                // The model has no use for another federate's point, and must not hold it up.
                self.link.post(Call::SynchronizationPointAchieved { label, successfully: true })?;
            }
            Callback::MemberLost { name, reason } => {
                return Err(RunError::Lost { name, cycle: self.cycle, reason });
            }
            _ => {}
        }
        Ok(())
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
