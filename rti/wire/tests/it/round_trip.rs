//! Wire to vocabulary to wire, for every call, response and callback.

use std::collections::BTreeSet;
use std::time::Duration;

use fedstep_core::{Call, ConnectionId, ExceptionName, Federation, TimeKind};
use fedstep_fom::Fom;
use fedstep_proto::v1::answer::Response;
use fedstep_proto::v1::{self, event, request};
use fedstep_wire::{Event, decode_call, decode_event, encode_answer, encode_call, encode_callback};
use prost_reflect::FieldDescriptor;

use crate::sample::{alternatives, filled};

/// As many seeds as the longest enumeration has values, in both kinds of time.
fn variations() -> impl Iterator<Item = (u32, TimeKind)> {
    (0..7).flat_map(|seed| [(seed, TimeKind::Integer), (seed, TimeKind::Float)])
}

fn check_calls(
    envelopes: [&str; 2],
    request: impl Fn(&FieldDescriptor, u32) -> request::Call,
    response: impl Fn(&FieldDescriptor, u32) -> Response,
) -> usize {
    let [requests, responses] = envelopes.map(alternatives);
    for alternative in &requests {
        let success = responses.iter().find(|r| r.number() == alternative.number() + 1).unwrap();
        for (seed, kind) in variations() {
            let wire = request(alternative, seed);
            let (call, responder) = decode_call(Some(wire.clone()), kind).unwrap();
            assert_eq!(encode_call(call, kind).unwrap(), wire);

            let wire = response(success, seed);
            let answer = decode_event(encode_answer(1, wire.clone()), kind).unwrap();
            let Event::Answer { result: Ok(reply), .. } = answer else { panic!("{answer:?}") };
            assert_eq!(responder.encode(reply, kind).unwrap(), wire);
        }
    }
    requests.len()
}

fn check_callbacks(envelope: &str, event: impl Fn(&FieldDescriptor, u32) -> event::Event) -> usize {
    let callbacks = alternatives(envelope);
    for alternative in &callbacks {
        for (seed, kind) in variations() {
            let wire = v1::Event { event: Some(event(alternative, seed)) };
            let decoded = decode_event(wire.clone(), kind).unwrap();
            let Event::Callback(callback) = decoded else { panic!("{decoded:?}") };
            assert_eq!(encode_callback(callback, kind).unwrap(), wire);
        }
    }
    callbacks.len()
}

#[test]
fn every_standard_call_survives_and_is_answered_by_the_next_number() {
    let checked = check_calls(
        ["rti1516_2025.fedpro.CallRequest", "rti1516_2025.fedpro.CallResponse"],
        |field, seed| request::Call::Standard(filled(field, seed)),
        |field, seed| Response::Standard(filled(field, seed)),
    );
    assert_eq!(checked, 178);
}

#[test]
fn the_core_serves_every_standard_call_that_concerns_a_federation() {
    let (connection, now) = (ConnectionId::new(1), Duration::ZERO);
    let mut joined = Federation::new("test", Fom::standard().clone(), TimeKind::Integer);
    let (federation, federate_type) = ("test".into(), "test".into());
    let join =
        Call::JoinFederationExecution { federation, name: None, federate_type, modules: vec![] };
    joined.call(now, connection, join).unwrap();
    let mut unserved = BTreeSet::new();
    for alternative in alternatives("rti1516_2025.fedpro.CallRequest") {
        let wire = request::Call::Standard(filled(&alternative, 0));
        let (call, responder) = decode_call(Some(wire), TimeKind::Integer).unwrap();
        let name = call.name();
        match joined.clone().call(now, connection, call) {
            Ok(reply) => drop(responder.encode(reply, TimeKind::Integer).unwrap()),
            Err(refusal) => {
                unserved.extend((refusal.name == ExceptionName::RTIinternalError).then_some(name))
            }
        }
    }
    let the_servers = [
        "Connect",
        "Disconnect",
        "CreateFederationExecution",
        "DestroyFederationExecution",
        "ListFederationExecutions",
        "ListFederationExecutionMembers",
    ];
    assert_eq!(unserved, the_servers.into());
}

#[test]
fn every_standard_callback_survives() {
    let standard = |field: &_, seed| event::Event::Standard(filled(field, seed));
    assert_eq!(check_callbacks("rti1516_2025.fedpro.CallbackRequest", standard), 62);
}

#[test]
fn every_extension_survives() {
    let calls = check_calls(
        ["fedstep.v1.ExtensionRequest", "fedstep.v1.ExtensionResponse"],
        |field, seed| request::Call::Extension(filled(field, seed)),
        |field, seed| Response::Extension(filled(field, seed)),
    );
    let extension = |field: &_, seed| event::Event::Extension(filled(field, seed));
    assert_eq!((calls, check_callbacks("fedstep.v1.ExtensionCallback", extension)), (17, 11));
}
