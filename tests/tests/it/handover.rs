//! Two simulators that share only a FOM, and replays that stand in for each of them.

use fedstep_server::Server;
use fedstep_tests::Process;

use crate::start;

// 36 steps of 560 m pass 10 km. Braking takes 70 s and 7,332.5 m, and the rest 36 s.
const STORIES: [(&str, &str); 2] = [
    (
        "enroute",
        "144.0 s: handed FS101 over at 9840 m\n252.0 s: last saw FS101 at 0 m and 70 m/s\n",
    ),
    ("tower", "144.0 s: took FS101 at 9840 m\n250.0 s: FS101 has landed\n"),
];

fn waiting(name: &str, address: &str) -> Process {
    let mut simulator = start(name, address);
    assert!(simulator.first_text().starts_with("waiting"));
    simulator
}

fn assert_tells(simulator: Process, story: &str) {
    let ending = simulator.finish();
    assert_eq!((ending.code, &*ending.stdout), (Some(0), story), "{}", ending.stderr);
}

fn fly(address: &str, order: [usize; 2]) {
    let simulators = order.map(|index| (waiting(STORIES[index].0, address), STORIES[index].1));
    simulators.into_iter().for_each(|(simulator, story)| assert_tells(simulator, story));
}

#[test]
fn the_aircraft_changes_hands_at_one_logical_time_whichever_starts_first() {
    for order in [[0, 1], [1, 0]] {
        let rti = Server::spawn("127.0.0.1:0").unwrap();
        fly(&rti.grpc_addr().to_string(), order);
    }
}

#[test]
fn each_simulator_tells_the_same_story_with_a_replay_of_the_other() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path().display();
    let mut recorder =
        start("rti", &format!("serve --listen 127.0.0.1:0 --json --record {folder}"));
    let address = recorder.first_line()["grpc"].as_str().unwrap().to_owned();
    fly(&address, [0, 1]);
    recorder.wait_for("destroyed");
    for ((live, story), absent) in STORIES.into_iter().zip(["tower", "enroute"]) {
        let rti = Server::spawn("127.0.0.1:0").unwrap();
        let address = rti.grpc_addr().to_string();
        let simulator = waiting(live, &address);
        let flags = format!("--federate {absent} --speed 0 --rti {address}");
        let replay = start("rti", &format!("replay {folder}/airspace-1.fedrec {flags}")).finish();
        assert_eq!(replay.code, Some(0), "{}", replay.stderr);
        assert_tells(simulator, story);
    }
}
