//! Running ahead: building the guessed world, and choosing the steps to take on it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use fedstep_core::{Actions, ObjectHandle};
use rustc_hash::FxHashSet;

use super::Optimistic;
use super::job::Job;
use crate::agents::Cycle;
use crate::federate::{Federate, timestamp};
use crate::proxies::World;
use crate::shard::guess;
use crate::vocabulary::{RunError, Schedule};

/// No federate runs further ahead than this, which also bounds the guesses that the others hold.
const MAX_LEAD_CYCLES: u64 = 1024;
/// After building the guessed world anew, it rests for this many times as long as that took.
const REST_FACTOR: u32 = 4;

impl Optimistic {
    /// Moves the frontier, and starts the steps that are due there. Gives the time after which to
    /// look again even without news.
    pub(super) fn speculate(
        &mut self,
        federate: &mut Federate,
    ) -> Result<Option<Duration>, RunError> {
        let started = Instant::now();
        let is_rebuilt = self.is_stale && started >= self.rests_until;
        if is_rebuilt {
            (self.frontier, self.is_stale) =
                ((self.history.horizon, federate.world.clone()), false);
        }
        if self.move_frontier(federate) {
            self.rollback_time = started.elapsed();
        }
        if is_rebuilt {
            self.rests_until = Instant::now() + started.elapsed() * REST_FACTOR;
        }
        let delay = match &self.job {
            Some(job) => {
                job.is_overtaken.fetch_or(self.frontier.0 < job.cycle, Relaxed);
                None
            }
            None => self.start_job(federate),
        };
        self.publish(federate)?;
        let rest =
            self.is_stale.then(|| self.rests_until.saturating_duration_since(Instant::now()));
        Ok(delay.into_iter().chain(rest).min())
    }

    /// Builds the guessed world past each cycle in which all have stepped. True if it rolled any back.
    fn move_frontier(&mut self, federate: &mut Federate) -> bool {
        let mut has_rolled_back = false;
        while !self.history.tracks.is_empty() && self.frontier.0 < federate.plan.run.cycles {
            let (cycle, world) = &mut self.frontier;
            let steps = self
                .history
                .steps_in(*cycle)
                .map(|step| step.filter(|step| step.failure.is_none()));
            let Some(steps) = steps.collect::<Option<Vec<_>>>() else { break };
            let others = self.exchange.iter().flat_map(|exchange| exchange.guesses(*cycle));
            let all = steps.iter().map(|step| &step.actions).chain(others);
            guess(World::edit(world), all, &federate.plan.run, timestamp(*cycle));
            *cycle += 1;
            let (cycle, world) = self.frontier.clone();
            has_rolled_back |= self.check(federate, cycle, &world);
        }
        has_rolled_back
    }

    /// Gives the shortest delay of the steps that it has not started for that reason.
    fn start_job(&mut self, federate: &Federate) -> Option<Duration> {
        let (run, (cycle, world)) = (&federate.plan.run, self.frontier.clone());
        let ahead = cycle - self.history.horizon;
        let window = if run.schedule == Schedule::Window { run.window } else { u64::MAX };
        let is_full = self.history.bytes as f64 >= run.history_mib * 1_048_576.0;
        if ahead > 0 && (ahead > window.min(MAX_LEAD_CYCLES) || is_full) {
            return None;
        }
        let delays = self.delays.as_ref().filter(|_| ahead > 0);
        let told_of = delays.map(|_| self.told_of(cycle - 1)).unwrap_or_default();
        let rollback = self.rollback_time + self.history.wasted.0 / self.history.wasted.1.max(1);
        let (mut tasks, mut shortest) = (Vec::new(), None);
        for track in self.history.due_in(cycle) {
            let (agent, reads) = track.latest();
            let delay = delays.map(|delays| {
                let (mut safe, mut seen) = (1.0, FxHashSet::default());
                let mut note = |object| {
                    safe *= if told_of.contains(&object) || !seen.insert(object) {
                        1.0
                    } else {
                        1.0 - delays.write_rate(object)
                    }
                };
                reads.iter().for_each(|&read| read.find(&world, &mut |object, _, _| note(object)));
                delays.best(1.0 - safe, ahead, rollback)
            });
            match delay.filter(|delay| !delay.is_zero()) {
                Some(delay) => shortest = Some(delay.min(shortest.unwrap_or(delay))),
                None => {
                    let agent = agent.duplicate();
                    tasks.push((agent, track.running.insert(Arc::default()).clone()));
                }
            }
        }
        if !tasks.is_empty() {
            let job =
                self.job.insert(Arc::new(Job { cycle, world, is_overtaken: false.into() })).clone();
            let (model, programs) = (federate.plan.model.clone(), federate.programs.clone());
            let (seed, jitter_ms) = (run.seed, run.jitter_ms);
            self.workers.start(move || {
                job.run(
                    tasks,
                    Cycle::new(&*model, &job.world, &programs, seed, job.cycle),
                    jitter_ms,
                )
            });
        }
        shortest
    }

    /// The agents whose writes in `cycle` are known here, at least as a guess.
    fn told_of(&self, cycle: u64) -> FxHashSet<ObjectHandle> {
        let guesses = self
            .exchange
            .iter()
            .flat_map(|exchange| exchange.guesses(cycle))
            .flat_map(Actions::iter);
        guesses
            .map(|action| ObjectHandle::new(action.actor().get()))
            .chain(self.history.tracks.keys().copied())
            .collect()
    }
}
