//! The HLA 4 Federate Protocol, over TCP and WebSocket on one port.
//!
//! A `pipe` moves the frames of one socket. A `link` is one session's numbering and history, and
//! outlasts its pipes. It feeds the same [`Session`] as gRPC does.

mod grants;
mod link;
mod numbering;
mod pipe;

use std::sync::Arc;

use dashmap::DashMap;
use fedstep_core::Exception;
use fedstep_proto::v1;
use fedstep_system::deadline::{Deadline, timeout};
use fedstep_wire::{Frame, FrameKind};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use self::link::Link;
use self::pipe::Pipe;
use crate::listener::HANDSHAKE_LIMIT;
use crate::peer::Peer;
use crate::registry::Registry;
use crate::session::Session;
use crate::socket::Socket;

const VERSION: u32 = 1;
/// Calls that have been read and wait to be carried out.
const MAX_WAITING_CALLS: usize = 16;
/// How long a session may exist before its first successful connect call. One client takes 10 s.
const CONNECT_LIMIT: std::time::Duration = std::time::Duration::from_secs(60);

/// The answers to a request for a new session, and to one to resume.
mod status {
    pub(super) const ACCEPTED: u32 = 0;
    pub(super) const UNKNOWN: u32 = 1;
    pub(super) const EXHAUSTED: u32 = 2;
}

/// A call, with its refusal if the link has seen a fault in it.
type Posed = (v1::Request, Option<Exception>);

/// The way to each session, for a pipe and its request to resume.
type Links = Arc<DashMap<u64, mpsc::Sender<(Pipe, Frame)>>>;

/// Serves until the server is to stop, and its sessions have been told.
pub(crate) async fn serve(mut sockets: mpsc::Receiver<Socket>, registry: Registry) {
    let (links, mut tasks) = (Links::default(), JoinSet::new());
    let mut stopped = std::pin::pin!(registry.stopped());
    loop {
        tokio::select! {
            Some(socket) = sockets.recv() => drop(tasks.spawn(greet(socket, links.clone(), registry.clone()))),
            Some(_) = tasks.join_next() => {}
            () = &mut stopped => break,
        }
    }
    while tasks.join_next().await.is_some() {}
}

async fn greet(socket: Socket, links: Links, registry: Registry) {
    let peer = socket.peer;
    let mut pipe = Pipe::open(socket, registry.options.limits.frame_bytes);
    let problem = match timeout(HANDSHAKE_LIMIT, pipe.incoming.recv()).await {
        Ok(Some(Ok(first))) if first.kind == FrameKind::NewSession => {
            return open(pipe, Peer::at(peer.ip().to_string()), &first, links, registry).await;
        }
        Ok(Some(Ok(first))) if first.kind == FrameKind::ResumeRequest => {
            let link = links.get(&first.session).map(|link| link.clone());
            return match link.as_ref().and_then(|link| link.try_reserve().ok()) {
                Some(room) => room.send((pipe, first)),
                None => refuse(&pipe, &first, status::UNKNOWN),
            };
        }
        Ok(Some(Ok(first))) => format!("it began with a {:?}", first.kind),
        Ok(Some(Err(problem))) => problem,
        Ok(None) => return,
        Err(_) => "it said nothing".into(),
    };
    tracing::warn!(%peer, problem, "closed a connection that is no Federate Protocol client");
}

/// Answers a first frame with a status other than success.
fn refuse(pipe: &Pipe, first: &Frame, status: u32) {
    let (kind, sequence, words) = match first.kind {
        FrameKind::NewSession => (FrameKind::NewSessionStatus, 1, &[status][..]),
        _ => (FrameKind::ResumeStatus, Frame::NONE, &[status, Frame::NONE][..]),
    };
    let frame = Frame {
        sequence,
        session: first.session,
        last_received: Frame::NONE,
        kind,
        payload: link::words(words),
    };
    pipe.outgoing.try_send(vec![frame.encode()]).ok();
}

async fn open(pipe: Pipe, peer: Peer, first: &Frame, links: Links, registry: Registry) {
    if first.word(0) != Some(VERSION) {
        return refuse(&pipe, first, status::UNKNOWN);
    }
    let (session, frames) = match Session::open(registry.clone(), peer, false) {
        Ok(opened) => opened,
        Err(refusal) => {
            tracing::warn!(reason = refusal.detail, "refused a session");
            return refuse(&pipe, first, status::EXHAUSTED);
        }
    };
    // The id is all that a resume shows. Half of a UUID has a few bits that are not random.
    let (high, low) = uuid::Uuid::new_v4().as_u64_pair();
    let id = (high ^ low.rotate_left(32)).max(1);
    let ((resumer, resumes), (calls, waiting)) =
        (mpsc::channel(1), mpsc::channel(MAX_WAITING_CALLS));
    links.insert(id, resumer);
    let outbox = session.outbox().clone();
    tokio::spawn(session.live(async move |session| carry_out(session, waiting).await));
    let reason =
        Link::new(id, first, frames, calls, registry).run(outbox.peer(), pipe, resumes).await;
    links.remove(&id);
    outbox.close(reason);
}

async fn carry_out(session: &mut Session, mut waiting: mpsc::Receiver<Posed>) -> String {
    let mut deadline = Some(Deadline::after(CONNECT_LIMIT));
    loop {
        let mut calls = Vec::new();
        let arrival = waiting.recv_many(&mut calls, MAX_WAITING_CALLS);
        let count = match &mut deadline {
            Some(deadline) => deadline.guard(arrival).await,
            None => Ok(arrival.await),
        };
        match count {
            Err(_) => {
                return format!("it made no successful connect call within {CONNECT_LIMIT:?}");
            }
            // The link has ended, and is about to say why.
            Ok(0) => return std::future::pending().await,
            Ok(_) => session.handle(calls.into_iter()).await,
        }
        if session.is_connected() {
            deadline = None;
        } else if let Some(deadline) = &mut deadline {
            // Calls that never pause would otherwise keep it from being looked at.
            deadline.has_passed();
        }
    }
}
