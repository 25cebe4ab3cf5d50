//! What is waiting to be sent to one connection.
//!
//! Writers never wait, so that a slow reader cannot stall a federation. The sessions that feed a
//! congested outbox pause instead, and a reader that still falls too far behind is closed. The
//! transport takes all that has gathered as one frame, up to the limit `split_bytes`.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::time::Duration;

use fedstep_core::{Callback, TimeKind};
use fedstep_proto::{MAX_FRAME_BYTES, v1};
use prost::Message;
use tokio::sync::{Notify, mpsc};
use tokio_stream::Stream;

use crate::Limits;
use crate::peer::Peer;

/// The most that the tag and the length of an event add to its frame.
const EVENT_OVERHEAD_BYTES: usize = 5;
/// An outbox is congested when this share of its limit is used.
const CONGESTED_SHARE: usize = 32;
/// Packed reflections are closed into an event at this size.
const PACK_BYTES: usize = 1 << 20;

/// The writing end.
#[derive(Clone)]
pub(crate) struct Outbox {
    parcels: mpsc::UnboundedSender<Parcel>,
    shared: Arc<Shared>,
}

/// The reading end: a stream of frames, whose last one says why it ends.
pub(crate) struct Frames {
    parcels: mpsc::UnboundedReceiver<Parcel>,
    shared: Arc<Shared>,
    gathered: VecDeque<Parcel>,
    finished: bool,
}

struct Shared {
    peer: Peer,
    limit_bytes: usize,
    split_bytes: usize,
    backlog_bytes: AtomicUsize,
    /// The most that came at once, as far as it can still be waiting. It may be a whole world, and
    /// is not held against the reader.
    burst_bytes: AtomicUsize,
    held: AtomicBool,
    closed: OnceLock<String>,
    closing: Notify,
    /// Whether the reader has let a whole stall period pass, and taken nothing since.
    stalled: AtomicBool,
    taken: Notify,
    reads_packed: AtomicBool,
}

/// Events that fit in one frame. An empty parcel only wakes the reader.
#[derive(Default)]
struct Parcel {
    events: Vec<v1::Event>,
    bytes: usize,
}

