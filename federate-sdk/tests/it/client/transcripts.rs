//! Replays what real clients have sent, and checks every frame that comes back.
//!
//! A file in `transcripts/` was recorded between a client library and this RTI, while a federate on
//! that library checked each result. Its lines are frames: the session, `>` from the client or `<`
//! to it, the sequence number, the last one received, the type, and the payload in hexadecimal.

use std::collections::BTreeMap;

use fedstep_proto::fedpro::call_response::CallResponse::ExceptionData;
use fedstep_proto::fedpro::{CallResponse, CallbackRequest};
use prost::Message;

use super::fedpro_client::*;
use super::*;

/// A payload in words. Of an exception only the name counts, as its details are prose.
fn meaning(kind: u32, payload: &[u8]) -> String {
    match kind {
        21 => match CallResponse::decode(&payload[4..]).unwrap().call_response.unwrap() {
            ExceptionData(data) => format!("{}: {}", word(payload, 0), data.exception_name),
            response => format!("{}: {response:?}", word(payload, 0)),
        },
        22 => format!("{:?}", CallbackRequest::decode(payload).unwrap()),
        _ => hex::encode(payload),
    }
}

/// Gives the number of answers and callbacks that it has checked.
fn replay(name: &str, transcript: &str) -> usize {
    let (rti, mut sessions, mut checked) = (rti_that("", |_| ()), BTreeMap::new(), 0);
    for (place, line) in (1..).zip(transcript.lines()).filter(|line| !line.1.starts_with('#')) {
        let [session, way, sequence, last, kind, payload] = line.split(' ').collect::<Vec<_>>()[..]
        else {
            panic!("{name}:{place}")
        };
        let [sequence, last, kind] =
            [sequence, last, kind].map(|word| word.parse::<u32>().unwrap());
        let payload = hex::decode(payload.trim_start_matches('-')).unwrap();
        let (carrier, id) = sessions.entry(session).or_insert_with(|| (tcp(&rti), vec![0; 8]));
        if way == ">" {
            let [size, sequence, last, kind] =
                [24 + payload.len() as u32, sequence, last, kind].map(u32::to_be_bytes);
            carrier.put([&size[..], &sequence, id, &last, &kind, &payload].concat());
            continue;
        }
        let frame = carrier.take().unwrap_or_else(|| panic!("{name}:{place}: no frame"));
        *id = frame[8..16].into();
        assert_eq!(
            (word(&frame, 4), word(&frame, 20), meaning(word(&frame, 20), &frame[24..])),
            (sequence, kind, meaning(kind, &payload)),
            "{name}:{place}"
        );
        checked += usize::from(kind > 20);
    }
    for (carrier, _) in sessions.values_mut() {
        assert_eq!(carrier.take(), None, "{name}: a frame after the last");
    }
    checked
}

#[test]
fn real_clients_get_the_answers_that_they_have_accepted() {
    for (name, transcript) in [
        ("java-2010", include_str!("transcripts/java-2010.txt")),
        ("java-2025", include_str!("transcripts/java-2025.txt")),
        ("cpp-2010", include_str!("transcripts/cpp-2010.txt")),
    ] {
        assert!(replay(name, transcript) > 50, "{name}");
    }
}
