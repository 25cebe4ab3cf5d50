//! The optimistic schedules across real processes.

use std::fs;

use crate::{result, run, start};

const SCHEDULES: [&str; 3] = ["time-warp", "window", "dtrd"];

#[test]
fn each_model_rolls_back_to_the_digest_trace_metrics_and_recording_of_lockstep() {
    for (model, settings) in [
        ("boids", "--set model.agents=24 --set model.size=300"),
        ("balls", "--set model.agents=24 --set model.size=200"),
        ("tileworld", "--set model.agents=24 --set model.width=20 --set model.height=20"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        for (seed, schedule) in (1..).zip(SCHEDULES) {
            let [lockstep, optimistic] = ["lockstep", schedule].map(|schedule| {
                let out = folder.path().join(schedule).display().to_string();
                let files = format!("--out {out} --trace {out}.trace --record {out}.fedrec");
                let flags = format!("--seed {seed} --cycles 30 --federates 3 --set run.jitter_ms=4 --set run.schedule={schedule}");
                let summary = run(model, &format!("{settings} {flags} {files}"));
                (summary, [format!("{out}.trace"), format!("{out}/metrics.csv")].map(|path| fs::read(path).unwrap()), out)
            });
            assert_eq!(result(&lockstep.0), result(&optimistic.0), "{model}, {schedule}");
            assert!(
                lockstep.1 == optimistic.1 && optimistic.0["rollbacks"].as_u64() > Some(0),
                "{model}, {schedule}"
            );
            let diff = start("rti", &format!("diff {}.fedrec {}.fedrec", lockstep.2, optimistic.2))
                .finish();
            assert_eq!(diff.code, Some(0), "{diff:?}");
        }
    }
}

#[test]
fn agents_that_never_meet_are_never_rolled_back_whatever_their_skew() {
    let settings = "--federates 2 --cycles 20 --set model.agents=2 --set model.sensor_range=0 --set model.think_ms=0.1 --set model.skew=50";
    for schedule in SCHEDULES {
        assert_eq!(
            run("boids", &format!("{settings} --set run.schedule={schedule}"))["rollbacks"],
            0
        );
    }
}

#[test]
fn a_fault_that_stands_ends_the_run_in_its_own_cycle() {
    let ending =
        start("faulty", "run --federates 2 --set run.schedule=time-warp --set model.fault=panic")
            .finish();
    ending.failed_with(&["Walker", "in cycle 3", "tripped"]);
}

#[test]
fn the_experiments_run() {
    for (model, name, said) in [
        ("boids", "paper", "(224.9)"),
        ("balls", "sensing", "at once"),
        ("balls", "schedules", "sparse"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let flags = format!(
            "--repeats 1 --set run.cycles=2 --set model.effort=skip --set run.federates=2 --out {}",
            folder.path().display()
        );
        let ending = start(model, &format!("experiment {name} {flags}")).finish();
        assert!(ending.code == Some(0) && ending.stdout.contains(said), "{ending:?}");
    }
}
