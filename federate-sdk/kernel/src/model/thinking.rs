//! What an agent says about its own thinking: how long that takes, and who does it.

use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Agent;
use super::context::Context;
use crate::vocabulary::{Effort, MAX_CYCLES, Outside};

/// How often an agent that sleeps looks whether its step was undone.
const NAP: Duration = Duration::from_millis(2);

impl<A: Agent> Context<'_, A> {
    /// Has the agent step in `cycle`, or as soon as this step's effects show if that is later.
    /// Only the event schedule needs this: under any other, every agent steps in every cycle.
    pub fn wake_at(&mut self, cycle: u64) {
        self.step.requests().wakes.push(cycle);
    }

    /// Adds to the time that this step's thinking takes under the event schedule, unless that is measured.
    pub fn think_for(&mut self, cycles: u64) {
        let thinking = &mut self.step.requests().thinking;
        *thinking = thinking.saturating_add(cycles).min(MAX_CYCLES);
    }

    /// Whether an optimistic schedule has rolled this step back already. All that it does is then
    /// thrown away, so a long step may as well return.
    pub fn is_undone(&self) -> bool {
        self.step.cycle.watch.is_some_and(|watch| watch.is_undone())
    }

    /// Takes wall time, as real thinking would. Only a measured think time lets it reach a result.
    pub fn spend(&self, effort: Effort, time: Duration) {
        match effort {
            _ if time.is_zero() => {}
            Effort::Skip => {}
            Effort::Sleep if self.step.cycle.watch.is_none() => std::thread::sleep(time),
            Effort::Sleep => {
                let end = Instant::now() + time;
                while let Some(left) =
                    end.checked_duration_since(Instant::now()).filter(|_| !self.is_undone())
                {
                    std::thread::sleep(left.min(NAP));
                }
            }
            // Counted in the thread's own time, so that federates which share a core get no discount.
            Effort::Spin => {
                let start = cpu_time::ThreadTime::now();
                while start.elapsed() < time && !self.is_undone() {
                    (0..1000).for_each(|_| std::hint::spin_loop());
                }
            }
        }
    }

    /// Writes `sensation` to the agent's own process of `program` as one line of JSON, and reads one
    /// line back. The process starts at the first call, and its CPU time counts as the agent's.
    ///
    /// After a resume, a migration or a rollback the agent may meet a new process. So the program
    /// must remember nothing by itself: have it answer with what it needs to keep, store that in
    /// a private field, and send it along next time.
    ///
    /// If the program crashes, hangs, or answers with anything but an `R`, this gives `None`, and
    /// the run ends with an error that names the agent and shows the last of the program's errors.
    pub fn consult<R: DeserializeOwned>(
        &mut self,
        program: &Outside,
        sensation: &impl Serialize,
    ) -> Option<R> {
        match self.step.cycle.programs.consult(self.step.actor, program, sensation) {
            Ok((answer, cpu)) => {
                self.step.requests().outside_cpu += cpu;
                Some(answer)
            }
            Err(problem) => {
                self.step.fail(|| problem);
                None
            }
        }
    }
}
