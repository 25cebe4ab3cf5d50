//! The federates' processes. Each reads orders and writes reports, as lines of JSON.

use std::error::Error;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{Command, ExitCode, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use fedstep_system::job::Job;
use fedstep_system::{deadline, open_files};
use miette::{IntoDiagnostic, WrapErr, miette};
use serde::{Deserialize, Serialize};

use super::Case;
use super::federate::Federate;
use super::floor::Spoke;

/// How long an order may take. A federate's own waits end sooner, and say why.
const ORDER_LIMIT: Duration = Duration::from_secs(300);

pub(super) type Fallible<T> = Result<T, Box<dyn Error>>;

#[derive(Serialize, Deserialize)]
pub(super) enum Order {
    Join(Case, u32),
    SetUp,
    /// With the bytes that it sends and receives for each unit of work.
    ConnectFloor([usize; 2]),
    Rti(u32),
    Floor(u32),
    Leave,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Report {
    pub(super) bytes_up: u64,
    pub(super) bytes_down: u64,
    /// The median and the 99th percentile of its round trips.
    pub(super) trips_us: Option<[f64; 2]>,
}

/// Dropping it ends the processes.
pub(super) struct Crew {
    children: Vec<Job>,
    reports: mpsc::Receiver<(usize, Result<Report, String>)>,
}

/// The times of round trips.
#[derive(Default)]
pub(super) struct Trips(Vec<Duration>);

impl Trips {
    pub(super) fn time<T>(&mut self, trip: impl FnOnce() -> T) -> T {
        let (started, result) = (Instant::now(), trip());
        self.0.push(started.elapsed());
        result
    }

    fn percentiles_us(mut self) -> Option<[f64; 2]> {
        self.0.sort_unstable();
        let at =
            |percent: usize| Some(self.0.get(self.0.len() * percent / 100)?.as_secs_f64() * 1e6);
        Some([at(50)?, at(99)?])
    }
}

impl Crew {
    pub(super) fn start(case: &Case) -> miette::Result<Self> {
        // Each takes two pipes, and a socket each of the RTI and the relay.
        let what = format!("{} federates", case.federates);
        open_files::reserve(4 * case.federates as usize, &what).map_err(miette::Report::msg)?;
        let (sender, reports) = mpsc::channel();
        let mut crew = Self { children: Vec::new(), reports };
        for index in 0..case.federates as usize {
            let spawn = |executable| {
                let mut command = Command::new(executable);
                command.arg("bench-federate").stdin(Stdio::piped()).stdout(Stdio::piped());
                Job::start(command)
            };
            let child = std::env::current_exe().and_then(spawn).into_diagnostic();
            let mut child = child.wrap_err("cannot start a federate")?;
            let (stdout, sender) = (child.stdout.take(), sender.clone());
            crew.children.push(child);
            std::thread::spawn(move || {
                let lines = stdout
                    .into_iter()
                    .flat_map(|pipe| BufReader::new(pipe).lines().map_while(Result::ok));
                let reports = lines.map_while(|line| serde_json::from_str(&line).ok());
                reports
                    .chain([Err("it died".into())])
                    .try_for_each(|report| sender.send((index, report)))
                    .ok();
            });
        }
        crew.command(|index| Order::Join(case.clone(), index as u32))?;
        crew.command(|_| Order::SetUp)?;
        Ok(crew)
    }

    /// Gives each federate an order, and waits until all have carried theirs out.
    pub(super) fn command(
        &mut self,
        order: impl Fn(usize) -> Order,
    ) -> miette::Result<Vec<Report>> {
        for (index, child) in self.children.iter_mut().enumerate() {
            let line = serde_json::to_string(&order(index)).into_diagnostic()? + "\n";
            // One that has died is found out by its report.
            child.stdin.as_mut().map(|stdin| stdin.write_all(line.as_bytes()));
        }
        let mut reports = vec![Report::default(); self.children.len()];
        for _ in 0..reports.len() {
            let (index, report) = deadline::receive(&self.reports, ORDER_LIMIT)
                .map_err(|_| miette!("the federates said nothing for {ORDER_LIMIT:?}"))?;
            reports[index] = report.map_err(|problem| miette!("federate {index}: {problem}"))?;
        }
        Ok(reports)
    }
}

/// The life of one federate's process. It ends with its standard input.
pub(crate) fn take_part() -> ExitCode {
    let (mut federate, mut spoke) = (None, None);
    for line in io::stdin().lines().map_while(Result::ok) {
        let report = obey(&line, &mut federate, &mut spoke).map_err(|error| error.to_string());
        if crate::output::print_json(&report).is_err() {
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn obey(
    line: &str,
    federate: &mut Option<Federate>,
    spoke: &mut Option<Spoke>,
) -> Fallible<Report> {
    let (mut trips, before) = (Trips::default(), federate.as_ref().map(Federate::traffic));
    match (serde_json::from_str(line)?, &mut *federate, &mut *spoke) {
        (Order::Join(case, index), ..) => *federate = Some(Federate::join(case, index)?),
        (Order::SetUp, Some(federate), _) => federate.set_up()?,
        (Order::ConnectFloor(bytes), Some(Federate { case, index, .. }), _) => {
            *spoke = Some(Spoke::connect(case, *index, bytes)?);
        }
        (Order::Rti(count), Some(federate), _) => federate.work(count, &mut trips)?,
        (Order::Floor(count), _, Some(spoke)) => spoke.work(count, &mut trips)?,
        (Order::Leave, Some(federate), _) => federate.leave()?,
        _ => return Err("only `rti bench` can give a federate its orders".into()),
    }
    let traffic = before.zip(federate.as_ref().map(Federate::traffic)).unwrap_or_default();
    let (bytes_up, bytes_down) = (traffic.1.0 - traffic.0.0, traffic.1.1 - traffic.0.1);
    Ok(Report { bytes_up, bytes_down, trips_us: trips.percentiles_us() })
}
