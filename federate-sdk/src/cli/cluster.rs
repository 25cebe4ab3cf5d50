//! `join` as one of the tasks that `srun` or `mpirun` has started.
//!
//! A task's rank is its seat. The first task reports on the run, starts its other programs, and
//! serves the RTI unless there is one.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use fedstep_server::{RunningServer, Server};

use super::Failure;
use super::arguments::{Common, Join};
use super::launch::{self, Launch};
use super::play::{self, Progress};
use super::settings::Settings;
use crate::client::blocking::Client;
use crate::kernel::{Federate, Seat, found};
use crate::model::Model;

const RETRY_PERIOD: Duration = Duration::from_millis(50);

/// The variables by which a launcher tells a task its rank, the number of tasks, and the job.
/// Slurm comes last, because the others may run within it.
const LAUNCHERS: [(&str, &str, &[&str]); 3] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", &["PMIX_NAMESPACE"]),
    ("PMI_RANK", "PMI_SIZE", &[]),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", &[]),
];
const TASKS_ON_THIS_NODE: [&str; 2] = ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"];

#[derive(Debug, PartialEq)]
pub(super) struct Task {
    rank: usize,
    tasks: u32,
    /// Tells this job from others that use the same folder. It is safe in a file's name.
    job: String,
    shares_one_node: bool,
}

/// The file that holds the RTI's address, for as long as this lives.
struct Signpost(PathBuf);

impl Task {
    /// `None` unless a launcher has started this process and others.
    pub(super) fn detect(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let number = |name: &str| variable(name)?.parse::<u32>().ok();
        let (rank, tasks, job) = LAUNCHERS
            .iter()
            .find_map(|(rank, tasks, job)| Some((number(rank)?, number(tasks)?, job)))?;
        let parts =
            ["SLURM_JOB_ID", "SLURM_STEP_ID"].iter().take(if job.is_empty() { 2 } else { 1 });
        let job: Vec<_> = parts.chain(*job).filter_map(|name| variable(name)).collect();
        let shares_one_node = match TASKS_ON_THIS_NODE.iter().find_map(|name| number(name)) {
            Some(here) => here == tasks,
            None => number("SLURM_STEP_NUM_NODES") == Some(1),
        };
        let job = job.join("-").replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        (rank < tasks && tasks > 1).then_some(Self {
            rank: rank as usize,
            tasks,
            job,
            shares_one_node,
        })
    }

    fn signpost_in(&self, folder: &Path) -> PathBuf {
        folder.join(format!("fedstep-rti-{}", self.job).trim_end_matches('-'))
    }
}

impl Signpost {
    fn put_up(path: PathBuf, address: &str) -> Result<Self, Failure> {
        let draft = path.with_extension("new");
        let written = fs::create_dir_all(path.parent().unwrap_or(&path))
            .and_then(|()| fs::write(&draft, address))
            .and_then(|()| fs::rename(&draft, &path));
        written.map(|()| Self(path.clone())).map_err(|cause| {
            Failure::new(format!(
                "cannot write {}: {cause}; give --rendezvous a folder that every task can use",
                path.display()
            ))
        })
    }
}

impl Drop for Signpost {
    fn drop(&mut self) {
        fs::remove_file(&self.0).ok();
    }
}

