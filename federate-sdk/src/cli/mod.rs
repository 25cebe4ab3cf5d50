//! The command line that every model gets.

mod arguments;
mod cluster;
mod duties;
mod file;
mod launch;
mod play;
mod programs;
mod rti;
mod settings;
mod summary;
mod worker;

use std::io::{Write, stderr, stdout};
use std::process::ExitCode;

use self::arguments::{Command, Common, Join, Run};
use self::cluster::Task;
use self::duties::{Files, stop_on_signals};
use self::launch::Launch;
use self::play::{Part, Progress};
use self::rti::Rti;
use self::settings::Settings;
use self::summary::Summary;
use crate::kernel::{Federate, OnLoss, RunError, Seat, found};
use crate::model::Model;

const INTERRUPTED: u8 = 130;
/// After this many losses a run gives up.
const MAX_RECOVERIES: usize = 64;

/// Why a command failed, in words for its user.
#[derive(Debug)]
struct Failure {
    message: String,
    code: u8,
    /// The federate whose loss it was, if that is all.
    lost: Option<Seat>,
}

impl Failure {
    fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), code: 1, lost: None }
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
        |Failure { message, code, .. }| {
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
    let (run, files) = (plan.run.clone(), Files::check(common, &plan, true)?);
    let mut progress = Progress::new(run.cycles);
    let summary = if run.federates == 0 {
        if !run.programs.is_empty() || !run.guests.is_empty() {
            progress.note(format_args!(
                "note: in one process there is no RTI, so `run.programs` and `run.guests` are left out"
            ));
        }
        let federate = Federate::local(plan, stop_on_signals(files.duties(true))?)?;
        play::to_the_end(federate, &mut |cycle| progress.show(cycle))?
    } else {
        launch_until_done::<M>(settings, &files, common, &mut progress)?
    };
    drop(progress);
    summary.print(M::NAME, &run, common)
}

/// To recover from a loss, it launches the run again on one federate less.
fn launch_until_done<M: Model>(
    mut settings: Settings,
    files: &Files,
    common: &Common,
    progress: &mut Progress,
) -> Result<Summary, Failure> {
    let mut lost = Vec::new();
    loop {
        let plan = settings.plan::<M>()?;
        if !lost.is_empty() {
            files.announce_start(&plan)?;
        }
        let (_server, rti) = Rti::serve("127.0.0.1:0", None, false, &plan.run)?;
        found(&plan, &rti.address, &rti.access())?;
        let (run, seats) = (&plan.run, &Seat::all(&plan.run));
        match launch::run(
            &Launch { settings: &settings, run, seats, rti: &rti, files, common },
            progress,
        ) {
            Err(Failure { message, lost: Some(seat), .. })
                if run.on_loss == OnLoss::Recover && lost.len() < MAX_RECOVERIES =>
            {
                progress.note(format_args!("warning: {message}; recovering without it"));
                lost.push(seat.to_string());
                settings.shrink::<M>(seat);
            }
            result => {
                let mut summary = result?;
                summary.lost.extend(lost);
                return Ok(summary);
            }
        }
    }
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
    let settings = Settings::resolve::<M>(common, false)?;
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
    let files = &Files::check(common, &plan, true)?;
    let (rti, duties) = (&Rti::at(rti, false), stop_on_signals(files.duties(true))?);
    let all = run.federates + run.environments;
    let joined =
        |seat| note(format_args!("joined as {seat}; waiting until all {all} federates have"));
    let mut progress = Progress::new(run.cycles);
    let part = Part { settings: &settings, rti, seat: *seat, files, duties, recovers: true };
    let summary = part.play::<M>(joined, &mut |cycle| progress.show(cycle))?;
    drop(progress);
    summary.print(M::NAME, &run, common)
}

fn export_fom<M: Model>() -> Result<(), Failure> {
    let plan = Settings::resolve::<M>(&Common::default(), true)?.plan::<M>()?;
    let written = stdout().write_all(plan.fom.to_xml().as_bytes());
    written.map_err(|cause| Failure::new(format!("cannot print the FOM: {cause}")))
}
