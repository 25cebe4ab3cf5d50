//! What the handles in a journal stand for, and how its values are decoded.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use fedstep_core::{Federation, Time, TimeKind};
use fedstep_fom::{Fom, Layout, Module};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Scenery;

/// The names behind the handles. Recordings hold it in postcard's form, so these types are part of
/// their format. It lists the names itself, and so does not depend on how a release gives out handles.
#[derive(Clone, Serialize, Deserialize)]
pub struct Legend {
    /// The federation's name.
    pub federation: String,
    /// Its representation of logical time.
    pub time_kind: TimeKind,
    modules: Vec<(String, Vec<u8>)>,
    /// Object classes by handle.
    pub objects: BTreeMap<u32, Class>,
    /// Interaction classes by handle.
    pub interactions: BTreeMap<u32, Class>,
    scenery: String,
}

/// An object or interaction class.
#[derive(Clone, Serialize, Deserialize)]
pub struct Class {
    /// Its whole path.
    pub path: String,
    /// The name and the datatype of each member, by handle.
    pub members: BTreeMap<u32, (String, Option<String>)>,
}

/// A [`Legend`] that is ready to decode values.
pub struct Dictionary {
    /// The names.
    pub legend: Legend,
    /// How to draw the world, if a member has said; or what is wrong with what it said.
    pub(crate) scenery: Option<Result<Scenery, String>>,
    fom: Fom,
    layouts: BTreeMap<String, OnceLock<Option<Layout>>>,
}

impl Legend {
    /// The FOM modules.
    pub fn modules(&self) -> Vec<Module> {
        self.modules.iter().map(|(name, content)| Module::new(name, &**content)).collect()
    }
}

impl Class {
    /// Its path without the root.
    pub fn name(&self) -> &str {
        self.path.split_once('.').map_or(&self.path, |parts| parts.1)
    }

    pub(crate) fn member_named(&self, name: &str) -> Option<(u32, &Option<String>)> {
        self.members.iter().find(|entry| entry.1.0 == name).map(|(key, found)| (*key, &found.1))
    }
}

impl Dictionary {
    pub(crate) fn of(federation: &Federation) -> Self {
        let fom = federation.fom();
        let objects = fom.object_classes().map(|class| {
            let all = class.attributes.iter().filter_map(|&handle| fom.attribute(handle));
            let members = all.map(|a| (a.handle.get(), (a.name.clone(), a.datatype.clone())));
            (class.handle.get(), Class { path: class.path.clone(), members: members.collect() })
        });
        let interactions = fom.interaction_classes().map(|class| {
            let all = class.parameters.iter().filter_map(|&handle| fom.parameter(handle));
            let members = all.map(|p| (p.handle.get(), (p.name.clone(), p.datatype.clone())));
            (class.handle.get(), Class { path: class.path.clone(), members: members.collect() })
        });
        let legend = Legend {
            federation: federation.name().into(),
            time_kind: federation.time_kind(),
            modules: fom.modules().iter().map(|m| (m.name().into(), m.content().into())).collect(),
            objects: objects.collect(),
            interactions: interactions.collect(),
            scenery: federation.scenery().into(),
        };
        Self::new(legend, fom.clone())
    }

    pub(crate) fn load(legend: Legend) -> Result<Self, String> {
        let fom = Fom::load(&legend.modules()).map_err(|error| error.to_string())?;
        Ok(Self::new(legend, fom))
    }

    fn new(legend: Legend, fom: Fom) -> Self {
        let classes = legend.objects.values().chain(legend.interactions.values());
        let datatypes = classes.flat_map(|class| class.members.values()).flat_map(|m| m.1.clone());
        let layouts = datatypes.map(|name| (name, OnceLock::new())).collect();
        let scenery = (!legend.scenery.is_empty())
            .then(|| serde_json::from_str(&legend.scenery).map_err(|error| error.to_string()));
        Self { legend, scenery, fom, layouts }
    }

    /// Whether it still describes `federation`, whose FOM and scenery can only grow or be replaced.
    pub(crate) fn fits(&self, federation: &Federation) -> bool {
        self.legend.modules.len() == federation.fom().modules().len()
            && self.legend.scenery == federation.scenery()
    }

    pub(crate) fn layout(&self, datatype: &Option<String>) -> Option<&Layout> {
        let name = datatype.as_ref().filter(|name| *name != "NA")?;
        self.layouts.get(name)?.get_or_init(|| self.fom.layout(name).ok()).as_ref()
    }

    /// A value in JSON, or its bytes in hexadecimal if the FOM cannot decode them.
    pub(crate) fn show(&self, datatype: &Option<String>, bytes: &[u8]) -> String {
        match self.layout(datatype).map(|layout| layout.decode_json(bytes)) {
            Some(Ok(value)) => Value::to_string(&value),
            _ => format!("0x{}", hex::encode(bytes)),
        }
    }

    /// The cycle that ends at `time`, if the federation counts in cycles.
    pub(crate) fn cycle_at(&self, time: Time) -> Option<f64> {
        Some(time.as_f64() - self.scenery.as_ref()?.as_ref().ok()?.cycle_zero?)
    }

    /// `cycle 7` or `time 2.5`.
    pub(crate) fn moment(&self, time: Time) -> String {
        self.cycle_at(time).map_or_else(|| format!("time {time}"), |cycle| format!("cycle {cycle}"))
    }
}