pub(super) fn join<M: Model>(arguments: &Join, task: &Task) -> Result<(), Failure> {
    let common = &arguments.common;
    let environments = Settings::resolve::<M>(common, false)?.run::<M>()?.environments;
    let federates = task.tasks.saturating_sub(environments);
    if federates == 0 || common.federates.is_some_and(|given| given != federates) {
        let wanted = common.federates.unwrap_or(1);
        return Err(Failure::usage(format!(
            "{wanted} + {environments} federates need {} tasks, but the launcher has started {}",
            wanted.saturating_add(environments),
            task.tasks
        )));
    }
    let settings =
        Settings::resolve::<M>(&Common { federates: Some(federates), ..common.clone() }, false)?;
    let plan = settings.plan::<M>()?;
    let (run, seat) = (plan.run.clone(), Seat::all(&plan.run)[task.rank]);
    if task.rank > 0 {
        let address = find_rti(arguments, task, run.start_timeout_s)?;
        let federate = Federate::join(plan, &address, Some(seat), None)?.start()?;
        return Ok(play::to_the_end(federate, &mut |_| ()).map(drop)?);
    }

    let server = serve(arguments, task)?;
    let rti = arguments.rti.clone().or(server.as_ref().map(public_address)).unwrap_or_default();
    found(&plan, &rti)?;
    let signpost = |folder: &PathBuf| Signpost::put_up(task.signpost_in(folder), &rti);
    let _signpost = arguments.rendezvous.as_ref().map(signpost).transpose()?;
    let mut progress = Progress::new(run.cycles);
    let launch = Launch { settings: &settings, run: &run, seats: &[seat], rti: &rti, common };
    let summary = launch::run(&launch, &mut progress)?;
    drop(progress);
    summary.print(M::NAME, &run, common.json)
}

fn serve(arguments: &Join, task: &Task) -> Result<Option<RunningServer>, Failure> {
    let address = match (&arguments.rti, &arguments.listen) {
        (Some(_), _) if !arguments.serve => return Ok(None),
        (Some(address), _) | (None, Some(address)) => address,
        (None, None) if task.shares_one_node => "127.0.0.1:0",
        (None, None) => "0.0.0.0:0",
    };
    Server::spawn(address).map(Some).map_err(|cause| {
        Failure::new(format!(
            "cannot serve the RTI at {address}: {cause}; give a free port on the first task's node"
        ))
    })
}

fn public_address(server: &RunningServer) -> String {
    let address = server.grpc_addr();
    #[cfg(unix)]
    if address.ip().is_unspecified() {
        return format!(
            "{}:{}",
            rustix::system::uname().nodename().to_string_lossy(),
            address.port()
        );
    }
    address.to_string()
}

/// Waits until the RTI answers. The first task may start later than this one.
fn find_rti(arguments: &Join, task: &Task, limit_s: f64) -> Result<String, Failure> {
    let deadline = Instant::now() + Duration::from_secs_f64(limit_s);
    loop {
        let address = match &arguments.rendezvous {
            None => Ok(arguments.rti.clone().unwrap_or_default()),
            Some(folder) => fs::read_to_string(task.signpost_in(folder)).map_err(|cause| {
                let path = task.signpost_in(folder);
                format!(
                    "cannot read {} ({cause}); all nodes must share that folder",
                    path.display()
                )
            }),
        };
        let reach = |address: String| {
            Client::connect(&address).map(|_| address).map_err(|error| error.to_string())
        };
        match address.and_then(reach) {
            Ok(address) => return Ok(address),
            Err(_) if Instant::now() < deadline => std::thread::sleep(RETRY_PERIOD),
            Err(problem) => {
                return Err(Failure::new(format!(
                    "task {} gave up after {limit_s} s (the setting `run.start_timeout_s`): {problem}",
                    task.rank
                )));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn detect(variables: &str) -> Option<(usize, u32, String, bool)> {
        let value = |name: &str| {
            variables
                .split(' ')
                .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=').map(String::from))
        };
        Task::detect(value).map(|task| (task.rank, task.tasks, task.job, task.shares_one_node))
    }

    #[test]
    fn the_innermost_launcher_gives_the_rank() {
        let batch = "SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_JOB_ID=7";
        assert_eq!(detect(batch), None, "a batch script is no task");
        let srun = "SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=4 SLURM_STEP_NUM_NODES=2 SLURM_JOB_ID=7 SLURM_STEP_ID=1";
        assert_eq!(detect(srun), Some((2, 4, "7-1".into(), false)));
        let mpirun = "OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=6 OMPI_COMM_WORLD_LOCAL_SIZE=6 PMIX_NAMESPACE=../x";
        assert_eq!(detect(&format!("{srun} {mpirun}")), Some((5, 6, "7----x".into(), true)));
        assert_eq!(detect("PMI_RANK=1 PMI_SIZE=3"), Some((1, 3, String::new(), false)));
    }
}
