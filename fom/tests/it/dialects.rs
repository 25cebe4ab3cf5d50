//! One model in the older dialects, and FED files that are damaged or oddly saved.

use fedstep_fom::limits::MAX_NESTING;
use fedstep_fom::{Dialect, Fom, FomError, Module, Order, Transportation, check, diff};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FED: &str = r#";; A harbour, as a café sees it
(Fed (Federation Harbour) (FEDversion v1.3) (Federate "ferry" "Public")
  (Spaces (Space "Sea" (Dimension North) (dimension East)))
  (OBJECTS (class objectRoot (attribute privilegeToDelete reliable timestamp)
    (class Vessel (attribute Berth BEST_EFFORT TIMESTAMP Sea) ; where it lies
      (class Ferry (attribute Load reliable receive)))))
  (interactions (class InteractionRoot reliable receive
    (class Signal reliable timestamp (Sec_Level "Public") (parameter From)))))
"#;

const XML_2000: &str = r#"<!DOCTYPE objectModel SYSTEM "absent.dtd">
<objectModel name="Harbour"><objects><objectClass name="Vessel">
  <attribute name="Berth" transportation="HLAbestEffort" order="TimeStamp" dimensions="North East"/>
  <objectClass name="Ferry"><attribute name="Load" dataType="NA" dimensions="NA"/></objectClass>
</objectClass></objects>
<interactions><interactionClass name="Signal" order="TimeStamp"><parameter name="From"/>
</interactionClass></interactions>
<routingSpace name="Sea"><dimension name="North"/><dimension name="East"/></routingSpace>
<switches autoProvide="Enabled" serviceReporting="Disabled"/>
<dataTypes><enumeratedDataTypes><enumeratedData name="Tide" representation="HLAoctet">
  <enumerator name="Ebb" values="1, 2"/></enumeratedData></enumeratedDataTypes></dataTypes>
</objectModel>"#;

fn load(content: impl Into<Vec<u8>>) -> Result<Fom, FomError> {
    Fom::load(&[Module::new("harbour", content)])
}

#[test]
fn fed_and_2000_give_one_model_which_survives_being_written() {
    let (fed, xml) = (load(FED).unwrap(), load(XML_2000).unwrap());
    let ferry = fed.object_class_named("Vessel.Ferry").unwrap();
    let berth = fed.attribute_named(ferry.handle, "Berth").unwrap();
    assert_eq!((berth.order, berth.transportation), (Order::Timestamp, Transportation::BestEffort));
    assert_eq!((berth.dimensions.len(), ferry.attributes.len()), (2, 3));

    for other in [&xml, &load(fed.to_xml()).unwrap(), &load(xml.to_xml()).unwrap()] {
        assert!(other.attributes().eq(fed.attributes()));
        assert!(other.interaction_classes().eq(fed.interaction_classes()));
        assert_eq!((other.warnings(), &*diff(&fed, other)), (&[][..], &[][..]));
    }
    assert!(xml.switches().auto_provide && !xml.switches().service_reporting);
    assert_eq!(xml.layout("Tide").unwrap().decode_json(&[2]).unwrap(), "Ebb");
    let report = check(&[Module::new("a", XML_2000), Module::new("b", FED)]);
    assert_eq!(
        (report.dialects, report.findings),
        (vec![Dialect::Hla13, Dialect::Ieee2000], vec![])
    );
}

#[test]
fn a_fed_file_gives_the_same_model_however_it_is_saved() {
    let latin = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<_>>();
    let saved = [
        format!("\u{feff}{FED}").into(),
        format!("\u{feff}{FED}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        latin(FED),
        (FED.replace('\n', "\r\n") + "\u{1a}").into(),
        FED.replace('\n', "\r").replace(' ', "\u{a0}\t").into(),
    ];
    let clean = load(FED).unwrap();
    for content in saved {
        assert!(load(content).unwrap().attributes().eq(clean.attributes()));
    }
    let doubtful = load(latin(&FED.replace("Ferry", "Fähre"))).unwrap_err().to_string();
    assert!(doubtful.starts_with("harbour:6: this line is not valid UTF-8"), "{doubtful}");
}

#[test]
fn a_damaged_fed_file_is_refused_with_its_line_and_cause() {
    let cases = [
        (FED.replace("From)", "From"), "harbour:2: this `(` is never closed"),
        (FED.replace("From)", "From))"), "harbour:8: this `)` closes nothing"),
        (FED.replace("\"Sea\"", "\"Sea"), "harbour:3: this quotation is not closed"),
        (FED.replace("(attribute Load", "(atribute Load"), "harbour:6: expected (class ...) or"),
        (FED.replace("(parameter From", "(parameter"), "harbour:8: (parameter ...) has no name"),
        (FED.replace("Load", "Lo\0ad"), "harbour:6: this word holds the unprintable"),
        (FED.replace("TIMESTAMP", "sorted"), "harbour:5: <order> of attribute `Berth`"),
        (
            "(".repeat(1_000_000),
            &*format!("harbour:1: lists nest deeper than the limit of {MAX_NESTING}"),
        ),
    ];
    for (content, expected) in cases {
        let message = load(content).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(13), ..Default::default() })]

    #[test]
    fn any_damage_gives_a_model_that_can_be_written_or_an_error_on_a_line(
        start in 0..FED.len(),
        removed in 0..12_usize,
        inserted in "(\\(|\\)|\"|;|é|<| |\n|\\(class x\\)|\\.){0,3}",
    ) {
        let mut content = FED.as_bytes().to_vec();
        content.splice(start..FED.len().min(start + removed), inserted.bytes());
        match load(content) {
            Ok(fom) => prop_assert_eq!(load(fom.to_xml()).unwrap().counts(), fom.counts()),
            Err(error) => prop_assert!(error.location().line().is_some_and(|line| line <= 12)),
        }
    }
}
