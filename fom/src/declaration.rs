//! What one module says, whatever its dialect: the output of a reader and the input of the merge.
//!
//! Nothing is resolved here. References are names, and what a module leaves out stays `None`, so
//! that a class repeated only to hang children on neither erases nor contradicts its definition.

use std::fmt;

use crate::{DatatypeKind, Location, Order, Ownership, Sharing, UpdateType, Warning};

/// A value and where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Stated<T> {
    pub(crate) value: T,
    pub(crate) at: Location,
}

/// A value that a module may leave out.
pub(crate) type Property<T> = Option<Stated<T>>;

/// The tables of one module.
#[derive(Default)]
pub(crate) struct Declarations {
    pub(crate) object_classes: Vec<ClassDecl>,
    pub(crate) interaction_classes: Vec<ClassDecl>,
    pub(crate) dimensions: Vec<Named<DimensionProperties>>,
    /// Whether each transportation is reliable.
    pub(crate) transportations: Vec<Named<Property<bool>>>,
    pub(crate) update_rates: Vec<Named<Property<f64>>>,
    pub(crate) datatypes: Vec<Named<DatatypeKind>>,
    /// Why a datatype cannot be encoded, where its `DatatypeKind` cannot show that.
    pub(crate) flaws: Vec<Named<String>>,
    /// The switches that it states, by their standard names, and whether they are on.
    pub(crate) switches: Vec<(String, bool)>,
    pub(crate) automatic_resign_action: Property<String>,
    pub(crate) warnings: Vec<Warning>,
}

/// A row of a table.
#[derive(Clone, Debug)]
pub(crate) struct Named<T> {
    pub(crate) name: String,
    pub(crate) at: Location,
    pub(crate) body: T,
}

/// An object or interaction class. A reader lists parents before their children.
pub(crate) struct ClassDecl {
    /// The dotted path below the root, which is empty for the root itself.
    pub(crate) path: String,
    pub(crate) at: Location,
    pub(crate) properties: Properties,
    pub(crate) members: Vec<Named<Properties>>,
}

/// What may be said of a class, an attribute or a parameter. Each uses only some of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Properties {
    pub(crate) datatype: Property<String>,
    pub(crate) order: Property<Order>,
    pub(crate) transportation: Property<String>,
    pub(crate) update_type: Property<UpdateType>,
    pub(crate) dimensions: Vec<Stated<String>>,
    pub(crate) directed_interactions: Vec<Stated<String>>,
    pub(crate) sharing: Sharing,
    pub(crate) ownership: Ownership,
    pub(crate) value_required: bool,
    pub(crate) exclusive: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DimensionProperties {
    pub(crate) upper_bound: Property<u32>,
    pub(crate) default_range: Property<DefaultRange>,
}

/// A half-open range, or `None` for `Excluded`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DefaultRange(pub(crate) Option<(u32, u32)>);

impl DefaultRange {
    /// Accepts `Excluded`, `[2..5)`, and a single point as `[2)` or `2`.
    pub(crate) fn from_text(text: &str) -> Option<Self> {
        if text.eq_ignore_ascii_case("Excluded") {
            return Some(Self(None));
        }
        let inner = text.strip_prefix('[').map_or(Some(text), |rest| rest.strip_suffix(')'))?;
        let number = |text: &str| text.trim().parse::<u32>().ok();
        let (lower, upper) = match inner.split_once("..") {
            Some((lower, upper)) => (number(lower)?, number(upper)?),
            None => (number(inner)?, number(inner)?.checked_add(1)?),
        };
        (lower < upper).then_some(Self(Some((lower, upper))))
    }
}

impl fmt::Display for DefaultRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some((lower, upper)) => write!(f, "[{lower}..{upper})"),
            None => f.write_str("Excluded"),
        }
    }
}

/// Joins two parts of a class path, either of which may be empty.
pub(crate) fn join_path(upper: &str, lower: &str) -> String {
    let dot = if upper.is_empty() || lower.is_empty() { "" } else { "." };
    [upper, dot, lower].concat()
}

/// The part of a path below `root`, which the path may leave out.
pub(crate) fn below_root<'a>(root: &str, path: &'a str) -> Option<&'a str> {
    if path == root {
        return Some("");
    }
    let below = path.strip_prefix(root).and_then(|rest| rest.strip_prefix('.')).unwrap_or(path);
    (!below.is_empty()).then_some(below)
}
