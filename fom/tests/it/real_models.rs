//! Object models from other projects, against counts and facts that were established elsewhere.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fedstep_fom::{DatatypeKind, Fom, Module, Severity, check, diff};
use serde_json::{Value, json};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms")
}

#[test]
#[ignore = "needs ../shared/foms"]
fn every_set_has_its_expected_counts_in_either_order_and_once_merged() {
    let expected = std::fs::read(folder().join("expected.json")).unwrap();
    let expected: Value = serde_json::from_slice(&expected).unwrap();
    let mut sets = 0;
    for (name, set) in expected["sets"].as_object().unwrap() {
        let files = set["files"].as_array().unwrap().iter().map(|file| file.as_str().unwrap());
        let mut modules: Vec<_> =
            files.map(|file| Module::read(folder().join(name).join(file)).unwrap()).collect();
        let report = check(&modules);
        assert!(report.findings.iter().all(|f| f.severity == Severity::Warning), "{report:?}");
        let dialects: Vec<_> = report.dialects.iter().map(ToString::to_string).collect();
        assert_eq!(dialects.join("+"), set["dialect"]);
        let fom = report.fom.unwrap();
        let counts = json!(fom.counts());
        for (key, count) in counts.as_object().unwrap() {
            assert_eq!(*count, set[key], "{key} of {name}");
        }

        modules.reverse();
        let reversed = Fom::load(&modules).unwrap();
        assert!(reversed.object_classes().eq(fom.object_classes()), "{name}");
        assert!(reversed.attributes().eq(fom.attributes()), "{name}");
        assert!(reversed.interaction_classes().eq(fom.interaction_classes()), "{name}");
        assert!(reversed.parameters().eq(fom.parameters()), "{name}");
        assert!(reversed.datatypes().eq(fom.datatypes()), "{name}");

        let xml = fom.to_xml();
        assert!(xml == reversed.to_xml(), "{name}");
        let merged = Fom::load(&[Module::new("merged.xml", xml)]).unwrap();
        assert_eq!(merged.counts(), fom.counts(), "{name}");
        // The management classes of 2000 give way to today's.
        let mut differences = diff(&fom, &merged);
        differences.retain(|found| !found.element.contains("HLAmanager"));
        assert_eq!(differences, [], "{name}");
        let names = |fom: &Fom| fom.datatypes().map(|d| d.name.clone()).collect::<Vec<_>>();
        assert_eq!(names(&merged), names(&fom));
        sets += 1;
    }
    assert!(sets >= 26, "only {sets} sets were found");
}

/// With `HLA` spelled otherwise, IEEE's file is an ordinary module, read beside the built-in one.
#[test]
#[ignore = "needs ../shared/foms"]
fn the_built_in_mim_holds_all_of_the_published_one() {
    let text = std::fs::read_to_string(folder().join("mim-2025/HLAstandardMIM-2025.xml")).unwrap();
    let mut text = text.replace("HLA", "Copy");
    for kept in ["objectRoot", "interactionRoot", "reliable"] {
        text = text.replace(&format!("Copy{kept}"), &format!("HLA{kept}"));
    }
    let fom = Fom::load(&[Module::new("copy.xml", text)]).unwrap();

    let dimensions = |handles: &[_]| -> Vec<_> {
        let dimensions = handles.iter().map(|&handle| fom.dimension(handle).unwrap());
        dimensions.map(|d| (d.name.clone(), d.upper_bound, d.default_range)).collect()
    };
    let mut facts = BTreeMap::new();
    for a in fom.attributes() {
        let class = fom.object_class(a.class).unwrap();
        let routing = (a.order, a.transportation, dimensions(&a.dimensions));
        let usage = (class.sharing, a.sharing, a.ownership, a.update_type, a.value_required);
        facts.insert(
            format!("{} {}", class.path, a.name),
            format!("{:?}", (&a.datatype, routing, usage)),
        );
    }
    for c in fom.interaction_classes() {
        let fact = (c.order, c.transportation, c.sharing, dimensions(&c.dimensions));
        facts.insert(c.path.clone(), format!("{fact:?}"));
    }
    for p in fom.parameters() {
        let class = fom.interaction_class(p.class).unwrap();
        facts.insert(format!("{} {}", class.path, p.name), format!("{:?}", p.datatype));
    }
    for datatype in fom.datatypes() {
        let fact = match &datatype.kind {
            DatatypeKind::Basic { bits, endian, .. } => format!("{bits} {endian:?}"),
            kind => format!("{kind:?}"),
        };
        facts.insert(datatype.name.clone(), fact);
    }

    let published: Vec<_> = facts.iter().filter(|(name, _)| name.contains("Copy")).collect();
    assert!(published.len() > 350, "only {} facts were read", published.len());
    for (name, fact) in published {
        let built_in = facts.get(&name.replace("Copy", "HLA"));
        assert_eq!(built_in, Some(&fact.replace("Copy", "HLA")), "{name}");
    }
}
