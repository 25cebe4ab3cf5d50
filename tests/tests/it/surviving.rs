//! Checkpoints, and runs that lose a process. `TRIALS=200` raises the number of random trials.

use std::path::Path;
use std::time::Duration;

use fedstep_tests::{Process, children_of, signal};
use serde_json::Value;
use tempfile::TempDir;

use crate::{result, rows, serve, start, tileworld};

const RUN: &str = "--json --cycles 40 --set model.width=70 --set model.agents=40 --set model.agent_kind=deliberative --set model.deliberation_ms=0";
/// Slow enough that a test gets to act while the run is on.
const SLOW: &str = "--set run.jitter_ms=20";

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self) -> std::path::Display<'_> {
        self.0.path().display()
    }

    fn checkpoints(&self) -> Vec<String> {
        let files = self.0.path().join("checkpoints").read_dir().into_iter().flatten().flatten();
        let mut names: Vec<_> = files.map(|file| file.file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Waits until the checkpoint of `cycle` or a later one is being written.
    fn wait_for(&self, cycle: u64) {
        let reached =
            || self.checkpoints().last().is_some_and(|last| *last >= format!("cycle-{cycle:010}"));
        assert!((0..120_000).any(|_| reached() || {
            std::thread::park_timeout(Duration::from_micros(500));
            false
        }));
    }
}

fn unbroken() -> Value {
    tileworld(&format!("run {RUN}")).json()
}

#[test]
fn a_run_resumes_on_any_number_of_federates_with_the_same_result_and_trace() {
    let (folder, whole) = (Folder::new(), Folder::new());
    let (out, expected) =
        (folder.path(), tileworld(&format!("run {RUN} --trace {}/trace", whole.path())).json());
    let mut from = "--out";
    for (cycles, placement) in [
        (9, "--local"),
        (17, "--federates 3 --environments 2"),
        (26, "--federates 1"),
        (33, "--local"),
    ] {
        let run = RUN.replace("40 --set model.w", &format!("{cycles} --set model.w"));
        tileworld(&format!(
            "run {run} {placement} {from} {out} --checkpoint-every 4 --trace {out}/trace"
        ))
        .json();
        from = "--resume";
    }
    assert_eq!(
        folder.checkpoints(),
        [24, 28, 32].map(|cycle| format!("cycle-{cycle:010}.checkpoint"))
    );
    let resumed =
        tileworld(&format!("run {RUN} --federates 2 --resume {out} --trace {out}/trace")).json();
    assert_eq!((result(&resumed), &resumed["first_cycle"]), (result(&expected), &32.into()));
    assert!(
        std::fs::read(format!("{out}/trace")).unwrap()
            == std::fs::read(format!("{}/trace", whole.path())).unwrap()
    );
}

#[test]
fn whatever_is_killed_at_whatever_moment_the_run_ends_with_the_unbroken_result() {
    let expected = unbroken();
    for trial in 0..std::env::var("TRIALS").map_or(6, |trials| trials.parse::<u64>().unwrap()) {
        let mut state = trial.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ 0x5bd1_e995;
        let mut below = |end: u64| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            (state >> 33) % end
        };
        let (folder, every) = (Folder::new(), 1 + below(3));
        let out = folder.path();
        let run = start(
            "tileworld",
            &format!(
                "run {RUN} {SLOW} --federates 3 --out {out} --checkpoint-every {every} --set run.on_loss=recover"
            ),
        );
        folder.wait_for(1 + below(15));
        // At once, a checkpoint is still being written.
        std::thread::park_timeout(Duration::from_micros(below(2) * below(30_000)));
        let mut processes = children_of(run.id());
        match trial % 3 {
            0 => processes = vec![processes[below(4) as usize]],
            1 => processes = vec![run.id()],
            _ => processes.insert(0, run.id()),
        }
        // Federates also end by themselves when their launcher has gone.
        let ids: Vec<_> = processes.iter().map(u32::to_string).collect();
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -KILL {} 2>/dev/null", ids.join(" "))])
            .status()
            .unwrap();
        let mut ending = run.finish();
        if trial % 3 == 0 {
            assert_eq!(ending.json()["lost"].as_array().unwrap().len(), 1, "trial {trial}");
        } else {
            assert_eq!(ending.code, None, "trial {trial}");
            ending = tileworld(&format!("run {RUN} --resume {out} --federates {}", 1 + below(4)));
        }
        assert!(!ending.stderr.contains("damaged"), "trial {trial}: {}", ending.stderr);
        assert_eq!(result(&ending.json()), result(&expected), "trial {trial}");
    }
}

