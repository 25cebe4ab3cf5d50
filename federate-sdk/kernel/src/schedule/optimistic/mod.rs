//! The optimistic schedules: Time Warp, within a window, and with delayed reads.
//!
//! A federate has the committed world, which is what lockstep would have, and a guessed one some
//! cycles ahead. Its agents step on the guessed one, on another thread. Each step is kept with what
//! it read. Whenever news comes, the guessed world is built anew, and an agent whose reads would now
//! have other answers is rolled back. A read changes nothing, so it rolls back nobody.
//!
//! Actions reach the RTI only when all steps of the first open cycle have been checked against the
//! committed world. The grant of its timestamp, which says that GALT has passed it, commits that
//! cycle. So all that anyone else sees is what lockstep gives, however wrong the guesses were.

mod delay;
mod exchange;
mod frontier;

mod history;
mod job;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fedstep_core::{Advance, Call, Callback, FederateHandle, Time};
use fedstep_system::deadline::Deadline;

use self::delay::Delays;
use self::exchange::Exchange;
use self::history::{History, Record};
use self::job::{Done, Job};
use super::workers::{SPECULATING, Workers, silence_speculation};
use super::{Scheduler, Start};
use crate::agents::Query;
use crate::federate::{Federate, deadline_of, timestamp};
use crate::link::ask;
use crate::proxies::World;
use crate::settings::Seat;
use crate::vocabulary::{RunError, Schedule};

pub(super) struct Optimistic {
    history: History,
    /// `None` if it is alone.
    exchange: Option<Exchange>,
    delays: Option<Delays>,
    workers: Workers<(Vec<Done>, Duration)>,
    job: Option<Arc<Job>>,
    /// The first cycle that some agent has yet to step in, and the world as it is guessed for that.
    frontier: (u64, Arc<World>),
    /// Whether news has come since that was built, and when it may next be.
    is_stale: bool,
    rests_until: Instant,
    /// How long that took, the last time that it rolled something back.
    rollback_time: Duration,
    phase: Phase,
    /// What the RTI has sent for cycles that are not granted yet.
    arrived: Vec<Callback>,
    names: BTreeMap<FederateHandle, String>,
}

/// How far the first open cycle has got.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Stepping,
    /// Its actions are submitted, and the latest guesses are on their way.
    Flushing,
    Advancing,
    Granted,
}

impl Scheduler for Optimistic {
    fn begin(&mut self, federate: &mut Federate, start: Start) -> Result<(), RunError> {
        if federate.seat != Seat::Local {
            self.exchange =
                Some(Exchange::declare(&mut federate.link, !start.population.0.is_empty())?);
        }
        start.population.0.into_iter().for_each(|agent| self.history.admit(agent));
        self.frontier.1 = federate.world.clone();
        Ok(())
    }

    /// Works, on whichever cycles it can, until one more is committed.
    fn step(&mut self, federate: &mut Federate) -> Result<(), RunError> {
        let limit = federate.cycle_limit();
        let mut deadline: Option<Deadline> = None;
        loop {
            self.take_news(federate)?;
            if self.phase == Phase::Granted {
                return self.commit(federate);
            }
            if let Some(done) = self.workers.result(Duration::ZERO) {
                self.collect(federate, done);
            }
            if self.phase == Phase::Stepping && self.submit_if_final(federate)? {
                deadline = Some(deadline_of(limit));
                continue;
            }
            // While it flushes, the commit itself is likely to be a moment away.
            let pause =
                if self.phase == Phase::Flushing { None } else { self.speculate(federate)? };
            if deadline.as_mut().is_some_and(|deadline| deadline.has_passed()) {
                deadline = Some(federate.excuse_delay(limit)?);
            }
            federate.lift_pace_to_stop()?;
            let left = deadline.unwrap_or_else(|| deadline_of(limit)).slice();
            self.wait(federate, pause.map_or(left, |pause| pause.min(left)))?;
        }
    }
}

