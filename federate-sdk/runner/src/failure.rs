//! Why a command failed, and how a command speaks.

use std::io::{Write, stderr, stdout};
use std::path::Path;

use fedstep_kernel::RunError;
use fedstep_kernel::engine::Seat;

pub(crate) const INTERRUPTED: u8 = 130;

/// Why a command failed, in words for its user.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) message: String,
    pub(crate) code: u8,
    /// The federate whose loss it was, if that is all.
    pub(crate) lost: Option<Seat>,
    /// See [`RunError::is_fatal`].
    pub(crate) is_fatal: bool,
}

impl Failure {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), code: 1, lost: None, is_fatal: false }
    }

    /// A fault in the command line or the settings, for which clap also exits with 2.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self { code: 2, ..Self::new(message) }
    }

    pub(crate) fn interrupted(how: &str) -> Self {
        Self { code: INTERRUPTED, ..Self::new(format!("interrupted{how}")) }
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        match &error {
            RunError::Lost { name, .. } => {
                Self { lost: name.parse().ok(), ..Self::new(error.to_string()) }
            }
            RunError::Setting(_) => Self::usage(error.to_string()),
            _ => Self { is_fatal: error.is_fatal(), ..Self::new(error.to_string()) },
        }
    }
}

/// Prints a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub(crate) fn note(line: std::fmt::Arguments<'_>) {
    writeln!(stderr().lock(), "{line}").ok();
}

pub(crate) fn print(text: &str) -> Result<(), Failure> {
    match stdout().write_all(text.as_bytes()) {
        // A reader that has seen enough, such as `head`, is no error.
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn make_folder(folder: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(folder).map_err(|cause| {
        Failure::new(format!("cannot make the folder {}: {cause}", folder.display()))
    })
}

pub(crate) fn cannot_write(path: &Path) -> impl Fn(std::io::Error) -> Failure {
    move |cause| Failure::new(format!("cannot write {}: {cause}", path.display()))
}
