//! The encodings of arguments, and what becomes of bad ones.

use bytes::Bytes;
use fedstep_core::ExceptionName::{self, *};
use fedstep_core::{Advance, Call, Time, TimeKind};
use fedstep_proto::fedpro::call_request::CallRequest;
use fedstep_proto::v1::{extension_request, part, request};
use fedstep_proto::{fedpro as pb, v1};
use fedstep_wire::{decode_call, encode_call};
use prost::Message;

use crate::sample::{alternatives, empty};

fn decode(call: CallRequest) -> Result<Call, ExceptionName> {
    let call = request::Call::Standard(pb::CallRequest { call_request: Some(call) });
    decode_call(Some(call), TimeKind::Float).map(|(call, _)| call).map_err(|error| error.name)
}

fn submit(actions: v1::ActionBatch) -> Result<Call, ExceptionName> {
    let time = Some(pb::LogicalTime { data: vec![0; 8].into() });
    let submit = v1::SubmitActionsRequest { time, actions: Some(actions) };
    let request = Some(extension_request::Request::SubmitActionsRequest(submit));
    let call = request::Call::Extension(v1::ExtensionRequest { request });
    decode_call(Some(call), TimeKind::Float).map(|(call, _)| call).map_err(|error| error.name)
}

#[test]
fn a_missing_argument_gives_the_exception_of_its_type() {
    let mut refusals = Vec::new();
    for alternative in alternatives("rti1516_2025.fedpro.CallRequest") {
        let call = empty::<pb::CallRequest>(&alternative).call_request.unwrap();
        refusals.extend(decode(call).err().map(|name| (alternative.number(), name)));
    }
    assert!(refusals.iter().all(|&(_, name)| name != RTIinternalError), "{refusals:?}");
    for expected in [
        (6, CouldNotOpenFOM),
        (10, CouldNotOpenMIM),
        (35, ObjectClassNotDefined),
        (62, ObjectInstanceNotKnown),
        (64, InteractionClassNotDefined),
        (89, InvalidLookahead),
        (93, InvalidLogicalTime),
        (105, InvalidMessageRetractionHandle),
        (111, InvalidRegion),
        (127, InvalidObjectClassHandle),
        (142, InvalidTransportationTypeHandle),
    ] {
        assert!(refusals.contains(&expected), "{expected:?}");
    }
    assert_eq!(decode_call(None, TimeKind::Float).unwrap_err().name, RTIinternalError);
}

#[test]
fn senseless_arguments_are_refused() {
    let resign = pb::ResignFederationExecutionRequest { resign_action: -1 };
    assert_eq!(
        decode(CallRequest::ResignFederationExecutionRequest(resign)),
        Err(InvalidResignAction)
    );
    let region = Some(pb::RegionHandle { data: vec![0; 5].into() });
    let delete = CallRequest::DeleteRegionRequest(pb::DeleteRegionRequest { region });
    assert_eq!(decode(delete), Err(InvalidRegion));
    let url = Some(pb::fom_module::FomModule::Url("tiles.xml".into()));
    let fom_module = Some(pb::FomModule { fom_module: url });
    let create = pb::CreateFederationExecutionRequest { federation_name: "f".into(), fom_module };
    assert_eq!(decode(CallRequest::CreateFederationExecutionRequest(create)), Err(CouldNotOpenFOM));
    let packed = Bytes::from_static(b"\x01");
    assert_eq!(submit(v1::ActionBatch { packed, plain: Vec::new() }), Err(CouldNotDecode));
}

#[test]
fn a_time_is_sent_in_the_kind_of_the_federation_or_not_at_all() {
    let bytes =
        |time: Time, kind| match encode_call(Call::AdvanceTime { kind: Advance::To, time }, kind) {
            Ok(request::Call::Standard(call)) => Ok(call.encode_to_vec()),
            other => Err(other.unwrap_err().name),
        };
    // Field 93 holds field 1, which holds the eight bytes as its field 1.
    let advance = |time: &[u8]| Ok([b"\xea\x05\x0c\x0a\x0a\x0a\x08", time].concat());
    assert_eq!(bytes(10.0.into(), TimeKind::Integer), advance(b"\0\0\0\0\0\0\0\x0a"));
    assert_eq!(bytes(10.into(), TimeKind::Float), advance(b"\x40\x24\0\0\0\0\0\0"));
    assert_eq!(bytes(10.5.into(), TimeKind::Integer), Err(InvalidLogicalTime));
}

#[test]
fn plain_actions_mean_the_same_as_the_documented_packed_form() {
    let object = || Some(pb::ObjectInstanceHandle { data: vec![0, 0, 0, 0, 0, 0, 0, 9].into() });
    let attribute = || Some(pb::AttributeHandle { data: vec![0, 0, 0, 2].into() });
    let value = pb::AttributeHandleValue { attribute_handle: attribute(), value: "v".into() };
    let values = Some(pb::AttributeHandleValueMap { attribute_handle_value: vec![value] });
    let object_class = Some(pb::ObjectClassHandle { data: vec![0, 0, 0, 3].into() });
    let interaction_class = Some(pb::InteractionClassHandle { data: vec![0, 0, 0, 4].into() });
    let parts = [
        part::Part::ClaimAttribute(v1::ObjectAttribute {
            object: object(),
            attribute: attribute(),
        }),
        part::Part::ClaimKey("k".into()),
        part::Part::Update(part::Update { object: object(), values: values.clone() }),
        part::Part::Create(part::Create { object: object(), object_class, values }),
        part::Part::Delete(object().unwrap()),
        part::Part::Send(part::Interaction { interaction_class, target: None, values: None }),
        part::Part::Count(part::Count { metric: "m".into(), amount: -2 }),
    ];
    let parts = parts.map(|part| v1::Part { part: Some(part) }).into();
    let plain = vec![v1::Action { actor: 7, number: Some(0), parts }];

    let nine = &9_u64.to_le_bytes()[..];
    let parts = [
        &b"\x01"[..],
        nine,
        b"\x02",
        b"\x02\x01k",
        b"\x03",
        nine,
        b"\x03\x02\x01v",
        b"\x04",
        nine,
        b"\x03\x03\x02\x01v",
        b"\x05",
        nine,
        b"\x06\x04",
        &[0; 9],
        b"\x07\x01m\x03",
    ]
    .concat();
    let packed = [&7_u64.to_le_bytes()[..], &[1, parts.len() as u8], &parts].concat().into();
    assert_eq!(
        submit(v1::ActionBatch { packed: Bytes::new(), plain }).unwrap(),
        submit(v1::ActionBatch { packed, plain: Vec::new() }).unwrap()
    );
}
