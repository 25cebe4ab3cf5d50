//! The command line that every model gets.

mod arguments;
mod check;
mod child;
mod cluster;
mod duties;
mod experiment;
mod file;
mod help;
mod launch;
mod outputs;
mod play;
mod pmi;
mod programs;
mod rendezvous;
mod resolved;
mod rti;
mod run;
mod settings;
mod signals;
mod spelling;
mod summary;
mod supervisor;
mod sweep;
mod trial;
mod worker;

use std::io::{Write, stderr, stdout};
use std::process::ExitCode;

use self::arguments::{Command, Given, Join};
use self::cluster::Task;
use self::duties::Files;
pub use self::experiment::{Experiment, Lab, LabError};
use self::play::{Part, Progress};
use self::rti::Rti;
use self::settings::Settings;
use self::signals::stop_on_signals;
pub use self::trial::Runs;
use crate::kernel::{RunError, Seat};
use crate::model::Model;

const INTERRUPTED: u8 = 130;

/// Why a command failed, in words for its user.
#[derive(Debug)]
struct Failure {
    message: String,
    code: u8,
    /// The federate whose loss it was, if that is all.
    lost: Option<Seat>,
    /// See [`RunError::is_fatal`].
    is_fatal: bool,
}

impl Failure {
    fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), code: 1, lost: None, is_fatal: false }
    }

    /// A fault in the command line or the settings, for which clap also exits with 2.
    fn usage(message: impl Into<String>) -> Self {
        Self { code: 2, ..Self::new(message) }
    }

    fn interrupted(how: &str) -> Self {
        Self { code: INTERRUPTED, ..Self::new(format!("interrupted{how}")) }
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        match &error {
            RunError::Lost { name, .. } => {
                Self { lost: name.parse().ok(), ..Self::new(error.to_string()) }
            }
            RunError::Setting(_) => Self::usage(error.to_string()),
            _ => Self { is_fatal: error.is_fatal(), ..Self::new(error.to_string()) },
        }
    }
}

/// Prints a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
fn note(line: std::fmt::Arguments<'_>) {
    writeln!(stderr().lock(), "{line}").ok();
}

fn print(text: &str) -> Result<(), Failure> {
    match stdout().write_all(text.as_bytes()) {
        // A reader that has seen enough, such as `head`, is no error.
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// The whole `main` of a model's command, with `run`, `join`, `check`, `sweep` and the rest.
///
/// `run --federates N` starts the same executable again for each federate, so call this first.
pub fn main<M: Model>() -> ExitCode {
    fedstep_system::job::pass_on_stops();
    // A file that reaches the limit of its size is then a write error, and not a federate's death.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default()).ok();
    let result = match arguments::parse::<M>() {
        Command::Run(mut arguments) => {
            resolved::recall::<M>(&mut arguments.common);
            run::run::<M>(&arguments)
        }
        Command::Check(mut arguments) => {
            resolved::follow_move(&mut arguments.given);
            check::run::<M>(&arguments)
        }
        Command::Sweep(mut arguments) => {
            resolved::follow_move(&mut arguments.given);
            sweep::run::<M>(&arguments)
        }
        Command::Experiment(arguments) => experiment::run::<M>(&arguments),
        Command::Join(mut arguments) => {
            resolved::recall::<M>(&mut arguments.common);
            join::<M>(&arguments)
        }
        Command::Fom => export_fom::<M>(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut arguments::command::<M>(), M::NAME, &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Command::Worker => return worker::main::<M>(),
    };
    result.map_or_else(
        |Failure { message, code, .. }| {
            note(format_args!("error: {message}"));
            code.into()
        },
        |()| ExitCode::SUCCESS,
    )
}

fn join<M: Model>(arguments: &Join) -> Result<(), Failure> {
    let Join { common, seat, .. } = arguments;
    if let Some(task) = Task::detect(|name| std::env::var(name).ok()).filter(|_| seat.is_none()) {
        return cluster::join::<M>(arguments, &task);
    }
    let Some(rti) = arguments.rti.as_ref().filter(|_| !arguments.serve) else {
        return Err(Failure::usage(
            "--serve and --rendezvous need two or more tasks from srun or mpirun; without those, start `rti serve` and give --rti ADDR",
        ));
    };
    let settings = Settings::resolve::<M>(&common.given, false)?;
    let plan = settings.plan::<M>()?;
    let run = plan.run.clone();
    if run.federates == 0 {
        return Err(Failure::usage(
            "joining needs the size of the run: give --federates N, or `federates` under [run] in the federation file",
        ));
    }
    if !run.programs.is_empty() {
        note(format_args!(
            "note: `run.programs` are started by `run`, or under srun or mpirun; here, start them yourself"
        ));
    }
    let files = &Files::check_unseated(common, &plan)?;
    let (rti, duties) = (&Rti::at(rti, false), stop_on_signals(files.duties(true))?);
    let all = run.federates + run.environments;
    let joined =
        |seat| note(format_args!("joined as {seat}; waiting until all {all} federates have"));
    let mut progress = Progress::new("cycle", run.cycles);
    let part = Part { settings: &settings, rti, seat: *seat, files, duties, recovers: true };
    let summary = part.play::<M>(joined, &mut |cycle| progress.show(cycle))?;
    drop(progress);
    summary.print(M::NAME, &run, common)
}

fn export_fom<M: Model>() -> Result<(), Failure> {
    let plan = Settings::resolve::<M>(&Given::default(), true)?.plan::<M>()?;
    warn_of_flaws(&plan.fom);
    print(&plan.fom.to_fdd())
}

fn warn_of_flaws(fom: &fedstep_fom::Fom) {
    fom.findings(0).iter().for_each(|finding| note(format_args!("warning: {finding}")));
}
