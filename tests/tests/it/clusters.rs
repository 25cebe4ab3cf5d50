//! Runs under the launchers of clusters. The scripts in `hosts/` give each a network of its own.

use std::process::Command;

use fedstep::client::{TimeKind, blocking::Client};
use fedstep_tests::{Process, wait_until};

use crate::{command, tileworld};

const SETTINGS: &str = "--json --cycles 12 --set model.width=100 --set model.agents=100";

fn task(rank: u32, arguments: &str) -> Process {
    let mut command = command("tileworld", &format!("join {SETTINGS} {arguments}"));
    Process::start(
        command.env("PMI_RANK", rank.to_string()).env("PMI_SIZE", "3").env("MPI_LOCALNRANKS", "3"),
    )
}

/// Runs a script in new namespaces, whose end takes every process in them along.
fn gives_the_local_digest(script: &str) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = fedstep_tests::command(
        "unshare",
        "tileworld",
        "--net --uts --pid --mount-proc --kill-child bash",
    );
    command.arg(format!("tests/hosts/{script}")).args(SETTINGS.split(' '));
    let with_paths = |command: &mut Command| {
        Process::start(
            command.env("MODEL", env!("CARGO_BIN_EXE_subject")).env("FOLDER", folder.path()),
        )
    };
    let summary = with_paths(&mut command).finish().json();
    assert_eq!(summary["digest"], tileworld(&format!("run {SETTINGS}")).json()["digest"]);
    assert!(summary["transfers"].as_u64() > Some(0), "it ran on several federates");
}

#[test]
fn tasks_take_their_seats_by_rank_and_only_the_first_reports() {
    let folder = tempfile::tempdir().unwrap();
    // What a crashed run may leave behind.
    std::fs::write(folder.path().join("fedstep-rti"), "no address").unwrap();
    let tasks =
        [2, 1, 0].map(|rank| task(rank, &format!("--rendezvous {}", folder.path().display())));
    let [third, second, first] = tasks.map(Process::finish);
    assert_eq!(first.json()["digest"], tileworld(&format!("run {SETTINGS}")).json()["digest"]);
    for other in [second, third] {
        assert_eq!((other.code, &*other.stdout), (Some(0), ""), "{}", other.stderr);
    }
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), 0);
}

#[test]
fn a_task_says_what_does_not_fit() {
    task(1, "--rendezvous absent --federates 4")
        .finish()
        .failed_with(&["need 5 tasks", "has started 3"]);
    let folder = tempfile::tempdir().unwrap();
    let absent = folder.path().join("absent");
    task(1, &format!("--rendezvous {} --set run.start_timeout_s=0.1", absent.display()))
        .finish()
        .failed_with(&["task 1", "absent/fedstep-rti", "share that folder"]);
    tileworld("join --rendezvous absent").failed_with(&["srun or mpirun"]);
}

#[test]
fn a_job_without_a_name_does_not_take_the_file_of_another() {
    let folder = tempfile::tempdir().unwrap();
    let rendezvous = format!("--rendezvous {}", folder.path().display());
    let first = task(0, &rendezvous);
    wait_until("it serves", || folder.path().join("fedstep-rti").exists());
    task(0, &rendezvous).finish().failed_with(&["another job", "its own --rendezvous"]);
    let _others = [1, 2].map(|rank| task(rank, &rendezvous));
    assert_eq!(first.finish().json()["cycles"], 12);
}

#[test]
fn a_job_does_not_wait_for_one_whose_name_begins_like_its_own() {
    let (_rti, address) = crate::serve();
    let mut other = Client::connect(&address).unwrap();
    other.create_or_join("job10", "agents-0", &[], TimeKind::Integer).unwrap();
    let arguments =
        format!("--rti {address} --set run.federation=job1 --set run.start_timeout_s=1e6");
    let [mut first, _second, _third] = [0, 1, 2].map(|rank| task(rank, &arguments));
    wait_until("it has ended", || first.has_ended());
    assert_eq!(first.finish().json()["cycles"], 12);
}

#[test]
#[ignore = "needs strace"]
fn a_task_looks_up_no_name_that_is_missing_since_nfs_would_remember_that() {
    let folder = tempfile::tempdir().unwrap();
    let (log, shared) = (folder.path().join("calls"), folder.path().join("shared"));
    let rendezvous = format!("--rendezvous {}", shared.display());
    let mut traced = fedstep_tests::command("strace", "tileworld", "-e trace=%file -o");
    traced.arg(&log).arg(env!("CARGO_BIN_EXE_subject"));
    traced.args(format!("join {SETTINGS} {rendezvous}").split(' '));
    let early = Process::start(traced.envs([("PMI_RANK", "1"), ("PMI_SIZE", "3")]));
    let calls = || {
        let text = std::fs::read_to_string(&log).unwrap_or_default();
        let ours = text.lines().filter(|call| call.contains(&format!("\"{}", shared.display())));
        ours.map(String::from).collect::<Vec<_>>()
    };
    wait_until("it has tried several times", || calls().len() > 8);
    let _others = [0, 2].map(|rank| task(rank, &rendezvous));
    assert_eq!(early.finish().code, Some(0));
    assert!(!calls().iter().any(|call| call.contains("ENOENT")), "{:#?}", calls());
}

#[test]
#[ignore = "needs root and MPICH"]
fn under_mpich_beside_another_job() {
    gives_the_local_digest("mpich.sh");
}

#[test]
#[ignore = "needs root and Open MPI"]
fn under_mpirun() {
    gives_the_local_digest("mpirun.sh");
}

#[test]
#[ignore = "needs root and iproute2"]
fn across_three_network_namespaces() {
    gives_the_local_digest("namespaces.sh");
}

#[test]
#[ignore = "needs root and Slurm"]
fn under_slurm_with_the_shipped_script() {
    gives_the_local_digest("slurm.sh");
}

#[test]
#[ignore = "needs root and iproute2"]
fn across_a_partition_that_heals_and_with_packet_loss() {
    gives_the_local_digest("partition.sh");
}

#[test]
#[ignore = "needs root"]
fn a_full_disk_is_named_and_harms_no_earlier_checkpoint() {
    gives_the_local_digest("full_disk.sh");
}
