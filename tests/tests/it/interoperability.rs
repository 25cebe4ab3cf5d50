//! `rti watch`, `mock` and `verify`, and a player in Python.

use std::collections::BTreeSet;

use fedstep::client::{AttributeHandle, Module, ResignAction, TimeKind, blocking::Client};
use fedstep_tests::{Ending, Process};
use serde_json::{Value, json};

use crate::{command, serve, start};

const RADAR: &str = "tests/tests/fixtures/radar.xml";
const RPR: &str = "../shared/foms/rpr2-merged-2010";

/// Verifies a mock that follows `script`, or else does what `options` say.
fn verify(fom: &str, som: &str, options: &str, script: &[Value]) -> (Ending, String) {
    let folder = tempfile::tempdir().unwrap();
    let (file, junit) = (folder.path().join("script"), folder.path().join("junit"));
    std::fs::write(&file, script.iter().map(|line| format!("{line}\n")).collect::<String>())
        .unwrap();
    let script =
        if script.is_empty() { String::new() } else { format!("--script {}", file.display()) };
    let mut verify = command(
        "rti",
        &format!("verify {som} --federate mock --json --junit {} --", junit.display()),
    );
    verify.arg(env!("CARGO_BIN_EXE_subject"));
    verify.args(
        format!("mock {fom} --rti {{rti}} --federation f --period-ms 0 {script} {options}")
            .split_whitespace(),
    );
    (Process::start(&mut verify).finish(), std::fs::read_to_string(junit).unwrap())
}

/// Each finding as `class.member kind`.
fn findings(ending: &Ending) -> BTreeSet<String> {
    let report: Value = serde_json::from_str(&ending.stdout).expect(&ending.stderr);
    assert_eq!(report["passed"], ending.code == Some(0));
    let rows = report["classes"].as_array().unwrap().iter().chain([&report]);
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let of_row = |row: &Value| {
        let each = row["findings"].as_array().unwrap().iter();
        each.map(|one| {
            format!("{}.{} {}", text(&row["class"]), text(&row["member"]), text(&one["kind"]))
        })
        .collect::<Vec<_>>()
    };
    rows.flat_map(of_row).collect()
}

fn set(items: &[&str]) -> BTreeSet<String> {
    items.iter().map(|item| item.to_string()).collect()
}

