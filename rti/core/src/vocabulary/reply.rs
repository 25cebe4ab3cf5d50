//! What a successful call returns.

use std::collections::BTreeMap;

use fedstep_fom::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, Module, ObjectClassHandle, Order,
    ParameterHandle, Transportation,
};

use super::{
    FederateHandle, ObjectHandle, RegionHandle, ResignAction, RetractionHandle, Time, TimeKind,
};

/// The result of a [`Call`](crate::Call), by type. Each call says which it gives; those that say
/// nothing give [`Reply::Done`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "a variant is named for the type it holds")]
pub enum Reply {
    Done,
    Joined {
        federate: FederateHandle,
        time_kind: TimeKind,
    },
    Flag(bool),
    Number(u32),
    #[doc(hidden)]
    Amount(u64),
    Rate(f64),
    Text(String),
    Federate(FederateHandle),
    ObjectClass(ObjectClassHandle),
    Attribute(AttributeHandle),
    Attributes(Vec<AttributeHandle>),
    InteractionClass(InteractionClassHandle),
    Parameter(ParameterHandle),
    Object(ObjectHandle),
    Dimension(DimensionHandle),
    Dimensions(Vec<DimensionHandle>),
    Region(RegionHandle),
    Range(Range),
    Order(Order),
    Transportation(Transportation),
    ResignAction(ResignAction),
    /// A handle is given for a message that was sent in timestamp order.
    Retraction(Option<RetractionHandle>),
    Time(Time),
    /// A time that may be undefined.
    MaybeTime(Option<Time>),
    Modules(Vec<Module>),
    Tally(Box<Tally>),
}

/// A region's extent in one dimension: from `lower` up to, but without, `upper`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Range {
    /// The first value inside.
    pub lower: u32,
    /// The first value outside.
    pub upper: u32,
}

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
