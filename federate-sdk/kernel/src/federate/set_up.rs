//! How a federate comes into its run: it joins, meets the others, and builds its share of the world.

use std::sync::Arc;

use bytes::Bytes;
use fedstep_core::{Call, Callback};

use super::outputs::Options;
use super::{Federate, Limit, START, deadline_of, timestamp};
use crate::agents::{AnyAgent, Cycle, Output, Population, Programs, Step, supervise};
use crate::checkpoint::{Share, Timeline};
use crate::link::{Control, Link, Workload, declare_world};
use crate::plan::Plan;
use crate::proxies::{Place, World};
use crate::settings::Seat;
use crate::vocabulary::{RunError, Schedule};

impl Federate {
    /// Declares the model's classes, on a seat that it has taken.
    pub(crate) fn new(
        plan: Plan,
        mut link: Link,
        seat: Seat,
        options: Options,
    ) -> Result<Self, RunError> {
        let world = declare_world(&plan, &mut link).map_err(|error| link.cause_of(error))?;
        let (log, echo) = (options.traces, plan.run.schedule != Schedule::Lockstep);
        let totals = (options.has_folder && plan.run.is_led_by(seat)) || (log && echo);
        link.post(Call::FollowWorld { log, totals, echo })?;
        link.post(Call::DrawWorld { scenery: plan.scenery.clone() })?;
        let control = (seat != Seat::Local).then(|| Control::declare(&mut link, &plan.run, seat));
        let (pending, cycle, lost, warnings, totals, halt, has_started) = Default::default();
        Ok(Self {
            control: control.transpose()?,
            world: Arc::new(world),
            programs: Arc::new(Programs::new(&plan.run.folder)),
            work: Workload::new(options.reports_work),
            plan,
            seat,
            link,
            options,
            pending,
            cycle,
            lost,
            warnings,
            totals,
            halt,
            has_started,
        })
    }

    /// Waits for all federates of the run, then submits this one's share of the world, anew or from
    /// a checkpoint. Gives its agents, and the rest of that checkpoint.
    pub(crate) fn populate(&mut self) -> Result<(Population, Vec<Share>), RunError> {
        if !self.link.is_in_process() {
            self.meet_the_others()?;
        }
        let (classes, mut population) =
            (self.world.bindings().cloned().collect(), Population::default());
        let open = self
            .options
            .outputs
            .as_mut()
            .map(|outputs| outputs.open(&self.plan, self.seat, classes));
        let shares = match open.transpose()?.flatten() {
            Some(checkpoint) => self.rebuild_world(checkpoint, &mut population)?,
            None => self.build_world(&mut population).map(|()| Vec::new())?,
        };
        Ok((population, shares))
    }

    /// Has the world committed, with the mail of a checkpoint. Each federate is given all `shares`,
    /// as it did not know which agents it would get. Gives their timelines.
    pub(crate) fn commit_world(
        &mut self,
        population: &mut Population,
        shares: Vec<Share>,
    ) -> Result<Vec<Timeline>, RunError> {
        self.absorb_pending()?;
        World::edit(&mut self.world).mail.clear();
        self.close_cycle(population)?;
        let (cycle, leads) = (self.cycle, self.plan.run.is_led_by(self.seat));
        self.with_outputs(|outputs| outputs.begin(cycle, leads))?;
        let mut timelines = Vec::new();
        for share in shares {
            World::edit(&mut self.world).mail.restore(share.mail).map_err(RunError::Unreadable)?;
            timelines.extend(share.timelines);
        }
        Ok(timelines)
    }

    /// The last thing before the first cycle.
    pub(crate) fn lead_off(&mut self) -> Result<(), RunError> {
        let (paused, rate) = (self.options.pauses, self.plan.run.pace);
        self.has_started = true;
        let is_held = self.plan.run.is_led_by(self.seat) && (paused || rate > 0.0);
        if is_held { self.link.post(Call::SetPace { paused, rate }) } else { Ok(()) }
    }

    fn meet_the_others(&mut self) -> Result<(), RunError> {
        let limit = ("run.start_timeout_s", self.plan.run.start_timeout_s);
        self.link.post(Call::EnableTimeConstrained)?;
        self.wait(limit, |callback| matches!(callback, Callback::TimeConstrainedEnabled { .. }))?;
        // A new view and the surveys must get through between advances.
        self.link.post(Call::EnableAsynchronousDelivery)?;
        self.link.post(Call::EnableTimeRegulation { lookahead: 1.into() })?;
        let enabled = self
            .wait(limit, |callback| matches!(callback, Callback::TimeRegulationEnabled { .. }))?;
        if enabled != (Callback::TimeRegulationEnabled { time: 0.into() }) {
            return Err(RunError::Join(format!(
                "time has already moved in the federation `{}`; \
                 end the federates that are left in it, or choose another `run.federation`",
                self.plan.run.federation
            )));
        }
        // Everyone registers the point. For all but the first that fails, which does no harm.
        let (label, tag) = (START.to_owned(), Bytes::new());
        self.link.post(Call::RegisterFederationSynchronizationPoint {
            label,
            tag,
            federates: vec![],
        })?;
        self.link
            .post(Call::SynchronizationPointAchieved { label: START.into(), successfully: true })?;
        self.wait(
            limit,
            |c| matches!(c, Callback::FederationSynchronized { label, .. } if label == START),
        )?;
        Ok(())
    }

    /// Takes in callbacks until `awaited` approves one.
    fn wait(
        &mut self,
        limit: Limit,
        awaited: impl Fn(&Callback) -> bool,
    ) -> Result<Callback, RunError> {
        let mut deadline = deadline_of(limit);
        loop {
            match self.next(limit, &mut deadline)? {
                callback if awaited(&callback) => return Ok(callback),
                callback => self.take_in(callback)?,
            }
        }
    }

    fn build_world(&mut self, population: &mut Population) -> Result<(), RunError> {
        let Plan { model, run, declared, placement, .. } = &self.plan;
        let cycle = Cycle::new(&**model, &self.world, &self.programs, run.seed, 0);
        let (mut out, batch_bytes) = (Output::default(), self.link.batch_bytes());
        for group in &declared.groups {
            let (class, share) =
                (group.class, run.share_of(self.seat, group.role, group.count as usize));
            for (index, id) in (0..group.count).map(|index| (index, group.handle(index))) {
                if placement.starts_on(self.seat, id, share.contains(&(index as usize))) {
                    let step = Step::new(&cycle, id, Place { class, slot: 0 }, &mut out);
                    let behaviour = supervise((&self.world, class), id, 0, || {
                        (group.build)(group, index, step)
                    })?;
                    population.0.push(AnyAgent::new(id, class, behaviour));
                    self.link.submit_gathered(timestamp(0), &mut out.actions, batch_bytes)?;
                }
            }
        }
        self.link.submit_gathered(timestamp(0), &mut out.actions, 1)
    }
}
