//! Rust types that a build script made from FOMs. They are a test binary of their own because RPR
//! takes long to compile.

use std::fmt::Debug;
use std::time::Duration;

use fedstep::client::blocking::Client;
use fedstep::client::{Callback, TimeKind};
use fedstep::fom::Fom;
use fedstep::{Module, Object};
use fedstep_server::Server;

mod awkward {
    include!(concat!(env!("OUT_DIR"), "/awkward.rs"));
}

/// Sends an object from one federate to another, and checks that it arrives whole.
fn carry<T: Object + Debug + PartialEq>(modules: &[Module], sent: &T) {
    let rti = Server::spawn("127.0.0.1:0").unwrap();
    let [mut sender, mut receiver] = ["sender", "receiver"].map(|name| {
        let mut client = Client::connect(&rti.grpc_addr().to_string()).unwrap();
        client.create_or_join("generated", name, modules, TimeKind::Integer).unwrap();
        client
    });
    let binding = receiver.bind_object::<T>().unwrap();
    receiver.subscribe(&binding).unwrap();
    sender.publish(&binding).unwrap();
    let object = sender.register(&binding).unwrap();
    sender.update(&binding, object, sent, None).unwrap();
    sender.confirm().unwrap();
    loop {
        let callback = receiver.next_callback(Duration::from_secs(30)).unwrap().unwrap();
        if let Callback::ReflectAttributeValues { values, .. } = callback {
            let mut received = T::default();
            binding.apply(&values, &mut received).unwrap();
            return assert_eq!(&received, sent);
        }
    }
}

#[test]
fn names_that_rust_forbids_give_types_whose_defaults_can_be_sent() {
    use awkward::{datatypes, objects};
    let modules = [Module::new("awkward.xml", include_str!("fixtures/awkward.xml"))];
    carry(&modules, &objects::Self_::default());
    let text = datatypes::Result::AB("abc".into());
    carry(&modules, &objects::SelfSelf { type__2: text, ..Default::default() });

    let layout = Fom::load(&modules).unwrap().layout("Result").unwrap();
    let newer = layout.decode(&[0, 9, 0, 0, 0, 0, 0, 1, 0xff]);
    assert_eq!(newer, Ok(datatypes::Result::Unrecognized));
    assert!(layout.encode(&datatypes::Result::Unrecognized, &mut Vec::new()).is_err());
}

#[cfg(shared_foms)]
mod real {
    use super::*;

    mod rpr {
        include!(concat!(env!("OUT_DIR"), "/rpr.rs"));
    }
    mod space {
        include!(concat!(env!("OUT_DIR"), "/space.rs"));
    }

    fn modules(set: &str) -> Vec<Module> {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms");
        let files = folder.join(set).read_dir().unwrap();
        files.map(|file| Module::read(file.unwrap().path()).unwrap()).collect()
    }

    #[test]
    #[ignore = "needs ../shared/foms"]
    fn the_types_of_rpr_and_spacefom_work_with_the_client() {
        use rpr::{datatypes, objects};
        let (rpr, space) = (modules("rpr2-modules"), modules("spacefom"));
        for set in [&rpr, &space] {
            assert!(!Fom::load(set).unwrap().to_rust().contains("is left out"));
        }
        let mut place = datatypes::SpatialFpStruct::default();
        place.world_location.x = 6.4e6;
        let aircraft = objects::Aircraft {
            spatial: datatypes::SpatialVariantStruct::DrmFpw(place),
            force_identifier: datatypes::ForceIdentifierEnum8::FRIENDLY,
            ..Default::default()
        };
        carry(&rpr, &aircraft);
        carry(&rpr, &objects::RadioTransmitter::default());
        carry(&rpr, &objects::AggregateEntity::default());
        carry(&rpr, &objects::EnvironmentProcess::default());
        carry(
            &space,
            &space::objects::DynamicalEntity {
                name: "Orion".into(),
                mass: 2.6e4,
                ..Default::default()
            },
        );
    }
}
