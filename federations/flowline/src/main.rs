//! The `flowline` command.

fn main() -> std::process::ExitCode {
    fedstep::main::<fedstep_flowline::Flowline>()
}
