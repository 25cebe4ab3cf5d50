//! The part of a federation's task that serves the web page and writes the recording.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use fedstep_core::Federation;

use crate::pulse::{History, Pulse};
use crate::recording::Writer;
use crate::registry::Registry;
use crate::scene::Dictionary;

/// A pulse is taken this often, and more often in a young federation, so that a short run has some.
const PULSE_PERIOD: Duration = Duration::from_millis(250);

pub(crate) struct Observer {
    registry: Registry,
    recording: Option<(PathBuf, Writer)>,
    /// Why the recording has ended early.
    pub(crate) failure: Option<String>,
    dictionary: Arc<Dictionary>,
    pub(crate) history: History,
    /// Goes up whenever the world may have changed.
    pub(crate) version: u64,
    bytes: u64,
    /// The time spent on each member's calls.
    served: BTreeMap<String, Duration>,
    last_pulse: Duration,
    /// When the next pulse is due, if anything has happened since the last.
    pub(crate) due: Option<Duration>,
}

impl Observer {
    /// `None` if the server has neither a web page nor a place for recordings.
    pub(crate) fn new(federation: &mut Federation, registry: &Registry) -> Option<Self> {
        let options = &registry.options;
        if options.web.is_none() && options.record.is_none() {
            return None;
        }
        let dictionary = Arc::new(Dictionary::of(federation));
        let mut failure = None;
        let recording = options.record.as_ref().and_then(|place| {
            let (path, file) = place.open(federation.name());
            let writer = file.and_then(|file| Writer::create(file, &dictionary.legend));
            let writer = writer
                .map_err(|cause| failure = Some(registry.note_recording_failure(&path, &cause)));
            Some((path, writer.ok()?))
        });
        federation.observe(recording.is_some());
        Some(Self {
            registry: registry.clone(),
            recording,
            failure,
            dictionary,
            history: History::default(),
            version: 0,
            bytes: 0,
            served: BTreeMap::new(),
            last_pulse: Duration::ZERO,
            due: None,
        })
    }

    /// Notes that the RTI has spent `time` on `bytes` of a member's calls.
    pub(crate) fn count(&mut self, member: Option<&str>, bytes: u64, time: Duration) {
        self.bytes += bytes;
        match member.map(|name| (name, self.served.get_mut(name))) {
            Some((_, Some(served))) => *served += time,
            Some((name, None)) => drop(self.served.insert(name.into(), time)),
            None => {}
        }
    }

    /// Call this after whatever can change the federation. `is_news` unless the clock alone has moved.
    pub(crate) fn attend(&mut self, federation: &mut Federation, now: Duration, is_news: bool) {
        self.version += u64::from(is_news);
        let period = (now / 16).clamp(PULSE_PERIOD / 128, PULSE_PERIOD);
        let is_due = (is_news || self.due.is_some()) && now >= self.last_pulse + period;
        let pulse = is_due.then(|| self.pulse(federation, now));
        if let Some(pulse) = &pulse {
            self.history.add(pulse.beat);
            self.served.retain(|name, _| pulse.status.federates.iter().any(|f| f.name == *name));
            (self.last_pulse, self.due) = (now, None);
        } else if is_news {
            self.due = Some(self.last_pulse + period);
        }
        self.record(federation, now, pulse.as_ref());
    }

    /// Ends the recording.
    pub(crate) fn close(mut self, federation: &mut Federation, now: Duration) {
        self.record(federation, now, Some(&self.pulse(federation, now)));
        if let Some((path, writer)) = self.recording {
            writer
                .end()
                .unwrap_or_else(|cause| _ = self.registry.note_recording_failure(&path, &cause));
        }
    }

    pub(crate) fn pulse(&self, federation: &Federation, now: Duration) -> Pulse {
        let served = |name: &str| self.served.get(name).copied().unwrap_or_default();
        Pulse::of(federation, now, self.bytes, served)
    }

    pub(crate) fn dictionary(&mut self, federation: &Federation) -> Arc<Dictionary> {
        if !self.dictionary.fits(federation) {
            self.dictionary = Arc::new(Dictionary::of(federation));
            if let Some((_, writer)) = &mut self.recording {
                writer.legend(&self.dictionary.legend);
            }
        }
        self.dictionary.clone()
    }

    fn record(&mut self, federation: &mut Federation, now: Duration, pulse: Option<&Pulse>) {
        if self.recording.is_some() {
            self.dictionary(federation);
        }
        let Some((path, writer)) = &mut self.recording else { return };
        let wants_snapshot = writer.wants_snapshot();
        let frames = federation.take_frames(pulse.is_some() || wants_snapshot);
        pulse.into_iter().for_each(|pulse| writer.pulse(pulse));
        frames.iter().for_each(|frame| writer.frame(frame, now));
        if wants_snapshot {
            writer.snapshot(&federation.snapshot(), now);
        }
        if let Err(cause) = writer.flush() {
            self.failure = Some(self.registry.note_recording_failure(path, &cause));
            federation.observe(false);
            self.recording = None;
        }
    }
}
