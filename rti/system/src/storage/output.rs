//! Writing a file without destroying what somebody else has put there.
//!
//! What is found at a path is one of three things. Another kind of file is refused: [`claim`]. Our
//! own is replaced: [`replace`]. One of our kind that may have been edited is copied first: [`keep`].

use std::fmt;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

const DRAFT: &str = "partial";

/// Has `write` fill a new file, which then replaces the one at `path` whole. A link stays a link,
/// and a device or a pipe is written to as it is.
///
/// # Errors
/// Those of `write` and of the system. The file is then as it was.
pub fn replace(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<File> {
    let found = path.metadata().ok();
    if found.as_ref().is_some_and(|found| !found.is_file()) {
        let device = File::options().write(true).open(path)?;
        return write(&device).map(|()| device);
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let draft = path.with_added_extension(format!("{}.{DRAFT}", uuid::Uuid::new_v4().simple()));
    let file = File::options().read(true).append(true).create_new(true).open(&draft)?;
    if let Some(found) = found {
        // Not every file system has permissions.
        file.set_permissions(found.permissions()).ok();
    }
    let replaced = write(&file).and_then(|()| fs::rename(&draft, path));
    replaced.inspect_err(|_| _ = fs::remove_file(&draft)).map(|()| file)
}

/// Removes what a killed [`replace`] has left in a folder. Call it only with the folder's lock.
pub fn remove_drafts(folder: &Path) {
    let is_draft = |name: &str| {
        let id = name.strip_suffix(DRAFT).and_then(|rest| rest.rsplit('.').nth(1));
        id.is_some_and(|id| id.len() == 32 && uuid::Uuid::try_parse(id).is_ok())
    };
    for file in folder.read_dir().into_iter().flatten().flatten() {
        if file.file_name().to_str().is_some_and(is_draft) {
            fs::remove_file(file.path()).ok();
        }
    }
}

/// Whether there is anything to lose at `path`: a plain file that is not empty.
pub fn has_content(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0)
}

/// Refuses a file that has content, unless that starts with `beginning`, or was cut off within it.
///
/// # Errors
/// `AlreadyExists` for another kind of file, and the system's if it cannot be read.
pub fn claim(path: &Path, beginning: &str) -> io::Result<()> {
    let mut head = Vec::new();
    if has_content(path) {
        File::open(path)?.take(beginning.len() as u64).read_to_end(&mut head)?;
    }
    if beginning.as_bytes().starts_with(&head) {
        return Ok(());
    }
    let problem = "another kind of file is there; give a new name, or remove it";
    Err(io::Error::new(ErrorKind::AlreadyExists, problem))
}

/// Makes the first of the files `name(1)`, `name(2)` and so on that does not exist.
///
/// # Errors
/// If the folder cannot be written to.
pub fn create_numbered(name: impl Fn(u64) -> PathBuf) -> io::Result<(PathBuf, File)> {
    let mut number = 0;
    loop {
        number += 1;
        let path = name(number);
        match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            file => return Ok((path, file?)),
        }
    }
}

/// A file, and the copy that [`keep`] has made of it.
#[derive(Debug)]
#[must_use = "its owner must hear where it is"]
pub struct Kept([PathBuf; 2]);

/// Copies a file to the first free one of `NAME.~1~`, `NAME.~2~` and so on.
///
/// # Errors
/// If the copy cannot be made.
pub fn keep(path: &Path) -> io::Result<Kept> {
    let mut original = File::open(path)?;
    let (copy, mut file) = create_numbered(|n| path.with_added_extension(format!("~{n}~")))?;
    let copied = io::copy(&mut original, &mut file).and_then(|_| file.sync_all());
    copied.inspect_err(|_| _ = fs::remove_file(&copy))?;
    Ok(Kept([path.into(), copy]))
}

impl Kept {
    /// Says so on standard error.
    pub fn tell(self) {
        writeln!(io::stderr().lock(), "warning: {self}").ok();
    }
}

impl fmt::Display for Kept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [file, copy] = self.0.each_ref().map(|path| path.display());
        write!(f, "{file} may have been edited, so what it held is kept as {copy}")
    }
}

/// How a kind of text opens and closes a comment. A last line with the checksum of all before it
/// shows that such a file is as it was written, wherever it has been moved.
#[derive(Clone, Copy, Debug)]
pub struct Sealed(&'static str, &'static str);

impl Sealed {
    /// TOML and shell scripts.
    pub const SCRIPT: Self = Self("#", "");
    /// XML, SVG and HTML.
    pub const MARKUP: Self = Self("<!--", " -->");

    fn last_line(self, text: &[u8]) -> String {
        format!("{} fedstep checksum {:016x}{}\n", self.0, xxh3_64(text), self.1)
    }

    /// The text with its checksum.
    pub fn seal(self, text: &str) -> String {
        let text = format!("{}\n", text.trim_end_matches('\n'));
        let line = self.last_line(text.as_bytes());
        text + &line
    }

    /// Whether the file has a checksum, and that fits.
    pub fn is_intact(self, path: &Path) -> bool {
        let bytes = has_content(path).then(|| fs::read(path).ok()).flatten().unwrap_or_default();
        let (text, line) = bytes.split_at(bytes.len().saturating_sub(self.last_line(b"").len()));
        line == self.last_line(text).as_bytes()
    }

    /// Replaces a file. Unless that is intact, it is kept, and standard error says so.
    ///
    /// # Errors
    /// If either cannot be written.
    pub fn store(self, path: &Path, text: &str) -> io::Result<()> {
        if has_content(path) && !self.is_intact(path) {
            keep(path)?.tell();
        }
        replace(path, |mut file| file.write_all(self.seal(text).as_bytes())).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_file_that_is_as_it_was_written_is_replaced_without_a_copy() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.toml");
        ["a = 1", "a = 2"].iter().for_each(|text| Sealed::SCRIPT.store(&path, text).unwrap());
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        let written = fs::read_to_string(&path).unwrap();
        let edits = [written.replace("a = 2", "a = 3"), written.clone() + "b = 1\n", "a".into()];
        for (number, edited) in (1..).zip(edits) {
            fs::write(&path, &edited).unwrap();
            Sealed::SCRIPT.store(&path, "a = 2").unwrap();
            let copy = folder.path().join(format!("a.toml.~{number}~"));
            assert_eq!(fs::read_to_string(copy).unwrap(), edited);
            assert_eq!(fs::read_to_string(&path).unwrap(), written);
        }
    }

    #[test]
    #[cfg(unix)]
    fn a_link_stays_a_link_and_a_failed_write_changes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let [link, target] = ["link", "target"].map(|name| folder.path().join(name));
        fs::write(&target, "old").unwrap();
        std::os::unix::fs::symlink(&target, &link).unwrap();
        replace(&link, |mut file| file.write_all(b"new")).unwrap();
        replace(&link, |_| Err(ErrorKind::StorageFull.into())).unwrap_err();
        assert!(link.is_symlink() && fs::read(target).unwrap() == b"new");
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    }
}
