//! The `rti` command. Each subcommand is a module.

mod serve;

use std::io::{IsTerminal, stderr};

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
}

/// The whole `main` of the command.
pub fn main() -> miette::Result<()> {
    let cli = Cli::parse();
    let logs = tracing_subscriber::fmt().with_writer(stderr).with_target(false);
    logs.with_ansi(stderr().is_terminal()).init();
    match cli.command {
        Command::Serve(arguments) => serve::run(&arguments),
    }
}
