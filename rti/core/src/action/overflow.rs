//! Adds up metrics, and finds those that no longer fit.
//!
//! Only the sum after all actions of a timestamp counts, as their order differs with the placement.

use crate::prelude::*;

/// For each metric, how often it has wrapped upwards less how often downwards.
#[derive(Clone, Debug, Default)]
pub(super) struct Carries(BTreeMap<String, i64>);

impl Carries {
    #[inline]
    pub(super) fn add(&mut self, metrics: &mut BTreeMap<String, i64>, metric: &str, amount: i64) {
        let Some(sum) = metrics.get_mut(metric) else {
            metrics.insert(metric.into(), amount);
            return;
        };
        let has_wrapped;
        (*sum, has_wrapped) = sum.overflowing_add(amount);
        if has_wrapped {
            *self.0.entry(metric.into()).or_default() += amount.signum();
        }
    }

    /// Leaves each metric that has overflowed at its bound, and says what became of the first.
    pub(super) fn settle(&mut self, metrics: &mut BTreeMap<String, i64>) -> Option<String> {
        let mut first = None;
        for (metric, carry) in std::mem::take(&mut self.0).into_iter().filter(|one| one.1 != 0) {
            let bound = if carry > 0 { i64::MAX } else { i64::MIN };
            first.get_or_insert_with(|| {
                format!("the metric {metric:?} has passed {bound}; count it in a larger unit")
            });
            metrics.insert(metric, bound);
        }
        first
    }
}
