//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser};
use fedstep_core::literal::whole_in;
use fedstep_kernel::engine::Seat;

#[derive(Parser)]
#[command(version)]
pub(crate) enum Command {
    /// Run the model, in this process or as a federation of processes on this machine
    Run(Run),
    /// Be one federate of a run across machines; under srun or mpirun, the one for this task
    Join(Join),
    /// Run the model on several placements, and show where the results first differ, if they do
    Check(Check),
    /// Run a grid of settings several times over, and write a table and a report of the results
    Sweep(Sweep),
    /// Run one of the model's own experiments, and write a report
    Experiment(Conduct),
    /// Print the model's FOM as XML, for other federates and tools
    Fom,
    /// Print a script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
    /// One federate of `run --federates`, which sends it its orders
    #[command(hide = true)]
    Worker,
}

#[derive(Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub(crate) common: Common,

    /// Run in this process, with no networking, whatever the file says
    #[arg(long, conflicts_with = "federates")]
    pub(crate) local: bool,

    /// Serve the web page here, such as 127.0.0.1:8080, for as long as the run lasts
    #[arg(long, value_name = "ADDR")]
    pub(crate) view: Option<String>,

    /// Wait before the first cycle, until the web page says to go on
    #[arg(long, requires = "view")]
    pub(crate) paused: bool,

    /// Record the run to a file, for `rti view`, `rti diff` and `rti replay`
    #[arg(long, value_name = "FILE")]
    pub(crate) record: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Check {
    #[command(flatten)]
    pub(crate) given: Given,

    /// Keep the recordings in this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,

    /// Print the verdict as one JSON object
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
pub(crate) struct Sweep {
    #[command(flatten)]
    pub(crate) given: Given,

    /// Run in one process each, whatever the file says
    #[arg(long, conflicts_with = "federates")]
    pub(crate) local: bool,

    /// A setting and its values; each further one multiplies the grid
    #[arg(long, value_name = "KEY=A,B,C")]
    pub(crate) vary: Vec<String>,

    /// How many seeds each point of the grid is run with [default: 1]
    #[arg(long, value_name = "R", value_parser = whole_in(1..=u32::MAX))]
    pub(crate) repeats: Option<u32>,

    /// The sweep's folder. Given alone, it carries on the sweep that is there
    #[arg(long, value_name = "DIR")]
    pub(crate) out: PathBuf,

    /// How many runs at once [default: one for each core]
    #[arg(long, value_name = "J", value_parser = whole_in(1_u16..=1024))]
    pub(crate) jobs: Option<u16>,

    /// Run this row of results.csv alone, and compare it with what is stored
    #[arg(long, value_name = "N", value_parser = whole_in(0..=usize::MAX))]
    pub(crate) row: Option<usize>,

    /// Run nothing, but write a script that does the sweep as a Slurm array
    #[arg(long, conflicts_with = "row")]
    pub(crate) slurm: bool,

    /// Be task I of N, from 0, which share the rows in turn
    #[arg(long, num_args = 2, value_names = ["I", "N"], conflicts_with_all = ["row", "slurm"], value_parser = whole_in(0..=usize::MAX))]
    pub(crate) task: Vec<usize>,

    /// Print where the results are as one JSON object
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
pub(crate) struct Conduct {
    /// One of those listed below
    pub(crate) name: String,

    /// A folder for the results and the report
    #[arg(long, value_name = "DIR")]
    pub(crate) out: PathBuf,

    /// How many seeds each point is run with [default: the experiment's own]
    #[arg(long, value_name = "R", value_parser = whole_in(1_u32..=100_000))]
    pub(crate) repeats: Option<u32>,

    /// Change a setting in every run, whatever the experiment says; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
}

#[derive(Args)]
pub(crate) struct Join {
    #[command(flatten)]
    pub(crate) common: Common,

    /// The RTI's gRPC address
    #[arg(long, value_name = "ADDR", required_unless_present = "rendezvous")]
    pub(crate) rti: Option<String>,

    /// Under srun or mpirun: the first task serves the RTI, at the address of --rti
    #[arg(long, requires = "rti")]
    pub(crate) serve: bool,

    /// With --serve: let in anyone who can reach the RTI, rather than ask for FEDSTEP_TOKEN
    #[arg(long, requires = "serve")]
    pub(crate) open: bool,

    /// Under srun or mpirun: the first task serves the RTI, and leaves its address in this shared folder
    #[arg(long, value_name = "DIR", conflicts_with = "rti")]
    pub(crate) rendezvous: Option<PathBuf>,

    /// With --rendezvous, where the RTI listens [default: a free port; on loopback if all tasks share a node]
    #[arg(long, value_name = "ADDR", requires = "rendezvous")]
    pub(crate) listen: Option<String>,

    /// Which federate to be, such as agents-0 or environment-0 [default: by rank, or the first free one]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["serve", "rendezvous"])]
    pub(crate) seat: Option<Seat>,
}

// The settings that a command line gives.
#[derive(Args, Clone, Default, PartialEq)]
pub(crate) struct Given {
    /// A federation file, with the tables `run` and `model`
    #[arg(value_name = "FILE.toml")]
    pub(crate) file: Option<PathBuf>,

    /// The number of agent federates
    #[arg(long, value_name = "N", value_parser = whole_in(1..=u32::MAX))]
    pub(crate) federates: Option<u32>,

    /// The number of environment federates
    #[arg(long, value_name = "M", value_parser = whole_in(0..=u32::MAX))]
    pub(crate) environments: Option<u32>,

    /// The seed from which all chance follows
    #[arg(long, value_name = "S", value_parser = whole_in(0..=u64::MAX))]
    pub(crate) seed: Option<u64>,

    /// How many cycles to run
    #[arg(long, value_name = "C", value_parser = whole_in(0..=u64::MAX))]
    pub(crate) cycles: Option<u64>,

    /// Write a checkpoint after every K cycles
    #[arg(long, value_name = "K", value_parser = whole_in(0..=u64::MAX))]
    pub(crate) checkpoint_every: Option<u64>,

    /// Change one of the settings listed below; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
}

#[derive(Args, Clone, Default)]
pub(crate) struct Common {
    #[command(flatten)]
    pub(crate) given: Given,

    /// Write every object and action of every cycle to a file, as JSON lines
    #[arg(long, value_name = "FILE")]
    pub(crate) trace: Option<PathBuf>,

    /// A folder for the run's settings, metrics and checkpoints. Those of an earlier run without checkpoints are replaced. With it, Ctrl-C and SIGTERM write a checkpoint before they stop the run
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,

    /// Go on from the latest checkpoint in what was the --out of an earlier run. Without a file, it takes the settings that are kept there
    #[arg(long, value_name = "DIR")]
    pub(crate) resume: Option<PathBuf>,

    /// Print the summary as one JSON object
    #[arg(long)]
    pub(crate) json: bool,
}
