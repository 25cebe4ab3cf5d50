//! One HLA federation as a state machine: calls go in, callbacks come out.
//!
//! This crate is internal to Fedstep, and may change in any release. Depend on `fedstep`.
//!
//! There is no socket, clock or thread here. A transport drives a [`Federation`] with
//! [`Federation::call`] and [`Federation::poll_callbacks`], and passes in the wall time.
//!
//! Each service group is a module that holds its own state and adds its services to
//! [`Federation`]. Every service checks first and acts second, so a refused call changes nothing.

mod action;
mod declaration;
mod federation;
mod limits;
pub mod literal;
mod management;
mod object;
mod observation;
mod ownership;
mod regions;
mod save;
mod status;
mod support;
mod time;
mod vocabulary;

pub use federation::Federation;
pub use limits::Limits;
pub use observation::Effort;
pub use status::{FederateStatus, HoldUp, Status};
pub use time::Pace;
pub use vocabulary::*;

/// The names that nearly every service module needs.
mod prelude {
    pub(crate) use std::collections::{BTreeMap, BTreeSet};

    pub(crate) use bytes::Bytes;
    pub(crate) use fedstep_fom::{
        AttributeHandle, DimensionHandle, InteractionClassHandle, ObjectClassHandle, Order,
        Transportation,
    };
    pub(crate) use serde::{Deserialize, Serialize};

    pub(crate) use crate::federation::PerFederate;
    pub(crate) use crate::vocabulary::refuse;
    pub(crate) use crate::{
        Callback, Exception, FederateHandle, Federation, ObjectHandle, RegionHandle, Switch, Time,
    };

    pub(crate) type Result<T = (), E = Exception> = std::result::Result<T, E>;
}
