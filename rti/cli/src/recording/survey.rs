//! The first pass of a replay: what the recorded federate has to declare, and to send ahead of its time.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::Path;

use fedstep_client::{AttributeHandle, AttributeValues, FederateHandle, ObjectHandle, Time};
use fedstep_core::Entry;
use fedstep_server::recording::Reader;
use fedstep_server::scene::{Legend, Scene};
use miette::{IntoDiagnostic, ensure};

use crate::output::printable;

/// Whose part is replayed.
pub(super) struct Role {
    /// `None` for everyone's.
    pub(super) name: Option<String>,
    pub(super) scene: Scene,
}

/// Classes and members have their recorded handles, and entries are counted from the first of the file.
#[derive(Default)]
pub(super) struct Survey {
    /// The attributes that the role sends.
    pub(super) objects: BTreeMap<u32, BTreeSet<u32>>,
    pub(super) interactions: BTreeSet<u32>,
    pub(super) others_objects: BTreeSet<u32>,
    pub(super) others_interactions: BTreeSet<u32>,
    pub(super) first_time: Option<Time>,
    /// Ownership has no timestamp, so an update can take effect after its sender has let go. These are
    /// such updates, under the entry before which they have to be sent.
    pub(super) ahead: HashMap<u64, Vec<(Option<Time>, AttributeValues)>>,
    /// Their own entries.
    pub(super) sent_ahead: HashSet<u64>,
}

struct Known {
    class: u32,
    /// The entry since which the role has not owned each of these.
    lost: Vec<(AttributeHandle, u64)>,
}

impl Role {
    pub(super) fn new(name: Option<&str>) -> Self {
        Self { name: name.map(String::from), scene: Scene::default() }
    }

    pub(super) fn is(&self, federate: FederateHandle) -> bool {
        self.name.is_none() || self.scene.federates.get(&federate) == self.name.as_ref()
    }

    pub(super) fn loses_to(&self, owner: Option<FederateHandle>) -> bool {
        self.name.is_some() && !owner.is_some_and(|owner| self.is(owner))
    }
}

impl Survey {
    pub(super) fn of(file: &Path, mut role: Role) -> miette::Result<(Self, Legend)> {
        let mut reader = Reader::open(file).into_diagnostic()?;
        let (mut survey, mut known, mut indices) = (Self::default(), HashMap::new(), 0..);
        while let Some((frame, _)) = reader.next_frame().into_diagnostic()? {
            survey.first_time = survey.first_time.or(frame.time);
            for (entry, index) in frame.iter().zip(&mut indices) {
                match entry {
                    Entry::Member { .. } => role.scene.enter(entry),
                    _ => survey.note(&role, &mut known, (index, frame.time), entry),
                }
            }
        }
        reader.warning().into_iter().for_each(super::warn);
        let names: BTreeSet<_> =
            role.scene.federates.values().map(|name| printable(name)).collect();
        ensure!(
            role.scene.federates.keys().any(|&federate| role.is(federate)),
            "the recording has no such federate, only: {}",
            Vec::from_iter(names).join(", ")
        );
        Ok((survey, reader.dictionary().legend.clone()))
    }

    fn note(
        &mut self,
        role: &Role,
        known: &mut HashMap<ObjectHandle, Known>,
        (index, time): (u64, Option<Time>),
        entry: Entry<'_>,
    ) {
        match entry {
            Entry::Register { by, object, class, .. } => {
                known.insert(object, Known { class: class.get(), lost: Vec::new() });
                if role.is(by) {
                    self.objects.entry(class.get()).or_default();
                } else {
                    self.others_objects.insert(class.get());
                }
            }
            Entry::Own { object, attribute, owner } => {
                let Some(Known { lost, .. }) = known.get_mut(&object) else { return };
                if !role.loses_to(owner) {
                    lost.retain(|loss| loss.0 != attribute);
                } else if lost.iter().all(|loss| loss.0 != attribute) {
                    lost.push((attribute, index));
                }
            }
            Entry::Update { by, object, values } if role.is(by) => {
                let Some(Known { class, lost }) = known.get(&object) else { return };
                self.objects.entry(*class).or_default().extend(values.iter().map(|v| v.0.get()));
                if let Some(loss) = lost.iter().find(|loss| values.iter().any(|v| v.0 == loss.0)) {
                    self.ahead.entry(loss.1).or_default().push((time, values.iter().collect()));
                    self.sent_ahead.insert(index);
                }
            }
            Entry::Remove { object, .. } => drop(known.remove(&object)),
            Entry::Send { by, class, .. } => {
                let sent = if role.is(by) {
                    &mut self.interactions
                } else {
                    &mut self.others_interactions
                };
                sent.insert(class.get());
            }
            _ => {}
        }
    }
}
