//! Scenarios that drive a federation directly, under a clock of their own.

mod actions;
mod arbitration;
mod exclusive;
mod rig;
