//! The base layer: calls go up in batches, and answers and callbacks come down.

use std::collections::VecDeque;
use std::fmt;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use fedstep_fom::Fom;
use fedstep_proto::MAX_CALL_BYTES;
use fedstep_proto::v1::{FrameDown, Request, event};
use fedstep_system::deadline::timeout;
use fedstep_wire::Event;
use prost::Message;
use tokio::sync::mpsc;

use crate::dial::Dialer;
use crate::outgoing::Outgoing;
use crate::transport::{self, Arrival};
use crate::{Access, Call, CallSummary, Callback, Error, Exception, Reply, TimeKind, Updates};

/// A frame up to this size is taken to fit the socket's buffer in one write.
const SMALL_FRAME_BYTES: usize = 16 << 10;

/// How long the RTI gets to say why a wait ran out.
const HOLD_UP_LIMIT: Duration = Duration::from_secs(2);

/// An async connection to an RTI, for one federate.
///
/// Its runtime must keep running, or the RTI's pings go unanswered and the federate is lost after
/// about 30 s. Calls that were posted but not flushed are dropped with it.
pub struct Client {
    address: String,
    pub(crate) up: Outgoing,
    down: mpsc::UnboundedReceiver<Arrival>,
    pub(crate) time_kind: TimeKind,
    wait_limit: Duration,
    /// When a message without a time was last sent, unless something has come down since.
    pub(crate) busy_since: Option<Instant>,
    /// Asks a blocking client's keeper to send what waits for company.
    pub(crate) nudge: Option<SyncSender<()>>,
    received_bytes: u64,
    pub(crate) last_id: u64,
    /// The latest answer to a call that is not quiet.
    answer: Option<Result<Reply, Exception>>,
    answered_id: u64,
    /// Callbacks, and the refusals of posted calls, in the order in which they came.
    pub(crate) inbox: VecDeque<Result<Callback, Error>>,
    /// Why the connection ended, once it has.
    ended: Option<String>,
    /// The FOM as it was last fetched.
    pub(crate) fom: Option<(Vec<super::Module>, Fom)>,
}

impl Client {
    /// How long [`connect`](Self::connect) waits for each of its steps.
    pub const CONNECT_LIMIT: Duration = Duration::from_secs(5);

    /// How long any other wait lasts, until [`set_wait_limit`](Self::set_wait_limit) is called.
    pub const WAIT_LIMIT: Duration = Duration::from_secs(60);

    /// How many callbacks may wait to be taken. One more ends the connection.
    pub const MAX_QUEUED_CALLBACKS: usize = 1 << 22;

    /// Connects to the RTI at `HOST:PORT`, with the [`Access`] that the environment gives.
    pub async fn connect(address: &str) -> Result<Self, Error> {
        Self::connect_with(address, &Access::from_env(), Self::CONNECT_LIMIT).await
    }

    /// Like [`connect`](Self::connect), with another access and another limit for each step.
    pub async fn connect_with(
        address: &str,
        access: &Access,
        limit: Duration,
    ) -> Result<Self, Error> {
        let [limit, wait_limit] =
            if access.is_to_parent { [Duration::MAX; 2] } else { [limit, Self::WAIT_LIMIT] };
        let (up, down) =
            transport::open(Dialer { address: address.into(), access: access.clone(), limit })
                .await?;
        let mut client = Self {
            address: address.to_owned(),
            up,
            down,
            time_kind: TimeKind::default(),
            wait_limit: limit,
            busy_since: None,
            nudge: None,
            received_bytes: 0,
            last_id: 0,
            answer: None,
            answered_id: 0,
            inbox: VecDeque::new(),
            ended: None,
            fom: None,
        };
        client.call(Call::Connect { settings: None, credentials: None }).await?;
        client.wait_limit = wait_limit;
        Ok(client)
    }

    /// Sets how long a method may wait for the RTI before it gives [`Error::TimedOut`].
    pub fn set_wait_limit(&mut self, limit: Duration) {
        self.wait_limit = limit;
    }

