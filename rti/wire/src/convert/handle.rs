//! Handles and times: fixed numbers of big-endian bytes.

use bytes::Bytes;
use fedstep_core::{
    ExceptionName, FederateHandle, ObjectHandle, RegionHandle, RetractionHandle, Time, TimeKind,
};
use fedstep_fom::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, ObjectClassHandle, ParameterHandle,
    Transportation,
};
use fedstep_proto::fedpro as pb;

use super::{Wire, optional, refuse, wire};
use crate::{Exception, Result};

/// Low numbers, ready encoded: most handles then cost no allocation.
static LOW: [[u8; 8]; 1024] = {
    let mut numbers = [[0; 8]; 1024];
    let mut number = 0;
    while number < numbers.len() {
        numbers[number] = (number as u64).to_be_bytes();
        number += 1;
    }
    numbers
};

/// The last `width` bytes of a number.
fn big_endian(number: u64, width: usize) -> Bytes {
    match usize::try_from(number).ok().and_then(|index| LOW.get(index)) {
        Some(bytes) => Bytes::from_static(&bytes[8 - width..]),
        None => Bytes::copy_from_slice(&number.to_be_bytes()[8 - width..]),
    }
}

fn exactly<const N: usize>(data: &[u8], noun: &str, name: ExceptionName) -> Result<[u8; N]> {
    fedstep_core::bare_octets(data).ok_or_else(|| {
        let fault = match data.len() {
            0 => "is missing".to_owned(),
            length => format!("has {length} bytes"),
        };
        Exception::new(name, format!("the {noun} {fault}; it must have {N} bytes, big-endian"))
    })
}

macro_rules! handles {
    ($($ours:ident($int:ty) as $wire:ident, $noun:literal, $exception:ident;)+) => {
        wire! {$(
            $ours as pb::$wire {
                decode(wire, _) {
                    let bytes = exactly(&wire.data, $noun, ExceptionName::$exception)?;
                    Ok(Self::new(<$int>::from_be_bytes(bytes)))
                }
                encode(handle, _) {
                    Ok(pb::$wire { data: big_endian(handle.get().into(), size_of::<$int>()) })
                }
            }
        )+}
    };
}

handles! {
    FederateHandle(u32) as FederateHandle, "federate handle", InvalidFederateHandle;
    ObjectClassHandle(u32) as ObjectClassHandle, "object class handle", ObjectClassNotDefined;
    AttributeHandle(u32) as AttributeHandle, "attribute handle", AttributeNotDefined;
    InteractionClassHandle(u32) as InteractionClassHandle, "interaction class handle",
        InteractionClassNotDefined;
    ParameterHandle(u32) as ParameterHandle, "parameter handle", InteractionParameterNotDefined;
    DimensionHandle(u32) as DimensionHandle, "dimension handle", InvalidDimensionHandle;
    RegionHandle(u32) as RegionHandle, "region handle", InvalidRegion;
    ObjectHandle(u64) as ObjectInstanceHandle, "object handle", ObjectInstanceNotKnown;
    RetractionHandle(u64) as MessageRetractionHandle, "retraction handle",
        InvalidMessageRetractionHandle;
}

macro_rules! times {
    ($($wire:ident, $noun:literal, $exception:ident;)+) => {
        wire! {$(
            Time as pb::$wire {
                decode(wire, kind) {
                    Ok(kind.decode(exactly(&wire.data, $noun, ExceptionName::$exception)?))
                }
                encode(time, kind) {
                    let exact = kind.convert(time).ok_or_else(|| {
                        let kind = kind.name();
                        refuse!($exception, "the {} {time} has no exact value in {kind}, which \
                            this federation uses", $noun)
                    })?;
                    Ok(pb::$wire { data: big_endian(u64::from_be_bytes(Time::encode(exact)), 8) })
                }
            }
        )+}
    };
}

times! {
    LogicalTime, "time", InvalidLogicalTime;
    LogicalTimeInterval, "lookahead", InvalidLookahead;
}

optional! {
    Time as pb::LogicalTime;
    ObjectHandle as pb::ObjectInstanceHandle;
    ObjectClassHandle as pb::ObjectClassHandle;
    InteractionClassHandle as pb::InteractionClassHandle;
    RetractionHandle as pb::MessageRetractionHandle;
}

wire! {
    // These two numbers are not ours to choose: the Java client knows them.
    Transportation as pb::TransportationTypeHandle {
        decode(wire, _) {
            match *wire.data {
                [0, 0, 0, 1] => Ok(Self::Reliable),
                [0, 0, 0, 2] => Ok(Self::BestEffort),
                _ => Err(refuse!(
                    InvalidTransportationTypeHandle,
                    "a transportation handle is 00000001 (reliable) or 00000002 (best effort)"
                )),
            }
        }
        encode(transportation, _) {
            let number = if transportation == Self::BestEffort { 2 } else { 1 };
            Ok(pb::TransportationTypeHandle { data: big_endian(number, 4) })
        }
    }

    // Some clients decode the value even where it is marked invalid, so both always hold one.
    Option<Time> as pb::TimeQueryReturn {
        decode(wire, kind) {
            wire.logical_time_is_valid.then(|| Time::decode(wire.logical_time, kind)).transpose()
        }
        encode(time, kind) {
            Ok(pb::TimeQueryReturn {
                logical_time_is_valid: time.is_some(),
                logical_time: Wire::encode(time.unwrap_or(kind.initial()), kind)?,
            })
        }
    }

    Option<RetractionHandle> as pb::MessageRetractionReturn {
        decode(wire, kind) {
            let handle = wire.message_retraction_handle;
            wire.retraction_handle_is_valid.then(|| Wire::decode(handle, kind)).transpose()
        }
        encode(handle, kind) {
            Ok(pb::MessageRetractionReturn {
                retraction_handle_is_valid: handle.is_some(),
                message_retraction_handle: handle.unwrap_or_default().encode(kind)?,
            })
        }
    }
}
