//! Binding, running and stopping an RTI.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{io, net, thread};

use tokio::net::{TcpListener, ToSocketAddrs};
use tokio::sync::{oneshot, watch};

use crate::Limits;
use crate::grpc::{Grpc, Traffic};
use crate::registry::Registry;

/// How long a stopping server lets its last frames drain.
const FAREWELL: Duration = Duration::from_millis(250);

/// An RTI that has its address, and is ready to run.
#[derive(Debug)]
pub struct Server {
    listener: net::TcpListener,
    grpc_addr: SocketAddr,
    limits: Limits,
    traffic: Arc<Traffic>,
}

/// An RTI on a thread of its own. It stops when this is dropped.
#[derive(Debug)]
pub struct RunningServer {
    grpc_addr: SocketAddr,
    traffic: Arc<Traffic>,
    running: Option<(oneshot::Sender<()>, thread::JoinHandle<()>)>,
}

impl Server {
    /// Binds the gRPC listener. Port 0 picks a free port.
    ///
    /// # Errors
    /// If the address is malformed, in use, or not one of this machine's.
    pub async fn bind(addr: impl ToSocketAddrs) -> io::Result<Self> {
        Self::on(TcpListener::bind(addr).await?.into_std()?)
    }

    /// Binds and runs an RTI on a new thread.
    ///
    /// # Errors
    /// As for [`bind`](Self::bind).
    pub fn spawn(addr: impl net::ToSocketAddrs) -> io::Result<RunningServer> {
        Self::spawn_with(addr, Limits::default())
    }

    /// Like [`spawn`](Self::spawn), with other limits.
    ///
    /// # Errors
    /// As for [`bind`](Self::bind).
    pub fn spawn_with(addr: impl net::ToSocketAddrs, limits: Limits) -> io::Result<RunningServer> {
        let server = Self::on(net::TcpListener::bind(addr)?)?.with_limits(limits);
        let (grpc_addr, traffic) = (server.grpc_addr, server.traffic.clone());
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (stop, stopped) = oneshot::channel();
        let thread = thread::Builder::new().name("fedstep-rti".into()).spawn(move || {
            if let Err(error) = runtime.block_on(server.run(async { _ = stopped.await })) {
                tracing::error!(%error, "the RTI stopped");
            }
        })?;
        Ok(RunningServer { grpc_addr, traffic, running: Some((stop, thread)) })
    }

    /// Replaces the default limits.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// The address at which federates connect.
    pub fn grpc_addr(&self) -> SocketAddr {
        self.grpc_addr
    }

    /// Serves until `shutdown` completes, then tells every federate so.
    ///
    /// Run it on a current-thread runtime. On any other it is slower, and may send in two frames
    /// what would fit in one.
    ///
    /// # Errors
    /// If the listener fails.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> io::Result<()> {
        let (stop, stopping) = watch::channel(false);
        let Self { listener, limits, traffic, .. } = self;
        let grpc = Grpc { registry: Registry::new(limits), limits, traffic, stopping };
        let mut serving = pin!(grpc.serve(TcpListener::from_std(listener)?));
        tokio::select! {
            result = &mut serving => return result,
            () = shutdown => stop.send_replace(true),
        };
        tokio::time::timeout(FAREWELL, serving).await.unwrap_or(Ok(()))
    }

    fn on(listener: net::TcpListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        let grpc_addr = listener.local_addr()?;
        Ok(Self { listener, grpc_addr, limits: Limits::default(), traffic: Arc::default() })
    }
}

impl RunningServer {
    /// The address at which federates connect.
    pub fn grpc_addr(&self) -> SocketAddr {
        self.grpc_addr
    }

    /// How many frames have come up from all federates, and gone down to them.
    pub fn frames(&self) -> (u64, u64) {
        (self.traffic.up.load(Relaxed), self.traffic.down.load(Relaxed))
    }
}

impl Drop for RunningServer {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            // A panic on that thread has been printed already.
            let _ = thread.join();
        }
    }
}
