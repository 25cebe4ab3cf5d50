//! A client for the HLA services, for federates that are not written on the agent kernel.
//!
//! [`Client`] is async, and [`blocking::Client`] has the same methods for a simulator with its own
//! main loop. They come in four layers:
//!
//! - [`call`](Client::call), [`post`](Client::post) and [`next_callback`](Client::next_callback)
//!   speak the vocabulary of [`Call`], [`Reply`] and [`Callback`].
//! - Each service has a method of its name, with a typed result.
//! - [`create_or_join`](Client::create_or_join), [`enable_time`](Client::enable_time),
//!   [`advance_to`](Client::advance_to) and [`synchronize`](Client::synchronize) do the usual
//!   exchanges.
//! - An [`ObjectBinding`] or an [`InteractionBinding`] sends and receives structs.

/// Defines async methods of [`Client`], and the same for [`blocking::Client`].
macro_rules! methods {
    ($(
        $(#[$meta:meta])*
        pub async fn $name:ident $(<$generic:ident: $bound:path>)?
            (&mut $this:ident $(, $argument:ident: $type:ty)* $(,)?) -> $result:ty $body:block
    )+) => {
        impl $crate::Client {$(
            $(#[$meta])*
            pub async fn $name $(<$generic: $bound>)? (&mut $this $(, $argument: $type)*) -> $result
            $body
        )+}

        impl $crate::blocking::Client {$(
            $(#[$meta])*
            pub fn $name $(<$generic: $bound>)? (&mut self $(, $argument: $type)*) -> $result {
                self.runtime.block_on(self.client.$name $(::<$generic>)? ($($argument),*))
            }
        )+}
    };
}

mod access;
mod binding;
pub mod blocking;
mod connection;
mod dial;
mod error;
mod exchanges;
mod operator;
mod outgoing;
mod posting;
mod services;
mod steps;
mod transport;
mod typed;
mod wait;

pub use access::Access;
pub use binding::{InteractionBinding, ObjectBinding};
pub use bytes::Bytes;
pub use connection::Client;
pub use error::Error;
pub use fedstep_core::{
    Action, ActionOrder, Actions, ActionsBuilder, Actor, Advance, AttributeRegions,
    AttributeValues, Call, Callback, Change, Changes, Claim, ConveyedRegion, Credentials, Denial,
    Envelope, Exception, ExceptionName, FederateHandle, FederateStatus, HoldUp, Key, ObjectHandle,
    Outcome, ParameterValues, Part, Range, RegionHandle, Reply, ResignAction, RestoreFailure,
    RestoreStatus, RetractionHandle, SaveFailure, SaveStatus, ServiceGroup, Stamp, Status, Switch,
    SyncFailure, Tally, Terms, Time, TimeKind, Updates, UpdatesBuilder, Values, ValuesBuilder,
    ValuesRef,
};
pub use fedstep_fom::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, Module, ObjectClassHandle, Order,
    ParameterHandle, Transportation,
};
pub use fedstep_proto::DEFAULT_ADDRESS;
pub use fedstep_wire::CallSummary;
pub use operator::status;
pub use steps::Steps;
// For `rti watch`. Other programs read the gRPC stream `Watch`, whose messages may grow.
pub use operator::{Watch, watch};

#[doc(hidden)]
pub type Observation = fedstep_proto::v1::Observation;
#[doc(hidden)]
pub type ObservedMember = fedstep_proto::v1::ObservedMember;
