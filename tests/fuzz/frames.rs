//! Any bytes are frames or an error, whatever pieces they come in, and no call in them upsets a
//! federation.
#![no_main]

use std::time::Duration;

use bytes::BytesMut;
use fedstep_core::{Call, ConnectionId, Federation, TimeKind};
use fedstep_fom::{Fom, Module};
use fedstep_proto::{fedpro, v1};
use fedstep_wire::Frame;
use prost::Message;

static JOINED: std::sync::LazyLock<Federation> = std::sync::LazyLock::new(|| {
    let module = Module::new("fom.xml", include_str!("../../rti/core/tests/it/fom.xml"));
    let mut federation = Federation::new("fuzz", Fom::load(&[module]).unwrap(), TimeKind::Float);
    for connection in [0, 1] {
        let (name, federate_type, modules) = (None, String::new(), Vec::new());
        let join = Call::JoinFederationExecution {
            federation: "fuzz".into(),
            name,
            federate_type,
            modules,
        };
        federation.call(Duration::ZERO, ConnectionId::new(connection), join).unwrap();
    }
    federation
});

fn frames(bytes: &[u8], piece: usize) -> Vec<Frame> {
    let (mut buffer, mut frames) = (BytesMut::new(), Vec::new());
    for piece in bytes.chunks(piece) {
        buffer.extend_from_slice(piece);
        while let Some(frame) = Frame::take(&mut buffer, 1024).transpose() {
            let Ok(frame) = frame else { return frames };
            frames.push(frame);
        }
    }
    frames
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let whole = frames(bytes, usize::MAX);
    assert_eq!(whole, frames(bytes, 7));
    assert!(bytes.starts_with(&whole.iter().map(Frame::encode).collect::<Vec<_>>().concat()));
    let mut federation = JOINED.clone();
    for frame in whole {
        let call = fedpro::CallRequest::decode(frame.payload).ok().map(v1::request::Call::Standard);
        if let Ok((call, responder)) = fedstep_wire::decode_call(call, TimeKind::Float)
            && let Ok(reply) =
                federation.call(Duration::ZERO, ConnectionId::new(frame.session % 2), call)
        {
            responder.encode(reply, TimeKind::Float).unwrap();
        }
    }
});
