//! The commands of a model.

mod check;
mod experiment;
mod help;
mod join;
mod run;
mod sweep;

use std::process::ExitCode;

use crate::arguments::{Command, Given};
use crate::failure::{Failure, note, print};
use crate::launcher::work_as_ordered;
use crate::outputs::{follow_move, recall_settings};
use crate::settings::{ModelRef, Settings};

/// Like [`main`](crate::main), for a model that need not be a Rust type.
pub fn main_of(model: ModelRef) -> ExitCode {
    fedstep_system::job::pass_on_stops();
    // A file that reaches the limit of its size is then a write error, and not a federate's death.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default()).ok();
    let result = match help::parse(model) {
        Command::Run(mut arguments) => {
            recall_settings(model, &mut arguments.common);
            run::run(model, &arguments)
        }
        Command::Check(mut arguments) => {
            follow_move(&mut arguments.given);
            check::run(model, &arguments)
        }
        Command::Sweep(mut arguments) => {
            follow_move(&mut arguments.given);
            sweep::run(model, &arguments)
        }
        Command::Experiment(arguments) => experiment::run(model, &arguments),
        Command::Join(mut arguments) => {
            recall_settings(model, &mut arguments.common);
            join::run(model, &arguments)
        }
        Command::Fom => export_fom(model),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut help::command(model),
                model.about().name,
                &mut script,
            );
            print(&String::from_utf8_lossy(&script))
        }
        Command::Worker => return work_as_ordered(model),
    };
    result.map_or_else(
        |Failure { message, code, .. }| {
            note(format_args!("error: {message}"));
            code.into()
        },
        |()| ExitCode::SUCCESS,
    )
}

fn export_fom(model: ModelRef) -> Result<(), Failure> {
    let plan = Settings::resolve(model, &Given::default(), true)?.plan()?;
    warn_of_flaws(&plan.fom);
    print(&plan.fom.to_fdd())
}

fn warn_of_flaws(fom: &fedstep_fom::Fom) {
    fom.findings(0).iter().for_each(|finding| note(format_args!("warning: {finding}")));
}
