//! Ownership management.

use fedstep_core::ObjectHandle;
use fedstep_fom::Order;

use super::prelude::*;

/// A vehicle, its owner, and two others that publish it.
fn scene() -> (Rig, ObjectHandle, [Member; 3]) {
    let mut rig = Rig::new();
    let all = ["owner", "first", "second"].map(|name| rig.join_driver(name));
    let car = rig.register(all[0], "Vehicle");
    rig.skip(&all);
    (rig, car, all)
}

#[test]
fn rule_25_a_set_resolves_attribute_by_attribute_and_the_longest_waiter_is_served() {
    let (mut rig, car, all @ [owner, first, second]) = scene();
    rig.call(owner, divest(car, "Name"));
    rig.call(owner, negotiate(car, "Speed"));
    rig.skip(&all);
    rig.call(first, acquire(car, "Name Speed Position"));
    rig.hears(first, "Acquired Name");
    rig.hears(owner, "Release Position; Confirm Speed");
    rig.call(second, acquire(car, "Position"));
    rig.call(owner, divest(car, "Position"));
    rig.hears(first, "Acquired Position; Release Position");
    assert_eq!(
        all.map(|member| rig.owns(member, car, attribute("Position"))),
        [false, true, false]
    );
}

#[test]
fn rule_26_acquiring_needs_a_known_instance_publication_and_not_owning() {
    let (mut rig, car, [owner, first, _]) = scene();
    let stranger = rig.join("stranger");
    assert_eq!(rig.refusal(stranger, acquire(car, "Name")), ObjectInstanceNotKnown);
    rig.subscribe(stranger, "Vehicle", "Name");
    assert_eq!(rig.refusal(stranger, acquire(car, "Name")), ObjectClassNotPublished);
    assert_eq!(rig.refusal(first, acquire(car, "Noise")), AttributeNotPublished);
    assert_eq!(rig.refusal(owner, acquire(car, "Name")), FederateOwnsAttributes);
    assert_eq!(rig.refusal(first, divest(car, "Name")), AttributeNotOwned);
}

#[test]
fn rule_27_an_unconditional_divestiture_is_immediate_and_an_offer_transfers_nothing() {
    let (mut rig, car, all @ [owner, first, _]) = scene();
    rig.call(owner, divest(car, "Speed"));
    assert_eq!(all.map(|member| rig.story(member)), ["", "Assume Speed", "Assume Speed"]);
    rig.call(first, query_owners(car, "Speed"));
    rig.hears(first, "Unowned Speed");
}

#[test]
fn rule_28_a_negotiated_divestiture_transfers_only_on_confirmation() {
    let (mut rig, car, [owner, first, _]) = scene();
    rig.call(owner, negotiate(car, "Speed"));
    rig.call(first, acquire(car, "Speed"));
    rig.hears(owner, "Confirm Speed");
    rig.call(owner, update(car, "Speed", 1, None));
    rig.call(owner, confirm(car, "Speed"));
    rig.hears(first, "Assume Speed; Reflect Speed=1; Acquired Speed");
}

#[test]
fn rule_29_negotiating_twice_or_confirming_out_of_turn_is_refused() {
    let (mut rig, car, [owner, first, _]) = scene();
    for call in [confirm(car, "Speed"), cancel_divestiture(car, "Speed")] {
        assert_eq!(rig.refusal(owner, call), AttributeDivestitureWasNotRequested);
    }
    rig.call(owner, negotiate(car, "Speed"));
    assert_eq!(rig.refusal(owner, negotiate(car, "Speed")), AttributeAlreadyBeingDivested);
    rig.call(first, acquire(car, "Speed"));
    rig.call(first, cancel_acquisition(car, "Speed"));
    assert_eq!(rig.refusal(owner, confirm(car, "Speed")), NoAcquisitionPending);
}

