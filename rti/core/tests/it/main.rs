//! Scenarios that drive a federation directly, under a clock of their own.

mod actions;
mod arbitration;
mod bulk;
mod calls;
mod exclusive;
mod management;
mod observation;
mod rig;
mod rules;
mod saves;
mod scenarios;
mod simulation;
mod status;
mod story;
mod switches;
