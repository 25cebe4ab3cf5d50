//! Federation saves outlast the RTI.

use std::path::Path;

use fedstep::client::{ObjectHandle, SaveFailure};

use super::*;

const LABEL: &str = "../before lunch";
const FILE: &str = "tiles/%2E%2E%2Fbefore%20lunch.save";

fn rti_saving_to(folder: &Path) -> RunningServer {
    rti_that("", |options| options.save_folder = Some(folder.into()))
}

/// Saves a federation with an object, and an update of it that waits for time 5.
fn save(rti: &RunningServer) -> Callback {
    let mut clients = in_step(rti, ["owner", "reader"]);
    let tiles = clients[0].bind_object::<Tile>().unwrap();
    clients[1].subscribe(&tiles).unwrap();
    clients[0].publish(&tiles).unwrap();
    let tile = clients[0].register(&tiles).unwrap();
    clients[0]
        .update(&tiles, tile, &Tile { position: 7, colour: "red".into() }, Some(5.into()))
        .unwrap();
    clients[0].request_federation_save(LABEL, Some(2.into())).unwrap();
    clients.iter_mut().for_each(|client| client.advance_time(Advance::To, 3).unwrap());
    for client in &mut clients {
        expect(client, |callback| {
            matches!(callback, Callback::InitiateFederateSave { .. }).then_some(())
        });
        client.federate_save_begun().and_then(|()| client.federate_save_complete(true)).unwrap();
    }
    expect(&mut clients[0], |callback| {
        matches!(callback, Callback::FederationSaved | Callback::FederationNotSaved { .. })
            .then_some(callback)
    })
}

/// The object whose update comes after the restore, or `None` if there is nothing to restore.
fn restore(rti: &RunningServer) -> Option<ObjectHandle> {
    let mut clients = ["reader", "owner"].map(|name| join(rti, name));
    let tiles = clients[0].bind_object::<Tile>().unwrap();
    clients[0].request_federation_restore(LABEL).unwrap();
    matches!(expect(&mut clients[0], Some), Callback::RequestFederationRestoreSucceeded { .. })
        .then_some(())?;
    clients.iter_mut().for_each(|client| client.federate_restore_complete(true).unwrap());
    clients.iter_mut().for_each(|client| assert_eq!(client.wait_for_grant().unwrap().0, 3.into()));
    let [heard, _] = advance(clients.each_mut(), 5);
    let [Callback::ReflectAttributeValues { object, values, .. }] = &heard[..] else {
        panic!("{heard:?}")
    };
    let mut tile = Tile::default();
    tiles.apply(values, &mut tile).unwrap();
    assert_eq!(tile, Tile { position: 7, colour: "red".into() });
    assert!(clients[1].is_attribute_owned_by_federate(*object, tiles.attributes()[1]).unwrap());
    Some(*object)
}

#[test]
fn a_save_is_restored_by_another_rti_unless_it_is_damaged() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(save(&rti_saving_to(folder.path())), Callback::FederationSaved);
    assert!(restore(&rti_saving_to(folder.path())).is_some());
    let mut bytes = std::fs::read(folder.path().join(FILE)).unwrap();
    bytes[100] ^= 1;
    std::fs::write(folder.path().join(FILE), bytes).unwrap();
    assert_eq!(restore(&rti_saving_to(folder.path())), None);
}

#[test]
fn a_save_that_cannot_be_stored_fails() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("tiles"), "in the way").unwrap();
    assert_eq!(
        save(&rti_saving_to(folder.path())),
        Callback::FederationNotSaved { reason: SaveFailure::RtiUnableToSave }
    );
}

#[test]
fn a_save_of_version_1_opens() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("tiles")).unwrap();
    std::fs::write(folder.path().join(FILE), include_bytes!("version-1.save")).unwrap();
    assert!(restore(&rti_saving_to(folder.path())).is_some());
}
