//! One session of the Federate Protocol: its sequence numbers, its heartbeats, and the frames that
//! it keeps until the client has confirmed them.

use std::sync::atomic::Ordering::Relaxed;

use bytes::{BufMut, Bytes};
use fedstep_proto::v1::answer::Response;
use fedstep_proto::v1::event::Event;
use fedstep_proto::{fedpro, v1};
use fedstep_system::deadline::Deadline;
use fedstep_wire::{Frame, FrameKind, Unconfirmed};
use prost::Message;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use tokio_stream::StreamExt;

use super::grants::Grants;
use super::numbering::{Numbering, after};
use super::pipe::Pipe;
use super::{Posed, refuse, status};
use crate::outbox::Frames;
use crate::peer::Peer;
use crate::registry::Registry;

/// Heartbeats that may wait for their answers to be written.
const MAX_UNANSWERED: usize = 1024;

pub(super) struct Link {
    id: u64,
    registry: Registry,
    frames: Frames,
    calls: mpsc::Sender<Posed>,
    /// A call that has been read, until there is room for it.
    call: Option<Posed>,
    last_sent: u32,
    theirs: Numbering,
    grants: Grants,
    unsent: Vec<Bytes>,
    unanswered: usize,
    /// With their sequence numbers.
    kept: Unconfirmed<(u32, Bytes)>,
    /// The latest frame that is no longer kept.
    forgotten: Option<u32>,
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
        calls: mpsc::Sender<Posed>,
        registry: Registry,
    ) -> Self {
        let mut link = Self {
            id,
            registry,
            frames,
            calls,
            call: None,
            last_sent: 0,
            theirs: Numbering::new(first),
            grants: Grants::default(),
            unsent: Vec::new(),
            unanswered: 0,
            kept: Unconfirmed::default(),
            forgotten: None,
        };
        link.send(FrameKind::NewSessionStatus, words(&[status::ACCEPTED]));
        link
    }

    /// Serves one pipe after another until the session ends, and says why it did.
    pub(super) async fn run(
        mut self,
        peer: &Peer,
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
                    let limit =
                        self.registry.options.limits.fedpro_resume_period(self.theirs.is_orderly);
                    match peer.await_return(limit, resumes.recv()).await {
                        Some(resumed) => resumed,
                        None => return reason.into(),
                    }
                }
            };
            pipe = successor;
            if let Err(lack) = self.resume(&request) {
                refuse(&pipe, &request, status::EXHAUSTED);
                return format!("it came back too late: {lack}");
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
                () = &mut alarm, if self.theirs.is_orderly && self.call.is_none() => match idle.has_passed() {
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
        self.theirs.count(&frame)?;
        self.confirm(frame.last_received);
        match frame.kind {
            FrameKind::Heartbeat => {
                self.unanswered += 1;
                self.send(FrameKind::HeartbeatResponse, words(&[frame.sequence]));
            }
            FrameKind::TerminateSession => self.send(FrameKind::SessionTerminated, Bytes::new()),
            // Nothing waits for the answer to a callback, and some clients give none.
            FrameKind::CallbackResponse => {
                frame.word(0).into_iter().for_each(|to| self.grants.note_answer(to))
            }
            FrameKind::CallRequest => {
                let call = fedpro::CallRequest::decode(frame.payload)
                    .map_err(|error| error.to_string())?;
                let refusal = self.grants.refusal_of(call.call_request.as_ref());
                let call = Some(v1::request::Call::Standard(call));
                self.call =
                    Some((v1::Request { id: frame.sequence.into(), quiet: false, call }, refusal));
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

    /// Puts what the client has missed in line to be sent, unless either side lacks some frames.
    fn resume(&mut self, request: &Frame) -> Result<(), &'static str> {
        let [received, oldest] = [0, 1].map(|place| request.word(place).unwrap_or(Frame::NONE));
        if self.forgotten.is_some_and(|forgotten| !Frame::reaches(received, forgotten)) {
            return Err("the RTI no longer had all that it had missed");
        }
        if !self.theirs.resume(oldest, after(self.last_sent)) {
            return Err("it no longer had all that the RTI had missed");
        }
        self.confirm(received);
        let (session, last_received) = (self.id, self.theirs.last_received);
        let payload = words(&[status::ACCEPTED, last_received]);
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
        Ok(())
    }

    fn confirm(&mut self, received: u32) {
        let latest = self.kept.confirm_while(|kept| Frame::reaches(received, kept.0));
        self.forgotten = latest.map(|kept| kept.0).or(self.forgotten);
    }

    fn send_event(&mut self, event: v1::Event) {
        match event.event {
            Some(Event::Answer(v1::Answer {
                id,
                response: Some(Response::Standard(response)),
                ..
            })) => {
                let mut payload = Vec::with_capacity(4 + response.encoded_len());
                payload.put_u32(id as u32);
                response.encode(&mut payload).ok();
                self.send(FrameKind::CallResponse, payload.into());
            }
            Some(Event::Standard(callback)) => {
                self.send(FrameKind::CallbackRequest, callback.encode_to_vec().into());
                self.grants.note_callback(self.last_sent, callback.callback_request.as_ref());
            }
            // Extensions go only to those who have called one.
            _ => {}
        }
    }

    fn send(&mut self, kind: FrameKind, payload: Bytes) {
        self.last_sent = after(self.last_sent);
        let (sequence, session, last_received) =
            (self.last_sent, self.id, self.theirs.last_received);
        let bytes = Frame { sequence, session, last_received, kind, payload }.encode();
        if matches!(kind, FrameKind::CallResponse | FrameKind::CallbackRequest) {
            let limit = self.registry.options.limits.kept_bytes();
            let latest = self.kept.push((sequence, bytes.clone()), bytes.len(), limit);
            self.forgotten = latest.map(|kept| kept.0).or(self.forgotten);
        }
        self.unsent.push(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outbox::Outbox;

    #[test]
    fn its_own_numbers_wrap_and_a_resume_across_that_repeats_what_was_missed() {
        let frame = |kind, payload| Frame {
            sequence: 0,
            session: 7,
            last_received: Frame::NONE,
            kind,
            payload,
        };
        let (first, frames) = (
            frame(FrameKind::NewSession, words(&[1])),
            Outbox::new(&Default::default(), Peer::default()).1,
        );
        let mut link = Link::new(7, &first, frames, mpsc::channel(1).0, Registry::default());
        link.last_sent = 0x7fff_fffd;
        (0..4).for_each(|_| link.send(FrameKind::CallbackRequest, Bytes::new()));
        for (received, missed) in [(0x7fff_fffe, &[0x7fff_ffff, 0, 1][..]), (0, &[1])] {
            link.resume(&frame(FrameKind::ResumeRequest, words(&[received, Frame::NONE]))).unwrap();
            let numbers = link.unsent[1..].iter().map(|bytes| bytes.slice(4..8));
            assert_eq!(numbers.collect::<Vec<_>>().concat(), words(missed));
        }
        let late = frame(FrameKind::ResumeRequest, words(&[0x7fff_ffff, Frame::NONE]));
        assert!(link.resume(&late).is_err(), "it has confirmed the frame 0");
    }
}
