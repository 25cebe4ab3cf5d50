//! The digest and the trace are the same wherever the agents run.

use std::collections::BTreeSet;

use fedstep_tests::Process;
use serde_json::Value;

use crate::{command, tileworld};

const CROWDED: &str = "federations/tileworld/crowded.toml";

/// The summary without what depends on the machine or the placement, and the trace.
fn outcome(settings: &str, placement: &str) -> (Value, String) {
    let trace = tempfile::NamedTempFile::new().unwrap();
    let mut command = command("tileworld", &format!("run {settings} {placement} --json --trace"));
    let mut summary = Process::start(command.arg(trace.path())).finish().json();
    for key in ["wall_s", "computing_s", "transfers", "reflections", "migrations", "rollbacks"] {
        assert!(summary[key].take().is_number(), "no {key}");
    }
    (summary, std::fs::read_to_string(trace).unwrap())
}

#[track_caller]
fn same_as_local(settings: &str, placements: &[&str]) -> (Value, String) {
    let local = outcome(settings, "--local");
    for placement in placements {
        let other = outcome(settings, placement);
        assert_eq!(other.0, local.0, "{settings} {placement}");
        assert!(other.1 == local.1, "the traces differ: {settings} {placement}");
    }
    local
}

#[test]
fn both_kinds_of_agent_give_one_result_on_any_number_of_federates() {
    let all =
        ["--federates 1", "--federates 2", "--federates 3", "--federates 8", "--federates 16"];
    let mut digests = BTreeSet::new();
    for (seed, placements) in [(1, &all[..]), (2, &all[1..3]), (3, &all[3..4])] {
        for kind in ["reactive", "deliberative"] {
            let settings = format!(
                "--seed {seed} --cycles 20 --set model.agent_kind={kind} --set model.deliberation_ms=0"
            );
            digests.insert(same_as_local(&settings, placements).0["digest"].to_string());
        }
    }
    assert_eq!(digests.len(), 6, "another seed or kind must give another digest");
}

#[test]
fn conflicts_and_delays_do_not_change_the_result() {
    let placements = [
        "--federates 2",
        "--federates 3 --set run.jitter_ms=8",
        "--federates 3 --set run.split_bytes=1",
        "--local --set run.split_bytes=1",
        "--federates 16 --set run.jitter_ms=3",
    ];
    for kind in ["reactive", "deliberative"] {
        let (summary, trace) =
            same_as_local(&format!("{CROWDED} --set model.agent_kind={kind}"), &placements);
        let conflicts: Vec<_> =
            trace.lines().map(|line| conflicts_in(&serde_json::from_str(line).unwrap())).collect();
        assert_eq!(conflicts.len(), 25);
        assert!(conflicts.iter().filter(|&&count| count > 0).count() > 15, "{conflicts:?}");
        assert_eq!(summary["conflicts"], conflicts.iter().sum::<usize>());
    }
}

#[test]
fn regions_environments_and_migration_do_not_change_the_result() {
    let world = "--cycles 12 --set model.width=120 --set model.height=70 --set model.agents=150";
    for kind in ["reactive", "deliberative"] {
        let placements = [
            "--federates 3 --environments 3",
            "--federates 2 --environments 8 --set run.balance=false --set run.threads=2",
            "--federates 2 --environments 2 --set run.interest=all",
            "--federates 3 --environments 2 --set run.shuffle=true",
            "--federates 3 --environments 2 --set run.split_bytes=200",
            "--federates 2 --set run.shuffle=true --set run.split_bytes=1",
        ];
        same_as_local(
            &format!("{world} --set model.agent_kind={kind} --set model.deliberation_ms=0"),
            &placements,
        );
    }
}

#[test]
fn regions_cut_reflections_at_least_fourfold() {
    let run = "run --json --federates 8 --cycles 20 --set model.width=400 --set model.height=400 --set model.agents=2000";
    let [regions, all] = ["regions", "all"]
        .map(|mode| tileworld(&format!("{run} --set run.interest={mode}")).json());
    assert_eq!(regions["digest"], all["digest"]);
    let [few, many] = [regions, all].map(|summary| summary["reflections"].as_u64().unwrap());
    assert!(4 * few <= many, "{few} against {many}");
}

#[test]
fn a_placement_that_does_not_fit_the_run_is_refused() {
    for (entry, problem) in [
        ("class='Agnet',federate='agents-0'", "agents of: Agent, Patch"),
        ("class='Agent',last=64,federate='agents-0'", "there are 64 of `Agent`"),
        ("class='Agent',federate='agents-2'", "only 2 + 1 federates"),
        ("class='Agent',federate='left'", "named like `agents-0`"),
        ("class='Agent',seat='agents-0'", "unknown field `seat`"),
    ] {
        tileworld(&format!("run --federates 2 --set run.placement=[{{{entry}}}]"))
            .failed_with(&["run.placement", problem]);
    }
}

/// Checks that no claim of a cycle is granted twice, and that each loser lost to someone.
pub(crate) fn conflicts_in(cycle: &Value) -> usize {
    let mut granted = BTreeSet::new();
    let mut conflicts = 0;
    for action in cycle["actions"].as_array().unwrap() {
        let mut claims =
            action["claims"].as_array().unwrap().iter().map(|claim| claim.as_str().unwrap());
        match (action["granted"].as_bool().unwrap(), action["reason"].as_str()) {
            (true, None) => assert!(claims.all(|claim| granted.insert(claim)), "{action}"),
            (false, Some("conflict")) => {
                assert!(claims.any(|claim| granted.contains(claim)), "{action}");
                conflicts += 1;
            }
            (false, Some("gone")) => {}
            _ => panic!("{action}"),
        }
    }
    conflicts
}

#[test]
fn the_papers_file_holds_the_defaults_and_the_summary_is_readable() {
    let digest = tileworld("run --json").json()["digest"].as_str().unwrap().to_owned();
    let text = tileworld("run federations/tileworld/paper.toml").stdout;
    assert!(
        text.contains("100 cycles on 4 + 1 federates")
            && text.contains(&digest)
            && text.contains("score"),
        "{text}"
    );
}

#[test]
fn a_federation_file_of_version_1_opens() {
    let flags = "--seed 9 --cycles 4 --set run.action_order=by-actor --set model.width=30 --set model.agents=7";
    assert_eq!(outcome("tests/tests/fixtures/federation-v1.toml", ""), outcome(flags, ""));
}
