//! One HLA federation as a state machine.

mod vocabulary;

pub use vocabulary::*;