impl Optimistic {
    pub(super) fn new(federate: &Federate) -> Result<Self, RunError> {
        silence_speculation();
        let (run, horizon) = (&federate.plan.run, federate.cycle + 1);
        Ok(Self {
            history: History::new(horizon, run.lazy),
            exchange: None,
            delays: (run.schedule == Schedule::Dtrd).then(Delays::new),
            workers: Workers::new(SPECULATING, run.threads)?,
            job: None,
            frontier: (horizon, Arc::new(federate.world.emptied())),
            is_stale: false,
            rests_until: Instant::now(),
            rollback_time: Duration::ZERO,
            phase: Phase::Stepping,
            arrived: Vec::new(),
            names: BTreeMap::new(),
        })
    }

    fn wait(&mut self, federate: &mut Federate, limit: Duration) -> Result<(), RunError> {
        match federate.link.next(&mut federate.world, Some(&self.workers.bell), limit)? {
            Some(callback) => federate.take_in(callback)?,
            None if self.job.is_some() && federate.link.is_in_process() => {
                self.workers
                    .result(limit)
                    .into_iter()
                    .for_each(|done| self.collect(federate, done));
            }
            None => {}
        }
        Ok(())
    }

    /// Takes in the callbacks that have come, up to a grant.
    fn take_news(&mut self, federate: &mut Federate) -> Result<(), RunError> {
        while self.phase != Phase::Granted {
            let Some(callback) = federate.pending.pop_front() else {
                let Some(callback) = federate.link.queued(&mut federate.world)? else { break };
                federate.take_in(callback)?;
                continue;
            };
            if self.exchange.as_mut().map_or(Ok(false), |exchange| exchange.hear(&callback))? {
                continue;
            }
            match callback {
                Callback::FlushQueueGrant { .. } => {
                    (self.phase, self.is_stale) = (Phase::Advancing, true)
                }
                Callback::TimeAdvanceGrant { .. } => self.phase = Phase::Granted,
                Callback::RequestRetraction { retraction } => {
                    self.arrived.retain(|callback| {
                        stamp_of(callback).is_none_or(|s| s.retraction != Some(retraction))
                    });
                }
                callback => self.arrived.push(callback),
            }
        }
        Ok(())
    }

    /// Adds the steps of a job to the history, but for those that were undone meanwhile.
    fn collect(&mut self, federate: &mut Federate, (steps, wall): (Vec<Done>, Duration)) {
        let Some(job) = self.job.take() else { return };
        federate.work.computing += wall;
        self.history.tracks.values_mut().for_each(|track| track.running = None);
        let is_final =
            job.cycle == self.history.horizon && Arc::ptr_eq(&job.world, &federate.world);
        for Done { after, watch, fingerprint, mut out, failure, cost, state_bytes } in steps {
            if !watch.is_undone() {
                let (reads, actions) = (std::mem::take(&mut *watch.reads()), out.actions.finish());
                let bytes = size_of::<Record>()
                    + state_bytes
                    + size_of::<Query>() * reads.capacity()
                    + 2 * actions.len_bytes();
                let newborn = out.newborn;
                self.history.push(Record {
                    after,
                    reads,
                    fingerprint,
                    is_final,
                    actions,
                    newborn,
                    failure,
                    cost,
                    bytes,
                });
            }
        }
        if job.cycle == self.frontier.0 && !Arc::ptr_eq(&job.world, &self.frontier.1) {
            self.check(federate, job.cycle, &self.frontier.1.clone());
        }
    }

    /// Rolls back the steps of `cycle` that do not stand in `world`. True if there were any.
    fn check(&mut self, federate: &mut Federate, cycle: u64, world: &Arc<World>) -> bool {
        let is_committed = cycle == self.history.horizon && Arc::ptr_eq(world, &federate.world);
        let running =
            self.job.as_ref().filter(|job| job.cycle == cycle && !Arc::ptr_eq(&job.world, world));
        self.history.check(
            cycle,
            world,
            is_committed,
            running.map(|job| &*job.world),
            &mut federate.work,
        )
    }

