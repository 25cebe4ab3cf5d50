//! One federate's way through a run, from its seat to its totals.

use fedstep_client::Access;
use fedstep_core::{Call, ResignAction, Tally};

use crate::federate::{Federate, Options};
use crate::link::{Link, connect, take_seat};
use crate::partition::Balancer;
use crate::plan::Plan;
use crate::proxies::World;
use crate::schedule::{Scheduler, Start, scheduler_for};
use crate::settings::Seat;
use crate::shard::Shard;
use crate::vocabulary::{MAX_CYCLES, RunError, Schedule};

/// A federate that has a seat, and has not met the others yet.
pub struct Joined(Federate);

/// A federate whose world is built.
pub struct Run {
    federate: Federate,
    scheduler: Box<dyn Scheduler>,
}

/// Under the event schedule, a run that can write a checkpoint stops now and then, to be halted.
fn allow_halting(plan: &mut Plan, options: &Options) {
    plan.run.can_halt = plan.run.schedule == Schedule::Event && options.has_folder;
}

impl Joined {
    /// Takes `seat`, or the first free one, in the run on the RTI at `address`.
    pub fn new(
        mut plan: Plan,
        (address, access): (&str, &Access),
        seat: Option<Seat>,
        options: Options,
    ) -> Result<Self, RunError> {
        allow_halting(&mut plan, &options);
        let mut rti = connect(&plan, address, access)?;
        let seat = take_seat(&plan, &mut rti, seat)?;
        Federate::new(plan, Link::Rti(rti.into()), seat, options).map(Self)
    }

    pub fn seat(&self) -> Seat {
        self.0.seat
    }

    /// As [`Run::abandon`].
    pub fn abandon(mut self, error: RunError) -> RunError {
        self.0.abandon(error)
    }

    /// Waits for all federates of the run, and builds this one's share of the world.
    pub fn start(self) -> Result<Run, RunError> {
        let Self(mut federate) = self;
        let start = |federate: &mut Federate| {
            let (mut population, shares) = federate.populate()?;
            let mut scheduler = scheduler_for(federate)?;
            let balancer = Balancer::start(federate, &mut population)?;
            let timelines = federate.commit_world(&mut population, shares)?;
            scheduler.begin(federate, Start { population, balancer, timelines })?;
            federate.lead_off().map(|()| scheduler)
        };
        let scheduler = start(&mut federate).map_err(|error| federate.abandon(error))?;
        Ok(Run { federate, scheduler })
    }
}

impl Run {
    /// Starts a whole run in this process.
    pub fn local(mut plan: Plan, options: Options) -> Result<Self, RunError> {
        plan.run.federates = 0;
        allow_halting(&mut plan, &options);
        let link = Link::Shard(Shard::new(&plan, options.has_folder).into());
        Joined(Federate::new(plan, link, Seat::Local, options)?).start()
    }

    /// Runs one cycle or, under the event schedule, up to the next in which anything happens here.
    pub fn step(&mut self) -> Result<(), RunError> {
        self.scheduler.step(&mut self.federate).map_err(|error| self.federate.abandon(error))
    }

    /// Moves the end of a run in one process to `cycles` from now, and runs up to it.
    pub(crate) fn run_on(&mut self, cycles: u64) -> Result<(), RunError> {
        self.federate.plan.run.cycles = self.cycle().saturating_add(cycles).min(MAX_CYCLES);
        while !self.is_done() {
            self.step()?;
        }
        Ok(())
    }

    /// Leaves the run. Gives its totals, and the model's figures from those.
    pub fn finish(self) -> Result<(Tally, Vec<(String, f64)>), RunError> {
        let Self { mut federate, .. } = self;
        federate
            .with_outputs(|outputs| outputs.secure())
            .map_err(|error| federate.abandon(error))?;
        let (tally, action) = (federate.tally()?, ResignAction::UnconditionallyDivestAttributes);
        federate.link.call(Call::ResignFederationExecution { action })?;
        // This is refused for all but the last to leave.
        let federation = federate.plan.run.federation;
        federate.link.call(Call::DestroyFederationExecution { federation }).ok();
        let figures = federate.plan.model.figures(&tally, federate.cycle);
        Ok((tally, figures))
    }

    /// Leaves the run because of `error`, tells the others why, and gives the first cause that is known.
    pub fn abandon(mut self, error: RunError) -> RunError {
        self.federate.abandon(error)
    }

    /// The number of cycles done.
    pub fn cycle(&self) -> u64 {
        self.federate.cycle
    }

    pub fn is_done(&self) -> bool {
        self.cycle() >= self.federate.plan.run.cycles || self.is_halted()
    }

    /// Whether the run has stopped before its last cycle.
    pub fn is_halted(&self) -> bool {
        self.federate.is_halted()
    }

    /// The federates that the run goes on without.
    pub fn lost(&self) -> &[String] {
        &self.federate.lost
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.federate.warnings)
    }

    pub(crate) fn tally(&mut self) -> Result<Tally, RunError> {
        self.federate.tally()
    }

    pub(crate) fn world(&self) -> &World {
        &self.federate.world
    }
}
