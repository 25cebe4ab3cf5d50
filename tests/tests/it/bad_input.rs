//! Settings and models that are wrong are refused, with the cause, the place and the remedy.

use fedstep_tests::{Ending, Process};

use crate::{command, start, tileworld};

fn run_file(content: &[u8]) -> Ending {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my run.toml");
    std::fs::write(&path, content).unwrap();
    Process::start(command("tileworld", "run --cycles 2 --json").arg(path)).finish()
}

#[test]
fn an_unknown_setting_names_the_nearest_and_where_it_was_given() {
    tileworld("run --set model.agnets=3").failed_with(&["--set model.agnets=3", "`model.agents`"]);
    tileworld("run --set seed=3").failed_with(&["`run.seed`"]);
    run_file(b"[run]\nseed = 1\n[model]\nwidht = 3\n")
        .failed_with(&["my run.toml:4", "`model.width`"]);
    run_file(b"[modle]\nwidth = 3\n").failed_with(&["my run.toml:2", "`model.width`"]);
    let mut with_variable = command("tileworld", "run");
    Process::start(with_variable.env("FEDSTEP_RUN__SEAD", "1"))
        .finish()
        .failed_with(&["FEDSTEP_RUN__SEAD", "`run.seed`"]);
}

#[test]
fn a_value_of_the_wrong_type_is_never_coerced() {
    for value in ["many", "1.5", "-1", "true", "5000000000"] {
        tileworld(&format!("run --set model.agents={value}")).failed_with(&[
            "`model.agents`",
            value,
            "a whole number from 0",
        ]);
    }
    tileworld("run --set model.agent_kind=clever").failed_with(&["`reactive` or `deliberative`"]);
    run_file(b"[model]\nwidth = \"30\"").failed_with(&["my run.toml:2", "`model.width`"]);
    run_file(b"[model]\nlifetime = nan").failed_with(&["my run.toml:2", "`model.lifetime`"]);
}

#[test]
fn a_value_out_of_range_gives_the_range() {
    tileworld("run --federates 2 --set model.creation_probability=1.5")
        .failed_with(&["`model.creation_probability`", "from 0 to 1"]);
    tileworld("run --federates 5000").failed_with(&["`run.federates`", "1024"]);
}

#[test]
fn flags_override_the_environment_which_overrides_the_file() {
    let cycles = |arguments: &str| {
        let mut command = command(
            "tileworld",
            &format!("run tests/tests/fixtures/federation-v1.toml --local --json {arguments}"),
        );
        Process::start(command.env("FEDSTEP_RUN__CYCLES", "3")).finish().json()["cycles"].take()
    };
    assert_eq!([cycles(""), cycles("--set run.cycles=2"), cycles("--cycles 1")], [3, 2, 1]);
}

#[test]
fn a_file_opens_as_people_save_it_or_says_why_not() {
    let text = "# café\r\n[model]\r\nwidth = 20\r\n";
    let digest = |content: &[u8]| run_file(content).json()["digest"].take();
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    for saved in [format!("\u{feff}{text}").as_bytes(), &utf16, &utf16[2..], &latin] {
        assert_eq!(digest(saved), digest(b"model.width = 20"));
    }
    run_file(b"[run]\nfederation = \"caf\xe9\"")
        .failed_with(&["my run.toml:2", "save the file as UTF-8"]);
    run_file("[model]\nagent_kind = “reactive”".as_bytes())
        .failed_with(&["my run.toml:2", "plain quote"]);
    run_file(b"version = 2").failed_with(&["version 2", "newer release"]);
    tileworld("run missing.toml").failed_with(&["cannot read the federation file missing.toml"]);
}

#[test]
fn a_struct_that_does_not_match_its_class_names_both_sides() {
    let ending = start("faulty", "run --federates 2 --set model.fault=mismatch").finish();
    ending.failed_with(&["`Misfit.index` is `f64`", "`Index`", "HLAinteger32BE", "use `i32`"]);
}

#[test]
fn a_trace_that_cannot_be_written_stops_the_run_before_it_starts() {
    tileworld("run --federates 2 --trace no/such/folder/trace")
        .failed_with(&["--trace: cannot write no/such/folder/trace"]);
}

