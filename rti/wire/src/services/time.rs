//! Time management.

use fedstep_core::Advance;

use crate::table::prelude::*;

calls! {
    EnableTimeRegulation { lookahead: lookahead } = EnableTimeRegulation { lookahead };
    DisableTimeRegulation {} = DisableTimeRegulation;
    EnableTimeConstrained {} = EnableTimeConstrained;
    DisableTimeConstrained {} = DisableTimeConstrained;
    TimeAdvanceRequest { time: time } = AdvanceTime { kind: Advance::To, time };
    TimeAdvanceRequestAvailable { time: time } = AdvanceTime { kind: Advance::ToAvailable, time };
    NextMessageRequest { time: time } = AdvanceTime { kind: Advance::NextMessage, time };
    NextMessageRequestAvailable { time: time }
        = AdvanceTime { kind: Advance::NextMessageAvailable, time };
    FlushQueueRequest { time: time } = AdvanceTime { kind: Advance::FlushQueue, time };
    EnableAsynchronousDelivery {} = EnableAsynchronousDelivery;
    DisableAsynchronousDelivery {} = DisableAsynchronousDelivery;
    QueryGalt {} = QueryGalt -> MaybeTime;
    QueryLogicalTime {} = QueryLogicalTime -> Time;
    QueryLits {} = QueryLits -> MaybeTime;
    ModifyLookahead { lookahead: lookahead } = ModifyLookahead { lookahead };
    QueryLookahead {} = QueryLookahead -> Time;
    Retract { retraction: retraction } = Retract { retraction };
    ChangeAttributeOrderType { object_instance: object, attributes: attributes, order_type: order }
        = ChangeAttributeOrderType { object, attributes, order };
    ChangeDefaultAttributeOrderType {
        the_object_class: class, attributes: attributes, order_type: order
    } = ChangeDefaultAttributeOrderType { class, attributes, order };
    ChangeInteractionOrderType { interaction_class: class, order_type: order }
        = ChangeInteractionOrderType { class, order };
}

callbacks! {
    Callback:
    TimeRegulationEnabled { time: time } = TimeRegulationEnabled { time };
    TimeConstrainedEnabled { time: time } = TimeConstrainedEnabled { time };
    FlushQueueGrant { time: time, optimistic_time: optimistic }
        = FlushQueueGrant { time, optimistic };
    TimeAdvanceGrant { time: time } = TimeAdvanceGrant { time };
    RequestRetraction { retraction: retraction } = RequestRetraction { retraction };
}
