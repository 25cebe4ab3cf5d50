//! `rti fom`: what each command prints, and its exit status.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};

use fedstep_client::TimeKind;
use fedstep_client::blocking::Client;
use fedstep_fom::Module;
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

/// The exit status, and what was printed: on standard error too, if the command failed.
fn fom(folder: &Path, arguments: &str) -> (i32, String) {
    let (status, printed, errors) = streams(folder, arguments);
    (status, if status == 0 { printed } else { printed + &errors })
}

fn streams(folder: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rti"));
    let output =
        command.current_dir(folder).arg("fom").args(arguments.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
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

#[test]
fn every_command_warns_on_standard_error_and_still_does_its_job() {
    let folder = folder();
    for command in [
        "show a.xml",
        "merge a.xml",
        "merge a.xml --fdd",
        "codegen a.xml",
        "diff a.xml a.xml",
        "encode a.xml --type HLAoctet --value 1",
        "decode a.xml --type HLAoctet --hex 01",
    ] {
        let (status, printed, errors) = streams(folder.path(), command);
        assert!(status == 0 && !printed.is_empty() && !printed.contains("warning: "), "{command}");
        assert!(errors.starts_with("warning: a.xml:4: no module defines"), "{command}: {errors}");
        assert_eq!(printed.contains("<order>Receive</order>"), command.ends_with("--fdd"));
    }
}

#[test]
fn the_rti_logs_the_flaws_of_a_module_once_whether_it_comes_at_creation_or_at_a_join() {
    let mut serve = Command::new(env!("CARGO_BIN_EXE_rti"));
    serve.args(["serve", "--json", "--listen", "127.0.0.1:0"]);
    let mut rti = serve.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let ready = BufReader::new(rti.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
    let ready: Value = serde_json::from_str(&ready).unwrap();

    let late = include_str!("../../../../fom/tests/it/flawed/size-in-words.xml");
    let modules = [Module::new("first.xml", MODEL), Module::new("late.xml", late)];
    let joined = [("a", 1), ("b", 2), ("c", 2)].map(|(name, count)| {
        let mut client = Client::connect(ready["grpc"].as_str().unwrap())?;
        client.create_or_join("harbour", name, &modules[..count], TimeKind::Integer)?;
        Ok::<_, fedstep_client::Error>(client)
    });
    rti.kill().unwrap();
    let mut log = String::new();
    rti.stderr.take().unwrap().read_to_string(&mut log).unwrap();
    rti.wait().unwrap();
    assert!(joined.iter().all(Result::is_ok), "{log}");
    for warning in ["first.xml:4: no module defines", "late.xml:10: datatype `Text` cannot be"] {
        assert_eq!(log.matches(warning).count(), 1, "{log}");
    }
}
