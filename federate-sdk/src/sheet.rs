//! CSV files that grow by a row at a time, and that a spreadsheet can open safely.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Cells with the names of their columns.
pub(crate) type Row = Vec<(String, String)>;

/// A row may bring new columns. The file is then written anew, with them at the end.
pub(crate) struct Sheet {
    path: PathBuf,
    columns: Vec<String>,
    /// What stands in a cell that its row has no value for.
    filler: &'static str,
    file: Option<csv::Writer<File>>,
}

/// Text that a spreadsheet would take for a formula gets an apostrophe, which keeps it text.
fn inert(cell: &str) -> Cow<'_, str> {
    let is_number = cell.parse::<f64>().is_ok_and(f64::is_finite);
    match cell.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number {
        true => format!("'{cell}").into(),
        false => cell.into(),
    }
}

/// Adds a model's own number to a row, under a name that no other column has.
pub(crate) fn add_measure(row: &mut Row, name: &str, value: String) {
    let is_taken = row.iter().any(|cell| cell.0 == name);
    row.push((if is_taken { format!("model {name}") } else { name.into() }, value));
}

/// Has `write` fill a new file, which then replaces the one at `path` whole.
pub(crate) fn replace(
    path: &Path,
    write: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<File> {
    let partial = path.with_added_extension(format!("{}.partial", uuid::Uuid::new_v4().simple()));
    let file = File::create(&partial)?;
    let replaced = write(&file).and_then(|()| fs::rename(&partial, path));
    replaced.inspect_err(|_| _ = fs::remove_file(&partial)).map(|()| file)
}

impl Sheet {
    /// Replaces the file with one that holds `rows`.
    pub(crate) fn create(path: &Path, filler: &'static str, rows: &[Row]) -> io::Result<Self> {
        let mut sheet = Self { path: path.into(), columns: Vec::new(), filler, file: None };
        rows.iter().for_each(|row| _ = sheet.learn(row));
        sheet.rewrite(|sheet, out| rows.iter().try_for_each(|row| sheet.write(out, row)))?;
        Ok(sheet)
    }

    /// Goes on with the file, of whose rows it keeps those whose first cell `keep` approves.
    pub(crate) fn reopen(
        path: &Path,
        filler: &'static str,
        keep: impl Fn(&str) -> bool,
    ) -> io::Result<Self> {
        let mut sheet = Self { path: path.into(), columns: Vec::new(), filler, file: None };
        match sheet.reader() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(sheet),
            reader => sheet.columns = reader?.headers()?.iter().map(String::from).collect(),
        }
        sheet.rewrite(|sheet, out| sheet.copy_rows(out, &keep))?;
        Ok(sheet)
    }

    /// Adds a row, and hands it to the system.
    pub(crate) fn append(&mut self, row: &Row) -> io::Result<()> {
        let has_rows = self.file.is_some();
        if self.learn(row) || !has_rows {
            self.rewrite(
                |sheet, out| if has_rows { sheet.copy_rows(out, &|_| true) } else { Ok(()) },
            )?;
        }
        let Some(mut file) = self.file.take() else { return Ok(()) };
        let written = self.write(&mut file, row).and_then(|()| file.flush());
        self.file = Some(file);
        written
    }

    /// Whether the row has new columns.
    fn learn(&mut self, row: &Row) -> bool {
        let known = self.columns.len();
        for name in row.iter().map(|cell| inert(&cell.0)) {
            if !self.columns.iter().any(|column| *column == name) {
                self.columns.push(name.into());
            }
        }
        self.columns.len() > known
    }

    fn write(&self, out: &mut csv::Writer<impl io::Write>, row: &Row) -> io::Result<()> {
        let cell = |column: &String| row.iter().find(|cell| inert(&cell.0) == *column);
        let cells =
            self.columns.iter().map(|c| cell(c).map_or(self.filler.into(), |cell| inert(&cell.1)));
        Ok(out.write_record(cells.map(Cow::into_owned))?)
    }

    fn reader(&self) -> io::Result<csv::Reader<File>> {
        Ok(csv::ReaderBuilder::new().flexible(true).from_reader(File::open(&self.path)?))
    }

    fn copy_rows(
        &self,
        out: &mut csv::Writer<&File>,
        keep: &dyn Fn(&str) -> bool,
    ) -> io::Result<()> {
        let mut reader = self.reader()?;
        let width = reader.headers()?.len();
        for record in reader.records() {
            let record = record?;
            // A crash can leave the last row short.
            if record.len() == width && record.get(0).is_some_and(keep) {
                let cells = record.iter().chain(std::iter::repeat(self.filler));
                out.write_record(cells.take(self.columns.len()))?;
            }
        }
        Ok(())
    }

    fn rewrite(
        &mut self,
        rows: impl FnOnce(&Self, &mut csv::Writer<&File>) -> io::Result<()>,
    ) -> io::Result<()> {
        let file = replace(&self.path, |file| {
            let mut out = csv::Writer::from_writer(file);
            if !self.columns.is_empty() {
                out.write_record(&self.columns)?;
            }
            rows(self, &mut out).and_then(|()| out.flush())
        })?;
        self.file = Some(csv::Writer::from_writer(file));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sheet_widens_keeps_formulas_as_text_and_goes_on_after_a_cut() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.csv");
        let row =
            |cells: &[(&str, &str)]| cells.iter().map(|&(k, v)| (k.into(), v.into())).collect();
        let mut sheet = Sheet::create(&path, "0", &[]).unwrap();
        sheet.append(&row(&[("n", "1"), ("a", "-2.5")])).unwrap();
        sheet.append(&row(&[("n", "2"), ("=x", "@y,\"z\"")])).unwrap();
        sheet.append(&row(&[("n", "3"), ("a", "-1+1")])).unwrap();
        let whole = "n,a,'=x\n1,-2.5,0\n2,0,\"'@y,\"\"z\"\"\"\n";
        assert_eq!(fs::read_to_string(&path).unwrap(), format!("{whole}3,'-1+1,0\n"));
        Sheet::reopen(&path, "0", |n| n < "3")
            .unwrap()
            .append(&row(&[("=x", "9"), ("n", "3")]))
            .unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), format!("{whole}3,0,9\n"));
    }
}
