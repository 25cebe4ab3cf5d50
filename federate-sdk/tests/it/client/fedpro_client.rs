//! A Federate Protocol client, written from the protocol's description and not on the RTI's frames.

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::net::TcpStream;

use fedstep::client::{Exception, Reply};
use fedstep_proto::{fedpro, v1};
use fedstep_wire::Event;
use prost::Message;
use tokio_tungstenite::tungstenite::{self, WebSocket};

use super::*;

pub(super) const NONE: u32 = 0x8000_0000;

/// Moves whole frames.
pub(super) trait Carrier {
    fn put(&mut self, frame: Vec<u8>);
    fn take(&mut self) -> Option<Vec<u8>>;
}

pub(super) struct Bare<S>(pub(super) S);

impl<S: Read + Write> Carrier for Bare<S> {
    fn put(&mut self, frame: Vec<u8>) {
        self.0.write_all(&frame).ok();
    }

    fn take(&mut self) -> Option<Vec<u8>> {
        let mut frame = vec![0; 4];
        self.0.read_exact(&mut frame).ok()?;
        frame.resize(word(&frame, 0) as usize, 0);
        self.0.read_exact(&mut frame[4..]).ok().map(|()| frame)
    }
}

impl<S: Read + Write> Carrier for WebSocket<S> {
    fn put(&mut self, frame: Vec<u8>) {
        self.send(frame.into()).ok();
    }

    fn take(&mut self) -> Option<Vec<u8>> {
        let frame = self.read().ok().filter(|message| message.is_binary())?.into_data().to_vec();
        assert_eq!(word(&frame, 0) as usize, frame.len(), "one frame to a message");
        Some(frame)
    }
}

pub(super) fn word(frame: &[u8], offset: usize) -> u32 {
    u32::from_be_bytes(frame[offset..offset + 4].try_into().unwrap())
}

pub(super) fn socket(rti: &RunningServer) -> TcpStream {
    let socket = TcpStream::connect(rti.addresses().fedpro.unwrap()).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).and(socket.set_nodelay(true)).unwrap();
    socket
}

pub(super) fn tcp(rti: &RunningServer) -> Box<dyn Carrier> {
    Box::new(Bare(socket(rti)))
}

pub(super) fn web_socket(rti: &RunningServer) -> Box<dyn Carrier> {
    Box::new(tungstenite::client("ws://localhost/", socket(rti)).unwrap().0)
}

pub(super) struct FedPro {
    pub(super) carrier: Box<dyn Carrier>,
    pub(super) session: [u8; 8],
    pub(super) sent: u32,
    /// The number of the last frame of any type, and of the last response or callback.
    seen: u32,
    pub(super) received: u32,
    /// The oldest frame that it claims to hold when it resumes.
    pub(super) oldest: u32,
    callbacks: VecDeque<Callback>,
}

impl FedPro {
    /// Opens a session, or gives the status with which that was refused, if any.
    pub(super) fn open(carrier: Box<dyn Carrier>) -> Result<Self, Option<u32>> {
        Self::open_at(carrier, 0, NONE)
    }

    /// With the numbers of its first frame.
    pub(super) fn open_at(
        carrier: Box<dyn Carrier>,
        sent: u32,
        received: u32,
    ) -> Result<Self, Option<u32>> {
        let mut client = Self {
            carrier,
            session: [0; 8],
            sent,
            seen: 0,
            received,
            oldest: (sent + 1) % NONE,
            callbacks: VecDeque::new(),
        };
        client.put(sent, 1, &1_u32.to_be_bytes());
        let status = client.frame().ok_or(None)?;
        client.session = status[8..16].try_into().unwrap();
        if word(&status, 24) == 0 { Ok(client) } else { Err(Some(word(&status, 24))) }
    }

    pub(super) fn join(carrier: Box<dyn Carrier>, name: &str) -> Self {
        Self::open(carrier).unwrap().joined(name, None)
    }

