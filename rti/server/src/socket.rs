//! An accepted socket, which can break by itself when its peer falls silent.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, Sleep, sleep};

/// A silence is counted in this many beats. However long the RTI itself is stopped, that is one.
const BEATS: u32 = 16;

pub(crate) trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

/// It is past its TLS handshake, if there is one.
pub(crate) struct Socket {
    io: Box<dyn Io>,
    pub(crate) peer: SocketAddr,
    silence: Option<Silence>,
    _slot: OwnedSemaphorePermit,
}

struct Silence {
    beat: Duration,
    alarm: Pin<Box<Sleep>>,
    /// How many have ended since the last byte.
    beats: u32,
}

impl Socket {
    pub(crate) fn new(io: Box<dyn Io>, peer: SocketAddr, slot: OwnedSemaphorePermit) -> Self {
        Self { io, peer, silence: None, _slot: slot }
    }

    /// Makes it break when nothing has come for `limit`.
    pub(crate) fn with_silence_limit(self, limit: Duration) -> Self {
        let beat = limit / BEATS;
        Self { silence: Some(Silence { beat, alarm: Box::pin(sleep(beat)), beats: 0 }), ..self }
    }

    /// Writing needs this too, as HTTP/2 may not read until it can write.
    fn unless_silent<T>(
        &mut self,
        polled: Poll<io::Result<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<T>> {
        if let (Poll::Pending, Some(silence)) = (&polled, &mut self.silence) {
            while silence.alarm.as_mut().poll(cx).is_ready() {
                if silence.beats == BEATS {
                    return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
                }
                silence.beats += 1;
                silence.alarm.as_mut().reset(Instant::now() + silence.beat);
            }
        }
        polled
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let polled = Pin::new(&mut self.io).poll_read(cx, into);
        if let (Poll::Ready(_), Some(silence)) = (&polled, &mut self.silence) {
            silence.beats = 0;
        }
        self.unless_silent(polled, cx)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let polled = Pin::new(&mut self.io).poll_write(cx, bytes);
        self.unless_silent(polled, cx)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let polled = Pin::new(&mut self.io).poll_write_vectored(cx, parts);
        self.unless_silent(polled, cx)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let polled = Pin::new(&mut self.io).poll_flush(cx);
        self.unless_silent(polled, cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let polled = Pin::new(&mut self.io).poll_shutdown(cx);
        self.unless_silent(polled, cx)
    }
}

impl tonic::transport::server::Connected for Socket {
    type ConnectInfo = SocketAddr;

    fn connect_info(&self) -> SocketAddr {
        self.peer
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    #[tokio::test]
    async fn a_silence_breaks_it_but_not_one_through_which_the_rti_was_stopped() {
        let (limit, (ours, mut theirs)) = (Duration::from_millis(80), tokio::io::duplex(1));
        let slot = Arc::new(tokio::sync::Semaphore::new(1)).try_acquire_owned().unwrap();
        let mut socket =
            Socket::new(Box::new(ours), ([127, 0, 0, 1], 1).into(), slot).with_silence_limit(limit);
        let late_answer = async {
            std::thread::sleep(3 * limit);
            sleep(limit / 4).await;
            theirs.write_u8(7).await
        };
        assert_eq!(tokio::join!(socket.read_u8(), late_answer).0.unwrap(), 7);

        let started = Instant::now();
        assert_eq!(socket.read_u8().await.unwrap_err().kind(), io::ErrorKind::TimedOut);
        assert!(started.elapsed() >= limit);
        assert_eq!(
            socket.write_all(b"too much").await.unwrap_err().kind(),
            io::ErrorKind::TimedOut
        );
    }
}
