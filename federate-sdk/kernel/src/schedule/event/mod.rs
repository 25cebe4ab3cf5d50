//! The event schedule, after SPADES (Riley and Riley, 2003).
//!
//! The federate goes from one of its agents' steps to the next, by next-message requests if a
//! message could wake one. A step at time `t` has no effect before `t` plus its type's least
//! latency, and that is the lookahead. So within it, agents on other federates think meanwhile.
//!
//! With threads, agents of one federate do too: a thinking agent keeps the world that it sensed,
//! while the federate moves on, up to the earliest time at which that agent could act.

mod agenda;
mod flights;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use fedstep_core::{Advance, Call, Callback, Change, ObjectHandle, Time};

use self::agenda::{Agenda, timing_stream};
use self::flights::{Flight, Flights};
use super::workers::Workers;
use super::{Scheduler, Start, jitter};
use crate::agents::{AnyAgent, Cycle, Output};
use crate::checkpoint::{Share, unfit};
use crate::federate::{Federate, deadline_of};
use crate::settings::{RunSettings, Think};
use crate::vocabulary::{Latency, MAX_CYCLES, RunError};

/// A run that a signal can halt with a checkpoint has this many points at which it can.
const HALTING_POINTS: u64 = 100;

pub(super) struct EventDriven {
    agenda: Agenda,
    flights: Flights,
    /// For each class, if it is one of agents: its latency, and the least that a step of it can take.
    latencies: Vec<(Latency, u64)>,
    /// The least of those among the agents that have been here.
    least_latency: u64,
    /// As the RTI has it.
    lookahead: u64,
    /// `None` if agents think on the federate's own thread.
    workers: Option<Workers<Thought>>,
    /// The agents that are thinking, each after the earliest time at which it could act.
    thinking: BTreeSet<(u64, ObjectHandle)>,
}

/// A step that is done.
struct Thought {
    state: AnyAgent,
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

impl Scheduler for EventDriven {
    fn begin(&mut self, federate: &mut Federate, start: Start) -> Result<(), RunError> {
        let leads = federate.plan.run.is_led_by(federate.seat);
        let mut agents: BTreeMap<_, _> =
            start.population.0.into_iter().map(|agent| (agent.id, agent)).collect();
        for mut timeline in start.timelines {
            let id = ObjectHandle::new(timeline.agent);
            // The first seat sees to the last effects of agents that are gone.
            if agents.contains_key(&id) || (leads && !federate.world.contains(id)) {
                self.flights.restore(&mut timeline, federate)?;
            }
            if let Some(agent) = agents.remove(&id) {
                self.note_latency(&agent);
                self.agenda.readmit(agent, timeline, &federate.world).map_err(unfit)?;
            }
        }
        agents.into_values().try_for_each(|agent| self.admit(federate, agent, federate.cycle + 1))
    }

    /// Starts the steps that are due now, and advances to the next time at which any can be.
    fn step(&mut self, federate: &mut Federate) -> Result<(), RunError> {
        let now = federate.cycle + 1;
        let meeting = next_meeting(&federate.plan.run, federate.cycle);
        while let Some(&(cycle, agent)) = self.agenda.steps.first().filter(|due| due.0 <= now) {
            self.agenda.steps.pop_first();
            self.start_step(federate, agent, cycle)?;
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
        let kind = if self.agenda.has_listeners() { Advance::NextMessage } else { Advance::To };
        federate.link.post(Call::AdvanceTime { kind, time: Time::Integer(target as i64) })?;
        federate.cycle = self.await_grant(federate)? - 1;
        if federate.cycle < meeting {
            return Ok(());
        }
        federate.checkpoint_if_due(|federate| self.share(federate))
    }
}

impl EventDriven {
    pub(super) fn new(Federate { plan, .. }: &Federate) -> Result<Self, RunError> {
        let mut latencies = vec![Default::default(); plan.objects.len()];
        for class in &plan.declared.agents.0 {
            let latency = class.latency(&*plan.model);
            let think =
                latency.think.filter(|_| plan.run.think == Think::Modelled).unwrap_or_default();
            let least = (latency.sense.least + think.least + latency.act.least).max(1);
            latencies[class.class().get()] = (latency, least);
        }
        let workers =
            (plan.run.threads > 1).then(|| Workers::new("fedstep-agents", plan.run.threads));
        let (agenda, flights, thinking) = Default::default();
        Ok(Self {
            agenda,
            flights,
            latencies,
            least_latency: MAX_CYCLES,
            lookahead: 1,
            workers: workers.transpose()?,
            thinking,
        })
    }

