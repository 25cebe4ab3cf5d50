//! The frames of one session, which outlast a broken stream.
//!
//! Each side counts the frames with content that it has received, and keeps those that it has sent
//! until the other's count covers them. A new stream begins with what was missed.

use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use fedstep_proto::ACKNOWLEDGE_BYTES;
use fedstep_proto::v1::{FrameDown, FrameUp};
use fedstep_wire::Unconfirmed;
use prost::Message;
use tokio_stream::Stream;
use tonic::Status;

use crate::outbox::{Frames, Outbox};
use crate::registry::Registry;

#[derive(Clone)]
pub(super) struct Line(Arc<Mutex<State>>);

struct State {
    frames: Frames,
    registry: Registry,
    is_resumable: bool,
    /// Counts the streams. Only the latest may send and receive.
    generation: u64,
    received: u64,
    unacknowledged_bytes: usize,
    sent: Unconfirmed<FrameDown>,
}

/// What goes down one stream.
pub(super) struct Downstream {
    line: Line,
    pub(super) generation: u64,
}

impl Line {
    pub(super) fn new(
        frames: Frames,
        is_resumable: bool,
        registry: Registry,
    ) -> (Self, Downstream) {
        let line = Self(Arc::new(Mutex::new(State {
            frames,
            registry,
            is_resumable,
            generation: 0,
            received: 0,
            unacknowledged_bytes: 0,
            sent: Unconfirmed::default(),
        })));
        (line.clone(), Downstream { line, generation: 0 })
    }

    /// A stream for a client that has received this many frames, and how many have come from it.
    /// `None` if those that it has missed are gone.
    pub(super) fn resume(&self, received: u64) -> Option<(Downstream, u64)> {
        let mut state = self.lock();
        state.sent.rewind(received).then_some(())?;
        state.generation += 1;
        Some((Downstream { line: self.clone(), generation: state.generation }, state.received))
    }

    /// Counts a frame. False if it came on a stream that has been replaced, and so will come again.
    pub(super) fn accept(&self, generation: u64, frame: &FrameUp, outbox: &Outbox) -> bool {
        let mut state = self.lock();
        if state.is_resumable && generation == state.generation {
            state.received += u64::from(!frame.requests.is_empty());
            state.unacknowledged_bytes += frame.encoded_len();
            state.sent.confirm(frame.received);
            if state.unacknowledged_bytes >= ACKNOWLEDGE_BYTES {
                outbox.wake_reader();
            }
        }
        generation == state.generation
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn poll_frame(&mut self, cx: &mut Context<'_>) -> Poll<Option<FrameDown>> {
        if let Some(missed) = self.sent.next_missed() {
            return Poll::Ready(Some(missed.clone()));
        }
        match Pin::new(&mut self.frames).poll_next(cx) {
            Poll::Ready(Some(frame)) if self.is_resumable => {
                let limit = self.registry.options.limits.kept_bytes();
                self.sent.push(frame.clone(), frame.encoded_len(), limit);
                Poll::Ready(Some(frame))
            }
            Poll::Pending if self.unacknowledged_bytes >= ACKNOWLEDGE_BYTES => {
                Poll::Ready(Some(FrameDown::default()))
            }
            other => other,
        }
    }
}

impl Stream for Downstream {
    type Item = Result<FrameDown, Status>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut state = self.line.lock();
        if state.generation != self.generation {
            return Poll::Ready(None);
        }
        state.poll_frame(cx).map(|frame| {
            let frame = FrameDown { received: state.received, ..frame? };
            state.unacknowledged_bytes = 0;
            state.registry.counters.frames_down.fetch_add(1, Relaxed);
            Some(Ok(frame))
        })
    }
}
