//! CSV files that grow by a row at a time, and that a spreadsheet can open safely.

mod read;
mod seal;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use csv::StringRecord;
use fedstep_system::storage::{has_content, keep, replace};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::read::{Line, Lines, last_cycle};
pub(crate) use self::seal::Seal;

/// A file is copied to widen it for as long as all copies come to no more than this, and this many
/// times its size. Beyond that, rows wait until it has grown, so that the work stays linear.
const FREE_COPY_BYTES: u64 = 4 << 20;
const COPIES: u64 = 4;
/// The most that waits.
const MAX_WAITING_BYTES: u64 = 16 << 20;

/// Cells with the names of their columns.
pub(crate) type Row = Vec<(String, String)>;

/// A row may bring new columns. The file is then written anew, with them at the end.
pub(crate) struct Sheet {
    path: PathBuf,
    columns: Vec<String>,
    places: FxHashMap<String, usize>,
    /// What stands in a cell that its row has no value for.
    filler: &'static str,
    file: Option<Written>,
    /// Rows that the file does not have yet.
    waiting: Vec<StringRecord>,
    waiting_bytes: u64,
    copied_bytes: u64,
}

/// The file, and what has been put into it.
struct Written {
    file: File,
    width: usize,
    bytes: u64,
    seal: Seal,
}

/// Text that a spreadsheet would take for a formula gets an apostrophe, which keeps it text.
fn inert(cell: &str) -> Cow<'_, str> {
    let is_number = || cell.parse::<f64>().is_ok_and(f64::is_finite);
    let is_formula = cell.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
    if is_formula && !is_number() { format!("'{cell}").into() } else { cell.into() }
}

/// Adds a model's own numbers to a row, under names that no other column has.
pub(crate) fn add_measures<'a>(
    row: &mut Row,
    measures: impl IntoIterator<Item = (&'a String, String)>,
) {
    let mut taken: FxHashSet<Cow<'_, str>> = row.iter().map(|cell| cell.0.clone().into()).collect();
    for (name, value) in measures {
        let mut name = Cow::from(name);
        while !taken.insert(name.clone()) {
            name = format!("model {name}").into();
        }
        row.push((name.into(), value));
    }
}

/// Whether `cells` are what a sheet with these columns makes of `row`.
pub(crate) fn is_row(
    row: &Row,
    columns: &StringRecord,
    cells: &StringRecord,
    filler: &str,
) -> bool {
    let [mut ours, mut found] = [Seal::default(); 2];
    ours.add(row.iter().map(|cell| inert(&cell.0)), row.iter().map(|cell| inert(&cell.1)), filler);
    found.add(columns, cells, filler);
    cells.len() == columns.len() && ours == found
}

/// Makes way for a new sheet. The old one is kept, unless its seal covers all of it.
pub(crate) fn keep_unless_sealed(path: &Path, filler: &str) -> io::Result<()> {
    if !has_content(path) {
        return Ok(());
    }
    let (mut lines, mut seal) = (Lines::open(path)?, Seal::default());
    let columns = lines.next().transpose()?.map(|line| line.cells).unwrap_or_default();
    let mut is_even = true;
    for line in lines {
        let cells = line?.cells;
        is_even &= cells.len() == columns.len();
        seal.add(&columns, &cells, filler);
    }
    if !is_even || seal.rows == 0 || seal != Seal::of(path) {
        keep(path)?.tell();
    }
    Ok(())
}

impl Sheet {
    /// Replaces the file with one that holds `rows`.
    pub(crate) fn create(path: &Path, filler: &'static str, rows: &[Row]) -> io::Result<Self> {
        let mut sheet = Self::new(path, filler);
        let rows: Vec<_> = rows.iter().map(|row| sheet.lay_out(row)).collect();
        sheet.rewrite(rows.into_iter().map(Ok)).map(|()| sheet)
    }

    /// Goes on with the file, of whose whole rows it keeps those whose first cell `is_kept` approves.
    pub(crate) fn reopen(
        path: &Path,
        filler: &'static str,
        is_kept: impl Fn(&str) -> bool,
    ) -> io::Result<Self> {
        if !has_content(path) {
            return Self::create(path, filler, &[]);
        }
        let mut sheet = Self::new(path, filler);
        let mut rows = Lines::open(path)?.map(|line| line.map(|line| line.cells));
        let columns = rows.next().transpose()?.unwrap_or_default();
        columns.iter().for_each(|name| _ = sheet.place_of(name));
        let stays = |cells: &StringRecord| cells.len() == columns.len() && is_kept(&cells[0]);
        sheet.rewrite(rows.filter(|row| row.as_ref().map_or(true, stays))).map(|()| sheet)
    }

