//! The kernel's promises, on models of its own.

mod colony;
mod placement;
mod rules;
