//! Recording, comparing and replaying, and the `check` that is built on them.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use fedstep::fom::Fom;
use fedstep_server::recording::Reader;
use fedstep_server::scene::Scene;
use fedstep_tests::Ending;
use serde_json::{Value, json};

use crate::{start, tileworld};

const RADAR: &str = "tests/tests/fixtures/radar.xml";

fn record(folder: &Path, name: &str, flags: &str) -> String {
    let path = folder.join(name).display().to_string();
    tileworld(&format!("run --json --record {path} {flags}")).json();
    path
}

fn diff(a: &str, b: &str) -> (Value, Ending) {
    let ending = start("rti", &format!("diff {a} {b} --json")).finish();
    let verdict: Value = serde_json::from_str(&ending.stdout).expect(&ending.stderr);
    assert_eq!(ending.code, Some((verdict["same"] == false).into()));
    (verdict, ending)
}

/// Records the federation `f` on a new RTI while `rti` runs with each of `commands` in turn.
fn record_commands(folder: &Path, commands: &[&str]) -> Vec<String> {
    let mut rti =
        start("rti", &format!("serve --listen 127.0.0.1:0 --json --record {}", folder.display()));
    let address = rti.first_line()["grpc"].as_str().unwrap().to_owned();
    let paths = (1..).zip(commands).map(|(number, command)| {
        let ending = start("rti", &format!("{command} --federation f --rti {address}")).finish();
        assert_eq!(ending.code, Some(0), "{}", ending.stderr);
        rti.wait_for("destroyed");
        folder.join(format!("f-{number}.fedrec")).display().to_string()
    });
    paths.collect()
}

fn describe(class: &str, attributes: BTreeMap<String, Value>) -> String {
    format!("{} {}", class.rsplit('.').next().unwrap(), json!(attributes))
}

/// Each timestamp of a recording, with the objects that there then are, sorted and without ids.
fn worlds_of(path: &str) -> Vec<(f64, Vec<String>)> {
    let (mut reader, mut scene) = (Reader::open(path.as_ref()).unwrap(), Scene::default());
    let mut worlds = Vec::new();
    while let Some((frame, _)) = reader.next_frame().unwrap() {
        scene.apply(&frame);
        let Some(time) = frame.time else { continue };
        let legend = &reader.dictionary().legend;
        let fom = Fom::load(&legend.modules()).unwrap();
        let objects = scene.objects.values().map(|thing| {
            let class = &legend.objects[&thing.class.get()];
            let values = thing.values.iter().map(|(attribute, bytes)| {
                let (name, datatype) = &class.members[&attribute.get()];
                let layout = fom.layout(datatype.as_ref().unwrap()).unwrap();
                (name.clone(), layout.decode_json(bytes).unwrap())
            });
            describe(&class.path, values.collect())
        });
        let mut world: Vec<_> = objects.collect();
        world.sort();
        worlds.push((time.as_f64(), world));
    }
    worlds
}

#[test]
fn recordings_of_one_run_agree_on_every_placement_and_part_where_their_traces_do() {
    let folder = tempfile::tempdir().unwrap();
    let traced = |name: &str, flags: &str| {
        let trace = folder.path().join("trace");
        let path = record(
            folder.path(),
            name,
            &format!("--cycles 30 --trace {} {flags}", trace.display()),
        );
        let lines = fs::read_to_string(trace).unwrap();
        (
            path,
            lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>(),
        )
    };
    let (local, first) = traced("local", "--local");
    let spread = record(folder.path(), "spread", "--cycles 30 --federates 3");
    assert_eq!(diff(&local, &spread).0, json!({ "same": true, "compared": 31, "parting": null }));

    let (other, second) = traced("other", "--set run.action_order=by-actor");
    let parting = &diff(&local, &other).0["parting"];
    let cycle = (0..30).find(|&line| first[line]["objects"] != second[line]["objects"]).unwrap();
    assert_eq!(parting["cycle"], cycle + 1);
    for (trace, said) in [&first, &second].into_iter().zip(parting["values"].as_array().unwrap()) {
        let object = trace[cycle]["objects"]
            .as_array()
            .unwrap()
            .iter()
            .find(|o| o["id"] == parting["object"]);
        let expected = match parting["attribute"].as_str() {
            Some(name) => format!("has {}", object.unwrap()["attributes"][name]),
            None => if object.is_some() { "has it" } else { "lacks it" }.into(),
        };
        assert_eq!(*said, expected);
    }
}

#[test]
fn a_recording_that_is_cut_or_damaged_opens_up_to_its_last_whole_cycle() {
    let folder = tempfile::tempdir().unwrap();
    let whole = record(folder.path(), "whole", "--cycles 40");
    let (bytes, broken) = (fs::read(&whole).unwrap(), format!("{whole}.broken"));
    let mut reached = Vec::new();
    for end in [7, 8, 9].map(|tenths| bytes.len() * tenths / 10) {
        let mut flipped = bytes.clone();
        flipped[end] ^= 1;
        let counts = [&bytes[..end], &flipped].map(|content| {
            fs::write(&broken, content).unwrap();
            let (verdict, ending) = diff(&whole, &broken);
            assert!(ending.stderr.contains("last whole cycle"), "{}", ending.stderr);
            assert_eq!(verdict["parting"]["values"], json!(["goes on", "has ended"]));
            assert_eq!(verdict["parting"]["cycle"], verdict["compared"]);
            verdict["compared"].as_u64().unwrap()
        });
        assert_eq!(counts[0], counts[1]);
        reached.push(counts[0]);
    }
    assert!(0 < reached[0] && reached.is_sorted_by(|a, b| a < b), "{reached:?}");

    for (content, said) in
        [(&b"hello"[..], "no recording"), (b"fedstep-recording 2\n", "newer release")]
    {
        fs::write(&broken, content).unwrap();
        start("rti", &format!("diff {whole} {broken}")).finish().failed_with(&[&broken, said]);
    }
}