    /// Adds a row, and hands it to the system unless the file has been widened too often of late.
    pub(crate) fn append(&mut self, row: &Row) -> io::Result<()> {
        let cells = self.lay_out(row);
        self.waiting_bytes += (cells.as_slice().len() + cells.len()) as u64;
        self.waiting.push(cells);
        let (width, bytes) = self.file.as_ref().map_or((0, 0), |file| (file.width, file.bytes));
        let allowance = FREE_COPY_BYTES + COPIES * (bytes + self.waiting_bytes);
        if width == self.columns.len() {
            self.write_waiting()
        } else if self.copied_bytes + bytes <= allowance || self.waiting_bytes > MAX_WAITING_BYTES {
            self.write_anew()
        } else {
            Ok(())
        }
    }

    /// Puts all rows on the disk, and seals them.
    pub(crate) fn seal(&mut self) -> io::Result<()> {
        if !self.waiting.is_empty() || self.is_displaced() {
            self.write_anew()?;
        }
        match self.file.as_ref().filter(|_| self.path.is_file()) {
            Some(Written { file, seal, .. }) => {
                file.sync_data().and_then(|()| seal.store(&self.path))
            }
            None => Ok(()),
        }
    }

    fn new(path: &Path, filler: &'static str) -> Self {
        Self {
            path: path.into(),
            columns: Vec::new(),
            places: FxHashMap::default(),
            filler,
            file: None,
            waiting: Vec::new(),
            waiting_bytes: 0,
            copied_bytes: 0,
        }
    }

    fn place_of(&mut self, column: &str) -> usize {
        self.places.get(column).copied().unwrap_or_else(|| {
            self.places.insert(column.into(), self.columns.len());
            self.columns.push(column.into());
            self.columns.len() - 1
        })
    }

    /// The cells of a row in the order of the columns, to which it may add.
    fn lay_out(&mut self, row: &Row) -> StringRecord {
        let places: Vec<_> = row.iter().map(|cell| self.place_of(&inert(&cell.0))).collect();
        let mut cells = vec![Cow::from(self.filler); self.columns.len()];
        // Of two cells with one name, the first counts.
        places.into_iter().zip(row).rev().for_each(|(place, cell)| cells[place] = inert(&cell.1));
        cells.iter().collect()
    }

    fn write_waiting(&mut self) -> io::Result<()> {
        let Some(written) = &mut self.file else { return Ok(()) };
        let mut out = csv::Writer::from_writer(Vec::new());
        for cells in self.waiting.drain(..) {
            out.write_record(&cells)?;
            written.seal.add(&self.columns, &cells, self.filler);
        }
        let bytes = out.into_inner().map_err(csv::IntoInnerError::into_error)?;
        (written.bytes, self.waiting_bytes) = (written.bytes + bytes.len() as u64, 0);
        // After a failure, the file is not to be sealed or copied.
        written.file.write_all(&bytes).inspect_err(|_| self.file = None)
    }

    /// Whether the file at the path is no longer the one that is written to, as it was left.
    fn is_displaced(&self) -> bool {
        let Some(Written { file, bytes, .. }) = &self.file else { return false };
        match (file.metadata(), self.path.metadata()) {
            (Ok(ours), _) if !ours.is_file() => false,
            (Ok(ours), Ok(found)) => {
                found.len() != *bytes || ours.modified().ok() != found.modified().ok()
            }
            _ => true,
        }
    }

    /// Copies the rows from the open file, since an editor may have put another at its path.
    fn write_anew(&mut self) -> io::Result<()> {
        let is_displaced = self.is_displaced();
        let (waiting, Some(mut old)) = (std::mem::take(&mut self.waiting), self.file.take()) else {
            return Ok(());
        };
        (self.waiting_bytes, self.copied_bytes) = (0, self.copied_bytes + old.bytes);
        if !old.file.metadata()?.is_file() {
            return self.rewrite(waiting.into_iter().map(Ok));
        }
        if old.file.metadata()?.len() != old.bytes {
            return Err(io::Error::other(
                "another program has written to it meanwhile; edit only a copy while a run is on",
            ));
        }
        if is_displaced && has_content(&self.path) {
            keep(&self.path)?.tell();
        }
        old.file.rewind()?;
        let rows = csv::Reader::from_reader(&old.file).into_records().map(|row| Ok(row?));
        self.rewrite(rows.chain(waiting.into_iter().map(Ok)))
    }

