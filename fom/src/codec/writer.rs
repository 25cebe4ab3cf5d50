//! The octet rules for encoding: byte order, padding, counts and the frames of variant records.

use super::{
    CodecError, CodecErrorKind, Data, Layout, Reader, RustType,
    layout::{Array, Case, Choice, Extent, Number, Part, Role, Shape},
};

/// Where a [`Data`] value is encoded to.
#[derive(Debug)]
pub struct Writer<'a> {
    out: &'a mut Vec<u8>,
    start: usize,
    /// The value of the latest counter in the record being written.
    counter: u64,
    /// The length that it asks of the array about to be written.
    counted: Option<usize>,
}

impl<'a> Writer<'a> {
    #[inline]
    pub(super) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { start: out.len(), out, counter: 0, counted: None }
    }

    /// How many octets of the whole value have been written.
    #[inline]
    pub fn offset(&self) -> usize {
        self.out.len() - self.start
    }

    /// Starts a fixed record.
    #[inline]
    pub fn record<'w>(
        &'w mut self,
        layout: &'w Layout,
    ) -> Result<RecordWriter<'w, 'a>, CodecError> {
        match layout.shape() {
            Shape::Record(fields) => Ok(RecordWriter { writer: self, layout, fields }),
            _ => Err(layout.misfit("struct", self.offset())),
        }
    }

    /// Writes the variant at `index` of the enum `T`; `payload` writes what the variant holds.
    pub fn variant<T: Data>(
        &mut self,
        layout: &Layout,
        index: usize,
        payload: impl FnOnce(&Layout, &mut Self) -> Result<(), CodecError>,
    ) -> Result<(), CodecError> {
        if let (Shape::Choice(choice), RustType::Enum(_, variants)) =
            (layout.shape(), T::describe())
            && let Some(case) = variants.get(index).and_then(|variant| choice.case_for(variant))
        {
            return self.choice(choice, case, payload);
        }
        Err(layout.misfit(T::describe(), self.offset()))
    }

    /// The error for a variant that stands for an alternative which was skipped when read.
    #[cold]
    pub fn unknown_variant(&self) -> CodecError {
        self.invalid("this alternative is not in the FOM, so its data was not kept".into())
    }

    #[cold]
    pub(super) fn invalid(&self, problem: String) -> CodecError {
        CodecError::new(CodecErrorKind::Invalid, self.offset(), problem)
    }

    #[inline]
    pub(super) fn pad(&mut self, boundary: usize) {
        let padding = self.offset().wrapping_neg() & (boundary - 1);
        if padding > 0 {
            self.out.resize(self.out.len() + padding, 0);
        }
    }

    /// Writes the low octets of `bits`.
    #[inline]
    pub(super) fn number(&mut self, number: Number, bits: u64) {
        let size = number.primitive.size();
        let ordered =
            if number.little_endian { bits } else { bits.swap_bytes() >> (64 - 8 * size) };
        self.out.extend_from_slice(&ordered.to_le_bytes()[..size]);
    }

    /// Writes a field or an alternative.
    #[inline]
    pub(super) fn part(
        &mut self,
        part: &Part,
        write: impl FnOnce(&Layout, &mut Self) -> Result<(), CodecError>,
    ) -> Result<(), CodecError> {
        self.pad(part.layout.boundary());
        let (start, mut counter) = (self.out.len(), self.counter);
        self.counted = part.role.length(counter);
        write(&part.layout, self).map_err(|error| error.in_field(&part.name))?;
        if let (Role::Counter, Some(number)) = (part.role, part.layout.number()) {
            counter = Reader::new(&self.out[start..]).number(number)?;
        }
        self.counter = counter;
        Ok(())
    }

    /// Writes the `len` items as an array.
    pub(super) fn array<T>(
        &mut self,
        array: &Array,
        len: usize,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(T, &Layout, &mut Self) -> Result<(), CodecError>,
    ) -> Result<(), CodecError> {
        array.admit(len, self.offset())?;
        if let Some(counted) = self.counted.take().filter(|&counted| counted != len) {
            return Err(self.invalid(format!(
                "the field that counts this array asks for {counted} elements, not {len}"
            )));
        }
        if array.extent == Extent::Counted {
            self.number(Number::COUNT, len as u64);
        }
        let terminated = array.extent == Extent::NullTerminated;
        for (index, item) in items.into_iter().enumerate() {
            self.pad(array.element.boundary());
            write(item, &array.element, self).map_err(|error| error.in_element(index))?;
            if terminated && self.out.last() == Some(&0) {
                self.out.pop();
                let problem = "a zero would end this null-terminated array early";
                return Err(self.invalid(problem.into()).in_element(index));
            }
        }
        if terminated {
            self.out.push(0);
        }
        Ok(())
    }

    /// Writes an enumerator and, in a variant record, the alternative that it selects.
    pub(super) fn choice(
        &mut self,
        choice: &Choice,
        case: &Case,
        payload: impl FnOnce(&Layout, &mut Self) -> Result<(), CodecError>,
    ) -> Result<(), CodecError> {
        self.number(choice.number, case.bits);
        let Some(frame) = choice.frame else { return self.part(&case.payload, payload) };
        if !frame.sized {
            self.pad(frame.boundary);
            return self.part(&case.payload, payload);
        }
        self.pad(4);
        let length_at = self.out.len();
        self.number(Number::COUNT, 0);
        self.pad(frame.boundary.max(case.payload.layout.boundary()));
        let start = self.offset();
        self.part(&case.payload, payload)?;
        let length = i32::try_from(self.offset() - start).map_err(|_| {
            let problem = format!("an alternative takes at most {} octets", i32::MAX);
            CodecError::new(CodecErrorKind::Limit, start, problem)
        })?;
        self.out[length_at..][..4].copy_from_slice(&length.to_be_bytes());
        Ok(())
    }
}

/// Writes the fields of a fixed record in order, and supplies its padding fields.
pub struct RecordWriter<'w, 'a> {
    writer: &'w mut Writer<'a>,
    layout: &'w Layout,
    fields: &'w [Part],
}

impl<'w> RecordWriter<'w, '_> {
    /// Writes the next field.
    #[inline]
    pub fn field<T: Data>(&mut self, value: &T) -> Result<(), CodecError> {
        match self.next() {
            Some(field) => self.writer.part(field, |layout, writer| value.encode(layout, writer)),
            None => Err(self.layout.misfit("struct with more fields", self.writer.offset())),
        }
    }

    /// Ends the record.
    #[inline]
    pub fn finish(mut self) -> Result<(), CodecError> {
        match self.next() {
            Some(_) => Err(self.layout.misfit("struct with fewer fields", self.writer.offset())),
            None => Ok(()),
        }
    }

    #[inline]
    fn next(&mut self) -> Option<&'w Part> {
        loop {
            let field = self.fields.split_off_first()?;
            let Shape::Padding(boundary) = field.layout.shape() else { return Some(field) };
            self.writer.pad(*boundary);
        }
    }
}
