//! The name and the service group of each call.

use super::{Advance, Call, ServiceGroup};

macro_rules! services {
    ($($group:ident: $($call:ident)+;)+) => {
        impl Call {
            /// The service's name, such as `UpdateAttributeValues`.
            pub fn name(&self) -> &'static str {
                if let Self::AdvanceTime { kind, .. } = self {
                    return kind.name();
                }
                match self {
                    $($(Self::$call { .. } => stringify!($call),)+)+
                }
            }

            /// The group that the service belongs to, or for Fedstep's own the closest one.
            pub fn group(&self) -> ServiceGroup {
                match self {
                    $($(Self::$call { .. })|+ => ServiceGroup::$group,)+
                }
            }
        }
    };
}

services! {
    FederationManagement:
        Connect Disconnect CreateFederationExecution DestroyFederationExecution
        ListFederationExecutions ListFederationExecutionMembers JoinFederationExecution
        ResignFederationExecution RegisterFederationSynchronizationPoint
        SynchronizationPointAchieved RequestFederationSave FederateSaveBegun FederateSaveComplete
        AbortFederationSave QueryFederationSaveStatus RequestFederationRestore
        FederateRestoreComplete AbortFederationRestore QueryFederationRestoreStatus AgreeTerms
        Abandon;
    DeclarationManagement:
        PublishObjectClassAttributes UnpublishObjectClassAttributes PublishInteractionClass
        UnpublishInteractionClass PublishObjectClassDirectedInteractions
        UnpublishObjectClassDirectedInteractions SubscribeObjectClassAttributes
        UnsubscribeObjectClassAttributes SubscribeInteractionClass UnsubscribeInteractionClass
        SubscribeObjectClassDirectedInteractions UnsubscribeObjectClassDirectedInteractions
        FollowWorld;
    ObjectManagement:
        ReserveObjectInstanceName ReleaseObjectInstanceName ReserveMultipleObjectInstanceNames
        ReleaseMultipleObjectInstanceNames RegisterObjectInstance UpdateAttributeValues
        SendInteraction SendDirectedInteraction DeleteObjectInstance LocalDeleteObjectInstance
        RequestInstanceAttributeValueUpdate RequestClassAttributeValueUpdate
        RequestAttributeTransportationTypeChange ChangeDefaultAttributeTransportationType
        QueryAttributeTransportationType RequestInteractionTransportationTypeChange
        QueryInteractionTransportationType SubmitActions UpdateMany QueryWorld RestoreTally;
    OwnershipManagement:
        UnconditionalAttributeOwnershipDivestiture NegotiatedAttributeOwnershipDivestiture
        ConfirmDivestiture AttributeOwnershipAcquisition AttributeOwnershipAcquisitionIfAvailable
        AttributeOwnershipReleaseDenied AttributeOwnershipDivestitureIfWanted
        CancelNegotiatedAttributeOwnershipDivestiture CancelAttributeOwnershipAcquisition
        QueryAttributeOwnership IsAttributeOwnedByFederate HandOver;
    TimeManagement:
        EnableTimeRegulation DisableTimeRegulation EnableTimeConstrained DisableTimeConstrained
        AdvanceTime EnableAsynchronousDelivery DisableAsynchronousDelivery QueryGalt
        QueryLogicalTime QueryLits ModifyLookahead QueryLookahead Retract ChangeAttributeOrderType
        ChangeDefaultAttributeOrderType ChangeInteractionOrderType SetPace;
    DataDistributionManagement:
        CreateRegion CommitRegionModifications DeleteRegion AssociateRegionsForUpdates
        UnassociateRegionsForUpdates SubscribeObjectClassAttributesWithRegions
        UnsubscribeObjectClassAttributesWithRegions SubscribeInteractionClassWithRegions
        UnsubscribeInteractionClassWithRegions RequestAttributeValueUpdateWithRegions
        ChartWorld SetView;
    SupportServices:
        GetFederateHandle GetFederateName GetObjectClassHandle GetObjectClassName
        GetKnownObjectClassHandle GetObjectInstanceHandle GetObjectInstanceName GetAttributeHandle
        GetAttributeName GetUpdateRateValue GetUpdateRateValueForAttribute
        GetInteractionClassHandle GetInteractionClassName GetParameterHandle GetParameterName
        GetOrderType GetOrderName GetTransportationTypeHandle GetTransportationTypeName
        GetAvailableDimensionsForObjectClass GetAvailableDimensionsForInteractionClass
        GetDimensionHandle GetDimensionName GetDimensionUpperBound GetDimensionHandleSet
        GetRangeBounds SetRangeBounds NormalizeServiceGroup NormalizeFederateHandle
        NormalizeObjectClassHandle NormalizeInteractionClassHandle NormalizeObjectInstanceHandle
        GetSwitch SetSwitch GetAutomaticResignDirective SetAutomaticResignDirective QueryTally
        QueryFom QueryHoldUp DrawWorld ReportWork Audit;
}

impl Advance {
    /// The name of the standard's service.
    pub fn name(self) -> &'static str {
        match self {
            Self::To => "TimeAdvanceRequest",
            Self::ToAvailable => "TimeAdvanceRequestAvailable",
            Self::NextMessage => "NextMessageRequest",
            Self::NextMessageAvailable => "NextMessageRequestAvailable",
            Self::FlushQueue => "FlushQueueRequest",
        }
    }
}
