//! Moving to and fro in a recording.

use std::io;
use std::path::Path;
use std::sync::Arc;

use fedstep_core::Time;

use super::Reader;
use super::reader::Record;
use crate::pulse::{History, Pulse};
use crate::scene::{Dictionary, Scene};

pub(crate) struct Playback {
    reader: Reader,
    /// The last one, which has all that the earlier ones have.
    pub(crate) dictionary: Arc<Dictionary>,
    pub(crate) history: History,
    pub(crate) warning: Option<String>,
    /// One for each frame.
    pub(crate) marks: Vec<Mark>,
    scene: Scene,
    /// How far into the file `scene` has got.
    reached: u64,
}

/// What is known of a frame without reading it. Places are offsets in the file.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub(crate) time: Option<Time>,
    pub(crate) wall_s: f64,
    /// Where to start reading in order to build its world, and where to stop.
    span: [u64; 2],
    pulse: Option<u64>,
}

impl Playback {
    /// Reads through the whole file once.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let mut reader = Reader::open(path)?;
        let (mut marks, mut history) = (Vec::new(), History::default());
        let mut mark = Mark { time: None, wall_s: 0.0, span: [reader.offset; 2], pulse: None };
        let (mut offset, mut has_objects) = (reader.offset, false);
        while let Some(record) = reader.next_record()? {
            match record {
                Record::Frame((frame, wall_s)) => {
                    mark.time = frame.time.or(mark.time);
                    (mark.wall_s, mark.span[1]) = (wall_s, reader.offset);
                    // Federates that join an empty world are nothing to look at.
                    has_objects |=
                        frame.iter().any(|e| !matches!(e, fedstep_core::Entry::Member { .. }));
                    marks.extend(has_objects.then_some(mark));
                }
                Record::Snapshot(_) => mark.span[0] = offset,
                Record::Pulse(pulse) => {
                    history.add(pulse.beat);
                    mark.pulse = Some(offset);
                }
                Record::Other => {}
            }
            offset = reader.offset;
        }
        if marks.is_empty() {
            marks.push(mark);
        }
        let (dictionary, warning) = (reader.dictionary().clone(), reader.warning());
        Ok(Self {
            reader,
            dictionary,
            history,
            warning,
            marks,
            scene: Scene::default(),
            reached: 0,
        })
    }

    /// The mark of a frame, or of the last if there are not so many.
    pub(crate) fn mark(&self, frame: usize) -> Mark {
        self.marks[frame.min(self.marks.len() - 1)]
    }

    pub(crate) fn scene_at(&mut self, frame: usize) -> io::Result<&Scene> {
        let [start, end] = self.mark(frame).span;
        if !(start..=end).contains(&self.reached) {
            (self.scene, self.reached) = (Scene::default(), start);
        }
        self.reader.seek(self.reached)?;
        while self.reached < end {
            match self.reader.next_record()? {
                Some(Record::Frame(take) | Record::Snapshot(take)) => self.scene.apply(&take.0),
                Some(_) => {}
                None => {
                    return Err(io::Error::other("the recording has changed since it was opened"));
                }
            }
            self.reached = self.reader.offset;
        }
        Ok(&self.scene)
    }

    pub(crate) fn pulse_at(&mut self, frame: usize) -> io::Result<Pulse> {
        let Some(offset) = self.mark(frame).pulse else { return Ok(Pulse::default()) };
        self.reader.seek(offset)?;
        Ok(match self.reader.next_record()? {
            Some(Record::Pulse(pulse)) => *pulse,
            _ => Pulse::default(),
        })
    }
}
