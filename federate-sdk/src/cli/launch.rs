//! Starts a process for each federate and each other program, and follows them to their ends.

use std::io;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, Command};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until, timeout};

use super::arguments::Common;
use super::play::Progress;
use super::settings::Settings;
use super::summary::Summary;
use super::worker::{Orders, REPORT_MARK, Report};
use super::{Failure, programs};
use crate::kernel::{RunSettings, Seat};

/// How long a federate that others have lost gets to show why, by its report or its exit.
const INQUEST: Duration = Duration::from_secs(2);
/// A longer line of a child's output is passed on in pieces.
const MAX_LINE_BYTES: u64 = 1 << 20;
/// Lines and reports that wait to be handled. A child that prints faster is slowed down.
const MAX_EVENTS: usize = 256;
/// How often the launcher asks whether the federates of other tasks have left.
const PARTING_PERIOD: Duration = Duration::from_millis(20);

pub(super) enum Event {
    Printed(String),
    Reported(Seat, Report),
    Exited(Seat, io::Result<ExitStatus>),
    ProgramFailed(String),
}

pub(super) type Events = mpsc::Sender<Event>;

/// The part of a run that this process starts.
pub(super) struct Launch<'a> {
    pub(super) settings: &'a Settings,
    pub(super) run: &'a RunSettings,
    /// The first of them reports on the run.
    pub(super) seats: &'a [Seat],
    pub(super) rti: &'a str,
    pub(super) common: &'a Common,
}

pub(super) fn cannot(what: &'static str) -> impl Fn(io::Error) -> Failure {
    move |cause| Failure::new(format!("cannot start {what}: {cause}"))
}

