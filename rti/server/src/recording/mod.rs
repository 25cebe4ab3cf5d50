//! Recordings: a federation's journal in a file that is only ever appended to.
//!
//! The file is the line `fedstep-recording 1`, then records. A record is its kind (a byte), the
//! length of its content (`u32`), the content, and the XXH3-64 of the content with the kind as its
//! seed. Numbers are little-endian. A reader stops at the first record that is not whole, so a
//! recording that was cut off opens up to there.
//!
//! | Kind | Content |
//! |---|---|
//! | 1 | The [`Legend`](crate::scene::Legend), in postcard's form. A later one replaces it |
//! | 2 | A frame: flags (1 whole, 2 timed), its time as HLA encodes it, the wall time (`f64`), its entries |
//! | 3 | A snapshot, laid out as a frame. It repeats what the frames so far have built, for seeking |
//! | 4 | A pulse, in JSON |
//! | 5 | Nothing: the federation has ended |

mod diff;
mod playback;
mod reader;
mod writer;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use diff::{Comparison, Parting, diff};
pub(crate) use playback::Playback;
pub use reader::{Reader, Take};
pub(crate) use writer::Writer;

use crate::file_names::file_name;
use fedstep_system::storage::{self, Lock};

const KIND: &str = "fedstep-recording";
const VERSION: u32 = 1;

const LEGEND: u8 = 1;
const FRAME: u8 = 2;
const SNAPSHOT: u8 = 3;
const PULSE: u8 = 4;
const END: u8 = 5;

/// Where a server records.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Record {
    /// Each federation to a new file in this folder, named after it.
    Folder(PathBuf),
    /// To this file, which each new federation replaces, unless it is in use or is no recording.
    /// It suits a server that has only one.
    File(PathBuf),
}

impl Record {
    /// The empty file for a federation. The path is also that of an error.
    pub(crate) fn open(&self, federation: &str) -> (PathBuf, io::Result<File>) {
        match self {
            Self::File(path) => {
                let open = || {
                    let Lock { file, .. } = Lock::exclusive(path, Duration::ZERO)?;
                    claim(path)?;
                    if storage::has_content(path) {
                        file.set_len(0).map(|()| file)
                    } else {
                        Ok(file)
                    }
                };
                (path.clone(), open())
            }
            Self::Folder(folder) => {
                let name = file_name(federation);
                match storage::create_numbered(|n| folder.join(format!("{name}-{n}.fedrec"))) {
                    Ok((path, file)) => (path, Ok(file)),
                    Err(cause) => (folder.clone(), Err(cause)),
                }
            }
        }
    }
}

/// Refuses a file that is no recording.
pub fn claim(path: &Path) -> io::Result<()> {
    storage::claim(path, &format!("{KIND} "))
}
