//! Process lines against queueing theory, at size, and with faults in their files.

use std::fs;

use fedstep::lab::Estimate;
use serde_json::Value;

use crate::{result, start};

const HEAD: &str = "[model]\ncycles_per_unit = 1000000\nmodules = [\n";

fn try_line(text: &str, flags: &str) -> fedstep_tests::Ending {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("line.toml");
    fs::write(&file, text).unwrap();
    start("flowline", &format!("run {} --json {flags}", file.display())).finish()
}

/// A figure over ten seeds of 1,500 time units each.
fn over_seeds(text: &str) -> impl Fn(&str) -> Estimate + use<> {
    let runs: Vec<Value> = (1..=10)
        .map(|seed| try_line(text, &format!("--cycles 1500000000 --seed {seed}")).json())
        .collect();
    move |name| Estimate::of(runs.iter().map(|run| run["figures"][name].as_f64().unwrap()))
}

#[test]
fn an_m_m_1_line_matches_queueing_theory() {
    let figure = over_seeds(&format!(
        "{HEAD}{{name='in', kind='create', every={{exponential=1}}, next='server'}},
        {{name='server', kind='process', delay={{exponential=0.5}}, next='out'}}, {{name='out', kind='destroy'}}]"
    ));
    for (name, theory) in [("server: queue", 0.5), ("server: wait", 0.5), ("time_in_system", 1.0)] {
        assert!(
            figure(name).covers(theory) && figure(name).margin < Some(0.15),
            "{name}: {}",
            figure(name)
        );
    }
}

#[test]
fn two_processes_that_share_two_workers_are_one_m_m_2_queue() {
    let figure = over_seeds(&format!(
        "{HEAD}{{name='in', kind='create', every={{exponential=1}}, next='split'}},
        {{name='split', kind='decide', by='chance', options=['a', 'b'], chances=[0.7, 0.3]}},
        {{name='a', kind='process', delay={{exponential=1}}, resource='workers', next='out'}},
        {{name='b', kind='process', delay={{exponential=1}}, resource='workers', next='out'}}, {{name='out', kind='destroy'}}]
        resources = [{{name='workers', capacity=2}}]"
    ));
    // By Erlang's C formula; and first come, first served makes it the same for both.
    for wait in ["a: wait", "b: wait"].map(&figure) {
        // Twice the margin is about the interval of 99.9%. Without sharing, `a` would wait for 2.3.
        assert!(
            wait.margin.is_some_and(|m| m < 0.06 && (wait.mean - 1.0 / 3.0).abs() < 2.0 * m),
            "{wait}"
        );
    }
    assert!((figure("a: queue").mean / figure("b: queue").mean - 7.0 / 3.0).abs() < 0.4);
}

#[test]
fn learners_gain_nothing_unless_they_learn_and_then_their_passes_are_shorter() {
    let figures = |rate| {
        let run = |seed| {
            crate::run("flowline", &format!("--seed {seed} --set model.learning_rate={rate}"))
        };
        let runs: Vec<_> = (1..=12).map(run).collect();
        ["learning_gain", "learning_time"].map(|name| {
            Vec::from_iter(runs.iter().map(|run| run["figures"][name].as_f64().unwrap()))
        })
    };
    let ([no_gains, slow], [gains, quick]) = (figures(0.0), figures(0.5));
    assert_eq!(no_gains, [0.0; 12]);
    for found in [Estimate::of(gains), Estimate::of(slow.iter().zip(quick).map(|(a, b)| a - b))] {
        assert!(found.margin.is_some_and(|margin| found.mean > margin), "{found}");
    }
}

#[test]
fn where_nobody_queues_the_gain_is_the_time_that_the_learners_are_seen_to_save() {
    // By the rule a pass takes 0.75 × (4 + 6) + 0.25 × 2 = 8.
    let text = format!(
        "{HEAD}{{name='in', kind='create', every=1, limit=10, learning=true, next='fork'}},
        {{name='fork', kind='decide', by='chance', options=['far', 'near'], chances=[0.75, 0.25]}},
        {{name='far', kind='process', delay=4, capacity=99, next='further'}},
        {{name='further', kind='process', delay=6, capacity=99, next='out'}},
        {{name='near', kind='process', delay=2, capacity=99, next='out'}}, {{name='out', kind='destroy'}}]"
    );
    let figures = &try_line(&text, "--cycles 600000000").json()["figures"];
    let [gain, time] =
        ["learning_gain", "learning_time"].map(|name| figures[name].as_f64().unwrap());
    assert!(gain.abs() > 1.0 && (gain - (8.0 - time)).abs() < 0.2, "{figures}");
}

#[test]
fn learners_pass_a_hundred_decide_modules_on_any_placement() {
    let mut text = format!(
        "{HEAD}{{name='in', kind='create', every=1, limit=2, learning=true, next='d0'}},\n"
    );
    for n in 0..100 {
        let (rule, next) = (["turn", "shortest-queue"][n % 2], n + 1);
        text +=
            &format!("{{name='d{n}', kind='decide', by='{rule}', options=['p{n}', 'd{next}']}},\n");
        text += &format!("{{name='p{n}', kind='process', delay=0.1, next='d{next}'}},\n");
    }
    text += "{name='d100', kind='process', delay=1, next='out'}, {name='out', kind='destroy'}]";
    let [local, spread] = ["--local", "--federates 3"]
        .map(|flags| try_line(&text, &format!("--cycles 20000000 {flags}")).json());
    assert!(local["metrics"]["learning_passes"].as_i64() >= Some(2), "{local}");
    assert_eq!(result(&local), result(&spread));
}

#[test]
fn a_bad_line_is_refused_with_its_place_in_the_file() {
    let sound = fs::read_to_string("../federations/flowline/workshop.toml").unwrap();
    for (old, new, said) in [
        ("next = \"verdict\"", "next = \"verdikt\"", "no such module"),
        ("\"bench 1\", \"bench 2\"", "\"bench 1\", \"bench 3\"", "options[1]"),
        ("resource = \"workers\"", "resource = \"robots\"", "no such resource; there are: workers"),
        ("[0.8, 0.2]", "[0.8, 0.3]", "adds up to 1.1"),
        ("[0.8, 0.2]", "[1.0]", "one for each"),
        ("delay = 3", "dely = 3", "unknown field `dely`"),
        ("delay = 3", "delay = -3", "from 0"),
        ("delay = 3", "delay = { normal = 3 }", "exponential = MEAN"),
        ("by = \"chance\"", "by = \"luck\"", "shortest-queue"),
        ("name = \"bench 2\"", "name = \"bench 1\"", "a name of its own"),
    ] {
        let line = 1 + sound[..sound.find(old).unwrap()].matches('\n').count();
        // The renamed bench is also missed by the module before it.
        let text = sound
            .replacen(old, new, 1)
            .replace(if new.starts_with("name") { ", \"bench 2\"" } else { "\0" }, "");
        try_line(&text, "").failed_with(&[&format!("line.toml:{line}: "), said]);
    }
    let looping = sound.replace("\"bench 1\", \"bench 2\"", "\"bench 1\", \"verdict\"");
    try_line(&looping, "")
        .failed_with(&["line.toml:18: ", "no delay (dispatch -> verdict -> dispatch)"]);
    let recycled = format!(
        "{HEAD}{{name='in', kind='create', every=1, learning=true, next='out'}}, {{name='out', kind='destroy'}}]"
    );
    try_line(&recycled, "").failed_with(&["line.toml:4: ", "in -> out -> in"]);
}
