//! Tells when a federate asks to advance although it cannot have been given its last grant.
//!
//! A client answers each callback when its handler has returned. A federate may ask again from
//! within the handler of a grant, or while that returns, so an unanswered grant proves nothing. An
//! unanswered callback before the grant does, as they are handled in order.

use fedstep_core::{Exception, ExceptionName};
use fedstep_proto::fedpro::call_request::CallRequest;
use fedstep_proto::fedpro::callback_request::CallbackRequest;
use fedstep_wire::Frame;

#[derive(Default)]
pub(super) struct Grants {
    callbacks: u64,
    answers: u64,
    /// The sequence number of the last callback.
    last: u32,
    /// How many callbacks came before the last grant, and the number of the last of them.
    before_grant: Option<(u64, u32)>,
    /// Whether the client has answered every callback up to some point, when that was last known.
    answers_all: bool,
}

impl Grants {
    pub(super) fn note_callback(&mut self, sequence: u32, callback: Option<&CallbackRequest>) {
        if matches!(
            callback,
            Some(CallbackRequest::TimeAdvanceGrant(_) | CallbackRequest::FlushQueueGrant(_))
        ) {
            self.before_grant =
                (self.answers < self.callbacks).then_some((self.callbacks, self.last));
        }
        (self.callbacks, self.last) = (self.callbacks + 1, sequence);
    }

    pub(super) fn note_answer(&mut self, sequence: u32) {
        self.answers += 1;
        // Java gives no answer if a handler throws, and then a missing one shows nothing.
        if let Some((count, _)) =
            self.before_grant.take_if(|before| Frame::reaches(sequence, before.1))
        {
            self.answers_all = self.answers >= count;
        }
        if sequence == self.last {
            self.answers_all = self.answers == self.callbacks;
        }
    }

    pub(super) fn refusal_of(&self, call: Option<&CallRequest>) -> Option<Exception> {
        let advances = matches!(
            call?,
            CallRequest::TimeAdvanceRequestRequest(_)
                | CallRequest::TimeAdvanceRequestAvailableRequest(_)
                | CallRequest::NextMessageRequestRequest(_)
                | CallRequest::NextMessageRequestAvailableRequest(_)
                | CallRequest::FlushQueueRequestRequest(_)
        );
        (advances && self.answers_all && self.before_grant.is_some()).then(|| {
            let detail =
                "this federate has not taken its last grant yet; evoke callbacks until it has";
            Exception::new(ExceptionName::InTimeAdvancingState, detail)
        })
    }
}
