//! The event schedule, after SPADES (Riley and Riley, 2003).
//!
//! The federate goes from one of its agents' steps to the next, by next-message requests if a
//! message could wake one. A step at time `t` has no effect before `t` plus its type's least
//! latency, and that is the lookahead. So within it, agents on other federates think meanwhile.
//!
//! With threads, agents of one federate do too: a thinking agent keeps the world that it sensed,
//! while the federate moves on, up to the earliest time at which that agent could act.

mod flights;
mod roster;
mod think;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use fedstep_core::{Advance, Call, Callback, Change, ObjectHandle, Time};

use self::flights::{Flight, Flights};
use self::roster::{Roster, timing_stream};
pub(crate) use self::think::ThinkTimes;
use super::preserve::unfit;
use super::{Federate, jitter};
use crate::kernel::checkpoint::{Shard, Timeline};
use crate::kernel::crew::Crew;
use crate::kernel::crowd::Cycle;
use crate::kernel::mind::{Mind, Typed};
use crate::kernel::step::Output;
use crate::kernel::{RunError, RunSettings, Think};
use crate::model::{Latency, MAX_CYCLES, Model};

/// A run that a signal can halt with a checkpoint has this many points at which it can.
const HALTING_POINTS: u64 = 100;

pub(super) struct Events<M> {
    roster: Roster<M>,
    flights: Flights<M>,
    think_times: ThinkTimes,
    /// For each type of agent: its latency, and the least that a step of it can take.
    latencies: Vec<(Latency, u64)>,
    /// The least of those among the agents that have been here.
    least_latency: u64,
    /// As the RTI has it.
    lookahead: u64,
    /// `None` if agents think on the federate's own thread.
    crew: Option<Crew<Thought<M>>>,
    /// The agents that are thinking, each after the earliest time at which it could act.
    thinking: BTreeSet<(u64, ObjectHandle)>,
}

/// A step that is done.
struct Thought<M> {
    mind: Box<dyn Mind<M>>,
    cycle: u64,
    out: Output,
    result: Result<(), RunError>,
    cpu: Duration,
    wall: Duration,
}

/// The cycle after which all federates next meet: for a checkpoint, a halt, or the end.
fn next_meeting(run: &RunSettings, cycle: u64) -> u64 {
    let periods =
        [run.checkpoint_every, if run.can_halt { run.cycles.div_ceil(HALTING_POINTS) } else { 0 }];
    periods
        .into_iter()
        .filter_map(|period| (cycle + 1).checked_next_multiple_of(period))
        .fold(run.cycles, u64::min)
}

impl<M: Model> Events<M> {
    /// Takes over the federate's agents. `timelines` are those of all agents of a checkpoint.
    pub(super) fn new(
        federate: &mut Federate<M>,
        timelines: Vec<Timeline>,
        think_times: ThinkTimes,
    ) -> Result<Self, RunError> {
        let run = &federate.plan.run;
        let latencies = federate.crowds.iter().map(|crowd| {
            let latency = crowd.latency(&federate.plan.model);
            let think = latency.think.filter(|_| run.think == Think::Modelled).unwrap_or_default();
            (latency, (latency.sense.least + think.least + latency.act.least).max(1))
        });
        let mut events = Self {
            roster: Roster::new(),
            flights: Flights::new(),
            think_times,
            latencies: latencies.collect(),
            least_latency: MAX_CYCLES,
            lookahead: 1,
            crew: (run.threads > 1)
                .then(|| Crew::new("fedstep-agents", run.threads))
                .transpose()?,
            thinking: BTreeSet::new(),
        };
        let leads = federate.seat.leads(run);
        let mut agents: BTreeMap<_, _> =
            federate.release_agents().into_iter().map(|agent| (agent.1.id(), agent)).collect();
        for mut timeline in timelines {
            let id = ObjectHandle::new(timeline.agent);
            // The first seat sees to the last effects of agents that are gone.
            if agents.contains_key(&id) || (leads && !federate.world.contains(id)) {
                events.flights.restore(&mut timeline, federate)?;
            }
            if let Some(agent) = agents.remove(&id) {
                events.note_latency(agent.0);
                events.roster.readmit(agent, timeline, &federate.world).map_err(unfit)?;
            }
        }
        agents
            .into_values()
            .try_for_each(|agent| events.admit(federate, agent, federate.cycle + 1))?;
        Ok(events)
    }

