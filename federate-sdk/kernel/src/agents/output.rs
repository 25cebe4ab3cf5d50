//! What steps leave behind.

use std::time::Duration;

use fedstep_core::{ActionsBuilder, ObjectHandle, ValuesBuilder, ValuesRef};
use fedstep_fom::{AttributeHandle, ParameterHandle};

use super::AnyAgent;
use crate::proxies::Place;

/// What steps have produced since it was last sent, and their scratch space.
#[derive(Default)]
pub struct Output {
    pub(crate) actions: ActionsBuilder,
    pub(crate) writes: Writes,
    /// Spawned agents, which wait here for their creation to be granted.
    pub(crate) newborn: Vec<AnyAgent>,
    /// Of the last step alone.
    pub(crate) requests: Requests,
    /// The actions of the step in progress.
    pub(super) open: ActionsBuilder,
    pub(super) attributes: ValuesBuilder<AttributeHandle>,
    pub(super) parameters: ValuesBuilder<ParameterHandle>,
    pub(super) key: String,
}

/// What a step tells the event schedule.
#[derive(Default)]
pub(crate) struct Requests {
    pub(crate) wakes: Vec<u64>,
    /// In cycles.
    pub(crate) thinking: u64,
    pub(crate) outside_cpu: Duration,
    /// The number that its next action would have had.
    pub(crate) next_ticket: u32,
}

impl Output {
    /// Moves what `other` has produced behind what is here.
    pub(crate) fn append(&mut self, other: &mut Self) {
        self.actions.append(&mut other.actions);
        self.writes.append(&mut other.writes);
        self.newborn.append(&mut other.newborn);
    }
}

/// What agents have written to their own attributes that are not exclusive. Nothing can deny such
/// a plain write, so in lockstep a federate applies it by itself.
#[derive(Default)]
pub(crate) struct Writes {
    /// Each agent, where its proxy was, and the length of its values.
    heads: Vec<(ObjectHandle, Place, usize)>,
    values: Vec<u8>,
}

impl Writes {
    #[inline]
    pub(crate) fn push(
        &mut self,
        agent: ObjectHandle,
        place: Place,
        values: ValuesRef<'_, AttributeHandle>,
    ) {
        self.heads.push((agent, place, values.packed().len()));
        self.values.extend_from_slice(values.packed());
    }

    pub(crate) fn append(&mut self, other: &mut Self) {
        self.heads.append(&mut other.heads);
        self.values.append(&mut other.values);
    }

    pub(crate) fn iter(
        &self,
    ) -> impl Iterator<Item = (ObjectHandle, Place, ValuesRef<'_, AttributeHandle>)> {
        let mut rest = &self.values[..];
        self.heads.iter().map(move |&(agent, place, length)| {
            let values;
            (values, rest) = rest.split_at(length);
            (agent, place, ValuesRef::unchecked(values))
        })
    }

    pub(crate) fn clear(&mut self) {
        self.heads.clear();
        self.values.clear();
    }
}
