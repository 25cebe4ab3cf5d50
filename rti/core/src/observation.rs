//! What a viewer or a recorder learns of a federation. Observing changes nothing for its members.

use std::time::Duration;

use crate::object::Instance;
use crate::prelude::*;
use crate::{Entry, Frame, Tally, limits};

const MAX_SCENERY_BYTES: usize = 1 << 16;
/// Entries in receive order wait for a timestamp to close their frame, up to this size.
const MAX_OPEN_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct Observation {
    is_on: bool,
    /// `None` unless someone takes the frames.
    journal: Option<Journal>,
    /// The objects in the conflicts of the last timestamp.
    conflicts: Vec<ObjectHandle>,
    scenery: String,
}

#[derive(Clone, Debug, Default)]
struct Journal {
    open: Vec<u8>,
    closed: Vec<Frame>,
}

/// Where one federate's wall time has gone since it joined.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Effort {
    /// Its name.
    pub name: String,
    /// From its grants to its next requests.
    pub on_its_own: Duration,
    /// From its requests to their grants.
    pub advancing: Duration,
    /// What it has reported with `ReportWork`, if it ever has, and its time on its own since then.
    pub computing: Option<Duration>,
}

impl Observation {
    #[inline]
    pub(crate) fn is_journaling(&self) -> bool {
        self.journal.is_some()
    }

    #[inline]
    pub(crate) fn note(&mut self, entry: Entry<'_>) {
        if let Some(journal) = &mut self.journal {
            entry.write(&mut journal.open);
        }
    }

    /// Begins the entries of a timestamp.
    #[inline]
    pub(crate) fn begin(&mut self) {
        self.conflicts.clear();
    }

    pub(crate) fn note_conflict(&mut self, objects: impl Iterator<Item = ObjectHandle>) {
        for object in objects.take(if self.is_on { usize::MAX } else { 0 }) {
            self.conflicts.push(object);
            self.note(Entry::Conflict { object });
        }
    }

    pub(crate) fn close(&mut self, time: Option<Time>) {
        if let Some(Journal { open, closed }) = self.journal.as_mut().filter(|j| !j.open.is_empty())
        {
            closed.push(Frame::new(time, false, std::mem::take(open)));
        }
    }
}

impl Federation {
    /// Keeps every value from now on, so that a [`snapshot`](Self::snapshot) has them. With
    /// `journal`, also writes down all that happens, which the caller must take as frames.
    pub fn observe(&mut self, journal: bool) {
        self.observation.is_on = true;
        self.observation.journal = journal.then(Journal::default);
        self.world.keep_values_aside();
    }

    /// Takes the frames that are complete. With `flush`, also what has come in receive order since.
    pub fn take_frames(&mut self, flush: bool) -> Vec<Frame> {
        let observation = &mut self.observation;
        if flush || observation.journal.as_ref().is_some_and(|j| j.open.len() > MAX_OPEN_BYTES) {
            observation.close(None);
        }
        observation.journal.as_mut().map(|j| std::mem::take(&mut j.closed)).unwrap_or_default()
    }

    /// The whole world as of the last timestamp that was closed.
    pub fn snapshot(&self) -> Frame {
        let mut out = Vec::new();
        for (federate, member) in self.members.iter() {
            Entry::Member { federate, name: &member.name }.write(&mut out);
        }
        for (object, instance) in self.objects.iter().filter(|(_, i)| i.in_world || i.is_alive()) {
            self.introduce(object, instance, |entry| entry.write(&mut out));
        }
        let conflicts = self.observation.conflicts.iter();
        conflicts.for_each(|&object| Entry::Conflict { object }.write(&mut out));
        Frame::new(self.world.last_closed(), true, out)
    }

    /// The time up to which the world is settled, if any is.
    pub fn settled_time(&self) -> Option<Time> {
        let slowest = self.time.promises().map(|promise| self.time.of(promise.1).time).min();
        self.world.last_closed().map(|closed| closed.max(slowest.unwrap_or(closed)))
    }

    /// What a member has said about drawing the world; empty if nothing.
    pub fn scenery(&self) -> &str {
        &self.observation.scenery
    }

    /// The running totals.
    pub fn tally(&self) -> &Tally {
        &self.world.tally
    }

    /// Where each member's wall time has gone up to `now`, in order of joining.
    pub fn efforts(&self, now: Duration) -> Vec<Effort> {
        let effort = |(federate, member): (_, &crate::federation::Member)| {
            let [on_its_own, advancing] = self.spans_of(federate, now);
            let reported = self.management.read(federate).reported;
            let computing = reported
                .map(|[computing, by]| computing.saturating_add(on_its_own.saturating_sub(by)));
            let name = member.name.to_string();
            Effort { name, on_its_own, advancing, computing }
        };
        self.members.iter().map(effort).collect()
    }

    /// How long a member has been on its own, and how long it has been advancing.
    fn spans_of(&self, federate: FederateHandle, now: Duration) -> [Duration; 2] {
        let (clock, counted) = (self.time.of(federate), self.management.read(federate));
        let mut spans = [counted.time_granted, counted.time_advancing];
        spans[usize::from(clock.request.is_some())] += now.saturating_sub(clock.since);
        spans
    }

    pub(crate) fn draw_world(&mut self, scenery: String) -> Result {
        limits::check("bytes of scenery", scenery.len(), "(fixed)", MAX_SCENERY_BYTES)?;
        self.observation.scenery = scenery;
        Ok(())
    }

    pub(crate) fn report_work(&mut self, caller: FederateHandle, work: [u64; 3]) {
        let on_its_own = self.spans_of(caller, self.now)[0];
        let [computing, by] = self.management.of(caller).reported.get_or_insert_default();
        (*computing, *by) = (computing.saturating_add(Duration::from_micros(work[0])), on_its_own);
        let Tally { computing_us, rollbacks, replayed, .. } = &mut self.world.tally;
        for (total, more) in [computing_us, rollbacks, replayed].into_iter().zip(work) {
            *total = total.saturating_add(more);
        }
    }

    #[inline]
    pub(crate) fn journal_registration(&mut self, object: ObjectHandle) {
        let Some(mut journal) = self.observation.journal.take() else { return };
        if let Some(instance) = self.objects.get(object) {
            self.introduce(object, instance, |entry| entry.write(&mut journal.open));
        }
        self.observation.journal = Some(journal);
    }

    /// After a restore, the journal goes on from the restored world.
    pub(crate) fn resume_observation(&mut self, observation: Observation) {
        self.observation = observation;
        self.observation.close(None);
        if self.observation.is_on {
            self.world.keep_values_aside();
            let whole = self.snapshot();
            self.observation.journal.iter_mut().for_each(|j| j.closed.push(whole.clone()));
        }
    }

    /// The entries that bring an object into being. The management model's are left out.
    fn introduce(&self, object: ObjectHandle, instance: &Instance, mut add: impl FnMut(Entry<'_>)) {
        if instance.registrar == FederateHandle::RTI {
            return;
        }
        let by = instance.host().unwrap_or(instance.registrar);
        let name = self.objects.names.chosen(object).unwrap_or_default();
        add(Entry::Register { by, object, class: instance.class, name });
        for (attribute, owner) in instance.owners(&self.fom).filter(|entry| entry.1 != Some(by)) {
            add(Entry::Own { object, attribute, owner });
        }
        if instance.in_world {
            add(Entry::Update { by, object, values: instance.kept() });
        }
    }
}