    /// Starts the steps that are due now, and advances to the next time at which any can be.
    pub(super) fn step(&mut self, federate: &mut Federate<M>) -> Result<(), RunError> {
        let now = federate.cycle + 1;
        let meeting = next_meeting(&federate.plan.run, federate.cycle);
        while let Some(&(cycle, agent)) = self.roster.agenda.first().filter(|due| due.0 <= now) {
            self.roster.agenda.pop_first();
            self.begin(federate, agent, cycle)?;
        }
        jitter(federate.plan.run.jitter_ms);
        let (target, lookahead) = self.next_request(federate, meeting + 1)?;
        federate.pass_on_stop(meeting)?;
        federate.work.report(&mut federate.link, target > meeting)?;
        if std::mem::replace(&mut self.lookahead, lookahead) != lookahead {
            federate
                .link
                .post(Call::ModifyLookahead { lookahead: Time::Integer(lookahead as i64) })?;
        }
        // Any change to the world ends a next-message request, which is a waste if nobody listens.
        let kind = if self.roster.has_listeners() { Advance::NextMessage } else { Advance::To };
        federate.link.post(Call::AdvanceTime { kind, time: Time::Integer(target as i64) })?;
        federate.cycle = self.await_grant(federate)? - 1;
        if federate.cycle < meeting {
            return Ok(());
        }
        self.think_times.flush()?;
        federate.checkpoint_if_due(|federate| self.shard(federate))
    }

    /// Submits what is ready, and gives the time to ask for with the lookahead that goes with it.
    /// No promise passes `end`, the time of the next meeting, until that is asked for.
    fn next_request(
        &mut self,
        federate: &mut Federate<M>,
        end: u64,
    ) -> Result<(u64, u64), RunError> {
        let now = federate.cycle + 1;
        let mut wait = Duration::ZERO;
        loop {
            while let Some(thought) =
                self.crew.as_ref().and_then(|crew| crew.result(std::mem::take(&mut wait)))
            {
                self.conclude(federate, thought)?;
            }
            for (agent, birth) in self.flights.launch(end, &mut federate.link)? {
                self.admit(federate, agent, birth)?;
            }
            let bound = self.thinking.first().map_or(end, |first| first.0.min(end));
            let mut target = self.roster.agenda.first().map_or(end, |next| next.0.min(end));
            if self.roster.has_listeners() {
                // It may be woken at any time on the way, and should then have its whole lookahead.
                let with_lookahead =
                    bound.checked_sub(self.least_latency).filter(|&time| time > now);
                let before_thinkers =
                    Some(bound - 1).filter(|&time| time > now && !self.thinking.is_empty());
                target = with_lookahead.or(before_thinkers).map_or(target, |time| target.min(time));
            }
            if target < bound || self.thinking.is_empty() {
                return Ok((target, self.least_latency.min(bound - target).max(1)));
            }
            wait = Duration::MAX;
        }
    }

    fn note_latency(&mut self, kind: u32) {
        self.least_latency = self.least_latency.min(self.latencies[kind as usize].1);
    }

    fn admit(
        &mut self,
        federate: &Federate<M>,
        agent: Typed<M>,
        birth: u64,
    ) -> Result<(), RunError> {
        self.note_latency(agent.0);
        self.roster.admit(agent, birth, &federate.plan.model, federate.plan.run.seed)
    }

    /// Has an agent take a step: here and now, or on the crew if it is one that thinks.
    fn begin(
        &mut self,
        federate: &mut Federate<M>,
        agent: ObjectHandle,
        cycle: u64,
    ) -> Result<(), RunError> {
        while self.roster.agents.get(&agent).is_some_and(|sleeper| sleeper.mind.is_none()) {
            let Some(thought) = self.crew.as_ref().and_then(|crew| crew.result(Duration::MAX))
            else {
                break;
            };
            self.conclude(federate, thought)?;
        }
        if !federate.world.contains(agent) {
            self.roster.dismiss(agent, &federate.world);
        }
        let (model, seed) = (federate.plan.model.clone(), federate.plan.run.seed);
        let Some((mut mind, mail)) = self.roster.wake(agent, cycle, &model, seed)? else {
            return Ok(());
        };
        let sleeper = &self.roster.agents[&agent];
        let ((latency, least), first_ticket) =
            (self.latencies[sleeper.kind as usize], sleeper.timers.next_ticket);
        let is_measured = latency.think.is_some() && federate.plan.run.think == Think::Measured;
        let world = Arc::clone(&federate.world);
        let think = move || {
            let (started, cpu) = (Instant::now(), is_measured.then(ThreadTime::now));
            let plain = Cycle::new(&*model, &world, seed, cycle);
            let mut out = Output::default();
            let result = mind.step(
                &Cycle { mail: mail.as_ref().unwrap_or(plain.mail), first_ticket, ..plain },
                &mut out,
            );
            let cpu = cpu.map_or(Duration::ZERO, |cpu| cpu.elapsed()) + out.requests.outside_cpu;
            Thought { mind, cycle, out, result, cpu, wall: started.elapsed() }
        };
        match self.crew.as_ref().filter(|_| latency.think.is_some()) {
            Some(crew) => {
                self.thinking.insert((cycle + least, agent));
                crew.start(think);
                Ok(())
            }
            None => self.conclude(federate, think()),
        }
    }