impl Outbox {
    pub(crate) fn new(limits: &Limits, peer: Peer) -> (Self, Frames) {
        let (sender, parcels) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared {
            peer,
            limit_bytes: limits.backlog_bytes,
            split_bytes: limits.split_bytes(),
            backlog_bytes: AtomicUsize::new(0),
            burst_bytes: AtomicUsize::new(0),
            held: AtomicBool::new(false),
            closed: OnceLock::new(),
            closing: Notify::new(),
            stalled: AtomicBool::new(false),
            taken: Notify::new(),
            reads_packed: AtomicBool::new(false),
        });
        let outbox = Self { parcels: sender, shared: shared.clone() };
        (outbox, Frames { parcels, shared, gathered: VecDeque::new(), finished: false })
    }

    #[inline]
    pub(crate) fn peer(&self) -> &Peer {
        &self.shared.peer
    }

    pub(crate) fn send(&self, events: impl IntoIterator<Item = v1::Event>) {
        let (mut parcel, mut burst_bytes) = (Parcel::default(), 0);
        for mut event in events {
            self.peer().edition.translate_answer(&mut event);
            let bytes = event.encoded_len() + EVENT_OVERHEAD_BYTES;
            if bytes > MAX_FRAME_BYTES {
                self.post(std::mem::take(&mut parcel), burst_bytes);
                return self.close(format!(
                    "a message for it has {bytes} bytes, and a frame holds {MAX_FRAME_BYTES}"
                ));
            }
            if parcel.bytes + bytes > self.shared.split_bytes {
                self.post(std::mem::take(&mut parcel), burst_bytes);
            }
            burst_bytes += bytes;
            parcel.events.push(event);
            parcel.bytes += bytes;
        }
        self.post(parcel, burst_bytes);
    }

    pub(crate) fn send_callbacks(
        &self,
        callbacks: impl IntoIterator<Item = Callback>,
        kind: TimeKind,
    ) {
        let (mut events, mut packed) = (Vec::with_capacity(2), Vec::new());
        let seal = |packed: &mut Vec<u8>| {
            let event = |bytes: Vec<u8>| v1::event::Event::PackedReflections(bytes.into());
            (!packed.is_empty()).then(|| v1::Event { event: Some(event(std::mem::take(packed))) })
        };
        let encode = |callback| {
            let event = fedstep_wire::encode_callback(callback, kind);
            event.map_err(|error| self.close(format!("a callback could not be sent: {error}"))).ok()
        };
        for callback in callbacks {
            match callback {
                Callback::ReflectMany { updates, envelope, .. }
                    if self.shared.reads_packed.load(Relaxed) =>
                {
                    if packed.len() >= PACK_BYTES.min(self.shared.split_bytes) {
                        events.extend(seal(&mut packed));
                    }
                    packed.reserve(512);
                    updates.pack_reflections(&envelope, &mut packed);
                }
                Callback::ReflectMany { updates, envelope, .. } => {
                    events.extend(updates.reflections(&envelope).filter_map(encode));
                }
                other => events.extend(seal(&mut packed).into_iter().chain(encode(other))),
            }
        }
        self.send(events.into_iter().chain(seal(&mut packed)));
    }

    pub(crate) fn allow_packed_reflections(&self) {
        self.shared.reads_packed.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn is_congested(&self) -> bool {
        let Shared { backlog_bytes, limit_bytes, stalled, closed, .. } = &*self.shared;
        backlog_bytes.load(Relaxed) > limit_bytes / CONGESTED_SHARE
            && !stalled.load(Relaxed)
            && closed.get().is_none()
    }

    /// Waits while it is congested, unless its reader takes nothing for a whole `stall_period`.
    pub(crate) async fn relief(&self, stall_period: Duration) {
        loop {
            let taken = self.shared.taken.notified();
            if !self.is_congested() {
                return;
            }
            if fedstep_system::deadline::timeout(stall_period, taken).await.is_err() {
                self.shared.stalled.store(true, Relaxed);
            }
        }
    }

    /// Keeps the reader from taking a frame until [`release`](Self::release).
    pub(crate) fn hold(&self) {
        self.shared.held.store(true, Relaxed);
    }

    pub(crate) fn release(&self) {
        if self.shared.held.swap(false, Relaxed) {
            self.wake_reader();
        }
    }

    /// Ends the stream after what it holds. The first reason stands.
    pub(crate) fn close(&self, reason: String) {
        if self.shared.closed.set(reason).is_ok() {
            self.shared.closing.notify_one();
            self.shared.taken.notify_waiters();
            self.wake_reader();
        }
    }

    /// Waits until the outbox is closed, and gives the reason. Only the session may wait.
    pub(crate) async fn closed(&self) -> String {
        loop {
            match self.shared.closed.get() {
                Some(reason) => return reason.clone(),
                None => self.shared.closing.notified().await,
            }
        }
    }

    /// Queues the latest part of a burst that has `burst_bytes` with it.
    fn post(&self, parcel: Parcel, burst_bytes: usize) {
        if parcel.events.is_empty() || self.shared.closed.get().is_some() {
            return;
        }
        let limit = self.shared.limit_bytes;
        let excused = self.shared.burst_bytes.fetch_max(burst_bytes, Relaxed).max(burst_bytes);
        let backlog = self.shared.backlog_bytes.fetch_add(parcel.bytes, Relaxed) + parcel.bytes;
        if backlog.saturating_sub(excused) > limit {
            self.close(format!(
                "it fell behind: more than {limit} bytes (the RTI's limit `backlog_bytes`) were waiting for it to take its callbacks"
            ));
        } else {
            // Without a reader the connection is gone, which its session finds out for itself.
            let _ = self.parcels.send(parcel);
        }
    }

    pub(crate) fn wake_reader(&self) {
        let _ = self.parcels.send(Parcel::default());
    }
}

