//! Writing a recording.

use std::fs::File;
use std::io::{self, Write};
use std::time::Duration;

use fedstep_core::{Frame, Time};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{END, FRAME, KIND, LEGEND, PULSE, SNAPSHOT, VERSION};
use crate::pulse::Pulse;
use crate::scene::Legend;

/// A snapshot follows once the frames since the last are this many times its size. That bounds
/// both the room that snapshots take and the work of a seek.
const FRAMES_PER_SNAPSHOT: usize = 8;
const MIN_SNAPSHOT_BYTES: usize = 32 << 10;

/// Gathers records, which [`flush`](Self::flush) hands to the system.
pub(crate) struct Writer {
    file: File,
    pending: Vec<u8>,
    failure: Option<io::Error>,
    snapshot_bytes: usize,
    bytes_since_snapshot: usize,
}

impl Writer {
    pub(crate) fn create(file: File, legend: &Legend) -> io::Result<Self> {
        let mut writer = Self {
            file,
            pending: format!("{KIND} {VERSION}\n").into(),
            failure: None,
            snapshot_bytes: MIN_SNAPSHOT_BYTES,
            bytes_since_snapshot: 0,
        };
        writer.legend(legend);
        writer.flush().map(|()| writer)
    }

    pub(crate) fn legend(&mut self, legend: &Legend) {
        self.add(LEGEND, &[&postcard::to_stdvec(legend).unwrap_or_default()]);
    }

    pub(crate) fn pulse(&mut self, pulse: &Pulse) {
        self.add(PULSE, &[&serde_json::to_vec(pulse).unwrap_or_default()]);
    }

    pub(crate) fn frame(&mut self, frame: &Frame, wall: Duration) {
        self.bytes_since_snapshot += frame.packed().len();
        self.add_frame(FRAME, frame, wall);
    }

    pub(crate) fn wants_snapshot(&self) -> bool {
        self.bytes_since_snapshot > FRAMES_PER_SNAPSHOT * self.snapshot_bytes
    }

    pub(crate) fn snapshot(&mut self, frame: &Frame, wall: Duration) {
        self.snapshot_bytes = frame.packed().len().max(MIN_SNAPSHOT_BYTES);
        self.bytes_since_snapshot = 0;
        self.add_frame(SNAPSHOT, frame, wall);
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.file.write_all(&self.pending)?;
        self.pending.clear();
        self.failure.take().map_or(Ok(()), Err)
    }

    pub(crate) fn end(mut self) -> io::Result<()> {
        self.add(END, &[]);
        self.flush()?;
        // A network file system may only now find its disk full.
        if self.file.metadata()?.is_file() { self.file.sync_data() } else { Ok(()) }
    }

    fn add_frame(&mut self, kind: u8, frame: &Frame, wall: Duration) {
        let flags = u8::from(frame.is_whole) | u8::from(frame.time.is_some()) << 1;
        let time = frame.time.map(Time::encode).unwrap_or_default();
        self.add(kind, &[&[flags], &time, &wall.as_secs_f64().to_le_bytes(), frame.packed()]);
    }

    fn add(&mut self, kind: u8, parts: &[&[u8]]) {
        let Ok(length) = u32::try_from(parts.iter().map(|part| part.len()).sum::<usize>()) else {
            return self.failure = Some(io::Error::other("one cycle takes more than 4 GiB"));
        };
        self.pending.push(kind);
        self.pending.extend(length.to_le_bytes());
        let start = self.pending.len();
        parts.iter().for_each(|part| self.pending.extend_from_slice(part));
        let sum = xxh3_64_with_seed(&self.pending[start..], kind.into());
        self.pending.extend(sum.to_le_bytes());
    }
}
