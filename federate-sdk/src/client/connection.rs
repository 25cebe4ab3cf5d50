//! The base layer: calls go up in batches, and answers and callbacks come down.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use fedstep_fom::Fom;
use fedstep_proto::v1::{FrameDown, FrameUp, Request};
use fedstep_proto::{MAX_CALL_BYTES, SPLIT_FRAME_BYTES};
use fedstep_wire::Event;
use prost::Message;
use tokio::sync::mpsc;
use tokio::time::timeout;
use tonic::Streaming;

use super::dial::{dial, root_cause};
use super::{Call, CallSummary, Callback, Error, Exception, Reply, TimeKind};

/// The most that the tag and the length of a request add to its frame.
const REQUEST_OVERHEAD_BYTES: usize = 5;

/// A frame up to this size is taken to fit the socket's buffer in one write.
const SMALL_FRAME_BYTES: usize = 16 << 10;

/// How long the RTI gets to say why a wait ran out.
const HOLD_UP_LIMIT: Duration = Duration::from_secs(2);

/// An async connection to an RTI, for one federate.
///
/// Its runtime must keep running, or the RTI's pings go unanswered and the federate is lost after
/// about 20 s. Calls that were posted but not flushed are dropped with it.
pub struct Client {
    address: String,
    up: mpsc::Sender<FrameUp>,
    down: Streaming<FrameDown>,
    time_kind: TimeKind,
    wait_limit: Duration,
    /// The calls of the next frame.
    buffer: Vec<Request>,
    buffered_bytes: usize,
    last_id: u64,
    /// The latest answer to a call that is not quiet.
    answer: Option<Result<Reply, Exception>>,
    answered_id: u64,
    /// Callbacks, and the refusals of posted calls, in the order in which they came.
    pub(super) inbox: VecDeque<Result<Callback, Error>>,
    /// Why the connection ended, once it has.
    ended: Option<String>,
    /// The FOM as it was last fetched.
    pub(super) fom: Option<(Vec<super::Module>, Fom)>,
}

impl Client {
    /// How long [`connect`](Self::connect) waits for each of its steps.
    pub const CONNECT_LIMIT: Duration = Duration::from_secs(5);

    /// How long any other wait lasts, until [`set_wait_limit`](Self::set_wait_limit) is called.
    pub const WAIT_LIMIT: Duration = Duration::from_secs(60);

    /// How many callbacks may wait to be taken. One more ends the connection.
    pub const MAX_QUEUED_CALLBACKS: usize = 1 << 22;

    /// Connects to the RTI at `HOST:PORT`.
    pub async fn connect(address: &str) -> Result<Self, Error> {
        Self::connect_within(address, Self::CONNECT_LIMIT).await
    }

    /// Like [`connect`](Self::connect), with another limit for each step.
    pub async fn connect_within(address: &str, limit: Duration) -> Result<Self, Error> {
        let (up, down) = dial(address, limit).await?;
        let mut client = Self {
            address: address.to_owned(),
            up,
            down,
            time_kind: TimeKind::default(),
            wait_limit: limit,
            buffer: Vec::new(),
            buffered_bytes: 0,
            last_id: 0,
            answer: None,
            answered_id: 0,
            inbox: VecDeque::new(),
            ended: None,
            fom: None,
        };
        client.call(Call::Connect { settings: None, credentials: None }).await?;
        client.wait_limit = Self::WAIT_LIMIT;
        Ok(client)
    }

    /// Sets how long a method may wait for the RTI before it gives [`Error::TimedOut`].
    pub fn set_wait_limit(&mut self, limit: Duration) {
        self.wait_limit = limit;
    }

    /// Whether some call may not have reached the RTI.
    pub(super) fn has_unconfirmed_calls(&self) -> bool {
        self.answered_id < self.last_id && self.ended.is_none()
    }

