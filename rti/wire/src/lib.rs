//! Translates between Fedstep's service vocabulary and its wire messages, in both directions.
//!
//! This crate is internal to Fedstep, and may change in any release. Depend on `fedstep`.
//!
//! The wire has one message for each overload of a service, and the vocabulary one variant for each
//! service. The tables under `services` pair them, one line for each overload; `convert` knows how
//! each type of argument travels. A server uses [`decode_call`], [`Responder`] and
//! [`encode_callback`]; a client uses [`encode_call`] and [`decode_event`].
//!
//! Times have no type tag on the wire, so each function takes the federation's [`TimeKind`].

mod convert;
mod frame;
mod services;
mod status;
mod summary;
mod table;
mod unconfirmed;

use std::ops::ControlFlow;

use fedstep_core::{Call, Callback, Exception, ExceptionName, Reply, TimeKind};
use fedstep_proto::fedpro::call_response::CallResponse;
use fedstep_proto::v1::answer::Response;
use fedstep_proto::{MAX_CALL_BYTES, fedpro, v1};

use crate::convert::Wire;
pub use crate::frame::{Frame, FrameKind};
pub use crate::status::{decode_status, encode_status};
pub use crate::summary::CallSummary;
pub use crate::unconfirmed::Unconfirmed;

type Result<T> = std::result::Result<T, Exception>;

/// Encodes the reply to a call in the response that belongs to the call's overload.
#[derive(Clone, Copy, Debug)]
pub struct Responder(fn(Reply, TimeKind) -> Result<Response>);

impl Responder {
    /// The response that carries `reply`.
    ///
    /// # Errors
    /// If the reply is not of the type that the service gives.
    pub fn encode(self, reply: Reply, kind: TimeKind) -> Result<Response> {
        self.0(reply, kind)
    }
}

/// One thing that the RTI said.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// The result of a call.
    Answer {
        /// The id of the request.
        id: u64,
        /// Its reply or refusal.
        result: Result<Reply>,
        /// Which call it was, if a quiet one was refused.
        refused: Option<CallSummary>,
    },
    /// A callback.
    Callback(Callback),
}

/// The call that a request holds, and the way to answer it.
///
/// # Errors
/// The fitting HLA exception, if an argument is missing or malformed.
pub fn decode_call(call: Option<v1::request::Call>, kind: TimeKind) -> Result<(Call, Responder)> {
    services::decode_call(call, kind).break_value().unwrap_or_else(|| Err(unknown("call")))
}

/// The plainest overload that can carry a call.
///
/// # Errors
/// If a time has no exact value of this kind, or the call sets a switch that has no setter.
pub fn encode_call(call: Call, kind: TimeKind) -> Result<v1::request::Call> {
    match services::encode_call(call, kind) {
        ControlFlow::Break(encoded) => encoded,
        ControlFlow::Continue(Call::SetSwitch { switch, .. }) => Err(internal(format!(
            "the switch {switch:?} belongs to the whole federation; set it in the FOM"
        ))),
        ControlFlow::Continue(_) => Err(unknown("call")),
    }
}

/// The answer that refuses a request. `quiet` says which call it was, if it was a quiet one.
pub fn encode_refusal(id: u64, exception: Exception, quiet: Option<CallSummary>) -> v1::Event {
    let data = Wire::encode(exception, TimeKind::default()).unwrap_or_default();
    let response = fedpro::CallResponse { call_response: Some(CallResponse::ExceptionData(data)) };
    let refused = quiet.and_then(|call| call.encode(TimeKind::default()).ok());
    let answer = v1::Answer { id, response: Some(Response::Standard(response)), refused };
    v1::Event { event: Some(v1::event::Event::Answer(answer)) }
}

/// The answer that carries a [`Responder`]'s response.
pub fn encode_answer(id: u64, response: Response) -> v1::Event {
    let answer = v1::Answer { id, response: Some(response), refused: None };
    v1::Event { event: Some(v1::event::Event::Answer(answer)) }
}

/// The event that carries a callback.
///
/// # Errors
/// If a time has no exact value of this kind.
pub fn encode_callback(callback: Callback, kind: TimeKind) -> Result<v1::Event> {
    let event = services::encode_callback(callback, kind).break_value();
    Ok(v1::Event { event: Some(event.unwrap_or_else(|| Err(unknown("callback")))?) })
}

/// The answer or callback that an event holds.
///
/// # Errors
/// If the event is malformed, or of a kind that this version does not know.
pub fn decode_event(event: v1::Event, kind: TimeKind) -> Result<Event> {
    let Some(v1::event::Event::Answer(answer)) = event.event else {
        let callback = services::decode_callback(event.event, kind).break_value();
        return callback.unwrap_or_else(|| Err(unknown("callback"))).map(Event::Callback);
    };
    let result = match answer.response {
        Some(Response::Standard(fedpro::CallResponse {
            call_response: Some(CallResponse::ExceptionData(data)),
        })) => Err(Wire::<fedpro::ExceptionData>::decode(data, kind)?),
        response => {
            let reply = services::decode_reply(response, kind).break_value();
            Ok(reply.unwrap_or_else(|| Err(unknown("response")))?)
        }
    };
    let refused = answer.refused.map(|call| CallSummary::decode(call, kind)).transpose()?;
    Ok(Event::Answer { id: answer.id, result, refused })
}

/// The refusal of a request of this many bytes, which is more than [`MAX_CALL_BYTES`].
pub fn too_large(bytes: usize) -> Exception {
    internal(format!(
        "the call has {bytes} bytes, and the limit is {MAX_CALL_BYTES}; send it in parts"
    ))
}

fn internal(detail: String) -> Exception {
    Exception::new(ExceptionName::RTIinternalError, detail)
}

fn unknown(what: &str) -> Exception {
    internal(format!(
        "the {what} is empty, or unknown to Fedstep {}; use the same version on both sides",
        env!("CARGO_PKG_VERSION")
    ))
}
