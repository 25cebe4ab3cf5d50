//! What a terminal and a shell do to a command: stop it, interrupt it, hang up, and limit its files.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::time::Duration;

use fedstep::client::blocking::Client;
use fedstep_tests::{Process, children_of, descendants_of, signal, state_of, wait_until};
use serde_json::Value;
use tempfile::TempDir;

use crate::{command, result, run, start, tileworld};

/// A script that ignores SIGTERM, as does the child that it starts.
const STUBBORN: &str = "trap '' TERM; sleep 600 & echo ready >&2; wait";

/// Starts a command as a shell does, in a process group of its own.
fn job(command: &mut Command) -> Process {
    Process::start(command.process_group(0))
}

/// A folder with `run.toml`, whose run has a program.
fn with_program(script: &str) -> (TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.toml");
    let program = format!("[[run.programs]]\nname = 'script'\ncommand = ['sh', '-c', {script:?}]");
    std::fs::write(&file, format!("[run]\nfederates = 2\n{program}")).unwrap();
    (folder, file.display().to_string())
}

/// Its descendants, once one of them runs the command `name`.
fn family_with(parent: &Process, name: &str) -> Vec<u32> {
    let runs = |id: &u32| {
        std::fs::read_to_string(format!("/proc/{id}/comm")).is_ok_and(|found| found.trim() == name)
    };
    wait_until("all have started", || descendants_of(parent.id()).iter().any(runs));
    descendants_of(parent.id())
}

fn all_end(processes: &[u32]) {
    assert!(!processes.is_empty());
    wait_until("all have ended", || processes.iter().all(|&id| state_of(id).is_none()));
}

/// Stops a job as Ctrl-Z does, sees all of `family` stop, and continues it after `period`.
fn suspend(job: &Process, family: &[u32], period: Duration) {
    signal(job.id(), "TSTP");
    let is_stopped = |&id: &u32| state_of(id).is_none_or(|state| state == 'T');
    wait_until("all have stopped", || family.iter().chain([&job.id()]).all(is_stopped));
    std::thread::sleep(period);
    signal(job.id(), "CONT");
}