    /// If all steps of the first open cycle stand in the committed world, submits their actions.
    fn submit_if_final(&mut self, federate: &mut Federate) -> Result<bool, RunError> {
        let cycle = self.history.horizon;
        self.check(federate, cycle, &federate.world.clone());
        if self.history.steps_in(cycle).any(|step| step.is_none()) {
            self.frontier = (cycle, federate.world.clone());
            return Ok(false);
        }
        if let Some(failure) = self.history.take_failure() {
            return Err(failure);
        }
        self.publish(federate)?;
        let link = &mut federate.link;
        if self.exchange.is_some() {
            link.post(Call::AdvanceTime {
                kind: Advance::FlushQueue,
                time: Time::Integer(cycle as i64),
            })?;
        }
        let steps = self.history.steps_in(cycle).flatten();
        link.submit(timestamp(cycle), steps.map(|step| step.actions.clone()))?;
        federate.pass_on_stop(cycle)?;
        federate.work.report(&mut federate.link, cycle == federate.plan.run.cycles)?;
        federate.link.post(Call::AdvanceTime { kind: Advance::To, time: timestamp(cycle) })?;
        self.phase = if self.exchange.is_some() { Phase::Flushing } else { Phase::Advancing };
        Ok(true)
    }

    fn publish(&mut self, federate: &mut Federate) -> Result<(), RunError> {
        let earliest = self.history.horizon + u64::from(self.phase != Phase::Stepping);
        let touched = std::mem::take(&mut self.history.touched);
        let Some(exchange) = &mut self.exchange else { return Ok(()) };
        touched.into_iter().try_for_each(|cycle| {
            exchange.publish(&mut federate.link, cycle, self.history.output(cycle), earliest)
        })
    }

    /// Takes in the cycle that was granted, and lets go of its history.
    fn commit(&mut self, federate: &mut Federate) -> Result<(), RunError> {
        federate.cycle += 1;
        let granted = self.take_arrivals(federate)?;
        if let Some(delays) = &mut self.delays {
            delays.note_commit(granted.iter().filter_map(|callback| match callback {
                Callback::Changes { changes, .. } => Some(changes),
                _ => None,
            }));
        }
        World::edit(&mut federate.world).mail.clear();
        granted.into_iter().try_for_each(|callback| federate.absorb(callback))?;
        self.history.commit(&federate.world, &federate.programs);
        self.exchange.iter_mut().for_each(|exchange| exchange.forget_before(self.history.horizon));
        if self.frontier.0 <= self.history.horizon {
            self.frontier = (self.history.horizon, federate.world.clone());
        }
        (self.phase, self.is_stale) = (Phase::Stepping, true);
        federate.write_cycle(federate.cycle)?;
        federate.checkpoint_if_due(|federate| federate.share_with(self.history.committed()))
    }

    /// The callbacks of the granted cycle. A flush may have brought a guest's messages early, so
    /// they are put back into the order in which lockstep gets them: by the names of their senders.
    fn take_arrivals(&mut self, federate: &mut Federate) -> Result<Vec<Callback>, RunError> {
        let now = timestamp(federate.cycle);
        let mut due: Vec<_> = self
            .arrived
            .extract_if(.., |callback| stamp_of(callback).is_none_or(|s| s.time <= now))
            .collect();
        let sender = |callback: &Callback| match callback {
            Callback::ReceiveInteraction { envelope, .. } => {
                stamp_of(callback).map(|_| envelope.producer)
            }
            _ => None,
        };
        for guest in due.iter().filter_map(sender) {
            if let std::collections::btree_map::Entry::Vacant(unknown) = self.names.entry(guest) {
                let mut name =
                    || Ok(ask!(federate.link, Call::GetFederateName { federate: guest } => Text));
                // One that has left has no name any more.
                unknown.insert(name().unwrap_or_default());
            }
        }
        due.sort_by_key(|callback| sender(callback).map(|guest| &self.names[&guest]).ok_or(()));
        Ok(due)
    }
}

/// The stamp of an interaction that a guest has sent in timestamp order.
fn stamp_of(callback: &Callback) -> Option<fedstep_core::Stamp> {
    match callback {
        Callback::ReceiveInteraction { envelope, .. } => {
            envelope.stamp.filter(|stamp| stamp.sent == fedstep_fom::Order::Timestamp)
        }
        _ => None,
    }
}

impl Drop for Optimistic {
    fn drop(&mut self) {
        self.history
            .tracks
            .values()
            .flat_map(|track| &track.running)
            .for_each(|watch| watch.undo());
    }
}
