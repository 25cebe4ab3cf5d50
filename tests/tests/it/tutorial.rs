//! The tutorial's model, and what every command offers a newcomer.

use crate::{run, start};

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
