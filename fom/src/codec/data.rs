//! The trait for Rust values that a datatype can carry, and its standard implementations.

use super::{
    CodecError, Layout, Primitive, Reader, RustType, Writer,
    layout::{Number, Shape},
};

/// A Rust type that can stand for a datatype of a FOM. Derive it for your own types.
///
/// | Rust | Datatype |
/// |---|---|
/// | `u8` to `u64`, `i8` to `i64`, `f32`, `f64` | basic, simple or enumerated, of that size and sign |
/// | `bool` | `HLAboolean`, `RPRboolean` and the like |
/// | `char`, `String` | `HLAASCIIchar` or `HLAunicodeChar`, and arrays of them |
/// | `Vec<T>`, `[T; N]` | any array; an array of exactly `N` elements |
/// | a struct | a fixed record with those fields in that order, padding fields left out |
/// | an enum | an enumerated datatype or a variant record, with a variant for each enumerator |
/// | `Box<T>`, `struct Newtype(T)` | what `T` fits |
/// | `()` | `NA` |
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be encoded as a datatype of a FOM",
    note = "use a number of a fixed size (`u32`, not `usize`), `bool`, `char`, `String`, a `Vec`, an array, or a type of your own that derives `Data`",
    note = "such an enum can stand for an `Option`, a struct for a tuple, and a `Vec` of structs for a map",
    note = "if no other agent or federate needs the field, mark it `#[fedstep(private)]`"
)]
pub trait Data: Sized {
    /// The structure of the type, which [`Layout::check`] compares with a datatype.
    fn describe() -> RustType;

    /// Writes the value. Callers use [`Layout::encode`].
    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError>;

    /// Reads a value. Callers use [`Layout::decode`].
    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError>;

    /// Whether the two would have the same encoding. Floats are compared by their bits.
    fn same(&self, other: &Self) -> bool;
}

/// The layout's number, rebuilt around the caller's constant so that its size is known when inlined.
#[inline]
fn number(layout: &Layout, primitive: Primitive, offset: usize) -> Result<Number, CodecError> {
    match layout.number() {
        Some(number) if number.primitive == primitive => Ok(Number { primitive, ..number }),
        _ => Err(layout.misfit(primitive, offset)),
    }
}

macro_rules! numbers {
    ($($rust:ty: $primitive:ident as $bits:ty,)*) => {$(
        impl Data for $rust {
            fn describe() -> RustType {
                RustType::Number(Primitive::$primitive)
            }

            #[inline]
            fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
                let number = number(layout, Primitive::$primitive, writer.offset())?;
                writer.number(number, <$bits>::from_ne_bytes(self.to_ne_bytes()).into());
                Ok(())
            }

            #[inline]
            fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
                let number = number(layout, Primitive::$primitive, reader.offset())?;
                Ok(Self::from_ne_bytes((reader.number(number)? as $bits).to_ne_bytes()))
            }

            #[inline]
            fn same(&self, other: &Self) -> bool {
                self.to_ne_bytes() == other.to_ne_bytes()
            }
        }
    )*};
}

numbers! {
    u8: U8 as u8,
    u16: U16 as u16,
    u32: U32 as u32,
    u64: U64 as u64,
    i8: I8 as u8,
    i16: I16 as u16,
    i32: I32 as u32,
    i64: I64 as u64,
    f32: F32 as u32,
    f64: F64 as u64,
}

impl Data for bool {
    fn describe() -> RustType {
        RustType::Bool
    }

    #[inline]
    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        match layout.shape() {
            Shape::Choice(choice) if choice.boolean => {
                writer.number(choice.number, u64::from(*self));
                Ok(())
            }
            _ => Err(layout.misfit(RustType::Bool, writer.offset())),
        }
    }

    #[inline]
    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        let offset = reader.offset();
        match layout.shape() {
            Shape::Choice(choice) if choice.boolean => match reader.number(choice.number)? {
                0 => Ok(false),
                1 => Ok(true),
                bits => Err(choice.unknown(bits, offset)),
            },
            _ => Err(layout.misfit(RustType::Bool, offset)),
        }
    }

    #[inline]
    fn same(&self, other: &Self) -> bool {
        self == other
    }
}

impl Data for () {
    fn describe() -> RustType {
        RustType::Unit
    }

    #[inline]
    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        let Shape::Padding(boundary) = layout.shape() else {
            return Err(layout.misfit(RustType::Unit, writer.offset()));
        };
        writer.pad(*boundary);
        Ok(())
    }

    #[inline]
    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        match layout.shape() {
            Shape::Padding(boundary) => reader.pad(*boundary),
            _ => Err(layout.misfit(RustType::Unit, reader.offset())),
        }
    }

    fn same(&self, (): &Self) -> bool {
        true
    }
}

fn encode_slice<T: Data>(
    items: &[T],
    layout: &Layout,
    writer: &mut Writer<'_>,
) -> Result<(), CodecError> {
    match layout.shape() {
        Shape::Array(array) => writer.array(array, items.len(), items, T::encode),
        _ => Err(layout.misfit(Vec::<T>::describe(), writer.offset())),
    }
}

fn same_slices<T: Data>(left: &[T], right: &[T]) -> bool {
    left.len() == right.len() && left.iter().zip(right).all(|(left, right)| left.same(right))
}

impl<T: Data> Data for Vec<T> {
    fn describe() -> RustType {
        RustType::Vec(T::describe)
    }

    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        encode_slice(self, layout, writer)
    }

    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        match layout.shape() {
            Shape::Array(array) => reader.array(array, T::decode),
            _ => Err(layout.misfit(Self::describe(), reader.offset())),
        }
    }

    fn same(&self, other: &Self) -> bool {
        same_slices(self, other)
    }
}

impl<T: Data, const N: usize> Data for [T; N] {
    fn describe() -> RustType {
        RustType::Array(T::describe, N)
    }

    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        encode_slice(self, layout, writer)
    }

    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        let offset = reader.offset();
        Vec::decode(layout, reader)?.try_into().map_err(|_| layout.misfit(Self::describe(), offset))
    }

    fn same(&self, other: &Self) -> bool {
        same_slices(self, other)
    }
}

impl<T: Data> Data for Box<T> {
    fn describe() -> RustType {
        T::describe()
    }

    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        T::encode(self, layout, writer)
    }

    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        T::decode(layout, reader).map(Self::new)
    }

    fn same(&self, other: &Self) -> bool {
        T::same(self, other)
    }
}