#[test]
fn ctrl_c_and_sigterm_write_a_checkpoint_before_they_stop_the_run() {
    let expected = unbroken();
    for (name, placement) in
        [("INT", "--local"), ("INT", "--federates 2"), ("TERM", "--federates 2")]
    {
        let folder = Folder::new();
        let out = folder.path();
        let run = start(
            "tileworld",
            &format!(
                "run {RUN} --set run.jitter_ms=100 {placement} --out {out} --checkpoint-every 3"
            ),
        );
        folder.wait_for(3);
        // A batch system signals every process, and `timeout` signals the first one twice.
        children_of(run.id())
            .into_iter()
            .filter(|_| name == "TERM")
            .chain([run.id(); 2])
            .for_each(|process| signal(process, name));
        let ending = run.finish();
        ending.failed_with(&["interrupted after cycle", &format!("--resume {out}")]);
        let cycle = ending.stderr.split_once("after cycle ").unwrap().1.split(',').next().unwrap();
        let resumed = tileworld(&format!("run {RUN} --resume {out}")).json();
        assert_eq!(
            (ending.code, resumed["first_cycle"].to_string(), result(&resumed)),
            (Some(130), cycle.into(), result(&expected))
        );
    }
}

#[test]
fn federates_that_have_joined_by_themselves_recover_or_go_on_without_one() {
    let ((_rti, address), expected) = (serve(), unbroken());
    for (policy, victim) in [("recover", 0), ("recover", 2), ("continue", 2), ("continue", 0)] {
        let folder = Folder::new();
        let join = format!(
            "join --rti {address} {RUN} {SLOW} --federates 2 --out {} --checkpoint-every 2 --set run.on_loss={policy} --set run.federation={policy}{victim} --seat",
            folder.path()
        );
        let seats = ["environment-0", "agents-0", "agents-1"];
        let mut federates =
            Vec::from(seats.map(|seat| start("tileworld", &format!("{join} {seat}"))));
        folder.wait_for(6);
        drop(federates.remove(victim));
        for summary in federates.into_iter().map(|federate| federate.finish().json()) {
            assert_eq!(
                (&summary["lost"], &summary["cycles"]),
                (&[seats[victim]].into(), &40.into())
            );
            assert_eq!(result(&summary) == result(&expected), policy == "recover");
            let metrics = format!("{}/metrics.csv", folder.path());
            let end = summary["cut_short"][&metrics].as_u64();
            assert_eq!(end.is_some(), (policy, victim) == ("continue", 0));
            assert_eq!(rows(metrics).len() as u64, end.unwrap_or(40));
        }
    }
}

#[test]
fn a_launched_run_goes_on_without_a_federate_that_dies() {
    let ending = start(
        "faulty",
        "run --json --federates 2 --cycles 9 --set model.fault=exit --set run.on_loss=continue",
    )
    .finish();
    assert_eq!(
        (&ending.json()["lost"], &ending.json()["cycles"]),
        (&["agents-1"].into(), &9.into())
    );
    assert!(ending.stderr.contains("agents-1 died"), "{}", ending.stderr);
}

#[test]
fn the_summary_says_where_the_files_of_a_lost_first_seat_end() {
    for json in ["--json", ""] {
        let folder = Folder::new();
        let out = folder.path();
        let flags = format!("{} {json} {SLOW} --federates 2", RUN.replace("--json", ""));
        let run = start(
            "tileworld",
            &format!(
                "run {flags} --out {out} --trace {out}/trace --checkpoint-every 2 --set run.on_loss=continue"
            ),
        );
        folder.wait_for(4);
        let traces = |process: &u32| {
            let open = std::fs::read_dir(format!("/proc/{process}/fd")).unwrap().flatten();
            open.filter_map(|file| file.path().read_link().ok()).any(|path| path.ends_with("trace"))
        };
        signal(children_of(run.id()).into_iter().find(traces).unwrap(), "KILL");
        let ending = run.finish();
        for (name, head) in [("metrics.csv", 1), ("trace", 0)] {
            let file = format!("{out}/{name}");
            let end = std::fs::read_to_string(&file).unwrap().matches('\n').count() - head;
            match json {
                "" => assert!(
                    ending.stdout.contains(&format!("{file} ends after cycle {end},")),
                    "{ending:?}"
                ),
                _ => assert_eq!(ending.json()["cut_short"][&file], end),
            }
        }
    }
}

