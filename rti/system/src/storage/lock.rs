//! Locks that keep two writers apart. The system holds them, so a killed process leaves none behind.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant};

const RETRY_PERIOD: Duration = Duration::from_millis(20);

/// A file that is open for appending, and locked until this is dropped.
#[derive(Debug)]
pub struct Lock {
    /// The file itself.
    pub file: File,
    /// Why nothing is locked, on a file system that has no locks.
    pub lacking: Option<io::Error>,
}

impl Lock {
    /// Locks a file against all others, and makes it if need be. A device or a pipe is only opened.
    ///
    /// # Errors
    /// `WouldBlock` if another still holds it after `patience`.
    pub fn exclusive(path: &Path, patience: Duration) -> io::Result<Self> {
        Self::take(path, patience, File::try_lock)
    }

    /// Like [`exclusive`](Self::exclusive), but others may share it.
    ///
    /// # Errors
    /// `WouldBlock` if another still holds it alone after `patience`.
    pub fn shared(path: &Path, patience: Duration) -> io::Result<Self> {
        Self::take(path, patience, File::try_lock_shared)
    }

    /// Lets others share an exclusive lock. Nobody can have it alone meanwhile.
    pub fn admit_others(&self) {
        // A system that cannot convert a lock leaves it exclusive.
        self.file.try_lock_shared().ok();
    }

    fn take(
        path: &Path,
        patience: Duration,
        attempt: impl Fn(&File) -> Result<(), TryLockError>,
    ) -> io::Result<Self> {
        let is_plain = path.metadata().map_or(true, |found| found.is_file());
        // NFS shares a lock only on a file that is open for reading.
        let file = File::options().read(is_plain).append(true).create(true).open(path)?;
        let deadline = Instant::now() + patience;
        loop {
            match if is_plain { attempt(&file) } else { Ok(()) } {
                Ok(()) => return Ok(Self { file, lacking: None }),
                Err(TryLockError::Error(cause)) => return Ok(Self { file, lacking: Some(cause) }),
                Err(_) if Instant::now() < deadline => std::thread::sleep(RETRY_PERIOD),
                Err(_) => {
                    let problem = "it is in use as another output; wait, or give a new name";
                    return Err(io::Error::new(ErrorKind::WouldBlock, problem));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_is_shared_once_its_holder_admits_others_and_is_free_when_all_are_gone() {
        let folder = tempfile::tempdir().unwrap();
        let (path, now) = (&folder.path().join("lock"), Duration::ZERO);
        let first = Lock::exclusive(path, now).unwrap();
        assert_eq!(Lock::shared(path, now).unwrap_err().kind(), ErrorKind::WouldBlock);
        first.admit_others();
        let second = Lock::shared(path, now).unwrap();
        drop(first);
        assert_eq!(Lock::exclusive(path, now).unwrap_err().kind(), ErrorKind::WouldBlock);
        drop(second);
        assert!(Lock::exclusive(path, now).unwrap().lacking.is_none());
    }

    #[test]
    fn a_file_system_without_locks_is_still_written_to() {
        let folder = tempfile::tempdir().unwrap();
        let refuse = |_: &File| Err(TryLockError::Error(ErrorKind::Unsupported.into()));
        let lock = Lock::take(&folder.path().join("lock"), Duration::ZERO, refuse).unwrap();
        assert_eq!(lock.lacking.unwrap().kind(), ErrorKind::Unsupported);
    }
}
