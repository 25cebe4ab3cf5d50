//! The `rti` command. Each subcommand is a module.

mod bench;
mod fom;
mod output;
mod serve;
mod status;

use std::io::{IsTerminal, stderr};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use miette::IntoDiagnostic;

/// The Fedstep run-time infrastructure for HLA federations
#[derive(Parser)]
#[command(name = "rti", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run an RTI until Ctrl-C or SIGTERM
    Serve(serve::Arguments),
    /// Show the federations of an RTI and, where time stands still, who holds it
    Status(status::Arguments),
    /// Check, show, merge and compare object models, and encode their values
    #[command(subcommand)]
    Fom(fom::Command),
    /// Measure a workload through an RTI, and the same bytes over bare TCP
    Bench(bench::Arguments),
    /// Relay the bare TCP of `bench --floor`, on the machine of the RTI
    BenchFloor(bench::HubArguments),
    /// One federate of `bench`, which sends it its orders
    #[command(hide = true)]
    BenchFederate,
}

/// The whole `main` of the command.
pub fn main() -> miette::Result<ExitCode> {
    let cli = Cli::parse();
    // A path or a name that is broken over two lines cannot be copied, or found in a log.
    miette::set_hook(Box::new(|_| {
        Box::new(miette::MietteHandlerOpts::new().wrap_lines(false).build())
    }))?;
    let logs = tracing_subscriber::fmt().with_writer(stderr).with_target(false);
    let is_bench = matches!(cli.command, Command::Bench(_));
    let level = if is_bench { tracing::Level::ERROR } else { tracing::Level::INFO };
    logs.with_max_level(level).with_ansi(stderr().is_terminal()).init();
    match cli.command {
        Command::Serve(arguments) => block_on(serve::run(arguments)),
        Command::Status(arguments) => block_on(status::run(arguments)),
        Command::Fom(command) => fom::run(command),
        Command::Bench(arguments) => bench::run(&arguments).map(|()| ExitCode::SUCCESS),
        Command::BenchFloor(arguments) => {
            bench::serve_floor(&arguments).map(|()| ExitCode::SUCCESS)
        }
        Command::BenchFederate => Ok(bench::take_part()),
    }
}

fn block_on(command: impl Future<Output = miette::Result<()>>) -> miette::Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.into_diagnostic()?.block_on(command).map(|()| ExitCode::SUCCESS)
}
