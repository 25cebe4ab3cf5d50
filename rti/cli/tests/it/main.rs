//! Runs the `rti` command as a script would.

mod fom;
mod serve;
mod status;
