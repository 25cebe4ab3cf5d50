//! What goes into the world and what comes out of it.

mod action;
mod changes;
mod chart;
mod handle;
mod order;
pub mod packing;
mod scenery;
mod tally;
mod time;
mod values;

pub use action::{Action, Actions, ActionsBuilder, Actor, Claim, Denial, Judged, Outcome, Part};
pub use changes::{Change, Changes, ChangesBuilder};
pub use chart::{Chart, ChartedClass, Coordinate, Lattice, Migrant};
pub use handle::{
    ConnectionId, FederateHandle, ObjectHandle, RegionHandle, RetractionHandle, bare_octets,
};
pub use order::ActionOrder;
pub use scenery::{Gauge, Layer, Scenery};
pub use tally::Tally;
pub use time::{Time, TimeKind};
pub use values::{AttributeValues, Key, ParameterValues, Values, ValuesBuilder, ValuesRef};
