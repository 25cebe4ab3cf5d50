//! Every command of the workspace in one executable, which Cargo rebuilds for these tests. The
//! variable `SUBJECT` chooses the command, and passes on to the processes that it starts.

mod faulty;

use std::process::{ExitCode, Termination};

fn main() -> ExitCode {
    match std::env::var("SUBJECT").as_deref() {
        Ok("rti") => fedstep_cli::main().report(),
        Ok("faulty") => fedstep::main::<faulty::Faulty>(),
        _ => fedstep::main::<fedstep_tileworld::Tileworld>(),
    }
}
