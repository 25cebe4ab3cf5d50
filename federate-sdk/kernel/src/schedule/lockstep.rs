//! The lockstep schedule: every agent steps in every cycle, and every cycle waits for all.

use std::time::Instant;

use bytes::Bytes;
use fedstep_core::{Call, Change};
use rayon::ThreadPool;
use rustc_hash::FxHashSet;

use super::workers::thread_pool;
use super::{Scheduler, Start, jitter};
use crate::agents::{Cycle, Output, Population};
use crate::federate::{Federate, timestamp};
use crate::interest::{LateSubscriber, Region, Revision, chart_of, unsubscribe_from_agents};
use crate::link::Link;
use crate::partition::Balancer;
use crate::proxies::{ClassIndex, World};
use crate::settings::{Interest, Seat};
use crate::vocabulary::RunError;

/// How often agents are put back into the order of their positions.
const SORT_PERIOD_CYCLES: u64 = 64;

pub(super) struct Lockstep {
    population: Population,
    out: Output,
    /// `None` if it is sent the whole world.
    region: Option<Region>,
    /// The classes of agents that it does not subscribe to yet.
    unseen: Vec<ClassIndex>,
    balancer: Option<Balancer>,
    threads: Option<ThreadPool>,
}

impl Scheduler for Lockstep {
    fn begin(&mut self, federate: &mut Federate, start: Start) -> Result<(), RunError> {
        (self.population, self.balancer) = (start.population, start.balancer);
        self.sort(federate);
        self.look_ahead(federate, federate.cycle + 1, true)
    }

    fn step(&mut self, federate: &mut Federate) -> Result<(), RunError> {
        federate.cycle += 1;
        let cycle = federate.cycle;
        federate.absorb_pending()?;
        if cycle.is_multiple_of(SORT_PERIOD_CYCLES) {
            self.sort(federate);
        }
        self.look_ahead(federate, cycle, false)?;
        self.step_agents(federate)?;
        // Balancing needs an answer from every federate.
        if let Some(balancer) = self.balancer.as_mut().filter(|_| federate.lost.is_empty()) {
            balancer.end_cycle(federate, &mut self.population)?;
        }
        jitter(federate.plan.run.jitter_ms);
        federate.pass_on_stop(cycle)?;
        federate.work.report(&mut federate.link, cycle == federate.plan.run.cycles)?;

        federate.link.submit_gathered(timestamp(cycle), &mut self.out.actions, 1)?;
        World::edit(&mut federate.world).mail.clear();
        self.apply_writes(federate)?;
        federate.close_cycle(&mut self.population)?;
        self.population
            .0
            .extend(self.out.newborn.drain(..).filter(|agent| federate.world.contains(agent.id)));
        federate.write_cycle(cycle)?;
        federate.checkpoint_if_due(|federate| federate.share_with(self.population.0.iter()))
    }
}

impl Lockstep {
    /// Only in lockstep is it known a cycle ahead where all agents will look, so only it has a region.
    pub(super) fn new(
        Federate { plan, link, world, seat, options, .. }: &mut Federate,
    ) -> Result<Self, RunError> {
        // A trace holds the whole world.
        let is_regional =
            plan.run.interest == Interest::Regions && *seat != Seat::Local && !options.traces;
        let (mut region, mut unseen) = (None, Vec::new());
        if let Some(chart) = chart_of(plan, world).filter(|_| is_regional) {
            (region, unseen) =
                (Some(Region::new(chart.lattice)), unsubscribe_from_agents(&chart, world, link)?);
            link.post(Call::ChartWorld { chart: Box::new(chart) })?;
            link.post(Call::SetView { time: None, cells: Bytes::new() })?;
        }
        let threads =
            (plan.run.threads > 1).then(|| thread_pool("fedstep-agents", plan.run.threads));
        let (population, out, balancer) = Default::default();
        Ok(Self { population, out, region, unseen, balancer, threads: threads.transpose()? })
    }

    /// Also ends the programs of agents that have left.
    fn sort(&mut self, federate: &mut Federate) {
        self.population.sort(federate.plan.space);
        match &mut federate.link {
            Link::Shard(shard) => shard.sort(World::edit(&mut federate.world)),
            Link::Rti(_) => World::edit(&mut federate.world).sort(|_, _| {}),
        }
        if federate.programs.is_in_use() {
            let here: FxHashSet<_> = self.population.0.iter().map(|agent| agent.id).collect();
            federate.programs.retain(|agent| here.contains(&agent));
        }
    }

    /// Makes sure that the world here holds all that the agents can sense in `cycle`.
    fn look_ahead(
        &mut self,
        federate: &mut Federate,
        cycle: u64,
        is_first: bool,
    ) -> Result<(), RunError> {
        let Some(region) = &mut self.region else { return Ok(()) };
        region.begin(cycle);
        self.population
            .look_ahead(&federate.cycle_of(cycle), |senses, at| region.cover(senses, at))?;
        let Some(Revision { cells, urgent }) = region.revise() else { return Ok(()) };
        let at_once = urgent || is_first;
        federate.link.post(Call::SetView { time: (!at_once).then(|| timestamp(cycle)), cells })?;
        if at_once { federate.catch_up() } else { Ok(()) }
    }

    fn step_agents(&mut self, federate: &mut Federate) -> Result<(), RunError> {
        let Federate { plan, link, world, programs, .. } = federate;
        let (number, batch_bytes, submits_writes) =
            (federate.cycle, link.batch_bytes(), !link.is_in_process());
        let subscriber = LateSubscriber::new(link, &self.unseen);
        let cycle = Cycle {
            subscriber: Some(&subscriber as _).filter(|_| !self.unseen.is_empty()),
            timed: self.balancer.as_ref().is_some_and(|balancer| balancer.balances),
            keeps_writes: true,
            submits_writes,
            ..Cycle::new(&*plan.model, world, programs, plan.run.seed, number)
        };
        let mut drain = |out: &mut Output| match out.actions.len_bytes() < batch_bytes {
            true => Ok(()),
            false => subscriber.line().link.submit_gathered(timestamp(number), &mut out.actions, 1),
        };
        let started = Instant::now();
        let stepped =
            self.population.step(&cycle, self.threads.as_ref(), &mut self.out, &mut drain);
        federate.work.computing += started.elapsed();
        tracing::trace!(cycle = number, micros = started.elapsed().as_micros() as u64, "stepped");
        // If a fetch has failed, the step that it was for went on without an answer.
        let (unseen, callbacks) = subscriber.finish()?;
        stepped?;
        self.unseen = unseen;
        callbacks.into_iter().try_for_each(|callback| federate.take_in(callback))?;
        federate.absorb_pending()
    }

    /// Nobody sends plain writes back to their author.
    fn apply_writes(&mut self, federate: &mut Federate) -> Result<(), RunError> {
        let (world, writes) = (World::edit(&mut federate.world), &mut self.out.writes);
        let applied = match &mut federate.link {
            Link::Shard(shard) => shard.write(world, timestamp(federate.cycle), writes),
            Link::Rti(_) => writes.iter().try_for_each(|(agent, last, values)| {
                let place =
                    if world.is_at(agent, last) { Some(last) } else { world.place_of(agent) };
                place.map_or(Ok(()), |place| world.update(agent, place, values))
            }),
        };
        federate
            .trace(&mut writes.iter().map(|(object, _, values)| Change::Update { object, values }));
        writes.clear();
        applied.map_err(RunError::Unreadable)
    }
}
