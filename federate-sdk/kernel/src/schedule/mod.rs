//! When agents step. A schedule is a [`Scheduler`], and [`scheduler_for`] chooses one.

mod event;
mod lockstep;
mod optimistic;
mod workers;

use std::time::Duration;

use self::event::EventDriven;
use self::lockstep::Lockstep;
use self::optimistic::Optimistic;
use crate::agents::Population;
use crate::checkpoint::Timeline;
use crate::federate::Federate;
use crate::partition::Balancer;
use crate::vocabulary::{Random, RunError, Schedule};

pub(crate) trait Scheduler: Send {
    /// Takes over the federate's agents, once the world is built.
    fn begin(&mut self, federate: &mut Federate, start: Start) -> Result<(), RunError>;

    /// Works until one more cycle is committed, or several if nothing happens in them here.
    ///
    /// Before it asks to advance, it calls [`Federate::pass_on_stop`] and reports its work. It
    /// clears the mail that agents have read, and absorbs the pending callbacks up to the grant.
    /// Then it sets the federate's cycle, and calls [`Federate::write_cycle`] and
    /// [`Federate::checkpoint_if_due`].
    ///
    /// In one process, objects change in place when an advance is granted, not when the callbacks
    /// are absorbed. Keep a clone of the federate's world to go on seeing the earlier state. The
    /// shard grants only plain and next-message advances.
    fn step(&mut self, federate: &mut Federate) -> Result<(), RunError>;
}

/// What a schedule starts from.
pub(crate) struct Start {
    pub(crate) population: Population,
    /// It has placed the agents, and can go on moving them.
    pub(crate) balancer: Option<Balancer>,
    /// Those of all agents of the run, if it goes on from a checkpoint of the event schedule.
    pub(crate) timelines: Vec<Timeline>,
}

/// The scheduler of `run.schedule`. Call this before the world is committed.
pub(crate) fn scheduler_for(federate: &mut Federate) -> Result<Box<dyn Scheduler>, RunError> {
    Ok(match federate.plan.run.schedule {
        Schedule::Lockstep => Box::new(Lockstep::new(federate)?),
        Schedule::Event => Box::new(EventDriven::new(federate)?),
        Schedule::TimeWarp | Schedule::Window | Schedule::Dtrd => {
            Box::new(Optimistic::new(federate)?)
        }
    })
}

/// Sleeps for up to `most_ms`, by a draw that is not seeded: see `run.jitter_ms`.
fn jitter(most_ms: f64) {
    if most_ms > 0.0 {
        let share = Random::new(uuid::Uuid::new_v4().as_u64_pair().0).unit();
        std::thread::sleep(Duration::from_secs_f64(share * most_ms / 1000.0));
    }
}
