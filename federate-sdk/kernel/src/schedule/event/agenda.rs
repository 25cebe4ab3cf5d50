//! The agents of an event-driven federate: when each steps next, and what waits for it.

use std::collections::{BTreeMap, BTreeSet};

use fedstep_core::ObjectHandle;

use crate::agents::{AnyAgent, Cycle, Programs};
use crate::checkpoint::{SavedAgent, Timeline};
use crate::federate::Federate;
use crate::proxies::{ClassIndex, Mail, World};
use crate::vocabulary::{Random, RunError, mix};

/// So many messages and outcomes may wait for one agent's next step.
const MAX_LETTERS: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Agenda {
    pub(super) agents: BTreeMap<ObjectHandle, Entry>,
    /// Each step that is to come, by its cycle.
    pub(super) steps: BTreeSet<(u64, ObjectHandle)>,
    /// How many agents a message would wake.
    listeners: usize,
}

pub(super) struct Entry {
    pub(super) class: ClassIndex,
    /// `None` while it thinks.
    pub(super) state: Option<AnyAgent>,
    pub(super) timers: Timers,
    mail: Option<(Mail, usize)>,
}

#[derive(Default)]
pub(super) struct Timers {
    /// The time from which it is in the world.
    birth: u64,
    /// The cycle of its next periodic step.
    period_ends: Option<u64>,
    pub(super) thinks_until: u64,
    pub(super) last_effect: u64,
    pub(super) next_ticket: u32,
    listens: bool,
}

/// An agent with the mail that has waited for it.
type Awake = (AnyAgent, Option<Mail>);

/// The stream of one step's periods and latencies, apart from the agent's own.
pub(super) fn timing_stream(seed: u64, agent: ObjectHandle, cycle: u64, purpose: u64) -> Random {
    Random::new(mix(seed, [agent.get(), cycle, u64::MAX - purpose]))
}

impl Agenda {
    pub(super) fn has_listeners(&self) -> bool {
        self.listeners > 0
    }

    /// Takes in an agent that is in the world from `cycle` on, if its creation is granted.
    pub(super) fn admit(&mut self, state: AnyAgent, cycle: &Cycle<'_>) -> Result<(), RunError> {
        let (id, wakes, birth, seed) = (state.id, state.wakes(cycle)?, cycle.number, cycle.seed);
        let drawn = wakes.period.filter(|period| period.least < period.most);
        let first = birth
            + drawn.map_or(0, |period| {
                (timing_stream(seed, id, birth, 2).unit() * period.most as f64) as u64
            });
        self.steps.insert((first, id));
        let timers = Timers {
            birth,
            period_ends: Some(first),
            listens: wakes.on_messages,
            ..Timers::default()
        };
        self.insert(state, timers, None);
        Ok(())
    }

    /// Takes in an agent from a checkpoint.
    pub(super) fn readmit(
        &mut self,
        agent: AnyAgent,
        timeline: Timeline,
        world: &World,
    ) -> Result<(), String> {
        let (mut mail, letters) =
            (world.mail.emptied(), timeline.mail.messages.len() + timeline.mail.outcomes.len());
        mail.restore(timeline.mail)?;
        self.steps.extend(timeline.wakes.into_iter().map(|cycle| (cycle, agent.id)));
        let Timeline {
            birth, period_ends, thinks_until, last_effect, next_ticket, listens, ..
        } = timeline;
        let timers = Timers { birth, period_ends, thinks_until, last_effect, next_ticket, listens };
        self.insert(agent, timers, Some((mail, letters)));
        Ok(())
    }

    fn insert(&mut self, state: AnyAgent, timers: Timers, mail: Option<(Mail, usize)>) {
        self.listeners += usize::from(timers.listens);
        self.agents
            .insert(state.id, Entry { class: state.class(), state: Some(state), timers, mail });
    }

