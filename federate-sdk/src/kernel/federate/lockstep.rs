//! The lockstep schedule: every agent steps in every cycle, and every cycle waits for all.

use std::time::Instant;

use fedstep_core::{Advance, Call, Callback, Change, Part};
use rustc_hash::FxHashSet;

use super::{Federate, jitter, submit, timestamp};
use crate::kernel::balance::Balancer;
use crate::kernel::checkpoint::Shard;
use crate::kernel::crowd::Cycle;
use crate::kernel::sight::Sight;
use crate::kernel::step::Output;
use crate::kernel::view::{Revision, View};
use crate::kernel::{Plan, RunError, World};
use crate::model::Model;

/// How often agents are put back into the order of their positions.
const SORT_PERIOD_CYCLES: u64 = 64;

impl<M: Model> Federate<M> {
    pub(super) fn step_in_lockstep(&mut self) -> Result<(), RunError> {
        self.cycle += 1;
        self.look_around(self.cycle)?;
        self.step_agents()?;
        self.pass_on_stop(self.cycle)?;
        self.work.report(&mut self.link, self.cycle == self.plan.run.cycles)?;
        self.advance()?;
        self.write_cycle(self.cycle)?;
        self.checkpoint_if_due(Self::shard_of_crowds)
    }

    /// Makes sure that the world here holds all that the agents can sense in the cycle `number`.
    pub(super) fn look_around(&mut self, number: u64) -> Result<(), RunError> {
        let Plan { model, run, space, .. } = &self.plan;
        if self.cycle.is_multiple_of(SORT_PERIOD_CYCLES) || !self.has_started {
            self.crowds.iter_mut().for_each(|crowd| crowd.sort(*space));
            World::edit(&mut self.world).sort();
            if self.world.programs().is_in_use() {
                let here: FxHashSet<_> = self.crowds.iter().flat_map(|crowd| crowd.ids()).collect();
                self.world.programs().retain(|agent| here.contains(&agent));
            }
        }
        let cycle = Cycle::new(&**model, &self.world, run.seed, number);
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

    fn step_agents(&mut self) -> Result<(), RunError> {
        let Plan { model, run, .. } = &self.plan;
        let timed = self.balancer.as_ref().is_some_and(Balancer::wants_costs);
        let (world, threads) = (&self.world, self.threads.as_ref());
        let batch_bytes = self.link.batch_bytes;
        let sight = Sight::new(&mut self.link, &self.unseen);
        let cycle = Cycle {
            sight: Some(&sight),
            timed,
            threads,
            ..Cycle::new(&**model, world, run.seed, self.cycle)
        };
        let mut drain = |out: &mut Output| match out.actions.len_bytes() < batch_bytes {
            true => Ok(()),
            false => submit(sight.line().link, out, cycle.number),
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
        jitter(run.jitter_ms);
        Ok(())
    }

    /// Sends the cycle's actions with the request for the next, and takes in what became of them.
    pub(super) fn advance(&mut self) -> Result<(), RunError> {
        submit(&mut self.link, &mut self.out, self.cycle)?;
        self.link.post(Call::AdvanceTime { kind: Advance::To, time: timestamp(self.cycle) })?;
        World::edit(&mut self.world).mail.clear();
        let own = self.out.own.finish();
        self.apply(|| {
            own.iter().flat_map(|action| action.parts()).filter_map(|part| match part {
                Part::Update { object, values } => Some(Change::Update { object, values }),
                _ => None,
            })
        })?;
        self.wait(self.cycle_limit(), |callback| {
            matches!(callback, Callback::TimeAdvanceGrant { .. })
        })?;
        for (id, rust_type, mut agent) in self.out.newborn.drain(..) {
            let crowd = self.plan.blueprint.crowds.iter().position(|crowd| crowd.0 == rust_type);
            if let Some(crowd) = crowd.filter(|_| self.world.contains(id)) {
                self.crowds[crowd].adopt(id, &mut *agent);
            }
        }
        Ok(())
    }

    fn shard_of_crowds(&self) -> Result<Shard, String> {
        let mut shard = self.shard_of_mail()?;
        for (kind, crowd) in (0..).zip(&self.crowds) {
            let agents = crowd.save(&self.world)?.into_iter();
            shard.agents.extend(agents.map(|(id, state)| (id.get(), kind, state.into())));
        }
        Ok(shard)
    }
}