/// The `settings.toml` of a run whose settings are given in one way or another.
fn resolved(file: &str, arguments: &str, variables: &[(String, &str)]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let (path, out) = (folder.path().join("run.toml"), folder.path().join("out"));
    std::fs::write(&path, file).unwrap();
    let mut command = command("tileworld", &format!("run --json --set run.folder=/ {arguments}"));
    command.arg(path).arg("--out").arg(&out).envs(variables.iter().cloned());
    Process::start(&mut command).finish().json();
    std::fs::read_to_string(out.join("settings.toml")).unwrap()
}

#[test]
fn a_value_means_the_same_in_a_file_a_variable_and_a_flag() {
    let settings = [
        ("run.cycles", "2.0", "cycles = 2"),
        ("run.seed", "18_446_744_073_709_551_615", "seed = \"18446744073709551615\""),
        ("run.checkpoint_every", "1e4", "checkpoint_every = 10000"),
        ("run.window", "2.5e3", "window = 2500"),
        ("run.balance", "False", "balance = false"),
        ("model.creation_probability", ".5", "creation_probability = 0.5"),
        ("model.agents", "012", "agents = 12"),
        ("run.placement", "[{class='Agent',last=1e0,federate='agents-0'}]", "last = 1"),
    ];
    let file = settings.map(|(key, text, _)| format!("{key} = {text}\n")).concat();
    let sets = settings.map(|(key, text, _)| format!("--set {key}={text} ")).concat();
    let variables = settings
        .map(|(key, text, _)| (format!("FEDSTEP_{}", key.to_uppercase().replace('.', "__")), text));
    let flags =
        format!("{sets} --cycles 2. --seed 0xffff_ffff_ffff_ffff --checkpoint-every 10_000");
    for written in [
        resolved(&file, "", &[]),
        resolved("", &sets, &[]),
        resolved("", "", &variables),
        resolved("", &flags, &[]),
    ] {
        for (_, _, line) in settings {
            assert!(written.lines().any(|found| found == line), "{line} is not in:\n{written}");
        }
    }
}

#[test]
fn an_inexact_or_ambiguous_number_gets_the_same_remedy_wherever_it_is_written() {
    for (text, remedy) in
        [("1.5", "without a fraction"), ("1,000", "write 1000 or 1"), ("1.000", "write 1 or 1000")]
    {
        tileworld(&format!("run --cycles {text}")).failed_with(&["--cycles", text, remedy]);
        tileworld(&format!("run --set run.cycles={text}")).failed_with(&[
            "run.cycles",
            text,
            remedy,
        ]);
        run_file(format!("[model]\nwidth = {text} # cells").as_bytes()).failed_with(&[
            "my run.toml:2",
            text,
            remedy,
        ]);
        for command in ["mock f.xml --federation f --publish C --steps ", "serve --limit objects="]
        {
            start("rti", &format!("{command}{text}")).finish().failed_with(&[text, remedy]);
        }
    }
    tileworld("run --set model.creation_probability=0,5").failed_with(&["write 0.5"]);
    run_file(b"model.lifetime = '5'").failed_with(&["without quotes"]);
    run_file(b"model.lifetime = ''").failed_with(&["write a number such as"]);
    tileworld("run --set run.balance=maybe").failed_with(&["write true or false"]);
    start("chase", "run --set model.period_ms=[1,000]").finish().failed_with(&["[1,000]"]);
}

#[test]
fn a_sweep_runs_the_seeds_that_it_is_given_however_they_are_written() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = |vary| {
        tileworld(&format!(
            "sweep --cycles 2 --json --out {} --vary {vary}",
            folder.path().display()
        ))
    };
    sweep("run.cycles=1,000,2,000").failed_with(&["`1,000` would be two", "write 1000"]);
    let check = || {
        sweep("run.seed=1_000,2e3").json();
        let rows = crate::rows(folder.path().join("results.csv"));
        assert_eq!(rows.len(), 2);
        for (row, seed) in rows.iter().zip(["1000", "2000"]) {
            let alone = crate::run("tileworld", &format!("--cycles 2 --seed {seed}"));
            assert_eq!((&*row["seed"], &alone["digest"]), (seed, &(&*row["digest"]).into()));
        }
        assert_eq!(rows[0]["run.seed"], "1000");
    };
    check();
    // A stored row that was run with another seed is no result of this sweep.
    std::fs::copy(folder.path().join("rows/1.json"), folder.path().join("rows/2.json")).unwrap();
    check();
}
