//! No command destroys what it did not write, trusts what was changed, or hides a write error.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use fedstep_tests::{Ending, Process};
use tempfile::TempDir;

use crate::{command, result, rows, run, serve, start, tileworld};

const SMALL: &str = "--json --set model.width=12 --set model.height=12 --set model.agents=9";
const MEASURED: &str = "--set model.agents=4 --set model.thinker=medium --set run.think=measured";
const SWEEP: &str = "sweep --json --cycles 3 --vary model.agents=4,8";

fn folder() -> (TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().display().to_string();
    (folder, path)
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap()
}

/// Changes a file, and gives its new text.
fn edit(path: impl AsRef<Path>, change: impl FnOnce(&str) -> String) -> String {
    let (old, path) = (read(&path), path.as_ref());
    let new = change(&old);
    assert_ne!(old, new);
    fs::write(path, &new).unwrap();
    new
}

/// Every file in a folder and below.
fn contents(folder: impl AsRef<Path>) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut all = BTreeMap::new();
    for path in folder.as_ref().read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        match path.is_dir() {
            true => all.extend(contents(path)),
            false => drop(all.insert(path.clone(), fs::read(path).unwrap())),
        }
    }
    all
}

fn as_a_spreadsheet_saves_it(text: &str) -> String {
    format!("\u{feff}{}", text.replace(',', ";").replace('\n', "\r\n"))
}

