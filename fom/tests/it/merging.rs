//! Several modules: what they may add to each other, and what is a contradiction.

use fedstep_fom::{
    AttributeHandle, DatatypeKind, Fom, FomErrorKind, Module, ObjectClassHandle, Order, Sharing,
};

use crate::models::{attribute, class, datatype, interactions, load, module, named, objects};

fn enumerator(name: &str, value: u32) -> String {
    named("enumerator", name, &format!("<value>{value}</value>"))
}

fn colours(enumerators: &str) -> String {
    datatype(
        "enumerated",
        "Colour",
        &format!("<representation>HLAoctet</representation>{enumerators}"),
    )
}

/// A definition, and two modules that extend it.
fn fleet() -> [Module; 3] {
    let speed = attribute("Speed", "<order>TimeStamp</order><sharing>Publish</sharing>");
    let base = objects(&class("Ship", &speed)) + &colours(&enumerator("Red", 0));
    let tug = class("Tug", &attribute("Pull", ""));
    let tugs =
        objects(&class("Ship", &(tug + &attribute("Speed", "<sharing>Subscribe</sharing>"))))
            + &datatype("enumerated", "Colour", &enumerator("Blue", 1));
    let extras =
        objects(
            &(attribute("Id", "") + &class("Buoy", "") + &class("Ship", &attribute("Flag", ""))),
        ) + &interactions(&named("interactionClass", "Hail", &named("parameter", "Text", "")))
            + &datatype("enumerated", "Colour", &enumerator("Amber", 2));
    [module("base.xml", &base), module("tugs.xml", &tugs), module("extras.xml", &extras)]
}

#[test]
fn the_mim_is_always_there() {
    let fom = Fom::load(&[]).unwrap();
    let root = fom.object_class_named("HLAobjectRoot").unwrap();
    assert_eq!((root.handle, root.parent), (ObjectClassHandle::ROOT, None));
    assert_eq!(root.attributes, [AttributeHandle::PRIVILEGE_TO_DELETE]);
    assert_eq!(fom.attribute(root.attributes[0]).unwrap().name, "HLAprivilegeToDeleteObject");
    assert!(fom.interaction_class_named("HLAmanager.HLAfederate.HLAadjust.HLAsetTiming").is_some());
    assert!(fom.datatype("HLAunicodeString").is_some() && fom.datatype("HLAhandle").is_some());
    assert!(fom.modules().is_empty() && fom.warnings().is_empty());
}

#[test]
fn the_mim_prevails_over_another_edition_of_it() {
    let privilege = attribute("HLAprivilegeToDeleteObject", "<order>Receive</order>");
    let handle =
        datatype("simple", "HLAfederateHandle", "<representation>HLAoctet</representation>");
    let (fom, mim) = (load(&(objects(&privilege) + &handle)).unwrap(), Fom::load(&[]).unwrap());
    assert!(fom.attributes().eq(mim.attributes()) && fom.datatypes().eq(mim.datatypes()));
}

#[test]
fn the_order_of_modules_changes_nothing() {
    let modules = fleet();
    let first = Fom::load(&modules).unwrap();
    for order in [[0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let fom = Fom::load(&order.map(|index| modules[index].clone())).unwrap();
        assert!(fom.object_classes().eq(first.object_classes()), "{order:?}");
        assert!(fom.attributes().eq(first.attributes()), "{order:?}");
        assert!(fom.datatypes().eq(first.datatypes()), "{order:?}");
    }

    let tug = first.object_class_named("Ship.Tug").unwrap();
    let speed = first.attribute_named(tug.handle, "Speed").unwrap();
    assert_eq!((speed.order, speed.sharing), (Order::Timestamp, Sharing::PublishSubscribe));
    let DatatypeKind::Enumerated { enumerators, .. } = &first.datatype("Colour").unwrap().kind
    else {
        panic!("Colour is an enumeration");
    };
    assert!(enumerators.iter().map(|e| &e.name).eq(["Red", "Amber", "Blue"]));
}

#[test]
fn extending_keeps_every_handle() {
    let [base, tugs, extras] = fleet();
    let before = Fom::load(&[base.clone(), tugs]).unwrap();
    let after = before.extend(&[extras, Module::new("copy.xml", base.content())]).unwrap();

    assert_eq!(after.modules().len(), 3);
    for class in before.object_classes() {
        assert_eq!(after.object_class(class.handle).unwrap().path, class.path);
    }
    assert!(after.attributes().take(before.attributes().len()).eq(before.attributes()));
    assert!(
        after.attributes().map(|a| a.handle.get()).eq(1..=before.attributes().len() as u32 + 2)
    );
    let tug = after.object_class_named("Ship.Tug").unwrap();
    let names = tug.attributes.iter().map(|&handle| &after.attribute(handle).unwrap().name);
    assert!(names.eq(["HLAprivilegeToDeleteObject", "Speed", "Pull", "Id", "Flag"]));
}

#[test]
fn another_module_may_mark_an_attribute_exclusive_but_not_once_it_is_in_use() {
    let [base, ..] = fleet();
    let marked = "<attribute noteReferences=\"FedstepExclusive\"><name>Speed</name></attribute>";
    let marker = module("marker.xml", &objects(&class("Ship", marked)));

    let fom = Fom::load(&[base.clone(), marker.clone()]).unwrap();
    assert!(fom.attributes().filter(|a| a.exclusive).map(|a| &a.name).eq(["Speed"]));
    let error = Fom::load(&[base]).unwrap().extend(&[marker]).unwrap_err();
    assert_eq!(error.kind(), FomErrorKind::Inconsistent);
}

#[test]
fn a_contradiction_names_both_places_and_the_element() {
    let speed = |body: &str| objects(&class("Ship", &attribute("Speed", body)));
    let bound = |bound: u32| {
        let dimension = named("dimension", "X", &format!("<upperBound>{bound}</upperBound>"));
        format!("<dimensions>{dimension}</dimensions>")
    };
    let record = |field: &str| datatype("fixedRecord", "Point", &named("field", field, ""));
    let cases = [
        (
            speed("<dataType>Knots</dataType>"),
            speed("<dataType>Metres</dataType>"),
            "attribute `Speed` of `HLAobjectRoot.Ship`",
        ),
        (speed("<order>Receive</order>"), speed("<order>TimeStamp</order>"), "<order>"),
        (bound(4), bound(5), "<upperBound>"),
        (record("X"), record("Y"), "<field>"),
        (record("X"), datatype("simple", "Point", ""), "<simpleData>"),
        (colours(&enumerator("Red", 0)), colours(&enumerator("Red", 1)), "`Red` = 1"),
        (colours(&enumerator("Red", 0)), colours(&enumerator("Blue", 0)), "`Blue` = 0"),
    ];
    for (first, second, element) in cases {
        let modules =
            [module("a.xml", &format!("\n{first}")), module("b.xml", &format!("\n\n{second}"))];
        let error = Fom::load(&modules).unwrap_err();
        assert_eq!(error.kind(), FomErrorKind::Inconsistent, "{error}");
        for part in ["a.xml:2", "b.xml:3", element] {
            assert!(error.to_string().contains(part), "no {part} in: {error}");
        }
    }
}
