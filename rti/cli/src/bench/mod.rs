//! `rti bench`: a workload through an RTI, and the same bytes over bare TCP, in alternating rounds.

mod crew;
mod federate;
mod floor;

use std::net::TcpListener;
use std::time::Instant;

use cpu_time::ProcessTime;
use fedstep_core::literal::whole_in;
use fedstep_server::Server;
use miette::{IntoDiagnostic, WrapErr, ensure};
use serde::{Deserialize, Serialize};

pub(crate) use self::crew::take_part;
use self::crew::{Crew, Order, Report};
pub(crate) use self::floor::{HubArguments, serve_floor};
use crate::output::{print, print_json};

const MAX_COUNT: u32 = 1 << 26;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What the federates do
    workload: Workload,

    /// For lockstep and exchange: how many federates, each a process [default: 4]
    #[arg(long, value_name = "N", value_parser = whole_in(1_u32..=1024))]
    federates: Option<u32>,

    /// For exchange: how many objects, over all federates [default: 64]
    #[arg(long, value_name = "K", value_parser = whole_in(1_u32..=1 << 20))]
    objects: Option<u32>,

    /// Use this RTI, such as `rti serve` on another machine [default: start one on loopback]
    #[arg(long, value_name = "ADDR")]
    rti: Option<String>,

    /// Send the bare TCP through `rti bench-floor` at this address [default: over loopback]
    #[arg(long, value_name = "ADDR")]
    floor: Option<String>,

    /// How many rounds of each kind to take the median of
    #[arg(long, default_value_t = 5, value_parser = whole_in(1_u32..=1000))]
    rounds: u32,

    /// About how long a round takes
    #[arg(long, value_name = "MS", default_value_t = 500, value_parser = whole_in(1_u32..=20_000))]
    round_ms: u32,

    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Workload {
    /// Regulating and constrained federates advance in steps of 1, with no data
    Lockstep,
    /// The same, and every object gets two 4-byte values in each cycle, for all to see
    Exchange,
    /// One federate sends another 64-byte updates in receive order
    Throughput,
    /// An interaction goes there and back
    Pingpong,
    /// Two federates hand one attribute back and forth
    Ownership,
}

/// What is measured, and where.
#[derive(Clone, Serialize, Deserialize)]
struct Case {
    workload: Workload,
    federates: u32,
    objects: u32,
    rti: String,
    floor: String,
    federation: String,
}

/// The fields are the keys of `--json`.
#[derive(Serialize)]
struct Figures {
    workload: Workload,
    federates: u32,
    objects: u32,
    unit: &'static str,
    rate: f64,
    floor_rate: f64,
    rates: Vec<f64>,
    floor_rates: Vec<f64>,
    /// For each unit of work, over all federates.
    bytes_up: f64,
    bytes_down: f64,
    /// The RTI's CPU time for each unit of work, if it was started here.
    rti_cpu_us: Option<f64>,
    /// The median and the 99th percentile of a round trip, for pingpong.
    median_us: Option<f64>,
    p99_us: Option<f64>,
    floor_median_us: Option<f64>,
    floor_p99_us: Option<f64>,
}

struct Round {
    count: u32,
    seconds: f64,
    cpu_seconds: f64,
    reports: Vec<Report>,
}

impl Workload {
    fn unit(self) -> &'static str {
        match self {
            Self::Lockstep | Self::Exchange => "cycles/s",
            Self::Throughput => "updates/s",
            Self::Pingpong => "round trips/s",
            Self::Ownership => "transfers/s",
        }
    }

    fn is_timed(self) -> bool {
        matches!(self, Self::Lockstep | Self::Exchange)
    }
}

impl Round {
    fn run(crew: &mut Crew, count: u32, order: fn(u32) -> Order) -> miette::Result<Self> {
        let (started, cpu) = (Instant::now(), ProcessTime::now());
        let reports = crew.command(|_| order(count))?;
        let (seconds, cpu_seconds) = (started.elapsed().as_secs_f64(), cpu.elapsed().as_secs_f64());
        Ok(Self { count, seconds, cpu_seconds, reports })
    }

    /// Warms up with longer and longer rounds. Gives the last, and a count that takes `seconds`.
    fn size(crew: &mut Crew, seconds: f64, order: fn(u32) -> Order) -> miette::Result<(Self, u32)> {
        let mut round = Self::run(crew, 2, order)?;
        while round.seconds < seconds / 5.0 && round.count < MAX_COUNT / 4 {
            round = Self::run(crew, round.count * 4, order)?;
        }
        let count = ((round.rate() * seconds) as u32).clamp(2, MAX_COUNT);
        Ok((round, count & !1))
    }

    fn rate(&self) -> f64 {
        f64::from(self.count) / self.seconds
    }

    fn per_unit(&self, total: impl Fn(&Report) -> u64) -> f64 {
        self.reports.iter().map(total).sum::<u64>() as f64 / f64::from(self.count)
    }
}

fn median(rounds: &[Round], figure: impl Fn(&Round) -> Option<f64>) -> Option<f64> {
    let mut figures: Vec<_> = rounds.iter().map(figure).collect::<Option<_>>()?;
    figures.sort_by(f64::total_cmp);
    figures.get(figures.len() / 2).copied()
}

