//! The `rti` command.

fn main() -> miette::Result<std::process::ExitCode> {
    fedstep_cli::main()
}
