//! The `rti` command. Each subcommand is a module.
//!
//! Its interface is its command line. This library may change in any release.

mod bench;
mod fom;
mod input;
mod mock;
mod observed;
mod output;
mod recording;
mod serve;
mod stand_in;
mod status;
mod verify;
mod watch;

use std::io::{IsTerminal, stderr};
use std::process::{ExitCode, Termination};

use clap::{CommandFactory, Parser, Subcommand};
use miette::IntoDiagnostic;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// The Fedstep run-time infrastructure for HLA federations
#[derive(Parser)]
#[command(name = "rti", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// The least level that is logged to standard error: error, warn, info, debug or trace
    #[arg(long, global = true, value_name = "LEVEL")]
    log: Option<tracing::Level>,

    /// Log one JSON object on each line
    #[arg(long, global = true)]
    log_json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run an RTI until Ctrl-C or SIGTERM
    Serve(Box<serve::Arguments>),
    /// Show the federations of an RTI and, where time stands still, who holds it
    Status(status::Arguments),
    /// Print what the federates of an RTI do, with their values decoded
    Watch(watch::Arguments),
    /// Play a recording in the web page
    View(recording::View),
    /// Show the first cycle, object and attribute at which two recordings part
    Diff(recording::Diff),
    /// Send what a recorded federate sent into a live federation, in its place
    Replay(recording::replay::Arguments),
    /// Stand in for a missing federate, with made-up values or those of a script
    Mock(mock::Arguments),
    /// Run or watch a federate, and report whether it keeps to its FOM and its SOM
    Verify(verify::Arguments),
    /// Check, show, merge and compare object models, and encode their values
    #[command(subcommand)]
    Fom(fom::Command),
    /// Measure a workload through an RTI, and the same bytes over bare TCP
    Bench(bench::Arguments),
    /// Relay the bare TCP of `bench --floor`, on the machine of the RTI
    BenchFloor(bench::HubArguments),
    /// Print a script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
    /// One federate of `bench`, which sends it its orders
    #[command(hide = true)]
    BenchFederate,
}

/// The whole `main` of the command.
pub fn main() -> miette::Result<ExitCode> {
    let cli = Cli::parse();
    fedstep_system::job::pass_on_stops();
    fedstep_system::open_files::raise();
    // A path or a name that is broken over two lines cannot be copied, or found in a log.
    miette::set_hook(Box::new(|_| {
        Box::new(miette::MietteHandlerOpts::new().wrap_lines(false).build())
    }))?;
    let logs = tracing_subscriber::fmt().with_writer(stderr).with_target(false);
    let serves = matches!(cli.command, Command::Serve(_) | Command::BenchFloor(_));
    let level = cli.log.unwrap_or(if serves { Level::INFO } else { Level::ERROR });
    let logs = logs.with_max_level(level);
    // The libraries' own debugging lines, one for each HTTP/2 frame, would bury the RTI's.
    let ours = Targets::new().with_target("fedstep", level).with_default(level.min(Level::WARN));
    match cli.log_json {
        true => logs.json().flatten_event(true).finish().with(ours).init(),
        false => logs.with_ansi(stderr().is_terminal()).finish().with(ours).init(),
    }
    match cli.command {
        Command::Serve(arguments) => block_on(serve::run(*arguments)),
        Command::Status(arguments) => block_on(status::run(arguments)),
        Command::Watch(arguments) => block_on(watch::run(arguments)),
        Command::View(arguments) => block_on(recording::view(arguments)),
        Command::Diff(arguments) => recording::diff(&arguments),
        Command::Replay(arguments) => {
            recording::replay::run(&arguments).map(|()| ExitCode::SUCCESS)
        }
        Command::Mock(arguments) => mock::run(&arguments).map(|()| ExitCode::SUCCESS),
        Command::Verify(arguments) => block_on(verify::run(arguments)),
        Command::Fom(command) => fom::run(command),
        Command::Bench(arguments) => bench::run(&arguments).map(|()| ExitCode::SUCCESS),
        Command::BenchFloor(arguments) => {
            bench::serve_floor(&arguments).map(|()| ExitCode::SUCCESS)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "rti", &mut script);
            output::print(&String::from_utf8_lossy(&script)).map(|()| ExitCode::SUCCESS)
        }
        Command::BenchFederate => Ok(bench::take_part()),
    }
}

fn block_on<T: Termination>(
    command: impl Future<Output = miette::Result<T>>,
) -> miette::Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.into_diagnostic()?.block_on(command).map(T::report)
}
