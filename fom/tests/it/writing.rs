//! What the schemas of IEEE 1516.2 demand of the XML that is written. Each expected text is of a
//! form that `xmllint --schema` accepts.

use fedstep_fom::{Fom, Module, Order};

use crate::models::{attribute, class, datatype, interactions, load, module, named, objects};

fn of_2025(tables: &str) -> Module {
    let namespace = "http://standards.ieee.org/IEEE1516-2025";
    Module::new("new.xml", format!("<objectModel xmlns=\"{namespace}\">{tables}</objectModel>"))
}

fn merged(modules: &[Module]) -> String {
    Fom::load(modules).unwrap().to_xml()
}

#[track_caller]
fn assert_holds(xml: &str, parts: &[&str]) {
    let flat: String = xml.lines().map(str::trim_start).collect();
    for part in parts {
        assert!(flat.contains(part), "no {part} in {xml}");
    }
}

fn dimension(body: &str) -> String {
    format!("<dimensions>{}</dimensions>", named("dimension", "X", body))
}

#[test]
fn a_dimension_of_2025_has_its_inputs_and_descriptions_even_if_they_are_empty() {
    let described = "<inputDataDescription>NA</inputDataDescription><normalization>NA</normalization>\
                     <outputDataSemantics>NA</outputDataSemantics>";
    let empty = format!("<inputDataTypes/>{described}");
    assert_holds(&merged(&[of_2025(&dimension(&empty))]), &[&empty]);

    let one = "<dataType>HLAcount</dataType>";
    let upgraded = merged(&[of_2025(""), module("old.xml", &dimension(one))]);
    assert_holds(&upgraded, &[&format!("<inputDataTypes>{one}</inputDataTypes>{described}")]);

    let two = format!("<inputDataTypes>{one}<dataType>HLAmsec</dataType></inputDataTypes>");
    assert_holds(&merged(&[of_2025(&dimension(&two))]), &[&two]);
}

#[test]
fn what_two_modules_spell_differently_is_written_once() {
    let range = |text| module(text, &dimension(&format!("<value>{text}</value>")));
    let xml = merged(&[range("[2)"), range("[2 .. 3)")]);
    assert_holds(&xml, &["</normalization><value>[2..3)</value></dimension>"]);
}

#[test]
fn values_take_the_spelling_of_the_schemas() {
    let alternative = "<alternative><enumerator>HLAtrue</enumerator><enumerator>HLAfalse</enumerator></alternative>";
    let tables = [
        "<switches><autoProvide isEnabled='Yes'/></switches>",
        "<transportations><transportation><name>T</name><reliable>true</reliable></transportation></transportations>",
        "<updateRates><updateRate><name>R</name><rate>1e3</rate></updateRate></updateRates>",
        &dimension("<upperBound>0</upperBound><value>excluded</value>"),
        &datatype("array", "A", "<cardinality>2, dynamic</cardinality>"),
        &datatype("variantRecord", "V", alternative),
    ];
    assert_holds(
        &load(&tables.concat()).unwrap().to_xml(),
        &[
            "isEnabled=\"true\"",
            "<reliable>Yes<",
            "<rate>1000<",
            "<name>X</name><normalization>NA</normalization><value>Excluded<",
            "<cardinality>2,Dynamic<",
            "<enumerator>HLAtrue, HLAfalse<",
        ],
    );
}

#[test]
fn what_only_2025_can_say_makes_the_result_2025_in_its_order() {
    let switches =
        "<nonRegulatedGrant isEnabled=\"true\"/><automaticResignAction resignAction=\"NoAction\"/>";
    let xml = load(&format!("<switches>{switches}</switches>")).unwrap().to_xml();
    assert_holds(&xml, &["IEEE1516-2025", switches]);
    let required = objects(&attribute("A", "<valueRequired>Yes</valueRequired>"));
    assert_holds(&load(&required).unwrap().to_xml(), &["IEEE1516-2025", "<valueRequired>true<"]);
}

