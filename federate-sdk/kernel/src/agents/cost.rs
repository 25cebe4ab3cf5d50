//! What an agent's steps cost, for the balancing of load.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// About what the kernel spends on an agent outside its step.
const OVERHEAD_NS: f32 = 500.0;
/// How much of the measurements so far is kept at each survey.
const MEMORY: f32 = 0.75;

/// The measured time of an agent's steps.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Cost {
    total_ns: f32,
    steps: f32,
    /// The longest step since the last survey. It is left out, as it may have been preempted.
    longest_ns: Option<f32>,
}

impl Cost {
    #[inline]
    pub(crate) fn add(&mut self, step: Duration) {
        let step_ns = step.as_secs_f32() * 1e9;
        if let Some(longest_ns) = self.longest_ns {
            self.total_ns += longest_ns.min(step_ns);
            self.steps += 1.0;
        }
        self.longest_ns = Some(self.longest_ns.map_or(step_ns, |longest| longest.max(step_ns)));
    }

    /// The nanoseconds that a step is expected to take. Older steps count for less from now on.
    pub(crate) fn settle(&mut self) -> f32 {
        let mean_ns = self.total_ns / self.steps.max(1.0);
        *self =
            Self { total_ns: self.total_ns * MEMORY, steps: self.steps * MEMORY, longest_ns: None };
        OVERHEAD_NS + mean_ns
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_interrupted_step_does_not_make_an_agent_slow() {
        let mut cost = Cost::default();
        [2, 4000, 2, 2].into_iter().for_each(|micros| cost.add(Duration::from_micros(micros)));
        assert!((cost.settle() - OVERHEAD_NS - 2000.0).abs() < 1.0);
    }
}
