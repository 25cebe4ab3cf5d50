//! The results of one point of an experiment.

use serde_json::Value;

use crate::Estimate;

/// The runs of one point of an experiment, each with a seed of its own.
#[derive(Clone, Debug)]
pub struct Runs(Vec<Value>);

impl Runs {
    /// From what `run --json` has printed for each.
    #[doc(hidden)]
    pub fn of(summaries: Vec<Value>) -> Self {
        Self(summaries)
    }

    /// A number from each run, in the order of their seeds: a key of the summary such as `wall_s`,
    /// a figure, or a metric. A metric that a run never counted is 0, and a figure that it has no
    /// value for is NaN.
    pub fn values(&self, name: &str) -> Vec<f64> {
        let value = |summary: &Value| {
            let own = || summary["figures"].get(name).or(summary["metrics"].get(name));
            let found = summary.get(name).filter(|value| value.is_number()).or_else(own);
            found.map_or(0.0, |value| value.as_f64().unwrap_or(f64::NAN))
        };
        self.0.iter().map(value).collect()
    }

    /// The mean of the [`values`](Self::values).
    pub fn estimate(&self, name: &str) -> Estimate {
        Estimate::of(self.values(name))
    }

    /// The mean of what `compare` makes of this point's value and the other's, seed by seed. Where
    /// both share their luck, that is far surer than comparing their means.
    pub fn against(&self, other: &Self, name: &str, compare: impl Fn(f64, f64) -> f64) -> Estimate {
        Estimate::of(
            self.values(name).into_iter().zip(other.values(name)).map(|(a, b)| compare(a, b)),
        )
    }

    /// The digest of each run.
    pub fn digests(&self) -> Vec<&str> {
        self.0.iter().map(|summary| summary["digest"].as_str().unwrap_or_default()).collect()
    }
}
