//! The totals of a run.

use std::collections::BTreeMap;

/// The RTI's running totals for a federation.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Tally {
    /// A hash of every attribute of every object at every time so far.
    pub digest: u128,
    /// Numbered actions judged.
    pub actions: u64,
    /// Of those, the ones denied for a conflict.
    pub conflicts: u64,
    /// Attributes whose ownership moved to another federate.
    pub transfers: u64,
    /// Objects reflected, summed over the receiving federates.
    pub reflections: u64,
    /// Agents moved to another federate.
    pub migrations: u64,
    /// Times that an agent was rolled back, as federates have reported.
    #[serde(default)]
    pub rollbacks: u64,
    /// Steps of agents that those undid.
    #[serde(default)]
    pub replayed: u64,
    /// Microseconds of wall time that federates have reported as computing.
    #[serde(default)]
    pub computing_us: u64,
    /// The sums that granted actions have counted, by name.
    pub metrics: BTreeMap<String, i64>,
}

impl Tally {
    /// The sum of a metric; 0 if nothing has counted it.
    pub fn metric(&self, name: &str) -> i64 {
        self.metrics.get(name).copied().unwrap_or(0)
    }
}
