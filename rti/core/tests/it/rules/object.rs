//! Object management.

use std::time::Duration;

use bytes::Bytes;
use fedstep_fom::{Order, Transportation};

use super::prelude::*;

#[test]
fn rule_19_one_contender_gets_a_name_and_several_names_are_all_or_nothing() {
    let reserve = |name: &str| Call::ReserveObjectInstanceName { name: name.into() };
    let named = |name: &str| Call::RegisterObjectInstance {
        class: class("Vehicle"),
        name: Some(name.into()),
        regions: vec![],
    };
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_driver(name));
    rig.call(a, reserve("one"));
    rig.call(b, reserve("one"));
    rig.call(
        b,
        Call::ReserveMultipleObjectInstanceNames { names: vec!["two".into(), "one".into()] },
    );
    rig.call(a, reserve("two"));
    rig.hears(a, "ObjectInstanceNameReservationSucceeded; ObjectInstanceNameReservationSucceeded");
    rig.hears(
        b,
        "ObjectInstanceNameReservationFailed; MultipleObjectInstanceNameReservationFailed",
    );
    assert_eq!([reserve(""), reserve("HLAone")].map(|call| rig.refusal(a, call)), [IllegalName; 2]);
    assert_eq!(rig.refusal(b, named("one")), ObjectInstanceNameNotReserved);
    rig.call(a, named("one"));
    assert_eq!(rig.refusal(a, named("one")), ObjectInstanceNameInUse);
    rig.call(a, Call::ReleaseObjectInstanceName { name: "two".into() });
    assert_eq!(rig.refusal(a, named("two")), ObjectInstanceNameNotReserved);
}

#[test]
fn rule_20_a_late_subscriber_discovers_once_and_gets_no_old_values() {
    let mut rig = Rig::new();
    let (a, b) = (rig.join_driver("a"), rig.join("b"));
    let car = rig.register(a, "Vehicle");
    rig.call(a, update(car, "Name", 1, None));
    rig.subscribe(b, "Vehicle", "Noise");
    rig.hears(b, "");
    rig.subscribe(b, "Vehicle", "Name");
    rig.subscribe(b, "Vehicle", "Name Speed");
    rig.call(a, update(car, "Name", 2, None));
    rig.hears(b, "Discover Vehicle; Reflect Name=2");
}

#[test]
fn rule_21_each_owner_is_asked_for_its_own_share_of_subclasses_too() {
    let mut rig = Rig::new();
    let [a, b, asker] = ["a", "b", "asker"].map(|name| rig.join_driver(name));
    rig.publish(a, "Vehicle.Car", "Position");
    let object = rig.register(a, "Vehicle.Car");
    rig.call(b, acquire(object, "Speed"));
    rig.skip(&[a, b]);
    let (attributes, tag) = (attributes("Position Speed"), Bytes::new());
    rig.call(
        asker,
        Call::RequestInstanceAttributeValueUpdate {
            object,
            attributes: attributes.clone(),
            tag: tag.clone(),
        },
    );
    rig.call(
        asker,
        Call::RequestClassAttributeValueUpdate { class: class("Vehicle"), attributes, tag },
    );
    rig.hears(a, "Provide Position; Provide Position");
    rig.hears(b, "Provide Speed; Provide Speed");
}

#[test]
fn rule_22_an_update_is_refused_whole_splits_by_order_and_never_comes_back() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_driver(name));
    let car = rig.register(a, "Vehicle");
    assert_eq!(rig.refusal(a, update(car, "Name Noise", 1, None)), AttributeNotOwned);
    rig.call(a, update(car, "Position Name Speed", 1, None));
    rig.hears(b, "Discover Vehicle; Reflect Position=1 Name=1 Speed=1");
    // The orders differ only in an update with a time, from a regulating federate.
    rig.call(a, regulate(1));
    rig.heard(a);
    rig.call(a, update(car, "Position Name Speed", 2, Some(1)));
    rig.hears(b, "Reflect Position=2 Speed=2 (1); Reflect Name=2 (1)");
    rig.hears(a, "");
}

