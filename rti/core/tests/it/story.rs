//! Callbacks in a few words each, so that a scenario can state all that a federate hears.

use fedstep_core::{Callback, Envelope};
use fedstep_fom::{AttributeHandle, Order};

use crate::rig::{FOM, Member, Rig};

impl Rig {
    /// Checks everything that has reached `member` since it was last asked.
    #[track_caller]
    pub(crate) fn hears(&mut self, member: Member, expected: &str) {
        assert_eq!(self.story(member), expected);
    }

    pub(crate) fn story(&mut self, member: Member) -> String {
        self.heard(member).iter().map(brief).collect::<Vec<_>>().join("; ")
    }

    /// Forgets what these members have heard so far.
    pub(crate) fn skip(&mut self, members: &[Member]) {
        members.iter().for_each(|&member| drop(self.heard(member)));
    }
}

fn about(what: &str, attributes: &[AttributeHandle]) -> String {
    let mut names: Vec<_> = attributes.iter().map(|&a| &*FOM.attribute(a).unwrap().name).collect();
    names.sort_unstable();
    format!("{what} {}", names.join(" ")).replace("HLAprivilegeToDeleteObject", "Privilege")
}

/// `@5` for timestamp order, and `(5)` for a timestamp that only travels along.
fn when(envelope: &Envelope) -> String {
    envelope.stamp.map_or(String::new(), |stamp| match stamp.received {
        Order::Timestamp => format!(" @{}", stamp.time),
        Order::Receive => format!(" ({})", stamp.time),
    })
}

fn brief(callback: &Callback) -> String {
    use Callback::*;
    match callback {
        DiscoverObjectInstance { class, .. } => {
            format!("Discover {}", FOM.object_class(*class).unwrap().name)
        }
        ReflectAttributeValues { values, envelope, .. } => {
            let values = values
                .iter()
                .map(|(a, value)| format!(" {}={}", FOM.attribute(a).unwrap().name, value[0]));
            format!("Reflect{}{}", values.collect::<String>(), when(envelope))
        }
        ReceiveInteraction { class, values, envelope }
        | ReceiveDirectedInteraction { class, values, envelope, .. } => {
            let values = values
                .iter()
                .map(|(p, value)| format!(" {}={}", FOM.parameter(p).unwrap().name, value[0]));
            format!(
                "{}{}{}",
                FOM.interaction_class(*class).unwrap().name,
                values.collect::<String>(),
                when(envelope)
            )
        }
        RemoveObjectInstance { envelope, .. } => format!("Remove{}", when(envelope)),
        TimeAdvanceGrant { time } => format!("Grant {time}"),
        FlushQueueGrant { time, optimistic } => format!("Flushed {time} of {optimistic}"),
        TimeRegulationEnabled { time } => format!("Regulating {time}"),
        TimeConstrainedEnabled { time } => format!("Constrained {time}"),
        AttributeOwnershipAcquisitionNotification { attributes, .. } => {
            about("Acquired", attributes)
        }
        AttributeOwnershipUnavailable { attributes, .. } => about("Unavailable", attributes),
        RequestAttributeOwnershipRelease { attributes, .. } => about("Release", attributes),
        RequestDivestitureConfirmation { attributes, .. } => about("Confirm", attributes),
        RequestAttributeOwnershipAssumption { attributes, .. } => about("Assume", attributes),
        ConfirmAttributeOwnershipAcquisitionCancellation { attributes, .. } => {
            about("Cancelled", attributes)
        }
        InformAttributeOwnership { attributes, owner, .. } => {
            about(&format!("{owner} owns"), attributes)
        }
        AttributeIsNotOwned { attributes, .. } => about("Unowned", attributes),
        ProvideAttributeValueUpdate { attributes, .. } => about("Provide", attributes),
        AttributesInScope { attributes, .. } => about("In", attributes),
        AttributesOutOfScope { attributes, .. } => about("Out", attributes),
        TurnUpdatesOnForObjectInstance { attributes, rate, .. } => {
            about("On", attributes)
                + &rate.as_ref().map(|rate| format!(" at {rate}")).unwrap_or_default()
        }
        TurnUpdatesOffForObjectInstance { attributes, .. } => about("Off", attributes),
        AnnounceSynchronizationPoint { label, .. } => format!("Announce {label}"),
        FederationSynchronized { label, failed } => {
            format!("Synchronized {label}, {} failed", failed.len())
        }
        SynchronizationPointRegistrationFailed { reason, .. } => format!("{reason:?}"),
        FederationNotSaved { reason } => format!("Not saved: {reason:?}"),
        FederationNotRestored { reason } => format!("Not restored: {reason:?}"),
        InitiateFederateSave { label, .. } => format!("Save {label}"),
        InitiateFederateRestore { name, federate, .. } => format!("Restore {name} as {federate}"),
        other => format!("{other:?}").split(' ').next().unwrap().to_owned(),
    }
}
