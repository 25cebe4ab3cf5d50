//! The `tileworld` command.

fn main() -> std::process::ExitCode {
    fedstep::main::<fedstep_tileworld::Tileworld>()
}
