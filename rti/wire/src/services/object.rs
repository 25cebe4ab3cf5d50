//! Object management. The callbacks that have an envelope are in `message`.

use crate::table::prelude::*;

calls! {
    ReserveObjectInstanceName { object_instance_name: name } = ReserveObjectInstanceName { name };
    ReleaseObjectInstanceName { object_instance_name: name } = ReleaseObjectInstanceName { name };
    ReserveMultipleObjectInstanceNames { object_instance_names: names }
        = ReserveMultipleObjectInstanceNames { names };
    ReleaseMultipleObjectInstanceNames { object_instance_names: names }
        = ReleaseMultipleObjectInstanceNames { names };
    RegisterObjectInstance { object_class: class }
        = RegisterObjectInstance { class, name: None, regions } without regions -> Object;
    RegisterObjectInstanceWithName { object_class: class, object_instance_name: name }
        = RegisterObjectInstance { class, name: Some(name), regions } without regions -> Object;
    UpdateAttributeValues {
        object_instance: object, attribute_values: values, user_supplied_tag: tag
    } = UpdateAttributeValues { object, values, tag, time: None };
    UpdateAttributeValuesWithTime {
        object_instance: object, attribute_values: values, user_supplied_tag: tag, time: time
    } = UpdateAttributeValues { object, values, tag, time: Some(time) } -> Retraction;
    SendInteraction { interaction_class: class, parameter_values: values, user_supplied_tag: tag }
        = SendInteraction { class, values, regions: None, tag, time: None };
    SendInteractionWithTime {
        interaction_class: class, parameter_values: values, user_supplied_tag: tag, time: time
    } = SendInteraction { class, values, regions: None, tag, time: Some(time) } -> Retraction;
    SendDirectedInteraction {
        interaction_class: class, object_instance: object, parameter_values: values,
        user_supplied_tag: tag
    } = SendDirectedInteraction { class, object, values, tag, time: None };
    SendDirectedInteractionWithTime {
        interaction_class: class, object_instance: object, parameter_values: values,
        user_supplied_tag: tag, time: time
    } = SendDirectedInteraction { class, object, values, tag, time: Some(time) } -> Retraction;
    DeleteObjectInstance { object_instance: object, user_supplied_tag: tag }
        = DeleteObjectInstance { object, tag, time: None };
    DeleteObjectInstanceWithTime { object_instance: object, user_supplied_tag: tag, time: time }
        = DeleteObjectInstance { object, tag, time: Some(time) } -> Retraction;
    LocalDeleteObjectInstance { object_instance: object } = LocalDeleteObjectInstance { object };
    RequestInstanceAttributeValueUpdate {
        object_instance: object, attributes: attributes, user_supplied_tag: tag
    } = RequestInstanceAttributeValueUpdate { object, attributes, tag };
    RequestClassAttributeValueUpdate {
        object_class: class, attributes: attributes, user_supplied_tag: tag
    } = RequestClassAttributeValueUpdate { class, attributes, tag };
    RequestAttributeTransportationTypeChange {
        object_instance: object, attributes: attributes, transportation_type: transportation
    } = RequestAttributeTransportationTypeChange { object, attributes, transportation };
    ChangeDefaultAttributeTransportationType {
        object_class: class, attributes: attributes, transportation_type: transportation
    } = ChangeDefaultAttributeTransportationType { class, attributes, transportation };
    QueryAttributeTransportationType { object_instance: object, attribute: attribute }
        = QueryAttributeTransportationType { object, attribute };
    RequestInteractionTransportationTypeChange {
        interaction_class: class, transportation_type: transportation
    } = RequestInteractionTransportationTypeChange { class, transportation };
    QueryInteractionTransportationType { federate: federate, interaction_class: class }
        = QueryInteractionTransportationType { federate, class };
}

callbacks! {
    Callback:
    ObjectInstanceNameReservationSucceeded { object_instance_name: name }
        = ObjectInstanceNameReservationSucceeded { name };
    ObjectInstanceNameReservationFailed { object_instance_name: name }
        = ObjectInstanceNameReservationFailed { name };
    MultipleObjectInstanceNameReservationSucceeded { object_instance_names: names }
        = MultipleObjectInstanceNameReservationSucceeded { names };
    MultipleObjectInstanceNameReservationFailed { object_instance_names: names }
        = MultipleObjectInstanceNameReservationFailed { names };
    DiscoverObjectInstance {
        object_instance: object, object_class: class, object_instance_name: name,
        producing_federate: producer
    } = DiscoverObjectInstance { object, class, name, producer };
    AttributesInScope { object_instance: object, attributes: attributes }
        = AttributesInScope { object, attributes };
    AttributesOutOfScope { object_instance: object, attributes: attributes }
        = AttributesOutOfScope { object, attributes };
    ProvideAttributeValueUpdate {
        object_instance: object, attributes: attributes, user_supplied_tag: tag
    } = ProvideAttributeValueUpdate { object, attributes, tag };
    TurnUpdatesOnForObjectInstance { object_instance: object, attributes: attributes }
        = TurnUpdatesOnForObjectInstance { object, attributes, rate: None };
    TurnUpdatesOnForObjectInstanceWithRate {
        object_instance: object, attributes: attributes, update_rate_designator: rate
    } = TurnUpdatesOnForObjectInstance { object, attributes, rate: Some(rate) };
    TurnUpdatesOffForObjectInstance { object_instance: object, attributes: attributes }
        = TurnUpdatesOffForObjectInstance { object, attributes };
    ConfirmAttributeTransportationTypeChange {
        object_instance: object, attributes: attributes, transportation_type: transportation
    } = ConfirmAttributeTransportationTypeChange { object, attributes, transportation };
    ReportAttributeTransportationType {
        object_instance: object, attribute: attribute, transportation_type: transportation
    } = ReportAttributeTransportationType { object, attribute, transportation };
    ConfirmInteractionTransportationTypeChange {
        interaction_class: class, transportation_type: transportation
    } = ConfirmInteractionTransportationTypeChange { class, transportation };
    ReportInteractionTransportationType {
        federate: federate, interaction_class: class, transportation_type: transportation
    } = ReportInteractionTransportationType { federate, class, transportation };
}
