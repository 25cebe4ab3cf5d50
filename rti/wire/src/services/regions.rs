//! Data distribution management.

use crate::table::prelude::*;

calls! {
    CreateRegion { dimensions: dimensions } = CreateRegion { dimensions } -> Region;
    CommitRegionModifications { regions: regions } = CommitRegionModifications { regions };
    DeleteRegion { region: region } = DeleteRegion { region };
    RegisterObjectInstanceWithRegions { object_class: class, attributes_and_regions: regions }
        = RegisterObjectInstance { class, name: None, regions } -> Object;
    RegisterObjectInstanceWithNameAndRegions {
        object_class: class, attributes_and_regions: regions, object_instance_name: name
    } = RegisterObjectInstance { class, name: Some(name), regions } -> Object;
    AssociateRegionsForUpdates { object_instance: object, attributes_and_regions: regions }
        = AssociateRegionsForUpdates { object, regions };
    UnassociateRegionsForUpdates { object_instance: object, attributes_and_regions: regions }
        = UnassociateRegionsForUpdates { object, regions };
    SubscribeObjectClassAttributesWithRegions {
        object_class: class, attributes_and_regions: regions, active: active
    } = SubscribeObjectClassAttributesWithRegions { class, regions, active, rate: None };
    SubscribeObjectClassAttributesWithRegionsAndRate {
        object_class: class, attributes_and_regions: regions, active: active,
        update_rate_designator: rate
    } = SubscribeObjectClassAttributesWithRegions { class, regions, active, rate: Some(rate) };
    UnsubscribeObjectClassAttributesWithRegions {
        object_class: class, attributes_and_regions: regions
    } = UnsubscribeObjectClassAttributesWithRegions { class, regions };
    SubscribeInteractionClassWithRegions {
        interaction_class: class, active: active, regions: regions
    } = SubscribeInteractionClassWithRegions { class, regions, active };
    UnsubscribeInteractionClassWithRegions { interaction_class: class, regions: regions }
        = UnsubscribeInteractionClassWithRegions { class, regions };
    SendInteractionWithRegions {
        interaction_class: class, parameter_values: values, regions: regions,
        user_supplied_tag: tag
    } = SendInteraction { class, values, regions: Some(regions), tag, time: None };
    SendInteractionWithRegionsAndTime {
        interaction_class: class, parameter_values: values, regions: regions,
        user_supplied_tag: tag, time: time
    }
        = SendInteraction { class, values, regions: Some(regions), tag, time: Some(time) }
        -> Retraction;
    RequestAttributeValueUpdateWithRegions {
        object_class: class, attributes_and_regions: regions, user_supplied_tag: tag
    } = RequestAttributeValueUpdateWithRegions { class, regions, tag };
}
