//! The event schedule, through the models that are built on it.

use std::fs;

use fedstep_tests::Process;

use crate::{command, result, rows, run, start};

#[test]
fn each_model_gives_one_result_and_one_trace_on_any_placement_and_after_a_resume() {
    for (model, settings, cycles) in [
        ("chase", "--set model.thinker=slow --set model.effort=skip --set model.agents=10", 1000),
        ("flowline", "federations/flowline/thesis.toml", 60_000),
        ("flowline", "federations/flowline/workshop.toml", 60_000),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let out = folder.path().display();
        let traced = |flags: &str| {
            let summary =
                run(model, &format!("{settings} --cycles {cycles} --trace {out}/trace {flags}"));
            (result(&summary), fs::read_to_string(format!("{out}/trace")).unwrap())
        };
        let local = traced("--local");
        assert!(local.1.lines().count() > 50);
        for federates in ["1", "2", "5", "8", "3 --set run.split_bytes=1"] {
            assert!(
                local == traced(&format!("--federates {federates} --set run.jitter_ms=0.2")),
                "{model} on {federates}"
            );
        }
        let first = format!("--cycles {} --checkpoint-every {}", cycles * 2 / 3, cycles / 4);
        run(model, &format!("{settings} {first} --federates 2 --trace {out}/trace --out {out}"));
        assert!(local == traced(&format!("--federates 5 --resume {out}")), "{model}, resumed");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_halts_all_federates_at_one_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let (out, settings) = (folder.path().display(), "--cycles 3000 --set model.agents=4");
    let mut first =
        start("chase", &format!("run {settings} --federates 2 --set run.pace=100 --out {out}"));
    while !folder.path().join("metrics.csv").exists() {
        std::thread::yield_now();
    }
    fedstep_tests::signal(first.id(), "INT");
    first.wait_for("with a checkpoint; go on");
    let resumed = run("chase", &format!("{settings} --federates 3 --resume {out}"));
    assert!(resumed["first_cycle"].as_u64() > Some(0));
    assert_eq!(result(&resumed), result(&run("chase", settings)));
}

#[test]
fn slower_thinkers_chase_worse() {
    for seed in 1..=3 {
        let distances = [0, 9, 50].map(|ms| {
            let summary = run(
                "chase",
                &format!(
                    "--seed {seed} --cycles 30000 --set model.agents=8 --set model.think_ms={ms}"
                ),
            );
            summary["figures"]["distance_m"].as_f64().unwrap()
        });
        assert!(distances.is_sorted_by(|a, b| a < b), "{distances:?}");
    }
}

#[test]
fn measured_think_times_are_kept_and_their_replay_repeats_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().display();
    let settings = "--set model.agents=4 --set model.thinker=medium --set model.cycle_us=10 --set run.think=measured --set run.think_scale=20";
    run(
        "chase",
        &format!("{settings} --cycles 70000 --checkpoint-every 50000 --federates 2 --out {out}"),
    );
    let measured = run("chase", &format!("--cycles 100000 --federates 3 --resume {out}"));
    for flags in ["--local", "--federates 5"] {
        assert_eq!(
            result(&run("chase", &format!("{out}/settings.toml {flags}"))),
            result(&measured)
        );
    }
    // A medium thinker spins for 1 ms, which at this scale is 2,000 cycles.
    let times = fs::read_to_string(format!("{out}/think/0-agents-0.csv")).unwrap();
    let times: Vec<u64> =
        times.lines().skip(2).map(|row| row.rsplit(',').next().unwrap().parse().unwrap()).collect();
    assert!(times.len() > 5 && times.iter().all(|&cycles| cycles >= 2000), "{times:?}");
    assert_eq!(rows(format!("{out}/metrics.csv")).last().unwrap()["digest"], measured["digest"]);
    start("chase", &format!("run {out}/settings.toml --cycles 200000"))
        .finish()
        .failed_with(&["Mind", "have none for this step"]);
}

#[test]
fn think_times_and_a_checkpoint_of_version_1_open() {
    let (folder, fixture) = (tempfile::tempdir().unwrap(), "tests/tests/fixtures/events-v1");
    let replayed = run("chase", &format!("{fixture}/settings.toml"));
    let kept = rows(format!("../{fixture}/metrics.csv"));
    assert_eq!(kept.last().unwrap()["digest"], replayed["digest"]);
    let resumed = run(
        "chase",
        &format!("{fixture}/settings.toml --resume {fixture} --out {}", folder.path().display()),
    );
    assert_eq!((result(&resumed), &resumed["first_cycle"]), (result(&replayed), &300.into()));
}

fn with_program(script: &str, flags: &str) -> Process {
    let program = format!("model.program.command={}", serde_json::json!(["sh", "-c", script]));
    Process::start(
        command("chase", &format!("run --json --cycles 300 --set model.agents=2 {flags} --set"))
            .arg(program),
    )
}

#[test]
#[cfg(unix)]
fn a_program_that_crashes_hangs_or_prints_nonsense_is_named_with_its_last_errors() {
    for (script, flags, said) in [
        (
            "read line; echo out of fuel >&2; exit 3",
            "--federates 2",
            &["ended without an answer", "status: 3", "| out of fuel"][..],
        ),
        ("exec sleep 600", "--set model.program.timeout_s=0.05", &["has not answered in 50ms"]),
        (
            "read line; echo confused >&2; echo hello; cat",
            "",
            &["answered \"hello\"", "| confused"],
        ),
        (
            "read line; echo '{\"speed\": 1}'; cat",
            "--set run.threads=2",
            &["missing field `velocity`"],
        ),
    ] {
        with_program(script, flags).finish().failed_with(
            &[said, &["Mind 200000001 failed in cycle", "its program `sh -c"]].concat(),
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_cpu_time_of_a_program_is_its_agents_think_time() {
    let folder = tempfile::tempdir().unwrap();
    let script = "while read line; do n=0; while [ $n -lt 20000 ]; do n=$((n+1)); done; echo '{\"velocity\":[0,0]}'; done";
    with_program(script, &format!("--set run.think=measured --out {}", folder.path().display()))
        .finish()
        .json();
    let times = fs::read_to_string(folder.path().join("think/0-local.csv")).unwrap();
    let mut of_the_chaser = times.lines().filter(|row| row.starts_with("200000001,")).peekable();
    assert!(
        of_the_chaser.peek().is_some() && of_the_chaser.all(|row| !row.ends_with(",0")),
        "{times}"
    );
}

#[test]
#[ignore = "needs Python"]
fn the_chaser_in_python_does_what_the_built_in_one_does() {
    let file = "federations/chase/python.toml --cycles 2000";
    let built_in = run("chase", &format!("{file} --set model.program.command=[]"));
    for flags in ["--local", "--federates 2"] {
        assert_eq!(result(&run("chase", &format!("{file} {flags}"))), result(&built_in));
    }
}
