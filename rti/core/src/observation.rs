//! What a viewer or a recorder learns of a federation. Observing changes nothing for its members.

use std::time::Duration;

use fedstep_world::Shard;

use crate::object::{Instance, Objects};
use crate::prelude::*;

use crate::{Entry, Frame, limits};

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
    pub(crate) fn start(&mut self, journal: bool) {
        (self.is_on, self.journal) = (true, journal.then(Journal::default));
    }

    pub(crate) fn is_on(&self) -> bool {
        self.is_on
    }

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

    pub(crate) fn take_frames(&mut self, flush: bool) -> Vec<Frame> {
        if flush || self.journal.as_ref().is_some_and(|j| j.open.len() > MAX_OPEN_BYTES) {
            self.close(None);
        }
        self.journal.as_mut().map(|j| std::mem::take(&mut j.closed)).unwrap_or_default()
    }

    /// After a restore, the journal goes on from the `whole` restored world.
    pub(crate) fn resume(&mut self, whole: Frame) {
        self.close(None);
        if let Some(journal) = &mut self.journal {
            journal.closed.push(whole);
        }
    }

    pub(crate) fn scenery(&self) -> &str {
        &self.scenery
    }

    pub(crate) fn draw_world(&mut self, scenery: String) -> Result {
        limits::check("bytes of scenery", scenery.len(), "(fixed)", MAX_SCENERY_BYTES)?;
        self.scenery = scenery;
        Ok(())
    }

    #[inline]
    pub(crate) fn note_registration(
        &mut self,
        fom: &Model,
        objects: &Objects,
        object: ObjectHandle,
    ) {
        if let Some(journal) = &mut self.journal
            && let Some(instance) = objects.get(object)
        {
            introduce(fom, objects, (object, instance), &mut journal.open);
        }
    }

    /// The entries that build the whole world.
    pub(crate) fn snapshot(
        &self,
        fom: &Model,
        members: &Members,
        objects: &Objects,
        shard: &Shard,
    ) -> Vec<u8> {
        let mut out = Vec::new();
        for (federate, member) in members.iter() {
            Entry::Member { federate, name: &member.name }.write(&mut out);
        }
        for (object, instance) in objects.iter().filter(|(_, i)| i.row.is_some() || i.is_alive()) {
            if let Some((by, row)) =
                introduce(fom, objects, (object, instance), &mut out).zip(instance.row)
            {
                Entry::Update { by, object, values: shard.get(row).values() }.write(&mut out);
            }
        }
        self.conflicts.iter().for_each(|&object| Entry::Conflict { object }.write(&mut out));
        out
    }
}

/// Writes the entries that bring an object into being, and gives in whose name. The management model's
/// objects are left out.
fn introduce(
    fom: &Model,
    objects: &Objects,
    (object, instance): (ObjectHandle, &Instance),
    out: &mut Vec<u8>,
) -> Option<FederateHandle> {
    if instance.registrar == FederateHandle::RTI {
        return None;
    }
    let by = instance.host().unwrap_or(instance.registrar);
    let name = objects.names().chosen(object).unwrap_or_default();
    Entry::Register { by, object, class: instance.class, name }.write(out);
    for (attribute, owner) in instance.owners(fom).filter(|entry| entry.1 != Some(by)) {
        Entry::Own { object, attribute, owner }.write(out);
    }
    Some(by)
}
