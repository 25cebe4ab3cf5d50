//! Where results go: standard output, or a file that is replaced whole or not at all.

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use fedstep_system::storage::{claim, replace};
use miette::{IntoDiagnostic, WrapErr};

/// Prints text. A reader that has seen enough, such as `head`, is no error.
pub(crate) fn print(text: &str) -> miette::Result<()> {
    match io::stdout().lock().write_all(text.as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.into_diagnostic().wrap_err("cannot write to standard output"),
    }
}

pub(crate) fn print_json(value: &impl serde::Serialize) -> miette::Result<()> {
    print(&(serde_json::to_string(value).into_diagnostic()? + "\n"))
}

/// Replaces a file, unless it lacks the `beginning` of its kind.
pub(crate) fn deliver(text: &str, file: &Path, beginning: &str) -> miette::Result<()> {
    let write = |()| replace(file, |mut new| new.write_all(text.as_bytes()));
    claim(file, beginning).and_then(write).map(drop).map_err(cannot_write(file))
}

pub(crate) fn cannot_write(file: &Path) -> impl Fn(io::Error) -> miette::Report {
    move |cause| {
        let hint =
            if cause.kind() == ErrorKind::NotFound { "; check that its folder exists" } else { "" };
        miette::miette!("cannot write {}: {cause}{hint}", file.display())
    }
}

/// Text from a file or a federate, without what would command a terminal.
pub(crate) fn printable(text: &str) -> String {
    let harmless = |c: char| {
        if c == '\t' {
            ' '
        } else if c.is_control() {
            '\u{fffd}'
        } else {
            c
        }
    };
    text.chars().map(harmless).collect()
}

/// Rows with their columns aligned.
pub(crate) fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.into_iter().map(|row| row.map(|cell| printable(&cell))).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}"));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
