//! One federate of a run, on the lockstep schedule.
//!
//! The world is built at logical time 0. Cycle `c` senses the world at time `c`, and its actions
//! have the timestamp `c + 1`.

use std::time::{Duration, Instant};

use bytes::Bytes;
use fedstep_core::{Advance, Call, Callback, ResignAction, Tally, Time};

use super::crowd::{Crowd, Cycle, supervise};
use super::link::{Link, ask};
use super::step::{Output, Step};
use super::{Plan, RunError, Seat, Trace, World, start};
use crate::model::{Model, Random, Setup};

/// Actions leave in pieces of about this size, which bounds the kernel's buffer.
const BATCH_BYTES: usize = 1 << 20;
const START: &str = "fedstep.start";

pub(crate) struct Federate<M> {
    plan: Plan<M>,
    seat: Seat,
    link: Link,
    world: World,
    crowds: Vec<Box<dyn Crowd<M>>>,
    out: Output,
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
        let crowds = plan.blueprint.crowds.iter().map(|crowd| crowd.1()).collect();
        Ok(Self { plan, seat, link, world, crowds, out: Output::default(), trace, cycle: 0 })
    }

    /// Waits for all federates of the run, then builds this one's share of the world.
    pub(crate) fn start(mut self) -> Result<Self, RunError> {
        self.or_abandon(|this| {
            this.meet_the_others()?;
            this.build_world()?;
            this.advance()
        })?;
        Ok(self)
    }

    /// Runs one cycle.
    pub(crate) fn step(&mut self) -> Result<(), RunError> {
        self.or_abandon(|this| {
            this.cycle += 1;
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
        Ok(())
    }

    fn build_world(&mut self) -> Result<(), RunError> {
        let Plan { model, run, blueprint, .. } = &self.plan;
        for group in &blueprint.groups {
            let crowd = &mut *self.crowds[group.crowd];
            for index in self.seat.share(group, run) {
                let id = group.handle(index);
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

    fn step_agents(&mut self) -> Result<(), RunError> {
        let Plan { model, run, .. } = &self.plan;
        let cycle = Cycle { model, world: &self.world, seed: run.seed, number: self.cycle };
        let mut drain = |out: &mut Output| submit(&mut self.link, out, cycle.number, BATCH_BYTES);
        for crowd in &mut self.crowds {
            crowd.step(&cycle, &mut self.out, &mut drain)?;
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
        (setting, seconds): (&'static str, f64),
        awaited: impl Fn(&Callback) -> bool,
    ) -> Result<Callback, RunError> {
        let deadline = Instant::now() + Duration::from_secs_f64(seconds);
        loop {
            match self.link.next(deadline.saturating_duration_since(Instant::now()))? {
                Some(callback) if awaited(&callback) => return Ok(callback),
                Some(callback) => self.take_in(callback)?,
                None => {
                    let hold_up = ask!(self.link, Call::QueryHoldUp => Text);
                    return Err(RunError::TimedOut { seconds, setting, hold_up });
                }
            }
        }
    }

    fn take_in(&mut self, callback: Callback) -> Result<(), RunError> {
        match callback {
            Callback::Changes { changes, .. } => {
                changes
                    .iter()
                    .try_for_each(|change| self.world.apply(change))
                    .map_err(RunError::Unreadable)?;
                if let Some(trace) = &mut self.trace {
                    trace.apply(&changes);
                }
            }
            Callback::ActionOutcomes { outcomes, .. } => self.world.add_outcomes(outcomes),
            Callback::ActionLog { actions, .. } => {
                if let Some(trace) = &mut self.trace {
                    trace.log(actions);
                }
            }
            Callback::ReceiveInteraction { class, values, .. } => {
                self.world
                    .receive(class, None, None, values.view())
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
