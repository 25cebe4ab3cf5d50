//! One module: what it means, how it may be saved, and how a bad one is refused.

use fedstep_fom::limits::{MAX_MODULES, MAX_NAME_BYTES, MAX_NESTING};
use fedstep_fom::{
    AttributeHandle, Fom, FomErrorKind, Module, ObjectClassHandle, Order, Transportation,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::models::{attribute, class, interactions, load, module, named, objects};

const HARBOUR: &str = r#"<objectModel>
  <objects><objectClass><name>HLAobjectRoot</name>
    <objectClass><name>Vessel</name>
      <attribute notes="Other FedstepExclusive"><name>Berth</name>
        <dataType>Undefined</dataType><order>TimeStamp</order>
        <dimensions><dimension>Quay</dimension></dimensions></attribute>
      <objectClass><name> Ferry </name>
        <directedInteraction><name>HLAinteractionRoot.Signal</name></directedInteraction>
        <attribute><name>Café</name><dataType>NA</dataType>
          <transportation>Radio</transportation></attribute>
      </objectClass>
    </objectClass>
  </objectClass></objects>
  <interactions><interactionClass><name>Signal</name><order>TimeStamp</order>
    <dimensions><dimension>Quay</dimension></dimensions>
    <parameter><name>From</name><dataType>HLAunicodeString</dataType></parameter>
    <interactionClass><name>Horn</name><transportation>HLAbestEffort</transportation>
    </interactionClass>
  </interactionClass></interactions>
  <dimensions>
    <dimension><name>Quay</name><upperBound>12</upperBound><value>[2..5)</value></dimension>
  </dimensions>
  <transportations>
    <transportation><name>Radio</name><reliable>No</reliable></transportation>
  </transportations>
  <switches><autoProvide isEnabled="true"/><serviceReporting isEnabled="false"/></switches>
  <updateRates><updateRate><name>Slow</name><rate>0.5</rate></updateRate></updateRates>
</objectModel>"#;

fn load_bytes(content: impl Into<Vec<u8>>) -> Result<Fom, fedstep_fom::FomError> {
    Fom::load(&[Module::new("model.xml", content)])
}

fn refusal(content: impl Into<Vec<u8>>) -> String {
    let error = load_bytes(content).unwrap_err();
    assert_eq!(error.kind(), FomErrorKind::Malformed, "{error}");
    error.to_string()
}

#[test]
fn subclasses_inherit_attributes_under_the_same_handles() {
    let fom = load_bytes(HARBOUR).unwrap();
    let vessel = fom.object_class_named("Vessel").unwrap();
    let ferry = fom.object_class_named("HLAobjectRoot.Vessel.Ferry").unwrap();
    let berth = fom.attribute_named(ferry.handle, "Berth").unwrap();
    let cafe = fom.attribute_named(ferry.handle, "Café").unwrap();

    assert_eq!(ferry.attributes, [AttributeHandle::PRIVILEGE_TO_DELETE, berth.handle, cafe.handle]);
    assert_eq!(
        (berth.class, berth.order, berth.exclusive),
        (vessel.handle, Order::Timestamp, true)
    );
    assert_eq!(berth.datatype.as_deref(), Some("Undefined"));
    assert_eq!((cafe.transportation, cafe.exclusive), (Transportation::BestEffort, false));
    assert_eq!(cafe.datatype, None);
    assert_eq!(ferry.dimensions, [fom.dimension_named("Quay").unwrap().handle]);
    assert_eq!(fom.attribute_named(vessel.handle, "Café"), None);
    assert!(fom.object_class_is_a(ferry.handle, ferry.handle));
    assert!(fom.object_class_is_a(ferry.handle, ObjectClassHandle::ROOT));
    assert!(!fom.object_class_is_a(vessel.handle, ferry.handle));
    assert_eq!(fom.object_class_named("Ferry"), None);
    assert_eq!(fom.object_class_named(""), None);
    assert_eq!(fom.object_class(ObjectClassHandle::new(0)), None);
}

#[test]
fn interactions_and_the_small_tables_are_read() {
    let fom = load_bytes(HARBOUR).unwrap();
    let signal = fom.interaction_class_named("Signal").unwrap();
    let horn = fom.interaction_class_named("Signal.Horn").unwrap();
    let quay = fom.dimension_named("Quay").unwrap();

    assert_eq!(signal.path, "HLAinteractionRoot.Signal");
    assert_eq!((signal.order, horn.transportation), (Order::Timestamp, Transportation::BestEffort));
    assert_eq!(fom.parameter_named(horn.handle, "From").unwrap().class, signal.handle);
    assert_eq!(horn.dimensions, [quay.handle]);
    assert_eq!((quay.upper_bound, quay.default_range), (12, Some((2, 5))));
    let ferry = fom.object_class_named("Vessel.Ferry").unwrap();
    assert_eq!(ferry.directed_interactions, [signal.handle]);
    assert_eq!(fom.update_rate("Slow"), Some(0.5));
    assert!(fom.switches().auto_provide && !fom.switches().service_reporting);
    assert_eq!(fom.warnings(), []);
}

#[test]
fn an_undefined_dimension_is_a_warning() {
    let body = "\n<dimensions><dimension>Depth</dimension></dimensions>";
    let fom = load(&interactions(&named("interactionClass", "Ping", body))).unwrap();
    let warnings: Vec<_> = fom.warnings().iter().map(ToString::to_string).collect();
    assert_eq!(warnings, ["model.xml:2: no module defines the dimension `Depth`; ignored"]);
}

#[test]
fn every_way_of_saving_gives_the_same_model() {
    let declared = |label: &str| format!("<?xml version=\"1.0\" encoding=\"{label}\"?>\n{HARBOUR}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let saved: [Vec<u8>; 9] = [
        format!("\u{FEFF}{}", declared("UTF-8")).into(),
        utf16(&format!("\u{FEFF}{}", declared("UTF-8")), u16::to_le_bytes),
        utf16(&declared("UTF-16"), u16::to_be_bytes),
        declared("windows-1252").chars().map(|c| c as u8).collect(),
        declared("UTF-16").into(),
        format!("\n  {}", declared("UTF-8")).into(),
        HARBOUR.replace('\n', "\r").into(),
        format!("<!DOCTYPE objectModel SYSTEM \"absent.dtd\">{HARBOUR}").into(),
        format!("<!DOCTYPE objectModel [ <!ELEMENT name (#PCDATA)> ]>{HARBOUR}").into(),
    ];
    let clean = load_bytes(HARBOUR).unwrap();
    for (index, content) in saved.into_iter().enumerate() {
        let fom = load_bytes(content).unwrap_or_else(|error| panic!("form {index}: {error}"));
        assert!(fom.attributes().eq(clean.attributes()), "form {index}");
    }
}

#[test]
fn a_refusal_names_the_file_the_line_and_the_cause() {
    let undeclared_latin: Vec<u8> = HARBOUR.chars().map(|c| c as u8).collect();
    let crlf = HARBOUR.replace('\n', "\r\n");
    let cases: [(Vec<u8>, &str); 11] = [
        (Vec::new(), "model.xml:1: the module is empty"),
        ("FED".into(), "model.xml:1: the module is neither XML nor"),
        ("<html/>".into(), "model.xml:1: <html> is not an HLA object model"),
        (undeclared_latin, "model.xml:9: this line is not valid UTF-8"),
        (HARBOUR.replace("</objectModel>", "").into(), "model.xml:27: the XML ends before"),
        (HARBOUR.replace("</objects>", "</object>").into(), "model.xml:13: bad XML"),
        (
            crlf.replace("TimeStamp", "Sorted").into(),
            "model.xml:5: <order> of attribute `Berth` is `Sorted`; expected one of Receive, TimeStamp",
        ),
        (HARBOUR.replace("0.5", "fast").into(), "model.xml:27: <rate> of updateRate `Slow`"),
        (HARBOUR.replace(" Ferry ", "").into(), "model.xml:7: <objectClass> has no <name>"),
        (HARBOUR.replace(" Ferry ", "A.B").into(), "model.xml:7: <objectClass> `A.B` has a dot"),
        (
            format!("<!DOCTYPE a SYSTEM \"<!--\" [\n<!ENTITY e \"text\">]>{HARBOUR}").into(),
            "model.xml:2: <!ENTITY> is not accepted",
        ),
    ];
    for (content, expected) in cases {
        let message = refusal(content);
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn a_missing_file_is_unreadable() {
    let error = Module::read("no/such/module.xml").unwrap_err();
    assert_eq!(error.kind(), FomErrorKind::Unreadable);
    assert_eq!(error.location().module(), "no/such/module.xml");
}

#[test]
fn limits_are_named_when_exceeded() {
    let nested = |depth: usize| format!("{}{}", "<a>".repeat(depth), "</a>".repeat(depth));
    load(&nested(MAX_NESTING - 1)).unwrap();
    assert!(refusal(nested(100_000)).contains(&format!("limit of {MAX_NESTING}")));

    let long = objects(&class("Ship", &attribute(&"x".repeat(MAX_NAME_BYTES + 1), "")));
    assert!(load(&long).unwrap_err().message().contains(&format!("limit of {MAX_NAME_BYTES}")));

    let many: Vec<_> = (0..=MAX_MODULES).map(|n| module("m.xml", &format!("<!--{n}-->"))).collect();
    assert!(Fom::load(&many).unwrap_err().message().contains(&format!("limit of {MAX_MODULES}")));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1516), ..Default::default() })]

    #[test]
    fn a_damaged_module_loads_or_is_refused_at_one_of_its_lines(
        start in 0..HARBOUR.len(),
        removed in 0..40_usize,
        inserted in "(<|>|/|\"|\\[|\\]|&|é|<!--|<\\?xml|<!DOCTYPE|<a>){0,4}",
    ) {
        let mut content = HARBOUR.as_bytes().to_vec();
        content.splice(start..HARBOUR.len().min(start + removed), inserted.bytes());
        match load_bytes(content) {
            Ok(fom) => prop_assert_eq!(fom.modules().len(), 1),
            Err(error) => {
                let lines = 1..=HARBOUR.lines().count() as u32;
                prop_assert!(error.location().line().is_some_and(|line| lines.contains(&line)));
            }
        }
    }
}
