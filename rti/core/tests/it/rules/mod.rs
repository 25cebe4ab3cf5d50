//! The rules of IEEE 1516.1 that implementations get wrong. Each test's name is its rule.

mod declaration;
mod federation;
mod object;
mod ownership;
mod regions;
mod time;

/// What every file of rules uses.
mod prelude {
    pub(super) use fedstep_core::Advance::*;
    pub(super) use fedstep_core::ExceptionName::*;
    pub(super) use fedstep_core::{Call, Callback, Reply, Switch};

    pub(super) use crate::calls::*;
    pub(super) use crate::rig::*;
}
