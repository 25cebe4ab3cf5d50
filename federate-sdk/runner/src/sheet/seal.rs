//! Seals: what shows that the rows of a CSV file are those that were written.
//!
//! CSV has no comments, so the seal of `NAME` is the file `.NAME.seal` beside it: `fedstep-seal 1`,
//! a number of rows, and their checksum. That goes by the cells and not by the bytes, so a file
//! that a spreadsheet has saved again without loss still fits.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use fedstep_system::storage::replace;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

const BEGINNING: &str = "fedstep-seal 1 ";

/// It covers the first rows of a file. A run that was killed has written more.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Seal {
    pub(crate) rows: u64,
    sum: u64,
}

impl Seal {
    /// Adds a row. Cells that hold `filler` do not count, so a new column changes nothing.
    pub(crate) fn add(
        &mut self,
        columns: impl IntoIterator<Item = impl AsRef<str>>,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
        filler: &str,
    ) {
        let filled = columns.into_iter().zip(cells).filter(|cell| cell.1.as_ref() != filler);
        let sums = filled.map(|(column, cell)| {
            xxh3_64_with_seed(cell.as_ref().as_bytes(), xxh3_64(column.as_ref().as_bytes()))
        });
        let row = xxh3_64(&sums.fold(0, u64::wrapping_add).to_le_bytes());
        *self = Self { rows: self.rows + 1, sum: self.sum.wrapping_add(row) };
    }

    pub(crate) fn path_of(sheet: &Path) -> PathBuf {
        let name = sheet.file_name().unwrap_or_default().to_string_lossy();
        sheet.with_file_name(format!(".{name}.seal"))
    }

    /// The seal of a file. One that has none is taken to have a seal of no rows.
    pub(crate) fn of(sheet: &Path) -> Self {
        let read = || {
            let text = fs::read_to_string(Self::path_of(sheet)).ok()?;
            let (rows, sum) = text.strip_prefix(BEGINNING)?.trim_end().split_once(' ')?;
            Some(Self { rows: rows.parse().ok()?, sum: u64::from_str_radix(sum, 16).ok()? })
        };
        read().unwrap_or_default()
    }

    pub(crate) fn store(self, sheet: &Path) -> io::Result<()> {
        let line = format!("{BEGINNING}{} {:016x}\n", self.rows, self.sum);
        replace(&Self::path_of(sheet), |mut file| file.write_all(line.as_bytes())).map(drop)
    }

    pub(crate) fn remove(sheet: &Path) -> io::Result<()> {
        match fs::remove_file(Self::path_of(sheet)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed,
        }
    }
}
