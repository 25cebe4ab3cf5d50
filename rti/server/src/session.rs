//! One connection, whatever its transport: answers the calls that concern no single federation,
//! and routes the rest to the federation that the caller has joined.

use std::sync::atomic::{AtomicU64, Ordering};

use fedstep_core::{Call, Callback, ConnectionId, Exception, ExceptionName, Reply, TimeKind};
use fedstep_proto::v1;

use crate::execution::Link;
use crate::job::Job;
use crate::outbox::Outbox;
use crate::registry::{Registry, does_not_exist};

pub(crate) struct Session {
    id: ConnectionId,
    registry: Registry,
    outbox: Outbox,
    connected: bool,
    federation: Option<Link>,
    /// Connections that its calls have sent more than they take.
    congested: Vec<Outbox>,
}

impl Session {
    pub(crate) fn new(registry: Registry, outbox: Outbox) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = ConnectionId::new(NEXT_ID.fetch_add(1, Ordering::Relaxed));
        Self { id, registry, outbox, connected: false, federation: None, congested: Vec::new() }
    }

    pub(crate) fn id(&self) -> ConnectionId {
        self.id
    }

    pub(crate) fn outbox(&self) -> &Outbox {
        &self.outbox
    }

    /// Carries out a frame's calls in order. Their answers leave together.
    pub(crate) async fn handle(&mut self, requests: Vec<v1::Request>) {
        let mut batch = Vec::with_capacity(requests.len());
        for request in requests {
            let kind = self.federation.as_ref().map_or(TimeKind::default(), Link::time_kind);
            let job = Job::decode(request, kind);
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
            receiver.relief(self.registry.limits.stall_period).await;
        }
    }

    /// Ends the connection. A federate that is still joined is lost, for this reason.
    pub(crate) fn end(&mut self, reason: String) {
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
            Some(Call::Connect { .. }) => self.connect().map(|()| None),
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

    fn connect(&mut self) -> Result<(), Exception> {
        if std::mem::replace(&mut self.connected, true) {
            return Err(Exception::new(
                ExceptionName::AlreadyConnected,
                "connect was called twice",
            ));
        }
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

/// If a transport's task dies before it calls [`Session::end`], its federate must not hold time.
impl Drop for Session {
    fn drop(&mut self) {
        self.end("the RTI dropped its connection".to_owned());
    }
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
