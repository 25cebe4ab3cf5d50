//! Which call it was: enough to tie a refusal to its cause after the call itself is gone.

use std::borrow::Cow;
use std::fmt;

use fedstep_core::{Call, ObjectHandle, TimeKind};
use fedstep_fom::{InteractionClassHandle, ObjectClassHandle};
use fedstep_proto::v1;

use crate::Result;
use crate::convert::Wire;

/// The name of a call, and the object or class that it acts on. A mere look-up has only its name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CallSummary {
    /// The name of the [`Call`] variant.
    pub name: Cow<'static, str>,
    /// The object, if the call has one.
    pub object: Option<ObjectHandle>,
    /// The object class, if the call has one.
    pub object_class: Option<ObjectClassHandle>,
    /// The interaction class, if the call has one.
    pub interaction_class: Option<InteractionClassHandle>,
}

impl CallSummary {
    /// The summary of a request whose call could not be decoded.
    #[doc(hidden)]
    pub const MALFORMED: Self = Self {
        name: Cow::Borrowed("a malformed call"),
        object: None,
        object_class: None,
        interaction_class: None,
    };

    /// The summary of one update of `object`.
    #[doc(hidden)]
    pub fn of_update(object: ObjectHandle) -> Self {
        Self {
            name: Cow::Borrowed("UpdateAttributeValues"),
            object: Some(object),
            ..Self::MALFORMED
        }
    }

    /// Sums up a call, without allocating.
    #[doc(hidden)]
    pub fn of(call: &Call) -> Self {
        let object = match call {
            Call::UpdateAttributeValues { object, .. }
            | Call::SendDirectedInteraction { object, .. }
            | Call::DeleteObjectInstance { object, .. }
            | Call::LocalDeleteObjectInstance { object }
            | Call::RequestInstanceAttributeValueUpdate { object, .. }
            | Call::RequestAttributeTransportationTypeChange { object, .. }
            | Call::UnconditionalAttributeOwnershipDivestiture { object, .. }
            | Call::NegotiatedAttributeOwnershipDivestiture { object, .. }
            | Call::ConfirmDivestiture { object, .. }
            | Call::AttributeOwnershipAcquisition { object, .. }
            | Call::AttributeOwnershipAcquisitionIfAvailable { object, .. }
            | Call::AttributeOwnershipReleaseDenied { object, .. }
            | Call::AttributeOwnershipDivestitureIfWanted { object, .. }
            | Call::CancelNegotiatedAttributeOwnershipDivestiture { object, .. }
            | Call::CancelAttributeOwnershipAcquisition { object, .. }
            | Call::ChangeAttributeOrderType { object, .. }
            | Call::AssociateRegionsForUpdates { object, .. }
            | Call::UnassociateRegionsForUpdates { object, .. } => Some(*object),
            _ => None,
        };
        let object_class = match call {
            Call::PublishObjectClassAttributes { class, .. }
            | Call::UnpublishObjectClassAttributes { class, .. }
            | Call::PublishObjectClassDirectedInteractions { class, .. }
            | Call::UnpublishObjectClassDirectedInteractions { class, .. }
            | Call::SubscribeObjectClassAttributes { class, .. }
            | Call::UnsubscribeObjectClassAttributes { class, .. }
            | Call::SubscribeObjectClassDirectedInteractions { class, .. }
            | Call::UnsubscribeObjectClassDirectedInteractions { class, .. }
            | Call::RegisterObjectInstance { class, .. }
            | Call::RequestClassAttributeValueUpdate { class, .. }
            | Call::ChangeDefaultAttributeTransportationType { class, .. }
            | Call::ChangeDefaultAttributeOrderType { class, .. }
            | Call::SubscribeObjectClassAttributesWithRegions { class, .. }
            | Call::UnsubscribeObjectClassAttributesWithRegions { class, .. }
            | Call::RequestAttributeValueUpdateWithRegions { class, .. } => Some(*class),
            _ => None,
        };
        let interaction_class = match call {
            Call::PublishInteractionClass { class }
            | Call::UnpublishInteractionClass { class }
            | Call::SubscribeInteractionClass { class, .. }
            | Call::UnsubscribeInteractionClass { class }
            | Call::SendInteraction { class, .. }
            | Call::SendDirectedInteraction { class, .. }
            | Call::RequestInteractionTransportationTypeChange { class, .. }
            | Call::ChangeInteractionOrderType { class, .. }
            | Call::SubscribeInteractionClassWithRegions { class, .. }
            | Call::UnsubscribeInteractionClassWithRegions { class, .. } => Some(*class),
            _ => None,
        };
        Self { name: call.name().into(), object, object_class, interaction_class }
    }
}

impl fmt::Display for CallSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        if let Some(class) = self.object_class {
            write!(f, " of object class {class}")?;
        }
        if let Some(class) = self.interaction_class {
            write!(f, " of interaction class {class}")?;
        }
        self.object.map_or(Ok(()), |object| write!(f, " for object {object}"))
    }
}

impl Wire<v1::CallSummary> for CallSummary {
    fn decode(wire: v1::CallSummary, kind: TimeKind) -> Result<Self> {
        Ok(Self {
            name: wire.service.into(),
            object: Wire::decode(wire.object, kind)?,
            object_class: Wire::decode(wire.object_class, kind)?,
            interaction_class: Wire::decode(wire.interaction_class, kind)?,
        })
    }

    fn encode(self, kind: TimeKind) -> Result<v1::CallSummary> {
        Ok(v1::CallSummary {
            service: self.name.into_owned(),
            object: self.object.encode(kind)?,
            object_class: self.object_class.encode(kind)?,
            interaction_class: self.interaction_class.encode(kind)?,
        })
    }
}
