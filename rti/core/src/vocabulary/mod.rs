//! What federates and the RTI say to each other, free of any framing.

mod call;
mod callback;
mod exception;
mod journal;
mod reply;
mod service;
mod terms;
mod updates;

pub use call::{Advance, AttributeRegions, Call, Credentials, ResignAction, ServiceGroup, Switch};
pub use callback::{
    Callback, ConveyedRegion, Envelope, RestoreFailure, RestoreStatus, SaveFailure, SaveStatus,
    Stamp, SyncFailure,
};
pub(crate) use exception::refuse;
pub use exception::{Exception, ExceptionName};
pub use fedstep_world::vocabulary::*;
pub use journal::{Entry, Frame};
pub use reply::{Range, Reply};
pub use terms::Terms;
pub use updates::{Updates, UpdatesBuilder};
