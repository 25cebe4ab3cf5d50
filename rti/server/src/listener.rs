//! What all listeners share: the rule on open addresses, the limit on sockets, and TLS.

use std::io::{self, ErrorKind, IoSlice};
use std::net::{self, SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};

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

trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

/// An accepted socket, past its TLS handshake if there is one.
pub(crate) struct Socket {
    io: Box<dyn Io>,
    pub(crate) peer: SocketAddr,
    _slot: OwnedSemaphorePermit,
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
        let is_guarded = options.token.is_some()
            || options.tls.as_ref().is_some_and(|tls| tls.client_ca.is_some());
        if !is_guarded
            && !options.open
            && candidates.iter().any(|address| !address.ip().is_loopback())
        {
            return Err(failed(io::Error::new(
                ErrorKind::PermissionDenied,
                "other machines could reach it; set FEDSTEP_TOKEN to a secret, or pass --open to let anyone in",
            )));
        }
        let tls = options.tls.as_ref().map(|tls| acceptor(tls, protocol)).transpose()?;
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
                                Ok(io) => drop(sender.send(Socket { io, peer, _slot: slot }).await),
                                Err(error) => tracing::warn!(%peer, %error, "refused a connection"),
                            }
                        });
                    }
                    (Ok((_, peer)), Err(_)) => {
                        tracing::warn!(%peer, "closed a socket beyond the limit `connections`")
                    }
                    (Err(error), _) => {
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

fn acceptor(tls: &Tls, protocol: Option<&str>) -> io::Result<TlsAcceptor> {
    let unfit = |path: &Path, cause: &dyn std::fmt::Display| {
        io::Error::new(
            ErrorKind::InvalidData,
            format!("cannot use {} for TLS: {cause}", path.display()),
        )
    };
    let certificates = |path: &Path| -> io::Result<Vec<_>> {
        let all =
            CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let all = all.map_err(|cause| unfit(path, &cause))?;
        if all.is_empty() {
            Err(unfit(path, &"it holds no certificate in PEM form"))
        } else {
            Ok(all)
        }
    };
    #[allow(deprecated, reason = "the other provider needs more than a Rust toolchain to build")]
    let provider = Arc::new(crypto::ring::default_provider());
    let verifier = match &tls.client_ca {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(path) => {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(certificates(path)?);
            let builder =
                WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
            builder.build().map_err(|cause| unfit(path, &cause))?
        }
    };
    let key = PrivateKeyDer::from_pem_file(&tls.key).map_err(|cause| unfit(&tls.key, &cause))?;
    let chain = certificates(&tls.certificate)?;
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| {
            builder.with_client_cert_verifier(verifier).with_single_cert(chain, key)
        })
        .map_err(|cause| unfit(&tls.certificate, &cause))?;
    config.alpn_protocols.extend(protocol.map(Vec::from));
    Ok(Arc::new(config).into())
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_read(cx, into)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write(cx, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write_vectored(cx, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(cx)
    }
}

impl tonic::transport::server::Connected for Socket {
    type ConnectInfo = SocketAddr;

    fn connect_info(&self) -> SocketAddr {
        self.peer
    }
}
