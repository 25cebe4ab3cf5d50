//! The `rti` command. Each subcommand is a module.

mod fom;
mod output;
mod serve;

use std::io::{IsTerminal, stderr};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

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
    /// Check, show, merge and compare object models, and encode their values
    #[command(subcommand)]
    Fom(fom::Command),
}

/// The whole `main` of the command.
pub fn main() -> miette::Result<ExitCode> {
    let cli = Cli::parse();
    // A path or a name that is broken over two lines cannot be copied, or found in a log.
    miette::set_hook(Box::new(|_| {
        Box::new(miette::MietteHandlerOpts::new().wrap_lines(false).build())
    }))?;
    let logs = tracing_subscriber::fmt().with_writer(stderr).with_target(false);
    logs.with_ansi(stderr().is_terminal()).init();
    match cli.command {
        Command::Serve(arguments) => serve::run(&arguments).map(|()| ExitCode::SUCCESS),
        Command::Fom(command) => fom::run(command),
    }
}
