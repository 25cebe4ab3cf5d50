//! What federates and the RTI say to each other, free of any framing.

mod action;
mod call;
mod callback;
mod changes;
mod chart;
mod exception;
mod handle;
mod journal;
mod packing;
mod reply;
mod service;
mod terms;
mod time;
mod updates;
mod values;

pub use action::{Action, Actions, ActionsBuilder, Actor, Claim, Denial, Judged, Outcome, Part};
pub use call::{Advance, AttributeRegions, Call, Credentials, ResignAction, ServiceGroup, Switch};
pub use callback::{
    Callback, ConveyedRegion, Envelope, RestoreFailure, RestoreStatus, SaveFailure, SaveStatus,
    Stamp, SyncFailure,
};
pub(crate) use changes::ChangesBuilder;
pub use changes::{Change, Changes};
pub use chart::{Chart, ChartedClass, Coordinate, Lattice, Migrant};
pub(crate) use exception::refuse;
pub use exception::{Exception, ExceptionName};
pub use handle::{
    ConnectionId, FederateHandle, ObjectHandle, RegionHandle, RetractionHandle, bare_octets,
};
pub use journal::{Entry, Frame};
pub use reply::{Range, Reply, Tally};
pub use terms::{ActionOrder, Terms};
pub use time::{Time, TimeKind};
pub use updates::{Updates, UpdatesBuilder};
pub use values::{AttributeValues, Key, ParameterValues, Values, ValuesBuilder, ValuesRef};
