//! The federation itself: its parts, and the interface by which a transport drives it.

mod audit;
mod contacts;
mod dispatch;
mod members;
mod per_federate;
mod synchronization;
mod terms;

use std::sync::Arc;
use std::time::Duration;

use fedstep_fom::Fom;

pub(crate) use members::{Member, Members};
pub(crate) use per_federate::PerFederate;
pub(crate) use synchronization::Points;
pub(crate) use terms::Agreement;

use crate::prelude::*;
use crate::{Call, ConnectionId, Limits, Reply, TimeKind};
use crate::{action, declaration, management, object, ownership, regions, save, time};

/// One federation execution.
#[derive(Clone)]
pub struct Federation {
    pub(crate) name: String,
    pub(crate) fom: Arc<Fom>,
    pub(crate) limits: Limits,
    /// The wall time of the call in progress.
    pub(crate) now: Duration,
    pub(crate) outbox: BTreeMap<ConnectionId, Vec<Callback>>,

    pub(crate) members: Members,
    pub(crate) points: synchronization::Points,
    pub(crate) agreement: terms::Agreement,
    pub(crate) declarations: declaration::Declarations,
    pub(crate) objects: object::Objects,
    pub(crate) ownership: ownership::Ownership,
    pub(crate) time: time::Clocks,
    pub(crate) regions: regions::Regions,
    pub(crate) world: action::World,
    pub(crate) saves: save::Saves,
    pub(crate) management: management::Management,

    // These belong to the operator, and are no part of a save.
    pub(crate) audits: audit::Audits,
    pub(crate) contacts: contacts::Contacts,
    pub(crate) gate: time::Gate,
    pub(crate) observation: crate::observation::Observation,
}

impl Federation {
    /// A federation without members, under the default [`Limits`].
    pub fn new(name: &str, fom: Fom, time_kind: TimeKind) -> Self {
        Self {
            name: name.into(),
            world: action::World::new(&fom),
            fom: Arc::new(fom),
            limits: Limits::default(),
            now: Duration::ZERO,
            outbox: BTreeMap::new(),
            members: Members::default(),
            points: Default::default(),
            agreement: Default::default(),
            declarations: Default::default(),
            objects: Default::default(),
            ownership: Default::default(),
            time: time::Clocks::new(time_kind),
            regions: Default::default(),
            saves: Default::default(),
            management: Default::default(),
            audits: Default::default(),
            contacts: Default::default(),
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
            (Some(caller), call) if self.management.reporting => {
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
        self.outbox.pop_first()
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
        self.objects.names.of(object)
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
        self.time.kind
    }

    /// Hands a callback to a member at once, whatever its logical time.
    #[inline]
    pub(crate) fn tell(&mut self, federate: FederateHandle, callback: Callback) {
        if self.management.reporting {
            self.note_callback(federate, &callback);
        }
        if let Some(member) = self.members.get(federate) {
            let waiting = self.outbox.entry(member.connection).or_default();
            waiting.extend(self.audits.count(member.connection, &callback));
            waiting.push(callback);
        }
    }

    /// Draws the consequences of a call: discoveries and advisories, then every possible grant.
    pub(crate) fn settle(&mut self) {
        if !self.saves.is_active() {
            self.review_interests();
            self.evaluate_deferred();
            self.send_changes(None);
            self.advance_all();
            self.begin_save_if_due();
        }
        self.report_callbacks();
        self.refresh_management_objects();
    }
}

/// Shows all that calls can change, but for the object model, which is large.
impl std::fmt::Debug for Federation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Federation")
            .field("name", &self.name)
            .field("modules", &self.fom.modules().len())
            .field("outbox", &self.outbox)
            .field("members", &self.members)
            .field("points", &self.points)
            .field("agreement", &self.agreement)
            .field("declarations", &self.declarations)
            .field("objects", &self.objects)
            .field("ownership", &self.ownership)
            .field("time", &self.time)
            .field("regions", &self.regions)
            .field("world", &self.world)
            .field("saves", &self.saves)
            .field("management", &self.management)
            .finish_non_exhaustive()
    }
}
