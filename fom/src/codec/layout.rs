//! A datatype in the form that the encoder and the decoder walk.

use std::{fmt, sync::Arc};

use serde_json::Value;

use super::{
    CodecError, CodecErrorKind, Data, Mismatch, Primitive, Reader, RustField, Writer, check, json,
};

/// A datatype compiled for encoding, from [`Fom::layout`](crate::Fom::layout). Cheap to clone.
///
/// The layout decides the octets, so one Rust type serves either byte order. [`check`](Self::check)
/// a type once before using it: encoding and decoding notice a wrong kind of value, but do not
/// compare the names of a record's fields.
#[derive(Clone)]
pub struct Layout(pub(crate) Arc<Node>);

impl Layout {
    /// How deeply datatypes may nest.
    pub const MAX_DEPTH: usize = 64;

    /// How many parts that take no octets a decoded value may have, beyond one for each octet of
    /// the data. Without a limit, four octets could ask for two billion empty records.
    pub const MAX_EMPTY_PARTS: usize = 65_536;

    /// The name of the datatype.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Checks that `T` fits the datatype, down to the last nested field.
    pub fn check<T: Data>(&self) -> Result<(), Mismatch> {
        let rust = T::describe();
        check::fit(rust, self).map_err(|why| {
            Mismatch::new(format!("`{rust}` does not match datatype `{}`: {why}", self.name()))
        })
    }

    /// Appends the encoding of `value` to `out`, or leaves `out` as it was on an error. Padding is
    /// relative to where the value starts.
    #[inline]
    pub fn encode<T: Data>(&self, value: &T, out: &mut Vec<u8>) -> Result<(), CodecError> {
        self.write_whole(out, |writer| value.encode(self, writer))
    }

    /// Decodes a value that takes up all of `bytes`.
    #[inline]
    pub fn decode<T: Data>(&self, bytes: &[u8]) -> Result<T, CodecError> {
        self.read_whole(bytes, |reader| T::decode(self, reader))
    }

    /// Encodes a value given in the form that [`decode_json`](Self::decode_json) returns.
    pub fn encode_json(&self, value: &Value) -> Result<Vec<u8>, CodecError> {
        let mut out = Vec::new();
        self.write_whole(&mut out, |writer| json::encode(value, self, writer))?;
        Ok(out)
    }

    /// Decodes a value that takes up all of `bytes` into JSON.
    ///
    /// | Datatype | JSON |
    /// |---|---|
    /// | basic, simple | a number, or `"NaN"`, `"Infinity"` or `"-Infinity"` |
    /// | `HLAboolean` | `true` or `false` |
    /// | enumerated | the name of the enumerator |
    /// | array of characters | a string |
    /// | other array | a list; `null` for a padding array |
    /// | fixed record | an object keyed by field name |
    /// | variant record | `{"discriminant": name, "value": alternative or null}` |
    ///
    /// An extendable variant record with a discriminant that the FOM lacks has its number in
    /// place of the name, and `null` for the alternative, which is skipped.
    pub fn decode_json(&self, bytes: &[u8]) -> Result<Value, CodecError> {
        self.read_whole(bytes, |reader| json::decode(self, reader))
    }

    /// The number in an encoded value. `path` leads to it through fixed records, by the place of a
    /// field among those that are not padding. `None` if there is no such number.
    #[doc(hidden)]
    #[inline]
    pub fn number_at(&self, path: &[u32], bytes: &[u8]) -> Option<f64> {
        self.read_number(path, &mut Reader::new(bytes)).ok().flatten()
    }

    fn read_number(
        &self,
        path: &[u32],
        reader: &mut Reader<'_>,
    ) -> Result<Option<f64>, CodecError> {
        match (self.shape(), path, self.number()) {
            (_, [], Some(number)) => {
                let bits = reader.number(number)?;
                Ok(Some(match number.primitive {
                    Primitive::F64 => f64::from_bits(bits),
                    Primitive::F32 => f32::from_bits(bits as u32).into(),
                    Primitive::U64 => bits as f64,
                    integer => integer.integer_of(bits) as i64 as f64,
                }))
            }
            (Shape::Record(fields), [wanted, rest @ ..], _) => {
                let mut place = 0;
                for field in fields {
                    if !field.is_padding() && place == *wanted {
                        return reader
                            .part(field, |layout, reader| layout.read_number(rest, reader));
                    }
                    reader.part(field, json::decode)?;
                    place += u32::from(!field.is_padding());
                }
                Ok(None)
            }
            _ => Ok(None),
        }
    }