impl Frames {
    fn take_frame(&mut self) -> Option<v1::FrameDown> {
        let mut frame = self.gathered.pop_front()?;
        let Shared { backlog_bytes, burst_bytes, limit_bytes, split_bytes, stalled, taken, .. } =
            &*self.shared;
        while let Some(next) =
            self.gathered.pop_front_if(|next| frame.bytes + next.bytes <= *split_bytes)
        {
            frame.events.extend(next.events);
            frame.bytes += next.bytes;
        }
        let backlog = backlog_bytes.fetch_sub(frame.bytes, Relaxed);
        burst_bytes.fetch_min(backlog - frame.bytes, Relaxed);
        if backlog > limit_bytes / CONGESTED_SHARE {
            stalled.store(false, Relaxed);
            taken.notify_waiters();
        }
        Some(v1::FrameDown { events: frame.events, received: 0 })
    }
}

impl Stream for Frames {
    type Item = v1::FrameDown;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.finished {
            return Poll::Ready(None);
        }
        // `try_recv` goes on where tokio's fairness budget would cut a frame short.
        while let Some(parcel) = self.parcels.try_recv().ok().or_else(|| {
            if let Poll::Ready(parcel) = self.parcels.poll_recv(cx) { parcel } else { None }
        }) {
            if !parcel.events.is_empty() {
                self.gathered.push_back(parcel);
            }
        }
        let closed = self.shared.closed.get().cloned();
        if closed.is_none() && self.shared.held.load(Relaxed) {
            return Poll::Pending;
        }
        if let Some(frame) = self.take_frame() {
            return Poll::Ready(Some(frame));
        }
        let Some(reason) = closed else { return Poll::Pending };
        self.finished = true;
        let last = Callback::ConnectionLost { reason };
        let events = fedstep_wire::encode_callback(last, TimeKind::default()).into_iter().collect();
        Poll::Ready(Some(v1::FrameDown { events, received: 0 }))
    }
}

#[cfg(test)]
mod tests {
    use std::task::Waker;

    use super::*;

    fn note(bytes: usize) -> Callback {
        Callback::FederateResigned { reason: "x".repeat(bytes) }
    }

    /// The number of events in each frame that is ready.
    fn ready(frames: &mut Frames) -> Vec<usize> {
        let mut cx = Context::from_waker(Waker::noop());
        let next = || match Pin::new(&mut *frames).poll_next(&mut cx) {
            Poll::Ready(frame) => frame.map(|frame| frame.events.len()),
            Poll::Pending => None,
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn all_that_gathered_under_a_hold_leaves_as_one_frame() {
        let (outbox, mut frames) = Outbox::new(&Limits::default(), Peer::default());
        outbox.hold();
        outbox.send_callbacks([note(1)], TimeKind::Float);
        assert_eq!(ready(&mut frames), [0; 0]);
        outbox.send_callbacks([note(1), note(1)], TimeKind::Float);
        outbox.release();
        assert_eq!(ready(&mut frames), [3]);
    }

    #[test]
    fn a_frame_is_split_above_2_mib() {
        let (outbox, mut frames) = Outbox::new(&Limits::default(), Peer::default());
        outbox.send_callbacks(
            [note(900_000), note(900_000), note(900_000), note(1), note(3 << 20)],
            TimeKind::Float,
        );
        assert_eq!(ready(&mut frames), [2, 2, 1]);
    }

    #[test]
    fn only_what_is_unsent_counts_against_the_limit_and_not_its_largest_burst() {
        let (outbox, mut frames) =
            Outbox::new(&Limits { backlog_bytes: 1000, ..Limits::default() }, Peer::default());
        for _ in 0..3 {
            outbox.send_callbacks([note(600)], TimeKind::Float);
            assert_eq!(ready(&mut frames), [1]);
        }
        outbox.send_callbacks([note(600), note(600), note(600)], TimeKind::Float);
        outbox.send_callbacks([note(600)], TimeKind::Float);
        assert_eq!(outbox.shared.closed.get(), None);
        outbox.send_callbacks([note(600)], TimeKind::Float);
        assert!(outbox.shared.closed.get().is_some_and(|reason| reason.contains("1000 bytes")));
    }
}
