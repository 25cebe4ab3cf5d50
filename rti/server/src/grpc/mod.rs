//! The gRPC transport: one bidirectional stream of frames for each session.

mod line;

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use dashmap::DashMap;
use fedstep_proto::v1::rti_server::{Rti, RtiServer};
use fedstep_proto::v1::{FrameUp, Observation, StatusRequest, StatusResponse, WatchRequest};
use fedstep_proto::{DESCRIPTORS, SESSION_KEY, SPLIT_KEY, WINDOW_BYTES};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::service::InterceptorLayer;
use tonic::{Request, Response, Status, Streaming};

use self::line::{Downstream, Line};
use crate::Token;
use crate::peer::Peer;
use crate::registry::Registry;
use crate::session::Session;
use crate::socket::Socket;

/// The socket waits for the answer to a ping, since tonic would count the time for which the RTI
/// itself was stopped.
const NEVER: std::time::Duration = std::time::Duration::from_secs(1 << 30);

/// A stream up, and the generation of its line that it belongs to.
type Upstream = (u64, Streaming<FrameUp>);

struct Grpc {
    registry: Registry,
    /// The sessions that can be resumed, by their secrets.
    resumable: Arc<DashMap<String, (Line, mpsc::Sender<Upstream>)>>,
}

/// Serves until the server is to stop and every connection has closed.
pub(crate) async fn serve(sockets: mpsc::Receiver<Socket>, registry: Registry) -> io::Result<()> {
    let (limits, stopped, guard) = (registry.options.limits, registry.stopped(), registry.clone());
    let admit = move |request: Request<()>| {
        let shown = request.metadata().get("authorization");
        match guard.admits_bearer(shown.map(|shown| shown.as_bytes())) {
            true => Ok(request),
            false if shown.is_some() => Err(Status::unauthenticated("the token is wrong")),
            false => Err(Status::unauthenticated("it needs a token")),
        }
    };
    let (health, health_service) = tonic_health::server::health_reporter();
    health.set_serving::<RtiServer<Grpc>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let rti = RtiServer::new(Grpc { registry, resumable: Arc::default() });
    let sockets = ReceiverStream::new(sockets)
        .map(move |socket| io::Result::Ok(socket.with_silence_limit(2 * limits.ping_period)));
    tonic::transport::Server::builder()
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(1 << 20)
        .http2_keepalive_interval(Some(limits.ping_period))
        .http2_keepalive_timeout(Some(NEVER))
        .layer(InterceptorLayer::new(admit))
        .add_service(rti.max_decoding_message_size(limits.frame_bytes))
        .add_service(health_service)
        .add_service(reflection().build_v1().map_err(io::Error::other)?)
        .add_service(reflection().build_v1alpha().map_err(io::Error::other)?)
        .serve_with_incoming_shutdown(sockets, stopped)
        .await
        .map_err(io::Error::other)
}

#[tonic::async_trait]
impl Rti for Grpc {
    type SessionStream = Downstream;
    type WatchStream = Pin<Box<dyn Stream<Item = Result<Observation, Status>> + Send>>;

    async fn status(&self, _: Request<StatusRequest>) -> Result<Response<StatusResponse>, Status> {
        let federations = self.registry.status().await.into_iter().map(fedstep_wire::encode_status);
        Ok(Response::new(StatusResponse { federations: federations.collect() }))
    }

    async fn watch(
        &self,
        request: Request<WatchRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let observations = self.registry.taps.open(request.into_inner().federation)?;
        let until_stopped =
            futures_util::StreamExt::take_until(observations, self.registry.stopped());
        Ok(Response::new(Box::pin(until_stopped)))
    }

    async fn session(
        &self,
        request: Request<Streaming<FrameUp>>,
    ) -> Result<Response<Downstream>, Status> {
        let wish = request
            .metadata()
            .get(SESSION_KEY)
            .and_then(|wish| wish.to_str().ok())
            .map(String::from);
        let (secret, (downstream, received)) =
            match wish.as_ref().and_then(|wish| wish.split_once(':')) {
                Some((secret, frames)) => {
                    (secret.into(), self.resume(secret, frames, request.into_inner())?)
                }
                None => {
                    let secret = wish.map(|_| Token::random().reveal().to_owned());
                    (secret.clone().unwrap_or_default(), (self.open(secret, request)?, 0))
                }
            };
        let mut response = Response::new(downstream);
        response
            .metadata_mut()
            .insert(SPLIT_KEY, self.registry.options.limits.split_bytes().into());
        let terms = format!(
            "{secret}:{received}:{}",
            self.registry.options.limits.resume_period.as_millis()
        );
        if let Some(terms) = terms.parse().ok().filter(|_| !secret.is_empty()) {
            response.metadata_mut().insert(SESSION_KEY, terms);
        }
        Ok(response)
    }
}

