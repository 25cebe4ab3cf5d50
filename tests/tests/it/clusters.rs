//! Runs under the launchers of clusters. The scripts in `hosts/` give each a network of its own.

use std::process::Command;

use fedstep_tests::Process;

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
    task(1, "--rendezvous absent --set run.start_timeout_s=0.1").finish().failed_with(&[
        "task 1",
        "absent/fedstep-rti",
        "share that folder",
    ]);
    tileworld("join --rendezvous absent").failed_with(&["srun or mpirun"]);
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
