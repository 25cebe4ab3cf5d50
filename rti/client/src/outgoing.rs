//! The calls that wait to go up. Once they are released, the transport takes all that have gathered
//! as one frame, up to the size that the RTI has named. Updates that follow each other are packed into one call. Frames that have gone up
//! are kept until the RTI has counted them, so that a new stream can begin with those it missed.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use fedstep_core::UpdatesBuilder;
use fedstep_proto::ACKNOWLEDGE_BYTES;
use fedstep_proto::v1::{FrameDown, FrameUp, Request};
use fedstep_wire::Unconfirmed;
use tokio::sync::oneshot;
use tokio_stream::Stream;

use crate::{AttributeValues, Bytes, Call, ObjectHandle, Time, TimeKind};

/// The most that the tag and the length of a request add to its frame.
const REQUEST_OVERHEAD_BYTES: usize = 5;
/// Packed updates are closed into a call at this size.
pub(crate) const PACK_BYTES: usize = 1 << 20;
/// Beyond this, the oldest frames that the RTI has not counted are let go.
const MAX_KEPT_BYTES: usize = 128 << 20;

/// A handle on the buffer.
#[derive(Clone, Default)]
pub(crate) struct Outgoing(Arc<Mutex<Buffer>>);

/// What goes up one stream.
pub(crate) struct Feed {
    outgoing: Outgoing,
    generation: u64,
    _alive: oneshot::Sender<()>,
}

#[derive(Default)]
pub(crate) struct Buffer {
    sent: Unconfirmed<Vec<Request>>,
    /// Whole frames that have never gone up, with their sizes.
    full: VecDeque<(Vec<Request>, usize)>,
    full_bytes: usize,
    requests: Vec<Request>,
    request_bytes: usize,
    /// No frame is larger, unless it has only one call.
    pub(crate) split_bytes: usize,
    /// Updates behind `requests`, and what they have in common.
    updates: UpdatesBuilder,
    shared_by_updates: Option<Common>,
    released: bool,
    state: State,
    /// Whether the client is gone, and the RTI is yet to be told.
    farewell: bool,
    generation: u64,
    /// Frames with events that have come down.
    received: u64,
    unacknowledged_bytes: usize,
    sent_bytes: u64,
    transport: Option<Waker>,
    flusher: Option<Waker>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    /// There is no stream, or the RTI has not yet said where it is to begin.
    #[default]
    Suspended,
    Open,
    Ended,
}

pub(crate) struct Common {
    pub(crate) id: u64,
    pub(crate) tag: Bytes,
    /// It has an exact value of `kind`.
    pub(crate) time: Option<Time>,
    pub(crate) kind: TimeKind,
}

impl Outgoing {
    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, Buffer> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The frames for a new stream, and what completes when the connection drops them.
    pub(crate) fn feed(&self) -> (Feed, oneshot::Receiver<()>) {
        let (mut buffer, (_alive, dropped)) = (self.lock(), oneshot::channel());
        buffer.generation += 1;
        (Feed { outgoing: self.clone(), generation: buffer.generation, _alive }, dropped)
    }

    /// Waits until the transport has taken all that was released.
    pub(crate) async fn taken(&self) {
        std::future::poll_fn(|cx| {
            let mut buffer = self.lock();
            buffer.flusher = buffer.is_due().then(|| cx.waker().clone());
            if buffer.is_due() { Poll::Pending } else { Poll::Ready(()) }
        })
        .await;
    }
}

impl Buffer {
    pub(crate) fn push(&mut self, request: Request, bytes: usize) {
        self.close_updates();
        let bytes = bytes + REQUEST_OVERHEAD_BYTES;
        if self.request_bytes + bytes > self.split_bytes && !self.requests.is_empty() {
            self.close_frame();
        }
        self.request_bytes += bytes;
        self.requests.push(request);
    }

    #[inline]
    pub(crate) fn push_update(
        &mut self,
        object: ObjectHandle,
        values: &AttributeValues,
        common: Common,
    ) {
        let fits = |open: &Common| open.time == common.time && open.tag == common.tag;
        if !self.shared_by_updates.as_ref().is_some_and(fits)
            || self.updates.len_bytes() >= PACK_BYTES.min(self.split_bytes)
        {
            self.close_updates();
            self.shared_by_updates = Some(common);
        }
        self.updates.push(object, values.view());
    }

