//! An agent world as a state machine: values, claims, their arbiter and the digest.
//!
//! This crate is internal to Fedstep, and may change in any release. Depend on `fedstep`.
//!
//! There is no socket, clock or thread here, and nothing of the HLA's services. Whoever keeps objects
//! is a [`Host`]: [`arbitrate`] judges actions against it, and a [`Ledger`] sums up what has changed.
//! All hosts share these two, which is why placement cannot change a result.
//!
//! A host that keeps encoded values for other federates uses the rest. Actions wait on a [`Timeline`].
//! A [`Shard`] holds the values, and works out which follower is sent what. A [`Round`] gathers the
//! verdicts of one timestamp, and ends in the [`Report`]s that go out.

mod arbiter;
mod atlas;
mod followers;
mod ledger;
mod round;
mod shard;
mod timeline;
pub mod vocabulary;

pub use arbiter::{Access, Host, Lottery, Submitted, Verdict, arbitrate};
pub use atlas::{Atlas, ChartError, View};
pub use followers::{Extras, Subscriptions};
pub use ledger::Ledger;
pub use round::{Report, Round};
pub use shard::{Kept, Row, Shard};
pub use timeline::{Convoy, Due, Timeline};
pub use vocabulary::*;
