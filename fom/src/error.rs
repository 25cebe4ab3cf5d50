//! Why an object model was refused, and where.

use std::fmt;
use std::sync::Arc;

/// An object model that cannot be loaded. Its message names the file, the line and the element.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{location}: {message}")]
pub struct FomError {
    kind: FomErrorKind,
    location: Location,
    other: Option<Location>,
    message: String,
}

/// The kinds of [`FomError`], which the HLA services report as different exceptions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FomErrorKind {
    /// The file could not be read (`CouldNotOpenFOM`).
    Unreadable,
    /// The content is not an object model, or exceeds a limit (`ErrorReadingFOM`).
    Malformed,
    /// Two definitions contradict each other (`InconsistentFOM`).
    Inconsistent,
}

impl FomError {
    pub(crate) fn unreadable(location: Location, message: impl Into<String>) -> Self {
        Self { kind: FomErrorKind::Unreadable, location, other: None, message: message.into() }
    }

    pub(crate) fn malformed(location: Location, message: impl Into<String>) -> Self {
        Self { kind: FomErrorKind::Malformed, location, other: None, message: message.into() }
    }

    /// `message` must name `other`; the display puts `location` in front.
    pub(crate) fn inconsistent(location: &Location, other: &Location, message: String) -> Self {
        let (location, other) = (location.clone(), Some(other.clone()));
        Self { kind: FomErrorKind::Inconsistent, location, other, message }
    }

    /// What went wrong.
    pub fn kind(&self) -> FomErrorKind {
        self.kind
    }

    /// Where it went wrong.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// The definition that this one contradicts, if the error is an inconsistency.
    pub fn other_location(&self) -> Option<&Location> {
        self.other.as_ref()
    }

    /// The message without the location in front.
    pub fn message(&self) -> &str {
        &self.message
    }
}

/// Something in a model that loaded, but not as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// Where it was written.
    pub location: Location,
    /// What is wrong, and what was done about it.
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.location, self.message)
    }
}

/// A place in a module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    module: Arc<str>,
    line: Option<u32>,
}

impl Location {
    pub(crate) fn whole(module: impl Into<Arc<str>>) -> Self {
        Self { module: module.into(), line: None }
    }

    pub(crate) fn on_line(&self, line: u32) -> Self {
        Self { module: self.module.clone(), line: Some(line) }
    }

    /// Whether both are in one module. Two modules may have the same name.
    pub(crate) fn is_beside(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.module, &other.module)
    }

    /// The name of the module.
    pub fn module(&self) -> &str {
        &self.module
    }

    /// The line, counted from 1; `None` if the place is the module as a whole.
    pub fn line(&self) -> Option<u32> {
        self.line
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.module)?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}
