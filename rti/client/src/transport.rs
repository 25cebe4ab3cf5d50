//! The task that reads a session's frames, and resumes the session when its connection breaks.
//!
//! It runs whether or not the federate is waiting, so a break is mended while that computes.

use std::sync::Arc;
use std::time::Duration;

use fedstep_proto::v1::FrameDown;
use fedstep_proto::{SESSION_KEY, SPLIT_KEY};
use fedstep_system::deadline::Deadline;
use prost::Message;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};
use tokio::time::sleep;
use tonic::Streaming;

use crate::Error;
use crate::dial::{Dialer, root_cause};
use crate::outgoing::Outgoing;

const RETRY_PERIOD: Duration = Duration::from_millis(100);

/// A frame, or why there are no more.
pub(crate) type Arrival = Result<Delivery, String>;

pub(crate) struct Delivery {
    pub(crate) frame: FrameDown,
    pub(crate) bytes: usize,
    /// Until this is dropped no further frame is read, so that the RTI notices a slow reader.
    _turn: Option<OwnedSemaphorePermit>,
}

struct Stream {
    down: Streaming<FrameDown>,
    /// Completes when the connection lets go of the stream up.
    broken: Option<oneshot::Receiver<()>>,
    secret: String,
    resume_period: Duration,
}

/// Opens a session.
pub(crate) async fn open(
    dialer: Dialer,
) -> Result<(Outgoing, mpsc::UnboundedReceiver<Arrival>), Error> {
    let (up, (arrivals, receiver)) = (Outgoing::default(), mpsc::unbounded_channel());
    let stream = Stream::open(&dialer, &up, "new").await?;
    tokio::spawn(carry(stream, dialer, up.clone(), arrivals));
    Ok((up, receiver))
}

async fn carry(
    mut stream: Stream,
    dialer: Dialer,
    up: Outgoing,
    arrivals: mpsc::UnboundedSender<Arrival>,
) {
    let turns = Arc::new(Semaphore::new(1));
    let reason = loop {
        let turn = match &mut stream.broken {
            Some(broken) => tokio::select! {
                biased;
                turn = turns.clone().acquire_owned() => turn.ok(),
                _ = broken => None,
            },
            // What a broken connection has left is bounded by its window.
            None => None,
        };
        stream.broken = stream.broken.filter(|_| turn.is_some());
        match stream.down.message().await {
            Ok(Some(frame)) => {
                let bytes = frame.encoded_len();
                up.lock().note_arrival(&frame, bytes);
                if !frame.events.is_empty() {
                    arrivals.send(Ok(Delivery { frame, bytes, _turn: turn })).ok();
                }
            }
            Ok(None) => break "the RTI closed it".to_owned(),
            Err(status) => match resume(&stream.secret, stream.resume_period, &dialer, &up).await {
                Ok(resumed) => stream = resumed,
                Err(why_not) => {
                    break format!(
                        "{}, and it could not be resumed: {why_not}",
                        root_cause(&status)
                    );
                }
            },
        }
    };
    up.lock().end();
    arrivals.send(Err(reason)).ok();
}

async fn resume(
    secret: &str,
    period: Duration,
    dialer: &Dialer,
    up: &Outgoing,
) -> Result<Stream, String> {
    let mut deadline = Deadline::after(period).in_steps_of(dialer.limit.saturating_mul(2));
    loop {
        let received = up.lock().suspend().ok_or("the client has closed")?;
        match Stream::open(dialer, up, &format!("{secret}:{received}")).await {
            Ok(stream) => return Ok(stream),
            Err(Error::Denied { reason, .. }) if dialer.access.ca.is_none() => return Err(reason),
            Err(_) if !deadline.has_passed() => sleep(RETRY_PERIOD).await,
            Err(_) => return Err(format!("the RTI did not answer within {period:?}")),
        }
    }
}

impl Stream {
    async fn open(dialer: &Dialer, up: &Outgoing, wish: &str) -> Result<Self, Error> {
        let (feed, broken) = up.feed();
        let response = dialer.call(feed, |mut rti, mut request| async move {
            if let Ok(wish) = wish.parse() {
                request.metadata_mut().insert(SESSION_KEY, wish);
            }
            rti.session(request).await
        });
        let (metadata, down, _) = response.await?.into_parts();
        let split = metadata.get(SPLIT_KEY).and_then(|bytes| bytes.to_str().ok()?.parse().ok());
        up.lock().split_bytes = split.unwrap_or(fedstep_core::Limits::default().split_bytes);
        let terms =
            metadata.get(SESSION_KEY).and_then(|terms| terms.to_str().ok()).unwrap_or_default();
        let mut terms = terms.split(':');
        let secret = terms.next().unwrap_or_default().to_owned();
        let [received, milliseconds] =
            [(); 2].map(|()| terms.next().and_then(|n| n.parse().ok()).unwrap_or(0));
        if !up.lock().go_on_after(received) {
            let reason = "this client no longer has all that the RTI has missed".into();
            return Err(Error::Denied { address: dialer.address.clone(), reason });
        }
        Ok(Self {
            down,
            broken: Some(broken),
            secret,
            resume_period: Duration::from_millis(milliseconds),
        })
    }
}
