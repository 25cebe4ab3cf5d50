//! The joined federates, and the way to them.

mod outbox;
mod per_federate;
mod switches;

use std::sync::Arc;
use std::time::Duration;

use outbox::Outbox;
pub(crate) use per_federate::PerFederate;
use rustc_hash::FxHashMap;
pub(crate) use switches::Switches;

use crate::prelude::*;
use crate::{ConnectionId, ResignAction, limits};

#[derive(Clone, Debug, Default)]
pub(crate) struct Members {
    joined: PerFederate<Member>,
    by_connection: FxHashMap<ConnectionId, FederateHandle>,
    ever_joined: u32,
    /// The federation's switch, once the management model has overridden the FOM.
    auto_provide: Option<bool>,
    /// Those who follow the world, and so get no standard callbacks about objects.
    followers: BTreeSet<FederateHandle>,
    outbox: Outbox,
    /// The callbacks that are yet to be reported as services.
    unreported: Vec<(FederateHandle, Callback)>,
    /// Of the federate that is about to join.
    next_host: String,
    /// The connections that are down, each with how much longer it may be resumed.
    outages: BTreeMap<ConnectionId, Duration>,
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) name: Arc<str>,
    pub(crate) kind: String,
    pub(crate) host: String,
    pub(crate) connection: ConnectionId,
    pub(crate) switches: Switches,
    pub(crate) automatic_resign: ResignAction,
}

/// Orders messages with equal timestamps: by their senders' names, which unlike handles do not
/// depend on who joined first, and the results of actions last.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    Federate(Arc<str>),
    Rti,
}

converts! { Member { name, kind, host, connection, switches, automatic_resign } }
converts! { enum Origin { Federate(name), Rti } }

impl Members {
    #[inline]
    pub(crate) fn on(&self, connection: ConnectionId) -> Option<FederateHandle> {
        self.by_connection.get(&connection).copied()
    }

    #[inline]
    pub(crate) fn get(&self, federate: FederateHandle) -> Option<&Member> {
        self.joined.get(&federate)
    }

    pub(crate) fn named(&self, name: &str) -> Option<FederateHandle> {
        self.iter().find(|(_, member)| *member.name == *name).map(|(federate, _)| federate)
    }

