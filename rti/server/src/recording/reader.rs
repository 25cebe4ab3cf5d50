//! Reading a recording, record by record.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use fedstep_core::Frame;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{END, FRAME, KIND, LEGEND, PULSE, SNAPSHOT, VERSION};
use crate::pulse::Pulse;
use crate::scene::Dictionary;

/// A recording that is open for reading.
pub struct Reader {
    name: String,
    file: BufReader<File>,
    /// Where the next record begins.
    pub(super) offset: u64,
    dictionary: Arc<Dictionary>,
    flaw: Option<&'static str>,
}

/// A frame, and the seconds of wall time at which it was recorded.
pub type Take = (Frame, f64);

pub(super) enum Record {
    Frame(Take),
    Snapshot(Take),
    Pulse(Box<Pulse>),
    /// A legend, or a kind that a later release has added.
    Other,
}

impl Reader {
    /// Opens a recording. The error names the file.
    pub fn open(path: &Path) -> io::Result<Self> {
        let name = path.display().to_string();
        let open = || {
            let (mut file, mut line) = (BufReader::new(File::open(path)?), Vec::new());
            (&mut file).take(64).read_until(b'\n', &mut line)?;
            check_first_line(&line)?;
            let Some(Ok((LEGEND, content))) = read_record(&mut file)? else {
                return Err(io::Error::other("it was cut off or damaged before its first cycle"));
            };
            let (offset, dictionary) = (file.stream_position()?, dictionary(&content)?);
            Ok(Self { name: name.clone(), file, offset, dictionary, flaw: None })
        };
        open().map_err(|cause| failed(&name, &cause))
    }

    /// The names and the datatypes, as of the last frame that was read.
    pub fn dictionary(&self) -> &Arc<Dictionary> {
        &self.dictionary
    }

    /// The next frame, or `None` after the last whole one.
    pub fn next_frame(&mut self) -> io::Result<Option<Take>> {
        while let Some(record) = self.next_record()? {
            if let Record::Frame(take) = record {
                return Ok(Some(take));
            }
        }
        Ok(None)
    }

    /// Once all frames are read: a sentence, if the recording does not end as it should.
    pub fn warning(&self) -> Option<String> {
        let (name, offset) = (&self.name, self.offset);
        self.flaw.map(|flaw| {
            format!("{name} is {flaw} at byte {offset}, and is read up to its last whole cycle")
        })
    }

    pub(super) fn seek(&mut self, offset: u64) -> io::Result<()> {
        self.offset = self.file.seek(SeekFrom::Start(offset))?;
        Ok(())
    }

    pub(super) fn next_record(&mut self) -> io::Result<Option<Record>> {
        self.read().map_err(|cause| failed(&self.name, &cause))
    }

    fn read(&mut self) -> io::Result<Option<Record>> {
        let (kind, content) = match read_record(&mut self.file)? {
            Some(Ok(record)) if record.0 != END => record,
            ending => {
                self.flaw = ending.map_or(Some("cut off"), Result::err);
                return self.seek(self.offset).map(|()| None);
            }
        };
        self.offset += content.len() as u64 + 13;
        Ok(Some(match kind {
            FRAME => Record::Frame(self.take(content)?),
            SNAPSHOT => Record::Snapshot(self.take(content)?),
            PULSE => Record::Pulse(serde_json::from_slice(&content)?),
            LEGEND => {
                self.dictionary = dictionary(&content)?;
                Record::Other
            }
            _ => Record::Other,
        }))
    }

    fn take(&self, content: Bytes) -> io::Result<Take> {
        let parse = || {
            let (flags, rest) = content.split_first()?;
            let (time, rest) = rest.split_first_chunk()?;
            let (wall, entries) = rest.split_first_chunk()?;
            let time = (flags & 2 != 0).then(|| self.dictionary.legend.time_kind.decode(*time));
            let frame = Frame::from_packed(time, flags & 1 != 0, content.slice_ref(entries))?;
            Some((frame, f64::from_le_bytes(*wall))).filter(|take| take.1.is_finite())
        };
        parse().ok_or_else(|| io::Error::other("one of its frames is malformed"))
    }
}

fn check_first_line(line: &[u8]) -> io::Result<()> {
    let text = str::from_utf8(line).unwrap_or_default();
    match text.strip_prefix(KIND).and_then(|rest| rest.trim().parse::<u32>().ok()) {
        Some(1..=VERSION) if !text.contains('\r') => Ok(()),
        Some(1..=VERSION) => Err(io::Error::other("its line ends were changed; copy it as binary")),
        Some(version) => Err(io::Error::other(format!(
            "it has the format version {version}, but this release reads up to {VERSION}; use a newer release"
        ))),
        None => Err(io::Error::other("it is no recording; make one with --record")),
    }
}

/// `None` if the file ends before the record does.
fn read_record(file: &mut impl Read) -> io::Result<Option<Result<(u8, Bytes), &'static str>>> {
    let (mut head, mut content, mut sum) = ([0; 5], Vec::new(), [0; 8]);
    let read = file.read_exact(&mut head).and_then(|()| {
        let [_, length @ ..] = head;
        // It grows as it is read, so a damaged length cannot ask for memory.
        file.take(u32::from_le_bytes(length).into()).read_to_end(&mut content)?;
        file.read_exact(&mut sum)
    });
    match read {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(None),
        Err(error) => Err(error),
        Ok(()) => {
            let is_whole = xxh3_64_with_seed(&content, head[0].into()) == u64::from_le_bytes(sum);
            Ok(Some(is_whole.then(|| (head[0], content.into())).ok_or("damaged")))
        }
    }
}

fn dictionary(content: &[u8]) -> io::Result<Arc<Dictionary>> {
    let legend = postcard::from_bytes(content).map_err(io::Error::other)?;
    Dictionary::load(legend).map(Arc::new).map_err(io::Error::other)
}

fn failed(name: &str, cause: &io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("cannot read the recording {name}: {cause}"))
}
