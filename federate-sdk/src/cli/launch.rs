//! `run --federates N`: an RTI in this process, and a process for each federate.

use std::io;
use std::path::Path;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use fedstep_server::Server;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, Command};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until, timeout};

use super::Failure;
use super::play::Progress;
use super::settings::Settings;
use super::summary::Summary;
use super::worker::{Orders, REPORT_MARK, Report};
use crate::kernel::{RunSettings, Seat};

/// How long a federate that others have lost gets to show why, by its report or its exit.
const INQUEST: Duration = Duration::from_secs(2);
/// A longer line of a child's output is passed on in pieces.
const MAX_LINE_BYTES: u64 = 1 << 20;
/// Lines and reports that wait to be handled. A child that prints faster is slowed down.
const MAX_EVENTS: usize = 256;

enum Event {
    Printed(String),
    Reported(Report),
    Exited(io::Result<ExitStatus>),
}

type Events = mpsc::Sender<(Seat, Event)>;

pub(super) fn run(
    settings: &Settings,
    run: &RunSettings,
    trace: Option<&Path>,
    progress: &mut Progress,
) -> Result<Summary, Failure> {
    let cannot =
        |what: &'static str| move |cause| Failure::new(format!("cannot start {what}: {cause}"));
    let server = Server::spawn("127.0.0.1:0").map_err(cannot("the RTI"))?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(cannot("the launcher"))?;
    runtime.block_on(async {
        let interrupted = fedstep_server::interruption().map_err(cannot("the launcher"))?;
        let (events, inbox) = mpsc::channel(MAX_EVENTS);
        let (stop, stopping) = watch::channel(());
        let seats = Seat::all(run);
        let mut children = JoinSet::new();
        let started = seats.iter().try_for_each(|&seat| {
            let leads = seat == seats[0];
            let trace = trace.filter(|_| leads).map(Path::to_owned);
            let orders = Orders {
                settings: settings.clone(),
                rti: server.grpc_addr().to_string(),
                seat: seat.to_string(),
                leads,
                trace,
            };
            children.spawn(attend(
                seat,
                spawn()?,
                serde_json::to_string(&orders)?,
                events.clone(),
                stopping.clone(),
            ));
            Ok(())
        });
        drop(events);
        let result = match started.map_err(cannot("a federate")) {
            Err(failure) => Err(failure),
            Ok(()) => tokio::select! {
                result = supervise(seats[0], inbox, progress) => result,
                () = interrupted => Err(Failure { message: "interrupted".into(), code: 130 }),
            },
        };
        drop(stop);
        while children.join_next().await.is_some() {}
        result
    })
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
        events.send((seat, Event::Exited(status))).await.ok();
    };
    tokio::select! {
        () = life => {}
        _ = stopping.changed() => drop(child.kill().await),
    }
}

async fn relay(seat: Seat, pipe: Option<impl AsyncRead + Unpin>, events: &Events) {
    let Some(mut pipe) = pipe.map(BufReader::new) else { return };
    let mut bytes = Vec::new();
    while (&mut pipe)
        .take(MAX_LINE_BYTES)
        .read_until(b'\n', &mut bytes)
        .await
        .is_ok_and(|read| read > 0)
    {
        let line = String::from_utf8_lossy(&bytes);
        let report = line
            .rsplit_once(REPORT_MARK)
            .and_then(|(text, json)| Some((text, serde_json::from_str(json).ok()?)));
        let (text, report) = report.map_or((&*line, None), |(text, report)| (text, Some(report)));
        let printed = (!text.trim().is_empty()).then(|| Event::Printed(text.trim_end().into()));
        for event in printed.into_iter().chain(report.map(Event::Reported)) {
            events.send((seat, event)).await.ok();
        }
        bytes.clear();
    }
}

/// Follows the run until all federates have exited, or the first cause of its failure is known.
async fn supervise(
    lead: Seat,
    mut inbox: mpsc::Receiver<(Seat, Event)>,
    progress: &mut Progress,
) -> Result<Summary, Failure> {
    let mut summary = None;
    let mut accounted_for = Vec::new();
    let mut second_hand: Option<(String, Instant)> = None;
    loop {
        let deadline = second_hand.as_ref().map(|loss| loss.1);
        let event = tokio::select! {
            event = inbox.recv() => event,
            () = sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() => None,
        };
        let Some((seat, event)) = event else {
            return match (second_hand, summary) {
                (None, Some(summary)) => Ok(summary),
                (loss, _) => Err(Failure::new(
                    loss.map_or("the run ended without a result".into(), |loss| loss.0),
                )),
            };
        };
        match event {
            Event::Printed(line) => progress.note(format_args!("[{seat}] {line}")),
            Event::Reported(Report::Progress(cycle)) => progress.show(cycle),
            Event::Reported(Report::Done(result)) => {
                accounted_for.push(seat);
                summary = if seat == lead { Some(result) } else { summary };
            }
            Event::Reported(Report::Bereft(message)) => {
                accounted_for.push(seat);
                second_hand.get_or_insert((message, Instant::now() + INQUEST));
            }
            Event::Reported(Report::Failed(message)) => {
                return Err(Failure::new(format!("federate {seat}: {message}")));
            }
            Event::Exited(_) if accounted_for.contains(&seat) => {}
            Event::Exited(status) => {
                let how =
                    status.map_or_else(|cause| cause.to_string(), |status| status.to_string());
                return Err(Failure::new(format!(
                    "federate {seat} died before the run was over ({how})"
                )));
            }
        }
    }
}
