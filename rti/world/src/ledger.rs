//! The digest over the world's values, and the other totals.
//!
//! The world's state is summed up as the wrapping sum of one hash per object and one per value. A
//! change adjusts that sum by what it removes and adds, in any order. The digest chains the sums
//! of all timestamps at which the world changed. It hashes names, not handles, so it does not
//! depend on what else the FOM defines.

use std::collections::BTreeMap;

use fedstep_fom::{AttributeHandle, Fom, ObjectClassHandle};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128, xxh3_128_with_seed};

use crate::{Denial, ObjectHandle, Outcome, Tally, Time};

/// Sums up a world. Its host tells it of every object and value that comes or goes.
#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// The totals, with the digest as of the last [`seal`](Self::seal).
    pub tally: Tally,
    sum: u128,
    sealed_sum: u128,
    /// The hashes of names, by handle.
    class_names: Vec<u64>,
    attribute_names: Vec<u64>,
    /// For each metric, how often it has wrapped upwards less how often downwards. Only the sum after
    /// all actions of a timestamp counts, as their order differs with the placement.
    carries: BTreeMap<String, i64>,
}

impl Ledger {
    /// That of an empty world.
    pub fn new(fom: &Fom) -> Self {
        let mut ledger = Self::default();
        ledger.learn_names(fom);
        ledger
    }

    /// Takes note of a FOM that has grown.
    pub fn learn_names(&mut self, fom: &Fom) {
        let by_handle = |names: Vec<&String>| {
            [0].into_iter().chain(names.iter().map(|name| xxh3_64(name.as_bytes()))).collect()
        };
        self.class_names = by_handle(fom.object_classes().map(|class| &class.path).collect());
        self.attribute_names =
            by_handle(fom.attributes().map(|attribute| &attribute.name).collect());
    }

    /// The present sum, and that at the last [`seal`](Self::seal).
    pub fn sums(&self) -> [u128; 2] {
        [self.sum, self.sealed_sum]
    }

    /// Goes on from earlier totals and [`sums`](Self::sums).
    pub fn resume(&mut self, tally: Tally, [sum, sealed_sum]: [u128; 2]) {
        (self.tally, self.sum, self.sealed_sum) = (tally, sum, sealed_sum);
    }

    /// The hashes of the names of classes and of attributes, by handle.
    pub fn names(&self) -> [&[u64]; 2] {
        [&self.class_names, &self.attribute_names]
    }

    /// What the existence of an object adds to the sum.
    #[inline]
    pub fn hash_object(&self, object: ObjectHandle, class: ObjectClassHandle) -> u128 {
        hash(object, self.class_names[class.get() as usize], &[])
    }

    /// What the encoded value of an attribute adds to the sum.
    #[inline]
    pub fn hash_value(
        &self,
        object: ObjectHandle,
        attribute: AttributeHandle,
        value: &[u8],
    ) -> u128 {
        hash(object, self.attribute_names[attribute.get() as usize], value)
    }

    /// Takes one hash out of the sum, and puts another in. Either is 0 if there is none.
    #[inline]
    pub fn replace(&mut self, old: u128, new: u128) {
        self.sum = self.sum.wrapping_sub(old).wrapping_add(new);
    }

    /// Counts a numbered action.
    #[inline]
    pub fn add_outcome(&mut self, outcome: Outcome) {
        self.tally.actions += 1;
        self.tally.conflicts += u64::from(outcome.denial == Some(Denial::Conflict));
    }

    /// Adds to a metric.
    #[inline]
    pub fn count(&mut self, metric: &str, amount: i64) {
        let Some(sum) = self.tally.metrics.get_mut(metric) else {
            self.tally.metrics.insert(metric.into(), amount);
            return;
        };
        let has_wrapped;
        (*sum, has_wrapped) = sum.overflowing_add(amount);
        if has_wrapped {
            *self.carries.entry(metric.into()).or_default() += amount.signum();
        }
    }

    /// Adds the state at `time` to the digest.
    ///
    /// # Errors
    /// Says which metric has overflowed first. Each such one is left at its bound.
    pub fn seal(&mut self, time: Time) -> Result<(), String> {
        if std::mem::replace(&mut self.sealed_sum, self.sum) != self.sum {
            let (digest, sum) = (self.tally.digest.to_be_bytes(), self.sum.to_be_bytes());
            self.tally.digest = xxh3_128(&[&digest[..], &time.encode(), &sum].concat());
        }
        let mut first = Ok(());
        for (metric, carry) in
            std::mem::take(&mut self.carries).into_iter().filter(|one| one.1 != 0)
        {
            let bound = if carry > 0 { i64::MAX } else { i64::MIN };
            first = first.and(Err(format!(
                "the metric {metric:?} has passed {bound}; count it in a larger unit"
            )));
            self.tally.metrics.insert(metric, bound);
        }
        first
    }
}

#[inline]
fn hash(object: ObjectHandle, name: u64, value: &[u8]) -> u128 {
    // Multiplying by an odd number keeps objects apart, and spreads neighbouring handles.
    xxh3_128_with_seed(value, object.get().wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ name)
}