    /// Lets go of an agent that is not in the world, unless it is thinking.
    pub(super) fn dismiss(&mut self, id: ObjectHandle, programs: &Programs) {
        if self.agents.get(&id).is_some_and(|agent| agent.state.is_some()) {
            self.listeners -=
                self.agents.remove(&id).map_or(0, |agent| usize::from(agent.timers.listens));
            programs.retain(|other| other != id);
        }
    }

    /// Readies an agent for its step in `cycle`, and enters its next periodic one.
    pub(super) fn wake(
        &mut self,
        id: ObjectHandle,
        cycle: &Cycle<'_>,
    ) -> Result<Option<Awake>, RunError> {
        let Some(Entry { state, timers, mail, .. }) = self.agents.get_mut(&id) else {
            return Ok(None);
        };
        let Some(state) = state.take() else { return Ok(None) };
        let (wakes, seed, cycle) = (state.wakes(cycle)?, cycle.seed, cycle.number);
        self.listeners =
            self.listeners + usize::from(wakes.on_messages) - usize::from(timers.listens);
        timers.listens = wakes.on_messages;
        if timers.period_ends.is_none_or(|end| end <= cycle) {
            timers.period_ends = wakes
                .period
                .map(|period| cycle + period.draw(&mut timing_stream(seed, id, cycle, 1)).max(1));
            self.steps.extend(timers.period_ends.map(|end| (end, id)));
        }
        Ok(Some((state, mail.take().map(|mail| mail.0))))
    }

    /// Has `put` add a letter to the mail of `to`, or of everyone, that is in the world at `time`.
    /// Adds those whom a message wakes to `woken`.
    pub(super) fn deliver(
        &mut self,
        to: Option<ObjectHandle>,
        (world, time): (&World, u64),
        mut woken: Option<&mut Vec<ObjectHandle>>,
        put: impl Fn(&mut Mail) -> Result<(), String>,
    ) -> Result<(), RunError> {
        let everyone = ObjectHandle::default()..=ObjectHandle::new(u64::MAX);
        for (&id, agent) in self.agents.range_mut(to.map_or(everyone, |to| to..=to)) {
            if agent.timers.birth > time {
                continue;
            }
            let (mail, letters) = agent.mail.get_or_insert_with(|| (world.mail.emptied(), 0));
            put(mail).map_err(RunError::Unreadable)?;
            *letters += 1;
            if *letters > MAX_LETTERS {
                let agent = format!("{} {id}", world.name_of(agent.class));
                let problem = format!(
                    "more than {MAX_LETTERS} messages wait for it; have it wake to read them"
                );
                return Err(RunError::Agent { agent, cycle: time, problem });
            }
            woken.iter_mut().for_each(|woken| woken.extend(agent.timers.listens.then_some(id)));
        }
        Ok(())
    }

    /// The agents that are in the world, and a timeline for each. None of them may be thinking.
    pub(super) fn save(
        &self,
        federate: &Federate,
    ) -> Result<(Vec<SavedAgent>, BTreeMap<u64, Timeline>), String> {
        let (mut agents, mut timelines) = (Vec::new(), BTreeMap::new());
        for (id, Entry { state, timers, mail, .. }) in
            self.agents.iter().filter(|agent| federate.world.contains(*agent.0))
        {
            agents.push(federate.save(state.as_ref().ok_or("an agent is still thinking")?)?);
            let mail = mail.as_ref().map(|mail| mail.0.save(true)).transpose()?.unwrap_or_default();
            let Timers { birth, period_ends, thinks_until, last_effect, next_ticket, listens } =
                *timers;
            let (agent, wakes, flights) = (id.get(), Vec::new(), Vec::new());
            timelines.insert(
                agent,
                Timeline {
                    agent,
                    birth,
                    period_ends,
                    thinks_until,
                    last_effect,
                    next_ticket,
                    listens,
                    wakes,
                    mail,
                    flights,
                },
            );
        }
        for (cycle, id) in &self.steps {
            timelines
                .get_mut(&id.get())
                .into_iter()
                .for_each(|timeline| timeline.wakes.push(*cycle));
        }
        Ok((agents, timelines))
    }
}
