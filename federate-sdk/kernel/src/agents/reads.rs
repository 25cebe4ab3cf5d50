//! What a step has read, so that an optimistic schedule can tell whether it still stands.
//!
//! A step is a function of its agent and of the answers that it got. So if all its questions have
//! the same answers in another world, it need not run again.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fedstep_core::{ObjectHandle, ValuesBuilder};
use xxhash_rust::xxh3::xxh3_128;

use crate::proxies::{AnyTable, ClassIndex, World, hash_values};
use crate::vocabulary::Area;

/// One question of a step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Query {
    Object(ObjectHandle),
    /// The objects of a class in an area, or anywhere.
    Objects(ClassIndex, Option<Area>),
    Messages(ClassIndex),
    Outcomes,
}

/// Shared between a step in progress and the schedule that may undo it.
#[derive(Default)]
pub(crate) struct Watch {
    reads: Mutex<Vec<Query>>,
    is_undone: AtomicBool,
}

impl Query {
    /// Gives the objects that it finds in `world`, each with its table and its slot.
    pub(crate) fn find(
        self,
        world: &World,
        each: &mut dyn FnMut(ObjectHandle, &dyn AnyTable, u32),
    ) {
        match self {
            Self::Object(object) => {
                if let Some(place) = world.place_of(object) {
                    each(object, &*world.tables()[place.class.get()], place.slot);
                }
            }
            Self::Objects(class, area) => {
                if let Some(table) = world.tables().get(class.get()) {
                    table.select(area.as_ref(), &mut |object, slot| each(object, &**table, slot));
                }
            }
            Self::Messages(_) | Self::Outcomes => {}
        }
    }
}

impl Watch {
    pub(crate) fn note(&self, read: Query) {
        let mut reads = self.reads();
        if reads.last() != Some(&read) {
            reads.push(read);
        }
    }

    pub(crate) fn reads(&self) -> MutexGuard<'_, Vec<Query>> {
        self.reads.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn undo(&self) {
        self.is_undone.store(true, Relaxed);
    }

    pub(crate) fn is_undone(&self) -> bool {
        self.is_undone.load(Relaxed)
    }
}

/// A hash of the answers that `agent` gets to its `reads` in `world`.
pub(crate) fn fingerprint(world: &World, agent: ObjectHandle, reads: &[Query]) -> u128 {
    let mut scratch = ValuesBuilder::default();
    reads.iter().fold(0, |so_far: u128, &read| {
        let mut answer = 0u128;
        match read {
            Query::Messages(class) => {
                answer =
                    world.mail.inboxes.get(class.get()).map_or(0, |inbox| inbox.fingerprint(agent))
            }
            Query::Outcomes => {
                let outcomes =
                    world.mail.outcomes_of(agent).iter().map(|one| (one.number, one.denial));
                answer = xxh3_128(
                    &postcard::to_stdvec(&outcomes.collect::<Vec<_>>()).unwrap_or_default(),
                );
            }
            // A sum, since objects are found in no particular order.
            read => read.find(world, &mut |object, table, slot| {
                // It was decoded from such bytes, so it can be encoded.
                table.encode(slot, &mut scratch).ok();
                answer = answer
                    .wrapping_add(hash_values(xxh3_128(&object.get().to_le_bytes()), &scratch));
            }),
        }
        xxh3_128([so_far, answer].map(u128::to_le_bytes).as_flattened())
    })
}
