//! The codec against octets worked out from the encoding rules, and on values that break them.

use std::fmt::Debug;

use fedstep_derive::Data;
use fedstep_fom::{CodecErrorKind, Data, Fom, Layout, Module};
use serde_json::{Value, json};

#[derive(Clone, Debug, Default, PartialEq, Data)]
#[fedstep(crate = "fedstep_fom")]
pub(crate) struct Place {
    pub(crate) level: u8,
    pub(crate) x: f64,
    pub(crate) y: i16,
}

#[derive(Clone, Copy, Debug, PartialEq, Data)]
#[fedstep(crate = "fedstep_fom")]
enum Verb {
    Say,
    Wait,
    #[fedstep(name = "GO_TO")]
    Walk,
    Push,
    Pull,
}

#[derive(Clone, Debug, PartialEq, Data)]
#[fedstep(crate = "fedstep_fom")]
pub(crate) enum Step {
    Wait,
    GoTo { level: u8, x: f64, y: i16 },
    Push(Force<i16>),
    Pull(i16),
    Say(String),
}

#[derive(Clone, Debug, PartialEq, Data)]
#[fedstep(crate = "fedstep_fom")]
pub(crate) struct Force<T>(pub(crate) T);

#[derive(Clone, Debug, PartialEq, Data)]
#[fedstep(crate = "fedstep_fom")]
pub(crate) struct Route {
    pub(crate) is_closed: bool,
    pub(crate) steps: Vec<Step>,
    pub(crate) r#type: [i16; 2],
}

fn record(name: &str, fields: &[(&str, &str)]) -> String {
    let field = |(name, of): &(&str, &str)| {
        format!("<field><name>{name}</name><dataType>{of}</dataType></field>")
    };
    let fields: String = fields.iter().map(field).collect();
    format!(
        "<fixedRecordData><name>{name}</name><encoding>HLAfixedRecord</encoding>{fields}\
         </fixedRecordData>"
    )
}

/// The model in `codec.xml`, and more fixed records.
fn fom_with(records: &str) -> Fom {
    let more = format!(
        "<objectModel><dataTypes><fixedRecordDataTypes>{records}</fixedRecordDataTypes></dataTypes>\
         </objectModel>"
    );
    Fom::load(&[Module::new("codec.xml", include_str!("codec.xml")), Module::new("more.xml", more)])
        .unwrap()
}

pub(crate) fn fom() -> Fom {
    fom_with("")
}

pub(crate) fn layout(datatype: &str) -> Layout {
    fom().layout(datatype).unwrap()
}

