//! The exchanges of calls and callbacks that nearly every federate needs.

use crate::{
    Advance, Call, Callback, Client, Error, ExceptionName, FederateHandle, Module, Time, TimeKind,
};

/// How often a federation may vanish between a create and the join that follows it.
const JOIN_ATTEMPTS: usize = 3;

impl Client {
    /// Waits for one callback and takes it. The others stay queued.
    async fn take(
        &mut self,
        awaited: &str,
        wanted: impl Fn(&Callback) -> bool,
    ) -> Result<Option<Callback>, Error> {
        let place = self.wait_for(awaited, wanted).await?;
        self.inbox.remove(place).transpose()
    }
}

fn granted(callback: &Callback) -> Option<Time> {
    match *callback {
        Callback::TimeAdvanceGrant { time } | Callback::FlushQueueGrant { time, .. } => Some(time),
        _ => None,
    }
}

methods! {
    /// Joins a federation as `name`, and creates it first if it does not exist. If it does, its
    /// own kind of time stands, and `modules` are added to its FOM.
    pub async fn create_or_join(
        &mut self,
        federation: &str,
        name: &str,
        modules: &[Module],
        time_kind: TimeKind,
    ) -> Result<FederateHandle, Error> {
        let exists = ExceptionName::FederationExecutionAlreadyExists;
        let mut attempts = 1;
        loop {
            let created = self.create_federation_execution(federation, modules, None, time_kind);
            let added = match created.await {
                Ok(()) => &[],
                Err(error) if error.exception() == Some(exists) => modules,
                Err(error) => return Err(error),
            };
            let joined = self.join_federation_execution(federation, Some(name), name, added).await;
            let refusal = joined.as_ref().err().and_then(Error::exception);
            if refusal != Some(ExceptionName::FederationExecutionDoesNotExist)
                || attempts == JOIN_ATTEMPTS
            {
                return joined;
            }
            attempts += 1;
        }
    }

    /// Makes this federate constrained and regulating, and gives the time at which it then stands.
    /// Other callbacks stay queued.
    pub async fn enable_time(&mut self, lookahead: impl Into<Time>) -> Result<Time, Error> {
        self.enable_time_regulation(lookahead).await?;
        let regulating = |c: &Callback| matches!(c, Callback::TimeRegulationEnabled { .. });
        self.take("time regulation", regulating).await?;
        self.enable_time_constrained().await?;
        let constrained = |c: &Callback| matches!(c, Callback::TimeConstrainedEnabled { .. });
        self.take("the time constraint", constrained).await?;
        self.query_logical_time().await
    }

    /// Advances to `time`, and gives all callbacks that came before the grant. The request travels
    /// in one frame with the posted calls.
    ///
    /// If one of those was refused, or the wait runs out, the request still stands and no callback
    /// is lost: go on with [`wait_for_grant`](Self::wait_for_grant).
    pub async fn advance_to(&mut self, time: impl Into<Time>) -> Result<Vec<Callback>, Error> {
        self.post(Call::AdvanceTime { kind: Advance::To, time: time.into() }).await?;
        Ok(self.wait_for_grant().await?.1)
    }

    /// Waits until an advance of any kind is granted. Gives the new time, and all callbacks that
    /// came before the grant.
    pub async fn wait_for_grant(&mut self) -> Result<(Time, Vec<Callback>), Error> {
        let place = self.wait_for("a time advance", |callback| granted(callback).is_some()).await?;
        let mut callbacks = Vec::with_capacity(place + 1);
        // The wait would have ended at a refusal.
        callbacks.extend(self.inbox.drain(..=place).flatten());
        let time = callbacks.pop().as_ref().and_then(granted).expect("the last one is the grant");
        Ok((time, callbacks))
    }

    /// Opens the synchronization point `label` unless it is open, achieves it, and waits until
    /// all members have. Gives those that achieved it unsuccessfully. Other callbacks stay queued.
    pub async fn synchronize(&mut self, label: &str) -> Result<Vec<FederateHandle>, Error> {
        let awaited = format!("the synchronization point {label:?}");
        self.register_federation_synchronization_point(label, "", &[]).await?;
        // A failure only means that another federate opened the point first.
        self.take(&awaited, |callback| matches!(callback,
            Callback::SynchronizationPointRegistrationSucceeded { label: of }
            | Callback::SynchronizationPointRegistrationFailed { label: of, .. } if of == label
        )).await?;
        // It has been announced by now, though the caller may have taken that callback already.
        self.synchronization_point_achieved(label, true).await?;
        self.inbox.retain(|entry| !matches!(entry,
            Ok(Callback::AnnounceSynchronizationPoint { label: of, .. }) if of == label
        ));
        let synchronized = self.take(&awaited, |callback| matches!(callback,
            Callback::FederationSynchronized { label: of, .. } if of == label
        )).await?;
        Ok(match synchronized {
            Some(Callback::FederationSynchronized { failed, .. }) => failed,
            _ => Vec::new(),
        })
    }
}
