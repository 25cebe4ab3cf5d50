//! The `rti` command.

fn main() -> miette::Result<()> {
    fedstep_cli::main()
}
