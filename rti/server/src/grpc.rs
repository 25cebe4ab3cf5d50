//! The gRPC transport: one bidirectional stream of frames for each session.

use std::error::Error;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fedstep_proto::v1::rti_server::{Rti, RtiServer};
use fedstep_proto::v1::{FrameDown, FrameUp, StatusRequest, StatusResponse};
use fedstep_proto::{MAX_FRAME_BYTES, WINDOW_BYTES};
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio_stream::{Stream, StreamExt};
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use crate::Limits;
use crate::outbox::Outbox;
use crate::registry::Registry;
use crate::session::Session;

/// The frames that have passed, over all connections.
#[derive(Debug, Default)]
pub(crate) struct Traffic {
    pub(crate) up: AtomicU64,
    pub(crate) down: AtomicU64,
}

pub(crate) struct Grpc {
    pub(crate) registry: Registry,
    pub(crate) limits: Limits,
    pub(crate) traffic: Arc<Traffic>,
    /// Turns true when the server is to stop.
    pub(crate) stopping: watch::Receiver<bool>,
}

impl Grpc {
    /// Serves until the server is to stop and every connection has closed.
    pub(crate) async fn serve(self, listener: TcpListener) -> io::Result<()> {
        let (ping_period, stopped) =
            (Some(self.limits.ping_period), stopped(self.stopping.clone()));
        tonic::transport::Server::builder()
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES)
            .max_frame_size(1 << 20)
            .http2_keepalive_interval(ping_period)
            .http2_keepalive_timeout(ping_period)
            .serve_with_incoming_shutdown(
                RtiServer::new(self).max_decoding_message_size(MAX_FRAME_BYTES),
                TcpIncoming::from(listener).with_nodelay(Some(true)),
                stopped,
            )
            .await
            .map_err(io::Error::other)
    }
}

#[tonic::async_trait]
impl Rti for Grpc {
    type SessionStream = Pin<Box<dyn Stream<Item = Result<FrameDown, Status>> + Send>>;

    async fn status(&self, _: Request<StatusRequest>) -> Result<Response<StatusResponse>, Status> {
        let federations = self.registry.status().await.into_iter().map(fedstep_wire::encode_status);
        Ok(Response::new(StatusResponse { federations: federations.collect() }))
    }

    async fn session(
        &self,
        request: Request<Streaming<FrameUp>>,
    ) -> Result<Response<Self::SessionStream>, Status> {
        let (outbox, frames) = Outbox::new(self.limits.backlog_bytes);
        let mut session = Session::new(self.registry.clone(), outbox.clone());
        tracing::debug!(connection = %session.id(), peer = ?request.remote_addr(), "opened");

        let (traffic, stopped) = (self.traffic.clone(), stopped(self.stopping.clone()));
        tokio::spawn(async move {
            let reason = tokio::select! {
                biased;
                reason = outbox.closed() => reason,
                () = stopped => "the RTI is shutting down".to_owned(),
                reason = receive(&mut session, request.into_inner(), &traffic) => reason,
            };
            tracing::debug!(connection = %session.id(), reason, "closed");
            session.end(reason);
        });

        let traffic = self.traffic.clone();
        Ok(Response::new(Box::pin(frames.map(move |frame| {
            traffic.down.fetch_add(1, Relaxed);
            Ok(frame)
        }))))
    }
}

/// Feeds the session until its stream ends, and says why it did.
async fn receive(
    session: &mut Session,
    mut frames: Streaming<FrameUp>,
    traffic: &Traffic,
) -> String {
    loop {
        match frames.message().await {
            Ok(Some(frame)) => {
                traffic.up.fetch_add(1, Relaxed);
                if frame.reads_packed {
                    session.outbox().allow_packed_reflections();
                }
                session.handle(frame.requests).await;
            }
            Ok(None) => return "its connection closed".to_owned(),
            // Only the errors of the layers below have a source.
            Err(status) if status.source().is_some() => {
                return "its connection broke, or it stopped answering pings".to_owned();
            }
            Err(status) => return format!("it sent a bad frame: {}", status.message()),
        }
    }
}

async fn stopped(mut stopping: watch::Receiver<bool>) {
    // An error means that the server is gone, which is as good.
    let _ = stopping.wait_for(|&stop| stop).await;
}
