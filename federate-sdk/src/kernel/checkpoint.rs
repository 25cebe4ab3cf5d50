//! Checkpoints on disk. One holds the whole run between two cycles, and nothing about who ran what.
//!
//! The content is in postcard's form, which has no names. So the types here are the format: to
//! change one, raise the version and keep the old to read it.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use fedstep_core::{Denial, Tally, Terms};
use fedstep_system::storage::Format;
use serde::{Deserialize, Serialize};

use super::{Plan, RunError, build};
use crate::model::Model;

const FORMAT: Format = Format { kind: "fedstep-checkpoint", version: 1 };
pub(crate) const FOLDER: &str = "checkpoints";
/// The entry of a checkpoint's identity that may differ. The first release wrote none.
const BUILD: &str = "build";

#[derive(Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// See [`Checkpoint::identity_of`].
    pub(super) identity: BTreeMap<String, String>,
    /// The cycles that are done.
    pub(crate) cycle: u64,
    pub(super) totals: Totals,
    /// For each type of object of the model, the handles that its class and its fields had.
    pub(super) handles: Vec<(u32, Vec<u32>)>,
    /// The RTI's objects, as packed changes that enter them.
    pub(super) objects: Vec<Bytes>,
    pub(super) shards: Vec<Shard>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Totals {
    digest: u128,
    /// Actions, conflicts, transfers, reflections and migrations.
    counts: [u64; 5],
    metrics: BTreeMap<String, i64>,
}

/// What one federate had.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Shard {
    pub(super) agents: Vec<SavedAgent>,
    pub(super) mail: SavedMail,
    /// Under the event schedule, one for each agent, and for each that is gone but still has effects.
    pub(super) timelines: Vec<Timeline>,
}

/// An agent's id, the place of its type, and its state.
pub(super) type SavedAgent = (u64, u32, Bytes);

#[derive(Default, Serialize, Deserialize)]
pub(super) struct SavedMail {
    /// Each with its actor and its number.
    pub(super) outcomes: Vec<(u64, u32, Option<Denial>)>,
    pub(super) messages: Vec<SavedMessage>,
}