#[test]
fn rule_30_a_plain_acquisition_stays_pending_until_it_is_released_or_denied() {
    let (mut rig, car, [owner, first, _]) = scene();
    rig.call(first, acquire(car, "Speed Name"));
    rig.hears(owner, "Release Name Speed");
    rig.hears(first, "");
    assert_eq!(
        rig.call(owner, divest_if_wanted(car, "Speed Position")),
        Reply::Attributes(attributes("Speed"))
    );
    rig.call(owner, deny(car, "Name"));
    rig.hears(first, "Acquired Speed; Unavailable Name");
}

#[test]
fn rule_31_an_acquisition_if_available_never_asks_for_release() {
    let (mut rig, car, [owner, first, _]) = scene();
    rig.call(first, acquire_if_available(car, "Speed"));
    assert_eq!([owner, first].map(|member| rig.story(member)), ["", "Unavailable Speed"]);
    rig.call(first, acquire(car, "Name"));
    assert_eq!(
        rig.refusal(first, acquire_if_available(car, "Name")),
        AttributeAlreadyBeingAcquired
    );
    rig.call(owner, negotiate(car, "Speed"));
    rig.call(first, acquire_if_available(car, "Speed"));
    rig.call(owner, confirm(car, "Speed"));
    rig.hears(first, "Assume Speed; Acquired Speed");
}

#[test]
fn rule_32_a_cancelled_acquisition_ends_in_confirmation_or_ownership_never_both() {
    let (mut rig, car, [owner, first, _]) = scene();
    assert_eq!(
        rig.refusal(first, cancel_acquisition(car, "Speed")),
        AttributeAcquisitionWasNotRequested
    );
    rig.call(first, acquire(car, "Speed Name"));
    rig.call(first, cancel_acquisition(car, "Speed"));
    rig.call(owner, divest_if_wanted(car, "Speed Name"));
    assert_eq!(rig.refusal(first, cancel_acquisition(car, "Name")), AttributeAlreadyOwned);
    rig.hears(first, "Cancelled Speed; Acquired Name");
}

#[test]
fn rule_33_the_privilege_transfers_and_a_transfer_resets_regions_and_order() {
    let (mut rig, object, all @ [owner, first, _]) = scene();
    let region = rig.region(owner, &[("East", 0, 1)]);
    rig.call(
        owner,
        Call::AssociateRegionsForUpdates { object, regions: within("Position", &[region]) },
    );
    rig.call(
        owner,
        Call::ChangeAttributeOrderType {
            object,
            attributes: attributes("Position"),
            order: Order::Receive,
        },
    );
    rig.call(owner, divest(object, "Position HLAprivilegeToDeleteObject"));
    rig.call(owner, Call::DeleteRegion { region });
    assert_eq!(
        all.map(|member| rig.refusal(member, delete(object, None))),
        [DeletePrivilegeNotHeld; 3]
    );

    rig.call(first, acquire(object, "Position HLAprivilegeToDeleteObject"));
    rig.call(first, regulate(1));
    rig.retractable(first, update(object, "Position", 1, Some(2)));
    rig.call(first, delete(object, None));
}

#[test]
fn no_way_of_divesting_lets_an_exclusive_attribute_move_twice_in_a_cycle() {
    for offer in [divest, negotiate, divest_if_wanted] {
        for take in [acquire, acquire_if_available] {
            let mut rig = Rig::new();
            let all @ [owner, first, second] =
                ["owner", "first", "second"].map(|name| rig.join_player(name));
            let tile = rig.register(owner, "Tile");
            rig.call(owner, offer(tile, "X"));
            rig.call(first, take(tile, "X"));
            rig.call(first, offer(tile, "X"));
            rig.skip(&all);
            rig.call(second, take(tile, "X"));
            rig.hears(second, "Unavailable X");
            rig.advance(&all, 1);
            rig.call(second, take(tile, "X"));
            rig.hears(second, "Grant 1; Acquired X");
        }
    }
}