    pub(crate) fn name(&self, federate: FederateHandle) -> &str {
        self.get(federate).map_or("the RTI", |member| &member.name)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (FederateHandle, &Member)> {
        self.joined.iter().map(|(&federate, member)| (federate, member))
    }

    pub(crate) fn handles(&self) -> Vec<FederateHandle> {
        self.joined.keys().copied().collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.joined.len()
    }

    pub(crate) fn is_on(&self, federate: FederateHandle, switch: Switch) -> bool {
        self.get(federate).is_some_and(|member| member.switches.is_on(switch))
    }

    pub(crate) fn joined(&self, federate: FederateHandle) -> Result<FederateHandle> {
        match self.get(federate) {
            Some(_) => Ok(federate),
            None if (1..=self.ever_joined).contains(&federate.get()) => Err(refuse!(
                FederateHandleNotKnown,
                "the federate with the handle {federate} has left"
            )),
            None => Err(refuse!(InvalidFederateHandle, "no federate has the handle {federate}")),
        }
    }

    pub(crate) fn origin(&self, sender: FederateHandle) -> Origin {
        self.get(sender).map_or(Origin::Rti, |member| Origin::Federate(member.name.clone()))
    }

    /// How much longer a federate whose connection is down may resume it.
    pub(crate) fn outage_of(&self, federate: FederateHandle) -> Option<Duration> {
        self.outages.get(&self.get(federate)?.connection).copied()
    }

    /// A clause on the connection of the federate with this name, if that is down.
    pub(crate) fn describe_outage(&self, name: &str) -> Option<String> {
        let left = self.outage_of(self.named(name)?)?.as_secs_f64().ceil();
        Some(format!(
            "the connection of {name} is down, and it may resume for {left} s more before it is resigned"
        ))
    }

    #[inline]
    pub(crate) fn is_follower(&self, federate: FederateHandle) -> bool {
        self.followers.contains(&federate)
    }

    /// Whether any member relies on the standard callbacks about objects.
    #[inline]
    pub(crate) fn has_standard_members(&self) -> bool {
        self.len() > self.followers.len()
    }

    /// Hands a callback to a member at once, whatever its logical time.
    #[inline]
    pub(crate) fn tell(&mut self, federate: FederateHandle, callback: Callback) {
        let Some(member) = self.joined.get(&federate) else { return };
        // Reports on the receipt of reports would never end.
        if member.switches.is_on(Switch::ServiceReporting)
            && !matches!(&callback, Callback::ReceiveInteraction { envelope, .. } if envelope.producer == FederateHandle::RTI)
        {
            self.unreported.push((federate, callback.clone()));
        }
        self.outbox.post(member.connection, callback);
    }

    pub(crate) fn tell_all(&mut self, callback: &Callback) {
        self.handles().into_iter().for_each(|federate| self.tell(federate, callback.clone()));
    }

    pub(crate) fn outbox(&mut self) -> &mut Outbox {
        &mut self.outbox
    }

    #[inline]
    pub(crate) fn take_unreported(&mut self) -> Vec<(FederateHandle, Callback)> {
        std::mem::take(&mut self.unreported)
    }

    pub(crate) fn audit(&mut self, federate: FederateHandle) -> u64 {
        self.outbox.audit(self.joined[federate].connection)
    }

    pub(crate) fn expect_join_from(&mut self, host: &str) {
        host.clone_into(&mut self.next_host);
    }

    pub(crate) fn set_outages(&mut self, outages: BTreeMap<ConnectionId, Duration>) {
        self.outages = outages;
    }

    /// The name that a federate would get if it joined, unless it cannot.
    pub(crate) fn vet(
        &self,
        limits: &Limits,
        federation: &str,
        name: Option<String>,
        kind: &str,
    ) -> Result<String> {
        limits::check("federates", self.len() + 1, "federates", limits.federates)?;
        if self.ever_joined >= u32::MAX - 1 {
            return Err(refuse!(
                RTIinternalError,
                "this federation has used up its federate handles; create it anew"
            ));
        }
        let name = name.filter(|name| !name.is_empty());
        let name = name.unwrap_or_else(|| format!("HLAfederate{}", self.ever_joined + 1));
        limits.check_name(&name)?;
        limits.check_name(kind)?;
        if self.named(&name).is_some() {
            let wait = self.describe_outage(&name).map(|outage| format!("{outage}: wait, or "));
            return Err(refuse!(
                FederateNameAlreadyInUse,
                "a federate named `{name}` has already joined `{federation}`; {}choose another name",
                wait.unwrap_or_default()
            ));
        }
        Ok(name)
    }

    /// Takes in a federate that has been [vetted](Self::vet).
    pub(crate) fn admit(
        &mut self,
        fom: &Model,
        connection: ConnectionId,
        name: String,
        kind: String,
    ) -> FederateHandle {
        let mut switches = Switches::of_fom(fom.switches());
        if let Some(on) = self.auto_provide {
            switches.set(Switch::AutoProvide, on);
        }
        let automatic_resign =
            ResignAction::of_fom(fom.switches().automatic_resign_action.as_deref());
        let (name, host) = (name.into(), std::mem::take(&mut self.next_host));
        self.ever_joined += 1;
        let federate = FederateHandle::new(self.ever_joined);
        self.joined
            .insert(federate, Member { name, kind, host, connection, switches, automatic_resign });
        self.by_connection.insert(connection, federate);
        federate
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        if let Some(member) = self.joined.remove(&federate) {
            self.by_connection.remove(&member.connection);
            self.outbox.dismiss(member.connection);
        }
    }

    /// Says whether that is a change.
    pub(crate) fn set_follower(&mut self, federate: FederateHandle, follows: bool) -> bool {
        if follows { self.followers.insert(federate) } else { self.followers.remove(&federate) }
    }

    pub(crate) fn set_switch(
        &mut self,
        federate: FederateHandle,
        switch: Switch,
        on: bool,
    ) -> Result {
        if (Switch::AutoProvide as u8..=Switch::NonRegulatedGrant as u8).contains(&(switch as u8)) {
            return Err(refuse!(
                RTIinternalError,
                "the switch {switch:?} belongs to the federation; set it in the FOM"
            ));
        }
        self.joined[federate].switches.set(switch, on);
        Ok(())
    }

    pub(crate) fn set_auto_provide(&mut self, on: bool) {
        self.joined.values_mut().for_each(|member| member.switches.set(Switch::AutoProvide, on));
        self.auto_provide = Some(on);
    }

    pub(crate) fn set_automatic_resign(&mut self, federate: FederateHandle, action: ResignAction) {
        self.joined[federate].automatic_resign = action;
    }

    pub(crate) fn save(&self) -> format::Members {
        let Self { ever_joined, auto_provide, .. } = *self;
        let (joined, by_connection) = (self.joined.convert(), self.by_connection.clone());
        format::Members { joined, by_connection, ever_joined, auto_provide }
    }

    /// Hands each saved member the connection of the present one that plays its role.
    pub(crate) fn restore(
        &mut self,
        image: &format::Image,
        roles: &BTreeMap<FederateHandle, FederateHandle>,
    ) {
        let present = std::mem::replace(&mut self.joined, image.members.joined.convert());
        self.ever_joined = self.ever_joined.max(image.members.ever_joined);
        self.auto_provide = image.members.auto_provide;
        self.followers = image.world.followers.list.iter().map(|one| one.federate).collect();
        for (&member, &role) in roles {
            let Member { connection, ref host, .. } = present[member];
            (self.joined[role].connection, self.joined[role].host) = (connection, host.clone());
            self.by_connection.insert(connection, role);
        }
    }
}

impl Member {
    /// Whether its services or its exceptions are reported.
    #[inline]
    pub(crate) fn is_reported(&self) -> bool {
        self.switches.is_on(Switch::ServiceReporting)
            || self.switches.is_on(Switch::ExceptionReporting)
    }
}