#[test]
fn the_recording_of_a_run_that_crashed_has_every_cycle_before_the_crash() {
    let folder = tempfile::tempdir().unwrap();
    let [crashed, sound] = ["exit", "none"].map(|fault| {
        let path = folder.path().join(fault).display().to_string();
        start("faulty", &format!("run --record {path} --set model.fault={fault}")).finish();
        path
    });
    let (verdict, ending) = diff(&crashed, &sound);
    assert!(verdict["compared"] == 1 && ending.stderr.contains("cut off"), "{ending:?}");
}

#[test]
fn a_replay_says_what_its_sender_said_with_and_without_logical_time() {
    for timing in ["--time-step 0.5", ""] {
        let folder = tempfile::tempdir().unwrap();
        let mock = |seed| {
            format!(
                "mock {RADAR} --publish Track --publish Alert --objects 2 --steps 6 --period-ms 0 --seed {seed} {timing}"
            )
        };
        let replay =
            format!("replay {}/f-1.fedrec --federate mock --speed 0", folder.path().display());
        let paths = record_commands(folder.path(), &[&mock(1), &replay, &mock(2)]);
        assert_eq!(diff(&paths[0], &paths[1]).0["same"], true, "{timing}");
        let parting = &diff(&paths[0], &paths[2]).0["parting"];
        assert_eq!(parting["object"], "mock.Track.1");
        assert_eq!(parting["moment"], if timing.is_empty() { "update 1" } else { "time 0.5" });
        start("rti", &format!("replay {} --federate radar", paths[0]))
            .finish()
            .failed_with(&["only: mock"]);
    }
}

#[test]
fn a_mock_and_its_replay_send_a_scripts_values_at_exact_tenths() {
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("script");
    let plot = |step: u32| json!({ "Plot": { "Quality": 7, "Range": step * 100 } });
    let line =
        |step| json!({ "step": step, "class": "Track", "object": "t", "values": plot(step) });
    fs::write(&script, (1..=60).map(|step| format!("{}\n", line(step))).collect::<String>())
        .unwrap();
    let mock = format!("mock {RADAR} --script {} --period-ms 0 --time-step .1", script.display());
    let replay = format!("replay {}/f-1.fedrec --speed 0", folder.path().display());
    let expected = (1..=60).map(|step| {
        let time = format!("{}.{}", step / 10, step % 10).parse().unwrap();
        (time, vec![format!("Track {}", plot(step))])
    });
    for path in record_commands(folder.path(), &[&mock, &replay]) {
        assert_eq!(worlds_of(&path), expected.clone().collect::<Vec<_>>());
    }
}

#[test]
fn a_recording_of_version_1_opens_and_a_whole_run_can_be_replayed() {
    let folder = tempfile::tempdir().unwrap();
    let fixture = "tests/tests/fixtures/recording-v1.fedrec";
    let settings = "tests/tests/fixtures/run-v1/settings.toml";
    let fresh = record(folder.path(), "fresh", settings);
    assert_eq!(diff(fixture, &fresh).0, json!({ "same": true, "compared": 6, "parting": null }));
    let replayed = &record_commands(folder.path(), &[&format!("replay {fixture} --speed 0")])[0];
    // Its objects have new ids. The trace, which no recorder writes, says what each cycle had.
    let trace = folder.path().join("trace");
    tileworld(&format!("run --json {settings} --trace {}", trace.display())).json();
    let traced = fs::read_to_string(trace).unwrap();
    let worlds = worlds_of(replayed);
    assert_eq!((worlds.len(), traced.lines().count()), (6, 5));
    for (line, (time, world)) in traced.lines().zip(&worlds[1..]) {
        let line: Value = serde_json::from_str(line).unwrap();
        let objects = line["objects"].as_array().unwrap().iter().map(|object| {
            let class = object["class"].as_str().unwrap();
            describe(class, serde_json::from_value(object["attributes"].clone()).unwrap())
        });
        let mut expected: Vec<_> = objects.collect();
        expected.sort();
        assert!(expected.len() > 9, "{line}");
        assert_eq!((*time, world), (line["cycle"].as_f64().unwrap() + 1.0, &expected));
    }
}

#[test]
fn check_passes_a_sound_model_and_names_where_a_stray_value_enters() {
    let digest = &tileworld("run --cycles 10 --json").json()["digest"];
    assert_eq!(
        tileworld("check --cycles 10 --json").json(),
        json!({ "same": true, "runs": 4, "digest": digest })
    );
    let stray = start("faulty", "check --cycles 5 --set model.fault=stray").finish();
    stray.failed_with(&["cycle 3", "attribute Index of Walker 100000003", "HashMap"]);
}

#[test]
fn a_model_that_comes_to_rest_passes_the_check() {
    assert_eq!(start("faulty", "check --cycles 5 --json").finish().json()["same"], true);
}
