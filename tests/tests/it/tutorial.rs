//! The tutorial's model, and what every command offers a newcomer.

use fedstep_tests::Process;

use crate::{command, run, start};

#[test]
fn the_tutorial_has_the_code_that_is_tested_and_the_result_that_it_gives() {
    let (page, code) = (
        std::fs::read_to_string("../docs/tutorial.md").unwrap(),
        include_str!("../../src/bin/subject/orchard.rs"),
    );
    assert!(page.contains(&format!("```rust\n{code}```")) && code.lines().count() < 80);
    let summary = run("orchard", "--federates 4");
    assert!(summary["conflicts"].as_u64() > Some(0));
    assert!(page.contains(&format!("digest {}", summary["digest"].as_str().unwrap())), "{summary}");
    assert_eq!(start("orchard", "check --cycles 20 --json").finish().json()["same"], true);
}

#[test]
fn every_command_has_a_version_and_completions() {
    for (name, word) in [("rti", "fedpro"), ("tileworld", "federates")] {
        assert_eq!(
            start(name, "--version").finish().stdout,
            format!("{name} {}\n", env!("CARGO_PKG_VERSION"))
        );
        for shell in ["bash", "zsh", "fish"] {
            assert!(
                start(name, &format!("completions {shell}")).finish().stdout.contains(word),
                "{name} {shell}"
            );
        }
    }
}

#[test]
fn the_help_explains_every_setting_of_a_run() {
    let help = start("orchard", "run --help").finish().stdout;
    let keys: Vec<_> = help.lines().filter(|line| line.starts_with("  run.")).collect();
    assert!(keys.len() > 20 && keys.iter().all(|line| line.contains("  # ")), "{help}");
}

#[test]
fn a_slip_on_the_command_line_gets_its_remedy() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for (arguments, remedy) in [
        ("run --birds 5", "--set model.birds=VALUE"),
        ("run --view 8080", "write HOST:PORT"),
        (&format!("run --view {}", taken.local_addr().unwrap()), "choose another port"),
        ("experiment paper --out unused", "`Model::experiments`"),
    ] {
        start("orchard", arguments).finish().failed_with(&[remedy]);
    }
    let ending = Process::start(command("orchard", "run").env("FEDSTEP_RUN_SEED", "3")).finish();
    ending.failed_with(&["write FEDSTEP_RUN__SEED"]);
}

#[test]
fn a_backtrace_does_not_hide_where_a_checked_model_panics() {
    let mut check = command("faulty", "check --set model.fault=panic");
    let ending = Process::start(check.env("RUST_BACKTRACE", "1")).finish();
    ending.failed_with(&["panicked at tests/src/bin/subject/faulty.rs", "tripped"]);
}
