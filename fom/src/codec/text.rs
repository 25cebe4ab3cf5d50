//! Characters and strings, in ASCII and in UTF-16.

use std::iter;

use super::{
    CodecError, CodecErrorKind, Data, Layout, Primitive, Reader, RustType, Writer,
    layout::{Extent, Number, Shape},
};

/// Passes a code unit that the representation can hold: only ASCII if it is one octet wide.
fn admit(unit: Number, code: u64, offset: usize) -> Result<u16, CodecError> {
    let problem = match (unit.primitive, u16::try_from(code)) {
        (Primitive::U8, Ok(code @ ..0x80)) | (Primitive::U16, Ok(code)) => return Ok(code),
        (Primitive::U8, _) => format!("{code:#x} is not ASCII: other text needs HLAunicodeString"),
        _ => format!("{code:#x} does not fit one UTF-16 unit: it needs HLAunicodeString"),
    };
    Err(CodecError::new(CodecErrorKind::Invalid, offset, problem))
}

fn write_unit(unit: Number, code: u64, writer: &mut Writer<'_>) -> Result<(), CodecError> {
    admit(unit, code, writer.offset()).map(|_| writer.number(unit, code))
}

fn read_unit(unit: Number, reader: &mut Reader<'_>) -> Result<u16, CodecError> {
    let offset = reader.offset();
    admit(unit, reader.number(unit)?, offset)
}

fn lone_surrogate(offset: usize) -> CodecError {
    CodecError::new(CodecErrorKind::Invalid, offset, "the text has half of a UTF-16 surrogate pair")
}

impl Data for char {
    fn describe() -> RustType {
        RustType::Char
    }

    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        match layout.shape() {
            Shape::Character(unit) => write_unit(*unit, u64::from(*self), writer),
            _ => Err(layout.misfit(RustType::Char, writer.offset())),
        }
    }

    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        let offset = reader.offset();
        let Shape::Character(unit) = layout.shape() else {
            return Err(layout.misfit(RustType::Char, offset));
        };
        Self::from_u32(read_unit(*unit, reader)?.into()).ok_or_else(|| lone_surrogate(offset))
    }

    fn same(&self, other: &Self) -> bool {
        self == other
    }
}

/// In a fixed array, a shorter string is filled up with zeros, which decoding removes.
impl Data for String {
    fn describe() -> RustType {
        RustType::String
    }

    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        let (array, unit) =
            layout.text().ok_or_else(|| layout.misfit(RustType::String, writer.offset()))?;
        let mut len = self.encode_utf16().count();
        if array.extent == Extent::Fixed {
            len = len.max(array.max_len);
        }
        let codes = self.encode_utf16().chain(iter::repeat(0)).take(len);
        writer.array(array, len, codes, |code, _, writer| write_unit(unit, code.into(), writer))
    }

    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        let offset = reader.offset();
        let (array, unit) = layout.text().ok_or_else(|| layout.misfit(RustType::String, offset))?;
        let codes = reader.array(array, |_, reader| read_unit(unit, reader))?;
        let mut text = Self::from_utf16(&codes).map_err(|_| lone_surrogate(offset))?;
        if array.extent == Extent::Fixed {
            text.truncate(text.trim_end_matches('\0').len());
        }
        Ok(text)
    }

    fn same(&self, other: &Self) -> bool {
        self == other
    }
}
