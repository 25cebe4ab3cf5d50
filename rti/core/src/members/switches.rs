//! What a federate can set for itself: its switches, and what becomes of its objects when it leaves.

use crate::ResignAction;
use crate::prelude::*;

/// The switches that are on for a federate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Switches(u16);

impl Switches {
    pub(crate) fn of_fom(fom: &fedstep_fom::Switches) -> Self {
        let mut switches = Self::default();
        for (switch, on) in [
            (Switch::ObjectClassRelevanceAdvisory, fom.object_class_relevance_advisory),
            (Switch::AttributeRelevanceAdvisory, fom.attribute_relevance_advisory),
            (Switch::AttributeScopeAdvisory, fom.attribute_scope_advisory),
            (Switch::InteractionRelevanceAdvisory, fom.interaction_relevance_advisory),
            (Switch::ConveyRegionDesignatorSets, fom.convey_region_designator_sets),
            (Switch::ServiceReporting, fom.service_reporting),
            (Switch::ExceptionReporting, fom.exception_reporting),
            (Switch::SendServiceReportsToFile, fom.send_service_reports_to_file),
            (Switch::AutoProvide, fom.auto_provide),
            (Switch::DelaySubscriptionEvaluation, fom.delay_subscription_evaluation),
            (Switch::AdvisoriesUseKnownClass, fom.advisories_use_known_class),
            (Switch::AllowRelaxedDdm, fom.allow_relaxed_ddm),
            (Switch::NonRegulatedGrant, fom.non_regulated_grant),
            (Switch::ConveyProducingFederate, fom.convey_producing_federate),
        ] {
            switches.set(switch, on);
        }
        switches
    }

    #[inline]
    pub(crate) fn is_on(self, switch: Switch) -> bool {
        self.0 & 1 << switch as u16 != 0
    }

    pub(crate) fn set(&mut self, switch: Switch, on: bool) {
        self.0 = self.0 & !(1 << switch as u16) | u16::from(on) << switch as u16;
    }
}

impl Convert<u16> for Switches {
    fn convert(&self) -> u16 {
        self.0
    }
}

impl Convert<Switches> for u16 {
    fn convert(&self) -> Switches {
        Switches(*self)
    }
}

impl ResignAction {
    pub(crate) fn cancels(self) -> bool {
        matches!(self, Self::CancelPendingOwnershipAcquisitions | Self::CancelThenDeleteThenDivest)
    }

    pub(crate) fn deletes(self) -> bool {
        matches!(
            self,
            Self::DeleteObjects | Self::DeleteObjectsThenDivest | Self::CancelThenDeleteThenDivest
        )
    }

    pub(crate) fn divests(self) -> bool {
        matches!(
            self,
            Self::UnconditionallyDivestAttributes
                | Self::DeleteObjectsThenDivest
                | Self::CancelThenDeleteThenDivest
        )
    }

    /// The action that a FOM's switches table names.
    pub(super) fn of_fom(name: Option<&str>) -> Self {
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
