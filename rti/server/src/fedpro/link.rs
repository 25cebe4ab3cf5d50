//! One session of the Federate Protocol: its sequence numbers, its heartbeats, and the frames that
//! it keeps until the client has confirmed them.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use bytes::{BufMut, Bytes};
use fedstep_proto::fedpro::call_request::CallRequest;
use fedstep_proto::fedpro::call_response::CallResponse;
use fedstep_proto::v1::answer::Response;
use fedstep_proto::v1::event::Event;
use fedstep_proto::{fedpro, v1};
use fedstep_system::deadline::{Deadline, timeout};
use fedstep_wire::{Frame, FrameKind};
use prost::Message;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use tokio_stream::StreamExt;

use super::pipe::Pipe;
use super::{refuse, status};
use crate::outbox::Frames;
use crate::registry::Registry;

/// Heartbeats that may wait for their answers to be written.
const MAX_UNANSWERED: usize = 1024;
/// The setting by which a client says that its federate is written for HLA Evolved.
const EVOLVED: &str = "API.version=IEEE 1516-2010";

pub(super) struct Link {
    id: u64,
    registry: Registry,
    frames: Frames,
    calls: mpsc::Sender<v1::Request>,
    /// A call that has been read, until there is room for it.
    call: Option<v1::Request>,
    last_sent: u32,
    /// Of the client's calls and callback responses.
    last_received: u32,
    unsent: Vec<Bytes>,
    unanswered: usize,
    kept: VecDeque<(u32, Bytes)>,
    kept_bytes: usize,
    /// The latest frame that is no longer kept.
    forgotten: Option<u32>,
    is_evolved: bool,
    /// The clients that open with no last number send heartbeats. The other may be silent for ever.
    sends_heartbeats: bool,
}

