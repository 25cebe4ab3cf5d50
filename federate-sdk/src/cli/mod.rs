//! The command line that every model gets.

mod arguments;
mod cluster;
mod file;
mod launch;
mod play;
mod programs;
mod settings;
mod summary;
mod worker;

use std::io::{Write, stderr, stdout};
use std::process::ExitCode;

use fedstep_server::Server;

use self::arguments::{Command, Common, Join, Run};
use self::cluster::Task;
use self::launch::Launch;
use self::play::Progress;
use self::settings::Settings;
use crate::kernel::{Federate, RunError, Seat, Trace, found};
use crate::model::Model;

/// Why a command failed, in words for its user.
#[derive(Debug)]
struct Failure {
    message: String,
    code: u8,
}

impl Failure {
    fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), code: 1 }
    }

    /// A fault in the command line or the settings, for which clap also exits with 2.
    fn usage(message: impl Into<String>) -> Self {
        Self { message: message.into(), code: 2 }
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Setting(_) => Self::usage(error.to_string()),
            _ => Self::new(error.to_string()),
        }
    }
}

/// Prints a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
fn note(line: std::fmt::Arguments<'_>) {
    writeln!(stderr().lock(), "{line}").ok();
}

/// The whole `main` of a model's command, with `run`, `join` and `fom`.
///
/// `run --federates N` starts the same executable again for each federate, so call this first.
pub fn main<M: Model>() -> ExitCode {
    let result = match arguments::parse::<M>() {
        Command::Run(arguments) => run::<M>(&arguments),
        Command::Join(arguments) => join::<M>(&arguments),
        Command::Fom => export_fom::<M>(),
        Command::Worker => return worker::main::<M>(),
    };
    result.map_or_else(
        |Failure { message, code }| {
            note(format_args!("error: {message}"));
            code.into()
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run<M: Model>(Run { common, local }: &Run) -> Result<(), Failure> {
    let settings = Settings::resolve::<M>(common, *local)?;
    // Whatever can be wrong with the model is found here, once, before any process starts.
    let plan = settings.plan::<M>()?;
    let (run, trace) = (plan.run.clone(), open_trace(common)?);
    let mut progress = Progress::new(run.cycles);
    let summary = if run.federates == 0 {
        if !run.programs.is_empty() || !run.guests.is_empty() {
            progress.note(format_args!("note: in one process there is no RTI, so `run.programs` and `run.guests` are left out"));
        }
        play::to_the_end(Federate::local(plan, trace)?, &mut |cycle| progress.show(cycle))?
    } else {
        let server = Server::spawn("127.0.0.1:0").map_err(launch::cannot("the RTI"))?;
        let (seats, rti) = (&Seat::all(&run), &server.grpc_addr().to_string());
        found(&plan, rti)?;
        drop((plan, trace));
        launch::run(&Launch { settings: &settings, run: &run, seats, rti, common }, &mut progress)?
    };
    drop(progress);
    summary.print(M::NAME, &run, common.json)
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
    let plan = Settings::resolve::<M>(common, false)?.plan::<M>()?;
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
    let federate = Federate::join(plan, rti, *seat, open_trace(common)?)?;
    let all = run.federates + run.environments;
    note(format_args!("joined as {}; waiting until all {all} federates have", federate.seat()));
    let federate = federate.start()?;
    let mut progress = Progress::new(run.cycles);
    let summary = play::to_the_end(federate, &mut |cycle| progress.show(cycle))?;
    drop(progress);
    summary.print(M::NAME, &run, common.json)
}

fn export_fom<M: Model>() -> Result<(), Failure> {
    let plan = Settings::resolve::<M>(&Common::default(), true)?.plan::<M>()?;
    let written = stdout().write_all(plan.fom.to_xml().as_bytes());
    written.map_err(|cause| Failure::new(format!("cannot print the FOM: {cause}")))
}

fn open_trace(common: &Common) -> Result<Option<Trace>, RunError> {
    common.trace.as_deref().map(Trace::create).transpose()
}
