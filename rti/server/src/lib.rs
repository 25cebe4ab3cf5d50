//! The Fedstep RTI server.
