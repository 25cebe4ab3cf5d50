//! The resolved object model: tables indexed by handle, with inheritance already applied.

mod class;
mod datatype;
mod handle;
mod property;
mod switches;

use std::collections::BTreeMap;

use crate::Warning;
pub use class::{Attribute, Dimension, EXCLUSIVE_NOTE, InteractionClass, ObjectClass, Parameter};
pub use datatype::{Alternative, Cardinality, Datatype, DatatypeKind, Endian, Enumerator, Field};
pub use handle::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, ObjectClassHandle, ParameterHandle,
};
pub(crate) use property::Keyword;
pub use property::{Order, Ownership, Sharing, Transportation, UpdateType};
pub use switches::Switches;

pub(crate) const OBJECT_ROOT: &str = "HLAobjectRoot";
pub(crate) const INTERACTION_ROOT: &str = "HLAinteractionRoot";

/// Everything that a [`Fom`](crate::Fom) answers from. A handle is its item's place plus one.
#[derive(Debug, Default)]
pub(crate) struct Model {
    pub(crate) object_classes: Vec<ObjectClass>,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) interaction_classes: Vec<InteractionClass>,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) dimensions: Vec<Dimension>,
    pub(crate) datatypes: BTreeMap<String, Datatype>,
    pub(crate) update_rates: BTreeMap<String, f64>,
    pub(crate) switches: Switches,
    pub(crate) warnings: Vec<Warning>,
    /// Keyed by the path below the root.
    pub(crate) object_paths: BTreeMap<String, ObjectClassHandle>,
    /// Keyed by the path below the root.
    pub(crate) interaction_paths: BTreeMap<String, InteractionClassHandle>,
    pub(crate) dimension_names: BTreeMap<String, DimensionHandle>,
}