    /// Waits for a callback that `wanted` accepts, and gives its place in the inbox. A refusal
    /// ends the wait early. Nothing else leaves the inbox, so a wait can be taken up again.
    pub(super) async fn wait_for(
        &mut self,
        awaited: &str,
        wanted: impl Fn(&Callback) -> bool,
    ) -> Result<usize, Error> {
        let limit = self.wait_limit;
        let search = async {
            self.send_frame().await;
            let mut place = 0;
            loop {
                match self.inbox.get(place) {
                    None => self.receive().await?,
                    Some(Ok(callback)) if wanted(callback) => return Ok(place),
                    Some(Ok(Callback::FederateResigned { reason })) => {
                        let reason = reason.clone();
                        self.inbox.remove(place);
                        return Err(Error::Resigned { reason });
                    }
                    Some(Ok(_)) => place += 1,
                    Some(Err(_)) => self.take_refusal()?,
                }
            }
        };
        if let Ok(found) = timeout(limit, search).await {
            return found;
        }
        let hold_up = match timeout(HOLD_UP_LIMIT, self.call(Call::QueryHoldUp)).await {
            Ok(Ok(Reply::Text(sentence))) if !sentence.is_empty() => Some(sentence),
            _ => None,
        };
        Err(Error::TimedOut { awaited: awaited.to_owned(), limit, hold_up })
    }

    /// Takes the first refusal of a posted call out of the inbox, if there is one.
    fn take_refusal(&mut self) -> Result<(), Error> {
        let place = self.inbox.iter().position(Result::is_err);
        place.and_then(|place| self.inbox.remove(place)).transpose().map(drop)
    }

    fn enqueue(&mut self, call: Call, quiet: bool) -> Result<CallSummary, Error> {
        self.check_open()?;
        let summary = CallSummary::of(&call);
        let refused = |exception| Error::Refused { call: summary.clone(), exception };
        let call = fedstep_wire::encode_call(call, self.time_kind).map_err(refused)?;
        let request = Request { id: self.last_id + 1, quiet, call: Some(call) };
        let bytes = request.encoded_len();
        if bytes > MAX_CALL_BYTES {
            return Err(refused(fedstep_wire::too_large(bytes)));
        }
        self.last_id += 1;
        self.buffered_bytes += bytes + REQUEST_OVERHEAD_BYTES;
        self.buffer.push(request);
        Ok(summary)
    }

    /// Hands the buffer to the transport, as one frame. Cancelling this loses nothing.
    async fn send_frame(&mut self) {
        if self.buffer.is_empty() {
            return;
        }
        // If the stream has closed, the other direction tells why.
        let permit = self.up.reserve().await;
        let requests = std::mem::take(&mut self.buffer);
        self.buffered_bytes = 0;
        if let Ok(permit) = permit {
            permit.send(FrameUp { requests });
        }
    }

    /// Takes in one frame. Cancelling this loses nothing.
    async fn receive(&mut self) -> Result<(), Error> {
        self.check_open()?;
        let fault = match self.down.message().await {
            Ok(Some(frame)) => self.take_in(frame).err(),
            Ok(None) => Some("the RTI closed it".to_owned()),
            Err(status) => Some(root_cause(&status)),
        };
        if let Some(reason) = fault {
            self.ended.get_or_insert(reason);
            // Dropping the sender ends the stream, so that the RTI does not wait for this federate.
            self.up = mpsc::channel(1).0;
        }
        Ok(())
    }

    fn take_in(&mut self, frame: FrameDown) -> Result<(), String> {
        for event in frame.events {
            let event = fedstep_wire::decode_event(event, self.time_kind)
                .map_err(|fault| format!("the RTI sent something unreadable: {fault}"))?;
            match event {
                Event::Answer { result: Err(exception), refused: Some(call), .. } => {
                    self.inbox.push_back(Err(Error::Refused { call, exception }));
                }
                Event::Answer { id, result, .. } => {
                    if let Ok(Reply::Joined { time_kind, .. }) = result {
                        self.time_kind = time_kind;
                    }
                    (self.answered_id, self.answer) = (id, Some(result));
                }
                Event::Callback(callback) => {
                    if let Callback::ConnectionLost { reason } = &callback {
                        self.ended = Some(reason.clone());
                    }
                    self.inbox.push_back(Ok(callback));
                }
            }
        }
        if self.inbox.len() > Self::MAX_QUEUED_CALLBACKS {
            let limit = Self::MAX_QUEUED_CALLBACKS;
            return Err(format!("over {limit} callbacks are queued; take them with next_callback"));
        }
        Ok(())
    }

