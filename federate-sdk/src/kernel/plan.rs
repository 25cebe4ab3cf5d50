//! A model with its settings, checked as far as that can be done without an RTI.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedstep_core::Terms;
use fedstep_fom::{Draft, Fom, Mapping};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use super::placement::Placement;
use super::{RunError, RunSettings, Seat};
use crate::model::{Blueprint, Model, Schedule, Space};

pub(crate) struct Plan<M> {
    pub(crate) model: Arc<M>,
    pub(crate) run: RunSettings,
    pub(crate) fom: Fom,
    pub(super) space: Space,
    pub(super) blueprint: Blueprint<M>,
    pub(super) placement: Placement,
    /// In the order of the blueprint's kinds.
    pub(super) objects: Vec<Mapping>,
    pub(super) messages: Vec<Mapping>,
    /// See `Call::DrawWorld`.
    pub(super) scenery: String,
}

impl<M: Model> Plan<M> {
    pub(crate) fn new(model: impl Into<Arc<M>>, run: RunSettings) -> Result<Self, RunError> {
        let model: Arc<M> = model.into();
        run.validate::<M>().map_err(|invalid| invalid.under("run"))?;
        model.validate().map_err(|invalid| invalid.under("model"))?;
        let blueprint = Blueprint::of(&*model);
        let fom = load_fom(&*model, &blueprint)?;
        let objects = map_all(&fom, blueprint.objects.iter().map(|kind| kind.map))?;
        let messages = map_all(&fom, blueprint.messages.iter().map(|kind| kind.map))?;
        let space = space_of(&blueprint).map_err(RunError::Declaration)?;
        let placement = Placement::resolve(&run, &blueprint)?;
        let scenery =
            super::scenery::describe(&blueprint, &objects, space).map_err(RunError::Declaration)?;
        Ok(Self { model, run, fom, space, blueprint, placement, objects, messages, scenery })
    }

    /// The same run in another federation, without some of its seats.
    pub(crate) fn without(self, lost: &[Seat], federation: String) -> Result<Self, RunError> {
        Self::new(self.model, RunSettings { lost: lost.into(), federation, ..self.run })
    }

    pub(crate) fn initial_agents(&self) -> usize {
        self.blueprint.initial_agents()
    }

    /// The settings on which the result depends, apart from the number of cycles.
    pub(super) fn identity(&self) -> BTreeMap<String, String> {
        let mut settings = self.terms().settings;
        settings.retain(|key, _| {
            !key.starts_with("run.") || matches!(&**key, "run.seed" | "run.action_order")
        });
        // All other schedules give one result, and can go on from each other's checkpoints.
        if self.run.schedule == Schedule::Event {
            settings.insert("run.schedule".into(), "event".into());
        }
        settings
    }

    /// What all federates of this run must have in common.
    pub(super) fn terms(&self) -> Terms {
        let mut terms = Terms::default();
        terms.seed = self.run.seed;
        terms.order = self.run.action_order;
        terms.members = Seat::all(&self.run).iter().map(Seat::to_string).collect();
        terms.guests = if self.run.federates == 0 { Vec::new() } else { self.run.guests.clone() };
        let settings = &mut terms.settings;
        flatten("run", serde_json::to_value(&self.run).unwrap_or_default(), settings);
        flatten("model", serde_json::to_value(&*self.model).unwrap_or_default(), settings);
        for key in RunSettings::PER_FEDERATE {
            settings.remove(&format!("run.{key}"));
        }
        if self.run.can_halt {
            settings.insert("run.--out".into(), "given".into());
        }
        let fom = self.fom.modules().iter().fold(0, |sum, module| sum ^ xxh3_64(module.content()));
        settings.insert("model".into(), format!("{} (FOM {:08x})", M::NAME, fom as u32));
        terms
    }
}

/// The model's own modules, or else one that is made from its structs.
fn load_fom<M: Model>(model: &M, blueprint: &Blueprint<M>) -> Result<Fom, RunError> {
    let mut modules = model.fom();
    if modules.is_empty() {
        let objects = blueprint.objects.iter().map(|kind| kind.draft);
        let classes = objects.chain(blueprint.messages.iter().map(|kind| kind.draft));
        modules.push(classes.fold(&mut Draft::default(), |draft, add| add(draft)).module(M::NAME)?);
    }
    Ok(Fom::load(&modules)?)
}

fn map_all(
    fom: &Fom,
    maps: impl Iterator<Item = super::binding::Map>,
) -> Result<Vec<Mapping>, RunError> {
    let mut mappings: Vec<Mapping> = Vec::new();
    for map in maps {
        let mapping = map(fom)?;
        if mappings.iter().any(|other| other.class_path() == mapping.class_path()) {
            return Err(RunError::Declaration(format!(
                "two of its structs map the class {}; give each a class of its own",
                mapping.class_path()
            )));
        }
        mappings.push(mapping);
    }
    Ok(mappings)
}

fn space_of<M>(blueprint: &Blueprint<M>) -> Result<Space, String> {
    let spatial = blueprint.objects.iter().find(|kind| kind.spatial);
    match (blueprint.space, spatial) {
        (Some(space), _) if space.size().iter().all(|size| size.is_finite() && *size > 0.0) => {
            Ok(space)
        }
        (Some(space), _) => {
            Err(format!("its space has the size {:?}, which must be positive", space.size()))
        }
        (None, None) => Ok(Space::bounded(1, 1)),
        (None, Some(kind)) => Err(format!(
            "objects of the class {} have a position, but there is no space; \
             call `world.space(..)` in `Model::declare`",
            kind.class
        )),
    }
}

fn flatten(key: &str, value: Value, into: &mut BTreeMap<String, String>) {
    match value {
        Value::Object(table) => {
            for (name, value) in table {
                flatten(&format!("{key}.{name}"), value, into);
            }
        }
        Value::Null => {}
        other => drop(into.insert(key.into(), other.to_string())),
    }
}
