//! The Fedstep SDK.

pub mod client;
mod kernel;
mod model;

pub use fedstep_core::{Denial, Tally};
pub use fedstep_derive::{Data, Interaction, Object};
pub use fedstep_fom as fom;
pub use fedstep_fom::{Data, Interaction, Module, Object};
pub use kernel::{RunError, Simulation};
pub use model::{
    Action, Agent, Area, Blueprint, Context, Id, InvalidSetting, Message, Model, Outcome, Point,
    Random, Seen, Senses, Setup, Space, Ticket,
};
