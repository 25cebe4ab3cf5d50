//! The tables of services, one for each group, and the chains that try them in turn.
//!
//! Service and field names: Reprinted with permission from IEEE 1516.1(TM)-2025.

mod declaration;
mod extension;
mod federation;
mod message;
mod object;
mod ownership;
mod regions;
mod support;
mod time;

use fedstep_core::{Exception, ExceptionName};

use crate::table::prelude::*;

pub(crate) fn decode_call(
    call: Option<v1::request::Call>,
    kind: TimeKind,
) -> Step<(Call, Responder), ()> {
    match call {
        Some(v1::request::Call::Standard(pb::CallRequest { call_request: Some(wire) })) => {
            let wire = object::decode_call(wire, kind)?;
            let wire = time::decode_call(wire, kind)?;
            let wire = ownership::decode_call(wire, kind)?;
            let wire = regions::decode_call(wire, kind)?;
            let wire = declaration::decode_call(wire, kind)?;
            let wire = federation::decode_call(wire, kind)?;
            support::decode_call(wire, kind).map_break(|call| call.map_err(as_in_support))?;
        }
        Some(v1::request::Call::Extension(v1::ExtensionRequest { request: Some(wire) })) => {
            extension::decode_call(wire, kind)?;
        }
        _ => {}
    }
    Step::Continue(())
}

pub(crate) fn encode_call(call: Call, kind: TimeKind) -> Step<v1::request::Call, Call> {
    // `object` has the overloads without regions, so it goes before `regions`.
    let call = object::encode_call(call, kind)?;
    let call = time::encode_call(call, kind)?;
    let call = extension::encode_call(call, kind)?;
    let call = ownership::encode_call(call, kind)?;
    let call = regions::encode_call(call, kind)?;
    let call = declaration::encode_call(call, kind)?;
    let call = federation::encode_call(call, kind)?;
    support::encode_call(call, kind)
}

pub(crate) fn decode_reply(
    response: Option<v1::answer::Response>,
    kind: TimeKind,
) -> Step<Reply, ()> {
    match response {
        Some(v1::answer::Response::Standard(pb::CallResponse { call_response: Some(wire) })) => {
            let wire = object::decode_reply(wire, kind)?;
            let wire = time::decode_reply(wire, kind)?;
            let wire = ownership::decode_reply(wire, kind)?;
            let wire = regions::decode_reply(wire, kind)?;
            let wire = declaration::decode_reply(wire, kind)?;
            let wire = federation::decode_reply(wire, kind)?;
            support::decode_reply(wire, kind)?;
        }
        Some(v1::answer::Response::Extension(v1::ExtensionResponse { response: Some(wire) })) => {
            extension::decode_reply(wire, kind)?;
        }
        _ => {}
    }
    Step::Continue(())
}

pub(crate) fn encode_callback(callback: Callback, kind: TimeKind) -> Step<v1::event::Event, ()> {
    let callback = time::encode_callback(callback, kind)?;
    let callback = extension::encode_callback(callback, kind)?;
    match message::Message::try_from(callback) {
        Ok(message) => message::encode_callback(message, kind).map_continue(drop),
        Err(callback) => {
            let callback = object::encode_callback(callback, kind)?;
            let callback = ownership::encode_callback(callback, kind)?;
            let callback = declaration::encode_callback(callback, kind)?;
            federation::encode_callback(callback, kind).map_continue(drop)
        }
    }
}

pub(crate) fn decode_callback(
    event: Option<v1::event::Event>,
    kind: TimeKind,
) -> Step<Callback, ()> {
    match event {
        Some(v1::event::Event::Standard(pb::CallbackRequest { callback_request: Some(wire) })) => {
            let wire = time::decode_callback(wire, kind)?;
            let wire = message::decode_callback(wire, kind)?;
            let wire = object::decode_callback(wire, kind)?;
            let wire = ownership::decode_callback(wire, kind)?;
            let wire = declaration::decode_callback(wire, kind)?;
            federation::decode_callback(wire, kind)?;
        }
        Some(v1::event::Event::Extension(v1::ExtensionCallback { callback: Some(wire) })) => {
            extension::decode_callback(wire, kind)?;
        }
        _ => {}
    }
    Step::Continue(())
}

/// The support services have exceptions of their own for a bad class handle.
fn as_in_support(mut exception: Exception) -> Exception {
    exception.name = match exception.name {
        ExceptionName::ObjectClassNotDefined => ExceptionName::InvalidObjectClassHandle,
        ExceptionName::InteractionClassNotDefined => ExceptionName::InvalidInteractionClassHandle,
        name => name,
    };
    exception
}
