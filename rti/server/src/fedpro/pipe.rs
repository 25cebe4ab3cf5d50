//! The frames of one socket, whether it speaks WebSocket or carries them bare.

use std::io::Cursor;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use fedstep_wire::Frame;
use futures_util::{SinkExt, StreamExt};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc;
use tokio_tungstenite::tungstenite::handshake::server::{ErrorResponse, Request, Response};
use tokio_tungstenite::tungstenite::http::StatusCode;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::socket::Socket;

/// How long the last frames get to leave after the pipe was dropped.
const DRAIN_LIMIT: Duration = Duration::from_secs(1);
const READ_BYTES: usize = 16 << 10;

type Incoming = mpsc::Sender<Result<Frame, String>>;
type Outgoing = mpsc::Receiver<Vec<Bytes>>;

/// Dropping it closes the socket.
pub(super) struct Pipe {
    /// An error says how the bytes were malformed. The end means that the socket broke or closed.
    pub(super) incoming: mpsc::Receiver<Result<Frame, String>>,
    pub(super) outgoing: mpsc::Sender<Vec<Bytes>>,
}

impl Pipe {
    pub(super) fn open(socket: Socket, max_bytes: usize) -> Self {
        let ((read, incoming), (outgoing, to_write)) = (mpsc::channel(4), mpsc::channel(2));
        tokio::spawn(async move {
            let abandoned = async {
                read.closed().await;
                tokio::time::sleep(DRAIN_LIMIT).await;
            };
            tokio::select! {
                _ = pump(socket, max_bytes, &read, to_write) => {}
                () = abandoned => {}
            }
        });
        Self { incoming, outgoing }
    }
}

async fn pump(
    mut socket: Socket,
    max_bytes: usize,
    incoming: &Incoming,
    outgoing: Outgoing,
) -> Option<()> {
    let mut start = [0; 4];
    socket.read_exact(&mut start).await.ok()?;
    let (reader, writer) = tokio::io::split(socket);
    let reader = Cursor::new(start).chain(reader);
    // As the size of a frame, these bytes would be over a gigabyte.
    match &start {
        b"GET " => web_socket(tokio::io::join(reader, writer), max_bytes, incoming, outgoing).await,
        _ => bare(reader, writer, max_bytes, incoming, outgoing).await,
    }
}

/// Passes on the whole frames in `buffer`. After a malformed one it reads no more, so that the
/// session can say farewell.
async fn pass_on(buffer: &mut BytesMut, max_bytes: usize, incoming: &Incoming) {
    while let Some(frame) = Frame::take(buffer, max_bytes).transpose() {
        let is_last = frame.is_err();
        if incoming.send(frame).await.is_err() || is_last {
            std::future::pending::<()>().await;
        }
    }
}

async fn bare(
    mut reader: impl AsyncRead + Unpin,
    mut writer: impl AsyncWrite + Unpin,
    max_bytes: usize,
    incoming: &Incoming,
    mut outgoing: Outgoing,
) -> Option<()> {
    let read = async {
        let mut buffer = BytesMut::with_capacity(READ_BYTES);
        while reader.read_buf(&mut buffer).await.ok()? > 0 {
            pass_on(&mut buffer, max_bytes, incoming).await;
            buffer.reserve(READ_BYTES / 4);
        }
        None
    };
    let write = async {
        // One client cannot cope with a frame that comes in pieces.
        while let Some(frames) = outgoing.recv().await {
            writer.write_all(&frames.concat()).await.ok()?;
            writer.flush().await.ok()?;
        }
        writer.shutdown().await.ok()
    };
    tokio::select! { end = read => end, end = write => end }
}

async fn web_socket(
    socket: impl AsyncRead + AsyncWrite + Unpin,
    max_bytes: usize,
    incoming: &Incoming,
    mut outgoing: Outgoing,
) -> Option<()> {
    let config = WebSocketConfig::default()
        .max_message_size(Some(max_bytes))
        .max_frame_size(Some(max_bytes));
    let accepted =
        tokio_tungstenite::accept_hdr_async_with_config(socket, refuse_browsers, Some(config));
    let (mut writer, mut reader) = accepted.await.ok()?.split();
    let read = async {
        let mut buffer = BytesMut::new();
        loop {
            match reader.next().await? {
                Ok(Message::Binary(bytes)) => buffer.extend_from_slice(&bytes),
                Ok(_) => {}
                Err(Error::Capacity(error)) => {
                    incoming
                        .send(Err(format!("{error} (the RTI's limit `frame_bytes`)")))
                        .await
                        .ok();
                    std::future::pending::<()>().await;
                }
                Err(_) => return None,
            }
            pass_on(&mut buffer, max_bytes, incoming).await;
        }
    };
    let write = async {
        while let Some(frames) = outgoing.recv().await {
            for frame in frames {
                writer.feed(Message::Binary(frame)).await.ok()?;
            }
            writer.flush().await.ok()?;
        }
        writer.close().await.ok()
    };
    tokio::select! { end = read => end, end = write => end }
}

/// Any web page could open a WebSocket to loopback. Browsers name its origin; federates name none.
#[allow(clippy::result_large_err, reason = "the signature is the library's")]
fn refuse_browsers(request: &Request, response: Response) -> Result<Response, ErrorResponse> {
    if !request.headers().contains_key("origin") {
        return Ok(response);
    }
    let mut refusal =
        ErrorResponse::new(Some("a web page cannot be a federate of this RTI".into()));
    *refusal.status_mut() = StatusCode::FORBIDDEN;
    Err(refusal)
}
