//! The agents of an event-driven federate: when each steps next, and what waits for it.

use std::collections::{BTreeMap, BTreeSet};

use fedstep_core::ObjectHandle;

use crate::kernel::checkpoint::{SavedAgent, Timeline, Timers};
use crate::kernel::mail::Mail;
use crate::kernel::mind::{Mind, Typed};
use crate::kernel::{RunError, World};
use crate::model::{Random, mix};

/// So many messages and outcomes may wait for one agent's next step.
const MAX_LETTERS: usize = 1 << 20;

pub(super) struct Roster<M> {
    pub(super) agents: BTreeMap<ObjectHandle, Sleeper<M>>,
    /// Each step that is to come, by its cycle.
    pub(super) agenda: BTreeSet<(u64, ObjectHandle)>,
    /// How many agents a message would wake.
    listeners: usize,
}

pub(super) struct Sleeper<M> {
    pub(super) kind: u32,
    /// `None` while it thinks.
    pub(super) mind: Option<Box<dyn Mind<M>>>,
    pub(super) timers: Timers,
    mail: Option<(Mail, usize)>,
}

/// An agent with the mail that has waited for it.
type Awake<M> = (Box<dyn Mind<M>>, Option<Mail>);

/// The stream of one step's periods and latencies, apart from the agent's own.
pub(super) fn timing_stream(seed: u64, agent: ObjectHandle, cycle: u64, purpose: u64) -> Random {
    Random::new(mix(seed, [agent.get(), cycle, u64::MAX - purpose]))
}

impl<M> Roster<M> {
    pub(super) fn new() -> Self {
        Self { agents: BTreeMap::new(), agenda: BTreeSet::new(), listeners: 0 }
    }

    pub(super) fn has_listeners(&self) -> bool {
        self.listeners > 0
    }

    /// Takes in an agent that is in the world from the time `birth`, if its creation is granted.
    pub(super) fn admit(
        &mut self,
        (kind, mind): Typed<M>,
        birth: u64,
        model: &M,
        seed: u64,
    ) -> Result<(), RunError> {
        let (id, wakes) = (mind.id(), mind.wakes(model, birth)?);
        let drawn = wakes.period.filter(|period| period.least < period.most);
        let first = birth
            + drawn.map_or(0, |period| {
                (timing_stream(seed, id, birth, 2).unit() * period.most as f64) as u64
            });
        self.agenda.insert((first, id));
        let timers = Timers {
            birth,
            period_ends: Some(first),
            listens: wakes.on_messages,
            ..Timers::default()
        };
        self.insert((kind, mind), timers, None);
        Ok(())
    }

    /// Takes in an agent from a checkpoint.
    pub(super) fn readmit(
        &mut self,
        agent: Typed<M>,
        timeline: Timeline,
        world: &World,
    ) -> Result<(), String> {
        let (mut mail, letters) =
            (world.mail.emptied(), timeline.mail.messages.len() + timeline.mail.outcomes.len());
        mail.restore(timeline.mail)?;
        self.agenda.extend(timeline.wakes.into_iter().map(|cycle| (cycle, agent.1.id())));
        self.insert(agent, timeline.timers, Some((mail, letters)));
        Ok(())
    }

    fn insert(&mut self, (kind, mind): Typed<M>, timers: Timers, mail: Option<(Mail, usize)>) {
        self.listeners += usize::from(timers.listens);
        self.agents.insert(mind.id(), Sleeper { kind, mind: Some(mind), timers, mail });
    }

    /// Lets go of an agent that is not in the world, unless it is thinking.
    pub(super) fn dismiss(&mut self, id: ObjectHandle, world: &World) {
        if self.agents.get(&id).is_some_and(|agent| agent.mind.is_some()) {
            self.listeners -=
                self.agents.remove(&id).map_or(0, |agent| usize::from(agent.timers.listens));
            world.programs().retain(|other| other != id);
        }
    }

    /// Readies an agent for its step in `cycle`, and enters its next periodic one.
    pub(super) fn wake(
        &mut self,
        id: ObjectHandle,
        cycle: u64,
        model: &M,
        seed: u64,
    ) -> Result<Option<Awake<M>>, RunError> {
        let Some(Sleeper { mind, timers, mail, .. }) = self.agents.get_mut(&id) else {
            return Ok(None);
        };
        let Some(mind) = mind.take() else { return Ok(None) };
        let wakes = mind.wakes(model, cycle)?;
        self.listeners =
            self.listeners + usize::from(wakes.on_messages) - usize::from(timers.listens);
        timers.listens = wakes.on_messages;
        if timers.period_ends.is_none_or(|end| end <= cycle) {
            timers.period_ends = wakes
                .period
                .map(|period| cycle + period.draw(&mut timing_stream(seed, id, cycle, 1)).max(1));
            self.agenda.extend(timers.period_ends.map(|end| (end, id)));
        }
        Ok(Some((mind, mail.take().map(|mail| mail.0))))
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
                let agent = format!(
                    "{} {id}",
                    agent.mind.as_ref().map_or("the agent", |mind| mind.class())
                );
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
        world: &World,
    ) -> Result<(Vec<SavedAgent>, BTreeMap<u64, Timeline>), String> {
        let (mut agents, mut timelines) = (Vec::new(), BTreeMap::new());
        for (id, Sleeper { kind, mind, timers, mail }) in
            self.agents.iter().filter(|agent| world.contains(*agent.0))
        {
            agents.push((
                id.get(),
                *kind,
                mind.as_ref().ok_or("an agent is still thinking")?.state()?.into(),
            ));
            let mail = mail.as_ref().map(|mail| mail.0.save(true)).transpose()?.unwrap_or_default();
            timelines.insert(
                id.get(),
                Timeline { agent: id.get(), timers: *timers, mail, ..Timeline::default() },
            );
        }
        for (cycle, id) in &self.agenda {
            timelines
                .get_mut(&id.get())
                .into_iter()
                .for_each(|timeline| timeline.wakes.push(*cycle));
        }
        Ok((agents, timelines))
    }
}
