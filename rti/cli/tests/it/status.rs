//! `rti status` against a running federation.

use std::process::Command;

use fedstep_client::blocking::Client;
use fedstep_client::{Advance, TimeKind};
use fedstep_server::Server;
use serde_json::{Value, json};

fn status(address: &str, flags: &[&str]) -> (bool, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_rti"))
        .args(["status", "--rti", address])
        .args(flags)
        .output()
        .unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn of_five_federates_in_mixed_roles_the_stuck_one_is_named() {
    let rti = Server::spawn("127.0.0.1:0").unwrap();
    let address = rti.grpc_addr().to_string();
    assert!(status(&address, &[]).1.contains("has no federation"));
    let roles = [
        ("stepper", Some(1), true, Some(Advance::To)),
        ("listener", None, true, Some(Advance::NextMessage)),
        ("sensor", Some(2), false, None),
        ("events", Some(0), true, Some(Advance::NextMessage)),
        ("viewer", None, false, None),
    ];
    let mut clients = roles.map(|(name, lookahead, constrained, _)| {
        let mut client = Client::connect(&address).unwrap();
        client.create_or_join("mixed", name, &[], TimeKind::Float).unwrap();
        lookahead
            .into_iter()
            .for_each(|lookahead| client.enable_time_regulation(lookahead).unwrap());
        if constrained {
            client.enable_time_constrained().unwrap();
        }
        client
    });
    for (client, (.., advance)) in clients.iter_mut().zip(roles) {
        advance.into_iter().for_each(|kind| client.advance_time(kind, 10).unwrap());
    }

    let report: Value = serde_json::from_str(&status(&address, &["--json"]).1).unwrap();
    let federation = &report["federations"][0];
    assert_eq!(federation["hold_up"]["holders"], json!(["sensor"]));
    assert_eq!(federation["federates"][0]["requested"], 10.0);
    let (_, text) = status(&address, &[]);
    assert!(text.contains("held by sensor, which is at time 0 with lookahead 2"), "{text}");
    assert!(roles.iter().all(|role| text.contains(&format!("  {} ", role.0))), "{text}");

    drop((clients, rti));
    let (succeeded, text) = status(&address, &[]);
    assert!(!succeeded && text.contains(&format!("no RTI at {address}")), "{text}");
}