    /// Waits until the RTI has carried out every call so far.
    async fn round_trip(&mut self) -> Result<(), Error> {
        // Calls are carried out in order, so any answer will do, a refusal too.
        match self.call(Call::QueryLogicalTime).await {
            Ok(_) | Err(Error::Refused { .. }) => Ok(()),
            Err(error) => Err(error),
        }
    }

    fn check_open(&self) -> Result<(), Error> {
        self.ended.as_ref().map_or(Ok(()), |reason| {
            Err(Error::Disconnected { address: self.address.clone(), reason: reason.clone() })
        })
    }

    fn silent(&self, awaited: String) -> Error {
        let hold_up = Some(format!("the RTI at {} does not answer", self.address));
        Error::TimedOut { awaited, limit: self.wait_limit, hold_up }
    }
}

methods! {
    /// Sends a call, behind any that were posted, and waits for its result. Callbacks that arrive
    /// meanwhile are queued.
    pub async fn call(&mut self, call: Call) -> Result<Reply, Error> {
        let call = self.enqueue(call, false)?;
        let (id, limit) = (self.last_id, self.wait_limit);
        let exchange = async {
            self.send_frame().await;
            loop {
                // The answer to a call whose wait was given up may come first.
                match self.answer.take() {
                    Some(result) if self.answered_id == id => return Ok::<_, Error>(result),
                    _ => self.receive().await?,
                }
            }
        };
        match timeout(limit, exchange).await {
            Ok(result) => result?.map_err(|exception| Error::Refused { call, exception }),
            Err(_) => Err(self.silent(format!("the answer to {call}"))),
        }
    }

    /// Buffers a call, and asks for no answer.
    ///
    /// The buffer leaves as one frame at the next [`flush`](Self::flush), [`call`](Self::call) or
    /// wait for a callback, or when it holds 16 MiB. If the RTI refuses the call, a later wait for
    /// a callback gives [`Error::Refused`]. A join is the exception: it always waits, because its
    /// answer tells how to encode time.
    pub async fn post(&mut self, call: Call) -> Result<(), Error> {
        if matches!(call, Call::JoinFederationExecution { .. }) {
            return self.call(call).await.map(drop);
        }
        self.enqueue(call, true)?;
        if self.buffered_bytes >= SPLIT_FRAME_BYTES {
            self.flush().await?;
        }
        Ok(())
    }

    /// Sends the posted calls. It waits for the RTI only if they fill more than 16 KiB.
    pub async fn flush(&mut self) -> Result<(), Error> {
        self.check_open()?;
        if self.buffered_bytes > SMALL_FRAME_BYTES {
            // Only an answer shows that the transport needs no more turns to write a large frame.
            return self.round_trip().await;
        }
        let limit = self.wait_limit;
        let hand_over = async {
            self.send_frame().await;
            // There is room again once the transport has the frame; one more turn writes it.
            drop(self.up.reserve().await);
            tokio::task::yield_now().await;
        };
        let sent = timeout(limit, hand_over).await;
        sent.map_err(|_| self.silent("room to send".to_owned()))
    }

    /// Sends the posted calls, waits until the RTI has carried them out, and gives the first
    /// refusal among them. All callbacks that they caused for this federate are then queued.
    pub async fn confirm(&mut self) -> Result<(), Error> {
        self.round_trip().await?;
        self.take_refusal()
    }

    /// The next callback, or `None` if there is none within `limit`. If none is queued, it first
    /// sends the posted calls.
    ///
    /// The refusal of a posted call comes in its turn, as [`Error::Refused`].
    pub async fn next_callback(&mut self, limit: Duration) -> Result<Option<Callback>, Error> {
        if self.inbox.is_empty() {
            let arrival = async {
                self.send_frame().await;
                while self.inbox.is_empty() {
                    self.receive().await?;
                }
                Ok::<_, Error>(())
            };
            timeout(limit, arrival).await.unwrap_or(Ok(()))?;
        }
        self.inbox.pop_front().transpose()
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("address", &self.address).finish_non_exhaustive()
    }
}