    #[inline]
    fn write_whole(
        &self,
        out: &mut Vec<u8>,
        write: impl FnOnce(&mut Writer<'_>) -> Result<(), CodecError>,
    ) -> Result<(), CodecError> {
        let start = out.len();
        write(&mut Writer::new(out)).map_err(|error| {
            out.truncate(start);
            error.in_datatype(self.name())
        })
    }

    #[inline]
    fn read_whole<T>(
        &self,
        bytes: &[u8],
        read: impl FnOnce(&mut Reader<'_>) -> Result<T, CodecError>,
    ) -> Result<T, CodecError> {
        let mut reader = Reader::new(bytes);
        read(&mut reader)
            .and_then(|value| reader.finish().map(|()| value))
            .map_err(|error| error.in_datatype(self.name()))
    }

    #[inline]
    pub(crate) fn shape(&self) -> &Shape {
        &self.0.shape
    }

    #[inline]
    pub(crate) fn boundary(&self) -> usize {
        self.0.boundary
    }

    /// The number that holds the value. An enumerated datatype has one too, so that a plain
    /// integer can carry values that the FOM does not list.
    #[inline]
    pub(crate) fn number(&self) -> Option<Number> {
        match self.shape() {
            Shape::Number(number) | Shape::Character(number) => Some(*number),
            Shape::Choice(choice) if choice.frame.is_none() => Some(choice.number),
            _ => None,
        }
    }

    /// The array and its code unit, if this is an array of characters.
    pub(crate) fn text(&self) -> Option<(&Array, Number)> {
        let Shape::Array(array) = self.shape() else { return None };
        let Shape::Character(unit) = array.element.shape() else { return None };
        Some((array, *unit))
    }

    /// The error for a Rust type that was used without being checked.
    #[cold]
    pub(crate) fn misfit(&self, rust: impl fmt::Display, offset: usize) -> CodecError {
        let problem =
            format!("`{rust}` does not fit `{}`: use {}", self.name(), check::fitting_type(self));
        CodecError::new(CodecErrorKind::WrongType, offset, problem)
    }
}

impl fmt::Debug for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Layout").field(&self.name()).finish()
    }
}

pub(crate) struct Node {
    pub(crate) name: String,
    /// The power of two at a multiple of which the value starts. Whatever contains it pads.
    pub(crate) boundary: usize,
    /// No value takes fewer octets. Lets a false count be refused before anything is allocated.
    pub(crate) min_size: usize,
    /// How many datatypes deep it is, itself included.
    pub(crate) depth: usize,
    pub(crate) shape: Shape,
}

#[derive(Clone)]
pub(crate) enum Shape {
    Number(Number),
    /// An ASCII character or a UTF-16 code unit.
    Character(Number),
    Choice(Box<Choice>),
    Array(Array),
    Record(Vec<Part>),
    /// Zero octets up to the next multiple of this. `NA` is padding to 1, which is nothing.
    Padding(usize),
}

#[derive(Clone, Copy)]
pub(crate) struct Number {
    pub(crate) primitive: Primitive,
    pub(crate) little_endian: bool,
}

impl Number {
    /// The count before an array, or the length before an alternative.
    pub(crate) const COUNT: Self = Self { primitive: Primitive::U32, little_endian: false };
}

/// A field of a fixed record or an alternative of a variant record.
#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) name: String,
    pub(crate) layout: Layout,
    pub(crate) role: Role,
}

/// What a field has to do with the length of an array that carries no count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Plain,
    /// Its value gives the length of the next counted field.
    Counter,
    /// It has as many elements as the counter says.
    Counted,
    /// It has (n + 1)² elements, where n is the counter: the coefficients of an expansion.
    Expansion,
}

