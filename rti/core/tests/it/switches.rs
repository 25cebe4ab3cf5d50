//! The switches of a whole federation, each on and off.

use fedstep_core::{Advance, Call, ExceptionName, Reply, Switch};

use crate::calls::*;
use crate::rig::*;

fn switched(name: &str, on: bool) -> Rig {
    Rig::with_switch(&format!(r#"<{name} isEnabled="{on}"/>"#))
}

fn listen(rig: &mut Rig, member: Member) {
    rig.call(
        member,
        Call::SubscribeInteractionClass { class: interaction("Signal"), active: true },
    );
}

#[test]
fn a_delayed_evaluation_gives_a_late_subscriber_each_message_once_unless_it_is_past_or_retracted() {
    let delayed = "Reflect Position=1 @5; Reflect Speed=1 @5; Signal Code=2 @6";
    for (on, expected) in [(true, delayed), (false, "Reflect Position=1 @5")] {
        let mut rig = switched("delaySubscriptionEvaluation", on);
        let (a, late) = (rig.join_timed("a", 1), rig.join_in_lockstep("late"));
        rig.publish(a, "Vehicle", "Position Speed");
        rig.subscribe(late, "Vehicle", "Position");
        let car = rig.register(a, "Vehicle");
        rig.call(a, signal(1, 2));
        rig.call(a, update(car, "Position Speed", 1, Some(5)));
        rig.call(a, signal(2, 6));
        let Reply::Retraction(Some(retraction)) = rig.call(a, signal(3, 7)) else { panic!() };
        rig.call(a, Call::Retract { retraction });
        rig.advance(&[a, late], 3);
        rig.hears(late, "Discover Vehicle; Grant 3");
        for _ in 0..2 {
            listen(&mut rig, late);
            rig.subscribe(late, "Vehicle", "Speed");
        }
        rig.advance(&[a, late], 9);
        rig.hears(late, &format!("{expected}; Grant 9"));
    }
}

#[test]
fn a_delayed_evaluation_repeats_nothing_that_a_flush_has_brought() {
    let mut rig = switched("delaySubscriptionEvaluation", true);
    let [a, b] = ["a", "b"].map(|name| rig.join_timed(name, 1));
    rig.call(a, signal(1, 5));
    rig.call(b, ask(Advance::FlushQueue, 0));
    listen(&mut rig, b);
    rig.advance(&[a, b], 9);
    rig.hears(b, "Signal Code=1 @5; Flushed 0 of 0; Grant 9");
}

#[test]
fn without_a_regulator_a_grant_waits_only_if_the_fom_says_so() {
    for (mut rig, waits) in [
        (switched("nonRegulatedGrant", false), true),
        (switched("nonRegulatedGrant", true), false),
        (Rig::new(), false),
    ] {
        let (a, b) = (rig.join("a"), rig.join("b"));
        rig.call(a, Call::EnableTimeConstrained);
        rig.advance(&[a], 5);
        rig.hears(a, if waits { "Constrained 0" } else { "Constrained 0; Grant 5" });
        let hold_up = rig.rti.status(rig.now).hold_up;
        assert_eq!(
            hold_up.is_some_and(|found| found.sentence.contains("nonRegulatedGrant")),
            waits
        );
        rig.call(b, Call::EnableTimeRegulation { lookahead: 1.into() });
        rig.advance(&[b], 7);
        rig.hears(a, if waits { "Grant 5" } else { "" });
    }
}

#[test]
fn advisories_leave_out_the_known_class_only_if_the_fom_says_so() {
    for (on, advice) in [(true, ""), (false, "On Fuel")] {
        let mut rig = switched("advisoriesUseKnownClass", on);
        let (owner, reader) = (rig.join("owner"), rig.join("reader"));
        rig.call(owner, turn_on(Switch::AttributeRelevanceAdvisory));
        rig.publish(owner, "Vehicle.Car", "Name Fuel");
        rig.subscribe(reader, "Vehicle", "Name");
        rig.register(owner, "Vehicle.Car");
        rig.hears(owner, "On Name");
        rig.subscribe(reader, "Vehicle.Car", "Fuel");
        rig.hears(owner, advice);
    }
}

#[test]
fn a_nested_class_goes_by_its_bare_name_unless_another_has_that() {
    let mut rig = Rig::new();
    let a = rig.join("a");
    for name in ["Taxi", "Car.Taxi"] {
        let found = rig.call(a, Call::GetObjectClassHandle { name: name.into() });
        assert_eq!(found, Reply::ObjectClass(class("Vehicle.Car.Taxi")));
    }
    let named = |name: &str| Call::GetInteractionClassHandle { name: name.into() };
    assert_eq!(rig.call(a, named("Alarm")), Reply::InteractionClass(interaction("Signal.Alarm")));
    assert_eq!(rig.refusal(a, named("larm")), ExceptionName::NameNotFound);
    let twice = rig.try_call(a.connection, named("HLAsetSwitches")).unwrap_err().detail;
    assert!(twice.contains("HLAmanager.HLAfederation.HLAadjust.HLAsetSwitches"), "{twice}");
}

#[test]
fn the_roots_and_the_privilege_to_delete_go_by_their_names_in_hla_1_3_too() {
    let mut rig = Rig::new();
    let a = rig.join("a");
    let named = |name: &str| Call::GetObjectClassHandle { name: name.into() };
    for (old, new) in [
        ("ObjectRoot", "HLAobjectRoot"),
        ("ObjectRoot.Vehicle.Car", "Vehicle.Car"),
        ("ObjectRoot.Taxi", "Vehicle.Car.Taxi"),
        ("HLAobjectRoot.Taxi", "Vehicle.Car.Taxi"),
    ] {
        assert_eq!(rig.call(a, named(old)), Reply::ObjectClass(class(new)), "{old}");
    }
    for wrong in ["ObjectRoot.", "ObjectRoot.Tram", "InteractionRoot.Vehicle"] {
        assert_eq!(rig.refusal(a, named(wrong)), ExceptionName::NameNotFound, "{wrong}");
    }
    let alarm = Call::GetInteractionClassHandle { name: "InteractionRoot.Signal.Alarm".into() };
    assert_eq!(rig.call(a, alarm), Reply::InteractionClass(interaction("Signal.Alarm")));
    let [old, new] = ["privilegeToDelete", "HLAprivilegeToDeleteObject"].map(|name| {
        rig.call(a, Call::GetAttributeHandle { class: class("Vehicle"), name: name.into() })
    });
    assert_eq!(old, new);
}
