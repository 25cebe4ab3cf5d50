//! The `rti` command.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> miette::Result<std::process::ExitCode> {
    fedstep_cli::main()
}
