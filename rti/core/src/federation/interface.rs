//! The interface by which a transport drives a federation, and an operator watches it.

use std::time::Duration;

use fedstep_fom::Fom;

use super::Federation;
use crate::members::Member;
use crate::prelude::*;
use crate::time::Clocks;
use crate::world::World;
use crate::{
    Call, ConnectionId, Effort, Frame, Pace, Reply, Status, Tally, TimeKind, save, status,
};

impl Federation {
    /// A federation without members, under the default [`Limits`].
    pub fn new(name: &str, fom: Fom, time_kind: TimeKind) -> Self {
        let fom = Model::new(fom);
        Self {
            name: name.into(),
            world: World::new(&fom),
            fom,
            limits: Limits::default(),
            now: Duration::ZERO,
            members: Members::default(),
            points: Default::default(),
            agreement: Default::default(),
            declarations: Default::default(),
            objects: Default::default(),
            ownership: Default::default(),
            time: Clocks::new(time_kind),
            regions: Default::default(),
            statistics: Default::default(),
            management: Default::default(),
            saves: Default::default(),
            gate: Default::default(),
            observation: Default::default(),
        }
    }

    /// Replaces the limits.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Carries out a call that came over `connection`, at the wall time `now` since any fixed
    /// instant. Send its result before the callbacks that it caused.
    pub fn call(&mut self, now: Duration, connection: ConnectionId, call: Call) -> Result<Reply> {
        self.now = now;
        let reply = match (self.members.on(connection), call) {
            (None, call @ Call::JoinFederationExecution { .. }) if self.saves.is_active() => {
                self.saves.admit(&call).map(|()| Reply::Done)
            }
            (None, Call::JoinFederationExecution { name, federate_type, modules, .. }) => {
                self.join(connection, name, federate_type, &modules)
            }
            (None, call) => Err(refuse!(
                FederateNotExecutionMember,
                "{} needs a joined federate; join the federation first",
                call.name()
            )),
            (Some(caller), call) if self.members.get(caller).is_some_and(Member::is_reported) => {
                self.dispatch_and_report(caller, call)
            }
            (Some(caller), call) => self.dispatch(caller, call),
        };
        self.settle();
        reply
    }

    /// Resigns the federate on a connection that has failed, by its automatic resign directive.
    pub fn lose(&mut self, now: Duration, connection: ConnectionId, reason: &str) {
        self.now = now;
        if let Some(federate) = self.members.on(connection) {
            self.expel(federate, reason);
            self.settle();
        }
    }

    /// The wall time at which [`tick`](Self::tick) next has something to do, if ever.
    pub fn next_tick(&self) -> Option<Duration> {
        self.management.next_report().into_iter().chain(self.gate.opens_at()).min()
    }

    /// Does what is due by the wall clock: the periodic updates of the management model, and the
    /// grants of a paced federation.
    pub fn tick(&mut self, now: Duration) {
        self.now = now;
        self.send_periodic_reports();
        if self.gate.opens_at().is_some() {
            self.gate.release();
            self.settle();
        }
    }

    /// Takes all callbacks that are due to one connection. Call it until it gives `None`.
    pub fn poll_callbacks(&mut self) -> Option<(ConnectionId, Vec<Callback>)> {
        self.members.outbox().take()
    }

    /// Whether a federate is joined on `connection`.
    pub fn is_joined(&self, connection: ConnectionId) -> bool {
        self.members.on(connection).is_some()
    }

    /// The name and the type of the federate on `connection`.
    pub fn member_on(&self, connection: ConnectionId) -> Option<(&str, &str)> {
        let member = self.members.get(self.members.on(connection)?)?;
        Some((&member.name, &member.kind))
    }

    /// The name that an object has, or would have.
    pub fn object_name(&self, object: ObjectHandle) -> String {
        self.objects.names().of(object)
    }

    /// The class as which an object was registered.
    pub fn registered_class(&self, object: ObjectHandle) -> Option<ObjectClassHandle> {
        self.objects.get(object).map(|instance| instance.class)
    }

    /// The name and type of each member, in order of joining.
    pub fn members(&self) -> Vec<(String, String)> {
        self.members
            .iter()
            .map(|(_, member)| (member.name.to_string(), member.kind.clone()))
            .collect()
    }

    /// The federation's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The object model, with the modules that members have added.
    pub fn fom(&self) -> &Fom {
        &self.fom
    }

    /// The representation of logical time.
    pub fn time_kind(&self) -> TimeKind {
        self.time.kind()
    }

    /// Whether federates have agreed on terms, as those of a model's run do.
    #[doc(hidden)]
    pub fn is_run(&self) -> bool {
        self.agreement.terms().is_some()
    }

