//! How a federate comes into its run: it joins, meets the others, and builds its share of the world.

use std::sync::Arc;

use bytes::Bytes;
use fedstep_core::{Call, Callback};

use super::event::{Events, ThinkTimes};
use super::optimistic::Warp;
use super::{Driver, Duties, Federate, START, submit_if_full, timestamp};
use crate::client::Access;
use crate::kernel::balance::Balancer;
use crate::kernel::checkpoint::Shard;
use crate::kernel::crowd::supervise;
use crate::kernel::link::Link;
use crate::kernel::metrics::Metrics;
use crate::kernel::notes::Notes;
use crate::kernel::settings::Interest;
use crate::kernel::step::Step;
use crate::kernel::view::{self, View};
use crate::kernel::work::Work;
use crate::kernel::{Checkpoint, Plan, RunError, Seat, Trace, World, build, crew, sight, start};
use crate::model::{Model, Schedule, Setup};

impl<M: Model> Federate<M> {
    /// Starts a whole run in this process.
    pub(crate) fn local(mut plan: Plan<M>, duties: Duties) -> Result<Self, RunError> {
        plan.run.federates = 0;
        let link = Link::in_process(&plan.run, plan.fom.clone());
        Self::enter(plan, link, None, duties)?.start()
    }

    /// Takes `seat`, or the first free one, in the run on the RTI at `address`.
    /// [`start`](Self::start) comes next.
    pub(crate) fn join(
        plan: Plan<M>,
        (address, access): (&str, &Access),
        seat: Option<Seat>,
        duties: Duties,
    ) -> Result<Self, RunError> {
        let link = start::connect(&plan, address, access)?;
        Self::enter(plan, link, seat, duties)
    }

    /// Waits for all federates of the run, then builds this one's share of the world, anew or from
    /// a checkpoint.
    pub(crate) fn start(mut self) -> Result<Self, RunError> {
        self.or_abandon(|this| {
            this.meet_the_others()?;
            // Only now is it certain that nobody is writing a later one.
            let shards = match Checkpoint::latest(&this.plan, &this.duties.sources, &mut drop)? {
                Some(checkpoint) => this.rebuild_world(checkpoint)?,
                None => this.build_world().map(|()| Vec::new())?,
            };
            let think_times = ThinkTimes::open(this)?;
            this.place_by_space()?;
            this.advance()?;
            this.trace.as_mut().map_or(Ok(()), |trace| trace.rewind(this.cycle))?;
            this.begin_schedule(shards, think_times)?;
            this.lead_off()
        })?;
        self.has_started = true;
        Ok(self)
    }

    /// Each federate is given all `shards`, as it did not know which agents it would get.
    fn begin_schedule(
        &mut self,
        shards: Vec<Shard>,
        think_times: ThinkTimes,
    ) -> Result<(), RunError> {
        let mut timelines = Vec::new();
        for shard in shards {
            World::edit(&mut self.world).mail.restore(shard.mail).map_err(RunError::Unreadable)?;
            timelines.extend(shard.timelines);
        }
        self.look_around(self.cycle + 1)?;
        World::edit(&mut self.world).sort();
        self.driver = match self.plan.run.schedule {
            Schedule::Lockstep => return Ok(()),
            Schedule::Event => Driver::Event(Box::new(Events::new(self, timelines, think_times)?)),
            _ => Driver::Optimistic(Box::new(Warp::new(self)?)),
        };
        (self.balancer, self.deferred) = (None, Some(Default::default()));
        Ok(())
    }

    /// What the first seat does before the first cycle.
    fn lead_off(&mut self) -> Result<(), RunError> {
        let (paused, rate) = (self.duties.pauses, self.plan.run.pace);
        if !self.seat.leads(&self.plan.run) {
            return Ok(());
        }
        let open = |folder| Metrics::open(folder, self.cycle);
        self.metrics = self.duties.out.as_deref().map(open).transpose()?;
        if paused || rate > 0.0 { self.link.post(Call::SetPace { paused, rate }) } else { Ok(()) }
    }