enum Turn {
    Broken(&'static str),
    Resumed(Box<(Pipe, Frame)>),
    Ended(String),
}

pub(super) fn words(words: &[u32]) -> Bytes {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

impl Link {
    pub(super) fn new(
        id: u64,
        first: &Frame,
        frames: Frames,
        calls: mpsc::Sender<v1::Request>,
        registry: Registry,
    ) -> Self {
        let mut link = Self {
            id,
            registry,
            frames,
            calls,
            call: None,
            last_sent: 0,
            last_received: Frame::NONE,
            unsent: Vec::new(),
            unanswered: 0,
            kept: VecDeque::new(),
            kept_bytes: 0,
            forgotten: None,
            is_evolved: false,
            sends_heartbeats: first.last_received == Frame::NONE,
        };
        link.send(FrameKind::NewSessionStatus, words(&[status::ACCEPTED]));
        link
    }

    /// Serves one pipe after another until the session ends, and says why it did.
    pub(super) async fn run(
        mut self,
        mut pipe: Pipe,
        mut resumes: mpsc::Receiver<(Pipe, Frame)>,
    ) -> String {
        loop {
            let (successor, request) = match self.serve(&mut pipe, &mut resumes).await {
                Turn::Resumed(resumed) => *resumed,
                Turn::Ended(reason) => {
                    pipe.outgoing.try_send(self.unsent).ok();
                    return reason;
                }
                Turn::Broken(reason) => {
                    pipe.incoming.close();
                    // The Java client tries only every 5 s.
                    let limit = 3 * self.registry.options.limits.resume_period;
                    match timeout(limit, resumes.recv()).await {
                        Ok(Some(resumed)) => resumed,
                        _ => return reason.into(),
                    }
                }
            };
            pipe = successor;
            if !self.resume(&request) {
                refuse(&pipe, &request, status::EXHAUSTED);
                return "it came back too late: the RTI no longer had all that it had missed"
                    .into();
            }
        }
    }

    async fn serve(
        &mut self,
        pipe: &mut Pipe,
        resumes: &mut mpsc::Receiver<(Pipe, Frame)>,
    ) -> Turn {
        const BROKE: Turn = Turn::Broken("its connection closed or broke");
        let idle_period = self.registry.options.limits.idle_period;
        let mut idle = Deadline::after(idle_period);
        let mut alarm = std::pin::pin!(sleep(idle.slice()));
        loop {
            tokio::select! {
                Some(resumed) = resumes.recv() => return Turn::Resumed(resumed.into()),
                // If the pipe has broken, reading from it finds that out, after its last frames.
                Ok(room) = pipe.outgoing.clone().reserve_owned(), if !self.unsent.is_empty() => {
                    room.send(std::mem::take(&mut self.unsent));
                    self.unanswered = 0;
                }
                frame = self.frames.next(), if self.unsent.is_empty() => match frame {
                    Some(frame) => frame.events.into_iter().for_each(|event| self.send_event(event)),
                    None => return Turn::Ended("its session has ended".into()),
                },
                room = self.calls.clone().reserve_owned(), if self.call.is_some() => {
                    room.ok().zip(self.call.take()).map(|(room, call)| room.send(call));
                    idle = Deadline::after(idle_period);
                }
                frame = pipe.incoming.recv(), if self.call.is_none() && self.unanswered < MAX_UNANSWERED => {
                    idle = Deadline::after(idle_period);
                    match frame.map(|frame| frame.and_then(|frame| self.receive(frame))) {
                        None => return BROKE,
                        Some(Ok(true)) => {}
                        Some(Ok(false)) => return Turn::Ended("it ended its session".into()),
                        Some(Err(problem)) => return Turn::Ended(self.expel(&problem)),
                    }
                }
                () = pipe.outgoing.closed(), if self.unanswered >= MAX_UNANSWERED => return BROKE,
                () = &mut alarm, if self.sends_heartbeats && self.call.is_none() => match idle.has_passed() {
                    false => alarm.as_mut().reset(Instant::now() + idle.slice()),
                    true => return Turn::Broken("it sent no heartbeat within the RTI's limit `idle_s`"),
                },
            }
        }
    }

    /// False if the client ends the session.
    fn receive(&mut self, frame: Frame) -> Result<bool, String> {
        if frame.session != self.id {
            return Err("it has the id of another session".into());
        }
        self.confirm(frame.last_received);
        match frame.kind {
            FrameKind::Heartbeat => {
                self.unanswered += 1;
                self.send(FrameKind::HeartbeatResponse, words(&[frame.sequence]));
            }
            FrameKind::TerminateSession => self.send(FrameKind::SessionTerminated, Bytes::new()),
            // Nothing depends on the answer to a callback, and some clients give none.
            FrameKind::CallbackResponse => self.last_received = frame.sequence,
            FrameKind::CallRequest => {
                let call = fedpro::CallRequest::decode(frame.payload)
                    .map_err(|error| error.to_string())?;
                self.is_evolved |= says_evolved(&call);
                self.last_received = frame.sequence;
                let call = Some(v1::request::Call::Standard(call));
                self.call = Some(v1::Request { id: frame.sequence.into(), quiet: false, call });
            }
            other => return Err(format!("a {other:?} has no place in an open session")),
        }
        Ok(frame.kind != FrameKind::TerminateSession)
    }

    fn expel(&mut self, problem: &str) -> String {
        let reason = format!("it sent a bad frame: {problem}");
        let farewell = fedstep_core::Callback::ConnectionLost { reason: reason.clone() };
        fedstep_wire::encode_callback(farewell, Default::default())
            .into_iter()
            .for_each(|event| self.send_event(event));
        reason
    }

    /// Puts what the client has missed in line to be sent. False if some of that is gone.
    fn resume(&mut self, request: &Frame) -> bool {
        let received = request.word(0).unwrap_or(Frame::NONE);
        if self.forgotten.is_some_and(|forgotten| !Frame::reaches(received, forgotten)) {
            return false;
        }
        self.confirm(received);
        let payload = words(&[status::ACCEPTED, self.last_received]);
        let (session, last_received) = (self.id, self.last_received);
        let accepted = Frame {
            sequence: Frame::NONE,
            session,
            last_received,
            kind: FrameKind::ResumeStatus,
            payload,
        };
        self.unsent = [accepted.encode()]
            .into_iter()
            .chain(self.kept.iter().map(|kept| kept.1.clone()))
            .collect();
        self.unanswered = 0;
        self.registry.counters.resumes.fetch_add(1, Relaxed);
        tracing::info!("resumed a session");
        true
    }

    fn confirm(&mut self, received: u32) {
        while self.kept.front().is_some_and(|kept| Frame::reaches(received, kept.0)) {
            self.forget_oldest();
        }
    }

    fn forget_oldest(&mut self) {
        if let Some((sequence, bytes)) = self.kept.pop_front() {
            (self.forgotten, self.kept_bytes) = (Some(sequence), self.kept_bytes - bytes.len());
        }
    }

    fn send_event(&mut self, event: v1::Event) {
        match event.event {
            Some(Event::Answer(v1::Answer {
                id,
                response: Some(Response::Standard(mut response)),
                ..
            })) => {
                if let (Some(CallResponse::ExceptionData(data)), true) =
                    (&mut response.call_response, self.is_evolved)
                {
                    data.exception_name = evolved_name(&data.exception_name).into();
                }
                let mut payload = Vec::with_capacity(4 + response.encoded_len());
                payload.put_u32(id as u32);
                response.encode(&mut payload).ok();
                self.send(FrameKind::CallResponse, payload.into());
            }
            Some(Event::Standard(callback)) => {
                self.send(FrameKind::CallbackRequest, callback.encode_to_vec().into())
            }
            // Extensions go only to those who have called one.
            _ => {}
        }
    }

    fn send(&mut self, kind: FrameKind, payload: Bytes) {
        self.last_sent = (self.last_sent + 1) % Frame::NONE;
        let (sequence, session, last_received) = (self.last_sent, self.id, self.last_received);
        let bytes = Frame { sequence, session, last_received, kind, payload }.encode();
        if matches!(kind, FrameKind::CallResponse | FrameKind::CallbackRequest) {
            self.kept_bytes += bytes.len();
            self.kept.push_back((sequence, bytes.clone()));
            while self.kept_bytes > self.registry.options.limits.kept_bytes() {
                self.forget_oldest();
            }
        }
        self.unsent.push(bytes);
    }
}

fn says_evolved(call: &fedpro::CallRequest) -> bool {
    let configuration = match &call.call_request {
        Some(CallRequest::ConnectWithConfigurationRequest(connect)) => &connect.rti_configuration,
        Some(CallRequest::ConnectWithConfigurationAndCredentialsRequest(connect)) => {
            &connect.rti_configuration
        }
        _ => return false,
    };
    configuration
        .iter()
        .flat_map(|given| given.additional_settings.lines())
        .any(|line| line.trim() == EVOLVED)
}

/// The nearest exception that IEEE 1516.1-2010 has.
fn evolved_name(name: &str) -> &str {
    match name {
        "CouldNotOpenFOM" => "CouldNotOpenFDD",
        "ErrorReadingFOM" | "InvalidFOM" => "ErrorReadingFDD",
        "InconsistentFOM" => "InconsistentFDD",
        "InvalidMIM" => "ErrorReadingMIM",
        "InvalidTransportationTypeHandle" => "InvalidTransportationType",
        "InvalidObjectInstanceHandle" => "ObjectInstanceNotKnown",
        "InvalidCredentials" | "Unauthorized" => "ConnectionFailed",
        "ReportServiceInvocationsAreSubscribed" => {
            "FederateServiceInvocationsAreBeingReportedViaMOM"
        }
        same => same,
    }
}
