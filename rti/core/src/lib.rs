//! One HLA federation as a state machine: calls go in, callbacks come out.
//!
//! This crate is internal to Fedstep, and may change in any release. Depend on `fedstep`.
//!
//! There is no socket, clock or thread here. A transport drives a [`Federation`] with
//! [`Federation::call`] and [`Federation::poll_callbacks`], and passes in the wall time.
//!
//! Each service group is a module that keeps its state behind private fields, and whose services take
//! what they need of other groups as arguments. Only `federation` changes several groups at will: it
//! sends each call to its group, and draws the consequences for the others. Every service checks first
//! and acts second, so a refused call changes nothing.

mod declaration;
mod federation;
mod format;
mod limits;
pub mod literal;
mod management;
mod members;
mod model;
mod object;
mod observation;
mod ownership;
mod regions;
mod routing;
mod save;
mod slot;
mod statistics;
mod status;
mod support;
mod synchronization;
mod time;
mod vocabulary;
mod world;

pub use federation::Federation;
pub use limits::Limits;
pub use observation::Effort;
pub use status::{FederateStatus, HoldUp, Status};
pub use time::{Gate, Pace};
pub use vocabulary::*;

/// The names that nearly every service module needs.
mod prelude {
    pub(crate) use std::collections::{BTreeMap, BTreeSet};

    pub(crate) use bytes::Bytes;
    pub(crate) use fedstep_fom::{
        AttributeHandle, DimensionHandle, InteractionClassHandle, ObjectClassHandle, Order,
        Transportation,
    };

    pub(crate) use crate::format::{self, Convert, converts};
    pub(crate) use crate::members::{Members, PerFederate};
    pub(crate) use crate::model::Model;
    pub(crate) use crate::vocabulary::refuse;
    pub(crate) use crate::{
        Callback, Exception, FederateHandle, Limits, ObjectHandle, RegionHandle, Switch, Time,
    };

    pub(crate) type Result<T = (), E = Exception> = std::result::Result<T, E>;

    /// The standard's arguments are sets: sorts them, and drops repeats.
    pub(crate) fn as_set<T: Ord>(mut items: Vec<T>) -> Vec<T> {
        items.sort_unstable();
        items.dedup();
        items
    }
}
