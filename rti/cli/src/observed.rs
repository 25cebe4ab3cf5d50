//! Decodes the values in observations, by the FOM of their federation.

use std::collections::HashMap;

use fedstep_client::{Observation, ObservedMember};
use fedstep_fom::{Fom, Layout, Module};
use miette::miette;
use serde_json::Value;

use crate::output::printable;

#[derive(Default)]
pub(crate) struct Decoder {
    /// The model to go by, in place of each federation's own.
    reference: Option<Fom>,
    foms: HashMap<String, Fom>,
    /// By federation and datatype.
    layouts: HashMap<(String, String), Option<Layout>>,
}

pub(crate) enum Decoded {
    Value(Value),
    /// The FOM gives it no datatype that can be decoded.
    Opaque,
    Fault(String),
}

/// A class's path without its root.
pub(crate) fn short(class: &str) -> &str {
    class
        .strip_prefix("HLAobjectRoot.")
        .or(class.strip_prefix("HLAinteractionRoot."))
        .unwrap_or(class)
}

impl Decoder {
    pub(crate) fn by(reference: Option<Fom>) -> Self {
        Self { reference, ..Self::default() }
    }

    /// Takes note of the modules that an observation brings, if any.
    pub(crate) fn learn(&mut self, observation: &Observation) -> miette::Result<()> {
        if !observation.modules.is_empty() {
            let modules: Vec<_> = observation
                .modules
                .iter()
                .map(|file| Module::new(&file.name, &*file.content))
                .collect();
            let fom = Fom::load(&modules)
                .map_err(|error| miette!("{}", printable(&error.to_string())))?;
            self.foms.insert(observation.federation.clone(), fom);
            self.layouts.clear();
        }
        Ok(())
    }

    /// `None` if the call only names the member.
    pub(crate) fn decode(
        &mut self,
        observation: &Observation,
        member: &ObservedMember,
    ) -> Option<Decoded> {
        let bytes = member.value.as_ref()?;
        let datatype = match &self.reference {
            None => member.datatype.clone(),
            Some(fom) => match datatype_in(fom, &observation.class, &member.name) {
                Some(datatype) => datatype.clone().unwrap_or_default(),
                None => {
                    return Some(Decoded::Fault(
                        "the FOM that was given has no such member".into(),
                    ));
                }
            },
        };
        let fom = self
            .reference
            .as_ref()
            .or(self.foms.get(&observation.federation))
            .unwrap_or(Fom::standard());
        let layout = self.layouts.entry((observation.federation.clone(), datatype));
        let Some(layout) =
            layout.or_insert_with_key(|key| fom.layout(&key.1).ok().filter(|_| key.1 != "NA"))
        else {
            return Some(Decoded::Opaque);
        };
        Some(match layout.decode_json(bytes) {
            Err(error) => Decoded::Fault(error.to_string()),
            // A reader forgives some things about padding that a strict one may not.
            Ok(value) => match layout.encode_json(&value) {
                Ok(exact) if exact.len() != bytes.len() => Decoded::Fault(format!(
                    "this value takes {} octets as a {}, not {}",
                    exact.len(),
                    layout.name(),
                    bytes.len()
                )),
                _ => Decoded::Value(value),
            },
        })
    }
}

fn datatype_in<'f>(fom: &'f Fom, class: &str, member: &str) -> Option<&'f Option<String>> {
    match class.starts_with("HLAinteractionRoot") {
        true => {
            Some(&fom.parameter_named(fom.interaction_class_named(class)?.handle, member)?.datatype)
        }
        false => {
            Some(&fom.attribute_named(fom.object_class_named(class)?.handle, member)?.datatype)
        }
    }
}