    fn enter(
        mut plan: Plan<M>,
        mut link: Link,
        seat: Option<Seat>,
        duties: Duties,
    ) -> Result<Self, RunError> {
        let mut trace = duties.trace.as_deref().map(Trace::open).transpose()?;
        let is_lockstep = plan.run.schedule == Schedule::Lockstep;
        plan.run.can_halt = plan.run.schedule == Schedule::Event && duties.out.is_some();
        if duties.out.is_some() {
            // Now, so that its checkpoints name the executable that was started.
            build::name::<M>();
        }
        let seat = start::take_seat(&plan, &mut link, seat)?;
        let world = World::declare(&plan, &mut link).map_err(|error| error.or_cause(&mut link))?;
        if let Some(trace) = &mut trace {
            trace.learn(world.bindings());
        }
        let totals =
            (duties.out.is_some() && seat.leads(&plan.run)) || (trace.is_some() && !is_lockstep);
        link.post(Call::FollowWorld { log: trace.is_some(), totals, echo: !is_lockstep })?;
        link.post(Call::DrawWorld { scenery: plan.scenery.clone() })?;
        // Only in lockstep is it known a cycle ahead where all agents will look.
        let is_regional =
            is_lockstep && plan.run.interest == Interest::Regions && seat != Seat::Local;
        // The trace holds the whole world.
        let chart = view::chart(&plan, &world).filter(|_| is_regional && trace.is_none());
        let view = chart.as_ref().map(|chart| View::new(chart.lattice));
        let look_away = |chart| sight::look_away(chart, &world, &mut link);
        let unseen = chart.as_ref().map(look_away).transpose()?.unwrap_or_default();
        if let Some(chart) = chart {
            link.post(Call::ChartWorld { chart: Box::new(chart) })?;
            link.post(Call::SetView { time: None, cells: Bytes::new() })?;
        }
        let declare = || Notes::declare(&mut link, seat.leads(&plan.run)).map(Arc::new);
        let notes = (seat != Seat::Local).then(declare).transpose()?;
        let pool = || crew::pool("fedstep-agents", plan.run.threads);
        let threads = (is_lockstep && plan.run.threads > 1).then(pool).transpose()?;
        Ok(Self {
            balancer: notes
                .clone()
                .and_then(|notes| Balancer::new(&plan.run, plan.space, seat, notes)),
            crowds: plan.blueprint.crowds.iter().map(|crowd| crowd.1()).collect(),
            plan,
            seat,
            link,
            world: Arc::new(world),
            driver: Driver::Lockstep,
            deferred: None,
            out: Default::default(),
            view,
            unseen,
            threads,
            trace,
            metrics: None,
            totals: Default::default(),
            work: Work::new(duties.reports_work),
            duties,
            notes,
            pieces: Default::default(),
            objects: Vec::new(),
            halt: None,
            lost: Vec::new(),
            warnings: Vec::new(),
            has_started: false,
            cycle: 0,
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
            let share = self.seat.share(group.role, group.count as usize, run);
            for index in 0..group.count {
                let id = group.handle(index);
                if !placement.starts_on(self.seat, id, share.contains(&(index as usize))) {
                    continue;
                }
                supervise(crowd.class(), id, 0, || {
                    let step = Step::new(&self.world, &mut self.out, run.seed, 0, id);
                    let mut setup = Setup { step, model: &**model, group };
                    (group.build)(index, &mut setup, crowd);
                    setup.step.finish()
                })?;
                submit_if_full(&mut self.link, &mut self.out, 0)?;
            }
        }
        Ok(())
    }

    /// Trades the agents that were built here for those of one part of the space.
    fn place_by_space(&mut self) -> Result<(), RunError> {
        let Some(balancer) = &mut self.balancer else { return Ok(()) };
        let free = |agent| self.plan.placement.seat_of(agent).is_none();
        balancer.survey(0, &mut self.crowds, &free, &mut self.link)?;
        self.wait_while(|this| {
            this.balancer.as_ref().is_some_and(|balancer| !balancer.has_all_surveys(0))
        })?;
        let free = |agent| self.plan.placement.seat_of(agent).is_none();
        self.balancer.as_mut().map_or(Ok(()), |balancer| {
            balancer.regroup(0, timestamp(self.cycle), &mut self.crowds, &free, &mut self.link)
        })
    }
}
