//! The HTTP listener: `/metrics`, in the text format of Prometheus.

use std::fmt::Write;
use std::net::SocketAddr;
use std::sync::atomic::Ordering::Relaxed;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use fedstep_core::Status;
use tokio::sync::mpsc;

use crate::listener::Socket;
use crate::registry::Registry;

struct Sockets(SocketAddr, mpsc::Receiver<Socket>);

impl axum::serve::Listener for Sockets {
    type Io = Socket;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Socket, SocketAddr) {
        let Some(socket) = self.1.recv().await else { return std::future::pending().await };
        let peer = socket.peer;
        (socket, peer)
    }

    fn local_addr(&self) -> std::io::Result<SocketAddr> {
        Ok(self.0)
    }
}

pub(crate) async fn serve(
    address: SocketAddr,
    sockets: mpsc::Receiver<Socket>,
    registry: Registry,
) {
    let routes = Router::new()
        .route("/metrics", get(metrics))
        .layer(middleware::from_fn_with_state(registry.clone(), guard))
        .with_state(registry.clone());
    axum::serve(Sockets(address, sockets), routes)
        .with_graceful_shutdown(registry.stopped())
        .await
        .ok();
}

async fn guard(State(registry): State<Registry>, request: Request, next: Next) -> Response {
    let shown = request.headers().get(header::AUTHORIZATION);
    if registry.admits_bearer(shown.map(|shown| shown.as_bytes())) {
        return next.run(request).await;
    }
    let remedy = "this RTI needs its token, in the header `Authorization: Bearer TOKEN`\n";
    (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Bearer")], remedy).into_response()
}

async fn metrics(State(registry): State<Registry>) -> impl IntoResponse {
    let (federations, counters) = (registry.status().await, &registry.counters);
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<(String, f64)>| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        _ = writeln!(text, "# HELP fedstep_{name} {help}\n# TYPE fedstep_{name} {kind}");
        samples
            .iter()
            .for_each(|(labels, value)| _ = writeln!(text, "fedstep_{name}{labels} {value}"));
    };
    for (name, help, counter) in [
        ("sessions", "Open sessions, over both protocols.", &counters.sessions),
        ("frames_up_total", "gRPC frames received.", &counters.frames_up),
        ("frames_down_total", "gRPC frames sent.", &counters.frames_down),
        ("calls_total", "Calls received; packed updates count as one.", &counters.calls),
        ("refusals_total", "Calls that a federation refused.", &counters.refusals),
        ("resumes_total", "Sessions resumed on a new connection.", &counters.resumes),
        ("losses_total", "Federates lost.", &counters.losses),
        ("denials_total", "Clients refused for their token.", &counters.denials),
    ] {
        family(name, help, vec![(String::new(), counter.load(Relaxed) as f64)]);
    }
    let each = |figure: fn(&Status) -> f64| {
        federations
            .iter()
            .map(|one| (format!("{{federation=\"{}\"}}", escape(&one.name)), figure(one)))
            .collect()
    };
    family("federates", "Joined federates.", each(|one| one.federates.len() as f64));
    family("objects", "Object instances.", each(|one| one.objects as f64));
    family(
        "queued_messages",
        "Messages that wait for their receivers to advance.",
        each(|one| one.federates.iter().map(|f| f.queued as f64).sum()),
    );
    family(
        "logical_time",
        "The latest time of any federate.",
        each(|one| one.federates.iter().fold(0.0, |time, f| f.time.max(time))),
    );
    family(
        "held_seconds",
        "How long the longest wait has lasted.",
        each(|one| one.hold_up.as_ref().map_or(0.0, |held| held.seconds)),
    );
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}

fn escape(label: &str) -> String {
    label.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}
