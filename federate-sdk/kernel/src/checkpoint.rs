//! The format of a checkpoint. One holds the whole run between two cycles, and nothing about who ran what.
//!
//! The content is in postcard's form, which has no names. So the types here are the format: to
//! change one, raise the version and keep the old to read it. No running code keeps its state in them.

use std::collections::BTreeMap;

use bytes::Bytes;
use fedstep_core::{Denial, Tally};
use serde::{Deserialize, Serialize};

use crate::vocabulary::RunError;

#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    /// The settings on which the result depends, and the build.
    pub identity: BTreeMap<String, String>,
    /// The cycles that are done.
    pub cycle: u64,
    pub totals: Totals,
    /// For each type of object of the model, the handles that its class and its fields had.
    pub(crate) handles: Vec<(u32, Vec<u32>)>,
    /// The RTI's objects, as packed changes that enter them.
    pub objects: Vec<Bytes>,
    pub(crate) shares: Vec<Share>,
}

#[derive(Serialize, Deserialize)]
pub struct Totals {
    pub digest: u128,
    /// Actions, conflicts, transfers, reflections and migrations.
    counts: [u64; 5],
    metrics: BTreeMap<String, i64>,
}

/// What one federate had.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Share {
    pub(crate) agents: Vec<SavedAgent>,
    pub(crate) mail: SavedMail,
    /// Under the event schedule, one for each agent, and for each that is gone but still has effects.
    pub(crate) timelines: Vec<Timeline>,
}

/// An agent's id, the place of its type, and its state.
pub(crate) type SavedAgent = (u64, u32, Bytes);

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SavedMail {
    /// Each with its actor, its number, and a place in [`DENIALS`].
    pub(crate) outcomes: Vec<(u64, u32, Option<u32>)>,
    pub(crate) messages: Vec<SavedMessage>,
}

pub(crate) const DENIALS: [Denial; 3] = [Denial::Conflict, Denial::Gone, Denial::NotOwned];

/// All that lies ahead for one agent under the event schedule.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Timeline {
    pub(crate) agent: u64,
    /// The time from which it is in the world.
    pub(crate) birth: u64,
    /// The cycle of its next periodic step.
    pub(crate) period_ends: Option<u64>,
    pub(crate) thinks_until: u64,
    pub(crate) last_effect: u64,
    pub(crate) next_ticket: u32,
    pub(crate) listens: bool,
    /// The cycles in which it is to step.
    pub(crate) wakes: Vec<u64>,
    pub(crate) mail: SavedMail,
    /// Its effects that are still on their way: their time, their packed actions, and their newborn.
    pub(crate) flights: Vec<(u64, Bytes, Vec<SavedAgent>)>,
}

#[derive(Serialize, Deserialize)]
pub struct SavedMessage {
    /// The place of its type.
    pub(crate) kind: u32,
    pub(crate) sender: Option<u64>,
    pub(crate) target: Option<u64>,
    pub(crate) fields: Vec<Bytes>,
}

impl Totals {
    pub(crate) fn of(tally: Tally) -> Self {
        let counts =
            [tally.actions, tally.conflicts, tally.transfers, tally.reflections, tally.migrations];
        Self { digest: tally.digest, counts, metrics: tally.metrics }
    }

    pub(crate) fn into_tally(self) -> Tally {
        let mut tally = Tally::default();
        [tally.actions, tally.conflicts, tally.transfers, tally.reflections, tally.migrations] =
            self.counts;
        (tally.digest, tally.metrics) = (self.digest, self.metrics);
        tally
    }
}

pub(crate) fn unfit(problem: impl std::fmt::Display) -> RunError {
    RunError::Checkpoint(format!("the checkpoint does not fit the model: {problem}"))
}
