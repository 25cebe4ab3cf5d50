//! Decision-theoretic read delay, after Lees, Logan and Theodoropoulos.
//!
//! A step that reads what another federate is likely to have written, but not yet told of, is
//! likely to be rolled back. It is delayed by the time `d` that has the least expected cost:
//!
//! `min(d, r)`, plus `p * (r - d + c)` if `r > d`
//!
//! Here `r` is the time until the writes arrive, drawn from the recent times between commits; `p` is
//! the chance of such a write, from how often each object has changed; `r - d` is the work that it
//! would undo; and `c` is the measured cost of a rollback.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use fedstep_core::{Change, Changes, ObjectHandle};
use rustc_hash::FxHashMap;

/// So many cycles of history count, of writes and of commits.
const MEMORY_CYCLES: u32 = u32::BITS;

pub(super) struct Delays {
    /// For each object, one bit for each recent cycle in which it changed. The lowest is the last.
    writes: FxHashMap<ObjectHandle, u32>,
    /// Seconds between commits, the latest first.
    intervals: VecDeque<f64>,
    committed_at: Instant,
}

impl Delays {
    pub(super) fn new() -> Self {
        Self {
            writes: FxHashMap::default(),
            intervals: VecDeque::new(),
            committed_at: Instant::now(),
        }
    }

    pub(super) fn note_commit<'a>(&mut self, changes: impl Iterator<Item = &'a Changes>) {
        self.intervals.truncate(MEMORY_CYCLES as usize - 1);
        self.intervals.push_front(
            std::mem::replace(&mut self.committed_at, Instant::now()).elapsed().as_secs_f64(),
        );
        self.writes.retain(|_, cycles| {
            *cycles <<= 1;
            *cycles != 0
        });
        for change in changes.flat_map(Changes::iter) {
            if let Change::Update { object, .. } = change {
                *self.writes.entry(object).or_default() |= 1;
            }
        }
    }

    /// The chance that an object changes in a cycle.
    pub(super) fn write_rate(&self, object: ObjectHandle) -> f64 {
        f64::from(self.writes.get(&object).map_or(0, |cycles| cycles.count_ones()))
            / self.intervals.len().max(1) as f64
    }

    /// For a step `ahead` cycles past the committed one, which has `chance` of being premature.
    pub(super) fn best(&self, chance: f64, ahead: u64, rollback: Duration) -> Duration {
        let elapsed = self.committed_at.elapsed().as_secs_f64();
        let arrivals = self.intervals.iter().map(|interval| interval * ahead as f64 - elapsed);
        // Writes that are overdue are still to come.
        let overdue = self.intervals.front().map(|interval| interval / 2.0);
        let arrivals: Vec<_> = arrivals.filter(|&left| left > 0.0).chain(overdue).collect();
        Duration::from_secs_f64(cheapest(&arrivals, chance, rollback.as_secs_f64()))
    }
}

/// Between two arrivals the cost is linear in the delay, so the least is at one of them, or at 0.
fn cheapest(arrivals: &[f64], chance: f64, rollback: f64) -> f64 {
    let cost = |delay: f64| {
        let each = |&arrival: &f64| {
            delay.min(arrival)
                + if arrival > delay { chance * (arrival - delay + rollback) } else { 0.0 }
        };
        arrivals.iter().map(each).sum::<f64>()
    };
    let candidates = [0.0].iter().chain(arrivals.iter().filter(|_| chance > 0.0));
    candidates
        .map(|&delay| (cost(delay), delay))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0.0, |best| best.1)
}

#[cfg(test)]
mod tests {
    use super::cheapest;

    #[test]
    fn a_read_waits_for_as_long_as_that_is_cheaper_than_its_likely_rollback() {
        assert_eq!(cheapest(&[1.0, 2.0], 0.0, 5.0), 0.0, "nobody writes");
        assert_eq!(cheapest(&[1.0, 2.0], 1.0, 0.1), 2.0, "a write is certain");
        assert_eq!(cheapest(&[10.0], 0.5, 1.0), 0.0, "waiting costs 10, and going on 5.5");
        assert_eq!(
            cheapest(&[1.0, 1.0, 100.0], 0.5, 4.0),
            1.0,
            "only the early writes are worth waiting for"
        );
    }
}