    /// Works out when a step takes effect, and sends it on its way.
    fn conclude(
        &mut self,
        federate: &mut Federate<M>,
        thought: Thought<M>,
    ) -> Result<(), RunError> {
        let Thought { mind, cycle, mut out, result, cpu, wall } = thought;
        result?;
        federate.work.computing += wall / federate.plan.run.threads;
        let (id, class) = (mind.id(), mind.class());
        let Some(sleeper) = self.roster.agents.get_mut(&id) else { return Ok(()) };
        let (latency, least) = self.latencies[sleeper.kind as usize];
        self.thinking.remove(&(cycle + least, id));
        sleeper.mind = Some(mind);

        let random = &mut timing_stream(federate.plan.run.seed, id, cycle, 0);
        let [sense, think, act] = [latency.sense, latency.think.unwrap_or_default(), latency.act]
            .map(|span| span.draw(random));
        let modelled = think + out.requests.thinking;
        let think = match latency.think {
            None => modelled,
            Some(_) => self.think_times.of((id, cycle), modelled, cpu)?.ok_or_else(|| {
                RunError::Input(format!(
                    "{class} {id} failed in cycle {cycle}: the think times of `run.think_from` have none for \
                     this step; replay them with the settings and at most the cycles that they were measured with"
                ))
            })?,
        };
        let timers = &mut sleeper.timers;
        timers.thinks_until =
            ((cycle + sense).max(timers.thinks_until) + think).min(4 * MAX_CYCLES);
        timers.last_effect = (timers.thinks_until + act).max(cycle + 1).max(timers.last_effect + 1);
        timers.next_ticket = out.requests.next_ticket;
        let time = timers.last_effect;
        self.roster.agenda.extend(out.requests.wakes.iter().map(|&wake| (wake.max(time), id)));
        self.flights.add(
            time,
            id,
            Flight { actions: out.actions.finish(), newborn: federate.newborn_of(&mut out) },
        );
        if !federate.world.contains(id) {
            self.roster.dismiss(id, &federate.world);
        }
        Ok(())
    }

    /// Takes in all that happens up to the grant, and gives its time.
    fn await_grant(&mut self, federate: &mut Federate<M>) -> Result<u64, RunError> {
        let limit = federate.cycle_limit();
        let (mut deadline, mut woken) = (super::deadline_of(limit), Vec::new());
        loop {
            match federate.deferred.as_mut().and_then(|deferred| deferred.pop_front()) {
                Some(Callback::TimeAdvanceGrant { time }) => {
                    let now = time.as_f64() as u64;
                    self.roster.agenda.extend(woken.into_iter().map(|agent| (now, agent)));
                    return Ok(now);
                }
                Some(callback) => self.hear(federate, callback, &mut woken)?,
                None => {
                    let callback = federate.next(limit, &mut deadline)?;
                    // The limit is for one cycle, and an idle federate may wait through many.
                    deadline = super::deadline_of(limit);
                    federate.take_in(callback)?;
                }
            }
        }
    }

    fn hear(
        &mut self,
        federate: &mut Federate<M>,
        callback: Callback,
        woken: &mut Vec<ObjectHandle>,
    ) -> Result<(), RunError> {
        let at = |time: Option<Time>| time.map_or(federate.cycle + 1, |time| time.as_f64() as u64);
        match callback {
            Callback::Changes { time, changes } => {
                let time = at(time);
                federate.apply(|| {
                    changes.iter().filter(|change| !matches!(change, Change::Message { .. }))
                })?;
                for change in changes.iter() {
                    match change {
                        Change::Message { class, sender, target, values } => {
                            let before = woken.len();
                            self.roster.deliver(
                                target,
                                (&federate.world, time),
                                Some(woken),
                                |mail| mail.receive(class, Some(sender), target, values),
                            )?;
                            // Its own broadcast does not reach an agent, and so does not wake it.
                            if target.is_none() {
                                woken
                                    .extract_if(before.., |agent| sender == (*agent).into())
                                    .for_each(drop);
                            }
                        }
                        Change::Remove { object } => self.roster.dismiss(object, &federate.world),
                        _ => {}
                    }
                }
                Ok(())
            }
            Callback::ActionOutcomes { time, outcomes } => {
                outcomes.into_iter().try_for_each(|outcome| {
                    let to = Some(ObjectHandle::new(outcome.actor.get()));
                    self.roster.deliver(to, (&federate.world, at(Some(time))), None, |mail| {
                        mail.add_outcomes([outcome]);
                        Ok(())
                    })
                })
            }
            Callback::ReceiveInteraction { class, values, envelope } => {
                let time = at(envelope.stamp.map(|stamp| stamp.time));
                self.roster.deliver(None, (&federate.world, time), Some(woken), |mail| {
                    mail.receive(class, None, None, values.view())
                })
            }
            Callback::Totals { time, tally } => {
                federate.totals = *tally;
                federate.write_cycle(time.as_f64() as u64 - 1)
            }
            other => federate.absorb(other),
        }
    }

    fn shard(&self, federate: &Federate<M>) -> Result<Shard, String> {
        let (agents, mut timelines) = self.roster.save(&federate.world)?;
        self.flights.save(&mut timelines)?;
        Ok(Shard { agents, timelines: timelines.into_values().collect(), ..Shard::default() })
    }
}
