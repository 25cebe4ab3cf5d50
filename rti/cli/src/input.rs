//! Text files that people type or save.

use std::io;
use std::path::Path;

/// Reads UTF-8, or the UTF-16 with a byte-order mark that PowerShell writes.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    match encoding_rs::UTF_8.decode(&std::fs::read(path)?) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err(io::Error::other("it is neither UTF-8 nor UTF-16; save it as UTF-8")),
    }
}
