//! Modules that load in spite of a flaw, and the warning that each gets.

use fedstep_fom::limits::MAX_WARNINGS;
use fedstep_fom::{Fom, Module, Order, Severity, Transportation, check};
use serde_json::json;

use crate::models::{attribute, class, datatype, load, module, named, objects};

fn fixture(content: &str) -> Fom {
    Fom::load(&[Module::new("model.xml", content)]).unwrap()
}

fn warnings(fom: &Fom) -> Vec<String> {
    let findings = fom.findings(0);
    assert_eq!(findings, check(fom.modules()).findings);
    assert!(findings.iter().all(|found| found.severity == Severity::Warning), "{findings:?}");
    findings.iter().map(ToString::to_string).collect()
}

#[track_caller]
fn assert_one_warning(fom: &Fom, part: &str) {
    let warnings = warnings(fom);
    assert!(matches!(&warnings[..], [one] if one.contains(part)), "{part} in {warnings:#?}");
}

fn ship(speed: &str) -> String {
    objects(&class("Ship", &attribute("Speed", speed)))
}

fn basic(body: &str) -> String {
    let row = named("basicData", "Odd", body);
    format!("<dataTypes><basicDataRepresentations>{row}</basicDataRepresentations></dataTypes>")
}

#[test]
fn a_size_in_words_spoils_only_its_datatype() {
    let fom = fixture(include_str!("flawed/size-in-words.xml"));
    let counts = fom.counts();
    assert_eq!((counts.object_classes, counts.attributes, counts.datatypes.total()), (1, 1, 1));
    let flaw = "datatype `Text` cannot be encoded: <size> of basicData `Text` is `variable`";
    assert_one_warning(&fom, &format!("model.xml:10: {flaw}"));
    assert!(fom.layout("Text").unwrap_err().to_string().starts_with(flaw));
}

#[test]
fn the_encodings_of_the_rpr_drafts_are_those_of_rpr() {
    let text = include_str!("flawed/draft-rpr-encodings.xml");
    let fom = fixture(text);
    assert_eq!(fom.layout("Tag").unwrap().encode_json(&json!("ab")).unwrap(), [0x61, 0x62, 0]);
    assert_one_warning(&fom, "model.xml:9: the encoding `NullTerminatedArray`");
    for (draft, standard) in [
        ("LengthlessVarArray", "RPRlengthlessArray"),
        ("PaddingTo32Array", "RPRpaddingTo32Array"),
        ("PaddingTo64Array", "RPRpaddingTo64Array"),
    ] {
        let with = |name| fixture(&text.replace("\"NullTerminatedArray", &format!("\"{name}")));
        assert_eq!(with(draft).datatype("Tag"), with(standard).datatype("Tag"));
        assert_eq!(warnings(&with(standard)), [""; 0]);
    }
}

#[test]
fn order_and_transportation_count_as_xml_attributes_too() {
    let fom = fixture(include_str!("flawed/order-as-xml-attribute.xml"));
    assert_eq!(warnings(&fom).len(), 4);
    for fom in [fixture(&fom.to_xml()), fom] {
        let kiosk = fom.object_class_named("Kiosk").unwrap();
        let label = fom.attribute_named(kiosk.handle, "Label").unwrap();
        let ring = fom.interaction_class_named("Ring").unwrap();
        let expected = (Order::Timestamp, Transportation::BestEffort);
        assert_eq!((label.order, label.transportation), expected);
        assert_eq!((ring.order, ring.transportation), expected);
    }
}

