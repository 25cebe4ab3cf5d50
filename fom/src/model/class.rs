//! Object and interaction classes, their members, and dimensions.

use super::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, ObjectClassHandle, Order, Ownership,
    ParameterHandle, Sharing, Transportation, UpdateType,
};

/// An object class, with inheritance resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ObjectClass {
    /// Its handle, which is higher than its parent's.
    pub handle: ObjectClassHandle,
    /// The last segment of the path.
    pub name: String,
    /// The dotted path, starting with `HLAobjectRoot`.
    pub path: String,
    /// The superclass; `None` for the root.
    pub parent: Option<ObjectClassHandle>,
    /// Its attributes, inherited ones included, ascending.
    pub attributes: Vec<AttributeHandle>,
    /// The dimensions declared on it, its ancestors or any of its attributes, ascending.
    pub dimensions: Vec<DimensionHandle>,
    /// The interactions that may be directed at an instance, inherited ones included, ascending.
    pub directed_interactions: Vec<InteractionClassHandle>,
    /// What federates do with it, by all modules together.
    pub sharing: Sharing,
}

/// An attribute of an object class.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attribute {
    /// Its handle.
    pub handle: AttributeHandle,
    /// Its name.
    pub name: String,
    /// The class that declares it.
    pub class: ObjectClassHandle,
    /// The name of its datatype, which may be undefined; `None` for `NA` or none.
    pub datatype: Option<String>,
    /// The preferred order of its updates.
    pub order: Order,
    /// How its updates travel.
    pub transportation: Transportation,
    /// The dimensions declared on it, on its class or on that class's ancestors, ascending.
    pub dimensions: Vec<DimensionHandle>,
    /// Whether its ownership moves at most once per cycle: see [`EXCLUSIVE_NOTE`].
    pub exclusive: bool,
    /// What federates do with it, by all modules together.
    pub sharing: Sharing,
    /// Which transfers of ownership federates take part in, by all modules together.
    pub ownership: Ownership,
    /// When it is updated.
    pub update_type: UpdateType,
    /// Whether every instance must give it a value.
    pub value_required: bool,
}

/// The label of the note that marks an attribute as exclusive.
///
/// Notes belong to the standard schema, so the module stays valid for other tools:
///
/// ```xml
/// <attribute notes="FedstepExclusive"><name>Position</name>…</attribute>
/// …
/// <notes><note>
///   <label>FedstepExclusive</label>
///   <semantics>Ownership moves at most once per cycle.</semantics>
/// </note></notes>
/// ```
///
/// The 2025 schema writes `noteReferences` for `notes`. It is enough that one of the modules
/// loaded together marks the attribute, so a small module can mark those of a model that must not
/// be edited.
pub const EXCLUSIVE_NOTE: &str = "FedstepExclusive";

/// An interaction class, with inheritance resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InteractionClass {
    /// Its handle, which is higher than its parent's.
    pub handle: InteractionClassHandle,
    /// The last segment of the path.
    pub name: String,
    /// The dotted path, starting with `HLAinteractionRoot`.
    pub path: String,
    /// The superclass; `None` for the root.
    pub parent: Option<InteractionClassHandle>,
    /// Its parameters, inherited ones included, ascending.
    pub parameters: Vec<ParameterHandle>,
    /// Its preferred order.
    pub order: Order,
    /// How it travels.
    pub transportation: Transportation,
    /// The dimensions declared on it or its ancestors, ascending.
    pub dimensions: Vec<DimensionHandle>,
    /// What federates do with it, by all modules together.
    pub sharing: Sharing,
}

/// A parameter of an interaction class.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its handle.
    pub handle: ParameterHandle,
    /// Its name.
    pub name: String,
    /// The class that declares it.
    pub class: InteractionClassHandle,
    /// The name of its datatype, which may be undefined; `None` for `NA` or none.
    pub datatype: Option<String>,
}

/// An axis along which regions extend.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dimension {
    /// Its handle.
    pub handle: DimensionHandle,
    /// Its name.
    pub name: String,
    /// Coordinates are below this; `u32::MAX` if the model sets no bound.
    pub upper_bound: u32,
    /// The half-open range of a region that leaves this dimension out; `None` for `Excluded`.
    pub default_range: Option<(u32, u32)>,
}