pub(super) fn run(launch: &Launch<'_>, progress: &mut Progress) -> Result<Summary, Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(cannot("the launcher"))?;
    runtime.block_on(async {
        let interrupted = fedstep_server::interruption().map_err(cannot("the launcher"))?;
        let (events, mut inbox) = mpsc::channel(MAX_EVENTS);
        let (stop, stopping) = watch::channel(());
        let mut children = JoinSet::new();
        let started = start(launch, &mut children, events, &stopping);
        let whole_run = async {
            started?;
            let summary = supervise(launch.seats, &mut inbox, progress).await?;
            wait_for_other_tasks(launch).await;
            Ok(summary)
        };
        let result = tokio::select! {
            result = whole_run => result,
            () = interrupted => Err(Failure { message: "interrupted".into(), code: 130 }),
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
    stopping: &watch::Receiver<()>,
) -> Result<(), Failure> {
    for &seat in launch.seats {
        let leads = seat == launch.seats[0];
        let orders = Orders {
            settings: launch.settings.clone(),
            rti: launch.rti.into(),
            seat: seat.to_string(),
            leads,
            trace: launch.common.trace.clone().filter(|_| leads),
        };
        let orders = serde_json::to_string(&orders).map_err(io::Error::from);
        let (orders, child) =
            orders.and_then(|orders| Ok((orders, spawn()?))).map_err(cannot("a federate"))?;
        children.spawn(attend(seat, child, orders, events.clone(), stopping.clone()));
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

/// Federates that were started elsewhere need the RTI until they have resigned.
async fn wait_for_other_tasks(Launch { run, seats, rti, .. }: &Launch<'_>) {
    let names: Vec<_> = Seat::all(run).iter().map(Seat::to_string).collect();
    let remain = |all: Vec<crate::client::Status>| {
        let ours = all.into_iter().filter(|status| status.name == run.federation);
        ours.flat_map(|status| status.federates).any(|federate| names.contains(&federate.name))
    };
    let parting = async {
        while names.len() > seats.len() && crate::client::status(rti).await.is_ok_and(remain) {
            tokio::time::sleep(PARTING_PERIOD).await;
        }
    };
    timeout(Duration::from_secs_f64(run.start_timeout_s), parting).await.ok();
}

fn spawn() -> io::Result<Child> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("worker").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // Ctrl-C then reaches the launcher alone, which ends the rest in order.
    #[cfg(unix)]
    command.process_group(0);
    command.kill_on_drop(true).spawn()
}

/// Gives a child its orders and passes on what it says, until it exits or is to be stopped.
async fn attend(
    seat: Seat,
    mut child: Child,
    orders: String,
    events: Events,
    mut stopping: watch::Receiver<()>,
) {
    let (mut stdin, stdout, stderr) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take());
    let life = async {
        if let Some(stdin) = &mut stdin {
            // A child that has died already is found out by its exit.
            stdin.write_all(format!("{orders}\n").as_bytes()).await.ok();
        }
        let mut output = std::pin::pin!(async {
            tokio::join!(relay(seat, stdout, &events), relay(seat, stderr, &events))
        });
        let status = tokio::select! {
            _ = &mut output => child.wait().await,
            // A process that the child started may keep its pipes open.
            status = child.wait() => {
                timeout(INQUEST, output).await.ok();
                status
            }
        };
        events.send(Event::Exited(seat, status)).await.ok();
    };
    tokio::select! {
        () = life => {}
        _ = stopping.changed() => drop(child.kill().await),
    }
}

/// The next line of a child's output.
pub(super) async fn next_line(pipe: &mut Option<impl AsyncBufRead + Unpin>) -> Option<String> {
    let mut bytes = Vec::new();
    let read = pipe.as_mut()?.take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).await.ok()?;
    (read > 0).then(|| String::from_utf8_lossy(&bytes).into_owned())
}

async fn relay(seat: Seat, pipe: Option<impl AsyncRead + Unpin>, events: &Events) {
    let mut pipe = pipe.map(BufReader::new);
    while let Some(line) = next_line(&mut pipe).await {
        let report = line
            .rsplit_once(REPORT_MARK)
            .and_then(|(text, json)| Some((text, serde_json::from_str(json).ok()?)));
        let (text, report) = report.map_or((&*line, None), |(text, report)| (text, Some(report)));
        let printed = (!text.trim().is_empty())
            .then(|| Event::Printed(format!("[{seat}] {}", text.trim_end())));
        for event in printed.into_iter().chain(report.map(|report| Event::Reported(seat, report))) {
            events.send(event).await.ok();
        }
    }
}

/// Follows the run until all federates have exited, or the first cause of its failure is known.
async fn supervise(
    seats: &[Seat],
    inbox: &mut mpsc::Receiver<Event>,
    progress: &mut Progress,
) -> Result<Summary, Failure> {
    let mut summary = None;
    let (mut accounted_for, mut running) = (Vec::new(), seats.len());
    let mut second_hand: Option<(String, Instant)> = None;
    loop {
        let deadline = second_hand.as_ref().map(|loss| loss.1);
        let event = tokio::select! {
            event = inbox.recv(), if running > 0 => event,
            () = sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() && running > 0 => None,
            else => None,
        };
        let Some(event) = event else {
            return match (second_hand, summary) {
                (None, Some(summary)) => Ok(summary),
                (loss, _) => Err(Failure::new(
                    loss.map_or("the run ended without a result".into(), |loss| loss.0),
                )),
            };
        };
        match event {
            Event::Printed(line) => progress.note(format_args!("{line}")),
            Event::ProgramFailed(message) => return Err(Failure::new(message)),
            Event::Reported(_, Report::Progress(cycle)) => progress.show(cycle),
            Event::Reported(seat, Report::Done(result)) => {
                accounted_for.push(seat);
                summary = if seat == seats[0] { Some(result) } else { summary };
            }
            Event::Reported(seat, Report::Bereft(message)) => {
                accounted_for.push(seat);
                second_hand.get_or_insert((message, Instant::now() + INQUEST));
            }
            Event::Reported(seat, Report::Failed(message)) => {
                return Err(Failure::new(format!("federate {seat}: {message}")));
            }
            Event::Exited(seat, _) if accounted_for.contains(&seat) => running -= 1,
            Event::Exited(seat, status) => {
                let how =
                    status.map_or_else(|cause| cause.to_string(), |status| status.to_string());
                return Err(Failure::new(format!(
                    "federate {seat} died before the run was over ({how})"
                )));
            }
        }
    }
}
