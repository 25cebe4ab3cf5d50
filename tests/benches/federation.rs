//! Tileworld as a federation of real processes: its rate, and each process's peak memory.
//!
//! `cargo bench -p fedstep-tests --bench federation -- NAME` runs the cases whose names hold NAME.

use std::collections::BTreeMap;
use std::time::Duration;

use fedstep_tests::{Process, children_of, command, status_of};

/// Name, rounds and arguments.
const CASES: &[(&str, usize, &str)] =
    &[("paper-local", 5, "--local --cycles 20000"), ("paper-4", 5, "--federates 4 --cycles 10000")];

/// Cycles per second, and the peak resident KiB of each process.
fn measure(arguments: &str) -> (f64, Vec<u64>) {
    let run = Process::start(&mut command(
        env!("CARGO_BIN_EXE_subject"),
        "tileworld",
        &format!("run --json {arguments}"),
    ));
    let launcher = run.id();
    let finishing = std::thread::spawn(|| run.finish());
    let mut peaks = BTreeMap::new();
    while !finishing.is_finished() {
        for process in children_of(launcher).into_iter().chain([launcher]) {
            peaks.extend(status_of(process, "VmHWM").map(|peak| (process, peak)));
        }
        std::thread::sleep(Duration::from_millis(200));
    }
    let summary = finishing.join().expect("the run ends").json();
    let number = |key: &str| summary[key].as_f64().expect("it is a number");
    (number("cycles") / number("wall_s"), peaks.into_values().collect())
}

fn main() {
    let filter =
        std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for &(name, rounds, arguments) in CASES.iter().filter(|case| case.0.contains(&filter)) {
        let mut results: Vec<_> = (0..rounds).map(|_| measure(arguments)).collect();
        results.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (rate, peaks) = &results[rounds / 2];
        let mebibytes: Vec<_> =
            peaks.iter().map(|&peak| format!("{:.0}", peak as f64 / 1024.0)).collect();
        println!(
            "{name}: {rate:.1} cycles/s (from {:.1} to {:.1}); peak MiB {} = {}",
            results[0].0,
            results[rounds - 1].0,
            mebibytes.join(" + "),
            peaks.iter().sum::<u64>() / 1024
        );
    }
}
