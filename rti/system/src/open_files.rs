//! The limit on open files, which sockets and pipes count against.
//!
//! Its usual soft value of 1,024 protects programs that use `select`. So this process raises it for
//! itself, and gives each [`Job`](crate::job::Job) the value that it had.

use std::io;

/// What a process needs besides its sockets and its children's pipes.
pub const SPARE: usize = 48;

/// How to get a higher limit.
pub const REMEDY: &str = "raise the hard limit on open files (`ulimit -Hn`; `nofile` in \
    /etc/security/limits.conf, `LimitNOFILE` of a service, or `--ulimit nofile` of a container)";

/// Raises the limit as far as it goes, and checks that `what` can have `needed` files.
///
/// # Errors
/// With a sentence that names the remedy.
pub fn reserve(needed: usize, what: &str) -> Result<(), String> {
    raise();
    match (needed + SPARE, limit()) {
        (needed, limit) if needed > limit => Err(format!(
            "{what} need {needed} open files, but this process may have only {limit}; use fewer, or {REMEDY}"
        )),
        _ => Ok(()),
    }
}

/// `error`, with the remedy if it is for want of open files.
pub fn explain(error: io::Error) -> io::Error {
    match system::is_shortage(&error) {
        true => io::Error::new(error.kind(), format!("{error}; {REMEDY}")),
        false => error,
    }
}

#[cfg(unix)]
pub(crate) use system::original;
pub use system::{limit, raise};

#[cfg(unix)]
mod system {
    use std::sync::OnceLock;

    use rustix::io::Errno;
    use rustix::process::Resource::Nofile;
    use rustix::process::{Rlimit, getrlimit, setrlimit};

    /// macOS states no hard limit, yet refuses more than this.
    const MODEST_LIMIT: u64 = 10_240;

    static ORIGINAL: OnceLock<Option<Rlimit>> = OnceLock::new();

    /// How many files this process may have open.
    pub fn limit() -> usize {
        getrlimit(Nofile).current.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
    }

    /// Raises the soft limit to the hard one.
    pub fn raise() {
        ORIGINAL.get_or_init(|| {
            let old = getrlimit(Nofile);
            let soft = old.current?;
            let mut higher = old.maximum.into_iter().chain([MODEST_LIMIT]).filter(|&n| n > soft);
            higher
                .any(|limit| setrlimit(Nofile, Rlimit { current: Some(limit), ..old }).is_ok())
                .then_some(old)
        });
    }

    /// The limit as it was, if it has been raised.
    pub(crate) fn original() -> Option<Rlimit> {
        *ORIGINAL.get()?
    }

    pub(super) fn is_shortage(error: &std::io::Error) -> bool {
        Errno::from_io_error(error) == Some(Errno::MFILE)
    }
}

#[cfg(not(unix))]
mod system {
    /// There is none.
    pub fn limit() -> usize {
        usize::MAX
    }

    /// There is nothing to raise.
    pub fn raise() {}

    pub(super) fn is_shortage(_: &std::io::Error) -> bool {
        false
    }
}
