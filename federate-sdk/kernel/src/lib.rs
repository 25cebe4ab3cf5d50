//! The agent kernel: what a model is written against, and the schedules that run it.
//!
//! This crate is internal to Fedstep. Depend on `fedstep`, which re-exports all that stands at the
//! top here.
//!
//! The kernel decides nothing about the world. Whatever agents do is judged by the one arbiter, in
//! the RTI or in a shard here, which is why placement cannot change a result.

#![allow(missing_docs, reason = "only `model` and `vocabulary` are for users")]

// Each module uses only those before it.
#[warn(missing_docs)]
mod vocabulary;

mod settings;

mod checkpoint;

mod proxies;

mod agents;

mod plan;

mod shard;

mod link;

mod interest;

mod federate;

mod partition;

mod schedule;

mod run;

#[warn(missing_docs)]
mod model;

pub use model::{Action, Agent, Blueprint, Context, Model, Outcome, Setup, Simulation, Ticket};
pub use proxies::{Message, Seen};
pub use vocabulary::{
    Area, Effort, Id, InvalidSetting, Latency, Look, Outside, Point, Random, RunError, Schedule,
    Senses, Shape, Space, Span, Wakes,
};
// For the examples in this crate's documentation.
#[doc(hidden)]
pub use {fedstep_derive::Object, fedstep_fom as fom};

/// For the runner, and for a language that defines its classes at run time. It may change in any
/// release.
pub mod engine {
    pub use crate::agents::{AgentClass, AgentClasses, Behaviour, Cycle, ModelState, Output, Step};
    pub use crate::checkpoint::{Checkpoint, SavedMessage, Totals};
    pub use crate::federate::{Options, Outputs};
    pub use crate::link::create_federation;
    pub use crate::model::about;
    pub use crate::plan::{AnyModel, Build, Declarations, Group, Plan, build_name};
    pub use crate::proxies::{
        AnyInbox, AnyTable, Binding, Class, ClassIndex, Inbox, MessageBinding, MessageClass,
        ObjectBinding, ObjectClass, Place, Table,
    };
    pub use crate::run::{Joined, Run};
    pub use crate::settings::{
        About, Interest, OnLoss, Placed, Program, Role, RunSettings, Seat, Think,
    };
    pub use crate::vocabulary::{MAX_CYCLES, mix};
}
