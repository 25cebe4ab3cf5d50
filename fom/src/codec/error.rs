//! Why a value could not be encoded or decoded, and where in it.

use std::fmt;

/// A value or its octets do not follow the datatype.
///
/// One pointer wide, so that a `Result` of a scalar stays in registers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CodecError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: CodecErrorKind,
    path: String,
    offset: usize,
    problem: String,
}

/// The kinds of [`CodecError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodecErrorKind {
    /// The octets end before the value does.
    Truncated,
    /// Octets are left after the value.
    Trailing,
    /// The datatype has no such value.
    Invalid,
    /// The Rust type or the kind of JSON value does not fit the datatype.
    WrongType,
    /// The value exceeds a limit of the codec.
    Limit,
}

impl CodecError {
    /// An error at `offset` octets from the start of the whole value. The path is added as the
    /// error passes up through the enclosing values.
    #[cold]
    pub fn new(kind: CodecErrorKind, offset: usize, problem: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, path: String::new(), offset, problem: problem.into() }))
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> CodecErrorKind {
        self.0.kind
    }

    /// The way from the datatype to the part at fault, such as `Route.Steps[2].X`.
    pub fn path(&self) -> &str {
        &self.0.path
    }

    /// Where the part at fault starts, in octets from the start of the whole value.
    pub fn offset(&self) -> usize {
        self.0.offset
    }

    #[cold]
    pub(super) fn in_datatype(mut self, name: &str) -> Self {
        self.0.path.insert_str(0, name);
        self
    }

    #[cold]
    pub(super) fn in_field(self, name: &str) -> Self {
        self.in_datatype(&format!(".{name}"))
    }

    #[cold]
    pub(super) fn in_element(self, index: usize) -> Self {
        self.in_datatype(&format!("[{index}]"))
    }
}

impl fmt::Display for CodecError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { path, offset, problem, .. } = &*self.0;
        write!(f, "`{path}` at offset {offset}: {problem}")
    }
}

impl std::error::Error for CodecError {}