impl Role {
    /// The length that the value of the counter asks for.
    pub(crate) fn length(self, counter: u64) -> Option<usize> {
        let counter = usize::try_from(counter).unwrap_or(usize::MAX);
        match self {
            Self::Plain | Self::Counter => None,
            Self::Counted => Some(counter),
            Self::Expansion => Some(counter.saturating_add(1).saturating_pow(2)),
        }
    }
}

impl Part {
    pub(crate) fn new(name: &str, layout: Layout) -> Self {
        Self { name: name.to_owned(), layout, role: Role::Plain }
    }

    /// Padding fields have no counterpart in a Rust struct.
    #[inline]
    pub(crate) fn is_padding(&self) -> bool {
        matches!(self.layout.shape(), Shape::Padding(_))
    }
}

#[derive(Clone)]
pub(crate) struct Array {
    pub(crate) element: Layout,
    pub(crate) extent: Extent,
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
}

/// How a reader knows where an array ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    Fixed,
    Counted,
    /// By a counter among the fields before it, or else at the end of the data.
    Lengthless,
    NullTerminated,
}

impl Array {
    pub(crate) fn admit(&self, len: usize, offset: usize) -> Result<(), CodecError> {
        let Self { min_len, max_len, .. } = *self;
        if (min_len..=max_len).contains(&len) {
            return Ok(());
        }
        let allowed = match min_len == max_len {
            true => format!("exactly {min_len}"),
            false => format!("{min_len} to {max_len}"),
        };
        let problem = format!("the array takes {allowed} elements, not {len}");
        Err(CodecError::new(CodecErrorKind::Invalid, offset, problem))
    }
}

/// An enumerated datatype, or a variant record seen as its discriminant with payloads.
#[derive(Clone)]
pub(crate) struct Choice {
    pub(crate) number: Number,
    /// `None` for an enumerated datatype.
    pub(crate) frame: Option<Frame>,
    pub(crate) cases: Vec<Case>,
    /// The bits of each value and the index of its case, sorted.
    pub(crate) by_bits: Vec<(u64, usize)>,
    /// The key of each name and the index of its case, sorted.
    pub(crate) by_key: Vec<(u64, usize)>,
    /// Whether the cases are just a false of 0 and a true of 1.
    pub(crate) boolean: bool,
}

/// What lies between the discriminant and the alternative.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    /// Whether the length of the alternative comes first.
    pub(crate) sized: bool,
    /// What is then padded to, whether or not an alternative follows.
    pub(crate) boundary: usize,
}

/// An enumerator, and the alternative that it selects.
#[derive(Clone)]
pub(crate) struct Case {
    pub(crate) name: String,
    pub(crate) key: u64,
    pub(crate) bits: u64,
    pub(crate) payload: Part,
}

impl Choice {
    #[inline]
    pub(crate) fn case_with_bits(&self, bits: u64) -> Option<&Case> {
        self.lookup(&self.by_bits, bits).next()
    }

    pub(crate) fn cases_with_key(&self, key: u64) -> impl Iterator<Item = &Case> {
        self.lookup(&self.by_key, key)
    }

    pub(crate) fn case_for(&self, variant: &RustField) -> Option<&Case> {
        variant.find(self.cases_with_key(variant.key).map(|case| (&*case.name, case))).ok()
    }

    #[inline]
    fn lookup(&self, index: &[(u64, usize)], wanted: u64) -> impl Iterator<Item = &Case> {
        index[index.partition_point(|&(key, _)| key < wanted)..]
            .iter()
            .take_while(move |&&(key, _)| key == wanted)
            .map(|&(_, case)| &self.cases[case])
    }

    #[cold]
    pub(crate) fn unknown(&self, bits: u64, offset: usize) -> CodecError {
        let value = self.number.primitive.integer_of(bits);
        let problem = format!("no enumerator has the value {value}");
        CodecError::new(CodecErrorKind::Invalid, offset, problem)
    }
}
