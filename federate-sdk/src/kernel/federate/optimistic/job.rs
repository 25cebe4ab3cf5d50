//! The steps of one cycle, as they are handed to the crew and come back.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::kernel::crowd::Cycle;
use crate::kernel::federate::jitter;
use crate::kernel::mind::Mind;
use crate::kernel::reads::{Read, Watch, fingerprint};
use crate::kernel::step::Output;
use crate::kernel::{RunError, World};
use crate::model::Model;

pub(super) struct Job {
    pub(super) cycle: u64,
    pub(super) world: Arc<World>,
    /// Once this is set, no further step begins: something earlier has to be done first.
    pub(super) is_overtaken: AtomicBool,
}

/// A copy of an agent, which is to take a step.
pub(super) type Task<M> = (Box<dyn Mind<M>>, Arc<Watch>);

pub(super) struct Done<M> {
    pub(super) after: Box<dyn Mind<M>>,
    pub(super) watch: Arc<Watch>,
    pub(super) fingerprint: u128,
    pub(super) out: Output,
    pub(super) failure: Option<RunError>,
    pub(super) cost: Duration,
    pub(super) state_bytes: usize,
}

impl Job {
    /// Gives the steps that were taken, and the wall time of it all.
    pub(super) fn run<M: Model>(
        &self,
        tasks: Vec<Task<M>>,
        model: &M,
        seed: u64,
        jitter_ms: f64,
    ) -> (Vec<Done<M>>, Duration) {
        let started = Instant::now();
        let step = |(mut mind, watch): Task<M>| {
            if self.is_overtaken.load(Relaxed) || watch.is_undone() {
                return None;
            }
            let (started, mut out) = (Instant::now(), Output::default());
            watch.note(Read::Object(mind.id()));
            let cycle =
                Cycle { watch: Some(&watch), ..Cycle::new(model, &self.world, seed, self.cycle) };
            let failure = mind.step(&cycle, &mut out).err();
            let fingerprint = fingerprint(&self.world, mind.id(), &watch.reads());
            let state_bytes = size_of_val(&*mind) + mind.state().map_or(0, |state| state.len());
            Some(Done {
                after: mind,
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