pub(crate) fn octets(hex: &str) -> Vec<u8> {
    let hex = hex.replace(' ', "");
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// Checks both directions for both forms, behind an octet that must not shift the padding.
#[track_caller]
fn assert_encodes<T: Data + PartialEq + Debug>(datatype: &str, value: T, json: Value, hex: &str) {
    let (layout, bytes) = (layout(datatype), octets(hex));
    layout.check::<T>().unwrap();
    let mut out = vec![0xff];
    layout.encode(&value, &mut out).unwrap();
    assert_eq!(out[1..], bytes);
    assert_eq!(layout.decode::<T>(&bytes).unwrap(), value);
    assert_eq!(layout.encode_json(&json).unwrap(), bytes);
    assert_eq!(layout.decode_json(&bytes).unwrap(), json);
}

#[test]
fn the_layout_decides_the_byte_order() {
    assert_encodes("HLAinteger32BE", -2_i32, json!(-2), "fffffffe");
    assert_encodes("HLAinteger32LE", -2_i32, json!(-2), "feffffff");
    assert_encodes("HLAinteger64BE", i64::MIN, json!(i64::MIN), "8000000000000000");
    assert_encodes("HLAoctetPairLE", 0xfe01_u16, json!(0xfe01), "01fe");
    assert_encodes("HLAfloat32BE", 0.1_f32, json!(0.1), "3dcccccd");
    assert_encodes("HLAfloat64LE", f64::NEG_INFINITY, json!("-Infinity"), "000000000000f0ff");
    assert_encodes("HLAboolean", true, json!(true), "00000001");
}

#[test]
fn text_is_ascii_or_utf16() {
    assert_encodes("HLAunicodeChar", 'é', json!(0xe9), "00e9");
    assert_encodes("HLAASCIIstring", "ab".to_owned(), json!("ab"), "00000002 6162");
    assert_encodes("HLAunicodeString", "𝄞".to_owned(), json!("𝄞"), "00000002 d834dd1e");
    assert_encodes("Label", "ab".to_owned(), json!("ab"), "61620000");
    assert_encodes("Id", "ab".to_owned(), json!("ab"), "616200");
}

#[test]
fn variants_find_their_enumerators_by_name() {
    assert_encodes("Verb", Verb::Walk, json!("GO_TO"), "05");
    assert_encodes("Verb", Verb::Say, json!("Say"), "53");
    assert_eq!(layout("Verb").decode::<u8>(&[99]), Ok(99));
}

#[test]
fn parts_are_padded_to_their_boundaries() {
    let steps = vec![Step::Pull(3), Step::Wait, Step::GoTo { level: 1, x: 2.0, y: -1 }];
    assert_encodes(
        "Route",
        Route { is_closed: true, steps, r#type: [1, 2] },
        json!({"IsClosed": true, "Steps": [
            {"discriminant": "Pull", "value": 3},
            {"discriminant": "Wait", "value": null},
            {"discriminant": "GO_TO", "value": {"Level": 1, "X": 2.0, "Y": -1}},
        ], "Type": [1, 2], "Padding": null}),
        "00000001 00000000  00000003 00000000  0700000000000000 0003 000000000000  0000000000000000 \
         0500000000000000 0100000000000000 4000000000000000 ffff  0001 0002 0000",
    );
}

#[test]
fn an_extendable_record_has_a_length_by_which_unknown_alternatives_are_skipped() {
    let json = json!({"discriminant": "Push", "value": 258});
    assert_encodes("OpenStep", Step::Push(Force(258)), json, "06000000 00000002 0102");
    let unknown = layout("OpenStep").decode_json(&octets("63000000 00000001 aa"));
    assert_eq!(unknown, Ok(json!({"discriminant": 99, "value": null})));
}

#[test]
fn padding_before_nothing_is_optional_at_the_end() {
    assert_eq!(layout("Step").decode(&[0]), Ok(Step::Wait));
    assert_eq!(layout("Steps").decode(&[0; 4]), Ok(Vec::<Step>::new()));
    assert_eq!(layout("Steps").decode(&[0; 8]), Ok(Vec::<Step>::new()));
}

#[test]
fn bad_octets_are_refused_with_the_path_and_the_offset() {
    use CodecErrorKind::{Invalid, Limit, Trailing, Truncated};
    let cut = "00000001 00000000 0500000000000000 0100000000000000 4000";
    for (datatype, hex, kind, path, offset) in [
        ("Steps", cut, Truncated, "Steps[0].Target.X", 24),
        ("Steps", "7fffffff 00", Truncated, "Steps", 0),
        ("Steps", "00000001 00000000 63", Invalid, "Steps[0]", 8),
        ("OpenStep", "06000000 00000003 010203", Trailing, "OpenStep.Force", 10),
        ("OpenStep", "06000000 00000003 0102", Truncated, "OpenStep", 8),
        ("Voids", "7fffffff", Limit, "Voids[65540]", 4),
        ("Id", "6162", Truncated, "Id", 0),
        ("HLAoctet", "0102", Trailing, "HLAoctet", 1),
        ("HLAboolean", "00000002", Invalid, "HLAboolean", 0),
        ("HLAASCIIstring", "00000002 61e9", Invalid, "HLAASCIIstring[1]", 5),
        ("HLAunicodeString", "00000001 d834", Invalid, "HLAunicodeString", 0),
    ] {
        let error = layout(datatype).decode_json(&octets(hex)).unwrap_err();
        assert_eq!((error.kind(), error.path(), error.offset()), (kind, path, offset), "{error}");
    }
}

#[test]
fn bad_json_is_refused_with_the_path_and_the_cause() {
    for (datatype, value, message) in [
        (
            "Place",
            json!({"Level": 256}),
            "`Place.Level` at offset 0: 256 is outside the range 0 to",
        ),
        ("Place", json!({"Level": 1}), "`Place.X` at offset 8: the field is missing"),
        ("Place", json!({"Levle": 1}), "no field is named \"Levle\"; did you mean `Level`?"),
        ("Pair", json!([1, 1.5]), "`Pair[1]` at offset 2: expected an integer, found 1.5"),
        ("Pair", json!([1]), "the array takes exactly 2 elements, not 1"),
        ("Verb", json!("wait"), "did you mean `Wait`?"),
        ("Step", json!({"discriminant": "Wait", "value": 1}), "expected null, found 1"),
        ("Id", json!("a\0"), "`Id[1]` at offset 1: a zero would end"),
        ("HLAfloat32BE", json!(1e39), "too large"),
    ] {
        let error = layout(datatype).encode_json(&value).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_failed_encoding_leaves_the_buffer_as_it_was() {
    let mut out = vec![7];
    let error = layout("HLAASCIIstring").encode(&"aé".to_owned(), &mut out).unwrap_err();
    assert!(error.to_string().contains("needs HLAunicodeString"), "{error}");
    let error = layout("HLAinteger32BE").encode(&1.0_f32, &mut out).unwrap_err();
    assert!(error.to_string().contains("use `i32`"), "{error}");
    assert_eq!(out, [7]);
}

#[test]
fn datatypes_that_cannot_be_encoded_are_refused_with_the_way_to_them() {
    let fom = fom_with(
        &[record("A", &[("B", "B")]), record("B", &[("A", "A")]), record("C", &[("P", "Plaec")])]
            .concat(),
    );
    let error = |name| fom.layout(name).unwrap_err().to_string();
    assert_eq!(error("A"), "datatype `A` > `B` > `A` cannot be encoded: it contains itself");
    assert!(error("C").ends_with("no module defines it; did you mean `Place`?"));
}

#[test]
fn nesting_is_limited_and_shared_datatypes_do_not_multiply_the_work() {
    let level = |n: usize| {
        let inner = if n == 1 { "Void".to_owned() } else { format!("L{}", n - 1) };
        record(&format!("L{n}"), &[("A", &inner), ("B", &inner)])
    };
    let fom = fom_with(&(1..=Layout::MAX_DEPTH).map(level).collect::<String>());
    assert!(fom.layout("L64").unwrap_err().to_string().ends_with("nest at most 64 deep"));
    let error = fom.layout("L63").unwrap().decode_json(&[]).unwrap_err();
    assert_eq!(error.kind(), CodecErrorKind::Limit);
}

#[test]
#[ignore = "needs the object models in ../shared/foms"]
fn third_party_vectors_encode_and_decode() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms");
    let file = std::fs::read(folder.join("encoding-vectors.json")).unwrap();
    let vectors: Value = serde_json::from_slice(&file).unwrap();
    let mut sets = std::collections::HashMap::new();
    for vector in vectors["vectors"].as_array().unwrap() {
        let text = |key| vector[key].as_str().unwrap();
        let fom = sets.entry(text("set")).or_insert_with(|| {
            let files = folder.join(text("set")).read_dir().unwrap().map(|f| f.unwrap().path());
            let read = |path: std::path::PathBuf| Module::read(path).unwrap();
            Fom::load(&files.map(read).collect::<Vec<_>>()).unwrap()
        });
        let (layout, value) = (fom.layout(text("datatype")).unwrap(), &vector["value"]);
        assert_eq!(layout.encode_json(value), Ok(octets(text("hex"))), "{}", text("description"));
        let others = vector["also_accept"].as_array().into_iter().flatten();
        for hex in others.chain([&vector["hex"]]) {
            assert_eq!(layout.decode_json(&octets(hex.as_str().unwrap())).as_ref(), Ok(value));
        }
    }
    assert!(sets.len() >= 2);
    for fom in sets.values() {
        for datatype in fom.datatypes() {
            fom.layout(&datatype.name).unwrap();
        }
    }
}