/// All that lies ahead for one agent under the event schedule.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Timeline {
    pub(super) agent: u64,
    pub(super) timers: Timers,
    /// The cycles in which it is to step.
    pub(super) wakes: Vec<u64>,
    pub(super) mail: SavedMail,
    /// Its effects that are still on their way: their time, their packed actions, and their newborn.
    pub(super) flights: Vec<(u64, Bytes, Vec<SavedAgent>)>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Timers {
    /// The time from which it is in the world.
    pub(super) birth: u64,
    /// The cycle of its next periodic step.
    pub(super) period_ends: Option<u64>,
    pub(super) thinks_until: u64,
    pub(super) last_effect: u64,
    pub(super) next_ticket: u32,
    pub(super) listens: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedMessage {
    /// The place of its type.
    pub(super) kind: u32,
    pub(super) sender: Option<u64>,
    pub(super) target: Option<u64>,
    pub(super) fields: Vec<Bytes>,
}

impl From<Tally> for Totals {
    fn from(tally: Tally) -> Self {
        let counts =
            [tally.actions, tally.conflicts, tally.transfers, tally.reflections, tally.migrations];
        Self { digest: tally.digest, counts, metrics: tally.metrics }
    }
}

impl From<Totals> for Tally {
    fn from(totals: Totals) -> Self {
        let mut tally = Self::default();
        [tally.actions, tally.conflicts, tally.transfers, tally.reflections, tally.migrations] =
            totals.counts;
        (tally.digest, tally.metrics) = (totals.digest, totals.metrics);
        tally
    }
}

/// The checkpoints under a run's folder with their cycles, oldest first.
pub(crate) fn list(folder: &Path) -> Vec<(u64, PathBuf)> {
    let files = folder.join(FOLDER).read_dir().into_iter().flatten().flatten();
    let numbered = |file: std::fs::DirEntry| {
        let cycle = file
            .file_name()
            .to_str()?
            .strip_prefix("cycle-")?
            .strip_suffix(".checkpoint")?
            .parse()
            .ok()?;
        Some((cycle, file.path()))
    };
    files.filter_map(numbered).collect::<BTreeSet<_>>().into_iter().collect()
}

impl Checkpoint {
    /// The settings on which the result depends, and the build.
    pub(super) fn identity_of<M: Model>(plan: &Plan<M>) -> BTreeMap<String, String> {
        plan.identity().into_iter().chain([(BUILD.into(), build::name::<M>())]).collect()
    }

    /// Writes it, and then removes all but the last `kept` up to it.
    pub(super) fn write(&self, folder: &Path, kept: u32) -> Result<(), RunError> {
        let path_of = |cycle| folder.join(FOLDER).join(format!("cycle-{cycle:010}.checkpoint"));
        let path = path_of(self.cycle);
        let content = postcard::to_stdvec(self).map_err(std::io::Error::other);
        content.and_then(|content| FORMAT.write(&path, &content)).map_err(|cause| {
            RunError::Checkpoint(format!(
                "cannot write the checkpoint {}: {cause}; the earlier ones are whole, so mend that and go on with --resume {}",
                path.display(),
                folder.display()
            ))
        })?;
        let earlier = list(folder).into_iter().rev().filter(|(cycle, path)| {
            *cycle <= self.cycle && *path == path_of(*cycle) && FORMAT.is_kind_of(path)
        });
        // One that cannot be removed only takes up room.
        earlier.skip(kept as usize).for_each(|(_, path)| _ = std::fs::remove_file(path));
        Ok(())
    }

    /// The latest whole checkpoint in `folders`, if they have any. `warn` hears of damaged ones,
    /// and if another build has written it.
    pub(crate) fn latest<M: Model>(
        plan: &Plan<M>,
        folders: &[PathBuf],
        warn: &mut dyn FnMut(String),
    ) -> Result<Option<Self>, RunError> {
        let all: BTreeSet<_> = folders.iter().flat_map(|folder| list(folder)).collect();
        for (_, path) in all.iter().rev() {
            let refuse =
                |why| RunError::Checkpoint(format!("cannot resume from {}: {why}", path.display()));
            let parse = |bytes: Vec<u8>| {
                postcard::from_bytes::<Self>(&bytes).map_err(std::io::Error::other)?.if_whole()
            };
            match FORMAT.read(path).and_then(parse) {
                Ok(mut checkpoint) => {
                    let (then, now) = (checkpoint.identity.remove(BUILD), build::name::<M>());
                    checkpoint.fits(plan).map_err(refuse)?;
                    if then.as_ref() != Some(&now) {
                        warn(format!(
                            "{} was written by {}, but this is {now}; if the model's code has \
                             changed since, the result is that of neither",
                            path.display(),
                            Terms::describe_build(&then.unwrap_or_default()),
                        ));
                    }
                    return Ok(Some(checkpoint));
                }
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    return Err(refuse(format!("{error}; use a newer release")));
                }
                Err(error) => warn(format!(
                    "the checkpoint {} is damaged, and is passed over: {error}",
                    path.display()
                )),
            }
        }
        match all.first().and_then(|(_, path)| path.parent()) {
            Some(folder) => Err(RunError::Checkpoint(format!(
                "every checkpoint in {} is damaged; start the run anew",
                folder.display()
            ))),
            None => Ok(None),
        }
    }

    /// On federates, the first release could leave out the objects beyond a frame of 16 MiB, or put
    /// them into the next checkpoint. It cut objects into pieces of 1 MiB, of which only the last
    /// is shorter, so that shows.
    fn if_whole(self) -> std::io::Result<Self> {
        let first_short = self.objects.iter().position(|piece| piece.len() < 1 << 20);
        let is_suspect = !self.identity.contains_key(BUILD) && self.objects.len() >= 15;
        if is_suspect && first_short != Some(self.objects.len() - 1) {
            return Err(std::io::Error::other("it does not hold the whole world of its cycle"));
        }
        Ok(self)
    }

    fn fits<M: Model>(&self, plan: &Plan<M>) -> Result<(), String> {
        let differences = Terms::differences(&plan.identity(), &self.identity);
        if !differences.is_empty() {
            return Err(format!(
                "it is of another run: {}; give the same model and settings as then",
                differences.join("; ")
            ));
        }
        if self.cycle > plan.run.cycles {
            return Err(format!(
                "it is of cycle {}, but this run ends at {}; raise --cycles",
                self.cycle, plan.run.cycles
            ));
        }
        Ok(())
    }
}
