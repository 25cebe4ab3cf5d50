//! Checking, comparing and merging models, and arrays that a sibling counts.

use fedstep_fom::{Fom, Impact, Module, Severity, check, diff};
use serde_json::json;

use crate::models::{attribute, class, datatype, load, module, named, objects};

fn record(name: &str, fields: &[(&str, &str)]) -> String {
    let field = |(name, datatype): &(&str, &str)| {
        named("field", name, &format!("<dataType>{datatype}</dataType>"))
    };
    datatype("fixedRecord", name, &fields.iter().map(field).collect::<String>())
}

fn array(name: &str, element: &str, cardinality: &str, encoding: &str) -> String {
    let body = format!(
        "<dataType>{element}</dataType><cardinality>{cardinality}</cardinality><encoding>{encoding}</encoding>"
    );
    datatype("array", name, &body)
}

#[test]
fn each_fault_is_reported_once_at_its_own_definition() {
    let lines = [
        record("Loop", &[("Again", "Loop")]),
        record("User", &[("A", "Loop"), ("B", "Prose"), ("C", "Absent"), ("D", "Absent")]),
        array("Prose", "HLAoctet", "3", "Three octets, sideways"),
        array("Forest", "Forest", "Dynamic", "HLAvariableArray"),
        objects(&class("Ship", "<sharing>Both</sharing>")),
    ];
    let report = check(&[module("m.xml", &lines.join("\n"))]);
    let found: Vec<_> = report.findings.iter().map(|f| (f.severity, f.line.unwrap())).collect();
    let warnings = (2..=5).map(|line| (Severity::Warning, line));
    assert_eq!(found, [(Severity::Error, 1)].into_iter().chain(warnings).collect::<Vec<_>>());
    assert!(report.findings[2].excerpt.as_ref().unwrap().contains("<name>Prose</name>"));

    let chain: String =
        (0..100).map(|n| record(&format!("R{n}"), &[("Next", &format!("R{}", n + 1))])).collect();
    let findings = check(&[module("deep.xml", &chain)]).findings;
    assert!(
        findings[0].severity == Severity::Error && findings[0].message.contains("at most 64 deep")
    );
}

#[test]
fn a_change_is_judged_by_what_old_federates_would_read() {
    let old = [
        objects(&class("Ship", &attribute("At", "<dataType>Place</dataType><order>Receive</order>"))),
        record("Place", &[("X", "HLAinteger32BE"), ("Y", "HLAinteger32BE"), ("Tide", "Tide")]),
        datatype("enumerated", "Tide", "<representation>HLAoctet</representation><enumerator><name>Ebb</name><value>1</value></enumerator>"),
    ]
    .concat();
    let flood = "</enumerator><enumerator><name>Flood</name><value>2</value></enumerator>";
    let cases = [
        (old.replace("Place", "Spot"), None),
        (
            old.replace("</attribute>", &format!("</attribute>{}", attribute("Name", ""))),
            Some(Impact::Compatible),
        ),
        (old.replace("</enumerator>", flood), Some(Impact::Caution)),
        (old.replace(">X<", ">East<"), Some(Impact::Caution)),
        (
            old.replace(">X<", ">Z<").replace(">Y<", ">X<").replace(">Z<", ">Y<"),
            Some(Impact::Breaking),
        ),
        (old.replace("32BE", "32LE"), Some(Impact::Breaking)),
        (old.replace(">1<", ">3<"), Some(Impact::Breaking)),
        (old.replace("Receive", "TimeStamp"), Some(Impact::Breaking)),
        (old.replace(">At<", ">Position<"), Some(Impact::Breaking)),
        (old.replace("Ship", "Boat"), Some(Impact::Breaking)),
        (
            old.replace("<attribute>", "<attribute notes=\"FedstepExclusive\">"),
            Some(Impact::Breaking),
        ),
    ];
    for (new, expected) in cases {
        let found = diff(&load(&old).unwrap(), &load(&new).unwrap());
        assert_eq!(found.first().map(|worst| worst.impact), expected, "{found:?}");
    }
}

#[test]
fn merging_keeps_prose_and_tells_apart_notes_with_one_label() {
    let part = |name: &str, sharing: &str| {
        let member = format!(
            "<attribute notes=\"N1\"><name>{name}</name><semantics>a &lt; b</semantics></attribute>"
        );
        let note = format!(
            "<notes><note><label>N1</label><semantics>On {name}</semantics></note></notes>"
        );
        module(
            name,
            &(objects(&class("Ship", &format!("<sharing>{sharing}</sharing>{member}"))) + &note),
        )
    };
    let fom = Fom::load(&[part("Bow", "Publish"), part("Stern", "Subscribe")]).unwrap();
    let xml = fom.to_xml();
    for kept in ["a &lt; b", "notes=\"N1-2\"", "<label>N1-2</label>", "On Bow", "On Stern"] {
        assert!(xml.contains(kept), "{kept} is not in {xml}");
    }
    assert!(
        Fom::load(&[Module::new("merged", xml)]).unwrap().object_classes().eq(fom.object_classes())
    );
}

#[test]
fn a_sibling_counts_a_lengthless_array_and_a_cardinality_may_have_dimensions() {
    let tables = [
        array("Octets", "HLAoctet", "Dynamic", "RPRlengthlessArray"),
        array("Matrix", "HLAoctet", "2, 3", "HLAfixedArray"),
        record("Inner", &[("ItemCount", "HLAoctet"), ("Items", "Octets")]),
        record(
            "Outer",
            &[
                ("Order", "HLAoctet"),
                ("Inner", "Inner"),
                ("Coefficients", "Octets"),
                ("Last", "Matrix"),
            ],
        ),
    ];
    let layout = load(&tables.concat()).unwrap().layout("Outer").unwrap();
    let mut value = json!({
        "Order": 1,
        "Inner": {"ItemCount": 2, "Items": [7, 8]},
        "Coefficients": [3, 4, 5, 6],
        "Last": [[1, 2, 3], [4, 5, 6]],
    });
    let octets = [1, 2, 7, 8, 3, 4, 5, 6, 1, 2, 3, 4, 5, 6];
    assert_eq!(layout.encode_json(&value).unwrap(), octets);
    assert_eq!(layout.decode_json(&octets).unwrap(), value);

    value["Order"] = 2.into();
    assert_eq!(layout.encode_json(&value).unwrap_err().path(), "Outer.Coefficients");
    assert!(layout.decode_json(&[1, 200, 7]).unwrap_err().to_string().contains("a count of 200"));
}
