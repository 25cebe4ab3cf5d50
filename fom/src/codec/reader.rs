//! The octet rules for decoding. The data is untrusted: time and memory are bounded by its length.

use std::{ops::Range, ptr};

use super::{
    CodecError, CodecErrorKind, Data, Layout, RustType,
    layout::{Array, Case, Choice, Extent, Frame, Number, Part, Role, Shape},
};

/// A count is only a claim until the elements are read, so no more than this is reserved for it.
const MAX_RESERVED_ELEMENTS: usize = 4096;

/// Where a [`Data`] value is decoded from.
#[derive(Debug)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    offset: usize,
    /// The padding that some encoders put after the count of the latest empty array. It can be
    /// told from data only where the value ends with it.
    optional_padding: Range<usize>,
    empty_parts_left: usize,
    /// The value of the latest counter in the record being read.
    counter: u64,
    /// The length that it gives the array about to be read.
    counted: Option<usize>,
}

impl<'a> Reader<'a> {
    #[inline]
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let empty_parts_left = Layout::MAX_EMPTY_PARTS + bytes.len();
        Self {
            bytes,
            offset: 0,
            optional_padding: 0..0,
            empty_parts_left,
            counter: 0,
            counted: None,
        }
    }

    /// How many octets of the whole value have been read.
    #[inline]
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// Starts a fixed record.
    #[inline]
    pub fn record<'r>(
        &'r mut self,
        layout: &'r Layout,
    ) -> Result<RecordReader<'r, 'a>, CodecError> {
        match layout.shape() {
            Shape::Record(fields) => Ok(RecordReader { reader: self, layout, fields }),
            _ => Err(layout.misfit("struct", self.offset)),
        }
    }

    /// Reads a variant of the enum `T`; `build` gets its index and reads what it holds.
    pub fn variant<T: Data>(
        &mut self,
        layout: &Layout,
        build: impl FnOnce(usize, &Layout, &mut Self) -> Result<T, CodecError>,
    ) -> Result<T, CodecError> {
        let start = self.offset;
        let misfit = || layout.misfit(T::describe(), start);
        let (Shape::Choice(choice), RustType::Enum(_, variants)) = (layout.shape(), T::describe())
        else {
            return Err(misfit());
        };
        let bits = self.number(choice.number)?;
        let case = choice.case_with_bits(bits).ok_or_else(|| choice.unknown(bits, start))?;
        let index = variants.iter().position(|variant| {
            variant.key == case.key && choice.case_for(variant).is_some_and(|c| ptr::eq(c, case))
        });
        let index = index.ok_or_else(misfit)?;
        self.payload(choice, case, |layout, reader| build(index, layout, reader))
    }

    /// Skips the value if it is an extendable variant record whose discriminant the FOM lacks.
    pub fn skip_unknown_variant(&mut self, layout: &Layout) -> Result<bool, CodecError> {
        let Shape::Choice(choice) = layout.shape() else { return Ok(false) };
        let Some(frame) = choice.frame.filter(|frame| frame.sized) else { return Ok(false) };
        let start = self.offset;
        if choice.case_with_bits(self.number(choice.number)?).is_some() {
            self.offset = start;
            return Ok(false);
        }
        self.skip_alternative(frame).map(|()| true)
    }

    #[inline]
    fn remaining(&self) -> usize {
        self.bytes.len() - self.offset
    }

    #[inline]
    fn take(&mut self, len: usize) -> Result<&'a [u8], CodecError> {
        let taken = self.bytes[self.offset..].get(..len).ok_or_else(|| self.truncated(len))?;
        self.offset += len;
        Ok(taken)
    }

    #[cold]
    fn truncated(&self, needed: usize) -> CodecError {
        let problem = format!("the data ends after {} of {needed} octets", self.remaining());
        CodecError::new(CodecErrorKind::Truncated, self.offset, problem)
    }

    /// Skips padding without looking at it: not every encoder clears it.
    #[inline]
    pub(super) fn pad(&mut self, boundary: usize) -> Result<(), CodecError> {
        self.take(self.offset.wrapping_neg() & (boundary - 1)).map(drop)
    }

    #[inline]
    pub(super) fn number(&mut self, number: Number) -> Result<u64, CodecError> {
        let size = number.primitive.size();
        let mut octets = [0; 8];
        octets[..size].copy_from_slice(self.take(size)?);
        let bits = u64::from_le_bytes(octets);
        Ok(if number.little_endian { bits } else { bits.swap_bytes() >> (64 - 8 * size) })
    }

    /// Checks that nothing is left.
    #[inline]
    pub(super) fn finish(&self) -> Result<(), CodecError> {
        if self.remaining() == 0 || self.optional_padding == (self.offset..self.bytes.len()) {
            return Ok(());
        }
        Err(self.trailing())
    }

    #[cold]
    fn trailing(&self) -> CodecError {
        let problem = format!("the value ends here, but the data goes on to {}", self.bytes.len());
        CodecError::new(CodecErrorKind::Trailing, self.offset, problem)
    }

    /// Reads a value inside another.
    #[inline]
    fn nested<T>(
        &mut self,
        layout: &Layout,
        read: impl FnOnce(&Layout, &mut Self) -> Result<T, CodecError>,
    ) -> Result<T, CodecError> {
        self.pad(layout.boundary())?;
        let start = self.offset;
        let value = read(layout, self)?;
        if self.offset == start {
            self.empty_parts_left = self.empty_parts_left.checked_sub(1).ok_or_else(|| {
                let limit = Layout::MAX_EMPTY_PARTS;
                let problem = format!("the limit of {limit} parts that take no octets is exceeded");
                CodecError::new(CodecErrorKind::Limit, start, problem)
            })?;
        }
        Ok(value)
    }

    /// Reads a field or an alternative.
    #[inline]
    pub(super) fn part<T>(
        &mut self,
        part: &Part,
        read: impl FnOnce(&Layout, &mut Self) -> Result<T, CodecError>,
    ) -> Result<T, CodecError> {
        let mut counter = self.counter;
        self.counted = part.role.length(counter);
        let value = self.nested(&part.layout, read).map_err(|error| error.in_field(&part.name))?;
        if let (Role::Counter, Some(number)) = (part.role, part.layout.number()) {
            self.offset -= number.primitive.size();
            counter = self.number(number)?;
        }
        self.counter = counter;
        Ok(value)
    }

    pub(super) fn array<T>(
        &mut self,
        array: &Array,
        mut read: impl FnMut(&Layout, &mut Self) -> Result<T, CodecError>,
    ) -> Result<Vec<T>, CodecError> {
        let start = self.offset;
        let len = self.array_len(array)?;
        let mut items = Vec::with_capacity(len.unwrap_or(0).min(MAX_RESERVED_ELEMENTS));
        while len.map_or(self.remaining() > 0, |len| items.len() < len) {
            let item = self.nested(&array.element, &mut read);
            items.push(item.map_err(|error| error.in_element(items.len()))?);
        }
        if array.extent == Extent::NullTerminated {
            self.take(1)?;
        }
        array.admit(items.len(), start)?;
        Ok(items)
    }

    /// The number of elements, or `None` if they run to the end of the data.
    fn array_len(&mut self, array: &Array) -> Result<Option<usize>, CodecError> {
        let start = self.offset;
        let truncated = |problem| CodecError::new(CodecErrorKind::Truncated, start, problem);
        match array.extent {
            Extent::Fixed => Ok(Some(array.max_len)),
            Extent::Lengthless => {
                self.counted.take().map(|len| self.believe(len, array, start)).transpose()
            }
            Extent::NullTerminated => match self.bytes[start..].iter().position(|&o| o == 0) {
                None => Err(truncated("the data ends before the terminating zero".to_owned())),
                len => Ok(len),
            },
            Extent::Counted => {
                let len = self.number(Number::COUNT)? as usize;
                self.believe(len, array, start)?;
                if len == 0 {
                    let padded = self.offset.next_multiple_of(array.element.boundary());
                    self.optional_padding = self.offset..padded;
                }
                Ok(Some(len))
            }
        }
    }

    /// Refuses a count that the rest of the data cannot bear out, before anything is allocated.
    fn believe(&self, len: usize, array: &Array, start: usize) -> Result<usize, CodecError> {
        let (needed, left) = (len.saturating_mul(array.element.0.min_size), self.remaining());
        if needed > left {
            let problem =
                format!("a count of {len} needs at least {needed} octets, but {left} follow");
            return Err(CodecError::new(CodecErrorKind::Truncated, start, problem));
        }
        array.admit(len, start).map(|()| len)
    }

    /// Reads what follows the enumerator `case`: in a variant record, its alternative.
    pub(super) fn payload<T>(
        &mut self,
        choice: &Choice,
        case: &Case,
        read: impl FnOnce(&Layout, &mut Self) -> Result<T, CodecError>,
    ) -> Result<T, CodecError> {
        let part = &case.payload;
        match choice.frame {
            None => read(&part.layout, self),
            // A peer with a newer FOM may know an alternative for this enumerator.
            Some(frame) if frame.sized && part.is_padding() => {
                self.skip_alternative(frame)?;
                read(&part.layout, self)
            }
            Some(frame) if frame.sized => {
                let length = self.length(frame.boundary.max(part.layout.boundary()))?;
                let (whole, end) = (self.bytes, self.offset + length);
                self.bytes = &whole[..end];
                let value = self.part(part, |layout, reader| {
                    read(layout, reader).and_then(|value| reader.finish().map(|()| value))
                });
                (self.bytes, self.offset) = (whole, end);
                value
            }
            Some(frame) => {
                // Some encoders leave out the padding when no alternative follows it.
                if !(part.is_padding() && self.remaining() == 0) {
                    self.pad(frame.boundary)?;
                }
                self.part(part, read)
            }
        }
    }

    pub(super) fn skip_alternative(&mut self, frame: Frame) -> Result<(), CodecError> {
        let length = self.length(frame.boundary)?;
        self.offset += length;
        Ok(())
    }

    /// Reads the length of an alternative and the padding after it. That many octets remain.
    fn length(&mut self, boundary: usize) -> Result<usize, CodecError> {
        self.pad(4)?;
        let length = self.number(Number::COUNT)? as usize;
        self.pad(boundary)?;
        if length > self.remaining() { Err(self.truncated(length)) } else { Ok(length) }
    }
}

/// Reads the fields of a fixed record in order, and skips its padding fields.
pub struct RecordReader<'r, 'a> {
    reader: &'r mut Reader<'a>,
    layout: &'r Layout,
    fields: &'r [Part],
}

impl<'r> RecordReader<'r, '_> {
    /// Reads the next field.
    #[inline]
    pub fn field<T: Data>(&mut self) -> Result<T, CodecError> {
        match self.next()? {
            Some(field) => self.reader.part(field, T::decode),
            None => Err(self.layout.misfit("struct with more fields", self.reader.offset)),
        }
    }

    /// Ends the record.
    #[inline]
    pub fn finish(mut self) -> Result<(), CodecError> {
        match self.next()? {
            Some(_) => Err(self.layout.misfit("struct with fewer fields", self.reader.offset)),
            None => Ok(()),
        }
    }

    #[inline]
    fn next(&mut self) -> Result<Option<&'r Part>, CodecError> {
        while let Some(field) = self.fields.split_off_first() {
            if !field.is_padding() {
                return Ok(Some(field));
            }
            self.reader.part(field, <()>::decode)?;
        }
        Ok(None)
    }
}
