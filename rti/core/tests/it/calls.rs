//! The calls that scenarios make most, with names for handles and no tags.

use bytes::Bytes;
use fedstep_core::{
    Advance, AttributeRegions, Call, ObjectHandle, Range, RegionHandle, Reply, ResignAction,
    RetractionHandle, Switch, Time,
};
use fedstep_fom::{DimensionHandle, InteractionClassHandle};

use crate::rig::{FOM, Member, Rig, attributes, class};

pub(crate) fn interaction(path: &str) -> InteractionClassHandle {
    FOM.interaction_class_named(path).unwrap().handle
}

pub(crate) fn dimension(name: &str) -> DimensionHandle {
    FOM.dimension_named(name).unwrap().handle
}

/// An interaction with one byte in each of its parameters.
pub(crate) fn send(path: &str, value: u8, time: Option<i64>) -> Call {
    let class = FOM.interaction_class_named(path).unwrap();
    let values = class.parameters.iter().map(|&parameter| (parameter, [value])).collect();
    let (class, time) = (class.handle, time.map(Time::from));
    Call::SendInteraction { class, values, regions: None, tag: Bytes::new(), time }
}

pub(crate) fn signal(value: u8, time: i64) -> Call {
    send("Signal", value, Some(time))
}

pub(crate) fn ask(kind: Advance, time: impl Into<Time>) -> Call {
    Call::AdvanceTime { kind, time: time.into() }
}

pub(crate) fn regulate(lookahead: impl Into<Time>) -> Call {
    Call::EnableTimeRegulation { lookahead: lookahead.into() }
}

pub(crate) fn resign(action: ResignAction) -> Call {
    Call::ResignFederationExecution { action }
}

pub(crate) fn leave() -> Call {
    resign(ResignAction::CancelThenDeleteThenDivest)
}

pub(crate) fn delete(object: ObjectHandle, time: Option<i64>) -> Call {
    Call::DeleteObjectInstance { object, tag: Bytes::new(), time: time.map(Time::from) }
}

pub(crate) fn turn_on(switch: Switch) -> Call {
    Call::SetSwitch { switch, on: true }
}

pub(crate) fn open_point(label: &str, members: &[Member]) -> Call {
    let federates = members.iter().map(|member| member.handle).collect();
    Call::RegisterFederationSynchronizationPoint {
        label: label.into(),
        tag: Bytes::new(),
        federates,
    }
}

pub(crate) fn achieve(label: &str, successfully: bool) -> Call {
    Call::SynchronizationPointAchieved { label: label.into(), successfully }
}

pub(crate) fn save(label: &str, time: Option<i64>) -> Call {
    Call::RequestFederationSave { label: label.into(), time: time.map(Time::from) }
}

pub(crate) fn restore(label: &str) -> Call {
    Call::RequestFederationRestore { label: label.into() }
}

pub(crate) fn within(names: &str, regions: &[RegionHandle]) -> Vec<AttributeRegions> {
    vec![AttributeRegions { attributes: attributes(names), regions: regions.to_vec() }]
}

pub(crate) fn subscribe_within(path: &str, names: &str, region: RegionHandle) -> Call {
    let (class, regions) = (class(path), within(names, &[region]));
    Call::SubscribeObjectClassAttributesWithRegions { class, regions, active: true, rate: None }
}

macro_rules! transfers {
    ($($name:ident = $call:ident $(, $tag:ident)?;)+) => {$(
        pub(crate) fn $name(object: ObjectHandle, names: &str) -> Call {
            Call::$call { object, attributes: attributes(names) $(, $tag: Bytes::new())? }
        }
    )+};
}

transfers! {
    acquire = AttributeOwnershipAcquisition, tag;
    acquire_if_available = AttributeOwnershipAcquisitionIfAvailable, tag;
    divest = UnconditionalAttributeOwnershipDivestiture, tag;
    negotiate = NegotiatedAttributeOwnershipDivestiture, tag;
    confirm = ConfirmDivestiture, tag;
    divest_if_wanted = AttributeOwnershipDivestitureIfWanted, tag;
    deny = AttributeOwnershipReleaseDenied, tag;
    cancel_divestiture = CancelNegotiatedAttributeOwnershipDivestiture;
    cancel_acquisition = CancelAttributeOwnershipAcquisition;
    query_owners = QueryAttributeOwnership;
}

impl Rig {
    /// Publishes an interaction class, and subscribes to it.
    pub(crate) fn talk(&mut self, member: Member, path: &str) {
        let class = interaction(path);
        self.call(member, Call::PublishInteractionClass { class });
        self.call(member, Call::SubscribeInteractionClass { class, active: true });
    }

    /// Joins a constrained federate that regulates with `lookahead`, and trades signals.
    pub(crate) fn join_timed(&mut self, name: &str, lookahead: impl Into<Time>) -> Member {
        let member = self.join(name);
        self.call(member, Call::EnableTimeConstrained);
        self.call(member, regulate(lookahead));
        self.talk(member, "Signal");
        self.heard(member);
        member
    }

    /// Joins a federate without a time role that publishes vehicles and subscribes to them.
    pub(crate) fn join_driver(&mut self, name: &str) -> Member {
        let member = self.join(name);
        self.publish(member, "Vehicle", "Position Speed Name");
        self.subscribe(member, "Vehicle", "Position Speed Name");
        member
    }

    #[track_caller]
    pub(crate) fn retractable(&mut self, member: Member, call: Call) -> RetractionHandle {
        match self.call(member, call) {
            Reply::Retraction(Some(retraction)) => retraction,
            other => panic!("{other:?}"),
        }
    }

    /// A committed region with these bounds.
    pub(crate) fn region(&mut self, member: Member, bounds: &[(&str, u32, u32)]) -> RegionHandle {
        let dimensions = bounds.iter().map(|bounds| dimension(bounds.0)).collect();
        let Reply::Region(region) = self.call(member, Call::CreateRegion { dimensions }) else {
            panic!()
        };
        self.move_region(member, region, bounds);
        region
    }

    pub(crate) fn move_region(
        &mut self,
        member: Member,
        region: RegionHandle,
        bounds: &[(&str, u32, u32)],
    ) {
        for &(name, lower, upper) in bounds {
            let (dimension, range) = (dimension(name), Range { lower, upper });
            self.call(member, Call::SetRangeBounds { region, dimension, range });
        }
        self.call(member, Call::CommitRegionModifications { regions: vec![region] });
    }

    /// Has each of `members` do its part of the save that has been initiated.
    pub(crate) fn complete_save(&mut self, members: &[Member]) {
        for &member in members {
            self.call(member, Call::FederateSaveBegun);
            self.call(member, Call::FederateSaveComplete { success: true });
        }
    }

    pub(crate) fn complete_restore(&mut self, members: &[Member]) {
        for &member in members {
            self.call(member, Call::FederateRestoreComplete { success: true });
        }
    }
}
