//! The `chase` command.

fn main() -> std::process::ExitCode {
    fedstep::main::<fedstep_chase::Chase>()
}
