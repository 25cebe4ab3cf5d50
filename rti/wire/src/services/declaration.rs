//! Declaration management.

use crate::table::prelude::*;

calls! {
    PublishObjectClassAttributes { object_class: class, attributes: attributes }
        = PublishObjectClassAttributes { class, attributes };
    UnpublishObjectClass { object_class: class }
        = UnpublishObjectClassAttributes { class, attributes: None };
    UnpublishObjectClassAttributes { object_class: class, attributes: attributes }
        = UnpublishObjectClassAttributes { class, attributes: Some(attributes) };
    PublishInteractionClass { interaction_class: class } = PublishInteractionClass { class };
    UnpublishInteractionClass { interaction_class: class } = UnpublishInteractionClass { class };
    PublishObjectClassDirectedInteractions {
        object_class: class, interaction_classes: interactions
    } = PublishObjectClassDirectedInteractions { class, interactions };
    UnpublishObjectClassDirectedInteractions { object_class: class }
        = UnpublishObjectClassDirectedInteractions { class, interactions: None };
    UnpublishObjectClassDirectedInteractionsWithSet {
        object_class: class, interaction_classes: interactions
    } = UnpublishObjectClassDirectedInteractions { class, interactions: Some(interactions) };
    SubscribeObjectClassAttributes { object_class: class, attributes: attributes }
        = SubscribeObjectClassAttributes { class, attributes, active: true, rate: None };
    SubscribeObjectClassAttributesWithRate {
        object_class: class, attributes: attributes, update_rate_designator: rate
    } = SubscribeObjectClassAttributes { class, attributes, active: true, rate: Some(rate) };
    SubscribeObjectClassAttributesPassively { object_class: class, attributes: attributes }
        = SubscribeObjectClassAttributes { class, attributes, active: false, rate: None };
    SubscribeObjectClassAttributesPassivelyWithRate {
        object_class: class, attributes: attributes, update_rate_designator: rate
    } = SubscribeObjectClassAttributes { class, attributes, active: false, rate: Some(rate) };
    UnsubscribeObjectClass { object_class: class }
        = UnsubscribeObjectClassAttributes { class, attributes: None };
    UnsubscribeObjectClassAttributes { object_class: class, attributes: attributes }
        = UnsubscribeObjectClassAttributes { class, attributes: Some(attributes) };
    SubscribeInteractionClass { interaction_class: class }
        = SubscribeInteractionClass { class, active: true };
    SubscribeInteractionClassPassively { interaction_class: class }
        = SubscribeInteractionClass { class, active: false };
    UnsubscribeInteractionClass { interaction_class: class }
        = UnsubscribeInteractionClass { class };
    SubscribeObjectClassDirectedInteractions {
        object_class: class, interaction_classes: interactions
    } = SubscribeObjectClassDirectedInteractions { class, interactions, universally: false };
    SubscribeObjectClassDirectedInteractionsUniversally {
        object_class: class, interaction_classes: interactions
    } = SubscribeObjectClassDirectedInteractions { class, interactions, universally: true };
    UnsubscribeObjectClassDirectedInteractions { object_class: class }
        = UnsubscribeObjectClassDirectedInteractions { class, interactions: None };
    UnsubscribeObjectClassDirectedInteractionsWithSet {
        object_class: class, interaction_classes: interactions
    } = UnsubscribeObjectClassDirectedInteractions { class, interactions: Some(interactions) };
}

callbacks! {
    Callback:
    StartRegistrationForObjectClass { object_class: class }
        = StartRegistrationForObjectClass { class };
    StopRegistrationForObjectClass { object_class: class }
        = StopRegistrationForObjectClass { class };
    TurnInteractionsOn { interaction_class: class } = TurnInteractionsOn { class };
    TurnInteractionsOff { interaction_class: class } = TurnInteractionsOff { class };
}
