//! Binding, running and stopping an RTI.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{io, thread};

use fedstep_system::open_files;
use tokio::sync::oneshot;

use crate::listener::Listener;
use crate::registry::Registry;
use crate::{Options, Record, fedpro, grpc, web};

/// How long a stopping server lets its last frames drain.
const FAREWELL: Duration = Duration::from_millis(250);

/// An RTI that has its addresses, and is ready to run.
pub struct Server {
    grpc: Listener,
    fedpro: Option<Listener>,
    web: Option<Listener>,
    registry: Registry,
}

/// Where a server listens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Addresses {
    /// For gRPC.
    pub grpc: SocketAddr,
    /// For the Federate Protocol.
    pub fedpro: Option<SocketAddr>,
    /// For HTTP.
    pub web: Option<SocketAddr>,
}

/// An RTI on a thread of its own. It stops when this is dropped.
pub struct RunningServer {
    addresses: Addresses,
    registry: Registry,
    running: Option<(oneshot::Sender<()>, thread::JoinHandle<()>)>,
}

impl Server {
    /// Binds the listeners. Port 0 picks a free port.
    ///
    /// # Errors
    /// If an address is malformed, in use, not this machine's, or open to others without a guard;
    /// or if a file or a folder cannot be used. The error says which.
    pub fn bind(grpc: &str, options: impl Into<Options>) -> io::Result<Self> {
        let mut options = options.into();
        // A client beyond this is then told so, and not left without an answer.
        let room = open_files::limit().saturating_sub(open_files::SPARE).max(1);
        if room < options.limits.connections {
            options.limits.connections = room;
            tracing::warn!(
                "the limit `connections` is only {room}; for more, {}",
                open_files::REMEDY
            );
        }
        let recordings = match &options.record {
            Some(Record::Folder(folder)) => Some(folder.clone()),
            _ => None,
        };
        let folders =
            [(&options.fom_folder, false), (&options.save_folder, true), (&recordings, true)];
        for (folder, is_made) in
            folders.iter().filter_map(|(folder, made)| Some((folder.as_ref()?, *made)))
        {
            let usable =
                if is_made { std::fs::create_dir_all(folder) } else { folder.read_dir().map(drop) };
            usable.map_err(|cause| {
                io::Error::other(format!("cannot use the folder {}: {cause}", folder.display()))
            })?;
        }
        let bind = |address: &Option<String>, protocol| {
            address.as_ref().map(|address| Listener::bind(address, protocol, &options)).transpose()
        };
        Ok(Self {
            grpc: Listener::bind(grpc, Some("h2"), &options)?,
            fedpro: bind(&options.fedpro, None)?,
            web: bind(&options.web, Some("http/1.1"))?,
            registry: Registry::new(options),
        })
    }

    /// Binds and runs an RTI on a new thread.
    ///
    /// # Errors
    /// As for [`bind`](Self::bind).
    pub fn spawn(grpc: &str) -> io::Result<RunningServer> {
        Self::spawn_with(grpc, Options::default())
    }

    /// Like [`spawn`](Self::spawn), with options or limits.
    ///
    /// # Errors
    /// As for [`bind`](Self::bind).
    pub fn spawn_with(grpc: &str, options: impl Into<Options>) -> io::Result<RunningServer> {
        let server = Self::bind(grpc, options)?;
        let (addresses, registry) = (server.addresses(), server.registry.clone());
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (stop, stopped) = oneshot::channel();
        let thread = thread::Builder::new().name("fedstep-rti".into()).spawn(move || {
            if let Err(error) = runtime.block_on(server.run(async { _ = stopped.await })) {
                tracing::error!(%error, "the RTI stopped");
            }
        })?;
        Ok(RunningServer { addresses, registry, running: Some((stop, thread)) })
    }

    /// Where it listens.
    pub fn addresses(&self) -> Addresses {
        let of = |listener: &Option<Listener>| listener.as_ref().map(|listener| listener.address);
        Addresses { grpc: self.grpc.address, fedpro: of(&self.fedpro), web: of(&self.web) }
    }

    /// Serves until `shutdown` completes, then tells every federate so.
    ///
    /// Run it on a current-thread runtime. On any other it is slower, and may send in two frames
    /// what would fit in one.
    ///
    /// # Errors
    /// If a listener fails, or a recording is not whole.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> io::Result<()> {
        let Self { grpc, fedpro, web, registry } = self;
        let limits = registry.options.limits;
        let fedpro = fedpro.map(|listener| listener.accept(limits)).transpose()?;
        let fedpro = fedpro.map(|sockets| tokio::spawn(fedpro::serve(sockets, registry.clone())));
        if let Some(listener) = web {
            let source = web::Source::live(registry.clone());
            tokio::spawn(web::serve(
                listener.address,
                listener.accept(limits)?,
                registry.clone(),
                source,
            ));
        }
        let mut serving = pin!(grpc::serve(grpc.accept(limits)?, registry.clone()));
        tokio::select! {
            result = &mut serving => return result,
            () = shutdown => registry.stop(),
        };
        let drained = async {
            if let Some(fedpro) = fedpro {
                fedpro.await.ok();
            }
        };
        tokio::time::timeout(FAREWELL, async { tokio::join!(serving, drained).0 })
            .await
            .unwrap_or(Ok(()))?;
        registry.recording_failure.get().map_or(Ok(()), |failure| Err(io::Error::other(&**failure)))
    }
}

impl RunningServer {
    /// Where it listens.
    pub fn addresses(&self) -> Addresses {
        self.addresses
    }

    /// The address at which federates connect over gRPC.
    pub fn grpc_addr(&self) -> SocketAddr {
        self.addresses.grpc
    }

    /// Why a recording is not whole, if one is not.
    pub fn recording_failure(&self) -> Option<&str> {
        self.registry.recording_failure.get().map(String::as_str)
    }

    /// Stops it, which ends its recordings, and gives why one is not whole, if one is not.
    #[doc(hidden)]
    pub fn finish(self) -> Option<String> {
        let registry = self.registry.clone();
        drop(self);
        registry.recording_failure.get().cloned()
    }

    /// How many gRPC frames have come up from all federates, and gone down to them.
    #[doc(hidden)]
    pub fn frames(&self) -> (u64, u64) {
        let counters = &self.registry.counters;
        (counters.frames_up.load(Relaxed), counters.frames_down.load(Relaxed))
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
