//! Ownership management.

use crate::table::prelude::*;

calls! {
    UnconditionalAttributeOwnershipDivestiture {
        object_instance: object, attributes: attributes, user_supplied_tag: tag
    } = UnconditionalAttributeOwnershipDivestiture { object, attributes, tag };
    NegotiatedAttributeOwnershipDivestiture {
        object_instance: object, attributes: attributes, user_supplied_tag: tag
    } = NegotiatedAttributeOwnershipDivestiture { object, attributes, tag };
    ConfirmDivestiture {
        object_instance: object, confirmed_attributes: attributes, user_supplied_tag: tag
    } = ConfirmDivestiture { object, attributes, tag };
    AttributeOwnershipAcquisition {
        object_instance: object, desired_attributes: attributes, user_supplied_tag: tag
    } = AttributeOwnershipAcquisition { object, attributes, tag };
    AttributeOwnershipAcquisitionIfAvailable {
        object_instance: object, desired_attributes: attributes, user_supplied_tag: tag
    } = AttributeOwnershipAcquisitionIfAvailable { object, attributes, tag };
    AttributeOwnershipReleaseDenied {
        object_instance: object, attributes: attributes, user_supplied_tag: tag
    } = AttributeOwnershipReleaseDenied { object, attributes, tag };
    AttributeOwnershipDivestitureIfWanted {
        object_instance: object, attributes: attributes, user_supplied_tag: tag
    } = AttributeOwnershipDivestitureIfWanted { object, attributes, tag } -> Attributes;
    CancelNegotiatedAttributeOwnershipDivestiture {
        object_instance: object, attributes: attributes
    } = CancelNegotiatedAttributeOwnershipDivestiture { object, attributes };
    CancelAttributeOwnershipAcquisition { object_instance: object, attributes: attributes }
        = CancelAttributeOwnershipAcquisition { object, attributes };
    QueryAttributeOwnership { object_instance: object, attributes: attributes }
        = QueryAttributeOwnership { object, attributes };
    IsAttributeOwnedByFederate { object_instance: object, attribute: attribute }
        = IsAttributeOwnedByFederate { object, attribute } -> Flag;
}

callbacks! {
    Callback:
    RequestAttributeOwnershipAssumption {
        object_instance: object, offered_attributes: attributes, user_supplied_tag: tag
    } = RequestAttributeOwnershipAssumption { object, attributes, tag };
    RequestDivestitureConfirmation {
        object_instance: object, released_attributes: attributes, user_supplied_tag: tag
    } = RequestDivestitureConfirmation { object, attributes, tag };
    AttributeOwnershipAcquisitionNotification {
        object_instance: object, secured_attributes: attributes, user_supplied_tag: tag
    } = AttributeOwnershipAcquisitionNotification { object, attributes, tag };
    AttributeOwnershipUnavailable {
        object_instance: object, attributes: attributes, user_supplied_tag: tag
    } = AttributeOwnershipUnavailable { object, attributes, tag };
    RequestAttributeOwnershipRelease {
        object_instance: object, candidate_attributes: attributes, user_supplied_tag: tag
    } = RequestAttributeOwnershipRelease { object, attributes, tag };
    ConfirmAttributeOwnershipAcquisitionCancellation {
        object_instance: object, attributes: attributes
    } = ConfirmAttributeOwnershipAcquisitionCancellation { object, attributes };
    InformAttributeOwnership { object_instance: object, attributes: attributes, federate: owner }
        = InformAttributeOwnership { object, attributes, owner };
    AttributeIsNotOwned { object_instance: object, attributes: attributes }
        = AttributeIsNotOwned { object, attributes };
    AttributeIsOwnedByRti { object_instance: object, attributes: attributes }
        = AttributeIsOwnedByRti { object, attributes };
}
