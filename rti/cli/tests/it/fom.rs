//! `rti fom`: what each command prints, and its exit status.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const MODEL: &str = r#"<objectModel>
<objects><objectClass><name>Buoy</name>
  <attribute notes="FedstepExclusive"><name>Place</name><dataType>Place</dataType></attribute>
  <attribute><name>Depth</name><dataType>HLAfloat32</dataType></attribute>
</objectClass></objects>
<dataTypes><fixedRecordDataTypes><fixedRecordData><name>Place</name>
  <field><name>X</name><dataType>HLAinteger16BE</dataType></field>
  <field><name>Y</name><dataType>HLAinteger32BE</dataType></field>
</fixedRecordData></fixedRecordDataTypes></dataTypes>
</objectModel>"#;

/// `a.xml`, and `b.xml` with a wider field.
fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("a.xml"), MODEL).unwrap();
    std::fs::write(folder.path().join("b.xml"), MODEL.replace("16BE", "64BE")).unwrap();
    folder
}

/// The exit status, and all that was printed.
fn fom(folder: &Path, arguments: &str) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rti"));
    let output =
        command.current_dir(folder).arg("fom").args(arguments.split(' ')).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn a_warning_has_its_line_and_source_and_exits_with_zero() {
    let (status, text) = fom(folder().path(), "check a.xml");
    assert_eq!(status, 0);
    assert!(
        text.starts_with("a.xml:4: warning: no module defines the datatype `HLAfloat32`; did you"),
        "{text}"
    );
    assert!(text.contains("4 | <attribute><name>Depth</name>"), "{text}");
}

#[test]
fn a_contradiction_names_both_places_and_a_missing_file_is_a_finding() {
    let (status, text) = fom(folder().path(), "check . --json");
    let finding = &serde_json::from_str::<Value>(&text).unwrap()["findings"][0];
    assert_eq!((status, &finding["severity"], &finding["line"]), (1, &"error".into(), &6.into()));
    assert!(
        ["a.xml", "b.xml", "`Place`", ".xml:6"].iter().all(|part| text.contains(part)),
        "{text}"
    );

    let (status, text) = fom(folder().path(), "check a.xml absent.xml");
    assert!(status == 1 && text.starts_with("absent.xml: error: cannot read"), "{text}");
}

#[test]
fn values_go_to_hex_and_back_and_a_fault_names_the_field_and_offset() {
    let folder = folder();
    let run = |arguments| fom(folder.path(), arguments);
    assert_eq!(
        run(r#"encode a.xml --type Place --value {"X":-2,"Y":3}"#),
        (0, "fffe000000000003\n".into())
    );
    assert_eq!(run("encode a.xml --type HLAinteger16LE --value -2"), (0, "feff\n".into()));
    assert_eq!(
        run("decode a.xml --type Place --hex FF:FE:0000:00000003"),
        (0, "{\"X\":-2,\"Y\":3}\n".into())
    );
    for arguments in [
        "decode a.xml --type Place --hex fffe00000000",
        r#"encode a.xml --type Place --value {"X":1,"Y":"3"}"#,
    ] {
        let (status, text) = run(arguments);
        assert!(status == 1 && text.contains("`Place.Y` at offset 4"), "{text}");
    }
}

#[test]
fn an_output_destroys_no_module_and_no_edit() {
    let folder = folder();
    let status = |arguments| fom(folder.path(), arguments).0;
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    for refused in ["merge a.xml -o a.xml", "merge a.xml -o ./a.xml", "codegen a.xml -o b.xml"] {
        assert_eq!(status(refused), 1, "{refused}");
    }
    assert_eq!((read("a.xml"), read("b.xml")), (MODEL.into(), MODEL.replace("16BE", "64BE")));
    for again in [
        "merge a.xml -o m.xml",
        "merge b.xml -o m.xml",
        "codegen a.xml -o m.rs",
        "codegen b.xml -o m.rs",
    ] {
        assert_eq!(status(again), 0, "{again}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 4);
    let edited = read("m.xml").replace("Buoy", "Beacon");
    std::fs::write(folder.path().join("m.xml"), &edited).unwrap();
    assert_eq!(status("merge a.xml -o m.xml"), 0);
    assert_eq!(read("m.xml.~1~"), edited);
}

#[test]
fn what_merge_writes_shows_and_compares_as_its_source() {
    let folder = folder();
    let run = |arguments| fom(folder.path(), arguments);
    assert_eq!(run("merge a.xml a.xml -o merged.xml"), (0, String::new()));
    assert_eq!(run("show merged.xml"), run("show a.xml"));
    assert!(
        run("show a.xml")
            .1
            .contains("  Buoy\n    - Depth: HLAfloat32\n    - Place: Place  (exclusive)\n")
    );
    assert_eq!(run("diff a.xml merged.xml").0, 0);
    let (status, text) = run("diff a.xml b.xml");
    assert!(
        status == 1 && text.starts_with("breaking: attribute `Place` of `Buoy`: in `Place.X`"),
        "{text}"
    );
}