    /// The federation as it stands at the wall time `now`.
    pub fn status(&self, now: Duration) -> Status {
        status::status(self, now)
    }

    /// Names the host from which the next join comes.
    pub fn expect_join_from(&mut self, host: &str) {
        self.members.expect_join_from(host);
    }

    /// Lists the connections that are down, each with how much longer it may be resumed.
    pub fn set_outages(&mut self, outages: impl Iterator<Item = (ConnectionId, Duration)>) {
        self.members.set_outages(outages.collect());
    }

    /// Whether a switch of the federate on `connection` is on.
    pub fn is_switched_on(&self, connection: ConnectionId, switch: Switch) -> bool {
        self.members.on(connection).is_some_and(|federate| self.members.is_on(federate, switch))
    }

    /// Has reports go to files whose paths begin so, where a federate's switch asks for that.
    /// See [`take_filed_reports`](Self::take_filed_reports).
    pub fn file_reports_under(&mut self, prefix: String) {
        self.management.file_reports_under(prefix);
    }

    /// The reports that are to be added to files: each file's path, and a line of JSON.
    #[inline]
    pub fn take_filed_reports(&mut self) -> Vec<(String, String)> {
        self.management.take_filed()
    }

    /// How fast logical time may move.
    pub fn pace(&self) -> Pace {
        self.gate.pace()
    }

    /// Pauses or paces the federation at the wall time `now`, and lets `steps` timestamps through.
    ///
    /// # Errors
    /// If `rate` is negative or no number.
    pub fn steer(&mut self, now: Duration, paused: bool, rate: f64, steps: u32) -> Result {
        self.now = now;
        self.gate.set_pace(now, paused, rate)?;
        self.gate.step(steps);
        self.settle();
        Ok(())
    }

    /// Keeps every value from now on, so that a [`snapshot`](Self::snapshot) has them. With
    /// `journal`, also writes down all that happens, which the caller must take as frames.
    pub fn observe(&mut self, journal: bool) {
        self.observation.start(journal);
        self.world.keep_values_aside();
    }

    /// Takes the frames that are complete. With `flush`, also what has come in receive order since.
    pub fn take_frames(&mut self, flush: bool) -> Vec<Frame> {
        self.observation.take_frames(flush)
    }

    /// The whole world as of the last timestamp that was closed.
    pub fn snapshot(&self) -> Frame {
        let Self { fom, members, objects, world, .. } = self;
        let entries = self.observation.snapshot(fom, members, objects, world.shard());
        Frame::new(world.last_closed(), true, entries)
    }

    /// The time up to which the world is settled, if any is.
    pub fn settled_time(&self) -> Option<Time> {
        let slowest = self.time.promises().map(|promise| self.time.of(promise.1).time).min();
        self.world.last_closed().map(|closed| closed.max(slowest.unwrap_or(closed)))
    }

    /// What a member has said about drawing the world; empty if nothing.
    pub fn scenery(&self) -> &str {
        self.observation.scenery()
    }

    /// The running totals.
    pub fn tally(&self) -> &Tally {
        &self.world.shard().ledger.tally
    }

    /// Where each member's wall time has gone up to `now`, in order of joining.
    pub fn efforts(&self, now: Duration) -> Vec<Effort> {
        let effort = |(federate, member): (_, &Member)| {
            let counts = self.statistics.read(federate);
            let [on_its_own, advancing] = self.time.of(federate).spans(counts, now);
            let computing = counts
                .reported
                .map(|[computing, by]| computing.saturating_add(on_its_own.saturating_sub(by)));
            Effort { name: member.name.to_string(), on_its_own, advancing, computing }
        };
        self.members.iter().map(effort).collect()
    }

    /// If a save has just been completed, gives `store` its label and its bytes. If `store` says
    /// that it failed, so has the save. Call this before the callbacks are taken.
    #[inline]
    pub fn store_save(&mut self, store: impl FnOnce(&str, &[u8]) -> bool) {
        self.saves.store(&mut self.members, store);
    }

    /// Whether there is a save with this label in memory.
    pub fn has_save(&self, label: &str) -> bool {
        self.saves.has(label)
    }

    /// Takes in what [`store_save`](Self::store_save) once gave, so that it can be restored.
    ///
    /// # Errors
    /// If the bytes are no save, or one of a federation with another FOM or kind of time.
    pub fn load_save(&mut self, label: &str, bytes: &[u8]) -> Result {
        let image = save::read(&self.fom, self.time.kind(), bytes)?;
        World::charted_as(&self.fom, &image.world)?;
        self.saves.add(&self.limits, label, image)
    }
}
