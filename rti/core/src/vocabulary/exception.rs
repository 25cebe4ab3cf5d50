//! Refusals, under the names that the HLA gives them.
//!
//! Exception names: Reprinted with permission from IEEE 1516.1(TM)-2025.

use std::fmt;

/// Why a call was refused. A refused call changes nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("{detail} ({name})")]
#[non_exhaustive]
pub struct Exception {
    /// The kind of refusal.
    pub name: ExceptionName,
    /// What happened and what to do, for people.
    pub detail: String,
}

impl Exception {
    /// A refusal of the kind `name`.
    pub fn new(name: ExceptionName, detail: impl Into<String>) -> Self {
        Self { name, detail: detail.into() }
    }
}

/// Builds an [`Exception`] from its name and a format string.
macro_rules! refuse {
    ($name:ident, $($detail:tt)+) => {
        $crate::Exception::new($crate::ExceptionName::$name, format!($($detail)+))
    };
}
pub(crate) use refuse;

macro_rules! exception_names {
    ($($name:ident)+) => {
        /// The exceptions of IEEE 1516.1-2025, and `TermsDiffer`, which only
        /// [`Call::AgreeTerms`](crate::Call::AgreeTerms) raises.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum ExceptionName {
            $(#[doc = concat!("The exception `", stringify!($name), "`.")] $name,)+
        }

        impl ExceptionName {
            /// The name as the standard spells it.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)+
                }
            }

            /// The exception that the standard spells so.
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($name) => Some(Self::$name),)+
                    _ => None,
                }
            }
        }
    };
}

exception_names! {
    AlreadyConnected AsynchronousDeliveryAlreadyDisabled AsynchronousDeliveryAlreadyEnabled
    AttributeAcquisitionWasNotRequested AttributeAlreadyBeingAcquired
    AttributeAlreadyBeingChanged AttributeAlreadyBeingDivested AttributeAlreadyOwned
    AttributeDivestitureWasNotRequested AttributeNotDefined AttributeNotOwned
    AttributeNotPublished CallNotAllowedFromWithinCallback ConnectionFailed
    CouldNotCreateLogicalTimeFactory CouldNotDecode CouldNotEncode CouldNotOpenFOM
    CouldNotOpenMIM DeletePrivilegeNotHeld DesignatorIsHLAstandardMIM ErrorReadingFOM
    ErrorReadingMIM FederateAlreadyExecutionMember FederateHandleNotKnown
    FederateHasNotBegunSave FederateInternalError FederateIsExecutionMember
    FederateNameAlreadyInUse FederateNotExecutionMember FederateOwnsAttributes
    FederatesCurrentlyJoined FederateServiceInvocationsAreBeingReportedViaMOM
    FederateUnableToUseTime FederationExecutionAlreadyExists FederationExecutionDoesNotExist
    IllegalName IllegalTimeArithmetic InconsistentFOM InteractionClassAlreadyBeingChanged
    InteractionClassNotDefined InteractionClassNotPublished InteractionParameterNotDefined
    InTimeAdvancingState InvalidAttributeHandle InvalidCredentials InvalidDimensionHandle
    InvalidFederateHandle InvalidFOM InvalidInteractionClassHandle InvalidLogicalTime
    InvalidLogicalTimeInterval InvalidLookahead InvalidMessageRetractionHandle InvalidMIM
    InvalidObjectClassHandle InvalidObjectInstanceHandle InvalidOrderName InvalidOrderType
    InvalidParameterHandle InvalidRangeBound InvalidRegion InvalidRegionContext
    InvalidResignAction InvalidServiceGroup InvalidTransportationName
    InvalidTransportationTypeHandle InvalidUpdateRateDesignator LogicalTimeAlreadyPassed
    MessageCanNoLongerBeRetracted NameNotFound NameSetWasEmpty NoAcquisitionPending NotConnected
    ObjectClassNotDefined ObjectClassNotPublished ObjectInstanceNameInUse
    ObjectInstanceNameNotReserved ObjectInstanceNotKnown OwnershipAcquisitionPending
    RegionDoesNotContainSpecifiedDimension RegionInUseForUpdateOrSubscription
    RegionNotCreatedByThisFederate ReportServiceInvocationsAreSubscribed
    RequestForTimeConstrainedPending RequestForTimeRegulationPending RestoreInProgress
    RestoreNotInProgress RestoreNotRequested RTIexception RTIinternalError SaveInProgress
    SaveNotInitiated SaveNotInProgress SynchronizationPointLabelNotAnnounced
    TimeConstrainedAlreadyEnabled TimeConstrainedIsNotEnabled TimeRegulationAlreadyEnabled
    TimeRegulationIsNotEnabled Unauthorized UnsupportedCallbackModel TermsDiffer
}

impl fmt::Display for ExceptionName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
