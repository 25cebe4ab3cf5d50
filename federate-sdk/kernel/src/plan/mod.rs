//! A model with its settings, checked as far as that can be done without an RTI.

mod build;
mod declarations;
mod placement;
mod scenery;

use std::collections::BTreeMap;
use std::sync::Arc;

use fedstep_core::Terms;
use fedstep_fom::{Draft, Fom, Mapping, Mismatch};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

pub use self::build::build_name;
pub use self::declarations::{AnyModel, Build, Declarations, Group};
use self::placement::Placement;
use crate::settings::{RunSettings, Seat};
use crate::vocabulary::{RunError, Schedule, Space};

pub struct Plan {
    pub model: Arc<dyn AnyModel>,
    pub run: RunSettings,
    pub fom: Fom,
    pub(crate) space: Space,
    pub declared: Declarations,
    pub(crate) placement: Placement,
    /// In the order of the declared classes.
    pub(crate) objects: Vec<Mapping>,
    pub(crate) messages: Vec<Mapping>,
    /// See `Call::DrawWorld`.
    pub(crate) scenery: String,
}

impl Plan {
    pub fn new(model: Arc<dyn AnyModel>, run: RunSettings) -> Result<Self, RunError> {
        run.validate(model.about()).map_err(|invalid| invalid.under("run"))?;
        model.validate().map_err(|invalid| invalid.under("model"))?;
        let declared = model.declare();
        let fom = load_fom(&*model, &declared)?;
        let objects = distinct(declared.objects.iter().map(|one| one.0.map(&fom)))?;
        let messages = distinct(declared.messages.iter().map(|class| class.map(&fom)))?;
        let space = space_of(&declared).map_err(RunError::Declaration)?;
        let placement = Placement::resolve(&run, &declared)?;
        let scenery =
            scenery::describe(&declared, &objects, space).map_err(RunError::Declaration)?;
        Ok(Self { model, run, fom, space, declared, placement, objects, messages, scenery })
    }

    /// The same run in another federation, without some of its seats.
    pub fn without(self, lost: &[Seat], federation: String) -> Result<Self, RunError> {
        Self::new(self.model, RunSettings { lost: lost.into(), federation, ..self.run })
    }

    /// The settings on which the result depends, apart from the number of cycles.
    pub fn identity(&self) -> BTreeMap<String, String> {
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
    pub(crate) fn terms(&self) -> Terms {
        let mut terms = Terms::default();
        terms.seed = self.run.seed;
        terms.order = self.run.action_order;
        terms.members = self.run.seats().iter().map(Seat::to_string).collect();
        terms.guests = if self.run.federates == 0 { Vec::new() } else { self.run.guests.clone() };
        let settings = &mut terms.settings;
        flatten("run", serde_json::to_value(&self.run).unwrap_or_default(), settings);
        flatten("model", self.model.settings(), settings);
        for key in RunSettings::PER_FEDERATE {
            settings.remove(&format!("run.{key}"));
        }
        if self.run.can_halt {
            settings.insert("run.--out".into(), "given".into());
        }
        let fom = self.fom.modules().iter().fold(0, |sum, module| sum ^ xxh3_64(module.content()));
        settings.insert(
            "model".into(),
            format!("{} (FOM {:08x})", self.model.about().name, fom as u32),
        );
        terms
    }
}

/// The model's own modules, or else one that is made from its structs.
fn load_fom(model: &dyn AnyModel, declared: &Declarations) -> Result<Fom, RunError> {
    let mut modules = model.fom();
    if modules.is_empty() {
        let mut draft = Draft::default();
        declared.objects.iter().for_each(|one| one.0.draft(&mut draft));
        declared.messages.iter().for_each(|class| class.draft(&mut draft));
        modules.push(draft.module(model.about().name)?);
    }
    Ok(Fom::load(&modules)?)
}

fn distinct(
    found: impl Iterator<Item = Result<Mapping, Mismatch>>,
) -> Result<Vec<Mapping>, RunError> {
    let mut mappings: Vec<Mapping> = Vec::new();
    for mapping in found {
        let mapping = mapping?;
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

fn space_of(declared: &Declarations) -> Result<Space, String> {
    let spatial = declared.objects.iter().find(|one| one.0.is_spatial());
    match (declared.space, spatial) {
        (Some(space), _) if space.size().iter().all(|size| size.is_finite() && *size > 0.0) => {
            Ok(space)
        }
        (Some(space), _) => {
            Err(format!("its space has the size {:?}, which must be positive", space.size()))
        }
        (None, None) => Ok(Space::bounded(1, 1)),
        (None, Some((class, _))) => Err(format!(
            "objects of the class {} have a position, but there is no space; \
             call `world.space(..)` in `Model::declare`",
            class.name()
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
