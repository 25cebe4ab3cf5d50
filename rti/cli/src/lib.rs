//! The rti command.
