//! The files to which the service reports of some federates go. They are only ever added to.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use crate::file_names::file_name;

#[derive(Default)]
pub(super) struct ReportFiles {
    /// Those whose failure is in the log.
    failing: BTreeSet<String>,
}

impl ReportFiles {
    /// What the paths of a federation's files begin with.
    pub(super) fn prefix(folder: &Path, federation: &str) -> String {
        folder.join(file_name(federation) + ".").to_string_lossy().into()
    }

    #[inline]
    pub(super) fn append(&mut self, reports: Vec<(String, String)>) {
        for (path, line) in reports {
            let file = File::options().create(true).append(true).open(&path);
            match file.and_then(|mut file| file.write_all((line + "\n").as_bytes())) {
                Ok(()) => _ = self.failing.remove(&path),
                Err(cause) if self.failing.insert(path.clone()) => {
                    tracing::error!(file = path, %cause, "cannot write service reports; they are lost until that is mended");
                }
                Err(_) => {}
            }
        }
    }
}
