//! Calls, replies and callbacks in words, argument by argument, for service reports.
//!
//! The words are those of their `Debug` forms, so that no list of the services is kept here.

use std::fmt::Debug;

use serde_json::{Value, json};

/// An argument may be megabytes.
const MAX_VALUE_CHARS: usize = 4096;

/// The name of a service, and its arguments as values of `HLAargument`.
pub(super) fn depict(service: &dyn Debug) -> (String, Vec<Value>) {
    let (text, mut arguments) = (format!("{service:?}"), Vec::new());
    let (name, fields) = split(&text);
    add_arguments(name, fields, &mut arguments);
    (name.into(), arguments)
}

pub(super) fn argument(kind: &str, name: &str, value: &str) -> Value {
    let value: String = value.chars().take(MAX_VALUE_CHARS).collect();
    json!({"HLAargumentType": kind, "HLAargumentName": name, "HLAargumentValue": value})
}

fn add_arguments(service: &str, fields: Vec<&str>, into: &mut Vec<Value>) {
    for field in fields {
        let named = field.split_once(": ").filter(|(name, _)| name.chars().all(is_in_a_name));
        let (name, value) = named.unwrap_or(("result", field));
        let value = value.strip_prefix("Some(").and_then(|v| v.strip_suffix(')')).unwrap_or(value);
        match name {
            "envelope" | "stamp" => add_arguments(service, split(value).1, into),
            // It is part of the service's name.
            "kind" if service == "AdvanceTime" => {}
            _ => into.push(argument(&type_of(name, value), name, value)),
        }
    }
}

fn is_in_a_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// `Name { a: 1, b: [2, 3] }` or `Name(1)` as its name and its fields.
fn split(text: &str) -> (&str, Vec<&str>) {
    let name = text.split(|letter| !is_in_a_name(letter)).next().unwrap_or_default();
    let (mut fields, mut start, mut depth) = (Vec::new(), 0, 0_usize);
    let (mut is_quoted, mut is_escaped) = (false, false);
    for (place, byte) in text.bytes().enumerate() {
        match byte {
            _ if std::mem::take(&mut is_escaped) => {}
            b'\\' => is_escaped = true,
            b'"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            b'(' | b'[' | b'{' => {
                depth += 1;
                start = if depth == 1 { place + 1 } else { start };
            }
            b',' | b')' | b']' | b'}' => {
                if depth == 1 {
                    fields.push(text[start..place].trim());
                    start = place + 1;
                }
                depth = depth.saturating_sub(usize::from(byte != b','));
            }
            _ => {}
        }
    }
    (name, fields)
}

/// An enumerator of `HLAargumentType`.
fn type_of(name: &str, value: &str) -> String {
    let head = split(value.trim_start_matches(['[', '{'])).0;
    match (name, head) {
        (_, "None") => "Null",
        ("tag", _) => "UserSuppliedTag",
        ("lookahead", _) => "LogicalTimeInterval",
        ("values", "ParameterHandle") => "ParameterHandleValueMap",
        ("values", _) => "AttributeHandleValueMap",
        ("attributes", _) => "AttributeHandleSet",
        ("federates" | "failed", "FederateHandle" | "") if value.starts_with('[') => {
            "FederateHandleSet"
        }
        ("modules", _) => "FomDesignatorSet",
        ("names", _) => "StringSet",
        ("action", _) => "ResignAction",
        ("range", _) => "RangeBounds",
        ("order" | "sent" | "received", _) => "OrderType",
        ("transportation", _) => "TransportationTypeHandle",
        (_, "AttributeRegions") => "AttributeSetRegionSetPairList",
        (_, "ObjectHandle") => "ObjectInstanceHandle",
        (_, "RetractionHandle") => "MessageRetractionHandle",
        (_, "AttributeHandle" | "DimensionHandle" | "InteractionClassHandle" | "RegionHandle")
            if value.starts_with('[') =>
        {
            return format!("{head}Set");
        }
        (_, handle) if handle.ends_with("Handle") => handle,
        ("time" | "optimistic", _) | (_, "Integer" | "Float") => "LogicalTime",
        (_, "true" | "false") => "Boolean",
        _ if value.parse::<f64>().is_ok() => "Number",
        _ => "String",
    }
    .into()
}
