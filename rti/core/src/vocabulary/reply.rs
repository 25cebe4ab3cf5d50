//! What a successful call returns.

use fedstep_fom::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, Module, ObjectClassHandle, Order,
    ParameterHandle, Transportation,
};

use super::{
    FederateHandle, ObjectHandle, RegionHandle, ResignAction, RetractionHandle, Tally, Time,
    TimeKind,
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
