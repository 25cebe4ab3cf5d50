//! What `--out` keeps of a run, sweeps, and a model's own experiments.

use std::fs;

use fedstep_tests::Process;

use crate::{command, rows, start, tileworld};

const SWEEP: &str =
    "sweep --cycles 5 --vary model.agents=4,8 --vary run.federates=0,2 --repeats 2 --json";

#[test]
fn out_has_the_totals_of_every_cycle_and_the_settings_that_repeat_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let [a, b] = ["a", "b"].map(|name| folder.path().join(name).display().to_string());
    let flags = "--json --seed 18446744073709551615 --set model.agents=90";
    let summary = tileworld(&format!("run {flags} --cycles 12 --out {a}")).json();
    let table = rows(format!("{a}/metrics.csv"));
    assert_eq!(table.len(), 12);
    for (row, cycles) in [(&table[11], 12), (&table[1], 2)] {
        let then = tileworld(&format!("run {flags} --cycles {cycles}")).json();
        assert_eq!(row["digest"], then["digest"]);
        for (name, sum) in then["metrics"].as_object().unwrap() {
            assert_eq!(row[name], sum.to_string());
        }
    }

    // The second part is run twice, so the rows after the checkpoint must be replaced.
    tileworld(&format!(
        "run {a}/settings.toml --json --federates 2 --cycles 7 --checkpoint-every 5 --out {b}"
    ))
    .json();
    let resumed =
        tileworld(&format!("run {a}/settings.toml --json --federates 3 --resume {b}")).json();
    assert_eq!(resumed["digest"], summary["digest"]);
    assert_eq!(
        fs::read(format!("{a}/metrics.csv")).unwrap(),
        fs::read(format!("{b}/metrics.csv")).unwrap()
    );
}

#[test]
fn a_sweep_that_is_killed_carries_on_and_any_row_runs_alone() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().display();
    let mut first = start("tileworld", &format!("{SWEEP} --jobs 1 --out {out}"));
    first.wait_for("3 of 8 done");
    drop(first);
    let early = rows(format!("{out}/results.csv"));
    assert!(early.len() >= 2);
    assert_eq!(tileworld(&format!("{SWEEP} --out {out}")).json()["done"], 8);

    let table = rows(format!("{out}/results.csv"));
    assert_eq!(table[0]["wall_s"], early[0]["wall_s"], "it was not run again");
    assert_ne!(table[0]["seed"], table[1]["seed"]);
    for row in &table {
        let alone = format!(
            "run --json --cycles 5 --seed {} --set model.agents={}",
            row["seed"], row["model.agents"]
        );
        assert_eq!(row["digest"], tileworld(&alone).json()["digest"]);
    }
    assert_eq!(
        tileworld(&format!("sweep --out {out} --row 7 --json")).json()["digest"],
        table[6]["digest"]
    );
    assert!(fs::read_to_string(format!("{out}/report.html")).unwrap().contains("<svg"));
    tileworld(&format!("{SWEEP} --seed 9 --out {out}")).failed_with(&["other settings"]);
}

