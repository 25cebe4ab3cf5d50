//! Reading a CSV file back, also after an editor or a spreadsheet has saved it again.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::iter::Peekable;
use std::path::Path;

use csv::{ByteRecordsIntoIter, StringRecord};
use encoding_rs::{Encoding, UTF_8};

/// The rows that are not blank, whatever the encoding, the line ends and the separator.
pub(crate) struct Lines {
    records: Peekable<ByteRecordsIntoIter<Box<dyn Read>>>,
    ends_whole: bool,
}

pub(crate) struct Line {
    /// From 1.
    pub(crate) number: u64,
    pub(crate) cells: StringRecord,
    /// It is the last and has no line end, as after a crash.
    pub(crate) may_be_cut: bool,
}

impl Lines {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        match Encoding::for_bom(file.fill_buf()?).filter(|found| found.0 != UTF_8) {
            None => Self::of(file),
            Some((encoding, _)) => {
                let mut bytes = Vec::new();
                file.read_to_end(&mut bytes)?;
                Self::of(Cursor::new(encoding.decode(&bytes).0.into_owned()))
            }
        }
    }

    fn of(mut text: impl BufRead + Seek + 'static) -> io::Result<Self> {
        let separator = text.fill_buf()?.iter().copied().find(|byte| b",;\t|".contains(byte));
        let mut last = [b'\n'];
        if text.seek(SeekFrom::End(-1)).is_ok() {
            text.read_exact(&mut last)?;
        }
        text.rewind()?;
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator.unwrap_or(b','))
            .from_reader(Box::new(text) as Box<dyn Read>);
        Ok(Self {
            records: reader.into_byte_records().peekable(),
            ends_whole: b"\r\n".contains(&last[0]),
        })
    }
}

impl Iterator for Lines {
    type Item = io::Result<Line>;

    fn next(&mut self) -> Option<Self::Item> {
        let is_blank = |record: &csv::ByteRecord| {
            let is_hint = record.position().is_some_and(|at| at.record() == 0);
            record.as_slice().trim_ascii().is_empty() || is_hint && record.as_slice() == b"sep="
        };
        let record = self.records.find(|record| !record.as_ref().is_ok_and(is_blank))?;
        Some(record.map_err(io::Error::from).map(|record| Line {
            number: record.position().map_or(0, csv::Position::line),
            cells: StringRecord::from_byte_record_lossy(record),
            may_be_cut: !self.ends_whole && self.records.peek().is_none(),
        }))
    }
}

/// The first number on the last whole line of a file, which may be of any size.
pub(crate) fn last_cycle(path: &Path) -> Option<u64> {
    const CHUNK_BYTES: u64 = 64 << 10;
    let mut file = path.is_file().then(|| File::open(path).ok())??;
    let mut end = file.metadata().ok()?.len();
    let mut read = |start: u64, length: u64| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(start)).ok()?;
        (&mut file).take(length).read_to_end(&mut bytes).ok().map(|_| bytes)
    };
    let mut line_starts = Vec::new();
    while line_starts.len() < 2 && end > 0 {
        let start = end.saturating_sub(CHUNK_BYTES);
        let chunk = read(start, end - start)?;
        let breaks = (0..chunk.len()).rev().filter(|&at| chunk[at] == b'\n');
        line_starts.extend(breaks.take(2).map(|at| start + at as u64 + 1));
        end = start;
    }
    line_starts.push(0);
    let head = read(*line_starts.get(1)?, 32)?;
    let first = String::from_utf8_lossy(head.split(|&byte| byte == b',').next()?);
    first.trim_start_matches(|c: char| !c.is_ascii_digit()).parse().ok()
}
