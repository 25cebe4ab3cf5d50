//! The frames of one session, which outlast a broken stream.
//!
//! Each side counts the frames with content that it has received, and keeps those that it has sent
//! until the other's count covers them. A new stream begins with what was missed.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use fedstep_proto::ACKNOWLEDGE_BYTES;
use fedstep_proto::v1::{FrameDown, FrameUp};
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
    /// Frames that were sent, with their sizes, from the one numbered `first_kept` on.
    kept: VecDeque<(FrameDown, usize)>,
    kept_bytes: usize,
    first_kept: u64,
    /// The number of the next frame for the present stream.
    next: u64,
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
            kept: VecDeque::new(),
            kept_bytes: 0,
            first_kept: 0,
            next: 0,
        })));
        (line.clone(), Downstream { line, generation: 0 })
    }

    /// A stream for a client that has received this many frames, and how many have come from it.
    /// `None` if those that it has missed are gone.
    pub(super) fn resume(&self, received: u64) -> Option<(Downstream, u64)> {
        let mut state = self.lock();
        (received.checked_sub(state.first_kept)? <= state.kept.len() as u64).then_some(())?;
        (state.generation, state.next) = (state.generation + 1, received);
        Some((Downstream { line: self.clone(), generation: state.generation }, state.received))
    }

    /// Counts a frame. False if it came on a stream that has been replaced, and so will come again.
    pub(super) fn accept(&self, generation: u64, frame: &FrameUp, outbox: &Outbox) -> bool {
        let mut state = self.lock();
        if state.is_resumable && generation == state.generation {
            state.received += u64::from(!frame.requests.is_empty());
            state.unacknowledged_bytes += frame.encoded_len();
            while state.first_kept < frame.received.min(state.next) {
                state.forget_oldest();
            }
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
    fn forget_oldest(&mut self) {
        self.kept_bytes -= self.kept.pop_front().map_or(0, |kept| kept.1);
        self.first_kept += 1;
    }

    fn poll_frame(&mut self, cx: &mut Context<'_>) -> Poll<Option<FrameDown>> {
        if let Some((missed, _)) = self.kept.get((self.next - self.first_kept) as usize) {
            self.next += 1;
            return Poll::Ready(Some(missed.clone()));
        }
        match Pin::new(&mut self.frames).poll_next(cx) {
            Poll::Ready(Some(frame)) if self.is_resumable => {
                let bytes = frame.encoded_len();
                self.kept.push_back((frame.clone(), bytes));
                (self.kept_bytes, self.next) = (self.kept_bytes + bytes, self.next + 1);
                while self.kept_bytes > self.registry.options.limits.kept_bytes() {
                    self.forget_oldest();
                }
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