#[test]
fn a_flawed_datatype_and_its_users_cannot_be_encoded_even_after_a_merge() {
    let octet = "<dataType>HLAoctet</dataType>";
    let simple = |of| datatype("simple", "Odd", &format!("<representation>{of}</representation>"));
    let nameless =
        "<representation>HLAoctet</representation><enumerator><value>1</value></enumerator>";
    let cases = [
        (basic("<size>32</size><endian>Middle</endian>"), "is `Middle`"),
        (basic("<size>-8</size>"), "is `-8`"),
        (basic(""), "has no <size>"),
        (datatype("fixedRecord", "Odd", &format!("<field>{octet}</field>")), "<field> has no"),
        (datatype("enumerated", "Odd", nameless), "<enumerator> has no"),
        (datatype("array", "Odd", &format!("{octet}<cardinality>few</cardinality>")), "\"few\""),
        (simple("HLAoctet") + "\n" + &simple("HLAfloat32BE"), "on lines 1 and 2 differ"),
    ];
    let user = datatype("fixedRecord", "User", &named("field", "A", "<dataType>Odd</dataType>"));
    for (tables, flaw) in cases {
        let fom = load(&(tables + &user)).unwrap();
        assert_one_warning(&fom, flaw);
        let error = fom.layout("User").unwrap_err().to_string();
        assert!(error.contains("`User` > `Odd`") && error.contains(flaw), "{error}");
        assert!(fixture(&fom.to_xml()).layout("User").is_err(), "{}", fom.to_xml());
    }
}

#[test]
fn a_slip_whose_meaning_is_clear_gives_the_model_that_was_meant() {
    let sea = "<dimensions><dimension><name>X</name></dimension></dimensions>";
    let array = "<dataType>HLAoctet</dataType><cardinality>[1..4]</cardinality>";
    let clean = [
        ship(
            "<dataType>Odd</dataType><order>TimeStamp</order><sharing>PublishSubscribe</sharing>\
              <dimensions><dimension>X</dimension></dimensions>\
              <transportation>HLAbestEffort</transportation>",
        ),
        sea.to_owned(),
        basic("<size>16</size><endian>Little</endian>"),
        datatype("array", "Few", &format!("{array}<encoding>HLAvariableArray</encoding>")),
        "<switches><autoProvide isEnabled=\"true\"/>\
         <automaticResignAction resignAction=\"DeleteObjects\"/></switches>\
         <updateRates><updateRate><name>Slow</name><rate>2</rate></updateRate></updateRates>"
            .to_owned(),
    ]
    .concat();
    let meant = load(&clean).unwrap();
    assert_eq!(warnings(&meant), [""; 0]);
    for (right, slip) in [
        ("TimeStamp", "TSO"),
        ("TimeStamp", "Time Stamp"),
        ("PublishSubscribe", "Publish/Subscribe"),
        ("HLAbestEffort", "best_effort"),
        ("Little", "little-endian"),
        (">16<", ">16 bits<"),
        (">2<", ">2 Hz<"),
        ("[1..4]", "1..4"),
        ("HLAvariableArray", "HLAVariableArray"),
        ("DeleteObjects", "DELETE_OBJECTS"),
        ("<dataType>Odd</dataType>", "<datatype>Odd</datatype>"),
        ("<dimension>X</dimension>", "X"),
        ("<dimensions><dimension>X</dimension></dimensions>", "<dimension>X</dimension>"),
        (sea, "<dimension><name>X</name></dimension>"),
        (" isEnabled=\"true\"/>", ">Enabled</autoProvide>"),
        (" isEnabled=\"true\"/>", "><isEnabled>true</isEnabled></autoProvide>"),
        ("isEnabled", "isenabled"),
        ("arrayDataTypes", "simpleDataTypes"),
    ] {
        let fom = load(&clean.replace(right, slip)).unwrap();
        assert_one_warning(&fom, "");
        for fom in [fixture(&fom.to_xml()), fom] {
            assert!(fom.attributes().eq(meant.attributes()), "{slip}");
            assert_eq!(fedstep_fom::diff(&meant, &fom), [], "{slip}");
            assert_eq!((fom.switches(), fom.update_rate("Slow")), (meant.switches(), Some(2.0)));
        }
    }
}

