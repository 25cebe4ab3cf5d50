//! One connection, whatever its transport: answers the calls that concern no single federation,
//! and routes the rest to the federation that the caller has joined.

use std::sync::atomic::{AtomicU64, Ordering};

use fedstep_core::{
    Call, Callback, ConnectionId, Credentials, Exception, ExceptionName, Reply, TimeKind,
};
use fedstep_proto::v1;

use crate::edition::token_in;
use crate::execution::Link;
use crate::job::Job;
use crate::modules;
use crate::outbox::{Frames, Outbox};
use crate::peer::Peer;
use crate::registry::{Registry, beyond, does_not_exist};

pub(crate) struct Session {
    id: ConnectionId,
    registry: Registry,
    outbox: Outbox,
    connected: bool,
    /// Whether its transport has seen the token, so that its connect call need not show it.
    vouched_for: bool,
    federation: Option<Link>,
    /// Connections that its calls have sent more than they take.
    congested: Vec<Outbox>,
}

impl Session {
    /// A session and what it has to send, unless there are too many.
    pub(crate) fn open(
        registry: Registry,
        peer: Peer,
        vouched_for: bool,
    ) -> Result<(Self, Frames), Exception> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = ConnectionId::new(NEXT_ID.fetch_add(1, Ordering::Relaxed));
        let limits = registry.options.limits;
        let others = registry.counters.sessions.fetch_add(1, Ordering::Relaxed);
        let (outbox, frames) = Outbox::new(&limits, peer);
        let session = Self {
            id,
            registry,
            outbox,
            connected: false,
            vouched_for,
            federation: None,
            congested: Vec::new(),
        };
        if others >= limits.connections as u64 {
            return Err(beyond(
                "there is no room for another connection, each of which takes one of the RTI's open files (`ulimit -n`)",
                "connections",
                limits.connections,
            ));
        }
        Ok((session, frames))
    }

    /// Runs `receive`, which feeds the session and says why it stops, unless something else ends
    /// the session first.
    pub(crate) async fn live(mut self, receive: impl AsyncFnOnce(&mut Self) -> String) {
        let (outbox, stopped) = (self.outbox.clone(), self.registry.stopped());
        let reason = tokio::select! {
            biased;
            reason = outbox.closed() => reason,
            () = stopped => "the RTI is shutting down".to_owned(),
            reason = receive(&mut self) => reason,
        };
        tracing::debug!(connection = %self.id, reason, "closed");
        self.end(reason);
    }

    pub(crate) fn is_connected(&self) -> bool {
        self.connected
    }

    pub(crate) fn id(&self) -> ConnectionId {
        self.id
    }

    pub(crate) fn outbox(&self) -> &Outbox {
        &self.outbox
    }

    /// Carries out a frame's calls in order. Their answers leave together. A call comes with a
    /// refusal if its transport has seen a fault in it.
    pub(crate) async fn handle(
        &mut self,
        requests: impl ExactSizeIterator<Item = (v1::Request, Option<Exception>)>,
    ) {
        let mut batch = Vec::with_capacity(requests.len());
        self.registry.counters.calls.fetch_add(requests.len() as u64, Ordering::Relaxed);
        for (mut request, refusal) in requests {
            let kind = self.federation.as_ref().map_or(TimeKind::default(), Link::time_kind);
            let edition = &self.outbox.peer().edition;
            let job = match refusal {
                Some(refusal) => Job::refused(&request, refusal),
                None if modules::need_opening(&request) && self.connected => {
                    edition.observe(&mut request);
                    Box::pin(modules::open_and_decode(request, kind, self.registry.clone())).await
                }
                None => Job::decode(request, kind).translated(edition),
            };
            if self.federation.is_some() && !job.call().is_some_and(is_for_the_session) {
                batch.push(job);
                continue;
            }
            self.outbox.hold();
            // Even an empty batch tells whether the RTI has resigned this federate meanwhile.
            self.forward(std::mem::take(&mut batch)).await;
            self.answer(job).await;
        }
        if !batch.is_empty() {
            self.forward(batch).await;
        }
        self.outbox.release();
        while let Some(receiver) = self.congested.pop() {
            receiver.relief(self.registry.options.limits.stall_period).await;
        }
    }

    /// Ends the connection. A federate that is still joined is lost, for this reason.
    fn end(&mut self, reason: String) {
        if let Some(federation) = self.federation.take() {
            federation.lose(self.id, reason.clone());
        }
        self.outbox.close(reason);
    }

    async fn forward(&mut self, jobs: Vec<Job>) {
        let Some(federation) = &self.federation else { return };
        let aftermath = federation.perform(self.id, self.outbox.clone(), jobs).await;
        self.congested.extend(aftermath.congested);
        if !aftermath.joined {
            self.federation = None;
        }
    }

    async fn answer(&mut self, job: Job) {
        let done = match job.call() {
            // The job holds its own refusal.
            None => Ok(None),
            Some(Call::Connect { settings, credentials }) => self
                .connect(settings.as_deref().unwrap_or_default(), credentials.as_ref())
                .map(|()| None),
            Some(_) if !self.connected => {
                Err(Exception::new(ExceptionName::NotConnected, "call connect first"))
            }
            Some(Call::JoinFederationExecution { federation, .. }) => {
                match self.enter(federation) {
                    Ok(()) => return self.forward(vec![job]).await,
                    Err(refusal) => Err(refusal),
                }
            }
            Some(call) => self.perform(call).await,
        };
        let report = done.clone().ok().flatten();
        self.outbox.send(job.conclude(done.map(|_| Reply::Done)));
        self.outbox.send_callbacks(report, TimeKind::default());
    }

    fn connect(
        &mut self,
        settings: &str,
        credentials: Option<&Credentials>,
    ) -> Result<(), Exception> {
        if self.connected {
            return Err(Exception::new(
                ExceptionName::AlreadyConnected,
                "connect was called twice",
            ));
        }
        let edition = &self.outbox.peer().edition;
        edition.adopt(settings);
        let shown = credentials.and_then(password).or_else(|| token_in(settings));
        if !self.vouched_for && !self.registry.admits(shown.as_deref()) {
            let (name, problem) = match credentials.is_some() || shown.is_some() {
                true => {
                    (ExceptionName::InvalidCredentials, "the token is wrong; give that of this RTI")
                }
                false => (ExceptionName::Unauthorized, "this RTI needs its token"),
            };
            let way = match edition.is_evolved() {
                true => "as the line `fedstep.token=TOKEN` in the settings designator",
                false => "as a password of the type HLAplainTextPassword",
            };
            return Err(Exception::new(name, format!("{problem}, {way}")));
        }
        self.connected = true;
        Ok(())
    }

    /// Links to a federation before the join is sent, so that a loss meanwhile reaches it.
    fn enter(&mut self, name: &str) -> Result<(), Exception> {
        if self.federation.is_some() {
            let detail = "this connection has joined a federation already; resign first";
            return Err(Exception::new(ExceptionName::FederateAlreadyExecutionMember, detail));
        }
        self.federation = Some(self.registry.find(name).ok_or_else(|| does_not_exist(name))?);
        Ok(())
    }

    /// Carries out a call of a connected federate, and gives the report that it asked for, if any.
    async fn perform(&mut self, call: &Call) -> Result<Option<Callback>, Exception> {
        match call {
            Call::Disconnect if self.federation.is_some() => {
                let detail = "the federate is still joined; resign first";
                return Err(Exception::new(ExceptionName::FederateIsExecutionMember, detail));
            }
            Call::Disconnect => self.connected = false,
            Call::CreateFederationExecution { federation, modules, mim, time_kind } => {
                self.registry.create(federation, modules, mim.as_ref(), *time_kind).await?;
            }
            Call::DestroyFederationExecution { federation: name } => {
                let link = self.registry.find(name).ok_or_else(|| does_not_exist(name))?;
                link.destroy().await.ok_or_else(|| does_not_exist(name))??;
            }
            Call::ListFederationExecutions => {
                let federations = self.registry.list();
                return Ok(Some(Callback::ReportFederationExecutions { federations }));
            }
            Call::ListFederationExecutionMembers { federation } => {
                return Ok(Some(self.report_members(federation.clone()).await));
            }
            _ => {
                let detail = format!("{} needs a federation; join one first", call.name());
                return Err(Exception::new(ExceptionName::FederateNotExecutionMember, detail));
            }
        }
        Ok(None)
    }

    async fn report_members(&self, federation: String) -> Callback {
        if let Some(link) = self.registry.find(&federation)
            && let Some(members) = link.members().await
        {
            return Callback::ReportFederationExecutionMembers { federation, members };
        }
        Callback::ReportFederationExecutionDoesNotExist { federation }
    }
}

/// If a transport's task dies before it ends the session, its federate must not hold time.
impl Drop for Session {
    fn drop(&mut self) {
        self.end("the RTI dropped its connection".to_owned());
        self.registry.counters.sessions.fetch_sub(1, Ordering::Relaxed);
    }
}

/// A plain-text password is a count of four bytes, then UTF-16.
fn password(credentials: &Credentials) -> Option<Vec<u8>> {
    let text = credentials.data.get(4..).filter(|_| credentials.kind == "HLAplainTextPassword")?;
    let units: Vec<_> = text.as_chunks().0.iter().map(|&unit| u16::from_be_bytes(unit)).collect();
    String::from_utf16(&units).ok().map(String::into_bytes)
}

fn is_for_the_session(call: &Call) -> bool {
    matches!(
        call,
        Call::Connect { .. }
            | Call::Disconnect
            | Call::CreateFederationExecution { .. }
            | Call::DestroyFederationExecution { .. }
            | Call::ListFederationExecutions
            | Call::ListFederationExecutionMembers { .. }
            | Call::JoinFederationExecution { .. }
    )
}
