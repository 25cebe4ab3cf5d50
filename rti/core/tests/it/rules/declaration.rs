//! Declaration management.

use super::prelude::*;

#[test]
fn rule_12_declarations_add_up_and_an_empty_set_removes_nothing() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join(name));
    for names in ["Position", "Speed", ""] {
        rig.publish(a, "Vehicle", names);
        rig.subscribe(b, "Vehicle", names);
    }
    let car = rig.register(a, "Vehicle");
    rig.call(a, update(car, "Position Speed", 1, None));
    rig.hears(b, "Discover Vehicle; Reflect Position=1 Speed=1");
}

#[test]
fn rule_13_publishing_a_class_publishes_neither_parent_nor_children() {
    let mut rig = Rig::new();
    let a = rig.join("a");
    rig.publish(a, "Vehicle.Car", "Position Fuel");
    rig.register(a, "Vehicle.Car");
    for path in ["Vehicle", "Vehicle.Car.Taxi"] {
        let register =
            Call::RegisterObjectInstance { class: class(path), name: None, regions: vec![] };
        assert_eq!(rig.refusal(a, register), ObjectClassNotPublished);
    }
}

#[test]
fn rule_14_a_registrant_owns_what_it_publishes_and_the_privilege() {
    let mut rig = Rig::new();
    let a = rig.join("a");
    rig.publish(a, "Vehicle", "Position");
    let car = rig.register(a, "Vehicle");
    rig.call(a, query_owners(car, "Position Speed HLAprivilegeToDeleteObject"));
    rig.hears(a, "Unowned Speed; 1 owns Privilege Position");
}

#[test]
fn rule_15_an_instance_stays_known_as_the_nearest_class_subscribed_at_discovery() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join(name));
    rig.publish(a, "Vehicle.Car.Taxi", "Position Speed Fuel Fare");
    rig.subscribe(b, "Vehicle", "Speed");
    rig.subscribe(b, "Vehicle.Car", "Position Fuel");
    let taxi = rig.register(a, "Vehicle.Car.Taxi");
    rig.subscribe(b, "Vehicle.Car.Taxi", "Fare");
    rig.call(a, update(taxi, "Position Speed Fuel Fare", 1, None));
    rig.hears(b, "Discover Car; Reflect Position=1 Fuel=1");
}

#[test]
fn rule_16_an_interaction_arrives_once_as_the_nearest_subscribed_class() {
    let mut rig = Rig::new();
    let [a, general, both] = ["a", "general", "both"].map(|name| rig.join(name));
    for (member, path) in
        [(a, "Signal.Alarm"), (general, "Signal"), (both, "Signal"), (both, "Signal.Alarm")]
    {
        rig.talk(member, path);
    }
    rig.call(a, send("Signal.Alarm", 1, None));
    rig.hears(general, "Signal Code=1");
    rig.hears(both, "Alarm Code=1 Level=1");
}

#[test]
fn rule_17_a_passive_subscription_receives_but_causes_no_advisory() {
    use Switch::*;
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join(name));
    for switch in
        [ObjectClassRelevanceAdvisory, AttributeRelevanceAdvisory, InteractionRelevanceAdvisory]
    {
        rig.call(a, turn_on(switch));
    }
    rig.publish(a, "Vehicle", "Name");
    rig.talk(a, "Chat");
    let car = rig.register(a, "Vehicle");
    let subscribe = |rig: &mut Rig, active| {
        let (class, attributes) = (class("Vehicle"), attributes("Name"));
        rig.call(b, Call::SubscribeObjectClassAttributes { class, attributes, active, rate: None });
        rig.call(b, Call::SubscribeInteractionClass { class: interaction("Chat"), active });
    };
    subscribe(&mut rig, false);
    rig.call(a, update(car, "Name", 1, None));
    rig.call(a, send("Chat", 2, None));
    rig.hears(b, "Discover Vehicle; Reflect Name=1; Chat Text=2");
    rig.hears(a, "");
    subscribe(&mut rig, true);
    rig.hears(a, "StartRegistrationForObjectClass; On Name; TurnInteractionsOn");
    rig.call(b, leave());
    rig.hears(a, "StopRegistrationForObjectClass; TurnInteractionsOff; Off Name");
}

#[test]
fn rule_18_unpublishing_divests_at_once_but_not_over_a_pending_acquisition() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_driver(name));
    let car = rig.register(a, "Vehicle");
    let unpublish = |names| Call::UnpublishObjectClassAttributes {
        class: class("Vehicle"),
        attributes: Some(attributes(names)),
    };
    rig.call(a, unpublish("Speed"));
    assert_eq!(rig.refusal(a, update(car, "Speed", 1, None)), AttributeNotOwned);
    rig.call(b, acquire(car, "Position"));
    assert_eq!(rig.refusal(b, unpublish("Position")), OwnershipAcquisitionPending);
}
