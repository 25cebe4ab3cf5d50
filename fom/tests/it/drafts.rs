//! Object models made from structs.

use fedstep_derive::{Data, Interaction, Object};
use fedstep_fom::{Class, Draft, Fom, Mapping, check};
use serde_json::json;

#[derive(Clone, Debug, Default, PartialEq, Data)]
#[fedstep(crate = "fedstep_fom")]
enum Order {
    #[default]
    Wait,
    GoTo {
        x: i8,
        y: u16,
    },
    Say(String),
}

#[derive(Default, Object)]
#[fedstep(crate = "fedstep_fom")]
struct Vessel {
    #[fedstep(exclusive)]
    home_berth: u32,
}

#[derive(Default, Object)]
#[fedstep(crate = "fedstep_fom", class = "Vessel.Ferry")]
struct Ferry {
    home_berth: u32,
    orders: Vec<Order>,
    #[fedstep(name = "GPS")]
    place: [f32; 2],
}

#[derive(Default, Interaction)]
#[fedstep(crate = "fedstep_fom", class = "Signal.Horn")]
struct Horn {
    long: bool,
}

#[test]
fn structs_match_the_model_that_is_made_from_them() {
    let module =
        Draft::default().object::<Ferry>().object::<Vessel>().interaction::<Horn>().module("port");
    let report = check(&[module.unwrap()]);
    assert_eq!(report.findings, []);
    let fom = report.fom.unwrap();
    assert_eq!((fom.counts().attributes, fom.counts().interaction_classes), (3, 2));
    Mapping::interaction::<Horn>(&fom).unwrap();

    let mapping = Mapping::object::<Ferry>(&fom).unwrap();
    let members: Vec<_> = mapping.members().iter().map(|m| (&*m.name, m.exclusive)).collect();
    assert_eq!(members, [("HomeBerth", true), ("Orders", false), ("GPS", false)]);
    let ferry = Ferry { orders: vec![Order::GoTo { x: -1, y: 65_535 }], ..Ferry::default() };
    let (layout, mut octets) = (&mapping.members()[1].layout, Vec::new());
    ferry.encode_field(1, layout, &mut octets).unwrap();
    assert_eq!(octets, [0, 0, 0, 1, 0, 0, 0, 1, 0xff, 0, 0xff, 0xff]);
    let value = json!([{"discriminant": "GoTo", "value": {"X": -1, "Y": 65_535}}]);
    assert_eq!(layout.decode_json(&octets).unwrap(), value);
}

#[test]
fn a_type_that_contains_itself_and_a_mark_that_the_model_lacks_are_refused() {
    #[derive(Clone, Default, Data)]
    #[fedstep(crate = "fedstep_fom")]
    struct Branch {
        twigs: Vec<Branch>,
    }
    #[derive(Default, Object)]
    #[fedstep(crate = "fedstep_fom")]
    struct Tree {
        trunk: Branch,
    }
    let error = Draft::default().object::<Tree>().module("wood").unwrap_err();
    assert!(error.to_string().contains("`twigs` contains itself"), "{error}");

    let marked = Draft::default().object::<Vessel>().module("port").unwrap();
    let plain = String::from_utf8_lossy(marked.content()).replace("notes=", "other=");
    let fom = Fom::load(&[fedstep_fom::Module::new("plain", plain)]).unwrap();
    let error = Mapping::object::<Vessel>(&fom).unwrap_err();
    assert!(error.to_string().contains("is marked exclusive"), "{error}");
}

/// A checkpoint knows its model by a hash of these bytes.
#[test]
fn a_draft_is_byte_for_byte_what_was_released() {
    let module =
        Draft::default().object::<Ferry>().object::<Vessel>().interaction::<Horn>().module("port");
    assert_eq!(module.unwrap().text().unwrap(), include_str!("released-draft.xml"));
}