    fn rewrite(&mut self, rows: impl Iterator<Item = io::Result<StringRecord>>) -> io::Result<()> {
        let (mut seal, width) = (Seal::default(), self.columns.len());
        let file = replace(&self.path, |file| {
            let mut out = csv::Writer::from_writer(file);
            if width > 0 {
                out.write_record(&self.columns)?;
            }
            for cells in rows {
                let cells = cells?;
                out.write_record(cells.iter().chain(std::iter::repeat(self.filler)).take(width))?;
                seal.add(&self.columns, &cells, self.filler);
            }
            out.flush()?;
            // At no moment may a seal cover more rows than the file has.
            if Seal::of(&self.path).rows > seal.rows { seal.store(&self.path) } else { Ok(()) }
        })?;
        self.file = Some(Written { bytes: file.metadata()?.len(), file, width, seal });
        Ok(())
    }
}

/// A run that fails still leaves every row that it had.
impl Drop for Sheet {
    fn drop(&mut self) {
        if !self.waiting.is_empty() {
            self.write_anew().ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn row(cells: &[(&str, &str)]) -> Row {
        cells.iter().map(|&(name, value)| (name.into(), value.into())).collect()
    }

    #[test]
    fn a_sheet_widens_keeps_formulas_as_text_and_goes_on_after_a_cut() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.csv");
        let mut sheet = Sheet::create(&path, "0", &[]).unwrap();
        sheet.append(&row(&[("n", "1"), ("a", "-2.5")])).unwrap();
        sheet.append(&row(&[("n", "2"), ("=x", "@y,\"z\"")])).unwrap();
        sheet.append(&row(&[("n", "3"), ("a", "-1+1")])).unwrap();
        let whole = "n,a,'=x\n1,-2.5,0\n2,0,\"'@y,\"\"z\"\"\"\n";
        assert_eq!(fs::read_to_string(&path).unwrap(), format!("{whole}3,'-1+1,0\n"));
        assert_eq!(last_cycle(&path), Some(3));
        Sheet::reopen(&path, "0", |n| n < "3")
            .unwrap()
            .append(&row(&[("=x", "9"), ("n", "3")]))
            .unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), format!("{whole}3,0,9\n"));
    }

    #[test]
    fn a_new_column_in_every_row_does_not_copy_the_file_for_each() {
        let folder = tempfile::tempdir().unwrap();
        let (path, long) = (folder.path().join("a.csv"), "x".repeat(4000));
        let mut sheet = Sheet::create(&path, "0", &[]).unwrap();
        for number in (0..300).map(|number: u32| number.to_string()) {
            sheet.append(&row(&[("n", &long), (&number, "1")])).unwrap();
        }
        sheet.seal().unwrap();
        let bytes = path.metadata().unwrap().len();
        assert!(sheet.copied_bytes <= FREE_COPY_BYTES + (COPIES + 1) * bytes);
        let rows: Vec<_> =
            csv::Reader::from_path(&path).unwrap().into_records().flatten().collect();
        assert_eq!(rows.len(), 300);
        for (number, cells) in rows.iter().enumerate() {
            let ones: Vec<_> = (0..301).filter(|&column| &cells[column] == "1").collect();
            assert_eq!(ones, [number + 1]);
        }
    }

    #[test]
    fn what_an_editor_saves_while_rows_are_added_is_kept_and_not_trusted() {
        let folder = tempfile::tempdir().unwrap();
        let [path, saved, copy] = ["a", "saved", "a.~1~"].map(|name| folder.path().join(name));
        let mut sheet = Sheet::create(&path, "0", &[row(&[("n", "1")])]).unwrap();
        fs::write(&saved, "n\nmine\n").unwrap();
        fs::rename(saved, &path).unwrap();
        sheet.append(&row(&[("n", "2")])).unwrap();
        sheet.seal().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "n\n1\n2\n");
        assert_eq!(fs::read_to_string(copy).unwrap(), "n\nmine\n");

        fs::write(&path, "in place").unwrap();
        assert!(sheet.seal().unwrap_err().to_string().contains("another program"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "in place");
    }
}
