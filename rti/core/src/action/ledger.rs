//! The last value of every attribute, and the digest over them.
//!
//! The world's state is summed up as the wrapping sum of one hash per object and one per value. A
//! change adjusts that sum by what it removes and adds, in any order. The digest chains the sums
//! of all timestamps at which the world changed. It hashes names, not handles, so it does not
//! depend on what else the FOM defines.

use fedstep_fom::Fom;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128, xxh3_128_with_seed};

use super::World;
use super::follow::News;
use crate::object::Instance;
use crate::prelude::*;
use crate::{Change, ChangesBuilder, Entry, Tally, ValuesBuilder, ValuesRef, limits};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    sum: u128,
    sealed_sum: u128,
    /// The hashes of names, by handle.
    class_names: Vec<u64>,
    attribute_names: Vec<u64>,
}

impl Ledger {
    pub(super) fn learn_names(&mut self, fom: &Fom) {
        let by_handle = |names: Vec<&String>| {
            [0].into_iter().chain(names.iter().map(|name| xxh3_64(name.as_bytes()))).collect()
        };
        self.class_names = by_handle(fom.object_classes().map(|class| &class.path).collect());
        self.attribute_names =
            by_handle(fom.attributes().map(|attribute| &attribute.name).collect());
    }

    #[inline]
    fn hash(object: ObjectHandle, name: u64, value: &[u8]) -> u128 {
        // Multiplying by an odd number keeps objects apart, and spreads neighbouring handles.
        xxh3_128_with_seed(value, object.get().wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ name)
    }

    #[inline]
    fn hash_value(&self, object: ObjectHandle, attribute: AttributeHandle, value: &[u8]) -> u128 {
        Self::hash(object, self.attribute_names[attribute.get() as usize], value)
    }

    fn hash_whole(&self, object: ObjectHandle, instance: &Instance) -> u128 {
        let existence = Self::hash(object, self.class_names[instance.class.get() as usize], &[]);
        instance.kept().iter().fold(existence, |sum, (attribute, value)| {
            sum.wrapping_add(self.hash_value(object, attribute, value))
        })
    }

    fn enter(&mut self, object: ObjectHandle, instance: &mut Instance) {
        instance.in_world = true;
        self.sum = self.sum.wrapping_add(self.hash_whole(object, instance));
    }

    fn leave(&mut self, object: ObjectHandle, instance: &mut Instance) {
        instance.in_world = false;
        self.sum = self.sum.wrapping_sub(self.hash_whole(object, instance));
    }

    #[inline]
    fn set(
        &mut self,
        object: ObjectHandle,
        instance: &mut Instance,
        attribute: AttributeHandle,
        value: &[u8],
    ) {
        let old = instance.kept().range_of(attribute);
        let removed =
            old.clone().map_or(0, |old| self.hash_value(object, attribute, &instance.values[old]));
        self.sum =
            self.sum.wrapping_sub(removed).wrapping_add(self.hash_value(object, attribute, value));
        match old {
            Some(old) if old.len() == value.len() => instance.values[old].copy_from_slice(value),
            _ => {
                let mut values = ValuesBuilder::default();
                let others = instance.kept().iter().filter(|entry| entry.0 != attribute);
                others
                    .chain([(attribute, value)])
                    .for_each(|(attribute, value)| values.push(attribute, value));
                instance.values = values.view().packed().into();
            }
        }
    }
}

impl Instance {
    #[inline]
    pub(crate) fn kept(&self) -> ValuesRef<'_, AttributeHandle> {
        ValuesRef::unchecked(&self.values)
    }
}

impl World {
    /// Adds the state at `time` to the digest.
    pub(super) fn seal(&mut self, time: Time) {
        let Ledger { sum, sealed_sum, .. } = &mut self.ledger;
        if std::mem::replace(sealed_sum, *sum) != *sum {
            let link =
                [&self.tally.digest.to_be_bytes()[..], &time.encode(), &sum.to_be_bytes()].concat();
            self.tally.digest = xxh3_128(&link);
        }
    }
}

impl Federation {
    pub(crate) fn send_world(&mut self, caller: FederateHandle) {
        let mut all = ChangesBuilder::default();
        for object in self.objects.matching(|instance| instance.in_world) {
            if let Some(instance) = self.objects.get(object) {
                all.add(Change::Enter { object, class: instance.class, values: instance.kept() });
            }
        }
        all.finish(self.limits.split_bytes)
            .for_each(|objects| self.tell(caller, Callback::World { objects }));
    }

    pub(crate) fn restore_tally(
        &mut self,
        caller: FederateHandle,
        time: Time,
        tally: Tally,
    ) -> Result {
        let time = self.accept_for_timeline(caller, time, 0)?;
        limits::check("metrics", tally.metrics.len(), "labels", self.limits.labels)?;
        let restored = &mut self.world.timeline.entry(time).or_default().tally;
        if **restored.get_or_insert_with(|| Box::new(tally.clone())) != tally {
            return Err(refuse!(
                TermsDiffer,
                "another federate resumes from another checkpoint; give all the same folder"
            ));
        }
        Ok(())
    }

    /// Keeps new values, and passes them on to followers. An object enters the world with its
    /// first values, so that no model sees one that is registered but still blank. Its author
    /// has applied a plain write already.
    #[inline]
    pub(super) fn keep_update(
        &mut self,
        by: FederateHandle,
        object: ObjectHandle,
        values: ValuesRef<'_, AttributeHandle>,
        is_plain_write: bool,
    ) {
        let Some(instance) = self.objects.get_mut(object).filter(|i| i.in_world || i.is_alive())
        else {
            return;
        };
        self.observation.note(Entry::Update { by, object, values });
        let author = is_plain_write.then_some(by);
        let World { ledger, followers, tally, .. } = &mut self.world;
        let enters = !instance.in_world;
        if enters && instance.values.is_empty() && values.has_distinct_keys() {
            instance.values = values.packed().into();
            ledger.enter(object, instance);
        } else {
            if enters {
                ledger.enter(object, instance);
            }
            for (attribute, value) in values.iter() {
                ledger.set(object, instance, attribute, value);
            }
        }
        let news = if enters { News::Created } else { News::Updated(values, author) };
        tally.reflections +=
            followers.spread((&self.fom, &self.declarations), object, instance, news);
    }

    pub(super) fn keep_removal(&mut self, by: FederateHandle, object: ObjectHandle) {
        self.observation.note(Entry::Remove { by, object });
        if let Some(instance) = self.objects.get_mut(object).filter(|instance| instance.in_world) {
            self.world.ledger.leave(object, instance);
            let context = (&*self.fom, &self.declarations);
            self.world.followers.spread(context, object, instance, News::Deleted);
        }
    }
}
