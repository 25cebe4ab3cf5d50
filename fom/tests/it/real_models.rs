//! Object models from other projects, against counts and facts that were established elsewhere.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fedstep_fom::{DatatypeKind, Fom, Module};
use serde_json::{Value, json};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms")
}

/// Whether a class counts: the roots and the management classes do not.
fn counted(path: &str) -> bool {
    let management = ["HLAmanager", "Manager", "RTIprivate"];
    path.split('.')
        .nth(1)
        .is_some_and(|top| !management.iter().any(|m| m.eq_ignore_ascii_case(top)))
}

fn counts(fom: &Fom, excluded: &[Value]) -> Value {
    let mut datatypes = json!({
        "basic": 0, "simple": 0, "enumerated": 0, "array": 0,
        "fixed_record": 0, "variant_record": 0, "reference": 0,
    });
    for datatype in fom.datatypes().filter(|d| !excluded.iter().any(|name| *name == d.name)) {
        let count = &mut datatypes[match datatype.kind {
            DatatypeKind::Basic { .. } => "basic",
            DatatypeKind::Simple { .. } => "simple",
            DatatypeKind::Enumerated { .. } => "enumerated",
            DatatypeKind::Array { .. } => "array",
            DatatypeKind::FixedRecord { .. } => "fixed_record",
            DatatypeKind::VariantRecord { .. } => "variant_record",
            DatatypeKind::Reference { .. } => "reference",
        }];
        *count = json!(count.as_u64().unwrap() + 1);
    }
    let attributes = fom.attributes().map(|a| &fom.object_class(a.class).unwrap().path);
    let parameters = fom.parameters().map(|p| &fom.interaction_class(p.class).unwrap().path);
    json!({
        "object_classes": fom.object_classes().filter(|class| counted(&class.path)).count(),
        "attributes": attributes.filter(|path| counted(path)).count(),
        "interaction_classes": fom.interaction_classes().filter(|class| counted(&class.path)).count(),
        "parameters": parameters.filter(|path| counted(path)).count(),
        "datatypes": datatypes,
    })
}

#[test]
#[ignore = "needs ../shared/foms"]
fn the_2010_and_2025_sets_load_with_their_expected_counts_in_either_order() {
    let expected = std::fs::read(folder().join("expected.json")).unwrap();
    let expected: Value = serde_json::from_slice(&expected).unwrap();
    let mut sets = 0;
    for (name, set) in expected["sets"].as_object().unwrap() {
        let mut dialects = set["dialect"].as_str().unwrap().split('+');
        if !dialects.all(|dialect| ["1516-2010", "1516-2025"].contains(&dialect)) {
            continue;
        }
        let files = set["files"].as_array().unwrap().iter().map(|file| file.as_str().unwrap());
        let mut modules: Vec<_> =
            files.map(|file| Module::read(folder().join(name).join(file)).unwrap()).collect();
        let fom = Fom::load(&modules).unwrap_or_else(|error| panic!("{name}: {error}"));
        let counts = counts(&fom, expected["excluded_datatypes"].as_array().unwrap());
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
        sets += 1;
    }
    assert!(sets >= 19, "only {sets} sets were found");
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
