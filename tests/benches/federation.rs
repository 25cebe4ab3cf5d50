//! A model as a federation of real processes: its rate, and each process's memory and CPU time.
//!
//! `cargo bench -p fedstep-tests --bench federation -- NAME` runs the cases whose names hold NAME.

use std::collections::BTreeMap;
use std::time::Duration;

use fedstep_tests::{Process, children_of, command, status_of};
use serde_json::Value;

const SLOW: &str = "agent_kind=deliberative --cycles 100";
const LOPSIDED: &str = "--federates 2 --set run.placement=[{class='Agent',federate='agents-0'}]";
const SPARSE: &str = "width=400 height=400 agents=2000 --federates 8 --cycles 200";
/// One of two federates is a hundred times as slow as the other.
const SKEWED: &str =
    "agents=2 sensor_range=0 think_ms=0.02 skew=100 --federates 2 --set run.schedule=time-warp";

/// Name, rounds and arguments. A bare `KEY=VALUE` is a setting of the model, which is Tileworld
/// unless that is `SKEWED`.
const CASES: &[(&str, usize, &[&str])] = &[
    ("paper-local", 5, &["--local --cycles 20000"]),
    ("paper-4", 5, &["--federates 4 --cycles 10000"]),
    ("flat", 1, &["--federates 2 --cycles 100000"]),
    ("interest-regions", 3, &[SPARSE]),
    ("interest-all", 3, &[SPARSE, "--set run.interest=all"]),
    ("scale-10k", 5, &["width=632 height=632 agents=10000 --federates 2 --cycles 100"]),
    ("scale-100k", 5, &["width=2000 height=2000 agents=100000 --federates 2 --cycles 100"]),
    ("million", 1, &["width=6325 height=6325 agents=1000000 --federates 2 --cycles 20"]),
    ("balance-even", 3, &[SLOW, "--federates 2 --set run.balance=false"]),
    ("balance-off", 3, &[SLOW, LOPSIDED, "--set run.balance=false"]),
    ("balance-on", 3, &[SLOW, LOPSIDED]),
    ("think-local", 3, &[SLOW, "--local"]),
    ("think-1", 3, &[SLOW, "--federates 1"]),
    ("think-2", 3, &[SLOW, "--federates 2"]),
    ("think-threads", 3, &[SLOW, "--local --set run.threads=2"]),
    ("emulated-16", 3, &[SLOW, "deliberation=sleep --federates 16"]),
    ("skewed", 1, &[SKEWED, "--cycles 10000"]),
];

struct Round {
    summary: Value,
    /// The sum, over all cycles, of the seconds for which the slowest federate stepped its agents.
    bound_s: f64,
    /// The peak resident KiB of each process, the RTI's first.
    peaks: Vec<u64>,
    /// The resident KiB of all processes, and the RTI's CPU seconds, five times a second.
    history: Vec<(u64, f64)>,
}

const SAMPLE_PERIOD: Duration = Duration::from_millis(200);

impl Round {
    fn measure(arguments: &[&str]) -> Self {
        let spell_out = |word: &str| match word.contains('=') && !word.starts_with("run.") {
            true => format!("--set model.{word}"),
            false => word.into(),
        };
        let words: Vec<_> =
            arguments.iter().flat_map(|part| part.split(' ')).map(spell_out).collect();
        let model = if arguments.contains(&SKEWED) { "boids" } else { "tileworld" };
        let arguments = format!("run --json {}", words.join(" "));
        let subject = if arguments.contains("sleep") { "tileworld-traced" } else { model };
        let run = Process::start(&mut command(env!("CARGO_BIN_EXE_subject"), subject, &arguments));
        let launcher = run.id();
        let finishing = std::thread::spawn(|| run.finish());
        let (mut peaks, mut history) = (BTreeMap::new(), Vec::new());
        while !finishing.is_finished() {
            let mut resident = 0;
            for process in children_of(launcher).into_iter().chain([launcher]) {
                peaks.extend(
                    status_of(process, "VmHWM").map(|peak| ((process != launcher, process), peak)),
                );
                resident += status_of(process, "VmRSS").unwrap_or(0);
            }
            history.extend(fedstep_tests::cpu_seconds_of(launcher).map(|cpu| (resident, cpu)));
            std::thread::sleep(SAMPLE_PERIOD);
        }
        let ending = finishing.join().expect("the run ends");
        let mut slowest = BTreeMap::new();
        for (cycle, micros) in ending
            .stderr
            .lines()
            .filter_map(|line| line.split_once("stepped cycle=")?.1.split_once(" micros="))
        {
            let longest: &mut f64 = slowest.entry(cycle).or_default();
            *longest = longest.max(micros.parse().expect("it is a number"));
        }
        Self {
            summary: ending.json(),
            bound_s: slowest.values().sum::<f64>() / 1e6,
            peaks: peaks.into_values().collect(),
            history,
        }
    }

    fn number(&self, key: &str) -> f64 {
        self.summary[key].as_f64().expect("it is a number")
    }

    fn rate(&self) -> f64 {
        self.number("cycles") / self.number("wall_s")
    }
}

fn main() {
    let filter =
        std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for &(name, count, arguments) in CASES.iter().filter(|case| case.0.contains(&filter)) {
        let mut rounds: Vec<_> = (0..count).map(|_| Round::measure(arguments)).collect();
        rounds.sort_by(|a, b| a.rate().total_cmp(&b.rate()));
        let median @ Round { peaks, history, .. } = &rounds[count / 2];
        let mib = |kib: u64| format!("{:.1}", kib as f64 / 1024.0);
        let at = |share: f64| history[(history.len() as f64 * share) as usize];
        println!(
            "{name}: {:.2} cycles/s (from {:.2} to {:.2}); {} reflections, {} migrations",
            median.rate(),
            rounds[0].rate(),
            rounds[count - 1].rate(),
            median.number("reflections"),
            median.number("migrations"),
        );
        println!(
            "    peak MiB {} = {}; in all {} after a tenth of the time, {} after nine; the RTI's CPU in all {:.2} s",
            peaks.iter().map(|&peak| mib(peak)).collect::<Vec<_>>().join(" + "),
            mib(peaks.iter().sum()),
            mib(at(0.1).0),
            mib(at(0.9).0),
            history.iter().fold(0.0, |most, sample| sample.1.max(most)),
        );
        if median.bound_s > 0.0 {
            println!(
                "    {:.3} times the bound of the slowest federates",
                median.number("wall_s") / median.bound_s
            );
        }
    }
}
