//! The Fedstep SDK.

pub use fedstep_fom as fom;