#[test]
fn a_sweep_is_not_carried_on_by_a_model_that_has_changed() {
    // The results of `stray` differ from run to run, as they would after an edit.
    for (fault, has_changed) in [("none", false), ("stray", true)] {
        let folder = tempfile::tempdir().unwrap();
        let (out, file) = (folder.path().display(), folder.path().join("sweep.json"));
        let sweep = format!("sweep --json --cycles 4 --vary model.fault={fault} --out {out}");
        start("faulty", &sweep).finish().json();
        assert!(!start("faulty", &sweep).finish().stderr.contains("another build"));
        let text = fs::read_to_string(&file).unwrap();
        fs::write(&file, text.replace(r#""build": ""#, r#""build": "9"#)).unwrap();
        let (before, ending) =
            (rows(format!("{out}/results.csv")), start("faulty", &sweep).finish());
        match has_changed {
            true => ending.failed_with(&["row 1", "comes out differently", "another --out"]),
            false => assert!(ending.json()["done"] == 1 && ending.stderr.contains("as before")),
        }
        assert_eq!(rows(format!("{out}/results.csv")), before);
    }
}

#[test]
fn no_command_writes_over_what_is_not_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().display();
    let commands = ["run", "sweep --repeats 1", "check"];
    for (place, owner) in commands.iter().enumerate() {
        let flags = format!("--json --cycles 2 --out {root}/{place}");
        start("faulty", &format!("{owner} {flags}")).finish().json();
        let settings = || fs::read(format!("{root}/{place}/settings.toml")).unwrap();
        let before = settings();
        for other in commands.iter().filter(|other| *other != owner) {
            let ending = start("faulty", &format!("{other} {flags} --seed 9")).finish();
            ending.failed_with(&["holds a", "give another --out"]);
        }
        assert_eq!(settings(), before);
    }
    let (own, text) = (format!("{root}/settings.toml"), "[run]\nseed = 3 # mine\n");
    fs::write(&own, text).unwrap();
    for flag in [format!("--trace {own}"), format!("--record {own}"), format!("--out {root}")] {
        start("faulty", &format!("run {flag}")).finish().failed_with(&["settings.toml", "give a"]);
    }
    assert_eq!(fs::read_to_string(own).unwrap(), text);
    for _ in 0..2 {
        start("faulty", &format!("run --json --trace {root}/t --record {root}/r")).finish().json();
    }
}

#[test]
fn a_run_is_resumed_with_the_settings_that_its_folder_keeps() {
    let folder = tempfile::tempdir().unwrap();
    let (out, flags) = (folder.path().display(), "run --json --seed 5 --set model.agents=9");
    tileworld(&format!("{flags} --cycles 7 --checkpoint-every 5 --out {out}")).json();
    let resumed = tileworld(&format!("run --json --cycles 12 --resume {out}")).json();
    assert_eq!(resumed["first_cycle"], 5);
    assert_eq!(resumed["digest"], tileworld(&format!("{flags} --cycles 12")).json()["digest"]);
}

#[test]
fn the_tasks_of_a_slurm_array_share_the_rows() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("it's $here");
    let script = Process::start(command("tileworld", &format!("{SWEEP} --slurm --out")).arg(&out))
        .finish()
        .json();
    let task = |task: usize| {
        let mut shell = fedstep_tests::command("sh", "tileworld", "");
        Process::start(
            shell
                .arg(script["script"].as_str().unwrap())
                .env("SLURM_ARRAY_TASK_ID", task.to_string()),
        )
    };
    let tasks: Vec<_> = (0..8).map(task).collect();
    assert!(tasks.into_iter().all(|task| task.finish().code == Some(0)));
    assert_eq!(rows(out.join("results.csv")).len(), 8);
}

#[test]
fn a_sweep_of_version_1_carries_on() {
    let folder = tempfile::tempdir().unwrap();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/sweep-v1");
    fs::create_dir(folder.path().join("rows")).unwrap();
    for file in ["sweep.json", "settings.toml", "rows/1.json"] {
        fs::copy(format!("{fixture}/{file}"), folder.path().join(file)).unwrap();
    }
    let out = folder.path().display();
    let ending = tileworld(&format!("sweep --json --out {out}"));
    // If the stored row had run again, it would next be compared with itself.
    assert!(ending.json()["done"] == 2 && ending.stderr.contains("1 of 2 runs are done already"));
    assert!(tileworld(&format!("sweep --out {out} --row 1")).stdout.contains("as before"));
}

#[test]
fn names_and_values_stay_text_and_a_failed_run_loses_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().display();
    let ending =
        start("faulty", &format!("sweep --cycles 4 --vary model.fault==names,panic --out {out}"))
            .finish();
    ending.failed_with(&["tripped", "1 of 2 runs failed"]);
    let table = rows(format!("{out}/results.csv"));
    assert_eq!((table.len(), &*table[0]["model.fault"], &*table[0]["'=1+1"]), (1, "'=names", "1"));
    let report = fs::read_to_string(format!("{out}/report.html")).unwrap();
    assert!(report.contains("&lt;script&gt;") && !report.contains("<script>"));
    let run = format!("run --json --set model.fault==names --out {out}/run");
    start("faulty", &run).finish().json();
    assert_eq!(rows(format!("{out}/run/metrics.csv"))[2]["'=1+1"], "1");
}

#[test]
fn a_wrong_grid_is_refused_before_anything_runs() {
    let folder = tempfile::tempdir().unwrap();
    for (vary, said) in [
        ("model.agent=1,2", "the nearest is `model.agents`"),
        ("model.width=9,0", "--vary model.width=0"),
        ("model.width=9,,3", "KEY=A,B,C"),
        ("run.seed=1 --vary run.seed=2", "twice"),
    ] {
        tileworld(&format!("sweep --vary {vary} --out {}", folder.path().display()))
            .failed_with(&[said]);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_experiments_of_the_paper_are_plotted_beside_its_figures() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().display();
    let ending = tileworld(&format!(
        "experiment paper --repeats 1 --set run.cycles=2 --set model.deliberation_ms=0 --out {out}"
    ));
    assert!(ending.stdout.contains("52.4"), "{ending:?}");
    assert_eq!(folder.path().join("plots").read_dir().unwrap().count(), 3);
    let table = rows(format!("{out}/results.csv"));
    let spread = table.iter().filter(|row| !row["run.interest"].is_empty());
    assert_eq!(
        spread.map(|row| &row["digest"]).collect::<std::collections::BTreeSet<_>>().len(),
        1
    );
}
