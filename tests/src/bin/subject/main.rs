//! Every command of the workspace in one executable, which Cargo rebuilds for these tests. The
//! variable `SUBJECT` chooses the command, and passes on to the processes that it starts.

#[path = "../../../../federations/handover/enroute.rs"]
mod enroute;
mod faulty;
#[path = "../../../../federations/handover/tower.rs"]
mod tower;

/// The model of the tutorial, as it stands there.
mod tutorial {
    include!("orchard.rs");

    pub(crate) const MAIN: fn() -> std::process::ExitCode = main;
}

use std::process::{ExitCode, Termination};

use tracing_subscriber::prelude::*;

fn main() -> ExitCode {
    match std::env::var("SUBJECT").as_deref() {
        Ok("rti") => fedstep_cli::main().report(),
        Ok("balls") => fedstep::main::<fedstep_balls::Balls>(),
        Ok("boids") => fedstep::main::<fedstep_boids::Boids>(),
        Ok("chase") => fedstep::main::<fedstep_chase::Chase>(),
        Ok("flowline") => fedstep::main::<fedstep_flowline::Flowline>(),
        Ok("enroute") => enroute::main().report(),
        Ok("tower") => tower::main().report(),
        Ok("orchard") => tutorial::MAIN(),
        Ok("faulty") => fedstep::main::<faulty::Faulty>(),
        Ok("tileworld-traced") => {
            let kernel = tracing_subscriber::filter::Targets::new()
                .with_target("fedstep_kernel", tracing::Level::TRACE);
            let lines =
                tracing_subscriber::fmt::layer().with_ansi(false).with_writer(std::io::stderr);
            tracing_subscriber::registry().with(lines.with_filter(kernel)).init();
            fedstep::main::<fedstep_tileworld::Tileworld>()
        }
        _ => fedstep::main::<fedstep_tileworld::Tileworld>(),
    }
}
