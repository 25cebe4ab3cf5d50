//! One decoded request, and the answer that it is owed.

use fedstep_core::{Call, Exception, Reply, TimeKind};
use fedstep_proto::{MAX_CALL_BYTES, v1};
use fedstep_wire::{CallSummary, Responder};
use prost::Message;

use crate::edition::Edition;

/// A request on its way to whoever carries it out. One that could not be decoded travels too, so
/// that its refusal keeps its place among the answers.
pub(crate) struct Job {
    id: u64,
    quiet: bool,
    /// Its size on the wire.
    pub(crate) bytes: usize,
    call: Result<(Call, Responder), Exception>,
}

impl Job {
    pub(crate) fn decode(request: v1::Request, kind: TimeKind) -> Self {
        let (id, quiet, size) = (request.id, request.quiet, request.encoded_len());
        let call = if size <= MAX_CALL_BYTES {
            fedstep_wire::decode_call(request.call, kind)
        } else {
            Err(fedstep_wire::too_large(size))
        };
        Self { id, quiet, bytes: size, call }
    }

    pub(crate) fn refused(request: &v1::Request, exception: Exception) -> Self {
        Self { id: request.id, quiet: request.quiet, bytes: 0, call: Err(exception) }
    }

    /// Why it is no call, if it is none.
    pub(crate) fn flaw(&self) -> Option<&Exception> {
        self.call.as_ref().err()
    }

    pub(crate) fn translated(mut self, edition: &Edition) -> Self {
        self.call.iter_mut().for_each(|(call, _)| edition.translate_call(call));
        self
    }

    pub(crate) fn is_quiet(&self) -> bool {
        self.quiet
    }

    pub(crate) fn call(&self) -> Option<&Call> {
        self.call.as_ref().ok().map(|(call, _)| call)
    }

    /// Carries the call out with `perform`, and gives the answer if one is due.
    pub(crate) fn perform(
        self,
        kind: TimeKind,
        perform: impl FnOnce(Call) -> Result<Reply, Exception>,
    ) -> Option<v1::Event> {
        let summary =
            self.quiet.then(|| self.call().map_or(CallSummary::MALFORMED, CallSummary::of));
        let response = self.call.and_then(|(call, responder)| {
            let reply = perform(call)?;
            (!self.quiet).then(|| responder.encode(reply, kind)).transpose()
        });
        match response {
            Ok(response) => response.map(|response| fedstep_wire::encode_answer(self.id, response)),
            Err(exception) => Some(fedstep_wire::encode_refusal(self.id, exception, summary)),
        }
    }

    /// The answer to a call whose result is already known, and holds no time.
    pub(crate) fn conclude(self, result: Result<Reply, Exception>) -> Option<v1::Event> {
        self.perform(TimeKind::default(), |_| result)
    }
}