#[test]
fn the_next_task_of_a_cluster_takes_over_the_files_when_it_recovers() {
    let ((_rti, address), folder, whole) = (serve(), Folder::new(), Folder::new());
    let files = |folder: &Folder| format!("--out {0} --trace {0}/trace", folder.path());
    tileworld(&format!("run {RUN} {}", files(&whole))).json();
    let join = format!(
        "join --rti {address} {RUN} {SLOW} {} --checkpoint-every 2 --set run.on_loss=recover",
        files(&folder)
    );
    let [first, second, _third] = ["0", "1", "2"].map(|rank| {
        Process::start(
            crate::command("tileworld", &join).env("PMI_RANK", rank).env("PMI_SIZE", "3"),
        )
    });
    folder.wait_for(6);
    drop(first);
    assert_eq!(second.finish().json()["lost"][0], "environment-0");
    for name in ["trace", "metrics.csv"] {
        let [ours, due] =
            [&folder, &whole].map(|one| std::fs::read(one.0.path().join(name)).unwrap());
        assert!(ours == due, "{name}");
    }
}

#[test]
fn a_damaged_checkpoint_is_passed_over_and_one_of_another_run_is_refused() {
    let folder = Folder::new();
    let out = folder.path();
    let expected = tileworld(&format!("run {RUN} --out {out} --checkpoint-every 12")).json();
    let resume = format!("run {RUN} --resume {out} --checkpoint-every 0");
    tileworld(&format!("{resume} --seed 2 --set model.agents=41"))
        .failed_with(&["run.seed is 2 here, but 1 there", "model.agents is 41 here, but 40 there"]);
    start("faulty", &format!("run --resume {out}"))
        .finish()
        .failed_with(&["model is faulty", "but tileworld"]);
    tileworld(&resume.replace("--cycles 40", "--cycles 20"))
        .failed_with(&["cycle 36", "raise --cycles"]);
    tileworld(&format!("run {RUN} --out {out}")).failed_with(&["earlier run", "--resume"]);
    tileworld("run --checkpoint-every 5").failed_with(&["--out DIR"]);
    tileworld(&format!("run --resume {out}/absent")).failed_with(&["there is no folder"]);

    for (name, earlier) in folder.checkpoints().into_iter().rev().zip([Some(24), Some(12), None]) {
        let path = format!("{out}/checkpoints/{name}");
        let bytes = std::fs::read(&path).unwrap();
        std::fs::write(&path, &bytes[..bytes.len() - 1]).unwrap();
        let ending = tileworld(&resume);
        assert!(ending.stderr.contains(&format!("{name} is damaged")), "{}", ending.stderr);
        match earlier {
            Some(cycle) => assert_eq!(
                (result(&ending.json()), &ending.json()["first_cycle"]),
                (result(&expected), &cycle.into())
            ),
            None => ending.failed_with(&["every checkpoint"]),
        }
    }
}

#[test]
fn a_checkpoint_of_version_1_opens() {
    let (folder, fixture) = (Folder::new(), Path::new("tests/tests/fixtures/run-v1"));
    let run = "run --json --cycles 12 --set model.width=12 --set model.height=12 --set model.agents=9 --set model.agent_kind=deliberative --set model.deliberation_ms=0";
    let resumed =
        tileworld(&format!("{run} --resume {} --out {}", fixture.display(), folder.path())).json();
    assert_eq!(
        (result(&resumed), &resumed["first_cycle"]),
        (result(&tileworld(run).json()), &5.into())
    );
}

#[test]
fn a_token_stays_out_of_logs_and_command_lines() {
    const TOKEN: &str = "not-for-any-list";
    let with_token = |name, arguments: &str| {
        Process::start(crate::command(name, arguments).env("FEDSTEP_TOKEN", TOKEN))
    };
    let mut rti = with_token("rti", "serve --listen 127.0.0.1:0 --json --log info --log-json");
    let status = format!("status --rti {}", rti.first_line()["grpc"].as_str().unwrap());
    start("rti", &status).finish().failed_with(&["needs a token", "FEDSTEP_TOKEN"]);
    assert_eq!(with_token("rti", &status).finish().code, Some(0));
    signal(rti.id(), "TERM");
    let log = rti.finish().stderr;
    assert!(
        log.lines().all(|line| serde_json::from_str::<Value>(line).is_ok())
            && log.contains("refused a client")
            && !log.contains(TOKEN)
    );

    let mut run = with_token("faulty", "run --federates 1 --set model.fault=hang");
    let thinker = run.wait_for("thinking in process");
    assert!(!std::fs::read_to_string(format!("/proc/{thinker}/cmdline")).unwrap().contains(TOKEN));
}
