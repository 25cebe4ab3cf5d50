//! `join` against a separate `rti serve`.

use crate::{serve, start, tileworld};

#[test]
fn the_same_command_three_times_gives_the_local_digest_and_the_rti_serves_again() {
    let (_rti, address) = serve();
    for seed in [1, 2] {
        let settings = format!("--seed {seed} --cycles 15 --json");
        let federates = [(); 3].map(|()| {
            start("tileworld", &format!("join --rti {address} --federates 2 {settings}"))
        });
        let digests = federates.map(|federate| federate.finish().json()["digest"].take());
        assert_eq!(
            digests,
            [(); 3].map(|()| tileworld(&format!("run {settings}")).json()["digest"].take())
        );
    }
}

#[test]
fn a_federate_of_another_run_is_refused_and_its_seat_stays_free() {
    let (_rti, address) = serve();
    let join = format!("join --rti {address} --federates 1 --cycles 5 --json");
    let mut first = start("tileworld", &join);
    first.wait_for("joined as environment-0");

    tileworld(&format!("{join} --seed 2"))
        .failed_with(&["environment-0", "run.seed is 2 here, but 1 there"]);
    tileworld(&format!("{join} --set model.width=60"))
        .failed_with(&["model.width is 60 here, but 50 there"]);
    start("faulty", &join).finish().failed_with(&["model is faulty", "but tileworld"]);
    tileworld(&format!("{join} --seat environment-0")).failed_with(&["no seat is free"]);
    tileworld(&format!("{join} --seat agents-1"))
        .failed_with(&["no seat agents-1, only environment-0, agents-0"]);
    assert_eq!(tileworld(&join).json()["digest"], first.finish().json()["digest"]);
}

#[test]
fn the_start_names_the_federates_that_are_missing() {
    let (_rti, address) = serve();
    let ending = tileworld(&format!(
        "join --rti {address} --federates 2 --seat agents-1 --set run.start_timeout_s=1"
    ));
    ending.failed_with(&["environment-0 and agents-0 have not joined", "run.start_timeout_s"]);
}

#[test]
fn without_an_rti_the_error_says_where_and_how_to_start_one() {
    // A connected socket keeps its port from other tests, and nothing listens on it.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let socket = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let address = socket.local_addr().unwrap();
    let ending = tileworld(&format!("join --rti {address} --federates 1"));
    ending
        .failed_with(&[&format!("no RTI at {address}"), &format!("rti serve --listen {address}")]);
    tileworld(&format!("join --rti {address}")).failed_with(&["--federates N"]);
}

#[test]
fn a_federate_that_is_killed_or_panics_is_named_by_the_others() {
    let (_rti, address) = serve();
    for (fault, cause) in [("hang", "connection"), ("panic", "it panicked: tripped")] {
        let join = format!(
            "join --rti {address} --federates 1 --set model.fault={fault} --set run.federation={fault} --seat"
        );
        let [other, mut victim] =
            ["environment-0", "agents-0"].map(|seat| start("faulty", &format!("{join} {seat}")));
        if fault == "hang" {
            victim.wait_for("thinking");
            drop(victim);
        }
        other.finish().failed_with(&["federate agents-0 was lost", cause]);
    }
}