    /// Submits what is ready, and gives the time to ask for with the lookahead that goes with it.
    /// No promise passes `end`, the time of the next meeting, until that is asked for.
    fn next_request(&mut self, federate: &mut Federate, end: u64) -> Result<(u64, u64), RunError> {
        let now = federate.cycle + 1;
        let mut wait = Duration::ZERO;
        loop {
            while let Some(thought) =
                self.workers.as_ref().and_then(|workers| workers.result(std::mem::take(&mut wait)))
            {
                self.conclude(federate, thought)?;
            }
            for (agent, birth) in self.flights.launch(end, &mut federate.link)? {
                self.admit(federate, agent, birth)?;
            }
            let bound = self.thinking.first().map_or(end, |first| first.0.min(end));
            let mut target = self.agenda.steps.first().map_or(end, |next| next.0.min(end));
            if self.agenda.has_listeners() {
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

    fn note_latency(&mut self, agent: &AnyAgent) {
        self.least_latency = self.least_latency.min(self.latencies[agent.class().get()].1);
    }

    fn admit(&mut self, federate: &Federate, agent: AnyAgent, birth: u64) -> Result<(), RunError> {
        self.note_latency(&agent);
        self.agenda.admit(agent, &federate.cycle_of(birth))
    }

    /// Has an agent take a step: here and now, or on the workers if it is one that thinks.
    fn start_step(
        &mut self,
        federate: &mut Federate,
        agent: ObjectHandle,
        cycle: u64,
    ) -> Result<(), RunError> {
        while self.agenda.agents.get(&agent).is_some_and(|entry| entry.state.is_none()) {
            let Some(thought) =
                self.workers.as_ref().and_then(|workers| workers.result(Duration::MAX))
            else {
                break;
            };
            self.conclude(federate, thought)?;
        }
        if !federate.world.contains(agent) {
            self.agenda.dismiss(agent, &federate.programs);
        }
        let (model, seed) = (federate.plan.model.clone(), federate.plan.run.seed);
        let Some((mut state, mail)) = self.agenda.wake(agent, &federate.cycle_of(cycle))? else {
            return Ok(());
        };
        let entry = &self.agenda.agents[&agent];
        let ((latency, least), first_ticket) =
            (self.latencies[entry.class.get()], entry.timers.next_ticket);
        let is_measured = latency.think.is_some() && federate.plan.run.think == Think::Measured;
        let (world, programs) = (federate.world.clone(), federate.programs.clone());
        let think = move || {
            let (started, cpu) = (Instant::now(), is_measured.then(ThreadTime::now));
            let plain = Cycle::new(&*model, &world, &programs, seed, cycle);
            let mut out = Output::default();
            let result = state.step(
                &Cycle { mail: mail.as_ref().unwrap_or(plain.mail), first_ticket, ..plain },
                &mut out,
            );
            let cpu = cpu.map_or(Duration::ZERO, |cpu| cpu.elapsed()) + out.requests.outside_cpu;
            Thought { state, cycle, out, result, cpu, wall: started.elapsed() }
        };
        match self.workers.as_ref().filter(|_| latency.think.is_some()) {
            Some(workers) => {
                self.thinking.insert((cycle + least, agent));
                workers.start(think);
                Ok(())
            }
            None => self.conclude(federate, think()),
        }
    }

    /// Works out when a step takes effect, and sends it on its way.
    fn conclude(&mut self, federate: &mut Federate, thought: Thought) -> Result<(), RunError> {
        let Thought { state, cycle, mut out, result, cpu, wall } = thought;
        result?;
        federate.work.computing += wall / federate.plan.run.threads;
        let (id, class) = (state.id, federate.world.name_of(state.class()));
        let Some(entry) = self.agenda.agents.get_mut(&id) else { return Ok(()) };
        let (latency, least) = self.latencies[entry.class.get()];
        self.thinking.remove(&(cycle + least, id));
        entry.state = Some(state);

        let random = &mut timing_stream(federate.plan.run.seed, id, cycle, 0);
        let [sense, think, act] = [latency.sense, latency.think.unwrap_or_default(), latency.act]
            .map(|span| span.draw(random));
        let modelled = think + out.requests.thinking;
        let think = match latency.think.and(federate.options.outputs.as_mut()) { None => modelled, Some(outputs) => outputs.think_time((id, cycle), modelled, cpu)?.ok_or_else(|| {
                RunError::Input(format!(
                    "{class} {id} failed in cycle {cycle}: the think times of `run.think_from` have none for \
                     this step; replay them with the settings and at most the cycles that they were measured with"
                ))
            })?,
        };
        let timers = &mut entry.timers;
        timers.thinks_until =
            ((cycle + sense).max(timers.thinks_until) + think).min(4 * MAX_CYCLES);
        timers.last_effect = (timers.thinks_until + act).max(cycle + 1).max(timers.last_effect + 1);
        timers.next_ticket = out.requests.next_ticket;
        let time = timers.last_effect;
        self.agenda.steps.extend(out.requests.wakes.iter().map(|&wake| (wake.max(time), id)));
        self.flights.add(time, id, Flight { actions: out.actions.finish(), newborn: out.newborn });
        if !federate.world.contains(id) {
            self.agenda.dismiss(id, &federate.programs);
        }
        Ok(())
    }

    /// Takes in all that happens up to the grant, and gives its time.
    fn await_grant(&mut self, federate: &mut Federate) -> Result<u64, RunError> {
        let mut woken = Vec::new();
        loop {
            // The limit is for one cycle, and an idle federate may wait through many.
            match federate.next_pending(&mut deadline_of(federate.cycle_limit()))? {
                Callback::TimeAdvanceGrant { time } => {
                    let now = time.as_f64() as u64;
                    self.agenda.steps.extend(woken.into_iter().map(|agent| (now, agent)));
                    return Ok(now);
                }
                callback => self.hear(federate, callback, &mut woken)?,
            }
        }
    }

    fn hear(
        &mut self,
        federate: &mut Federate,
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
                            self.agenda.deliver(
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
                        Change::Remove { object } => {
                            self.agenda.dismiss(object, &federate.programs)
                        }
                        _ => {}
                    }
                }
                Ok(())
            }
            Callback::ActionOutcomes { time, outcomes } => {
                outcomes.into_iter().try_for_each(|outcome| {
                    let to = Some(ObjectHandle::new(outcome.actor.get()));
                    self.agenda.deliver(to, (&federate.world, at(Some(time))), None, |mail| {
                        mail.add_outcomes([outcome]);
                        Ok(())
                    })
                })
            }
            Callback::ReceiveInteraction { class, values, envelope } => {
                let time = at(envelope.stamp.map(|stamp| stamp.time));
                self.agenda.deliver(None, (&federate.world, time), Some(woken), |mail| {
                    mail.receive(class, None, None, values.view())
                })
            }
            Callback::Totals { time, .. } => {
                federate.absorb(callback)?;
                federate.write_cycle(time.as_f64() as u64 - 1)
            }
            other => federate.absorb(other),
        }
    }

    fn share(&self, federate: &Federate) -> Result<Share, String> {
        let (agents, mut timelines) = self.agenda.save(federate)?;
        self.flights.save(federate, &mut timelines)?;
        Ok(Share { agents, timelines: timelines.into_values().collect(), ..Share::default() })
    }
}
