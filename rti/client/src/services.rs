//! One method for each service, from a table.
//!
//! A line is `method(arguments) = Call variant [-> Reply variant(result)]`. Each argument becomes
//! the field of its name, through the function after `as` if there is one.
//!
//! Service names: Reprinted with permission from IEEE 1516.1(TM)-2025.

use crate::{
    Actions, Advance, AttributeHandle, AttributeRegions, AttributeValues, Bytes, Call, CallSummary,
    DimensionHandle, Error, Exception, ExceptionName, FederateHandle, InteractionClassHandle,
    Module, ObjectClassHandle, ObjectHandle, Order, ParameterHandle, ParameterValues, Range,
    RegionHandle, Reply, ResignAction, RetractionHandle, ServiceGroup, Switch, Tally, Terms, Time,
    TimeKind, Transportation,
};

macro_rules! services {
    ($(
        $method:ident($($argument:ident: $type:ty $(as $convert:ident)?),*)
            = $call:ident $(-> $reply:ident($result:ty))?;
    )+) => {
        methods! {$(
            #[doc = concat!("Makes the call [`Call::", stringify!($call), "`], and waits.")]
            pub async fn $method(&mut self $(, $argument: $type)*)
                -> Result<result!($($result)?), Error>
            {
                $($(let $argument = $convert($argument);)?)*
                let call = Call::$call { $($argument: $argument.into()),* };
                result!(self, call $(, $reply)?)
            }
        )+}
    };
}

/// The type of a service's result, or the expression that gets it.
macro_rules! result {
    () => { () };
    ($result:ty) => { $result };
    ($client:ident, $call:ident) => { $client.call($call).await.map(drop) };
    ($client:ident, $call:ident, Joined) => {
        result!($client, $call, Reply::Joined { federate, .. } => federate)
    };
    ($client:ident, $call:ident, Tally) => {
        result!($client, $call, Reply::Tally(tally) => *tally)
    };
    // The overloads without a time have no result.
    ($client:ident, $call:ident, Retraction) => {
        result!($client, $call, Reply::Retraction(handle) => handle, Reply::Done => None)
    };
    ($client:ident, $call:ident, $reply:ident) => {
        result!($client, $call, Reply::$reply(result) => result)
    };
    ($client:ident, $call:ident, $($reply:pat => $result:expr),+) => {{
        let summary = CallSummary::of(&$call);
        match $client.call($call).await? {
            $($reply => Ok($result),)+
            other => Err(misfit(summary, &other)),
        }
    }};
}

fn owned<T: ToOwned + ?Sized>(argument: Option<&T>) -> Option<T::Owned> {
    argument.map(T::to_owned)
}

fn misfit(call: CallSummary, reply: &Reply) -> Error {
    let detail = format!("the RTI's reply {reply:?} is of the wrong type");
    Error::Refused { call, exception: Exception::new(ExceptionName::RTIinternalError, detail) }
}

