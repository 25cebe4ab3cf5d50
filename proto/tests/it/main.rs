//! Compares the compiled schema with the tables of the Federate Protocol's fields and enums.

use std::collections::BTreeSet;
use std::fs;

use prost_reflect::{DescriptorPool, FieldDescriptor, Kind};

const PACKAGE: &str = "rti1516_2025.fedpro";

fn pool() -> DescriptorPool {
    DescriptorPool::decode(fedstep_proto::DESCRIPTORS).unwrap()
}

fn table(name: &str) -> BTreeSet<String> {
    let path = format!("{}/../../shared/fedpro/{name}", env!("CARGO_MANIFEST_DIR"));
    let text = fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
    text.lines().skip(1).map(|row| row.trim_end().to_owned()).collect()
}

fn row(field: &FieldDescriptor) -> String {
    let kind = match field.kind() {
        Kind::Message(message) => format!("message:{}", message.name()),
        Kind::Enum(enumeration) => format!("enum:{}", enumeration.name()),
        scalar => format!("{scalar:?}"),
    };
    let label = if field.is_list() { "repeated" } else { "singular" };
    let oneof = field.containing_oneof().map(|oneof| format!("\t{}", oneof.name()));
    let (message, oneof) = (field.parent_message(), oneof.unwrap_or_default());
    format!("{}\t{}\t{}\t{kind}\t{label}{oneof}", message.name(), field.name(), field.number())
}

fn assert_same(ours: &BTreeSet<String>, theirs: &BTreeSet<String>) {
    let differing: Vec<_> = ours.symmetric_difference(theirs).collect();
    assert!(differing.is_empty(), "on one side only: {differing:#?}");
}

#[test]
fn the_standard_package_has_470_messages_and_10_enums() {
    let pool = pool();
    assert_eq!(pool.all_messages().filter(|m| m.package_name() == PACKAGE).count(), 470);
    assert_eq!(pool.all_enums().filter(|e| e.package_name() == PACKAGE).count(), 10);
}

#[test]
#[ignore = "needs ../shared/fedpro beside the project"]
fn every_field_and_enumerator_is_as_in_the_tables() {
    let pool = pool();
    let mut fields = BTreeSet::new();
    for message in pool.all_messages().filter(|m| m.package_name() == PACKAGE) {
        if message.fields().len() == 0 {
            fields.insert(message.name().to_owned());
        }
        fields.extend(message.fields().map(|field| row(&field)));
    }
    assert_same(&fields, &table("wire-fields.tsv"));

    let mut values = BTreeSet::new();
    for of in pool.all_enums().filter(|e| e.package_name() == PACKAGE) {
        values.extend(of.values().map(|v| format!("{}\t{}\t{}", of.name(), v.name(), v.number())));
    }
    assert_same(&values, &table("wire-enums.tsv"));
}
