//! Starts a process for each federate and each other program, and follows them to their ends.

mod child;
mod programs;
mod supervisor;
mod worker;

use std::io;
use std::process::{Command, ExitStatus};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use fedstep_kernel::engine::{RunSettings, Seat};
use fedstep_system::deadline::timeout;
use fedstep_system::open_files;
use tokio::io::AsyncWriteExt;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use self::child::{Child, Output};
use self::supervisor::{INQUEST, supervise};
pub(crate) use self::worker::work_as_ordered;
use self::worker::{Orders, REPORT_MARK, Report};
use crate::failure::{Failure, note};
use crate::member::{ECHO_PERIOD, HAS_BEGUN, Rti, STOPPING, Summary};
use crate::outputs::Files;
use crate::progress::Progress;
use crate::settings::Settings;

/// Lines and reports that wait to be handled. A child that prints faster is slowed down.
const MAX_EVENTS: usize = 256;
/// How often the launcher asks whether the federates of other tasks have left.
const PARTING_PERIOD: Duration = Duration::from_millis(20);

enum Event {
    Printed(String),
    Reported(Seat, Report),
    Exited(Seat, io::Result<ExitStatus>),
    ProgramFailed(String),
}

type Events = mpsc::Sender<Event>;

/// The part of a run that this process starts.
pub(crate) struct Launch<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) run: &'a RunSettings,
    /// The first of them reports on the run.
    pub(crate) seats: &'a [Seat],
    pub(crate) rti: &'a Rti,
    pub(crate) files: &'a Files,
}

fn cannot(what: &'static str) -> impl Fn(io::Error) -> Failure {
    move |cause| Failure::new(format!("cannot start {what}: {cause}"))
}

pub(crate) fn launch_run(launch: &Launch<'_>, progress: &mut Progress) -> Result<Summary, Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(cannot("the launcher"))?;
    runtime.block_on(async {
        let interrupted = fedstep_server::interruption().map_err(cannot("the launcher"))?;
        let (events, mut inbox) = mpsc::channel(MAX_EVENTS);
        let (stop, stopping) = watch::channel(());
        let mut children = JoinSet::new();
        let (halt, halting) = watch::channel(());
        let started = start(launch, &mut children, events, [&halting, &stopping]);
        let whole_run = async {
            started?;
            let summary = supervise(launch, &mut inbox, progress).await?;
            wait_for_other_tasks(launch).await;
            Ok(summary)
        };
        let given_up = async {
            interrupted.await;
            if launch.files.out.is_some() && HAS_BEGUN.load(Relaxed) {
                note(format_args!("{STOPPING}"));
                halt.send_replace(());
                tokio::time::sleep(ECHO_PERIOD).await;
                match fedstep_server::interruption() {
                    Ok(again) => again.await,
                    Err(_) => std::future::pending().await,
                }
            }
        };
        let result = tokio::select! {
            result = whole_run => result,
            () = given_up => Err(Failure::interrupted("")),
        };
        drop(stop);
        while let Some(event) = inbox.recv().await {
            if let Event::Printed(line) = event {
                progress.note(format_args!("{line}"));
            }
        }
        while children.join_next().await.is_some() {}
        result
    })
}

fn start(
    launch: &Launch<'_>,
    children: &mut JoinSet<()>,
    events: Events,
    [halting, stopping]: [&watch::Receiver<()>; 2],
) -> Result<(), Failure> {
    reserve_files(launch).map_err(Failure::new)?;
    for &seat in launch.seats {
        let leads = seat == launch.seats[0];
        let orders = Orders {
            settings: launch.settings.values.clone(),
            rti: Rti { is_parents: launch.rti.is_launched, ..launch.rti.clone() },
            seat: seat.to_string(),
            leads,
            files: launch.files.clone(),
            recovers: launch.seats.len() < launch.run.seats().len(),
        };
        let orders = serde_json::to_string(&orders).map_err(io::Error::from);
        let (orders, child) =
            orders.and_then(|orders| Ok((orders, spawn()?))).map_err(cannot("a federate"))?;
        children.spawn(attend(
            seat,
            child,
            orders,
            events.clone(),
            [halting.clone(), stopping.clone()],
        ));
    }
    for program in &launch.run.programs {
        let child = programs::start(program, launch)?;
        children.spawn(programs::attend(
            program.name.clone(),
            child,
            events.clone(),
            stopping.clone(),
        ));
    }
    Ok(())
}