impl Grpc {
    fn open(
        &self,
        secret: Option<String>,
        request: Request<Streaming<FrameUp>>,
    ) -> Result<Downstream, Status> {
        let host = request.extensions().get().map(|peer: &SocketAddr| peer.ip().to_string());
        let (peer, up) = (Peer::at(host.unwrap_or_default()), request.into_inner());
        let (session, frames) = Session::open(self.registry.clone(), peer, true)
            .map_err(|refusal| Status::resource_exhausted(refusal.detail))?;
        let (line, downstream) = Line::new(frames, secret.is_some(), self.registry.clone());
        let (sender, successors) = mpsc::channel(4);
        if let Some(secret) = &secret {
            self.resumable.insert(secret.clone(), (line.clone(), sender));
        }
        tracing::debug!(connection = %session.id(), "opened");
        let (resumable, registry) = (self.resumable.clone(), self.registry.clone());
        tokio::spawn(async move {
            session
                .live(async move |session| receive(session, &line, up, successors, &registry).await)
                .await;
            secret.map(|secret| resumable.remove(&secret));
        });
        Ok(downstream)
    }

    fn resume(
        &self,
        secret: &str,
        frames: &str,
        up: Streaming<FrameUp>,
    ) -> Result<(Downstream, u64), Status> {
        let found = self.resumable.get(secret).map(|entry| entry.clone());
        let (line, successors) =
            found.ok_or_else(|| Status::not_found("the RTI has given up this session"))?;
        let room =
            successors.try_reserve().map_err(|_| Status::unavailable("the session is busy"))?;
        let resumed = frames.parse().ok().and_then(|frames| line.resume(frames));
        let (downstream, received) = resumed
            .ok_or_else(|| Status::not_found("the RTI no longer has all that was missed"))?;
        room.send((downstream.generation, up));
        self.registry.counters.resumes.fetch_add(1, Relaxed);
        tracing::info!("resumed a session");
        Ok((downstream, received))
    }
}

/// Feeds the session from one stream after another until it ends, and says why it did.
async fn receive(
    session: &mut Session,
    line: &Line,
    first: Streaming<FrameUp>,
    mut successors: mpsc::Receiver<Upstream>,
    registry: &Registry,
) -> String {
    let (mut generation, mut frames) = (0, first);
    loop {
        let message = tokio::select! {
            biased;
            Some(successor) = successors.recv() => {
                (generation, frames) = successor;
                continue;
            }
            message = frames.message() => message,
        };
        let reason = match message {
            Ok(Some(frame)) if !line.accept(generation, &frame, session.outbox()) => continue,
            Ok(Some(frame)) => {
                registry.counters.frames_up.fetch_add(1, Relaxed);
                if frame.reads_packed {
                    session.outbox().allow_packed_reflections();
                }
                session.handle(frame.requests.into_iter().map(|request| (request, None))).await;
                match frame.farewell {
                    true => return "its connection closed".into(),
                    false => continue,
                }
            }
            Ok(None) => "its connection closed",
            // Only the errors of the layers below have a source.
            Err(status) if status.source().is_some() => {
                "its connection broke, or it stopped answering pings"
            }
            Err(status) if status.code() == tonic::Code::OutOfRange => {
                return format!(
                    "it sent a frame beyond the RTI's limit `frame_bytes`: {}",
                    status.message()
                );
            }
            Err(status) => return format!("it sent a bad frame: {}", status.message()),
        };
        let limit = registry.options.limits.resume_period;
        match session.outbox().peer().await_return(limit, successors.recv()).await {
            Some(successor) => (generation, frames) = successor,
            None => return reason.into(),
        }
    }
}