    /// About how many bytes of calls have gone up, and of answers and callbacks have come down.
    pub fn traffic(&self) -> (u64, u64) {
        (self.up.lock().sent_bytes(), self.received_bytes)
    }

    /// The next callback, or `None` if there is none within `limit`. If none is queued, it first
    /// sends the posted calls. With a limit of zero it takes what has arrived, and does not wait.
    ///
    /// The refusal of a posted call comes in its turn, as [`Error::Refused`].
    pub async fn next_callback(&mut self, limit: Duration) -> Result<Option<Callback>, Error> {
        if self.inbox.is_empty() {
            let owns_thread = self.nudge.is_some();
            let arrival = async {
                self.up.lock().release();
                while self.inbox.is_empty() {
                    self.receive().await?;
                }
                Ok::<_, Error>(())
            };
            super::wait::within(limit, owns_thread, arrival).await.unwrap_or(Ok(()))?;
        }
        self.inbox.pop_front().transpose()
    }

    /// Whether some call may not have reached the RTI.
    pub(crate) fn has_unconfirmed_calls(&self) -> bool {
        self.answered_id < self.last_id && self.ended.is_none()
    }

    /// Waits for a callback that `wanted` accepts, and gives its place in the inbox. A refusal
    /// ends the wait early. Nothing else leaves the inbox, so a wait can be taken up again.
    pub(crate) async fn wait_for(
        &mut self,
        awaited: &str,
        wanted: impl Fn(&Callback) -> bool,
    ) -> Result<usize, Error> {
        let limit = self.wait_limit;
        let search = async {
            self.up.lock().release();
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

    pub(crate) fn enqueue(&mut self, call: Call, quiet: bool) -> Result<CallSummary, Error> {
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
        self.up.lock().push(request, bytes);
        Ok(summary)
    }

    /// Takes in one frame. Cancelling this loses nothing.
    async fn receive(&mut self) -> Result<(), Error> {
        self.check_open()?;
        let fault = match self.down.recv().await {
            Some(Ok(delivery)) => {
                self.received_bytes += delivery.bytes as u64;
                self.take_in(delivery.frame).err()
            }
            Some(Err(reason)) => Some(reason),
            None => Some("its runtime has stopped".to_owned()),
        };
        if let Some(reason) = fault {
            self.ended.get_or_insert(reason);
            self.up.lock().close();
        }
        Ok(())
    }

    fn take_in(&mut self, frame: FrameDown) -> Result<(), String> {
        self.busy_since = None;
        for event in frame.events {
            if let Some(event::Event::PackedReflections(packed)) = &event.event {
                Updates::unpack_reflections(packed, self.time_kind, |one| {
                    self.inbox.push_back(Ok(one))
                })
                .ok_or("the RTI sent malformed reflections")?;
                continue;
            }
            let event = fedstep_wire::decode_event(event, self.time_kind)
                .map_err(|fault| format!("the RTI sent something unreadable: {fault}"))?;
            match event {
                Event::Answer { result: Err(exception), refused: Some(call), .. } => {
                    self.inbox.push_back(Err(Error::Refused { call, exception }));
                }
                Event::Callback(Callback::UpdateRefused { object, exception }) => {
                    let call = CallSummary::of_update(object);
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

    pub(crate) fn check_open(&self) -> Result<(), Error> {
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
            self.up.lock().release();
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

    /// Sends the posted calls. It waits for the RTI only if they fill more than 16 KiB.
    pub async fn flush(&mut self) -> Result<(), Error> {
        self.check_open()?;
        if self.up.lock().len_bytes() > SMALL_FRAME_BYTES {
            // Only an answer shows that the transport needs no more turns to write a large frame.
            return self.round_trip().await;
        }
        let limit = self.wait_limit;
        let hand_over = async {
            self.up.lock().release();
            self.up.taken().await;
            // One more turn writes the frame.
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
}

impl Drop for Client {
    fn drop(&mut self) {
        self.up.lock().close();
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("address", &self.address).finish_non_exhaustive()
    }
}