/// Each child takes two pipes, and each member of the federation a socket of the RTI.
fn reserve_files(Launch { run, seats, rti, .. }: &Launch<'_>) -> Result<(), String> {
    let (federates, others) = (run.seats().len(), run.programs.len().max(run.guests.len()));
    let sockets = if rti.is_launched { federates + others } else { 0 };
    let needed = 2 * (seats.len() + run.programs.len()) + sockets;
    open_files::reserve(needed, &format!("{} + {} federates", run.federates, run.environments))
}

/// Whether a federation is the run's own, or one in which its survivors have met again.
fn is_of_run(name: &str, federation: &str) -> bool {
    let is_recovery = |rest: &str| {
        rest.strip_prefix("-recovery-").is_some_and(|losses| losses.parse::<u32>().is_ok())
    };
    name.strip_prefix(federation).is_some_and(|rest| rest.is_empty() || is_recovery(rest))
}

/// Federates that were started elsewhere need the RTI until they have resigned.
async fn wait_for_other_tasks(Launch { run, seats, rti, .. }: &Launch<'_>) {
    let names: Vec<_> = run.seats().iter().map(Seat::to_string).collect();
    let remain = |all: Vec<fedstep_client::Status>| {
        let ours = all.into_iter().filter(|status| is_of_run(&status.name, &run.federation));
        ours.flat_map(|status| status.federates).any(|federate| names.contains(&federate.name))
    };
    let parting = async {
        while names.len() > seats.len()
            && fedstep_client::status(&rti.address, &rti.access()).await.is_ok_and(remain)
        {
            tokio::time::sleep(PARTING_PERIOD).await;
        }
    };
    timeout(Duration::from_secs_f64(run.start_timeout_s), parting).await.ok();
}

fn spawn() -> io::Result<Child> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("worker");
    Child::start(command)
}

/// Gives a child its orders and passes on what it says, until it exits or is to be stopped.
async fn attend(
    seat: Seat,
    Child { mut job, mut input, output }: Child,
    orders: String,
    events: Events,
    [mut halting, mut stopping]: [watch::Receiver<()>; 2],
) {
    let order = async {
        // A child that has died already is found out by its exit.
        input.write_all((orders + "\n").as_bytes()).await.ok();
        while halting.changed().await.is_ok() {
            input.write_all(b"stop\n").await.ok();
        }
        std::future::pending().await
    };
    let life = async {
        let mut output = std::pin::pin!(relay(seat, output, &events));
        let status = tokio::select! {
            () = &mut output => job.exit().await,
            // A process that the child started may keep its pipe open.
            status = job.exit() => {
                timeout(INQUEST, output).await.ok();
                status
            }
        };
        events.send(Event::Exited(seat, status)).await.ok();
    };
    tokio::select! {
        () = life => {}
        () = order => {}
        _ = stopping.changed() => {
            job.kill_all();
            job.exit().await.ok();
        }
    }
}

async fn relay(seat: Seat, mut output: Output, events: &Events) {
    while let Some(line) = output.next_line().await {
        let report = line
            .rsplit_once(REPORT_MARK)
            .and_then(|(text, json)| Some((text, serde_json::from_str(json).ok()?)));
        let (text, report) = report.map_or((&*line, None), |(text, report)| (text, Some(report)));
        if matches!(report, Some(Report::Progress(_))) {
            HAS_BEGUN.store(true, Relaxed);
        }
        let printed = (!text.trim().is_empty())
            .then(|| Event::Printed(format!("[{seat}] {}", text.trim_end())));
        for event in printed.into_iter().chain(report.map(|report| Event::Reported(seat, report))) {
            events.send(event).await.ok();
        }
    }
}
