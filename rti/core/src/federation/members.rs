//! Joining and leaving.

use std::sync::Arc;

use fedstep_fom::{FomError, FomErrorKind, Module};
use rustc_hash::FxHashMap;

use crate::prelude::*;
use crate::support::Switches;
use crate::{ConnectionId, ExceptionName, Reply, ResignAction, limits};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Members {
    joined: PerFederate<Member>,
    by_connection: FxHashMap<ConnectionId, FederateHandle>,
    ever_joined: u32,
    /// The federation's switch, once the management model has overridden the FOM.
    pub(crate) auto_provide: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Member {
    pub(crate) name: Arc<str>,
    pub(crate) kind: String,
    #[serde(default)]
    pub(crate) host: String,
    pub(crate) connection: ConnectionId,
    pub(crate) switches: Switches,
    pub(crate) automatic_resign: ResignAction,
}

impl Members {
    #[inline]
    pub(crate) fn on(&self, connection: ConnectionId) -> Option<FederateHandle> {
        self.by_connection.get(&connection).copied()
    }

    #[inline]
    pub(crate) fn get(&self, federate: FederateHandle) -> Option<&Member> {
        self.joined.get(&federate)
    }

    pub(crate) fn has_been(&self, federate: FederateHandle) -> bool {
        (1..=self.ever_joined).contains(&federate.get())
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

    pub(crate) fn edit(&mut self, federate: FederateHandle) -> &mut Member {
        &mut self.joined[federate]
    }

    /// Hands each of these saved members the connection of the present one that plays its role.
    pub(crate) fn reconnect(
        &mut self,
        present: &Self,
        roles: &BTreeMap<FederateHandle, FederateHandle>,
    ) {
        self.ever_joined = self.ever_joined.max(present.ever_joined);
        self.by_connection.clear();
        for (&member, &role) in roles {
            let Member { connection, ref host, .. } = present.joined[member];
            (self.joined[role].connection, self.joined[role].host) = (connection, host.clone());
            self.by_connection.insert(connection, role);
        }
    }
}

impl ResignAction {
    fn cancels(self) -> bool {
        matches!(self, Self::CancelPendingOwnershipAcquisitions | Self::CancelThenDeleteThenDivest)
    }

    fn deletes(self) -> bool {
        matches!(
            self,
            Self::DeleteObjects | Self::DeleteObjectsThenDivest | Self::CancelThenDeleteThenDivest
        )
    }

    fn divests(self) -> bool {
        matches!(
            self,
            Self::UnconditionallyDivestAttributes
                | Self::DeleteObjectsThenDivest
                | Self::CancelThenDeleteThenDivest
        )
    }

    /// The action that a FOM's switches table names.
    fn of_fom(name: Option<&str>) -> Self {
        match name {
            Some("UnconditionallyDivestAttributes") => Self::UnconditionallyDivestAttributes,
            Some("DeleteObjects") => Self::DeleteObjects,
            Some("CancelPendingOwnershipAcquisitions") => Self::CancelPendingOwnershipAcquisitions,
            Some("DeleteObjectsThenDivest") => Self::DeleteObjectsThenDivest,
            Some("NoAction") => Self::NoAction,
            _ => Self::CancelThenDeleteThenDivest,
        }
    }
}

impl From<FomError> for Exception {
    fn from(error: FomError) -> Self {
        let name = match error.kind() {
            FomErrorKind::Unreadable => ExceptionName::CouldNotOpenFOM,
            FomErrorKind::Inconsistent => ExceptionName::InconsistentFOM,
            _ => ExceptionName::ErrorReadingFOM,
        };
        Self::new(name, error.to_string())
    }
}

impl Federation {
    pub(super) fn join(
        &mut self,
        connection: ConnectionId,
        name: Option<String>,
        kind: String,
        modules: &[Module],
    ) -> Result<Reply> {
        limits::check("federates", self.members.len() + 1, "federates", self.limits.federates)?;
        let number = self.members.ever_joined.checked_add(1).filter(|&number| number < u32::MAX);
        let federate = FederateHandle::new(number.ok_or_else(|| {
            refuse!(
                RTIinternalError,
                "this federation has used up its federate handles; create it anew"
            )
        })?);
        let name = name
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| format!("HLAfederate{federate}"));
        self.limits.check_name(&name)?;
        self.limits.check_name(&kind)?;
        if self.members.named(&name).is_some() {
            let wait = self.describe_outage(&name).map(|outage| format!("{outage}: wait, or "));
            return Err(refuse!(
                FederateNameAlreadyInUse,
                "a federate named `{name}` has already joined `{}`; {}choose another name",
                self.name,
                wait.unwrap_or_default()
            ));
        }
        if !modules.is_empty() {
            self.fom = Arc::new(self.fom.extend(modules)?);
            self.world.adopt(&self.fom);
        }

        let switches = self.fom.switches();
        let mut member = Member {
            name: name.into(),
            kind,
            host: std::mem::take(&mut self.contacts.host),
            connection,
            switches: Switches::of_fom(switches),
            automatic_resign: ResignAction::of_fom(switches.automatic_resign_action.as_deref()),
        };
        if let Some(on) = self.members.auto_provide {
            member.switches.set(Switch::AutoProvide, on);
        }
        self.members.ever_joined = federate.get();
        self.members.joined.insert(federate, member);
        self.members.by_connection.insert(connection, federate);
        self.declarations.admit(federate);
        self.time.admit(federate, self.now);
        let name = self.members.name(federate);
        self.observation.note(crate::Entry::Member { federate, name });
        self.admit_to_open_points(federate);
        self.note_gathering();
        self.admit_to_management(federate, modules);
        Ok(Reply::Joined { federate, time_kind: self.time.kind })
    }

    pub(crate) fn resign(&mut self, federate: FederateHandle, action: ResignAction) -> Result {
        if !action.cancels()
            && let Some((object, attribute)) = self.ownership.awaited_by(federate).next()
        {
            return Err(refuse!(
                OwnershipAcquisitionPending,
                "this federate still waits to acquire {}; cancel that, or resign with an action that cancels",
                self.describe_attribute(object, attribute)
            ));
        }
        if !action.divests() {
            let kept = self.objects.matching(|instance| {
                let deleted = action.deletes() && instance.may_be_deleted_by(federate);
                instance.is_alive() && instance.has_owner(federate) && !deleted
            });
            if let Some(&object) = kept.first() {
                return Err(refuse!(
                    FederateOwnsAttributes,
                    "this federate still owns attributes of {}; resign with an action that divests them",
                    self.describe(object)
                ));
            }
        }
        self.depart(federate, action);
        Ok(())
    }

    /// Resigns a federate on its behalf. That cannot be refused.
    pub(crate) fn expel(&mut self, federate: FederateHandle, reason: &str) {
        self.announce_loss(federate, reason);
        self.report_loss(federate, reason);
        self.depart(federate, self.members.joined[federate].automatic_resign);
    }

    pub(crate) fn depart(&mut self, federate: FederateHandle, action: ResignAction) {
        self.ownership.forget_acquirer(federate);
        self.world.dismiss(federate);
        self.withdraw_declarations(federate);
        for object in self.objects.matching(|instance| instance.concerns(federate)) {
            let deletable = self.objects.get(object).is_some_and(|instance| {
                instance.is_alive() && instance.may_be_deleted_by(federate)
            });
            if action.deletes() && deletable {
                self.remove_object(federate, object, Bytes::new(), None);
            }
            let owned = self.owned_attributes(federate, object);
            self.release(object, &owned, &Bytes::new());
            self.forget(federate, object);
        }
        self.objects.dismiss(federate);
        self.regions.dismiss(federate);
        self.stop_clock(federate);
        self.agreement.dismiss(federate);

        if let Some(member) = self.members.joined.remove(&federate) {
            self.members.by_connection.remove(&member.connection);
            self.outbox.remove(&member.connection);
            self.audits.dismiss(member.connection);
        }
        self.interrupt_saves();
        self.leave_open_points(federate);
        self.dismiss_from_management(federate);
    }
}
