//! Support services.

use fedstep_core::Switch;

use crate::table::prelude::*;

calls! {
    GetFederateHandle { federate_name: name } = GetFederateHandle { name } -> Federate;
    GetFederateName { federate: federate } = GetFederateName { federate } -> Text;
    GetObjectClassHandle { object_class_name: name } = GetObjectClassHandle { name } -> ObjectClass;
    GetObjectClassName { object_class: class } = GetObjectClassName { class } -> Text;
    GetKnownObjectClassHandle { object_instance: object }
        = GetKnownObjectClassHandle { object } -> ObjectClass;
    GetObjectInstanceHandle { object_instance_name: name }
        = GetObjectInstanceHandle { name } -> Object;
    GetObjectInstanceName { object_instance: object } = GetObjectInstanceName { object } -> Text;
    GetAttributeHandle { object_class: class, attribute_name: name }
        = GetAttributeHandle { class, name } -> Attribute;
    GetAttributeName { object_class: class, attribute: attribute }
        = GetAttributeName { class, attribute } -> Text;
    GetUpdateRateValue { update_rate_designator: name } = GetUpdateRateValue { name } -> Rate;
    GetUpdateRateValueForAttribute { object_instance: object, attribute: attribute }
        = GetUpdateRateValueForAttribute { object, attribute } -> Rate;
    GetInteractionClassHandle { interaction_class_name: name }
        = GetInteractionClassHandle { name } -> InteractionClass;
    GetInteractionClassName { interaction_class: class }
        = GetInteractionClassName { class } -> Text;
    GetParameterHandle { interaction_class: class, parameter_name: name }
        = GetParameterHandle { class, name } -> Parameter;
    GetParameterName { interaction_class: class, parameter: parameter }
        = GetParameterName { class, parameter } -> Text;
    GetOrderType { order_type_name: name } = GetOrderType { name } -> Order;
    GetOrderName { order_type: order } = GetOrderName { order } -> Text;
    GetTransportationTypeHandle { transportation_type_name: name }
        = GetTransportationTypeHandle { name } -> Transportation;
    GetTransportationTypeName { transportation_type: transportation }
        = GetTransportationTypeName { transportation } -> Text;
    GetAvailableDimensionsForObjectClass { object_class: class }
        = GetAvailableDimensionsForObjectClass { class } -> Dimensions;
    GetAvailableDimensionsForInteractionClass { interaction_class: class }
        = GetAvailableDimensionsForInteractionClass { class } -> Dimensions;
    GetDimensionHandle { dimension_name: name } = GetDimensionHandle { name } -> Dimension;
    GetDimensionName { dimension: dimension } = GetDimensionName { dimension } -> Text;
    GetDimensionUpperBound { dimension: dimension }
        = GetDimensionUpperBound { dimension } -> Number;
    GetDimensionHandleSet { region: region } = GetDimensionHandleSet { region } -> Dimensions;
    GetRangeBounds { region: region, dimension: dimension }
        = GetRangeBounds { region, dimension } -> Range;
    SetRangeBounds { region: region, dimension: dimension, range_bounds: range }
        = SetRangeBounds { region, dimension, range };
    NormalizeServiceGroup { service_group: group } = NormalizeServiceGroup { group } -> Number;
    NormalizeFederateHandle { federate: federate } = NormalizeFederateHandle { federate } -> Number;
    NormalizeObjectClassHandle { object_class: class }
        = NormalizeObjectClassHandle { class } -> Number;
    NormalizeInteractionClassHandle { interaction_class: class }
        = NormalizeInteractionClassHandle { class } -> Number;
    NormalizeObjectInstanceHandle { object_instance: object }
        = NormalizeObjectInstanceHandle { object } -> Number;
    GetObjectClassRelevanceAdvisorySwitch {}
        = GetSwitch { switch: Switch::ObjectClassRelevanceAdvisory } -> Flag;
    SetObjectClassRelevanceAdvisorySwitch { value: on }
        = SetSwitch { switch: Switch::ObjectClassRelevanceAdvisory, on };
    GetAttributeRelevanceAdvisorySwitch {}
        = GetSwitch { switch: Switch::AttributeRelevanceAdvisory } -> Flag;
    SetAttributeRelevanceAdvisorySwitch { value: on }
        = SetSwitch { switch: Switch::AttributeRelevanceAdvisory, on };
    GetAttributeScopeAdvisorySwitch {}
        = GetSwitch { switch: Switch::AttributeScopeAdvisory } -> Flag;
    SetAttributeScopeAdvisorySwitch { value: on }
        = SetSwitch { switch: Switch::AttributeScopeAdvisory, on };
    GetInteractionRelevanceAdvisorySwitch {}
        = GetSwitch { switch: Switch::InteractionRelevanceAdvisory } -> Flag;
    SetInteractionRelevanceAdvisorySwitch { value: on }
        = SetSwitch { switch: Switch::InteractionRelevanceAdvisory, on };
    GetConveyRegionDesignatorSetsSwitch {}
        = GetSwitch { switch: Switch::ConveyRegionDesignatorSets } -> Flag;
    SetConveyRegionDesignatorSetsSwitch { value: on }
        = SetSwitch { switch: Switch::ConveyRegionDesignatorSets, on };
    GetAutomaticResignDirective {} = GetAutomaticResignDirective -> ResignAction;
    SetAutomaticResignDirective { value: action } = SetAutomaticResignDirective { action };
    GetServiceReportingSwitch {} = GetSwitch { switch: Switch::ServiceReporting } -> Flag;
    SetServiceReportingSwitch { value: on } = SetSwitch { switch: Switch::ServiceReporting, on };
    GetExceptionReportingSwitch {} = GetSwitch { switch: Switch::ExceptionReporting } -> Flag;
    SetExceptionReportingSwitch { value: on }
        = SetSwitch { switch: Switch::ExceptionReporting, on };
    GetSendServiceReportsToFileSwitch {}
        = GetSwitch { switch: Switch::SendServiceReportsToFile } -> Flag;
    SetSendServiceReportsToFileSwitch { value: on }
        = SetSwitch { switch: Switch::SendServiceReportsToFile, on };
    GetAutoProvideSwitch {} = GetSwitch { switch: Switch::AutoProvide } -> Flag;
    GetDelaySubscriptionEvaluationSwitch {}
        = GetSwitch { switch: Switch::DelaySubscriptionEvaluation } -> Flag;
    GetAdvisoriesUseKnownClassSwitch {}
        = GetSwitch { switch: Switch::AdvisoriesUseKnownClass } -> Flag;
    GetAllowRelaxedDdmSwitch {} = GetSwitch { switch: Switch::AllowRelaxedDdm } -> Flag;
    GetNonRegulatedGrantSwitch {} = GetSwitch { switch: Switch::NonRegulatedGrant } -> Flag;
}
