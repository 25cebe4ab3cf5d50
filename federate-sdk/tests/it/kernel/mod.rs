//! The kernel's promises, on models of its own.

mod colony;
mod events;
mod optimism;
mod placement;
mod rules;
mod untyped;
