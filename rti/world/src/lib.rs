//! An agent world as a state machine: values, claims, their arbiter and the digest.
//!
//! This crate is internal to Fedstep, and may change in any release. Depend on `fedstep`.
//!
//! There is no socket, clock or thread here, and nothing of the HLA's services. Whoever keeps objects
//! is a [`Host`]: [`arbitrate`] judges actions against it, and a [`Ledger`] sums up what has changed.
//! All hosts share these two, which is why placement cannot change a result.

mod arbiter;
mod ledger;
pub mod vocabulary;

pub use arbiter::{Access, Host, Lottery, Submitted, Verdict, arbitrate};
pub use ledger::Ledger;
pub use vocabulary::*;
