//! What a Rust type looks like, as data: the side that a [`Layout`](super::Layout) is checked against.

use std::fmt;

/// The structure of a type that implements [`Data`](super::Data).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum RustType {
    /// `()`, or the payload of a variant that has none.
    Unit,
    /// `bool`.
    Bool,
    /// `char`.
    Char,
    /// An integer or a float.
    Number(Primitive),
    /// `String`.
    String,
    /// `Vec<T>`.
    Vec(fn() -> RustType),
    /// `[T; N]`.
    Array(fn() -> RustType, usize),
    /// A struct, or a variant with named fields: its name and its fields.
    Struct(&'static str, &'static [RustField]),
    /// An enum: its name and its variants, each with the type of its payload.
    Enum(&'static str, &'static [RustField]),
}

impl fmt::Display for RustType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Unit => f.write_str("()"),
            Self::Bool => f.write_str("bool"),
            Self::Char => f.write_str("char"),
            Self::Number(primitive) => primitive.fmt(f),
            Self::String => f.write_str("String"),
            Self::Vec(element) => write!(f, "Vec<{}>", element()),
            Self::Array(element, len) => write!(f, "[{}; {len}]", element()),
            Self::Struct(name, _) | Self::Enum(name, _) => f.write_str(name),
        }
    }
}

/// A kind of number, without a byte order. Each is named after its Rust type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Primitive {
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F32,
    F64,
}

impl Primitive {
    /// The size in octets.
    #[inline]
    pub const fn size(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// The least and the greatest value of an integer; `None` for a float.
    pub(crate) fn range(self) -> Option<(i128, i128)> {
        let values = 1i128 << (8 * self.size());
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => Some((0, values - 1)),
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => Some((-values / 2, values / 2 - 1)),
            Self::F32 | Self::F64 => None,
        }
    }

    /// The two's complement bits of an integer, if it is in range.
    pub(super) fn bits_of(self, value: i128) -> Option<u64> {
        let (min, max) = self.range()?;
        (min..=max).contains(&value).then(|| value.rem_euclid(max - min + 1) as u64)
    }

    /// The inverse of [`Self::bits_of`].
    pub(crate) fn integer_of(self, bits: u64) -> i128 {
        match self.range() {
            Some((min, max)) if i128::from(bits) > max => i128::from(bits) - (max - min + 1),
            _ => bits.into(),
        }
    }
}

impl fmt::Display for Primitive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A field of a struct or a variant of an enum, and the name in the FOM that it stands for.
#[derive(Clone, Copy, Debug)]
pub struct RustField {
    /// The name in the Rust source.
    pub rust_name: &'static str,
    /// The name given by `#[fedstep(name = "...")]`, which must match exactly; otherwise the Rust
    /// name, which matches whatever its case and underscores.
    pub fom_name: &'static str,
    /// Whether `fom_name` was given, and so must match exactly.
    pub exact: bool,
    /// Describes the field's type. A function, so that a type may contain itself.
    pub rust_type: fn() -> RustType,
    /// Whether the field is marked `#[fedstep(exclusive)]`.
    pub exclusive: bool,
    pub(super) key: u64,
}

impl RustField {
    /// Describes a field; `fom_name` is the name given by `#[fedstep(name = "...")]`.
    pub const fn new(
        rust_name: &'static str,
        fom_name: Option<&'static str>,
        rust_type: fn() -> RustType,
    ) -> Self {
        let (fom_name, exact) = match fom_name {
            Some(name) => (name, true),
            None => (rust_name, false),
        };
        Self { rust_name, fom_name, exact, rust_type, exclusive: false, key: name_key(fom_name) }
    }

    /// Marks the field as standing for an exclusive attribute.
    pub const fn exclusive(self) -> Self {
        Self { exclusive: true, ..self }
    }

    /// Finds the candidate that this field stands for. An exact match wins over a loose one.
    pub(crate) fn find<'a, T>(
        &self,
        candidates: impl IntoIterator<Item = (&'a str, T)>,
    ) -> Result<T, NoMatch<'a>> {
        let mut loose = Err(NoMatch::Missing);
        for (name, candidate) in candidates {
            if name == self.fom_name {
                return Ok(candidate);
            }
            if !self.exact && fold(name).eq(fold(self.fom_name)) {
                loose = match loose {
                    Err(NoMatch::Missing) => Ok((name, candidate)),
                    Ok((first, _)) => Err(NoMatch::Ambiguous(first, name)),
                    ambiguous => ambiguous,
                };
            }
        }
        loose.map(|(_, candidate)| candidate)
    }
}

/// Why [`RustField::find`] found nothing.
pub(crate) enum NoMatch<'a> {
    Missing,
    Ambiguous(&'a str, &'a str),
}

/// A name without what loose matching ignores: case and underscores.
pub(super) fn fold(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase())
}

/// A hash (FNV-1a) of the folded name. Variants get theirs at compile time, so that finding an
/// enumerator while encoding is a search among integers.
pub(super) const fn name_key(name: &str) -> u64 {
    let mut rest = name.as_bytes();
    let mut key = 0xcbf2_9ce4_8422_2325_u64;
    while let [byte, tail @ ..] = rest {
        if *byte != b'_' {
            key = (key ^ byte.to_ascii_lowercase() as u64).wrapping_mul(0x100_0000_01b3);
        }
        rest = tail;
    }
    key
}
