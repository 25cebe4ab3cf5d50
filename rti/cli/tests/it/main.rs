//! Runs the `rti` command as a script would.

mod bench;
mod fom;
mod serve;
mod status;
