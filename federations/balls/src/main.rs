//! The `balls` command.

fn main() -> std::process::ExitCode {
    fedstep::main::<fedstep_balls::Balls>()
}
