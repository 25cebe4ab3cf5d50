//! One result from every build, and a warning where builds meet.

use fedstep_tests::Process;
use serde_json::{Value, json};

use crate::{run, serve, start};

#[test]
fn every_model_gives_the_results_of_the_first_release() {
    let cases =
        include_str!("../fixtures/digests.tsv").lines().filter(|line| !line.starts_with('#'));
    for (place, case) in cases.enumerate() {
        let [digest, actions, conflicts, model, settings] =
            case.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("{case}")
        };
        let released =
            [json!(digest), actions.parse().unwrap(), conflicts.parse::<Value>().unwrap()];
        let split_bytes = [1, 700, 1 << 20][place % 3];
        for placement in ["--local", &format!("--federates 2 --set run.split_bytes={split_bytes}")]
        {
            let summary = run(model, &format!("{settings} {placement}"));
            let present = ["digest", "actions", "conflicts"].map(|key| summary[key].clone());
            assert_eq!(present, released, "{model} {settings} {placement}");
        }
    }
}

/// The builds that the one warning in `stderr` names.
#[track_caller]
fn builds_in(stderr: &str) -> Vec<&str> {
    let warnings: Vec<_> = stderr.lines().filter(|line| line.starts_with("warning:")).collect();
    assert_eq!(warnings.len(), 1, "{stderr}");
    warnings[0].split("(build ").skip(1).map(|rest| &rest[..12]).collect()
}

#[test]
#[cfg(unix)]
fn another_executable_in_a_run_or_after_a_checkpoint_is_named_with_the_first() {
    let folder = tempfile::tempdir().unwrap();
    let (other, out) = (folder.path().join("other"), folder.path().join("out"));
    // A child writes it, as a file that was open here for writing might not be free to run.
    let mut copy = std::process::Command::new("sh");
    copy.args(["-c", r#"cp "$0" "$1" && echo >> "$1""#, env!("CARGO_BIN_EXE_subject")]).arg(&other);
    assert!(copy.status().unwrap().success());
    let start_other = |arguments: &str| {
        Process::start(&mut fedstep_tests::command(other.to_str().unwrap(), "tileworld", arguments))
    };

    let (_rti, address) = serve();
    let join = format!("join --rti {address} --federates 1 --cycles 5 --json");
    let mut first = start("tileworld", &join);
    first.wait_for("joined as");
    let endings = [start_other(&join).finish(), first.finish()];
    let builds = builds_in(&endings[0].stderr);
    assert!(builds.len() == 2 && builds[0] != builds[1] && builds == builds_in(&endings[1].stderr));
    assert_eq!(endings[0].json()["digest"], endings[1].json()["digest"]);

    run("tileworld", &format!("--cycles 4 --checkpoint-every 2 --out {}", out.display()));
    let resume = format!("run --json --cycles 5 --resume {}", out.display());
    assert!(!start("tileworld", &resume).finish().stderr.contains("warning"));
    let resumed = start_other(&resume).finish();
    assert_eq!(builds_in(&resumed.stderr), [builds[1], builds[0]]);
    assert_eq!(resumed.json()["digest"], endings[0].json()["digest"]);
}
