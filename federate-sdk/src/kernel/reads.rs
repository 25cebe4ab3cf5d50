//! What a step has read, so that an optimistic schedule can tell whether it still stands.
//!
//! A step is a function of its agent and of the answers that it got. So if all its questions have
//! the same answers in another world, it need not run again.

use std::any::TypeId;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fedstep_core::{ObjectHandle, ValuesBuilder};
use xxhash_rust::xxh3::xxh3_128;

use super::World;
use crate::model::Area;

/// One question of a step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Read {
    Object(ObjectHandle),
    /// The objects of a type in an area, or anywhere.
    Objects(TypeId, Option<Area>),
    Messages(TypeId),
    Outcomes,
}

/// Shared between a step in progress and the schedule that may undo it.
#[derive(Default)]
pub(crate) struct Watch {
    reads: Mutex<Vec<Read>>,
    is_undone: AtomicBool,
}

impl Watch {
    pub(crate) fn note(&self, read: Read) {
        let mut reads = self.reads();
        if reads.last() != Some(&read) {
            reads.push(read);
        }
    }

    pub(super) fn reads(&self) -> MutexGuard<'_, Vec<Read>> {
        self.reads.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn undo(&self) {
        self.is_undone.store(true, Relaxed);
    }

    pub(crate) fn is_undone(&self) -> bool {
        self.is_undone.load(Relaxed)
    }
}

/// A hash of the answers that `agent` gets to its `reads` in `world`.
pub(super) fn fingerprint(world: &World, agent: ObjectHandle, reads: &[Read]) -> u128 {
    let mut scratch = ValuesBuilder::default();
    reads.iter().fold(0, |so_far: u128, &read| {
        let mut answer = 0u128;
        match read {
            Read::Messages(kind) => {
                answer = world.mail.inbox_of(kind).map_or(0, |inbox| inbox.fingerprint(agent))
            }
            Read::Outcomes => {
                let outcomes =
                    world.mail.outcomes_of(agent).iter().map(|one| (one.number, one.denial));
                answer = xxh3_128(
                    &postcard::to_stdvec(&outcomes.collect::<Vec<_>>()).unwrap_or_default(),
                );
            }
            // A sum, since objects are found in no particular order.
            read => world.answer(read, &mut |object, table, slot| {
                answer = answer.wrapping_add(table.fingerprint(slot, object, &mut scratch));
            }),
        }
        xxh3_128([so_far, answer].map(u128::to_le_bytes).as_flattened())
    })
}

/// Adds the values of an object or a message to a hash.
pub(super) fn hash_values<K: fedstep_core::Key>(so_far: u128, values: &ValuesBuilder<K>) -> u128 {
    values.view().iter().fold(so_far, |so_far, (_, value)| {
        xxh3_128([so_far, xxh3_128(value)].map(u128::to_le_bytes).as_flattened())
    })
}
