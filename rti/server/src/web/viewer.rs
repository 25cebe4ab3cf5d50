//! The web page on a recording, without an RTI.

use std::io;
use std::net::SocketAddr;
use std::path::Path;

use super::Source;
use crate::Options;
use crate::listener::Listener;
use crate::recording::Playback;
use crate::registry::Registry;

/// A recording that is open, with the address at which its page will be served.
pub struct Viewer {
    listener: Listener,
    playback: Playback,
    options: Options,
}

impl Viewer {
    /// Reads through the recording, and binds the listener under the rules of `options`.
    pub fn bind(recording: &Path, address: &str, options: Options) -> io::Result<Self> {
        let playback = Playback::open(recording)?;
        Ok(Self {
            listener: Listener::bind(address, Some("http/1.1"), &options)?,
            playback,
            options,
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.listener.address
    }

    /// A sentence, if the recording does not end as it should.
    pub fn warning(&self) -> Option<&str> {
        self.playback.warning.as_deref()
    }

    /// Serves until `shutdown` completes.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> io::Result<()> {
        let (address, sockets) = (self.address(), self.listener.accept(self.options.limits)?);
        let source = Source::recorded(self.playback);
        tokio::spawn(super::serve(address, sockets, Registry::new(self.options), source));
        shutdown.await;
        Ok(())
    }
}
