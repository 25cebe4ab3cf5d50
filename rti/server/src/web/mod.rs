//! The HTTP listener: the web page, the routes that feed it, and `/metrics`.

mod api;
mod metrics;
mod source;
mod viewer;

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::sync::mpsc;

pub(crate) use source::Source;
pub use viewer::Viewer;

use crate::registry::Registry;
use crate::socket::Socket;

macro_rules! scripts {
    ($($name:literal),+) => {
        [$((concat!("/", $name), "text/javascript", include_str!(concat!("../../page/", $name)))),+]
    };
}

/// Each file of the page with its route and its type. They hold no data, so they need no token.
const FILES: [(&str, &str, &str); 2] = [
    ("/", "text/html", include_str!("../../page/index.html")),
    ("/style.css", "text/css", include_str!("../../page/style.css")),
];
const SCRIPTS: [(&str, &str, &str); 8] = scripts![
    "main.js",
    "api.js",
    "dom.js",
    "charts.js",
    "federates.js",
    "map.js",
    "objects.js",
    "paint.js"
];

/// Nothing but the page's own files may load or run, whatever a name or a value holds.
const POLICY: &str = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'";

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
    source: Source,
) {
    let data = api::routes(Arc::new(source))
        .layer(middleware::from_fn_with_state(registry.clone(), refuse_other_sites));
    let guarded = Router::new()
        .route("/metrics", get(metrics::metrics))
        .with_state(registry.clone())
        .merge(data)
        .layer(middleware::from_fn_with_state(registry.clone(), guard));
    let routes = FILES.into_iter().chain(SCRIPTS).fold(guarded, |routes, (route, kind, text)| {
        let kind = [(header::CONTENT_TYPE, format!("{kind}; charset=utf-8"))];
        routes.route(route, get((kind, text)))
    });
    axum::serve(Sockets(address, sockets), routes.layer(middleware::map_response(harden)))
        .with_graceful_shutdown(registry.stopped())
        .await
        .ok();
}

async fn harden(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn guard(State(registry): State<Registry>, request: Request, next: Next) -> Response {
    let shown = request.headers().get(header::AUTHORIZATION);
    if registry.admits_bearer(shown.map(|shown| shown.as_bytes())) {
        return next.run(request).await;
    }
    let remedy = "this RTI needs its token, in the header `Authorization: Bearer TOKEN`\n";
    (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Bearer")], remedy).into_response()
}

/// Without a token or client certificates, loopback is the only guard. Another site could get past
/// it by pointing its own name at this machine, so no name but `localhost` is served.
async fn refuse_other_sites(
    State(registry): State<Registry>,
    request: Request,
    next: Next,
) -> Response {
    let host = request.headers().get(header::HOST).and_then(|host| host.to_str().ok());
    let authority = host.and_then(|host| host.parse::<axum::http::uri::Authority>().ok());
    let is_local = authority.is_some_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok()
    });
    let options = &registry.options;
    if is_local || options.open || options.is_guarded() {
        return next.run(request).await;
    }
    let remedy = "without a token, open this page by its IP address or as localhost\n";
    (StatusCode::FORBIDDEN, remedy).into_response()
}