    #[inline]
    pub(crate) fn len_bytes(&self) -> usize {
        self.full_bytes + self.request_bytes + self.updates.len_bytes()
    }

    pub(crate) fn sent_bytes(&self) -> u64 {
        self.sent_bytes
    }

    /// Whether calls have been released, and not yet taken.
    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        (self.released || self.farewell) && self.state != State::Ended
    }

    #[inline]
    pub(crate) fn release(&mut self) {
        self.released = self.len_bytes() > 0;
        if let Some(transport) = self.transport.take_if(|_| self.released) {
            transport.wake();
        }
    }

    pub(crate) fn is_suspended(&self) -> bool {
        self.state == State::Suspended
    }

    /// Tells the RTI that this federate will not come back.
    pub(crate) fn close(&mut self) {
        self.farewell = true;
        self.wake();
    }

    pub(crate) fn end(&mut self) {
        self.state = State::Ended;
        self.wake();
    }

    /// Gives the number of frames that have come down, unless the session is not to be resumed.
    pub(crate) fn suspend(&mut self) -> Option<u64> {
        (self.state != State::Ended && !self.farewell).then(|| {
            self.state = State::Suspended;
            self.received
        })
    }

    /// Opens the stream, for an RTI that has received this many frames. False if the next is gone.
    pub(crate) fn go_on_after(&mut self, received: u64) -> bool {
        let is_kept = self.sent.rewind(received);
        if is_kept {
            self.state = State::Open;
            self.wake();
        }
        is_kept
    }

    pub(crate) fn note_arrival(&mut self, frame: &FrameDown, bytes: usize) {
        self.received += u64::from(!frame.events.is_empty());
        self.unacknowledged_bytes += bytes;
        self.sent.confirm(frame.received);
        if self.unacknowledged_bytes >= ACKNOWLEDGE_BYTES {
            self.wake();
        }
    }

    fn wake(&mut self) {
        self.transport.take().into_iter().chain(self.flusher.take()).for_each(Waker::wake);
    }

    fn close_updates(&mut self) {
        let Some(Common { id, tag, time, kind }) = self.shared_by_updates.take() else { return };
        let call = Call::UpdateMany { updates: self.updates.finish(), tag, time };
        let request = Request { id, quiet: true, call: fedstep_wire::encode_call(call, kind).ok() };
        let bytes = prost::Message::encoded_len(&request);
        self.push(request, bytes);
    }

    fn close_frame(&mut self) {
        let bytes = std::mem::take(&mut self.request_bytes);
        self.full_bytes += bytes;
        self.full.push_back((std::mem::take(&mut self.requests), bytes));
    }

    /// The requests of a frame that the RTI has missed, or else of one that has been released.
    fn next_requests(&mut self) -> Option<Vec<Request>> {
        if let Some(missed) = self.sent.next_missed() {
            return Some(missed.clone());
        }
        self.released.then_some(())?;
        self.close_updates();
        if self.full.is_empty() {
            self.close_frame();
        }
        let (requests, bytes) = self.full.pop_front()?;
        self.full_bytes -= bytes;
        self.sent_bytes += bytes as u64;
        self.released = self.len_bytes() > 0;
        self.sent.push(requests.clone(), bytes, MAX_KEPT_BYTES);
        Some(requests)
    }
}

impl Stream for Feed {
    type Item = FrameUp;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<FrameUp>> {
        let mut buffer = self.outgoing.lock();
        if buffer.generation != self.generation || buffer.state == State::Ended {
            return Poll::Ready(None);
        }
        let (is_open, reads_packed) = (buffer.state == State::Open, buffer.sent.is_at_start());
        let requests = is_open.then(|| buffer.next_requests()).flatten();
        let farewell = is_open && buffer.farewell && requests.is_none();
        let acknowledges = is_open && buffer.unacknowledged_bytes >= ACKNOWLEDGE_BYTES;
        if requests.is_none() && !farewell && !acknowledges {
            buffer.transport = Some(cx.waker().clone());
            return Poll::Pending;
        }
        buffer.state = if farewell { State::Ended } else { buffer.state };
        buffer.unacknowledged_bytes = 0;
        buffer.wake();
        let requests = requests.unwrap_or_default();
        Poll::Ready(Some(FrameUp { requests, reads_packed, received: buffer.received, farewell }))
    }
}