#[test]
fn verify_passes_a_correct_federate_and_lists_what_it_never_did() {
    let (ending, junit) =
        verify(RADAR, &format!("--som {RADAR}"), "--publish Track --steps 3 --time-step 0.5", &[]);
    assert_eq!(
        findings(&ending),
        set(&["Alert. unexercised", "Jammer. unexercised", "Jammer.Power unexercised"])
    );
    assert!(ending.code == Some(0) && junit.contains(r#"failures="0" skipped="3""#), "{junit}");
    assert_eq!(
        verify(RADAR, &format!("--som {RADAR} --strict"), "--publish Track --steps 1", &[]).0.code,
        Some(1)
    );
}

#[test]
fn verify_catches_each_planted_fault() {
    let track = |values| json!({"step": 1, "class": "Track", "object": "<t>", "values": values});
    let hex = |digits| json!({ "hex": digits });
    for (line, fault) in [
        (track(json!({"Kind": hex("01000000")})), &["Track.Kind encoding"][..]),
        (track(json!({"Plot": hex("0700000009")})), &["Track.Plot encoding"]),
        (track(json!({"Plot": hex("070000000000000900")})), &["Track.Plot encoding"]),
        (
            json!({"step": 2, "class": "Jammer", "object": "j", "values": {"Power": 1}}),
            &["Jammer. sharing", "Jammer.Power sharing"],
        ),
    ] {
        let good = track(json!({"Kind": "Sea", "Plot": hex("0700000000000009")}));
        let (ending, junit) = verify(RADAR, &format!("--som {RADAR}"), "", &[good, line]);
        let faults: BTreeSet<_> =
            findings(&ending).into_iter().filter(|one| !one.ends_with("unexercised")).collect();
        assert_eq!((faults, ending.code), (set(fault), Some(1)));
        assert_eq!(junit.matches("<failure ").count(), fault.len());
    }
}

#[test]
fn verify_watches_another_rti_for_refusals_and_transfers_that_the_som_forbids() {
    let (_rti, address) = serve();
    let mut verify = start("rti", &format!("verify --rti {address} --som {RADAR} --json"));
    verify.wait_for("watching");
    let mut client = Client::connect(&address).unwrap();
    client
        .create_or_join(
            "f",
            "radar",
            &[Module::new("radar.xml", include_str!("../fixtures/radar.xml"))],
            TimeKind::Float,
        )
        .unwrap();
    let class = client.get_object_class_handle("Track").unwrap();
    let kind = client.get_attribute_handle(class, "Kind").unwrap();
    client
        .publish_object_class_attributes(class, &[kind, AttributeHandle::PRIVILEGE_TO_DELETE])
        .unwrap();
    let track = client.register_object_instance(class, None, &[]).unwrap();
    client.unconditional_attribute_ownership_divestiture(track, &[kind], "").unwrap();
    client.get_object_class_handle("Trak").unwrap_err();
    client
        .update_attribute_values(track, [(kind, [0, 0, 0, 1])].into_iter().collect(), "", None)
        .unwrap_err();
    client.resign_federation_execution(ResignAction::DeleteObjects).unwrap();
    let found = findings(&verify.finish());
    assert!(
        found.is_superset(&set(&[
            "Track.Kind ownership",
            "Track. refused",
            ". refused",
            "Track.Kind unexercised"
        ])),
        "{found:?}"
    );

    let ending = start("rti", "verify --json -- false").finish();
    assert!(findings(&ending) == set(&[". run"]) && ending.stdout.contains("no federate"));
}

#[test]
fn watch_decodes_and_filters_and_a_mock_repeats_itself_by_its_seed() {
    let (_rti, address) = serve();
    let watched = |filter: &str, seed: u32| {
        let mut watch = start("rti", &format!("watch --rti {address} {filter}"));
        watch.wait_for("watching");
        let mock = format!(
            "mock {RADAR} --rti {address} --federation f --period-ms 0 --publish Track --publish Alert --objects 2"
        );
        assert_eq!(
            start("rti", &format!("{mock} --steps 2 --time-step 1 --seed {seed}")).finish().code,
            Some(0)
        );
        watch.finish().stdout
    };
    let filter = "--class Track --service update --object mock.Track.2 --json --count 2";
    let lines = watched(filter, 1);
    for (time, line) in [1.0, 2.0].into_iter().zip(lines.lines()) {
        let event: Value = serde_json::from_str(line).unwrap();
        assert_eq!([&event["object"], &event["time"]], [&json!("mock.Track.2"), &json!(time)]);
        assert!(
            ["Air", "Sea"].contains(&event["values"]["Kind"].as_str().unwrap())
                && event["values"]["Plot"]["Range"].is_i64()
        );
    }
    assert!(watched(filter, 1) == lines && watched(filter, 2) != lines);
    assert!(
        watched("--class Alert --count 1", 1)
            .starts_with("f/mock t=1 SendInteraction Alert Text=\"")
    );
}

#[test]
fn a_fault_in_a_script_is_named_with_its_line_before_anything_is_sent() {
    for (line, said) in [
        (json!({"step": 1, "class": "Trak"}), "no class `Trak`"),
        (
            json!({"step": 1, "class": "Track", "object": "t", "values": {"Kind": "Land"}}),
            "no enumerator is named \"Land\"",
        ),
        (json!({"step": 1, "class": "Track", "values": {}}), "needs an `object`"),
        (json!({"step": 1, "class": "Alert", "values": {"Txt": ""}}), "only Text"),
    ] {
        let (ending, _) = verify(RADAR, "", "", &[json!({"step": 1, "class": "Alert"}), line]);
        assert!(
            ending.stderr.contains("script:2: ") && ending.stderr.contains(said),
            "{}",
            ending.stderr
        );
        assert!(ending.stdout.contains("no federate"));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn verify_passes_every_class_of_the_rpr_fom_and_catches_faults_in_it() {
    let folder =
        std::fs::read_dir(format!("{}/../{RPR}", env!("CARGO_MANIFEST_DIR"))).unwrap().flatten();
    let files = folder
        .map(|file| file.path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "xml"));
    let fom =
        fedstep::fom::Fom::load(&files.map(|file| Module::read(file).unwrap()).collect::<Vec<_>>())
            .unwrap();
    let paths = fom
        .object_classes()
        .map(|class| &class.path)
        .chain(fom.interaction_classes().map(|class| &class.path));
    let own =
        paths.filter(|path| path.split('.').nth(1).is_some_and(|name| !name.starts_with("HLA")));
    let (ending, junit) = verify(
        RPR,
        "",
        &own.fold("--steps 5".into(), |all: String, path| format!("{all} --publish {path}")),
        &[],
    );
    assert_eq!(findings(&ending), set(&[]));
    assert!(junit.matches("<testcase").count() > 1000);

    let values = json!({
        "DamageState": {"hex": "03000000"},
        "Spatial": {"hex": format!("01{}", "00".repeat(40))},
        "EntityIdentifier": {"hex": "00010002000300"},
        "ForceIdentifier": "Friendly",
    });
    let (ending, _) = verify(
        RPR,
        "",
        "",
        &[json!({"step": 1, "class": "Aircraft", "object": "a", "values": values})],
    );
    let faults = findings(&ending)
        .into_iter()
        .filter_map(|one| Some(one.strip_suffix(" encoding")?.rsplit('.').next()?.to_owned()));
    assert_eq!(
        faults.collect::<BTreeSet<_>>(),
        set(&["DamageState", "EntityIdentifier", "Spatial"])
    );
}

#[test]
#[ignore = "needs Python with grpcio and grpcio-tools"]
fn a_python_player_competes_for_tiles_and_the_run_repeats() {
    let trace = tempfile::NamedTempFile::new().unwrap();
    let [first, second] = [2, 3].map(|federates| {
        let run = format!(
            "run federations/python-player/run.toml --json --federates {federates} --trace {}",
            trace.path().display()
        );
        crate::tileworld(&run)
    });
    assert_eq!(first.json()["digest"], second.json()["digest"]);
    let mut verdicts = [0, 0];
    for line in std::fs::read_to_string(trace).unwrap().lines() {
        let cycle: Value = serde_json::from_str(line).unwrap();
        crate::placement::conflicts_in(&cycle);
        let own = cycle["actions"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|action| action["actor"] == "707900000000");
        own.for_each(|action| verdicts[usize::from(action["reason"] == "conflict")] += 1);
    }
    let [won, lost] = verdicts;
    assert!(
        won > 0
            && lost > 0
            && second.stderr.contains(&format!("won {won} contests and lost {lost}")),
        "{}",
        second.stderr
    );
}