    pub(super) fn joined(self, name: &str, settings: Option<&str>) -> Self {
        let (mut client, settings) = (self, settings.map(String::from));
        client.call(Call::Connect { settings, credentials: None }).unwrap();
        let (federation, name) = ("tiles".into(), Some(name.into()));
        client
            .call(Call::JoinFederationExecution {
                federation,
                name,
                federate_type: "t".into(),
                modules: vec![],
            })
            .unwrap();
        client
    }

    /// Sends a frame of a type, and gives its number.
    pub(super) fn send(&mut self, kind: u32, payload: &[u8]) -> u32 {
        self.sent = (self.sent + 1) % NONE;
        self.put(self.sent, kind, payload);
        self.sent
    }

    pub(super) fn post(&mut self, call: Call) -> u32 {
        let Ok(v1::request::Call::Standard(call)) =
            fedstep_wire::encode_call(call, TimeKind::Integer)
        else {
            panic!()
        };
        self.send(20, &call.encode_to_vec())
    }

    pub(super) fn call(&mut self, call: Call) -> Result<Reply, Exception> {
        let number = self.post(call);
        let response = Some(v1::answer::Response::Standard(self.response(number)));
        match decode(v1::event::Event::Answer(v1::Answer { response, ..Default::default() })) {
            Event::Answer { result, .. } => result,
            other => panic!("{other:?}"),
        }
    }

    /// The name of the exception that a call gets, if any.
    pub(super) fn exception(&mut self, call: fedpro::call_request::CallRequest) -> Option<String> {
        let number =
            self.send(20, &fedpro::CallRequest { call_request: Some(call) }.encode_to_vec());
        match self.response(number).call_response.unwrap() {
            fedpro::call_response::CallResponse::ExceptionData(data) => {
                Some(format!("{}: {}", data.exception_name, data.details))
            }
            _ => None,
        }
    }

    pub(super) fn response(&mut self, number: u32) -> fedpro::CallResponse {
        loop {
            let frame = self.frame().expect("a response");
            if word(&frame, 20) == 21 {
                assert_eq!(word(&frame, 24), number);
                return fedpro::CallResponse::decode(&frame[28..]).unwrap();
            }
        }
    }

    pub(super) fn expect<T>(&mut self, mut pick: impl FnMut(Callback) -> Option<T>) -> T {
        loop {
            match self.callbacks.pop_front().map(&mut pick) {
                Some(Some(picked)) => return picked,
                Some(None) => {}
                None => drop(self.frame().expect("a callback")),
            }
        }
    }

    /// Goes on over another connection. Gives the status, and the last frame that the RTI has.
    pub(super) fn resume(&mut self, carrier: Box<dyn Carrier>) -> (u32, u32) {
        self.carrier = carrier;
        self.put(NONE, 10, &[self.received, self.oldest].map(u32::to_be_bytes).concat());
        let status = self.carrier.take().unwrap();
        assert_eq!((word(&status, 4), word(&status, 20)), (NONE, 11));
        (word(&status, 24), word(&status, 28))
    }

    /// The next frame, whose number must be the next too.
    pub(super) fn frame(&mut self) -> Option<Vec<u8>> {
        let frame = self.carrier.take()?;
        self.seen += 1;
        assert_eq!(word(&frame, 4), self.seen);
        self.received = if word(&frame, 20) >= 20 { self.seen } else { self.received };
        if word(&frame, 20) == 22
            && let Event::Callback(callback) =
                decode(v1::event::Event::Standard(Message::decode(&frame[24..]).unwrap()))
        {
            self.callbacks.push_back(callback);
        }
        Some(frame)
    }

    fn put(&mut self, number: u32, kind: u32, payload: &[u8]) {
        let [size, number, received, kind] =
            [24 + payload.len() as u32, number, self.received, kind].map(u32::to_be_bytes);
        self.carrier.put([&size[..], &number, &self.session, &received, &kind, payload].concat());
    }
}

fn decode(event: v1::event::Event) -> Event {
    fedstep_wire::decode_event(v1::Event { event: Some(event) }, TimeKind::Integer).unwrap()
}