pub(crate) fn run(arguments: &Arguments) -> miette::Result<()> {
    let Arguments { workload, federates, objects, .. } = *arguments;
    ensure!(
        workload.is_timed() || federates.is_none_or(|federates| federates == 2),
        "this workload has two federates; leave out --federates"
    );
    let server = arguments.rti.is_none().then(|| Server::spawn("127.0.0.1:0")).transpose();
    let server = server.into_diagnostic().wrap_err("cannot start an RTI")?;
    let floor = match arguments.floor.clone() {
        Some(address) => address,
        None => {
            let listener = TcpListener::bind("127.0.0.1:0").into_diagnostic()?;
            let address = listener.local_addr().into_diagnostic()?.to_string();
            std::thread::spawn(move || floor::relay_one_run(&listener));
            address
        }
    };
    let own_rti = server.as_ref().map(|server| server.grpc_addr().to_string());
    let case = Case {
        workload,
        federates: federates.unwrap_or(if workload.is_timed() { 4 } else { 2 }),
        objects: if workload == Workload::Exchange { objects.unwrap_or(64) } else { 0 },
        rti: arguments.rti.clone().or(own_rti).unwrap_or_default(),
        floor,
        federation: format!("bench-{}", uuid::Uuid::new_v4()),
    };
    let figures = measure(&case, arguments)?;
    if arguments.json { print_json(&figures) } else { print(&figures.describe(arguments)) }
}

fn measure(case: &Case, arguments: &Arguments) -> miette::Result<Figures> {
    let (mut crew, seconds) = (Crew::start(case)?, f64::from(arguments.round_ms) / 1000.0);
    let (sample, count) = Round::size(&mut crew, seconds, Order::Rti)?;
    let bytes = |index: usize| {
        let Report { bytes_up, bytes_down, .. } = sample.reports[index];
        [bytes_up, bytes_down].map(|total| total.div_ceil(sample.count.into()) as usize)
    };
    crew.command(|index| Order::ConnectFloor(bytes(index)))?;
    let (_, floor_count) = Round::size(&mut crew, seconds, Order::Floor)?;
    let (mut rounds, mut floors) = (Vec::new(), Vec::new());
    for _ in 0..arguments.rounds {
        rounds.push(Round::run(&mut crew, count, Order::Rti)?);
        floors.push(Round::run(&mut crew, floor_count, Order::Floor)?);
    }
    crew.command(|_| Order::Leave)?;

    let rate = |rounds: &[Round]| median(rounds, |round| Some(round.rate())).unwrap_or_default();
    let trip = |rounds: &[Round], which: usize| {
        median(rounds, |round| Some(round.reports[0].trips_us?[which]))
    };
    let cpu_us = |round: &Round| Some(round.cpu_seconds * 1e6 / f64::from(round.count));
    Ok(Figures {
        workload: case.workload,
        federates: case.federates,
        objects: case.objects,
        unit: case.workload.unit(),
        rate: rate(&rounds),
        floor_rate: rate(&floors),
        rates: rounds.iter().map(Round::rate).collect(),
        floor_rates: floors.iter().map(Round::rate).collect(),
        bytes_up: sample.per_unit(|report| report.bytes_up),
        bytes_down: sample.per_unit(|report| report.bytes_down),
        rti_cpu_us: median(&rounds, cpu_us).filter(|_| arguments.rti.is_none()),
        median_us: trip(&rounds, 0),
        p99_us: trip(&rounds, 1),
        floor_median_us: trip(&floors, 0),
        floor_p99_us: trip(&floors, 1),
    })
}

impl Figures {
    fn describe(&self, arguments: &Arguments) -> String {
        let Self { federates, objects, unit, rate, floor_rate, .. } = *self;
        let line = |name: &str, rate: f64, rates: &[f64], trips: Option<(f64, f64)>| {
            let (low, high) =
                rates.iter().fold((rate, rate), |(low, high), &r| (low.min(r), high.max(r)));
            let trips = trips.map(|(median, p99)| {
                format!("; median {median:.0} µs, 99th percentile {p99:.0} µs")
            });
            format!(
                "  {name:9}{rate:>10.0} {unit} ({low:.0} to {high:.0}){}\n",
                trips.unwrap_or_default()
            )
        };
        let objects = if objects > 0 { format!(", {objects} objects") } else { String::new() };
        let share = match arguments.rti.is_some() && arguments.floor.is_none() {
            true => "bare TCP went over loopback; to compare, give --floor".into(),
            false => format!("{:.2} of bare TCP", rate / floor_rate),
        };
        format!(
            "{}, {federates} federates{objects}: {share}\n{}{}",
            format!("{:?}", self.workload).to_lowercase(),
            line("Fedstep", rate, &self.rates, self.median_us.zip(self.p99_us)),
            line(
                "bare TCP",
                floor_rate,
                &self.floor_rates,
                self.floor_median_us.zip(self.floor_p99_us)
            ),
        )
    }
}
