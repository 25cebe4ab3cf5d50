//! The calls that wait to go up. Once they are released, the transport takes all that have gathered
//! as one frame. Updates that follow each other are packed into one call.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use fedstep_core::UpdatesBuilder;
use fedstep_proto::SPLIT_FRAME_BYTES;
use fedstep_proto::v1::{FrameUp, Request};
use tokio_stream::Stream;

use super::{AttributeValues, Bytes, Call, ObjectHandle, Time, TimeKind};

/// The most that the tag and the length of a request add to its frame.
const REQUEST_OVERHEAD_BYTES: usize = 5;
/// Packed updates are closed into a call at this size.
pub(super) const PACK_BYTES: usize = 1 << 20;

/// A handle on the buffer. The transport has one too, as its stream of frames.
#[derive(Clone, Default)]
pub(super) struct Outgoing(Arc<Mutex<Buffer>>);

#[derive(Default)]
pub(super) struct Buffer {
    full: VecDeque<Vec<Request>>,
    requests: Vec<Request>,
    request_bytes: usize,
    /// Updates behind `requests`, and what they have in common.
    updates: UpdatesBuilder,
    shared_by_updates: Option<Common>,
    released: bool,
    closed: bool,
    sent_bytes: u64,
    transport: Option<Waker>,
    flusher: Option<Waker>,
}

pub(super) struct Common {
    pub(super) id: u64,
    pub(super) tag: Bytes,
    /// It has an exact value of `kind`.
    pub(super) time: Option<Time>,
    pub(super) kind: TimeKind,
}

impl Outgoing {
    #[inline]
    pub(super) fn lock(&self) -> MutexGuard<'_, Buffer> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until the transport has taken all that was released.
    pub(super) async fn taken(&self) {
        std::future::poll_fn(|cx| {
            let mut buffer = self.lock();
            buffer.flusher = buffer.is_due().then(|| cx.waker().clone());
            if buffer.is_due() { Poll::Pending } else { Poll::Ready(()) }
        })
        .await;
    }
}

impl Buffer {
    pub(super) fn push(&mut self, request: Request, bytes: usize) {
        self.close_updates();
        if self.request_bytes >= SPLIT_FRAME_BYTES {
            let requests = self.take_requests();
            self.full.push_back(requests);
        }
        self.request_bytes += bytes + REQUEST_OVERHEAD_BYTES;
        self.requests.push(request);
    }

    #[inline]
    pub(super) fn push_update(
        &mut self,
        object: ObjectHandle,
        values: &AttributeValues,
        common: Common,
    ) {
        let fits = |open: &Common| open.time == common.time && open.tag == common.tag;
        if !self.shared_by_updates.as_ref().is_some_and(fits)
            || self.updates.len_bytes() >= PACK_BYTES
        {
            self.close_updates();
            self.shared_by_updates = Some(common);
        }
        self.updates.push(object, values.view());
    }

    #[inline]
    pub(super) fn len_bytes(&self) -> usize {
        self.full.len() * SPLIT_FRAME_BYTES + self.request_bytes + self.updates.len_bytes()
    }

    pub(super) fn sent_bytes(&self) -> u64 {
        self.sent_bytes
    }

    /// Whether calls have been released, and not yet taken.
    #[inline]
    pub(super) fn is_due(&self) -> bool {
        self.released && !self.closed
    }

    #[inline]
    pub(super) fn release(&mut self) {
        self.released = self.len_bytes() > 0;
        if let Some(transport) = self.transport.take_if(|_| self.released) {
            transport.wake();
        }
    }

    /// Ends the stream, so that the RTI does not wait for this federate.
    pub(super) fn close(&mut self) {
        self.closed = true;
        self.transport.take().into_iter().chain(self.flusher.take()).for_each(Waker::wake);
    }

    fn close_updates(&mut self) {
        let Some(Common { id, tag, time, kind }) = self.shared_by_updates.take() else { return };
        let call = Call::UpdateMany { updates: self.updates.finish(), tag, time };
        let request = Request { id, quiet: true, call: fedstep_wire::encode_call(call, kind).ok() };
        let bytes = prost::Message::encoded_len(&request);
        self.push(request, bytes);
    }

    fn take_requests(&mut self) -> Vec<Request> {
        self.sent_bytes += std::mem::take(&mut self.request_bytes) as u64;
        std::mem::take(&mut self.requests)
    }
}

impl Stream for Outgoing {
    type Item = FrameUp;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<FrameUp>> {
        let mut buffer = self.lock();
        if !buffer.released {
            buffer.transport = Some(cx.waker().clone());
            return if buffer.closed { Poll::Ready(None) } else { Poll::Pending };
        }
        buffer.close_updates();
        let reads_packed = buffer.sent_bytes == 0;
        let requests = buffer.full.pop_front().unwrap_or_else(|| buffer.take_requests());
        buffer.released = buffer.len_bytes() > 0;
        if let Some(flusher) = buffer.flusher.take() {
            flusher.wake();
        }
        Poll::Ready(Some(FrameUp { requests, reads_packed }))
    }
}
