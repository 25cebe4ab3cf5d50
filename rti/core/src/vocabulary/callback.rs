//! The callbacks of IEEE 1516.1-2025, with each one's overloads folded into one variant, and
//! Fedstep's own.
//!
//! Service names: Reprinted with permission from IEEE 1516.1(TM)-2025.
#![allow(missing_docs, reason = "fields are the standard's arguments, under their usual names")]

use std::sync::Arc;

use bytes::Bytes;
use fedstep_fom::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, ObjectClassHandle, Order,
    Transportation,
};

use super::{
    AttributeValues, Changes, Exception, FederateHandle, Judged, Migrant, ObjectHandle, Outcome,
    ParameterValues, Range, RetractionHandle, Time, TimeKind, Updates,
};

/// Something that the RTI tells a federate.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Callback {
    /// The RTI has given up the connection.
    ConnectionLost { reason: String },
    /// The federations on this RTI, by name.
    ReportFederationExecutions { federations: Vec<(String, TimeKind)> },
    /// A federation's members, each as name and type.
    ReportFederationExecutionMembers { federation: String, members: Vec<(String, String)> },
    /// The federation whose members were asked for does not exist.
    ReportFederationExecutionDoesNotExist { federation: String },
    /// The RTI has resigned this federate, which stays connected.
    FederateResigned { reason: String },
    /// The point is open.
    SynchronizationPointRegistrationSucceeded { label: String },
    /// The point was not opened.
    SynchronizationPointRegistrationFailed { label: String, reason: SyncFailure },
    /// A point that includes this federate is open.
    AnnounceSynchronizationPoint { label: String, tag: Bytes },
    /// Everyone has reached the point; those in `failed` did so unsuccessfully.
    FederationSynchronized { label: String, failed: Vec<FederateHandle> },
    /// This federate should save now.
    InitiateFederateSave { label: String, time: Option<Time> },
    /// Everyone has saved.
    FederationSaved,
    /// The save failed.
    FederationNotSaved { reason: SaveFailure },
    /// How far each federate is with saving.
    FederationSaveStatusResponse { federates: Vec<(FederateHandle, SaveStatus)> },
    /// The restore will go ahead.
    RequestFederationRestoreSucceeded { label: String },
    /// There is no such save, or the members do not match it.
    RequestFederationRestoreFailed { label: String },
    /// A restore has begun.
    FederationRestoreBegun,
    /// This federate should load what `name` saved, and will then have the handle `federate`.
    InitiateFederateRestore { label: String, name: String, federate: FederateHandle },
    /// Everyone has restored.
    FederationRestored,
    /// The restore failed.
    FederationNotRestored { reason: RestoreFailure },
    /// Each federate's handle before and after the restore, and how far it is.
    FederationRestoreStatusResponse {
        federates: Vec<(FederateHandle, FederateHandle, RestoreStatus)>,
    },

    /// Someone now wants instances of a published class.
    StartRegistrationForObjectClass { class: ObjectClassHandle },
    /// Nobody wants instances of a published class any more.
    StopRegistrationForObjectClass { class: ObjectClassHandle },
    /// Someone now wants a published interaction class.
    TurnInteractionsOn { class: InteractionClassHandle },
    /// Nobody wants a published interaction class any more.
    TurnInteractionsOff { class: InteractionClassHandle },

    /// The name is this federate's.
    ObjectInstanceNameReservationSucceeded { name: String },
    /// The name is taken.
    ObjectInstanceNameReservationFailed { name: String },
    /// All the names are this federate's.
    MultipleObjectInstanceNameReservationSucceeded { names: Vec<String> },
    /// One of the names is taken, so none was reserved.
    MultipleObjectInstanceNameReservationFailed { names: Vec<String> },
    /// An object of a subscribed class exists.
    DiscoverObjectInstance {
        object: ObjectHandle,
        class: ObjectClassHandle,
        name: String,
        producer: FederateHandle,
    },
    /// Attributes of a known object have new values.
    ReflectAttributeValues { object: ObjectHandle, values: AttributeValues, envelope: Envelope },
    /// An interaction of a subscribed class.
    ReceiveInteraction {
        class: InteractionClassHandle,
        values: ParameterValues,
        envelope: Envelope,
    },
    /// An interaction directed at a known object.
    ReceiveDirectedInteraction {
        class: InteractionClassHandle,
        object: ObjectHandle,
        values: ParameterValues,
        envelope: Envelope,
    },
    /// A known object was deleted.
    RemoveObjectInstance { object: ObjectHandle, envelope: Envelope },
    /// Updates of these attributes will now arrive.
    AttributesInScope { object: ObjectHandle, attributes: Vec<AttributeHandle> },
    /// Updates of these attributes will no longer arrive.
    AttributesOutOfScope { object: ObjectHandle, attributes: Vec<AttributeHandle> },
    /// Someone asks for the values of owned attributes.
    ProvideAttributeValueUpdate {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Someone now wants owned attributes, at most at the named rate.
    TurnUpdatesOnForObjectInstance {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        rate: Option<String>,
    },
    /// Nobody wants these owned attributes any more.
    TurnUpdatesOffForObjectInstance { object: ObjectHandle, attributes: Vec<AttributeHandle> },
    /// The attributes now travel this way.
    ConfirmAttributeTransportationTypeChange {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        transportation: Transportation,
    },
    /// How an attribute travels.
    ReportAttributeTransportationType {
        object: ObjectHandle,
        attribute: AttributeHandle,
        transportation: Transportation,
    },
    /// This federate's interactions of the class now travel this way.
    ConfirmInteractionTransportationTypeChange {
        class: InteractionClassHandle,
        transportation: Transportation,
    },
    /// How a federate's interactions of a class travel.
    ReportInteractionTransportationType {
        federate: FederateHandle,
        class: InteractionClassHandle,
        transportation: Transportation,
    },

    /// Attributes are on offer.
    RequestAttributeOwnershipAssumption {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Someone will take attributes that this federate offered, once it confirms.
    RequestDivestitureConfirmation {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// This federate now owns the attributes.
    AttributeOwnershipAcquisitionNotification {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// This federate will not get the attributes.
    AttributeOwnershipUnavailable {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Someone wants owned attributes.
    RequestAttributeOwnershipRelease {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// This federate no longer waits for the attributes.
    ConfirmAttributeOwnershipAcquisitionCancellation {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    /// Who owns attributes. Also comes unasked to the federate that lost an exclusive attribute.
    InformAttributeOwnership {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        owner: FederateHandle,
    },
    /// Nobody owns the attributes.
    AttributeIsNotOwned { object: ObjectHandle, attributes: Vec<AttributeHandle> },
    /// The RTI owns the attributes.
    AttributeIsOwnedByRti { object: ObjectHandle, attributes: Vec<AttributeHandle> },

    /// This federate regulates, and stands at `time`.
    TimeRegulationEnabled { time: Time },
    /// This federate is constrained, and stands at `time`.
    TimeConstrainedEnabled { time: Time },
    /// A flush has ended at `time`; it would have reached `optimistic` without regard to others.
    FlushQueueGrant { time: Time, optimistic: Time },
    /// This federate now stands at `time`.
    TimeAdvanceGrant { time: Time },
    /// A message that was delivered has been taken back.
    RequestRetraction { retraction: RetractionHandle },

    /// Fedstep: what became of this federate's numbered actions, in the order they were judged.
    /// Tens of thousands come in several callbacks.
    ActionOutcomes { time: Time, outcomes: Vec<Outcome> },
    /// Fedstep: everyone's numbered actions, in the order they were judged.
    #[doc(hidden)]
    ActionLog { time: Time, actions: Vec<Judged> },
    /// Fedstep: changes to the followed world. They have no time if they came in receive order.
    Changes { time: Option<Time>, changes: Changes },
    /// Fedstep: the running totals after the actions of `time`. It is the last callback of those.
    Totals { time: Time, tally: Box<super::Tally> },
    /// Fedstep: agents that were handed over to this federate.
    #[doc(hidden)]
    Arrivals { time: Time, migrants: Vec<Migrant> },
    /// Fedstep: one `ReflectAttributeValues` for each of `updates`, all of objects known as `class`.
    /// A client gets those instead.
    #[doc(hidden)]
    ReflectMany { class: ObjectClassHandle, updates: Updates, envelope: Envelope },
    /// Fedstep: some of the kept objects, each as an `Enter`.
    #[doc(hidden)]
    World { objects: Changes },
    /// Fedstep: one update of an `UpdateMany` was refused.
    UpdateRefused { object: ObjectHandle, exception: Exception },
    /// Fedstep: a federate that the terms name was lost, or abandoned the run.
    MemberLost { name: String, reason: String },
    /// Fedstep: the run's result is wrong from here on, as when a metric has overflowed.
    RunFailed { reason: String },
    /// Fedstep: something that the user should know.
    #[doc(hidden)]
    Warning { text: String },
    /// Fedstep: what the call `Audit` would give at this place among the callbacks.
    #[doc(hidden)]
    Audit { sent: u64 },
}

impl Callback {
    /// How it travelled, if it is a reflection, an interaction or a removal.
    pub fn envelope(&self) -> Option<&Envelope> {
        match self {
            Self::ReflectAttributeValues { envelope, .. }
            | Self::ReflectMany { envelope, .. }
            | Self::ReceiveInteraction { envelope, .. }
            | Self::ReceiveDirectedInteraction { envelope, .. }
            | Self::RemoveObjectInstance { envelope, .. } => Some(envelope),
            _ => None,
        }
    }

    /// What it counts for in an audit: nothing, unless a run's result can depend on it.
    #[doc(hidden)]
    #[inline]
    pub fn weight(&self) -> u64 {
        let weight = match self {
            Self::Changes { changes, .. } | Self::World { objects: changes } => changes.len_bytes(),
            Self::ActionOutcomes { outcomes, .. } => outcomes.len(),
            Self::ActionLog { actions, .. } => actions.len(),
            Self::Arrivals { migrants, .. } => migrants.len(),
            Self::ReceiveInteraction { .. } | Self::Totals { .. } => 1,
            _ => 0,
        };
        weight as u64
    }

    /// The size of what its sender chose to put into it.
    #[inline]
    pub(crate) fn payload_bytes(&self) -> usize {
        let values = match self {
            Self::ReflectAttributeValues { values, .. } => values.len_bytes(),
            Self::ReflectMany { updates, .. } => updates.len_bytes(),
            Self::ReceiveInteraction { values, .. }
            | Self::ReceiveDirectedInteraction { values, .. } => values.len_bytes(),
            Self::Changes { changes, .. } => changes.len_bytes(),
            _ => 0,
        };
        values + self.envelope().map_or(0, |envelope| envelope.tag.len())
    }

    #[inline]
    pub(crate) fn stamp_mut(&mut self) -> Option<&mut Stamp> {
        match self {
            Self::ReflectAttributeValues { envelope, .. }
            | Self::ReflectMany { envelope, .. }
            | Self::ReceiveInteraction { envelope, .. }
            | Self::ReceiveDirectedInteraction { envelope, .. }
            | Self::RemoveObjectInstance { envelope, .. } => envelope.stamp.as_mut(),
            _ => None,
        }
    }
}

/// How a message travelled.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Envelope {
    /// The sender's tag.
    pub tag: Bytes,
    /// The sender.
    pub producer: FederateHandle,
    pub transportation: Transportation,
    /// The regions it was sent in, if the receiver asked for them to be conveyed.
    pub regions: Option<Arc<[ConveyedRegion]>>,
    /// Its timestamp, if it was given one.
    pub stamp: Option<Stamp>,
}

impl Envelope {
    /// The envelope of a reliable message with neither regions nor timestamp.
    #[doc(hidden)]
    pub fn new(producer: FederateHandle, tag: Bytes) -> Self {
        Self { tag, producer, transportation: Transportation::Reliable, regions: None, stamp: None }
    }
}

/// A message's timestamp, and what it meant for the order of delivery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Stamp {
    pub time: Time,
    pub sent: Order,
    pub received: Order,
    pub retraction: Option<RetractionHandle>,
}

/// The bounds of a region, by dimension.
pub type ConveyedRegion = Vec<(DimensionHandle, Range)>;

/// Why a synchronization point was not opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum SyncFailure {
    LabelNotUnique,
    SetMemberNotJoined,
}

/// Why a save failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum SaveFailure {
    RtiUnableToSave,
    FederateReportedFailure,
    FederateResigned,
    RtiDetectedFailure,
    SaveTimeCannotBeHonored,
    Aborted,
}

/// Why a restore failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum RestoreFailure {
    RtiUnableToRestore,
    FederateReportedFailure,
    FederateResigned,
    RtiDetectedFailure,
    Aborted,
}

/// How far a federate is with saving.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum SaveStatus {
    NoSaveInProgress,
    InstructedToSave,
    Saving,
    WaitingForFederationToSave,
}

/// How far a federate is with restoring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum RestoreStatus {
    NoRestoreInProgress,
    RequestPending,
    WaitingForRestoreToBegin,
    PreparedToRestore,
    Restoring,
    WaitingForFederationToRestore,
}
