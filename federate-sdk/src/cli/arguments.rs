//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser};

use super::settings;
use crate::kernel::Seat;
use crate::model::Model;

#[derive(Parser)]
#[command(version)]
pub(super) enum Command {
    /// Run the model, in this process or as a federation of processes on this machine
    Run(Run),
    /// Be one federate of a run across machines; under srun or mpirun, the one for this task
    Join(Join),
    /// Print the model's FOM as XML, for other federates and tools
    Fom,
    /// One federate of `run --federates`, which sends it its orders
    #[command(hide = true)]
    Worker,
}

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    pub(super) common: Common,

    /// Run in this process, with no networking, whatever the file says
    #[arg(long, conflicts_with = "federates")]
    pub(super) local: bool,
}

#[derive(Args)]
pub(super) struct Join {
    #[command(flatten)]
    pub(super) common: Common,

    /// The RTI's gRPC address
    #[arg(long, value_name = "ADDR", required_unless_present = "rendezvous")]
    pub(super) rti: Option<String>,

    /// Under srun or mpirun: the first task serves the RTI, at the address of --rti
    #[arg(long, requires = "rti")]
    pub(super) serve: bool,

    /// With --serve: let in anyone who can reach the RTI, rather than ask for FEDSTEP_TOKEN
    #[arg(long, requires = "serve")]
    pub(super) open: bool,

    /// Under srun or mpirun: the first task serves the RTI, and leaves its address in this shared folder
    #[arg(long, value_name = "DIR", conflicts_with = "rti")]
    pub(super) rendezvous: Option<PathBuf>,

    /// With --rendezvous, where the RTI listens [default: a free port; on loopback if all tasks share a node]
    #[arg(long, value_name = "ADDR", requires = "rendezvous")]
    pub(super) listen: Option<String>,

    /// Which federate to be, such as agents-0 or environment-0 [default: by rank, or the first free one]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["serve", "rendezvous"])]
    pub(super) seat: Option<Seat>,
}

#[derive(Args, Clone, Default)]
pub(super) struct Common {
    /// A federation file, with the tables `run` and `model`
    #[arg(value_name = "FILE.toml")]
    pub(super) file: Option<PathBuf>,

    /// The number of agent federates
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) federates: Option<u32>,

    /// The number of environment federates
    #[arg(long, value_name = "M")]
    pub(super) environments: Option<u32>,

    /// The seed from which all chance follows
    #[arg(long, value_name = "S")]
    pub(super) seed: Option<u64>,

    /// How many cycles to run
    #[arg(long, value_name = "C")]
    pub(super) cycles: Option<u64>,

    /// Change one of the settings listed below; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub(super) set: Vec<String>,

    /// Write every object and action of every cycle to a file, as JSON lines
    #[arg(long, value_name = "FILE")]
    pub(super) trace: Option<PathBuf>,

    /// A folder for the run's checkpoints. With it, Ctrl-C and SIGTERM write one before they stop the run
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,

    /// Write a checkpoint after every K cycles
    #[arg(long, value_name = "K")]
    pub(super) checkpoint_every: Option<u64>,

    /// Go on from the latest checkpoint in what was the --out of an earlier run
    #[arg(long, value_name = "DIR")]
    pub(super) resume: Option<PathBuf>,

    /// Print the summary as one JSON object
    #[arg(long)]
    pub(super) json: bool,
}

/// Reads the command line, or prints the help or an error and exits.
pub(super) fn parse<M: Model>() -> Command {
    let listed =
        settings::defaults::<M>().into_iter().map(|(key, value)| format!("\n  {key} = {value}"));
    let listing = format!("Settings, with their defaults:{}", listed.collect::<String>());
    let command = Command::command()
        .name(M::NAME)
        .about(format!("The {} model, with the same result in one process or a hundred", M::NAME))
        .mut_subcommands(|command| command.after_help(&listing));
    Command::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit())
}
