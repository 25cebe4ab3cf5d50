//! Keeps the digest of a world whose only values are its proxies.

use std::ops::Range;

use bytes::Bytes;
use fedstep_core::{
    Change, Changes, ChangesBuilder, Exception, ExceptionName, Limits, ObjectHandle, ValuesBuilder,
    ValuesRef,
};
use fedstep_fom::{AttributeHandle, Fom};
use fedstep_world::Ledger;

use crate::proxies::{ClassIndex, ObjectBinding, Place, World};
use crate::vocabulary::RunError;

pub(super) struct Books {
    pub(super) ledger: Ledger,
    /// What each value has added to the ledger: by class, then by slot and field.
    hashes: Vec<Vec<u128>>,
    limits: Limits,
}

/// Where the hashes of an object are among those of its class.
#[inline]
fn span(binding: &ObjectBinding, slot: u32) -> Range<usize> {
    let fields = binding.members.len();
    slot as usize * fields..(slot as usize + 1) * fields
}

impl Books {
    pub(super) fn new(fom: &Fom, classes: usize) -> Self {
        Self {
            ledger: Ledger::new(fom),
            hashes: vec![Vec::new(); classes],
            limits: Limits::default(),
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
        self.enter(world, object, place, values);
        world.update(object, place, values)
    }

    /// Adds to a metric, within the limits that an RTI has for them.
    #[inline]
    pub(super) fn count(&mut self, metric: &str, amount: i64) -> Result<(), RunError> {
        self.ledger.count(metric, amount);
        let (labels, name_bytes) = (self.limits.labels, self.limits.name_bytes);
        if self.ledger.tally.metrics.len() <= labels && metric.len() <= name_bytes {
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
        let (mut all, mut values, mut slots) =
            (ChangesBuilder::default(), ValuesBuilder::default(), Vec::new());
        for (table, hashes) in world.tables().iter().zip(&self.hashes) {
            let binding = table.binding();
            table.select(None, &mut |object, slot| slots.push((object, slot)));
            for (object, slot) in slots.drain(..) {
                table.encode(slot, &mut values)?;
                let again = values
                    .view()
                    .iter()
                    .map(|(key, value)| self.ledger.hash_value(object, key, value));
                if !again.eq(hashes[span(binding, slot)].iter().copied()) {
                    return Err(format!(
                        "a value of the {} {object} is encoded differently once it has been decoded; \
                         mend its `Data`, or run with --federates 1",
                        binding.path
                    ));
                }
                all.add(Change::Enter { object, class: binding.class, values: values.view() });
            }
        }
        Ok(all.finish(split_bytes).map(Changes::into_packed).collect())
    }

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
    }
}
