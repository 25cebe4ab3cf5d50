//! The file by which the tasks of a job find the RTI that their first task serves.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use fedstep_client::{self, blocking};

use crate::failure::Failure;
use crate::member::Rti;

/// The file that holds the RTI's address and its token, for as long as this lives.
pub(super) struct Signpost(PathBuf);

impl Signpost {
    pub(super) fn put_up(path: PathBuf, rti: &Rti) -> Result<Self, Failure> {
        // Jobs that their launcher does not name all have the same file.
        if let Ok(other) = read(&path).and_then(reach)
            && other.address != rti.address
        {
            return Err(Failure::new(format!(
                "{} leads to the RTI of another job, at {}; give each job its own --rendezvous folder",
                path.display(),
                other.address
            )));
        }
        let draft = path.with_extension("new");
        let text = format!("{}\n{}\n", rti.address, rti.token.as_deref().unwrap_or_default());
        let mut private = fs::File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut private, 0o600);
        fs::remove_file(&draft).ok();
        let written = fs::create_dir_all(path.parent().unwrap_or(&path))
            .and_then(|()| {
                private.write(true).create_new(true).open(&draft)?.write_all(text.as_bytes())
            })
            .and_then(|()| fs::rename(&draft, &path));
        written.map(|()| Self(path.clone())).map_err(|cause| {
            Failure::new(format!(
                "cannot write {}: {cause}; give --rendezvous a folder that every task can use",
                path.display()
            ))
        })
    }
}

impl Drop for Signpost {
    fn drop(&mut self) {
        fs::remove_file(&self.0).ok();
    }
}

/// NFS remembers that a name was missing, for up to a minute, but asks its server anew whenever a
/// folder is opened. So no name is looked up before it is known to exist: the folder is made, and
/// the file is sought in its listing.
pub(super) fn read(path: &Path) -> Result<Rti, String> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder).ok();
    let text = match fs::read_dir(folder).map(|all| all.flatten().any(|one| one.path() == path)) {
        Ok(false) => Err(io::Error::other("it is not there")),
        Ok(true) | Err(_) => fs::read_to_string(path),
    };
    let text = text.map_err(|cause| {
        format!("cannot read {} ({cause}); all nodes must share that folder", path.display())
    })?;
    let mut lines = text.lines();
    let rti = Rti::at(lines.next().unwrap_or_default(), true);
    Ok(Rti { token: lines.next().map(String::from), ..rti })
}

/// Gives `rti` back if it lets this process in.
pub(super) fn reach(rti: Rti) -> Result<Rti, String> {
    let limit = fedstep_client::Client::CONNECT_LIMIT;
    let connected = blocking::Client::connect_with(&rti.address, &rti.access(), limit);
    connected.map(|_| rti).map_err(|error| error.to_string())
}