services! {
    disconnect() = Disconnect;
    create_federation_execution(
        federation: &str, modules: &[Module], mim: Option<Module>, time_kind: TimeKind
    ) = CreateFederationExecution;
    destroy_federation_execution(federation: &str) = DestroyFederationExecution;
    list_federation_executions() = ListFederationExecutions;
    list_federation_execution_members(federation: &str) = ListFederationExecutionMembers;

    join_federation_execution(
        federation: &str, name: Option<&str> as owned, federate_type: &str, modules: &[Module]
    ) = JoinFederationExecution -> Joined(FederateHandle);
    resign_federation_execution(action: ResignAction) = ResignFederationExecution;
    register_federation_synchronization_point(
        label: &str, tag: impl Into<Bytes>, federates: &[FederateHandle]
    ) = RegisterFederationSynchronizationPoint;
    synchronization_point_achieved(label: &str, successfully: bool) = SynchronizationPointAchieved;
    request_federation_save(label: &str, time: Option<Time>) = RequestFederationSave;
    federate_save_begun() = FederateSaveBegun;
    federate_save_complete(success: bool) = FederateSaveComplete;
    abort_federation_save() = AbortFederationSave;
    query_federation_save_status() = QueryFederationSaveStatus;
    request_federation_restore(label: &str) = RequestFederationRestore;
    federate_restore_complete(success: bool) = FederateRestoreComplete;
    abort_federation_restore() = AbortFederationRestore;
    query_federation_restore_status() = QueryFederationRestoreStatus;

    publish_object_class_attributes(class: ObjectClassHandle, attributes: &[AttributeHandle])
        = PublishObjectClassAttributes;
    unpublish_object_class_attributes(
        class: ObjectClassHandle, attributes: Option<&[AttributeHandle]> as owned
    ) = UnpublishObjectClassAttributes;
    publish_interaction_class(class: InteractionClassHandle) = PublishInteractionClass;
    unpublish_interaction_class(class: InteractionClassHandle) = UnpublishInteractionClass;
    publish_object_class_directed_interactions(
        class: ObjectClassHandle, interactions: &[InteractionClassHandle]
    ) = PublishObjectClassDirectedInteractions;
    unpublish_object_class_directed_interactions(
        class: ObjectClassHandle, interactions: Option<&[InteractionClassHandle]> as owned
    ) = UnpublishObjectClassDirectedInteractions;
    subscribe_object_class_attributes(
        class: ObjectClassHandle, attributes: &[AttributeHandle], active: bool,
        rate: Option<&str> as owned
    ) = SubscribeObjectClassAttributes;
    unsubscribe_object_class_attributes(
        class: ObjectClassHandle, attributes: Option<&[AttributeHandle]> as owned
    ) = UnsubscribeObjectClassAttributes;
    subscribe_interaction_class(class: InteractionClassHandle, active: bool)
        = SubscribeInteractionClass;
    unsubscribe_interaction_class(class: InteractionClassHandle) = UnsubscribeInteractionClass;
    subscribe_object_class_directed_interactions(
        class: ObjectClassHandle, interactions: &[InteractionClassHandle], universally: bool
    ) = SubscribeObjectClassDirectedInteractions;
    unsubscribe_object_class_directed_interactions(
        class: ObjectClassHandle, interactions: Option<&[InteractionClassHandle]> as owned
    ) = UnsubscribeObjectClassDirectedInteractions;

    reserve_object_instance_name(name: &str) = ReserveObjectInstanceName;
    release_object_instance_name(name: &str) = ReleaseObjectInstanceName;
    reserve_multiple_object_instance_names(names: &[String]) = ReserveMultipleObjectInstanceNames;
    release_multiple_object_instance_names(names: &[String]) = ReleaseMultipleObjectInstanceNames;
    register_object_instance(
        class: ObjectClassHandle, name: Option<&str> as owned, regions: &[AttributeRegions]
    ) = RegisterObjectInstance -> Object(ObjectHandle);
    update_attribute_values(
        object: ObjectHandle, values: AttributeValues, tag: impl Into<Bytes>, time: Option<Time>
    ) = UpdateAttributeValues -> Retraction(Option<RetractionHandle>);
    send_interaction(
        class: InteractionClassHandle, values: ParameterValues,
        regions: Option<&[RegionHandle]> as owned, tag: impl Into<Bytes>, time: Option<Time>
    ) = SendInteraction -> Retraction(Option<RetractionHandle>);
    send_directed_interaction(
        class: InteractionClassHandle, object: ObjectHandle, values: ParameterValues,
        tag: impl Into<Bytes>, time: Option<Time>
    ) = SendDirectedInteraction -> Retraction(Option<RetractionHandle>);
    delete_object_instance(object: ObjectHandle, tag: impl Into<Bytes>, time: Option<Time>)
        = DeleteObjectInstance -> Retraction(Option<RetractionHandle>);
    local_delete_object_instance(object: ObjectHandle) = LocalDeleteObjectInstance;
    request_instance_attribute_value_update(
        object: ObjectHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>
    ) = RequestInstanceAttributeValueUpdate;
    request_class_attribute_value_update(
        class: ObjectClassHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>
    ) = RequestClassAttributeValueUpdate;
    request_attribute_transportation_type_change(
        object: ObjectHandle, attributes: &[AttributeHandle], transportation: Transportation
    ) = RequestAttributeTransportationTypeChange;
    change_default_attribute_transportation_type(
        class: ObjectClassHandle, attributes: &[AttributeHandle], transportation: Transportation
    ) = ChangeDefaultAttributeTransportationType;
    query_attribute_transportation_type(object: ObjectHandle, attribute: AttributeHandle)
        = QueryAttributeTransportationType;
    request_interaction_transportation_type_change(
        class: InteractionClassHandle, transportation: Transportation
    ) = RequestInteractionTransportationTypeChange;
    query_interaction_transportation_type(federate: FederateHandle, class: InteractionClassHandle)
        = QueryInteractionTransportationType;

    unconditional_attribute_ownership_divestiture(
        object: ObjectHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>
    ) = UnconditionalAttributeOwnershipDivestiture;
    negotiated_attribute_ownership_divestiture(
        object: ObjectHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>
    ) = NegotiatedAttributeOwnershipDivestiture;
    confirm_divestiture(object: ObjectHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>)
        = ConfirmDivestiture;
    attribute_ownership_acquisition(
        object: ObjectHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>
    ) = AttributeOwnershipAcquisition;
    attribute_ownership_acquisition_if_available(
        object: ObjectHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>
    ) = AttributeOwnershipAcquisitionIfAvailable;
    attribute_ownership_release_denied(
        object: ObjectHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>
    ) = AttributeOwnershipReleaseDenied;
    attribute_ownership_divestiture_if_wanted(
        object: ObjectHandle, attributes: &[AttributeHandle], tag: impl Into<Bytes>
    ) = AttributeOwnershipDivestitureIfWanted -> Attributes(Vec<AttributeHandle>);
    cancel_negotiated_attribute_ownership_divestiture(
        object: ObjectHandle, attributes: &[AttributeHandle]
    ) = CancelNegotiatedAttributeOwnershipDivestiture;
    cancel_attribute_ownership_acquisition(object: ObjectHandle, attributes: &[AttributeHandle])
        = CancelAttributeOwnershipAcquisition;
    query_attribute_ownership(object: ObjectHandle, attributes: &[AttributeHandle])
        = QueryAttributeOwnership;
    is_attribute_owned_by_federate(object: ObjectHandle, attribute: AttributeHandle)
        = IsAttributeOwnedByFederate -> Flag(bool);

    enable_time_regulation(lookahead: impl Into<Time>) = EnableTimeRegulation;
    disable_time_regulation() = DisableTimeRegulation;
    enable_time_constrained() = EnableTimeConstrained;
    disable_time_constrained() = DisableTimeConstrained;
    advance_time(kind: Advance, time: impl Into<Time>) = AdvanceTime;
    enable_asynchronous_delivery() = EnableAsynchronousDelivery;
    disable_asynchronous_delivery() = DisableAsynchronousDelivery;
    query_galt() = QueryGalt -> MaybeTime(Option<Time>);
    query_logical_time() = QueryLogicalTime -> Time(Time);
    query_lits() = QueryLits -> MaybeTime(Option<Time>);
    modify_lookahead(lookahead: impl Into<Time>) = ModifyLookahead;
    query_lookahead() = QueryLookahead -> Time(Time);
    retract(retraction: RetractionHandle) = Retract;
    change_attribute_order_type(object: ObjectHandle, attributes: &[AttributeHandle], order: Order)
        = ChangeAttributeOrderType;
    change_default_attribute_order_type(
        class: ObjectClassHandle, attributes: &[AttributeHandle], order: Order
    ) = ChangeDefaultAttributeOrderType;
    change_interaction_order_type(class: InteractionClassHandle, order: Order)
        = ChangeInteractionOrderType;

    create_region(dimensions: &[DimensionHandle]) = CreateRegion -> Region(RegionHandle);
    commit_region_modifications(regions: &[RegionHandle]) = CommitRegionModifications;
    delete_region(region: RegionHandle) = DeleteRegion;
    associate_regions_for_updates(object: ObjectHandle, regions: &[AttributeRegions])
        = AssociateRegionsForUpdates;
    unassociate_regions_for_updates(object: ObjectHandle, regions: &[AttributeRegions])
        = UnassociateRegionsForUpdates;
    subscribe_object_class_attributes_with_regions(
        class: ObjectClassHandle, regions: &[AttributeRegions], active: bool,
        rate: Option<&str> as owned
    ) = SubscribeObjectClassAttributesWithRegions;
    unsubscribe_object_class_attributes_with_regions(
        class: ObjectClassHandle, regions: &[AttributeRegions]
    ) = UnsubscribeObjectClassAttributesWithRegions;
    subscribe_interaction_class_with_regions(
        class: InteractionClassHandle, regions: &[RegionHandle], active: bool
    ) = SubscribeInteractionClassWithRegions;
    unsubscribe_interaction_class_with_regions(
        class: InteractionClassHandle, regions: &[RegionHandle]
    ) = UnsubscribeInteractionClassWithRegions;
    request_attribute_value_update_with_regions(
        class: ObjectClassHandle, regions: &[AttributeRegions], tag: impl Into<Bytes>
    ) = RequestAttributeValueUpdateWithRegions;

    get_federate_handle(name: &str) = GetFederateHandle -> Federate(FederateHandle);
    get_federate_name(federate: FederateHandle) = GetFederateName -> Text(String);
    get_object_class_handle(name: &str) = GetObjectClassHandle -> ObjectClass(ObjectClassHandle);
    get_object_class_name(class: ObjectClassHandle) = GetObjectClassName -> Text(String);
    get_known_object_class_handle(object: ObjectHandle)
        = GetKnownObjectClassHandle -> ObjectClass(ObjectClassHandle);
    get_object_instance_handle(name: &str) = GetObjectInstanceHandle -> Object(ObjectHandle);
    get_object_instance_name(object: ObjectHandle) = GetObjectInstanceName -> Text(String);
    get_attribute_handle(class: ObjectClassHandle, name: &str)
        = GetAttributeHandle -> Attribute(AttributeHandle);
    get_attribute_name(class: ObjectClassHandle, attribute: AttributeHandle)
        = GetAttributeName -> Text(String);
    get_update_rate_value(name: &str) = GetUpdateRateValue -> Rate(f64);
    get_update_rate_value_for_attribute(object: ObjectHandle, attribute: AttributeHandle)
        = GetUpdateRateValueForAttribute -> Rate(f64);
    get_interaction_class_handle(name: &str)
        = GetInteractionClassHandle -> InteractionClass(InteractionClassHandle);
    get_interaction_class_name(class: InteractionClassHandle)
        = GetInteractionClassName -> Text(String);
    get_parameter_handle(class: InteractionClassHandle, name: &str)
        = GetParameterHandle -> Parameter(ParameterHandle);
    get_parameter_name(class: InteractionClassHandle, parameter: ParameterHandle)
        = GetParameterName -> Text(String);
    get_order_type(name: &str) = GetOrderType -> Order(Order);
    get_order_name(order: Order) = GetOrderName -> Text(String);
    get_transportation_type_handle(name: &str)
        = GetTransportationTypeHandle -> Transportation(Transportation);
    get_transportation_type_name(transportation: Transportation)
        = GetTransportationTypeName -> Text(String);
    get_available_dimensions_for_object_class(class: ObjectClassHandle)
        = GetAvailableDimensionsForObjectClass -> Dimensions(Vec<DimensionHandle>);
    get_available_dimensions_for_interaction_class(class: InteractionClassHandle)
        = GetAvailableDimensionsForInteractionClass -> Dimensions(Vec<DimensionHandle>);
    get_dimension_handle(name: &str) = GetDimensionHandle -> Dimension(DimensionHandle);
    get_dimension_name(dimension: DimensionHandle) = GetDimensionName -> Text(String);
    get_dimension_upper_bound(dimension: DimensionHandle) = GetDimensionUpperBound -> Number(u32);
    get_dimension_handle_set(region: RegionHandle)
        = GetDimensionHandleSet -> Dimensions(Vec<DimensionHandle>);
    get_range_bounds(region: RegionHandle, dimension: DimensionHandle)
        = GetRangeBounds -> Range(Range);
    set_range_bounds(region: RegionHandle, dimension: DimensionHandle, range: Range)
        = SetRangeBounds;
    normalize_service_group(group: ServiceGroup) = NormalizeServiceGroup -> Number(u32);
    normalize_federate_handle(federate: FederateHandle) = NormalizeFederateHandle -> Number(u32);
    normalize_object_class_handle(class: ObjectClassHandle)
        = NormalizeObjectClassHandle -> Number(u32);
    normalize_interaction_class_handle(class: InteractionClassHandle)
        = NormalizeInteractionClassHandle -> Number(u32);
    normalize_object_instance_handle(object: ObjectHandle)
        = NormalizeObjectInstanceHandle -> Number(u32);
    get_switch(switch: Switch) = GetSwitch -> Flag(bool);
    set_switch(switch: Switch, on: bool) = SetSwitch;
    get_automatic_resign_directive() = GetAutomaticResignDirective -> ResignAction(ResignAction);
    set_automatic_resign_directive(action: ResignAction) = SetAutomaticResignDirective;

    agree_terms(terms: Terms) = AgreeTerms;
    submit_actions(time: impl Into<Time>, actions: Actions) = SubmitActions;
    follow_world(log: bool, totals: bool, echo: bool) = FollowWorld;
    draw_world(scenery: &str) = DrawWorld;
    set_pace(paused: bool, rate: f64) = SetPace;
    query_tally() = QueryTally -> Tally(Tally);
    query_fom() = QueryFom -> Modules(Vec<Module>);
    query_hold_up() = QueryHoldUp -> Text(String);
    abandon(reason: &str) = Abandon;
}
