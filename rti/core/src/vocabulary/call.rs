//! The calls of IEEE 1516.1-2025, with each service's overloads folded into one variant, and
//! Fedstep's own.
//!
//! Service names: Reprinted with permission from IEEE 1516.1(TM)-2025.
#![allow(missing_docs, reason = "fields are the standard's arguments, under their usual names")]

use std::fmt;

use bytes::Bytes;
use fedstep_fom::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, Module, ObjectClassHandle, Order,
    ParameterHandle, Transportation,
};

use super::{
    Actions, AttributeValues, Chart, FederateHandle, Migrant, ObjectHandle, ParameterValues, Range,
    RegionHandle, RetractionHandle, Tally, Terms, Time, TimeKind, Updates,
};

/// A request from a federate to the RTI.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Call {
    // The first six concern no single federation, so the server answers them, not the core.
    /// Opens the connection for the other services.
    Connect { settings: Option<String>, credentials: Option<Credentials> },
    /// Closes the connection of a federate that is not joined.
    Disconnect,
    /// Creates a federation. `mim` replaces the standard management model.
    CreateFederationExecution {
        federation: String,
        modules: Vec<Module>,
        mim: Option<Module>,
        time_kind: TimeKind,
    },
    /// Destroys a federation that has no members.
    DestroyFederationExecution { federation: String },
    /// Asks for a report of all federations.
    ListFederationExecutions,
    /// Asks for a report of a federation's members.
    ListFederationExecutionMembers { federation: String },

    /// Joins, under a name that the RTI makes up if none is given. Gives `Joined`.
    JoinFederationExecution {
        federation: String,
        name: Option<String>,
        federate_type: String,
        modules: Vec<Module>,
    },
    /// Leaves the federation.
    ResignFederationExecution { action: ResignAction },
    /// Opens a synchronization point, for everyone if `federates` is empty.
    RegisterFederationSynchronizationPoint {
        label: String,
        tag: Bytes,
        federates: Vec<FederateHandle>,
    },
    /// Reports that the caller has reached a synchronization point.
    SynchronizationPointAchieved { label: String, successfully: bool },
    /// Asks all federates to save, now or at a logical time.
    RequestFederationSave { label: String, time: Option<Time> },
    /// Reports that the caller has begun to save.
    FederateSaveBegun,
    /// Reports how the caller's save ended.
    FederateSaveComplete { success: bool },
    /// Gives up the save in progress.
    AbortFederationSave,
    /// Asks how far each federate is with saving.
    QueryFederationSaveStatus,
    /// Asks all federates to return to a save.
    RequestFederationRestore { label: String },
    /// Reports how the caller's restore ended.
    FederateRestoreComplete { success: bool },
    /// Gives up the restore in progress.
    AbortFederationRestore,
    /// Asks how far each federate is with restoring.
    QueryFederationRestoreStatus,

    /// Adds to the attributes that the caller may own at a class.
    PublishObjectClassAttributes { class: ObjectClassHandle, attributes: Vec<AttributeHandle> },
    /// Withdraws the given attributes, or with `None` the whole class.
    UnpublishObjectClassAttributes {
        class: ObjectClassHandle,
        attributes: Option<Vec<AttributeHandle>>,
    },
    /// Lets the caller send an interaction class.
    PublishInteractionClass { class: InteractionClassHandle },
    /// Withdraws an interaction class.
    UnpublishInteractionClass { class: InteractionClassHandle },
    /// Lets the caller direct interactions at objects of a class.
    PublishObjectClassDirectedInteractions {
        class: ObjectClassHandle,
        interactions: Vec<InteractionClassHandle>,
    },
    /// Withdraws the given directed interactions, or with `None` all of the class.
    UnpublishObjectClassDirectedInteractions {
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    },
    /// Adds to the attributes that the caller receives at a class, at most at the named rate.
    SubscribeObjectClassAttributes {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
        active: bool,
        rate: Option<String>,
    },
    /// Stops receiving the given attributes, or with `None` the whole class.
    UnsubscribeObjectClassAttributes {
        class: ObjectClassHandle,
        attributes: Option<Vec<AttributeHandle>>,
    },
    /// Receives an interaction class and its subclasses.
    SubscribeInteractionClass { class: InteractionClassHandle, active: bool },
    /// Stops receiving an interaction class.
    UnsubscribeInteractionClass { class: InteractionClassHandle },
    /// Receives interactions directed at objects of a class: at all that the caller knows if
    /// `universally`, otherwise at those of which it owns an attribute.
    SubscribeObjectClassDirectedInteractions {
        class: ObjectClassHandle,
        interactions: Vec<InteractionClassHandle>,
        universally: bool,
    },
    /// Stops receiving the given directed interactions, or with `None` all of the class.
    UnsubscribeObjectClassDirectedInteractions {
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    },

    /// Asks for the sole use of an object name.
    ReserveObjectInstanceName { name: String },
    /// Gives up a reserved name.
    ReleaseObjectInstanceName { name: String },
    /// Asks for all of these names, or none.
    ReserveMultipleObjectInstanceNames { names: Vec<String> },
    /// Gives up several reserved names.
    ReleaseMultipleObjectInstanceNames { names: Vec<String> },
    /// Creates an object, with update regions if any are given. Gives `Object`.
    RegisterObjectInstance {
        class: ObjectClassHandle,
        name: Option<String>,
        regions: Vec<AttributeRegions>,
    },
    /// Sends new values of owned attributes. Gives `Retraction` if it has a time.
    UpdateAttributeValues {
        object: ObjectHandle,
        values: AttributeValues,
        tag: Bytes,
        time: Option<Time>,
    },
    /// Sends an interaction, within `regions` if given. Gives `Retraction` if it has a time.
    SendInteraction {
        class: InteractionClassHandle,
        values: ParameterValues,
        regions: Option<Vec<RegionHandle>>,
        tag: Bytes,
        time: Option<Time>,
    },
    /// Sends an interaction to one object. Gives `Retraction` if it has a time.
    SendDirectedInteraction {
        class: InteractionClassHandle,
        object: ObjectHandle,
        values: ParameterValues,
        tag: Bytes,
        time: Option<Time>,
    },
    /// Deletes an object. Gives `Retraction` if it has a time.
    DeleteObjectInstance { object: ObjectHandle, tag: Bytes, time: Option<Time> },
    /// Forgets an object, which the caller may discover again.
    LocalDeleteObjectInstance { object: ObjectHandle },
    /// Asks the owners of an object's attributes to send them.
    RequestInstanceAttributeValueUpdate {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Asks the owners of all instances of a class to send attributes.
    RequestClassAttributeValueUpdate {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Changes how owned attributes of an object travel.
    RequestAttributeTransportationTypeChange {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        transportation: Transportation,
    },
    /// Changes how attributes that the caller comes to own at a class will travel.
    ChangeDefaultAttributeTransportationType {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
        transportation: Transportation,
    },
    /// Asks how an attribute of an object travels.
    QueryAttributeTransportationType { object: ObjectHandle, attribute: AttributeHandle },
    /// Changes how the caller's interactions of a class travel.
    RequestInteractionTransportationTypeChange {
        class: InteractionClassHandle,
        transportation: Transportation,
    },
    /// Asks how a federate's interactions of a class travel.
    QueryInteractionTransportationType { federate: FederateHandle, class: InteractionClassHandle },

    /// Gives up attributes at once.
    UnconditionalAttributeOwnershipDivestiture {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Looks for a new owner, and keeps the attributes meanwhile.
    NegotiatedAttributeOwnershipDivestiture {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Completes a negotiated divestiture.
    ConfirmDivestiture { object: ObjectHandle, attributes: Vec<AttributeHandle>, tag: Bytes },
    /// Asks for attributes, and their owners to release them.
    AttributeOwnershipAcquisition {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Asks for attributes that are unowned, on offer or exclusive.
    AttributeOwnershipAcquisitionIfAvailable {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Turns down everyone who waits for these attributes.
    AttributeOwnershipReleaseDenied {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Gives up those attributes that someone waits for. Gives them as `Attributes`.
    AttributeOwnershipDivestitureIfWanted {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: Bytes,
    },
    /// Takes attributes off offer.
    CancelNegotiatedAttributeOwnershipDivestiture {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    /// Stops waiting for attributes.
    CancelAttributeOwnershipAcquisition { object: ObjectHandle, attributes: Vec<AttributeHandle> },
    /// Asks who owns attributes.
    QueryAttributeOwnership { object: ObjectHandle, attributes: Vec<AttributeHandle> },
    /// Whether the caller owns an attribute. Gives `Flag`.
    IsAttributeOwnedByFederate { object: ObjectHandle, attribute: AttributeHandle },

    /// Promises to send no timestamp earlier than the caller's time plus `lookahead`.
    EnableTimeRegulation { lookahead: Time },
    /// Withdraws that promise.
    DisableTimeRegulation,
    /// Asks to receive messages in timestamp order.
    EnableTimeConstrained,
    /// Goes back to receiving messages as they come.
    DisableTimeConstrained,
    /// Asks to move logical time forward, in one of the five ways.
    AdvanceTime { kind: Advance, time: Time },
    /// Lets receive-order messages through between advances.
    EnableAsynchronousDelivery,
    /// Holds receive-order messages until the next advance.
    DisableAsynchronousDelivery,
    /// The greatest available logical time. Gives `MaybeTime`.
    QueryGalt,
    /// The caller's logical time. Gives `Time`.
    QueryLogicalTime,
    /// The least incoming timestamp. Gives `MaybeTime`.
    QueryLits,
    /// Raises lookahead at once, or lowers it as time advances.
    ModifyLookahead { lookahead: Time },
    /// The caller's actual lookahead. Gives `Time`.
    QueryLookahead,
    /// Takes back a message.
    Retract { retraction: RetractionHandle },
    /// Changes the preferred order of owned attributes of an object.
    ChangeAttributeOrderType {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        order: Order,
    },
    /// Changes the preferred order of attributes that the caller comes to own at a class.
    ChangeDefaultAttributeOrderType {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
        order: Order,
    },
    /// Changes the preferred order of the caller's interactions of a class.
    ChangeInteractionOrderType { class: InteractionClassHandle, order: Order },

    /// Creates a region over these dimensions. Gives `Region`.
    CreateRegion { dimensions: Vec<DimensionHandle> },
    /// Puts changed bounds into effect.
    CommitRegionModifications { regions: Vec<RegionHandle> },
    /// Deletes a region that is not in use.
    DeleteRegion { region: RegionHandle },
    /// Adds update regions to owned attributes.
    AssociateRegionsForUpdates { object: ObjectHandle, regions: Vec<AttributeRegions> },
    /// Takes update regions off attributes.
    UnassociateRegionsForUpdates { object: ObjectHandle, regions: Vec<AttributeRegions> },
    /// Receives attributes whose update regions overlap these.
    SubscribeObjectClassAttributesWithRegions {
        class: ObjectClassHandle,
        regions: Vec<AttributeRegions>,
        active: bool,
        rate: Option<String>,
    },
    /// Takes regions off a subscription to attributes.
    UnsubscribeObjectClassAttributesWithRegions {
        class: ObjectClassHandle,
        regions: Vec<AttributeRegions>,
    },
    /// Receives interactions sent within regions that overlap these.
    SubscribeInteractionClassWithRegions {
        class: InteractionClassHandle,
        regions: Vec<RegionHandle>,
        active: bool,
    },
    /// Takes regions off a subscription to interactions.
    UnsubscribeInteractionClassWithRegions {
        class: InteractionClassHandle,
        regions: Vec<RegionHandle>,
    },
    /// Asks the owners of instances within regions to send attributes.
    RequestAttributeValueUpdateWithRegions {
        class: ObjectClassHandle,
        regions: Vec<AttributeRegions>,
        tag: Bytes,
    },

    /// Gives `Federate`.
    GetFederateHandle { name: String },
    /// Gives `Text`.
    GetFederateName { federate: FederateHandle },
    /// Gives `ObjectClass`. The root may be left out of the name.
    GetObjectClassHandle { name: String },
    /// Gives `Text`.
    GetObjectClassName { class: ObjectClassHandle },
    /// The class as which the caller knows an object. Gives `ObjectClass`.
    GetKnownObjectClassHandle { object: ObjectHandle },
    /// Gives `Object`.
    GetObjectInstanceHandle { name: String },
    /// Gives `Text`.
    GetObjectInstanceName { object: ObjectHandle },
    /// Gives `Attribute`.
    GetAttributeHandle { class: ObjectClassHandle, name: String },
    /// Gives `Text`.
    GetAttributeName { class: ObjectClassHandle, attribute: AttributeHandle },
    /// A named rate in hertz. Gives `Rate`.
    GetUpdateRateValue { name: String },
    /// The highest rate at which the caller receives an attribute, 0 for no limit. Gives `Rate`.
    GetUpdateRateValueForAttribute { object: ObjectHandle, attribute: AttributeHandle },
    /// Gives `InteractionClass`. The root may be left out of the name.
    GetInteractionClassHandle { name: String },
    /// Gives `Text`.
    GetInteractionClassName { class: InteractionClassHandle },
    /// Gives `Parameter`.
    GetParameterHandle { class: InteractionClassHandle, name: String },
    /// Gives `Text`.
    GetParameterName { class: InteractionClassHandle, parameter: ParameterHandle },
    /// Gives `Order`.
    GetOrderType { name: String },
    /// Gives `Text`.
    GetOrderName { order: Order },
    /// Gives `Transportation`.
    GetTransportationTypeHandle { name: String },
    /// Gives `Text`.
    GetTransportationTypeName { transportation: Transportation },
    /// Gives `Dimensions`.
    GetAvailableDimensionsForObjectClass { class: ObjectClassHandle },
    /// Gives `Dimensions`.
    GetAvailableDimensionsForInteractionClass { class: InteractionClassHandle },
    /// Gives `Dimension`.
    GetDimensionHandle { name: String },
    /// Gives `Text`.
    GetDimensionName { dimension: DimensionHandle },
    /// Gives `Number`.
    GetDimensionUpperBound { dimension: DimensionHandle },
    /// The dimensions of a region. Gives `Dimensions`.
    GetDimensionHandleSet { region: RegionHandle },
    /// Gives `Range`.
    GetRangeBounds { region: RegionHandle, dimension: DimensionHandle },
    /// Changes a region's bounds, from its next commit on.
    SetRangeBounds { region: RegionHandle, dimension: DimensionHandle, range: Range },
    /// The coordinate of a service group on its dimension. Gives `Number`.
    NormalizeServiceGroup { group: ServiceGroup },
    /// The coordinate of a federate on its dimension. Gives `Number`.
    NormalizeFederateHandle { federate: FederateHandle },
    /// The coordinate of an object class. Gives `Number`.
    NormalizeObjectClassHandle { class: ObjectClassHandle },
    /// The coordinate of an interaction class. Gives `Number`.
    NormalizeInteractionClassHandle { class: InteractionClassHandle },
    /// The coordinate of an object. Gives `Number`.
    NormalizeObjectInstanceHandle { object: ObjectHandle },
    /// Gives `Flag`.
    GetSwitch { switch: Switch },
    /// Sets one of the caller's own switches.
    SetSwitch { switch: Switch, on: bool },
    /// Gives `ResignAction`.
    GetAutomaticResignDirective,
    /// Chooses how the RTI resigns the caller if it is lost.
    SetAutomaticResignDirective { action: ResignAction },

    /// Fedstep: sets the terms of the run, or is refused with the difference if they are set
    /// otherwise. From then on the caller is told of lost members.
    AgreeTerms { terms: Box<Terms> },
    /// Fedstep: submits actions with one timestamp, which obeys lookahead like a message's.
    SubmitActions { time: Time, actions: Actions },
    /// Fedstep: from now on, deliver the objects that the caller subscribes to, and all effects of
    /// actions, as packed `Changes` that begin with the current state. With `log`, also deliver
    /// every numbered action's claims and verdict, and with `totals` a `Totals` for each timestamp.
    /// Without `echo`, a follower is not sent its own plain writes: unnumbered actions that only
    /// update attributes of their actor that are not exclusive.
    FollowWorld { log: bool, totals: bool, echo: bool },
    /// Fedstep: tells the web page how to draw the world, in the JSON of `docs/wire.md`.
    DrawWorld { scenery: String },
    /// Fedstep: pauses the federation, or limits it to `rate` units of logical time per second.
    SetPace { paused: bool, rate: f64 },
    /// Fedstep: adds to what the caller has computed, rolled back and replayed.
    #[doc(hidden)]
    ReportWork { computing_us: u64, rollbacks: u64, replayed: u64 },
    /// Fedstep: cuts the world into cells, for `SetView`. A federation has one chart.
    #[doc(hidden)]
    ChartWorld { chart: Box<Chart> },
    /// Fedstep: limits a follower to the objects in some cells of the chart, at once or after the
    /// actions of `time`. Cell `n` is bit `n % 8` of byte `n / 8`.
    #[doc(hidden)]
    SetView { time: Option<Time>, cells: Bytes },
    /// Fedstep: moves agents to the follower `to`, after the actions of `time`. It gets their
    /// attributes that are not exclusive, and their outcomes and messages of that time.
    #[doc(hidden)]
    HandOver { time: Time, to: FederateHandle, migrants: Vec<Migrant> },
    /// Fedstep: one `UpdateAttributeValues` for each of `updates`, which cannot be retracted. Each
    /// that is refused gives the callback `UpdateRefused`, and the rest go ahead.
    UpdateMany { updates: Updates, tag: Bytes, time: Option<Time> },
    /// Fedstep: sends the caller every kept object, as `World` callbacks.
    #[doc(hidden)]
    QueryWorld,
    /// Fedstep: replaces the running totals after the actions of `time`, to resume an earlier run.
    /// All who do so for one time must give the same.
    #[doc(hidden)]
    RestoreTally { time: Time, tally: Box<Tally> },
    /// Fedstep: the summed weight of the callbacks that the caller has been sent since it first
    /// asked. Gives `Amount`. From then on, an `Audit` comes before each `TimeAdvanceGrant`.
    #[doc(hidden)]
    Audit,
    /// Fedstep: the running totals. Gives `Tally`.
    QueryTally,
    /// Fedstep: the federation's FOM modules. Gives `Modules`.
    QueryFom,
    /// Fedstep: what the caller is waiting for, in a sentence; empty if nothing. Gives `Text`.
    QueryHoldUp,
    /// Fedstep: leaves as a lost federate does, and tells the others why.
    Abandon { reason: String },
}

/// The five ways of advancing time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Advance {
    /// Time Advance Request: to the given time, with all its messages.
    To,
    /// Time Advance Request Available: to the given time, at which more messages may follow.
    ToAvailable,
    /// Next Message Request: to the next timestamp, with all its messages.
    NextMessage,
    /// Next Message Request Available: to the next timestamp, at which more may follow.
    NextMessageAvailable,
    /// Flush Queue Request: takes every queued message, and moves as far as is safe.
    FlushQueue,
}

/// What becomes of a leaving federate's objects and attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum ResignAction {
    UnconditionallyDivestAttributes,
    DeleteObjects,
    CancelPendingOwnershipAcquisitions,
    DeleteObjectsThenDivest,
    CancelThenDeleteThenDivest,
    NoAction,
}

/// The standard's switches. The five from `AutoProvide` on belong to the federation, and cannot be set by a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Switch {
    ObjectClassRelevanceAdvisory,
    AttributeRelevanceAdvisory,
    AttributeScopeAdvisory,
    InteractionRelevanceAdvisory,
    ConveyRegionDesignatorSets,
    ServiceReporting,
    ExceptionReporting,
    SendServiceReportsToFile,
    AutoProvide,
    DelaySubscriptionEvaluation,
    AdvisoriesUseKnownClass,
    AllowRelaxedDdm,
    NonRegulatedGrant,
    /// Only IEEE 1516.1-2010 has it, and only the management model sets it.
    #[doc(hidden)]
    ConveyProducingFederate,
}

/// The standard's groups of services.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ServiceGroup {
    FederationManagement,
    DeclarationManagement,
    ObjectManagement,
    OwnershipManagement,
    TimeManagement,
    DataDistributionManagement,
    SupportServices,
}

/// Regions that apply to each of some attributes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AttributeRegions {
    pub attributes: Vec<AttributeHandle>,
    pub regions: Vec<RegionHandle>,
}

/// What a federate offers as proof of who it is. Its `Debug` form leaves the secret out.
#[derive(Clone, PartialEq, Eq)]
pub struct Credentials {
    pub kind: String,
    pub data: Bytes,
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").field("kind", &self.kind).finish_non_exhaustive()
    }
}
