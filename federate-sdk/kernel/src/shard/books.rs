//! Keeps the digest of a world whose only values are its proxies.

use std::collections::BTreeSet;
use std::ops::Range;

use bytes::Bytes;
use fedstep_core::{
    Change, Changes, ChangesBuilder, Exception, ExceptionName, Limits, ObjectHandle, ValuesBuilder,
    ValuesRef,
};
use fedstep_fom::{AttributeHandle, Fom};
use fedstep_world::Ledger;
use rustc_hash::FxHashMap;

use crate::proxies::{ClassIndex, ObjectBinding, Place, World};
use crate::vocabulary::RunError;

pub(super) struct Books {
    pub(super) ledger: Ledger,
    /// What each value has added to the ledger: by class, then by slot and field.
    hashes: Vec<Vec<u128>>,
    /// Values that are not encoded again as they were given, which a hand-written `Data` can cause.
    /// `None` if there will be no snapshot.
    originals: Option<FxHashMap<(ObjectHandle, AttributeHandle), Bytes>>,
    scratch: ValuesBuilder<AttributeHandle>,
    /// The metrics that only denied actions have named.
    uncounted: BTreeSet<String>,
    limits: Limits,
}

/// Where the hashes of an object are among those of its class.
#[inline]
fn span(binding: &ObjectBinding, slot: u32) -> Range<usize> {
    let fields = binding.members.len();
    slot as usize * fields..(slot as usize + 1) * fields
}

impl Books {
    pub(super) fn new(fom: &Fom, classes: usize, takes_snapshots: bool) -> Self {
        let (ledger, hashes) = (Ledger::new(fom), vec![Vec::new(); classes]);
        let (scratch, uncounted, limits) = Default::default();
        Self {
            ledger,
            hashes,
            originals: takes_snapshots.then(FxHashMap::default),
            scratch,
            uncounted,
            limits,
        }
    }

    /// Makes a change to an object. False if it is no longer in the world.
    #[inline]
    pub(super) fn apply(&mut self, world: &mut World, change: Change<'_>) -> Result<bool, String> {
        match change {
            Change::Enter { object, class, values } => {
                let Some(place) = world.enter(object, class, values)? else { return Ok(false) };
                self.ledger.replace(0, self.ledger.hash_object(object, class));
                let end = span(world.tables()[place.class.get()].binding(), place.slot).end;
                let hashes = &mut self.hashes[place.class.get()];
                hashes.resize(hashes.len().max(end), 0);
                self.enter(world, object, place, values);
            }
            Change::Update { object, values } => {
                let Some(place) = world.place_of(object) else { return Ok(false) };
                self.update(world, object, place, values)?;
            }
            Change::Remove { object } => {
                let Some(place) = world.remove(object) else { return Ok(false) };
                let binding = world.tables()[place.class.get()].binding();
                if let Some(originals) = self.originals.as_mut().filter(|all| !all.is_empty()) {
                    binding
                        .members
                        .iter()
                        .for_each(|member| _ = originals.remove(&(object, member.0)));
                }
                self.ledger.replace(self.ledger.hash_object(object, binding.class), 0);
                for hash in &mut self.hashes[place.class.get()][span(binding, place.slot)] {
                    self.ledger.replace(std::mem::take(hash), 0);
                }
            }
            _ => {}
        }
        Ok(true)
    }

    #[inline]
    pub(super) fn update(
        &mut self,
        world: &mut World,
        object: ObjectHandle,
        place: Place,
        values: ValuesRef<'_, AttributeHandle>,
    ) -> Result<(), String> {
        world.update(object, place, values).map(|()| self.enter(world, object, place, values))
    }

    /// Adds to a metric. As for an RTI, its name counts towards the limits even without an `amount`.
    #[inline]
    pub(super) fn count(&mut self, metric: &str, amount: Option<i64>) -> Result<(), RunError> {
        match amount {
            Some(amount) => {
                self.ledger.count(metric, amount);
                self.uncounted.remove(metric);
            }
            None if self.ledger.tally.metrics.contains_key(metric) => {}
            None => _ = self.uncounted.insert(metric.into()),
        }
        let (labels, name_bytes) = (self.limits.labels, self.limits.name_bytes);
        if self.ledger.tally.metrics.len() + self.uncounted.len() <= labels
            && metric.len() <= name_bytes
        {
            return Ok(());
        }
        let problem = format!(
            "a run has at most {labels} metrics, with names of up to {name_bytes} bytes (the RTI's \
             limits `labels` and `name_bytes`); count under fewer or shorter names"
        );
        Err(Exception::new(ExceptionName::RTIinternalError, problem).into())
    }

    /// Follows a table that has been sorted. `order` has the former slot of each object.
    pub(super) fn reorder(&mut self, class: ClassIndex, fields: usize, order: &[u32]) {
        let old = &self.hashes[class.get()];
        let new = order.iter().flat_map(|&slot| &old[slot as usize * fields..][..fields]);
        self.hashes[class.get()] = new.copied().collect();
    }

    /// All objects, as packed changes that enter them.
    pub(super) fn snapshot(&self, world: &World, split_bytes: usize) -> Result<Vec<Bytes>, String> {
        let originals = self.originals.as_ref().ok_or("the run has no folder for one")?;
        let (mut all, mut slots) = (ChangesBuilder::default(), Vec::new());
        let [mut encoded, mut values] = [(); 2].map(|()| ValuesBuilder::default());
        for table in world.tables() {
            table.select(None, &mut |object, slot| slots.push((object, slot)));
            for (object, slot) in slots.drain(..) {
                table.encode(slot, &mut encoded)?;
                values.clear();
                for (key, value) in encoded.view().iter() {
                    values.push(
                        key,
                        originals.get(&(object, key)).map_or(value, |original| original),
                    );
                }
                all.add(Change::Enter {
                    object,
                    class: table.binding().class,
                    values: values.view(),
                });
            }
        }
        Ok(all.finish(split_bytes).map(Changes::into_packed).collect())
    }

    /// Enters values that the proxy at `place` has just taken.
    #[inline]
    fn enter(
        &mut self,
        world: &World,
        object: ObjectHandle,
        place: Place,
        values: ValuesRef<'_, AttributeHandle>,
    ) {
        let binding = world.tables()[place.class.get()].binding();
        let hashes = &mut self.hashes[place.class.get()][span(binding, place.slot)];
        for (attribute, value) in values.iter() {
            if let Some(field) = binding.field_of(attribute) {
                let hash = self.ledger.hash_value(object, attribute, value);
                self.ledger.replace(std::mem::replace(&mut hashes[field], hash), hash);
            }
        }
        if let Some(originals) = &mut self.originals {
            // If it cannot be encoded at all, the snapshot will say so.
            world.tables()[place.class.get()].encode(place.slot, &mut self.scratch).ok();
            for (attribute, value) in values.iter() {
                if self.scratch.view().get(attribute) != Some(value) {
                    originals.insert((object, attribute), Bytes::copy_from_slice(value));
                } else if !originals.is_empty() {
                    originals.remove(&(object, attribute));
                }
            }
        }
    }
}
