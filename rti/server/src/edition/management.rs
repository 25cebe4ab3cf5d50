//! The values of the management model whose encodings differ between the editions.
//!
//! Handles and their lists only have other names for their datatypes. A value that does not decode
//! passes in a form that the core refuses, with a report to its sender.

use fedstep_core::{AttributeValues, ParameterValues};
use fedstep_fom::{Dialect, Fom};
use serde_json::{Value, json};

/// In the order of their handles, which start at 1.
const TRANSPORTATIONS: [&str; 2] = ["HLAreliable", "HLAbestEffort"];
/// Parameters that 2010 lacks, of interactions that it has.
const NEWER: [&str; 2] = ["HLAserviceType", "HLAreturnedArgument"];

/// What to add to an enumerator's value in 2025, to have that of 2010.
fn shift_of(datatype: &str) -> Option<i32> {
    match datatype {
        "HLAresignAction" => Some(1),
        "HLAorderType" => Some(-1),
        _ => None,
    }
}

fn shifted(octets: &[u8], by: i32) -> Option<Vec<u8>> {
    Some(i32::from_be_bytes(octets.try_into().ok()?).wrapping_add(by).to_be_bytes().into())
}

fn decode(datatype: &str, octets: &[u8]) -> Option<Value> {
    Fom::standard().layout(datatype).ok()?.decode_json(octets).ok()
}

fn encode(datatype: &str, value: &Value) -> Option<Vec<u8>> {
    Fom::standard().layout(datatype).ok()?.encode_json(value).ok()
}

/// Replaces the standard parameters for which `translate`, given the name and the datatype, has
/// another value. The MIM's handles are the same in every federation.
fn rewrite(values: &mut ParameterValues, translate: fn(&str, &str, &[u8]) -> Option<Vec<u8>>) {
    let standard = |handle| Fom::standard().parameter(handle);
    if values.iter().any(|(handle, _)| standard(handle).is_some()) {
        let kept = values.iter().filter(|(handle, _)| {
            standard(*handle).is_none_or(|parameter| !NEWER.contains(&&*parameter.name))
        });
        let translated = kept.map(|(handle, octets)| {
            let new = standard(handle)
                .and_then(|found| translate(&found.name, found.datatype.as_deref()?, octets));
            (handle, new.unwrap_or_else(|| octets.into()))
        });
        *values = translated.collect();
    }
}

pub(super) fn parameters_from_2010(values: &mut ParameterValues) {
    rewrite(values, |_, datatype, octets| match datatype {
        "HLAtransportationTypeHandle" => {
            let name = decode("HLAtransportationName", octets)?;
            let (number, _) = (1_u32..).zip(TRANSPORTATIONS).find(|known| name == known.1)?;
            encode(datatype, &json!(number.to_be_bytes()))
        }
        _ => shifted(octets, -shift_of(datatype)?),
    });
}

/// A service's name as the API of 2010 spells it. `None` for the name of an interaction class.
fn method_of(service: &str) -> Option<String> {
    Some(match service {
        "QueryGalt" => "queryGALT".into(),
        "QueryLits" => "queryLITS".into(),
        "RequestInstanceAttributeValueUpdate" | "RequestClassAttributeValueUpdate" => {
            "requestAttributeValueUpdate".into()
        }
        _ if service.starts_with("HLA") => return None,
        _ => {
            let (initial, rest) = service.split_at_checked(1)?;
            initial.to_ascii_lowercase() + rest
        }
    })
}

pub(super) fn parameters_to_2010(values: &mut ParameterValues) {
    rewrite(values, |name, datatype, octets| match datatype {
        "HLAtransportationTypeHandle" => {
            let place = u32::from_be_bytes(fedstep_core::bare_octets(octets)?).checked_sub(1)?;
            encode("HLAtransportationName", &json!(TRANSPORTATIONS.get(place as usize)?))
        }
        "HLAargumentList" => {
            let arguments = decode(datatype, octets)?;
            let texts = arguments.as_array()?.iter().map(|one| one["HLAargumentValue"].clone());
            // Any list of strings is encoded alike.
            encode("HLAsyncPointList", &texts.collect())
        }
        _ if name == "HLAservice" => {
            encode(datatype, &json!(method_of(decode(datatype, octets)?.as_str()?)?))
        }
        _ if name == "HLAMIMdata" => {
            encode(datatype, &json!(Fom::standard_xml_of(Dialect::Ieee2010)))
        }
        _ => shifted(octets, shift_of(datatype)?),
    });
}

#[inline]
pub(super) fn attributes_to_2010(values: &mut AttributeValues, fom: &Fom) {
    let standard = |handle| Fom::standard().attribute(handle);
    if values.iter().any(|(handle, _)| standard(handle).is_some()) {
        let translated = values.iter().map(|(handle, octets)| {
            let new = standard(handle).and_then(|found| match found.datatype.as_deref()? {
                text if found.name == "HLAcurrentFDD" => {
                    encode(text, &json!(fom.current_fdd(Dialect::Ieee2010)))
                }
                datatype => shifted(octets, shift_of(datatype)?),
            });
            (handle, new.unwrap_or_else(|| octets.into()))
        });
        *values = translated.collect();
    }
}
