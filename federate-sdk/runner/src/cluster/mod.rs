//! `join` as one of the tasks that `srun` or `mpirun` has started.
//!
//! A task's rank is its seat. The first task reports on the run, starts its other programs, and
//! serves the RTI unless there is one.

mod pmi;
mod rendezvous;

use std::path::{Path, PathBuf};
use std::time::Duration;

use fedstep_client::Client;
use fedstep_kernel::engine::{RunSettings, create_federation};
use fedstep_server::{Options, RunningServer, Token};
use fedstep_system::deadline::Deadline;

use self::rendezvous::Signpost;
use crate::arguments::{Given, Join};
use crate::failure::Failure;
use crate::launcher::{Launch, launch_run};
use crate::member::{Member, Rti, stop_on_signals};
use crate::outputs::Files;
use crate::progress::Progress;
use crate::settings::{ModelRef, Settings};

/// The pause between two tries doubles from the first to the second, to spare a shared file system.
const RETRY_PERIODS: [Duration; 2] = [Duration::from_millis(25), Duration::from_secs(1)];

/// The variables by which a launcher tells a task its rank, the number of tasks, and the job.
/// Slurm comes last, because the others may run within it.
const LAUNCHERS: [(&str, &str, &[&str]); 3] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", &["PMIX_NAMESPACE"]),
    ("PMI_RANK", "PMI_SIZE", &["PMI_JOBID"]),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", &[]),
];
const TASKS_ON_THIS_NODE: [&str; 2] = ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"];

#[derive(Debug, PartialEq)]
pub(crate) struct Task {
    rank: usize,
    tasks: u32,
    /// Tells this job from others that use the same folder. It is safe in a file's name.
    job: String,
    shares_one_node: bool,
}

impl Task {
    /// `None` unless a launcher has started this process and others.
    pub(crate) fn detect(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let number = |name: &str| variable(name)?.parse::<u32>().ok();
        let (rank, tasks, job) = LAUNCHERS
            .iter()
            .find_map(|(rank, tasks, job)| Some((number(rank)?, number(tasks)?, job)))?;
        // Tasks of another launcher may be in different steps of Slurm, or several jobs in one.
        let own = job.iter().find_map(|name| variable(name)).or_else(|| {
            let socket = variable("PMI_FD").filter(|_| job.contains(&"PMI_JOBID"))?;
            pmi::job_name(socket.parse().ok()?)
        });
        let job = [variable("SLURM_JOB_ID"), own.or_else(|| variable("SLURM_STEP_ID"))];
        let job: Vec<_> = job.into_iter().flatten().collect();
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

pub(crate) fn join_as_task(model: ModelRef, arguments: &Join, task: &Task) -> Result<(), Failure> {
    let common = &arguments.common;
    let environments = Settings::resolve(model, &common.given, false)?.run()?.environments;
    let federates = task.tasks.saturating_sub(environments);
    if federates == 0 || common.given.federates.is_some_and(|given| given != federates) {
        let wanted = common.given.federates.unwrap_or(1);
        return Err(Failure::usage(format!(
            "{wanted} + {environments} federates need {} tasks, but the launcher has started {}",
            wanted.saturating_add(environments),
            task.tasks
        )));
    }
    let settings = Settings::resolve(
        model,
        &Given { federates: Some(federates), ..common.given.clone() },
        false,
    )?;
    let plan = settings.plan()?;
    let (run, seat) = (plan.run.clone(), plan.run.seats()[task.rank]);
    let files = &Files::check(common, &settings, &plan, task.rank == 0)?;
    if task.rank > 0 {
        let rti = &find_rti(arguments, task, run.start_timeout_s)?;
        let (traces, stop) = (false, stop_on_signals(files)?);
        let member = Member {
            settings: &settings,
            rti,
            seat: Some(seat),
            files,
            traces,
            stop,
            recovers: true,
        };
        let summary = member.take_part(drop, &mut drop)?;
        // If the first task was lost, the next reports. Only that one may fail for a signal, or
        // the launcher would kill it while it writes the checkpoint.
        let survivor =
            run.seats().into_iter().find(|seat| !summary.lost.contains(&seat.to_string()));
        return if survivor == Some(seat) {
            summary.print(model.about().name, &run, common)
        } else {
            Ok(())
        };
    }

    let (_server, rti) = serve(arguments, task, &run)?;
    create_federation(&plan, &rti.address, &rti.access())?;
    let signpost = |folder: &PathBuf| Signpost::put_up(task.signpost_in(folder), &rti);
    let _signpost = arguments.rendezvous.as_ref().map(signpost).transpose()?;
    let mut progress = Progress::new("cycle", run.cycles);
    let launch = Launch { settings: &settings, run: &run, seats: &[seat], rti: &rti, files };
    let summary = launch_run(&launch, &mut progress)?;
    drop(progress);
    summary.print(model.about().name, &run, common)
}

fn serve(
    arguments: &Join,
    task: &Task,
    run: &RunSettings,
) -> Result<(Option<RunningServer>, Rti), Failure> {
    let address = match (&arguments.rti, &arguments.listen) {
        (Some(address), _) if !arguments.serve => return Ok((None, Rti::at(address, false))),
        (Some(address), _) | (None, Some(address)) => address,
        (None, None) if task.shares_one_node => "127.0.0.1:0",
        (None, None) => "0.0.0.0:0",
    };
    let token = arguments.rendezvous.is_some().then(Token::random);
    let mut options = Options::default();
    (options.token, options.open) = (token, arguments.open);
    Rti::serve(address, options, run).map(|(server, rti)| (Some(server), rti))
}

/// Waits until the RTI answers. The first task may start later than this one.
fn find_rti(arguments: &Join, task: &Task, limit_s: f64) -> Result<Rti, Failure> {
    let limit = Duration::from_secs_f64(limit_s);
    let mut deadline = Deadline::after(limit).in_steps_of(3 * Client::CONNECT_LIMIT);
    let [mut pause, longest_pause] = RETRY_PERIODS;
    loop {
        let rti = match &arguments.rendezvous {
            None => Ok(Rti::at(arguments.rti.as_deref().unwrap_or_default(), arguments.serve)),
            Some(folder) => rendezvous::read(&task.signpost_in(folder)),
        };
        match rti.and_then(rendezvous::reach) {
            Ok(rti) => return Ok(rti),
            Err(_) if !deadline.has_passed() => {
                std::thread::sleep(pause);
                pause = longest_pause.min(2 * pause);
            }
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
