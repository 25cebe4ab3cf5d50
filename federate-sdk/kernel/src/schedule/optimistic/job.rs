//! The steps of one cycle, as they are handed to the workers and come back.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::agents::{AnyAgent, Cycle, Output, Query, Watch, fingerprint};
use crate::proxies::World;
use crate::schedule::jitter;
use crate::vocabulary::RunError;

pub(super) struct Job {
    pub(super) cycle: u64,
    pub(super) world: Arc<World>,
    /// Once this is set, no further step begins: something earlier has to be done first.
    pub(super) is_overtaken: AtomicBool,
}

/// A copy of an agent, which is to take a step.
pub(super) type Task = (AnyAgent, Arc<Watch>);

pub(super) struct Done {
    pub(super) after: AnyAgent,
    pub(super) watch: Arc<Watch>,
    pub(super) fingerprint: u128,
    pub(super) out: Output,
    pub(super) failure: Option<RunError>,
    pub(super) cost: Duration,
    pub(super) state_bytes: usize,
}

impl Job {
    /// Gives the steps that were taken, and the wall time of it all.
    pub(super) fn run(
        &self,
        tasks: Vec<Task>,
        cycle: Cycle<'_>,
        jitter_ms: f64,
    ) -> (Vec<Done>, Duration) {
        let started = Instant::now();
        let step = |(mut agent, watch): Task| {
            if self.is_overtaken.load(Relaxed) || watch.is_undone() {
                return None;
            }
            let (started, mut out) = (Instant::now(), Output::default());
            watch.note(Query::Object(agent.id));
            let cycle = Cycle { watch: Some(&watch), ..cycle };
            let failure = agent.step(&cycle, &mut out).err();
            let fingerprint = fingerprint(&self.world, agent.id, &watch.reads());
            let state_bytes = agent.len_bytes();
            Some(Done {
                after: agent,
                watch,
                fingerprint,
                out,
                failure,
                cost: started.elapsed(),
                state_bytes,
            })
        };
        let done = tasks.into_par_iter().filter_map(step).collect();
        jitter(jitter_ms);
        (done, started.elapsed())
    }
}