#[test]
fn an_identification_keeps_as_prose_what_its_edition_has_no_form_for() {
    let identified = "<modelIdentification><type>BOM</type><modificationDate>2020-02-30</modificationDate>\
        <reference><identification>See also: 100%</identification></reference>\
        <glyph type='PNG' width='8' alt='A'>AAAA</glyph></modelIdentification>\
        <serviceUtilization><connect section='4.2' isCallback='false' isUsed='true'/></serviceUtilization>";
    let old = module("old.xml", identified);
    let xml = merged(std::slice::from_ref(&old));
    assert_holds(
        &xml,
        &["<type>BOM<", "See also%3A 100%25", "<other>Modified: 2020-02-30<", "<connect "],
    );
    let xml = merged(&[old, of_2025("")]);
    assert_holds(&xml, &["<other>Type: BOM", "<glyph alt=\"A\">", "1516.1-2010: connect."]);
    assert!(!xml.contains("<type>") && !xml.contains("<connect"), "{xml}");
}

#[test]
fn every_reference_to_a_note_finds_one_and_every_id_is_a_name_used_once() {
    let old = "<objectModel name='Old' pocName='Desk'><objects><objectClass name='Ship' nameNotes='1 Lost'>\
        <attribute name='A' notes='FedstepExclusive'/></objectClass></objects>\
        <notes><note name='1' semantics='First'/></notes></objectModel>";
    assert_holds(
        &merged(&[Module::new("old.xml", old)]),
        &[
            "notes=\"Note1 Lost\"",
            "<label>Note1</label><semantics>First<",
            "<label>Lost<",
            "<label>FedstepExclusive<",
            "<poc><pocType>Technical POC</pocType><pocName>Desk<",
        ],
    );
    let tagged = |name| module(name, &objects(&class(name, "<semantics idtag='a'>S</semantics>")));
    assert_eq!(merged(&[tagged("A"), tagged("B")]).matches("idtag").count(), 1);
}

#[test]
fn empty_tables_stay_unless_the_schemas_refuse_them() {
    let xml = load("<objects/><dimensions/><dataTypes><simpleDataTypes/></dataTypes><odd/>")
        .unwrap()
        .to_xml();
    assert_holds(
        &xml,
        &[
            "</modelIdentification><dimensions/><dataTypes><simpleDataTypes/></dataTypes></objectModel>",
        ],
    );
}

#[test]
fn an_fdd_states_what_a_module_may_leave_open() {
    let routed = "<transportation>Pigeon</transportation><dimensions><dimension>HLAfederate</dimension>\
                  <dimension>Absent</dimension></dimensions>";
    let fom = load(
        &(objects(&attribute("A", routed)) + &interactions(&named("interactionClass", "Hail", ""))),
    )
    .unwrap();
    let fdd = fom.to_fdd();
    assert_holds(
        &fdd,
        &[
            "<dimension>HLAfederate</dimension></dimensions><transportation>HLAreliable</transportation><order>Receive<",
            "<name>Hail</name><transportation>HLAreliable</transportation><order>Receive<",
            "<dimension><name>HLAfederate<",
            "<name>HLAreliable</name><reliable>Yes<",
            "<name>HLAbestEffort</name><reliable>No<",
        ],
    );
    assert_eq!(fdd.matches("isEnabled=\"false\"").count(), 10);
    let again = Fom::load(&[Module::new("fdd.xml", fdd)]).unwrap();
    assert!(again.attributes().eq(fom.attributes()) && again.findings(0).is_empty());
    assert_holds(
        &Fom::standard().to_fdd(),
        &["<name>HLAobjectRoot<", "<name>HLAinteractionRoot<", "<dimensions/>"],
    );

    // The plain merge still fits beside the module that says the rest.
    let base = interactions(&named("interactionClass", "Hail", "<order>TimeStamp</order>"));
    let both = Fom::load(&[Module::new("merged.xml", fom.to_xml()), module("base.xml", &base)]);
    assert_eq!(both.unwrap().interaction_class_named("Hail").unwrap().order, Order::Timestamp);
}

#[test]
fn the_built_in_mim_is_an_fdd_that_loads_without_a_word() {
    let xml = Fom::standard_xml();
    assert_holds(
        &xml,
        &["<name>HLAfederate</name><inputDataTypes", "<name>HLAreliable</name><reliable>Yes<"],
    );
    assert_eq!(Fom::load(&[Module::new("mim.xml", xml)]).unwrap().findings(0), []);
}
