//! One HLA federation as a state machine.
