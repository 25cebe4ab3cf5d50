//! The `boids` command.

fn main() -> std::process::ExitCode {
    fedstep::main::<fedstep_boids::Boids>()
}