#[test]
fn rule_23_a_timed_delete_obeys_lookahead_and_drops_later_reflections() {
    let mut rig = Rig::new();
    let all @ [a, b] = ["a", "b"].map(|name| rig.join_player(name));
    let object = rig.register(a, "Tile");
    assert_eq!(rig.refusal(b, delete(object, None)), DeletePrivilegeNotHeld);
    assert_eq!(rig.refusal(a, delete(object, Some(0))), InvalidLogicalTime);
    rig.call(a, update(object, "Label", 1, Some(1)));
    rig.call(a, update(object, "Label", 3, Some(3)));
    rig.call(a, delete(object, Some(2)));
    rig.advance(&all, 1);
    assert_eq!(
        rig.call(b, Call::GetKnownObjectClassHandle { object }),
        Reply::ObjectClass(class("Tile"))
    );
    rig.advance(&all, 4);
    rig.hears(b, "Discover Tile; Reflect Label=1 @1; Grant 1; Remove @2; Grant 4");
    assert_eq!(rig.refusal(b, Call::GetKnownObjectClassHandle { object }), ObjectInstanceNotKnown);
}

#[test]
fn rule_24_a_local_delete_affects_only_its_caller_who_may_rediscover() {
    let mut rig = Rig::new();
    let [a, b, c] = ["a", "b", "c"].map(|name| rig.join_driver(name));
    let object = rig.register(a, "Vehicle");
    rig.call(c, acquire(object, "Speed"));
    assert_eq!(rig.refusal(a, Call::LocalDeleteObjectInstance { object }), FederateOwnsAttributes);
    assert_eq!(
        rig.refusal(c, Call::LocalDeleteObjectInstance { object }),
        OwnershipAcquisitionPending
    );
    rig.call(b, Call::LocalDeleteObjectInstance { object });
    rig.call(a, update(object, "Name", 1, None));
    rig.hears(b, "Discover Vehicle; Discover Vehicle; Reflect Name=1");
    rig.hears(c, "Discover Vehicle; Reflect Name=1");
}

#[test]
fn a_directed_interaction_reaches_owners_and_universal_subscribers_only() {
    let mut rig = Rig::new();
    let all @ [owner, sender, universal, bystander] =
        ["o", "s", "u", "b"].map(|name| rig.join_driver(name));
    let (class, signal) = (class("Vehicle"), interaction("Signal"));
    for (member, universally) in [(owner, false), (universal, true), (bystander, false)] {
        rig.call(
            member,
            Call::SubscribeObjectClassDirectedInteractions {
                class,
                interactions: vec![signal],
                universally,
            },
        );
    }
    let object = rig.register(owner, "Vehicle");
    let send = Call::SendDirectedInteraction {
        class: signal,
        object,
        values: Default::default(),
        tag: Bytes::new(),
        time: None,
    };
    assert_eq!(rig.refusal(sender, send.clone()), InteractionClassNotPublished);
    rig.call(
        sender,
        Call::PublishObjectClassDirectedInteractions { class, interactions: vec![signal] },
    );
    rig.skip(&all);
    rig.call(sender, send);
    assert_eq!(all.map(|member| rig.story(member)), ["Signal", "", "Signal", ""]);
}

#[test]
fn an_update_rate_thins_out_best_effort_updates_only() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join(name));
    rig.call(a, turn_on(Switch::AttributeRelevanceAdvisory));
    rig.publish(a, "Vehicle", "Name Noise");
    let (class, attributes) = (class("Vehicle"), attributes("Name Noise"));
    rig.call(
        b,
        Call::SubscribeObjectClassAttributes {
            class,
            attributes,
            active: true,
            rate: Some("Slow".into()),
        },
    );
    let car = rig.register(a, "Vehicle");
    rig.hears(a, "On Name Noise at Slow");
    rig.skip(&[b]);
    for (value, milliseconds) in [(1, 0), (2, 900), (3, 1000)] {
        rig.now = Duration::from_millis(milliseconds);
        rig.call(a, update(car, "Name Noise", value, None));
    }
    rig.hears(
        b,
        "Reflect Name=1; Reflect Noise=1; Reflect Name=2; Reflect Name=3; Reflect Noise=3",
    );
}

#[test]
fn a_change_of_order_or_transportation_applies_to_later_messages() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_timed(name, 1));
    let (class, transportation) = (interaction("Signal"), Transportation::BestEffort);
    rig.call(a, Call::ChangeInteractionOrderType { class, order: Order::Receive });
    rig.call(a, Call::RequestInteractionTransportationTypeChange { class, transportation });
    rig.call(b, Call::QueryInteractionTransportationType { federate: a.handle, class });
    assert_eq!(
        rig.heard(b),
        [Callback::ReportInteractionTransportationType {
            federate: a.handle,
            class,
            transportation
        }]
    );
    rig.call(a, signal(1, 0));
    rig.advance(&[b], 5);
    let envelope = rig.heard(b)[0].envelope().cloned().unwrap();
    assert_eq!(
        (envelope.transportation, envelope.stamp.unwrap().sent),
        (transportation, Order::Receive)
    );
}
