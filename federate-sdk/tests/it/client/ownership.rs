//! The example of the HLA_AGENT paper, on the standard acquisition services.

use fedstep::client::{AttributeHandle, ObjectHandle};

use super::*;

/// Asks for an attribute, and tells whether the RTI gave it.
fn acquire(client: &mut Client, tile: ObjectHandle, attribute: AttributeHandle) -> bool {
    client.attribute_ownership_acquisition_if_available(tile, &[attribute], "").unwrap();
    expect(client, |callback| match callback {
        Callback::AttributeOwnershipAcquisitionNotification { .. } => Some(true),
        Callback::AttributeOwnershipUnavailable { .. } => Some(false),
        _ => None,
    })
}

#[test]
fn one_agent_gets_the_tile_and_the_other_may_have_it_in_the_next_cycle() {
    let rti = rti();
    let [mut world, mut first, mut second] = in_step(&rti, ["world", "first", "second"]);
    let tiles = world.bind_object::<Tile>().unwrap();
    let position = tiles.attribute("position").unwrap();
    for client in [&mut world, &mut first, &mut second] {
        client.publish(&tiles).unwrap();
        client.subscribe(&tiles).unwrap();
    }
    let tile = world.register(&tiles).unwrap();
    let lying = Tile { position: 5, colour: "red".into() };
    world.update(&tiles, tile, &lying, Some(1.into())).unwrap();
    advance([&mut world, &mut first, &mut second], 1);

    assert!(acquire(&mut first, tile, position));
    assert!(!acquire(&mut second, tile, position));
    let new_owner = expect(&mut world, |callback| match callback {
        Callback::InformAttributeOwnership { owner, .. } => Some(owner),
        _ => None,
    });
    assert_eq!(world.get_federate_name(new_owner).unwrap(), "first");

    let pushed = |position| Tile { position, ..lying.clone() };
    first.update_changes(&tiles, tile, &lying, &pushed(6), Some(2.into())).unwrap();
    second.update_changes(&tiles, tile, &lying, &pushed(4), Some(2.into())).unwrap();
    assert_refused(second.confirm(), ExceptionName::AttributeNotOwned);
    let [.., callbacks] = advance([&mut world, &mut first, &mut second], 2);
    let [Callback::ReflectAttributeValues { values, .. }] = &callbacks[..] else {
        panic!("{callbacks:?}");
    };
    let mut seen = lying.clone();
    tiles.apply(values, &mut seen).unwrap();
    assert_eq!(seen, pushed(6));

    assert!(acquire(&mut second, tile, position));
    assert!(!first.is_attribute_owned_by_federate(tile, position).unwrap());
    assert!(!acquire(&mut first, tile, position));
}