/// A command none of whose files can grow beyond a few KiB.
fn cramped(name: &str, arguments: &str) -> std::process::Command {
    let mut shell = fedstep_tests::command("sh", name, "-c");
    shell.args([r#"ulimit -f 8; exec "$0" "$@""#, env!("CARGO_BIN_EXE_subject")]);
    shell.args(arguments.split_whitespace());
    shell
}

#[test]
fn a_write_error_stops_the_run_whatever_on_loss_says() {
    let think =
        format!("{MEASURED} --set run.think_scale=0 --cycles 900000 --set model.thinker=fast");
    for policy in ["continue", "recover"] {
        for (model, flags, what) in [
            ("faulty", "--cycles 900 --out DIR", "metrics"),
            ("faulty", "--cycles 900 --out DIR --set run.schedule=window", "metrics"),
            ("tileworld", "--trace DIR/trace", "trace"),
            ("tileworld", "--out DIR --checkpoint-every 3", "checkpoint"),
            ("tileworld", "--cycles 900000 --record DIR/record", "recording"),
            ("chase", &format!("{think} --out DIR"), "think times"),
        ] {
            let (_folder, out) = folder();
            if what == "think times" {
                std::os::unix::fs::symlink("/dev/null", format!("{out}/metrics.csv")).unwrap();
            }
            let flags = flags.replace("DIR", &out);
            let run = format!("run --federates 2 --set run.on_loss={policy} {flags}");
            let ending = Process::start(&mut cramped(model, &run)).finish();
            ending.failed_with(&[&format!("cannot write the {what} {out}")]);
            assert!(!ending.stderr.contains("without it"), "{}", ending.stderr);
        }
    }
}

#[test]
fn a_write_error_stops_every_federate_that_has_joined_by_itself_or_as_a_task() {
    let (_rti, address) = serve();
    for (policy, are_tasks) in
        [("continue", false), ("recover", false), ("continue", true), ("recover", true)]
    {
        let (_folder, out) = folder();
        let join = format!(
            "join --rti {address} {SMALL} --cycles 900 --federates 2 --out {out} --set run.on_loss={policy} --set run.federation={policy}{are_tasks}"
        );
        let federates = ["0", "1", "2"].map(|rank| {
            let variables = [("PMI_RANK", rank), ("PMI_SIZE", "3")];
            Process::start(
                cramped("tileworld", &join).envs(variables.into_iter().filter(|_| are_tasks)),
            )
        });
        federates
            .map(Process::finish)
            .iter()
            .for_each(|one| one.failed_with(&["cannot write the metrics"]));
    }
}

#[test]
fn an_rti_that_cannot_record_stops_a_run_and_fails_in_the_end() {
    let (_folder, out) = folder();
    let mut rti = start("rti", &format!("serve --listen 127.0.0.1:0 --json --record {out}/gone"));
    let address = rti.first_line()["grpc"].as_str().unwrap().to_owned();
    fs::remove_dir(format!("{out}/gone")).unwrap();
    tileworld(&format!("join --rti {address} --federates 1"))
        .failed_with(&["cannot write the recording"]);
    fedstep_tests::signal(rti.id(), "TERM");
    assert_eq!(rti.finish().code, Some(1));
}

#[test]
fn a_file_of_somebody_else_is_refused_and_left_as_it_is() {
    for (command, name) in [
        ("run --out DIR", "metrics.csv"),
        ("run --trace DIR/data", "data"),
        ("check --out DIR", "3.fedrec"),
        ("sweep --repeats 1 --out DIR", "results.csv"),
        ("sweep --repeats 1 --out DIR", "report.html"),
        ("experiment paper --out DIR", "results.csv"),
    ] {
        let (_folder, out) = folder();
        fs::write(format!("{out}/{name}"), "cycle,mine\n1,2\n").unwrap();
        let ending = tileworld(&command.replace("DIR", &out));
        ending.failed_with(&[name]);
        assert_eq!((ending.code, &*read(format!("{out}/{name}"))), (Some(2), "cycle,mine\n1,2\n"));
    }
    let (_folder, out) = folder();
    let again = format!("run {SMALL} --cycles 3 --out {out}");
    tileworld(&again).json();
    let metrics = format!("{out}/metrics.csv");
    edit(&metrics, |_| "mine\n".into());
    let before = contents(&out);
    tileworld(&format!("{again} --seed 9")).failed_with(&["no run has written", "metrics.csv"]);
    start("rti", &format!("verify --junit {metrics} -- true"))
        .finish()
        .failed_with(&["metrics.csv"]);
    tileworld(&format!("{again} --trace {metrics}")).failed_with(&["--out writes that file"]);
    assert_eq!(contents(&out), before);
}

#[test]
fn an_edited_output_is_kept_when_it_is_replaced_and_an_untouched_one_is_not() {
    let experiment = "experiment mm1 --repeats 1 --set run.cycles=5";
    for (model, command, names) in [
        (
            "tileworld",
            "run --cycles 3 --trace DIR/trace",
            &["metrics.csv", "settings.toml", "trace"][..],
        ),
        ("tileworld", SWEEP, &["results.csv", "report.html", "plots/1.svg", "rows/1.json"]),
        ("flowline", experiment, &["results.csv", "report.html"]),
        ("chase", &format!("run --cycles 300 {MEASURED}"), &["think/0-local.csv"]),
    ] {
        let (_folder, out) = folder();
        let again = || {
            let ending =
                start(model, &format!("{} --out {out}", command.replace("DIR", &out))).finish();
            assert_eq!(ending.code, Some(0), "{}", ending.stderr);
            ending.stderr
        };
        assert!(!(again() + &again()).contains("warning"), "{command}");
        // The last 1 in each of these is in a value, or else in its checksum.
        let change = |text: &str| text.rsplit_once('1').map(|(a, b)| format!("{a}7{b}")).unwrap();
        let edited: Vec<_> =
            names.iter().map(|name| edit(format!("{out}/{name}"), change)).collect();
        let said = again();
        for (name, text) in names.iter().zip(edited) {
            assert!(said.contains(&format!("{name}.~1~")), "{name}: {said}");
            assert_eq!(read(format!("{out}/{name}.~1~")), text);
        }
    }
}

#[test]
fn files_that_only_look_like_checkpoints_or_think_times_stay() {
    let (_folder, out) = folder();
    let first = format!("{MEASURED} --checkpoint-every 50 --out {out} --cycles 100");
    run("chase", &first);
    let names = [
        "checkpoints/cycle-50.checkpoint",
        "checkpoints/cycle-0000000007.checkpoint",
        "think/2024-notes.csv",
    ];
    let paths = names.map(|name| format!("{out}/{name}"));
    fs::copy(format!("{out}/checkpoints/cycle-0000000050.checkpoint"), &paths[0]).unwrap();
    paths[1..].iter().for_each(|path| fs::write(path, "mine").unwrap());
    let measured = run("chase", &format!("--resume {out} --cycles 400"));
    assert!(paths.iter().all(|path| Path::new(path).exists()));
    assert_eq!(result(&run("chase", &format!("{out}/settings.toml"))), result(&measured));
}

#[test]
fn a_resumed_run_goes_on_only_with_the_metrics_and_the_trace_that_it_has_left() {
    let ((_a, out), (_b, whole), (_c, other)) = (folder(), folder(), folder());
    let flags = |out: &str| format!("run {SMALL} --out {out} --trace {out}/trace");
    tileworld(&format!("{} --cycles 12", flags(&whole))).json();
    tileworld(&format!("{} --cycles 12 --seed 2", flags(&other))).json();
    tileworld(&format!("{} --cycles 7 --checkpoint-every 5", flags(&out))).json();
    let resume = || tileworld(&format!("{} --cycles 12 --resume {out}", flags(&out)));
    let refuses = |name: &str, change: &dyn Fn(&str) -> String, said: &str| {
        let (path, original) = (format!("{out}/{name}"), read(format!("{out}/{name}")));
        let edited = edit(&path, change);
        resume().failed_with(&[&path, said]);
        assert_eq!(read(&path), edited);
        fs::write(path, original).unwrap();
    };
    let without_line =
        |text: &str| text.split_inclusive('\n').filter(|line| !line.starts_with("3,")).collect();
    refuses("metrics.csv", &without_line, "checksum");
    refuses("metrics.csv", &|text| text.replacen(",0,", ",8,", 1), "checksum");
    refuses("metrics.csv", &|text| format!("{text}total,,5\n"), "line 9");
    refuses("metrics.csv", &|text| format!("My run\n{text}"), "does not begin");
    refuses("trace", &|text| text.replacen('\n', "\nlook here\n", 1), "line 2");
    refuses("trace", &|_| read(format!("{other}/trace")), "not that of the checkpoint");
    fs::remove_file(format!("{out}/.metrics.csv.seal")).unwrap();
    refuses("metrics.csv", &|_| read(format!("{other}/metrics.csv")), "another run");

    // A crash leaves half a line.
    edit(format!("{out}/metrics.csv"), |text| as_a_spreadsheet_saves_it(&format!("{text}8,3f")));
    edit(format!("{out}/trace"), |text| format!("{text}{{\"cycle\":8,\"obj"));
    resume().json();
    for name in ["metrics.csv", "trace"] {
        assert!(read(format!("{out}/{name}")) == read(format!("{whole}/{name}")), "{name}");
    }
    fs::remove_file(format!("{out}/metrics.csv")).unwrap();
    assert!(resume().stderr.contains("metrics.csv will lack the cycles 1 to 10"));
}

#[test]
fn a_seal_of_version_1_fits() {
    let (_folder, out) = folder();
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
    fs::create_dir(format!("{out}/think")).unwrap();
    for name in ["settings.toml", "think/0-agents-0.csv", "think/0-agents-1.csv"] {
        fs::copy(format!("{fixtures}/events-v1/{name}"), format!("{out}/{name}")).unwrap();
    }
    fs::copy(format!("{fixtures}/think-v1.seal"), format!("{out}/think/.0-agents-0.csv.seal"))
        .unwrap();
    let replay = || start("chase", &format!("run --json {out}/settings.toml")).finish();
    replay().json();
    edit(format!("{out}/think/0-agents-0.csv"), |text| text.replacen(",1\n", ",2\n", 1));
    replay().failed_with(&["not the times that were measured", ".0-agents-0.csv.seal"]);
}

#[test]
fn a_folder_that_was_moved_replays_and_goes_on_with_its_own_think_times() {
    let (_folder, root) = folder();
    let measure = |scale: u32| {
        let flags = format!("--cycles 300 --checkpoint-every 200 --set run.think_scale={scale}");
        run("chase", &format!("{MEASURED} {flags} --out {root}/day"))
    };
    let measured = measure(1);
    fs::rename(format!("{root}/day"), format!("{root}/kept")).unwrap();
    assert_ne!(result(&measure(50)), result(&measured));
    let replay = || result(&run("chase", &format!("{root}/kept/settings.toml")));
    assert_eq!(replay(), result(&measured));
    edit(format!("{root}/kept/think/0-local.csv"), as_a_spreadsheet_saves_it);
    assert_eq!(replay(), result(&measured));
    let resumed = run("chase", &format!("--resume {root}/kept --cycles 600"));
    assert_eq!(replay(), result(&resumed));
}

#[test]
fn programs_start_in_the_project_that_the_folder_has_moved_with() {
    let (_folder, root) = folder();
    fs::create_dir(format!("{root}/old")).unwrap();
    fs::write(format!("{root}/old/my.toml"), "[run]\ncycles = 2\n").unwrap();
    run("faulty", &format!("{root}/old/my.toml --out {root}/old/day"));
    fs::rename(format!("{root}/old"), format!("{root}/new")).unwrap();
    run("faulty", &format!("--resume {root}/new/day"));
    let project = Path::new(&root).canonicalize().unwrap().join("new");
    assert!(
        read(format!("{root}/new/day/settings.toml")).contains(&format!("folder = {project:?}"))
    );
}

#[test]
fn a_resumed_run_records_beside_the_earlier_part() {
    let (_folder, out) = folder();
    let record = format!("run {SMALL} --checkpoint-every 4 --record {out}/r");
    tileworld(&format!("{record} --cycles 4 --out {out}")).json();
    let first = fs::read(format!("{out}/r")).unwrap();
    fs::write(format!("{out}/r.2"), "mine").unwrap();
    let resumed = tileworld(&format!("{record} --cycles 9 --resume {out}"));
    assert!(resumed.stderr.contains(&format!("goes on in {out}/r.3")), "{resumed:?}");
    assert!(fs::read(format!("{out}/r")).unwrap() == first && read(format!("{out}/r.2")) == "mine");
    tileworld(&format!("run {SMALL} --cycles 9 --record {out}/whole")).json();
    let verdict = start("rti", &format!("diff {out}/whole {out}/r.3 --json")).finish().json();
    assert_eq!(verdict["compared"], 6);
}

#[test]
fn what_one_run_writes_no_other_may_until_that_has_ended_or_is_killed() {
    let ((_folder, out), (_rti, address)) = (folder(), serve());
    let files = format!("--out {out} --trace {out}/t --record {out}/r");
    let mut first = start("faulty", &format!("run --federates 1 --set model.fault=hang {files}"));
    first.wait_for("thinking in process");
    let settings = read(format!("{out}/settings.toml"));
    let others = [
        (format!("run --out {out}"), "another run is writing"),
        (format!("run --resume {out} --set model.fault=none"), "another run is writing"),
        (format!("join --rti {address} --federates 1 --out {out}"), "another run is writing"),
        (format!("run --trace {out}/t"), "in use"),
        (format!("run --record {out}/r"), "in use"),
    ];
    for (other, said) in others.map(|(command, said)| (start("faulty", &command), said)) {
        other.finish().failed_with(&[said]);
    }
    assert_eq!(read(format!("{out}/settings.toml")), settings);
    drop(first);
    run("faulty", &files);
    assert_eq!(rows(format!("{out}/metrics.csv")).len(), 100);
}

#[test]
fn tasks_may_begin_a_sweep_together() {
    let (_folder, out) = folder();
    let task = |task| {
        Process::start(&mut command(
            "tileworld",
            &format!("{SWEEP} --repeats 2 --out {out} --task {task} 4"),
        ))
    };
    for Ending { code, stderr, .. } in [0, 1, 2, 3].map(task).map(Process::finish) {
        assert!(code == Some(0) && !stderr.contains("warning"), "{stderr}");
    }
    assert_eq!(rows(format!("{out}/results.csv")).len(), 4);
}

#[test]
fn resume_refuses_what_is_no_run_but_starts_a_job_that_was_requeued_early() {
    let (_folder, root) = folder();
    tileworld(&format!("run {SMALL} --cycles 4 --checkpoint-every 2 --out {root}/day")).json();
    fs::create_dir(format!("{root}/job")).unwrap();
    fs::write(format!("{root}/job/slurm-7.out"), "requeued").unwrap();
    let before = contents(&root);
    for (folder, said) in [
        ("day/checkpoints", "/day\n"),
        ("day/checkpoints --cycles 9", "a part of a run's folder"),
        (". --cycles 9", "/day does"),
        ("job", "no settings are given"),
    ] {
        tileworld(&format!("run --resume {root}/{folder}")).failed_with(&[said]);
    }
    assert_eq!(contents(&root), before);
    let expected = run("tileworld", "--cycles 3 --seed 5");
    for flags in ["--cycles 3 --seed 5", ""] {
        assert_eq!(
            result(&run("tileworld", &format!("{flags} --resume {root}/job"))),
            result(&expected)
        );
    }
    start("faulty", &format!("run --resume {root}/job")).finish().failed_with(&["model tileworld"]);
}

#[test]
fn a_sweep_trusts_neither_edited_settings_nor_a_row_in_another_place() {
    let (_folder, out) = folder();
    tileworld(&format!("{SWEEP} --out {out}")).json();
    let digests =
        || rows(format!("{out}/results.csv")).into_iter().map(|row| row["digest"].clone());
    let expected: Vec<_> = digests().collect();
    fs::copy(format!("{out}/rows/1.json"), format!("{out}/rows/2.json")).unwrap();
    edit(format!("{out}/settings.toml"), |text| text.replace("\ncycles = 3", "\ncycles = 4"));
    tileworld(&format!("sweep --out {out}")).failed_with(&["differ in `run.cycles`"]);
    fs::remove_file(format!("{out}/settings.toml")).unwrap();
    tileworld(&format!("sweep --json --out {out}")).json();
    assert!(digests().eq(expected));
}

#[test]
fn the_rows_of_a_sweep_keep_checkpoints_until_they_have_ended() {
    let ((_one, plain), (_two, out), (_three, failed)) = (folder(), folder(), folder());
    tileworld(&format!("{SWEEP} --out {plain}")).json();
    tileworld(&format!("{SWEEP} --checkpoint-every 1 --out {out}")).json();
    let digests = |out: &str| -> Vec<_> {
        rows(format!("{out}/results.csv")).iter().map(|row| row["digest"].clone()).collect()
    };
    assert_eq!(digests(&out), digests(&plain));
    assert!(contents(format!("{out}/rows/1/checkpoints")).is_empty());

    let sweep =
        format!("sweep --cycles 5 --vary model.fault=exit --checkpoint-every 1 --out {failed}");
    start("faulty", &sweep).finish().failed_with(&["run 1"]);
    assert!(!contents(format!("{failed}/rows/1/checkpoints")).is_empty());
    start("faulty", &sweep).finish().failed_with(&["going on after cycle 2", "exit status: 7"]);
}

#[test]
fn a_flag_that_would_do_nothing_is_not_taken_in_silence() {
    let said = |line: &str| tileworld(line).stderr;
    assert!(said("check --cycles 2 --checkpoint-every 2").contains("write no checkpoints"));
    assert!(said("run --cycles 1 --environments 2").contains("--environments does nothing"));
    assert!(start("rti", "verify --foms tests").finish().stderr.contains("--foms do nothing"));
}
