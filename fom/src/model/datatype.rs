//! The datatype tables, as the modules wrote them.
//!
//! Datatypes refer to each other by name. A name may be undefined and an encoding may be prose:
//! that stops only the encoding of such a value. Text that no module gives is empty.

use std::fmt;

use super::Keyword;

/// A named datatype.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Datatype {
    /// The name, unique across all datatype tables.
    pub name: String,
    /// The definition.
    pub kind: DatatypeKind,
}

/// The definition of a datatype: one variant for each table of the standard.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum DatatypeKind {
    /// A basic data representation.
    Basic {
        /// The size, or 0 if the model gives none.
        bits: u32,
        /// The byte order, which some models leave out.
        endian: Option<Endian>,
        /// What the bits mean, in prose. Empty for the standard representations.
        interpretation: String,
        /// How the bits are laid out, in prose. Empty for the standard representations.
        encoding: String,
    },
    /// A scalar.
    Simple {
        /// The datatype that encodes it, normally a basic one.
        representation: String,
    },
    /// A choice among named values.
    Enumerated {
        /// The datatype that encodes it, normally a basic one.
        representation: String,
        /// The choices: those of the definition in its order, then those of extensions.
        enumerators: Vec<Enumerator>,
    },
    /// A sequence of one datatype.
    Array {
        /// The datatype of the elements.
        element: String,
        /// How many elements there are.
        cardinality: Cardinality,
        /// For example `HLAfixedArray` or `HLAvariableArray`.
        encoding: String,
    },
    /// A record whose fields are all present.
    FixedRecord {
        /// For example `HLAfixedRecord`.
        encoding: String,
        /// The fields, in the order of encoding.
        fields: Vec<Field>,
    },
    /// A record in which a discriminant selects at most one alternative.
    VariantRecord {
        /// The name of the discriminant.
        discriminant: String,
        /// The enumerated datatype of the discriminant.
        discriminant_type: String,
        /// The alternatives: those of the definition in its order, then those of extensions.
        alternatives: Vec<Alternative>,
        /// For example `HLAvariantRecord`.
        encoding: String,
    },
    /// A reference to an object instance by the value of one of its attributes.
    Reference {
        /// The datatype that encodes it.
        representation: String,
        /// The path of the class referred to.
        class: String,
        /// The attribute that identifies the instance.
        attribute: String,
    },
}

/// The byte order of a basic representation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Endian {
    /// Most significant octet first.
    Big,
    /// Least significant octet first.
    Little,
}

impl Keyword for Endian {
    const WORDS: &'static [(Self, &'static str)] = &[(Self::Big, "Big"), (Self::Little, "Little")];
}

/// One choice of an enumerated datatype.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Enumerator {
    /// The name.
    pub name: String,
    /// The values that stand for it, as text: usually one number, sometimes a letter.
    pub values: Vec<String>,
}

/// One field of a fixed record.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Field {
    /// The name.
    pub name: String,
    /// The name of its datatype.
    pub datatype: String,
}

/// One alternative of a variant record.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Alternative {
    /// What selects it: an enumerator, a comma-separated list, `[First .. Last]` or `HLAother`.
    pub enumerator: String,
    /// The name.
    pub name: String,
    /// The name of its datatype, or `None` if it carries no data (`NA`).
    pub datatype: Option<String>,
}

/// The number of elements in an array.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cardinality {
    /// Exactly this many.
    Fixed(u32),
    /// Any number.
    Dynamic,
    /// Any number within bounds.
    Range {
        /// The fewest.
        min: u32,
        /// The most, inclusive.
        max: u32,
    },
    /// Anything else as written, such as the `3,3` of an array with two dimensions.
    Other(String),
}

impl Cardinality {
    pub(crate) fn from_text(text: &str) -> Self {
        let range = || {
            let (min, max) = text.strip_prefix('[')?.strip_suffix(']')?.split_once("..")?;
            Some(Self::Range { min: min.trim().parse().ok()?, max: max.trim().parse().ok()? })
        };
        if text.eq_ignore_ascii_case("Dynamic") {
            Self::Dynamic
        } else if let Ok(count) = text.parse() {
            Self::Fixed(count)
        } else {
            range().unwrap_or_else(|| Self::Other(text.to_owned()))
        }
    }
}

impl fmt::Display for Cardinality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(count) => write!(f, "{count}"),
            Self::Dynamic => f.write_str("Dynamic"),
            Self::Range { min, max } => write!(f, "[{min}..{max}]"),
            Self::Other(text) => f.write_str(text),
        }
    }
}
