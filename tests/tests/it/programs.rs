//! Other programs that a federation file starts and stops with its run.

use fedstep::client::{TimeKind, blocking::Client};
use fedstep_tests::{Process, status_of};
use tempfile::TempDir;

use crate::{command, tileworld};

fn run_with(tables: &str) -> (Process, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("my run.toml");
    std::fs::write(&file, format!("[run]\nfederates = 1\ncycles = 5\n{tables}")).unwrap();
    std::fs::write(folder.path().join("beside"), "found beside the file\n").unwrap();
    (Process::start(command("tileworld", "run --json").arg(file)), folder)
}

#[test]
fn programs_get_the_address_are_labelled_and_are_stopped_with_their_children() {
    let (mut run, _folder) = run_with(
        r#"
        guests = ["visitor"]
        [[run.programs]]
        name = "stubborn"
        command = ["sh", "-c", "trap '' TERM; sleep 600 & echo child $! at $0 $FEDSTEP_FEDERATION; wait", "{rti}"]
        [[run.programs]]
        name = "reader"
        command = ["cat", "beside"]
        [[run.programs]]
        name = "plain"
        command = ["echo", "$HOME; *"]
        "#,
    );
    let said = run.wait_for("[stubborn] child ");
    let [child, "at", address, "fedstep"] = said.split(' ').collect::<Vec<_>>()[..] else {
        panic!("{said}")
    };

    // The run cannot end before this guest has come, as it waits for it to start.
    let mut guest = Client::connect(address).unwrap();
    guest.create_or_join("fedstep", "visitor", &[], TimeKind::Integer).unwrap();
    guest.synchronize("fedstep.start").unwrap();

    let ending = run.finish();
    assert_eq!(ending.json()["digest"], tileworld("run --json --cycles 5").json()["digest"]);
    for line in ["[reader] found beside the file", "[plain] $HOME; *"] {
        assert!(ending.stderr.contains(line), "{}", ending.stderr);
    }
    assert_eq!(status_of(child.parse().unwrap(), "VmRSS"), None, "its child lives on");
}

#[test]
fn a_program_that_fails_or_cannot_start_ends_the_run_and_is_named() {
    for (command, said) in [
        (
            r#"["sh", "-c", "echo no licence >&2; exit 3"]"#,
            &["[radar] no licence", "the program radar failed", "3"][..],
        ),
        (r#"["./absent"]"#, &["cannot start the program radar: `./absent`"]),
        ("[]", &["no command for `radar`"]),
    ] {
        let (run, _folder) = run_with(&format!(
            "guests = ['radar']\n[[run.programs]]\nname = 'radar'\ncommand = {command}"
        ));
        run.finish().failed_with(said);
    }
}

#[test]
fn a_guest_that_does_not_come_is_named() {
    let (run, _folder) = run_with("guests = ['radar']\nstart_timeout_s = 2");
    run.finish().failed_with(&["radar", "not joined"]);
}