/// Asks the page at `address`, and gives the body of its answer.
fn ask_page(address: &str, request: &str, body: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    let head = format!(
        "Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {}",
        body.len()
    );
    write!(stream, "{request} HTTP/1.0\r\n{head}\r\n\r\n{body}").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

/// A run with a page, once a pause is all that holds it, and the page's address.
fn paused(arguments: &str) -> (Process, String) {
    let mut run =
        job(&mut command("tileworld", &format!("run --json --view 127.0.0.1:0 {arguments}")));
    let page = run.wait_for("the page is at http://").trim_end_matches('/').to_owned();
    wait_until("it is paused", || {
        let overview = ask_page(&page, "GET /page/overview?federation=fedstep", "");
        // Once it has a pace, it has begun.
        if overview.contains(r#""rate":0.5"#) {
            steer(&page, r#"{"paused":true}"#);
        }
        overview.contains("the federation is paused")
    });
    (run, page)
}

fn steer(page: &str, order: &str) {
    let answer = ask_page(page, "POST /page/steer?federation=fedstep", order);
    assert!(answer.contains(" 200 "), "{answer}");
}

#[test]
fn ctrl_z_stops_every_process_and_no_limit_counts_the_time() {
    let (_folder, file) = with_program("sleep 600 & wait");
    let arguments = "--cycles 30 --set run.cycle_timeout_s=3";
    let (launcher, page) = paused(&format!("{file} {arguments} --paused --set run.jitter_ms=100"));
    let family = family_with(&launcher, "sleep");
    steer(&page, r#"{"paused":false}"#);
    suspend(&launcher, &family, Duration::from_secs(4));
    assert_eq!(result(&launcher.finish().json()), result(&run("tileworld", arguments)));
    all_end(&family);
}

#[test]
#[ignore = "takes over a minute"]
fn a_run_outlasts_a_long_stop_of_all_of_it_or_of_its_launcher_alone() {
    let arguments = "--federates 2 --cycles 30 --paused --set run.jitter_ms=100";
    let [(whole, page), (launcher, other_page)] = [(); 2].map(|()| paused(arguments));
    steer(&other_page, r#"{"paused":false}"#);
    signal(launcher.id(), "STOP");
    steer(&page, r#"{"paused":false}"#);
    suspend(&whole, &children_of(whole.id()), Duration::from_secs(65));
    signal(launcher.id(), "CONT");
    for stopped in [whole, launcher] {
        assert_eq!(result(&stopped.finish().json()), result(&run("tileworld", "--cycles 30")));
    }
}

#[test]
fn ctrl_c_ends_a_paused_run_with_a_checkpoint_that_leads_to_the_same_result() {
    for (placement, pause, schedule) in [
        ("--local", "--paused", "lockstep"),
        ("--federates 2", "--paused", "lockstep"),
        ("--local", "--set run.pace=0.5", "event"),
        ("--federates 2", "--set run.pace=0.5", "time-warp"),
        ("--federates 2", "--paused", "event"),
    ] {
        let (folder, model) =
            (tempfile::tempdir().unwrap(), format!("--cycles 40 --set run.schedule={schedule}"));
        let out = folder.path().display();
        let (interrupted, _) = paused(&format!("{model} {placement} {pause} --out {out}"));
        signal(interrupted.id(), "INT");
        let ending = interrupted.finish();
        ending.failed_with(&["interrupted after cycle"]);
        assert_eq!(ending.code, Some(130));
        let resumed = run("tileworld", &format!("--resume {out} --set run.pace=0"));
        assert_eq!(result(&resumed), result(&run("tileworld", &model)), "{placement} {schedule}");
    }
    for placement in ["--local", "--federates 2"] {
        let (interrupted, _) = paused(&format!("{placement} --paused"));
        signal(interrupted.id(), "INT");
        assert!(matches!(interrupted.finish().code, None | Some(130)));
    }
}

#[test]
fn ctrl_c_ends_a_run_that_waits_for_its_pace_or_has_not_begun() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("paced");
    let slow =
        start("tileworld", &format!("run --local --set run.pace=1e-6 --out {}", out.display()));
    wait_until("it has begun", || out.join("metrics.csv").exists());
    signal(slow.id(), "INT");
    assert_eq!(slow.finish().code, Some(130));

    let (_rti, address) = crate::serve();
    let waits =
        format!("--federates 1 --set run.start_timeout_s=1e6 --out {}", folder.path().display());
    let mut alone = start("tileworld", &format!("join --rti {address} {waits}/alone"));
    alone.wait_for("joined as");
    let (_folder, file) = with_program("echo ready");
    let mut lonely =
        start("tileworld", &format!("run {file} --set run.guests=['absent'] {waits}/lonely"));
    lonely.wait_for("[script] ready");
    for waiting in [alone, lonely] {
        signal(waiting.id(), "INT");
        assert_eq!(waiting.finish().code, Some(130));
    }
}

#[test]
fn nothing_outlives_a_command_that_is_hung_up_on_or_killed() {
    let (folder, file) = with_program(STUBBORN);
    let endless = "--cycles 1000000 --set run.pace=1";
    let mut victims = Vec::new();
    for name in ["HUP", "KILL"] {
        let mut verify = command("rti", "verify -- sh -c");
        let mut agent = command("chase", &format!("run {endless} --federates 1 --set"));
        let sweep = format!("sweep {file} {endless} --out {}/{name}", folder.path().display());
        for command in [
            &mut command("tileworld", &format!("run {file} {endless}")),
            &mut command("tileworld", &sweep),
            verify.arg(STUBBORN),
            agent.arg(format!("model.program.command=['sh', '-c', {STUBBORN:?}]")),
        ] {
            let parent = job(command);
            victims.extend(family_with(&parent, "sleep"));
            signal(parent.id(), name);
            all_end(&[parent.id()]);
        }
        let bench = job(&mut command("rti", "bench lockstep --federates 2 --round-ms 20000"));
        wait_until("its federates run", || children_of(bench.id()).len() >= 2);
        victims.extend(children_of(bench.id()));
        signal(bench.id(), name);
    }
    all_end(&victims);
}

#[test]
fn nor_does_what_a_program_has_left_in_the_background() {
    let script = "sleep 600 >/dev/null 2>&1 & echo left $! >&2";
    let (_folder, file) = with_program(script);
    let mut verify = command("rti", "verify -- sh -c");
    for command in
        [&mut command("tileworld", &format!("run {file} --cycles 2")), verify.arg(script)]
    {
        let mut parent = job(command);
        let left = parent.wait_for("left ").parse().unwrap();
        parent.finish();
        all_end(&[left]);
    }
}

/// Starts a command under `ulimit LIMIT`.
fn limited(limit: &str, name: &str, arguments: &str) -> Process {
    let mut shell = fedstep_tests::command("sh", name, "-c");
    shell.arg(format!("ulimit {limit} && exec \"$@\"")).args(["sh", env!("CARGO_BIN_EXE_subject")]);
    Process::start(shell.args(arguments.split(' ')))
}

#[test]
fn a_soft_limit_on_open_files_is_raised_but_not_for_programs() {
    let (_folder, file) = with_program("echo may open $(ulimit -n)");
    let arguments = format!("run {file} --json --cycles 2 --federates 14");
    let ending = limited("-Sn 40", "tileworld", &arguments).finish();
    assert_eq!(ending.json()["digest"], tileworld("run --json --cycles 2").json()["digest"]);
    assert!(ending.stderr.contains("[script] may open 40\n"), "{}", ending.stderr);

    let bench = "bench lockstep --federates 12 --rounds 1 --round-ms 10 --json";
    assert!(limited("-Sn 40", "rti", bench).finish().json()["rate"].as_f64() > Some(0.0));
    let mut rti = limited("-Sn 40", "rti", "serve --listen 127.0.0.1:0 --json");
    assert_eq!(connections(&rti.first_line(), 50).0.len(), 50);
}

/// Opens up to `count` connections, and gives why it got no more.
fn connections(addresses: &Value, count: usize) -> (Vec<Client>, String) {
    let (address, mut refusal) = (addresses["grpc"].as_str().unwrap(), String::new());
    let connect = |_| Client::connect(address).map_err(|error| refusal = error.to_string()).ok();
    ((0..count).map_while(connect).collect(), refusal)
}

#[test]
fn a_hard_limit_on_open_files_holds_what_is_promised_and_is_named_beyond_that() {
    let run = |federates| {
        limited("-n 87", "tileworld", &format!("run --json --cycles 2 --federates {federates}"))
            .finish()
    };
    assert_eq!(run(12).json()["digest"], tileworld("run --json --cycles 2").json()["digest"]);
    run(13).failed_with(&["13 + 1 federates need 90 open files", "only 87", "ulimit -Hn"]);
    limited("-n 87", "rti", "bench lockstep --federates 12").finish().failed_with(&["ulimit -Hn"]);

    let mut rti = limited("-n 56", "rti", "serve --listen 127.0.0.1:0 --json");
    rti.wait_for("`connections` is only 8");
    let (clients, refusal) = connections(&rti.first_line(), 9);
    assert!(clients.len() == 8 && refusal.contains("open files"), "{refusal}");
}