#[test]
fn nothing_is_ignored_in_silence() {
    let twice = |name| {
        format!("<alternative><enumerator>HLAtrue</enumerator><name>{name}</name></alternative>")
    };
    let variant = format!("<dataType>HLAboolean</dataType>{}{}", twice("A"), twice("B"));
    let cases = [
        (ship("<ordre>TimeStamp</ordre>"), "with all that it holds; did you mean `order`?"),
        (ship("<order>Receive</order><order>TimeStamp</order>"), "has a second <order>"),
        (ship("TimeStamp"), "the text `TimeStamp` in <attribute> is ignored"),
        (ship("<v:order xmlns:v='urn:v'>TimeStamp</v:order>"), "another tool's extension"),
        (ship("<semantics notes='FedstepExclusive'/>"), "makes nothing exclusive"),
        (
            ship("").replace("<attribute>", "<attribute notes='fedstepExclusiv'>"),
            "nothing exclusive",
        ),
        (ship("").replace("<attribute>", "<attribute hue='red'>"), "no XML attribute `hue`"),
        (objects(&class("Ship", "<order>TimeStamp</order>")), "<order> in <objectClass>"),
        (objects(&class("Ship", "<directedInteraction/>")), "has no <name>"),
        (objects(&class("3D", "")), "other tools may refuse the name `3D`"),
        (objects(&attribute("HLAprivilegeToDeleteObject", "<order>Receive</order>")), "MIM"),
        (datatype("simple", "HLAcount", "<representation>HLAoctet</representation>"), "MIM"),
        (datatype("simple", "", ""), "<simpleData> has no <name>"),
        (datatype("variantRecord", "V", &variant), "several alternatives for `HLAtrue`"),
        ("<switches><autoProvid isEnabled='true'/></switches>".into(), "mean `autoProvide`?"),
        ("<switches><automaticResignAction resignAction='Go'/></switches>".into(), "\"Go\""),
        (format!("<updateRates>{}</updateRates>", named("updateRate", "R", "")), "has no <rate>"),
    ];
    for (tables, warning) in cases {
        assert_one_warning(&load(&tables).unwrap(), warning);
    }
    for (content, warning) in [
        ("(FED (object (class Ship)))", "(object ...) is not of the standard"),
        ("(FED (objects Ship))", "\"Ship\" is not"),
        ("(FED (spaces (space Sea (dimensoin X))))", "(dimensoin ...)"),
        (
            "(FED (spaces (space S)) (objects (class C (attribute A reliable receive S T))))",
            "\"T\"",
        ),
        ("<objectModel DTDversion='1516.2' motto='Onward'/>", "`motto`"),
    ] {
        assert_one_warning(&fixture(content), warning);
    }
}

#[test]
fn a_model_of_2000_keeps_its_switches_and_routing_spaces() {
    let fom = fixture(
        "<objectModel><switches autoProvide='true' automaticResignAction='NoAction'/>
         <interactions><interactionClass name='Ping' space='Sea'/></interactions>
         <routingSpace name='Sea'><dimension name='X'/><dimension name='Y'/></routingSpace>
         </objectModel>",
    );
    assert!(fom.switches().auto_provide);
    assert_eq!(fom.switches().automatic_resign_action.as_deref(), Some("NoAction"));
    assert_eq!(fom.interaction_class_named("Ping").unwrap().dimensions.len(), 2);
}

#[test]
fn warnings_are_counted_when_they_repeat_and_are_limited() {
    assert_one_warning(&load(&"<odd/>".repeat(500)).unwrap(), "(500 times in this module)");
    let many: String = (0..MAX_WARNINGS + 7).map(|n| format!("<odd{n}/>")).collect();
    let warnings = warnings(&load(&many).unwrap());
    assert_eq!(warnings.len(), MAX_WARNINGS + 1);
    assert!(warnings[0].contains("7 more warnings"), "{}", warnings[0]);
}

#[test]
fn the_findings_of_a_later_module_come_alone_even_if_it_has_the_same_name() {
    let fom = load("<early/>").unwrap().extend(&[module("model.xml", "<late/>")]).unwrap();
    assert!(matches!(&fom.findings(1)[..], [one] if one.message.starts_with("<late>")));
    assert_eq!((fom.findings(0).len(), fom.findings(2).len()), (2, 0));
}

#[test]
fn a_later_module_cannot_spoil_a_datatype_that_is_in_use() {
    let late = [module("late.xml", &basic("<size>wide</size>"))];
    let error = load(&basic("<size>8</size>")).unwrap().extend(&late).unwrap_err();
    assert!(error.message().contains("`Odd` is in use as defined at model.xml:1"), "{error}");
    assert!(load("").unwrap().extend(&late).unwrap().layout("Odd").is_err());
}
