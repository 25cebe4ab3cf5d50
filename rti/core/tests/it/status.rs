//! When time stops, the RTI says who holds it.

use std::time::Duration;

use fedstep_core::Advance::*;
use fedstep_core::{Call, HoldUp, Terms};

use crate::calls::*;
use crate::rig::*;

/// The hold-up after a further five seconds. Looking must change nothing.
fn hold_up(rig: &mut Rig) -> HoldUp {
    rig.now += Duration::from_secs(5);
    let before = format!("{:?}", rig.rti);
    let found = rig.rti.status(rig.now).hold_up.unwrap();
    assert_eq!(before, format!("{:?}", rig.rti));
    found
}

#[test]
fn a_chain_through_a_synchronization_point_ends_at_the_one_that_can_move() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_timed(name, 1));
    let idle = rig.join("idle");
    assert_eq!(rig.rti.status(rig.now).hold_up, None);
    rig.advance(&[a], 5);
    rig.now += Duration::from_secs(1);
    rig.call(b, open_point("go", &[b, idle]));
    rig.call(b, achieve("go", true));
    assert_eq!(
        hold_up(&mut rig).sentence,
        "a has waited 6.0 s for time 5, held by b, which has waited 5.0 s at the synchronization \
         point `go`, held by idle, which has not achieved it; it ends when it does so, or resigns"
    );
}

#[test]
fn waits_that_lead_in_a_circle_are_a_deadlock() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_timed(name, 1));
    rig.call(a, ask(NextMessage, 5));
    rig.call(b, open_point("go", &[]));
    rig.call(b, achieve("go", true));
    let found = hold_up(&mut rig);
    assert!(found.deadlock && found.holders == ["a", "b"], "{found:?}");
}

#[test]
fn a_missing_joiner_is_named() {
    let mut rig = Rig::new();
    let (a, mut terms) = (rig.join("a"), Box::<Terms>::default());
    terms.members = vec!["a".into(), "absent".into()];
    for call in [Call::AgreeTerms { terms }, open_point("start", &[]), achieve("start", true)] {
        rig.call(a, call);
    }
    assert!(hold_up(&mut rig).sentence.contains("absent has not joined"));
}

#[test]
fn each_stage_of_a_save_names_who_holds_it() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_timed(name, 1));
    rig.call(a, save("s", None));
    rig.advance(&[a], 5);
    let found = hold_up(&mut rig);
    assert!(
        found.sentence.contains("for the save `s` to begin") && found.holders == ["b"],
        "{found:?}"
    );
    rig.advance(&[b], 5);
    assert_eq!(hold_up(&mut rig).holders, ["a", "b"]);
    rig.complete_save(&[b]);
    let found = hold_up(&mut rig);
    assert!(
        found.sentence.contains("has not completed the save") && found.holders == ["a"],
        "{found:?}"
    );
}
