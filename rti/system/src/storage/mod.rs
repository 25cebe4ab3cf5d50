//! How every command treats its files: it destroys nothing that it did not write.
//!
//! A file of a [`Format`] is written whole or not at all, and shows if it was damaged since. It is a
//! line with its kind and its version, the content, and the content's XXH3-128.

mod lock;
mod output;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use xxhash_rust::xxh3::xxh3_128;

pub use self::lock::Lock;
pub use self::output::{
    Kept, Sealed, claim, create_numbered, has_content, keep, remove_drafts, replace,
};

/// A kind of file, in the newest version that this release knows.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// What the file is, such as `fedstep-save`.
    pub kind: &'static str,
    /// The version that is written. Those from 1 up to it are read.
    pub version: u32,
}

impl Format {
    /// Replaces the file at `path`, and makes its folder if need be. On an error it is as it was.
    /// A copy is kept of another kind of file.
    ///
    /// # Errors
    /// If the disk is full, or the folder cannot be written to.
    pub fn write(self, path: &Path, content: &[u8]) -> io::Result<()> {
        let folder = path.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        if !self.is_kind_of(path) {
            let kept = keep(path)?;
            tracing::warn!("{kept}");
        }
        replace(path, |mut file| {
            file.write_all(format!("{} {}\n", self.kind, self.version).as_bytes())?;
            file.write_all(content)?;
            file.write_all(&xxh3_128(content).to_be_bytes())?;
            file.sync_all()
        })?;
        // Not every file system can do this for a folder.
        File::open(folder).and_then(|folder| folder.sync_all()).ok();
        Ok(())
    }

    /// Whether nothing but a file of this kind would be lost at `path`.
    pub fn is_kind_of(self, path: &Path) -> bool {
        claim(path, &format!("{} ", self.kind)).is_ok()
    }

    /// The content of the file at `path`.
    ///
    /// # Errors
    /// `InvalidData` if it is damaged, and `Unsupported` if a newer release wrote it.
    pub fn read(self, path: &Path) -> io::Result<Vec<u8>> {
        let damaged = |how: &str| io::Error::new(ErrorKind::InvalidData, how);
        let mut bytes = fs::read(path)?;
        let line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let version = str::from_utf8(line)
            .ok()
            .and_then(|line| line.strip_prefix(self.kind)?.trim().parse::<u32>().ok());
        let version = version.ok_or_else(|| damaged("it does not begin as such a file does"))?;
        let start = line.len() + 1;
        let (content, sum) = bytes
            .get(start..)
            .and_then(<[u8]>::split_last_chunk)
            .ok_or_else(|| damaged("it is cut short"))?;
        if xxh3_128(content) != u128::from_be_bytes(*sum) {
            return Err(damaged("its checksum does not match"));
        }
        if version > self.version {
            let problem = format!(
                "it has the format version {version}, but this release reads up to {}",
                self.version
            );
            return Err(io::Error::new(ErrorKind::Unsupported, problem));
        }
        bytes.truncate(start + content.len());
        bytes.drain(..start);
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAVE: Format = Format { kind: "fedstep-save", version: 1 };

    #[test]
    fn every_cut_and_every_flipped_byte_is_noticed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/file");
        SAVE.write(&path, b"some\ncontent").unwrap();
        assert_eq!(SAVE.read(&path).unwrap(), b"some\ncontent");
        let whole = fs::read(&path).unwrap();
        for place in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[place] ^= 0x44;
            for damaged in [&flipped, &whole[..place]] {
                fs::write(&path, damaged).unwrap();
                assert_eq!(SAVE.read(&path).unwrap_err().kind(), ErrorKind::InvalidData);
            }
        }
        Format { version: 2, ..SAVE }.write(&path, b"").unwrap();
        assert_eq!(SAVE.read(&path).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}
