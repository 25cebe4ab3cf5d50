//! The status of a federation, to its message and back.

use fedstep_core::{FederateStatus, HoldUp, Status};
use fedstep_proto::v1;

/// Builds a struct from another that has fields of the same names.
macro_rules! copy {
    ($from:ident => $type:ty: $($field:ident),+ $(; $($other:ident = $value:expr),+)?) => {{
        let mut copy = <$type>::default();
        $(copy.$field = $from.$field;)+
        $($(copy.$other = $value;)+)?
        copy
    }};
}

macro_rules! translate {
    ($status:ident => $whole:ty, $federate:ty, $hold_up:ty) => {
        copy!($status => $whole: name, objects;
            federates = $status.federates.into_iter().map(|federate| copy!(federate => $federate:
                name, federate_type, time, lookahead, constrained, requested, queued, waiting_for,
                seconds, resumable_s
            )).collect(),
            hold_up = $status.hold_up.map(|hold_up| copy!(hold_up => $hold_up:
                sentence, holders, deadlock, seconds
            ))
        )
    };
}

/// The message that carries a status.
pub fn encode_status(status: Status) -> v1::FederationStatus {
    translate!(status => v1::FederationStatus, v1::FederateStatus, v1::HoldUp)
}

/// The status that a message carries.
pub fn decode_status(status: v1::FederationStatus) -> Status {
    translate!(status => Status, FederateStatus, HoldUp)
}
