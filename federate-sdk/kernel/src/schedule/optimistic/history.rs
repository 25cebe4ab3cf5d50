//! The steps that have run but are not committed, with the states to go back to.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use fedstep_core::{Actions, ObjectHandle};

use crate::agents::{AnyAgent, Programs, Query, Watch, fingerprint};
use crate::link::Workload;
use crate::proxies::World;
use crate::vocabulary::RunError;

/// One step of one agent.
pub(super) struct Record {
    pub(super) after: AnyAgent,
    pub(super) reads: Vec<Query>,
    /// Of the answers that it got.
    pub(super) fingerprint: u128,
    /// Whether those are known to be the committed ones.
    pub(super) is_final: bool,
    pub(super) actions: Actions,
    pub(super) newborn: Vec<AnyAgent>,
    /// It ends the run if the step turns out to stand.
    pub(super) failure: Option<RunError>,
    pub(super) cost: Duration,
    /// About how much memory all this takes.
    pub(super) bytes: usize,
}

pub(super) struct Track {
    /// The agent as it is committed, and what it read in the step that led there.
    base: AnyAgent,
    base_reads: Vec<Query>,
    /// From the first cycle that is not committed.
    steps: VecDeque<Record>,
    /// Its step that has been handed to the workers, if any.
    pub(super) running: Option<Arc<Watch>>,
    /// With lazy cancellation: the actions of undone steps, which stand until others replace them.
    standing: BTreeMap<u64, Actions>,
}

pub(super) struct History {
    pub(super) tracks: BTreeMap<ObjectHandle, Track>,
    /// The first cycle that is not committed.
    pub(super) horizon: u64,
    pub(super) bytes: usize,
    /// The cycles whose actions may no longer be what the others were told.
    pub(super) touched: BTreeSet<u64>,
    /// The wall time of the steps that were undone, and their number.
    pub(super) wasted: (Duration, u32),
    is_lazy: bool,
}

impl Track {
    /// The agent as its next step finds it, and what it read last.
    pub(super) fn latest(&self) -> (&AnyAgent, &[Query]) {
        self.steps.back().map_or((&self.base, &self.base_reads), |last| (&last.after, &last.reads))
    }
}

impl History {
    pub(super) fn new(horizon: u64, is_lazy: bool) -> Self {
        let (tracks, touched, wasted) = Default::default();
        Self { tracks, horizon, bytes: 0, touched, wasted, is_lazy }
    }

    pub(super) fn admit(&mut self, base: AnyAgent) {
        let (base_reads, steps, standing) = Default::default();
        self.tracks.insert(base.id, Track { base, base_reads, steps, running: None, standing });
    }

    /// Each agent's step in `cycle`, or `None` if it has yet to take it.
    pub(super) fn steps_in(&self, cycle: u64) -> impl Iterator<Item = Option<&Record>> {
        self.tracks.values().map(move |track| track.steps.get((cycle - self.horizon) as usize))
    }

    /// The agents whose next step is that of `cycle`.
    pub(super) fn due_in(&mut self, cycle: u64) -> impl Iterator<Item = &mut Track> {
        let done = (cycle - self.horizon) as usize;
        self.tracks.values_mut().filter(move |track| track.steps.len() == done)
    }

    /// All actions of `cycle` that the others should go by.
    pub(super) fn output(&self, cycle: u64) -> Actions {
        let of = |track: &Track| {
            let step = track.steps.get((cycle - self.horizon) as usize);
            step.map(|step| &step.actions).or(track.standing.get(&cycle)).cloned()
        };
        self.tracks.values().filter_map(of).collect()
    }

    /// Adds an agent's next step.
    pub(super) fn push(&mut self, record: Record) {
        let Some(track) = self.tracks.get_mut(&record.after.id) else { return };
        let cycle = self.horizon + track.steps.len() as u64;
        track.standing.remove(&cycle);
        self.touched.insert(cycle);
        self.bytes += record.bytes;
        track.steps.push_back(record);
    }

    /// Rolls back each agent whose step in `cycle` would get other answers in `world`. A step that
    /// is still running on the world `running_on` is checked by what it has read so far. True if any was.
    pub(super) fn check(
        &mut self,
        cycle: u64,
        world: &World,
        is_committed: bool,
        running_on: Option<&World>,
        work: &mut Workload,
    ) -> bool {
        let (place, before) = ((cycle - self.horizon) as usize, work.rollbacks);
        for (&id, track) in &mut self.tracks {
            let is_next = track.steps.len() == place;
            let stands = match (track.steps.get_mut(place), track.running.as_ref().zip(running_on))
            {
                (Some(step), _) => {
                    let stands =
                        step.is_final || step.fingerprint == fingerprint(world, id, &step.reads);
                    step.is_final = stands && is_committed;
                    stands
                }
                (None, Some((watch, sensed))) if is_next => {
                    let reads = watch.reads().clone();
                    fingerprint(sensed, id, &reads) == fingerprint(world, id, &reads)
                }
                (None, _) => true,
            };
            if stands {
                continue;
            }
            work.rollbacks += 1;
            if let Some(watch) = track.running.take() {
                watch.undo();
                work.replayed += u64::from(!watch.reads().is_empty());
            }
            for (cycle, step) in (cycle..).zip(track.steps.drain(place..)) {
                work.replayed += 1;
                self.bytes -= step.bytes;
                self.wasted = (self.wasted.0 + step.cost, self.wasted.1.saturating_add(1));
                match self.is_lazy {
                    true => drop(track.standing.insert(cycle, step.actions)),
                    false => drop(self.touched.insert(cycle)),
                }
            }
        }
        work.rollbacks > before
    }

    /// The first failure among the steps of the horizon.
    pub(super) fn take_failure(&mut self) -> Option<RunError> {
        self.tracks.values_mut().find_map(|track| track.steps.front_mut()?.failure.take())
    }

    /// Lets go of the steps of the horizon, which have led to `world`.
    pub(super) fn commit(&mut self, world: &World, programs: &Programs) {
        let mut newborn = Vec::new();
        self.horizon += 1;
        self.tracks.retain(|&id, track| {
            if let Some(step) = track.steps.pop_front() {
                self.bytes -= step.bytes;
                (track.base, track.base_reads) = (step.after, step.reads);
                newborn.extend(step.newborn);
            }
            let is_gone = !world.contains(id);
            if is_gone {
                self.bytes -= track.steps.iter().map(|step| step.bytes).sum::<usize>();
                self.touched.extend(
                    (self.horizon..).take(track.steps.len()).chain(track.standing.keys().copied()),
                );
                track.running.iter().for_each(|watch| watch.undo());
                programs.retain(|other| other != id);
            }
            !is_gone
        });
        self.touched = self.touched.split_off(&self.horizon);
        // A newborn first steps once its birth is committed, and then catches up with the others.
        newborn
            .into_iter()
            .filter(|agent| world.contains(agent.id))
            .for_each(|agent| self.admit(agent));
    }

    /// The agents as they are committed.
    pub(super) fn committed(&self) -> impl Iterator<Item = &AnyAgent> {
        self.tracks.values().map(|track| &track.base)
    }
}
