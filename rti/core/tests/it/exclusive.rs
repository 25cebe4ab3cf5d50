//! The once-per-cycle rule under the standard acquisition services.

use bytes::Bytes;
use fedstep_core::{Call, Callback, ExceptionName, ObjectHandle};

use crate::rig::{Member, Rig, attribute, attributes, update};

/// A tile, its registrant and two rivals.
fn scene() -> (Rig, ObjectHandle, [Member; 3]) {
    let mut rig = Rig::new();
    let members = ["owner", "first", "second"].map(|name| rig.join_player(name));
    let tile = rig.register(members[0], "Tile");
    members.iter().for_each(|&member| drop(rig.heard(member)));
    (rig, tile, members)
}

/// Whether `member` is given the attributes, rather than told that they are unavailable.
fn takes(rig: &mut Rig, member: Member, object: ObjectHandle, names: &str) -> bool {
    rig.heard(member);
    let (attributes, tag) = (attributes(names), Bytes::new());
    rig.call(member, Call::AttributeOwnershipAcquisition { object, attributes, tag });
    match rig.heard(member).as_slice() {
        [Callback::AttributeOwnershipAcquisitionNotification { .. }] => true,
        [Callback::AttributeOwnershipUnavailable { .. }] => false,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_first_request_of_a_cycle_wins_and_the_owner_is_told() {
    let (mut rig, tile, all @ [owner, first, second]) = scene();
    assert!(takes(&mut rig, first, tile, "X Y"));
    let told = Callback::InformAttributeOwnership {
        object: tile,
        attributes: attributes("X Y"),
        owner: first.handle,
    };
    assert_eq!(rig.heard(owner), [told]);
    assert_eq!(rig.refusal(owner, update(tile, "X", 1, Some(1))), ExceptionName::AttributeNotOwned);

    assert!(!takes(&mut rig, second, tile, "X Y"));
    assert!(!takes(&mut rig, owner, tile, "X"));
    rig.advance(&all, 1);
    assert!(takes(&mut rig, second, tile, "X Y"));
}

#[test]
fn an_attribute_does_not_move_after_an_update_in_the_same_cycle() {
    let (mut rig, tile, all @ [owner, first, _]) = scene();
    rig.call(owner, update(tile, "X", 1, Some(1)));
    assert!(!takes(&mut rig, first, tile, "X"));
    assert!(takes(&mut rig, first, tile, "Y"));
    rig.advance(&all, 1);
    assert!(takes(&mut rig, first, tile, "X"));
}

#[test]
fn an_update_for_a_later_cycle_holds_the_attribute_until_then() {
    let (mut rig, tile, all @ [owner, first, _]) = scene();
    rig.call(owner, update(tile, "X", 1, Some(3)));
    rig.advance(&all, 2);
    assert!(!takes(&mut rig, first, tile, "X"));
    rig.advance(&all, 3);
    assert!(takes(&mut rig, first, tile, "X"));
}

#[test]
fn a_request_for_several_gets_all_or_none() {
    let (mut rig, tile, [owner, first, second]) = scene();
    assert!(takes(&mut rig, first, tile, "Y"));
    assert!(!takes(&mut rig, second, tile, "X Y"));
    assert!(rig.owns(owner, tile, attribute("X")));
}

#[test]
fn divesting_does_not_let_an_attribute_move_again() {
    let (mut rig, tile, [_, first, second]) = scene();
    assert!(takes(&mut rig, first, tile, "X"));
    let (attributes, tag) = (attributes("X"), Bytes::new());
    rig.call(
        first,
        Call::UnconditionalAttributeOwnershipDivestiture { object: tile, attributes, tag },
    );
    assert!(!takes(&mut rig, second, tile, "X"));
}

#[test]
fn a_federate_without_a_time_role_is_in_the_cycle_of_the_slowest() {
    let (mut rig, tile, all @ [_, first, _]) = scene();
    let visitor = rig.join("visitor");
    rig.publish(visitor, "Tile", "X");
    rig.subscribe(visitor, "Tile", "X");
    assert!(takes(&mut rig, first, tile, "X"));
    rig.advance(&all[1..], 1);
    assert!(!takes(&mut rig, visitor, tile, "X"));
    rig.advance(&all[..1], 1);
    assert!(takes(&mut rig, visitor, tile, "X"));
}
