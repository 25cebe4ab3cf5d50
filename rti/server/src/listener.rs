//! What all listeners share: the rule on open addresses, the limit on sockets, and TLS.

use std::io::{self, ErrorKind};
use std::net::{self, SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use fedstep_system::deadline::timeout;
use fedstep_system::{certificates, open_files};
use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::sleep;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{self, ServerConfig};

use crate::socket::{Io, Socket};
use crate::{Limits, Options, Tls};

/// How long a client gets for each step of opening its connection.
pub(crate) const HANDSHAKE_LIMIT: Duration = Duration::from_secs(10);
/// Sockets for operators, beyond those that sessions may need.
const SPARE_SOCKETS: usize = 16;
/// The pause after a failure to accept, such as for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub(crate) struct Listener {
    socket: net::TcpListener,
    pub(crate) address: SocketAddr,
    tls: Option<TlsAcceptor>,
}

impl Listener {
    /// `protocol` is the name under which TLS offers it, if any.
    pub(crate) fn bind(
        address: &str,
        protocol: Option<&str>,
        options: &Options,
    ) -> io::Result<Self> {
        let failed = |cause: io::Error| {
            let remedy = match cause.kind() {
                io::ErrorKind::InvalidInput => "; write HOST:PORT, such as 127.0.0.1:8080",
                io::ErrorKind::AddrInUse => "; choose another port, or 0 for a free one",
                _ => "",
            };
            io::Error::new(cause.kind(), format!("cannot listen on {address}: {cause}{remedy}"))
        };
        let candidates: Vec<_> = address.to_socket_addrs().map_err(failed)?.collect();
        if !options.is_guarded()
            && !options.open
            && candidates.iter().any(|address| !address.ip().is_loopback())
        {
            return Err(failed(io::Error::new(
                ErrorKind::PermissionDenied,
                "other machines could reach it; set FEDSTEP_TOKEN to a secret, or pass --open to let anyone in",
            )));
        }
        let tls = options.tls.as_ref().map(|tls| acceptor(tls, protocol)).transpose();
        let tls = tls.map_err(|problem| io::Error::new(ErrorKind::InvalidData, problem))?;
        let socket = net::TcpListener::bind(&candidates[..]).map_err(failed)?;
        socket.set_nonblocking(true)?;
        // The standard backlog of 128 would make a large run's federates retry.
        SockRef::from(&socket).listen(4096)?;
        Ok(Self { address: socket.local_addr()?, socket, tls })
    }

    /// Accepts sockets for as long as they are taken.
    pub(crate) fn accept(self, limits: Limits) -> io::Result<mpsc::Receiver<Socket>> {
        let (listener, (sender, sockets)) =
            (TcpListener::from_std(self.socket)?, mpsc::channel(16));
        let slots = Arc::new(Semaphore::new(2 * limits.connections + SPARE_SOCKETS));
        tokio::spawn(async move {
            loop {
                let accepted = tokio::select! {
                    () = sender.closed() => return,
                    accepted = listener.accept() => accepted,
                };
                match (accepted, slots.clone().try_acquire_owned()) {
                    (Ok((stream, peer)), Ok(slot)) => {
                        let (tls, sender) = (self.tls.clone(), sender.clone());
                        tokio::spawn(async move {
                            match open(stream, tls, limits.ping_period).await {
                                Ok(io) => drop(sender.send(Socket::new(io, peer, slot)).await),
                                Err(error) => {
                                    let error = explain(&error);
                                    tracing::warn!(%peer, %error, "refused a connection");
                                }
                            }
                        });
                    }
                    (Ok((_, peer)), Err(_)) => {
                        tracing::warn!(%peer, "closed a socket beyond the limit `connections`")
                    }
                    (Err(error), _) => {
                        let error = open_files::explain(error);
                        tracing::warn!(%error, "cannot accept a connection");
                        sleep(ACCEPT_PAUSE).await;
                    }
                }
            }
        });
        Ok(sockets)
    }
}

async fn open(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    ping: Duration,
) -> io::Result<Box<dyn Io>> {
    stream.set_nodelay(true)?;
    // The Federate Protocol has no ping from the server, so TCP's own must find a client cut off.
    let second = Duration::from_secs(1);
    let keepalive = TcpKeepalive::new().with_time(ping.clamp(second, 3600 * second));
    #[cfg(target_os = "linux")]
    let keepalive =
        keepalive.with_interval((ping / 5).clamp(second, 3600 * second)).with_retries(5);
    SockRef::from(&stream).set_tcp_keepalive(&keepalive)?;
    Ok(match tls {
        Some(tls) => Box::new(timeout(HANDSHAKE_LIMIT, tls.accept(stream)).await??),
        None => Box::new(stream),
    })
}

fn explain(error: &io::Error) -> String {
    match certificates::tls_error(error) {
        Some(rustls::Error::InvalidCertificate(fault)) => {
            format!("its certificate {}", certificates::explain(fault, "--tls-client-ca"))
        }
        Some(rustls::Error::InvalidMessage(_)) => "it speaks no TLS; give it FEDSTEP_TLS_CA".into(),
        _ => error.to_string(),
    }
}

fn acceptor(tls: &Tls, protocol: Option<&str>) -> Result<TlsAcceptor, String> {
    let verifier = match &tls.client_ca {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(path) => certificates::client_verifier(path)?,
    };
    let (chain, key) = certificates::identity(&tls.certificate, &tls.key)?;
    let mut config = ServerConfig::builder_with_provider(certificates::provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| {
            builder.with_client_cert_verifier(verifier).with_single_cert(chain, key)
        })
        .map_err(|cause| format!("cannot use {} for TLS: {cause}", tls.certificate.display()))?;
    config.alpn_protocols.extend(protocol.map(Vec::from));
    Ok(Arc::new(config).into())
}
