//! `rti bench`. Its federates check what they receive, so these need only succeed.

use std::io::{BufRead, BufReader};
use std::process::{Command, Output, Stdio};

use fedstep_server::Server;
use serde_json::Value;

fn bench(arguments: &str) -> Output {
    let arguments = format!("bench --rounds 1 --round-ms 20 {arguments}");
    Command::new(env!("CARGO_BIN_EXE_rti")).args(arguments.split(' ')).output().unwrap()
}

fn figures(arguments: &str) -> Value {
    let output = bench(&format!("--json {arguments}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let figures: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        ["rate", "floor_rate", "bytes_down"].iter().all(|key| figures[key].as_f64() > Some(0.0)),
        "{figures}"
    );
    figures
}

#[test]
fn every_workload_runs_beside_bare_tcp() {
    let empty = figures("lockstep --federates 3")["bytes_down"].as_f64().unwrap();
    let full = figures("exchange --federates 3 --objects 100")["bytes_down"].as_f64().unwrap();
    assert!(full - empty > 200.0 * 8.0, "200 reflections carry 8 bytes each");
    assert!(figures("throughput")["bytes_up"].as_f64() > Some(64.0));
    let trips = figures("pingpong");
    assert!(
        trips["median_us"].as_f64() <= trips["p99_us"].as_f64()
            && trips["floor_p99_us"].is_number()
    );
    assert_eq!(figures("ownership")["unit"], "transfers/s");
}

#[test]
fn it_can_use_an_rti_and_a_relay_elsewhere_and_says_if_they_are_missing() {
    let rti = Server::spawn("127.0.0.1:0").unwrap();
    let mut relay = Command::new(env!("CARGO_BIN_EXE_rti"));
    let mut relay = relay
        .args(["bench-floor", "--listen", "127.0.0.1:0"])
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let line = BufReader::new(relay.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    let floor = line.split('`').nth(1).unwrap().trim_start_matches("rti bench ");
    assert!(
        figures(&format!("lockstep --rti {} {floor}", rti.grpc_addr()))["rti_cpu_us"].is_null()
    );
    assert!(relay.wait().unwrap().success() && rti.frames().0 > 0);

    for (arguments, said) in
        [("lockstep --rti nowhere", "HOST:PORT"), ("pingpong --federates 3", "two federates")]
    {
        let output = bench(arguments);
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains(said));
    }
}
