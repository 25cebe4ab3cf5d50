//! The callbacks of object management that have an envelope.
//!
//! An [`Envelope`] may grow, so no table can spell one out. [`Message`] mirrors these callbacks
//! with a [`Cover`] in its place.

use std::sync::Arc;

use bytes::Bytes;
use fedstep_core::{
    AttributeValues, ConveyedRegion, Envelope, FederateHandle, ObjectHandle, ParameterValues, Stamp,
};
use fedstep_fom::{InteractionClassHandle, Transportation};

use crate::table::prelude::*;

pub(super) enum Message {
    Reflect {
        object: ObjectHandle,
        values: AttributeValues,
        cover: Cover,
    },
    Receive {
        class: InteractionClassHandle,
        values: ParameterValues,
        cover: Cover,
    },
    Directed {
        class: InteractionClassHandle,
        object: ObjectHandle,
        values: ParameterValues,
        cover: Cover,
    },
    Remove {
        object: ObjectHandle,
        tag: Bytes,
        producer: FederateHandle,
        stamp: Option<Stamp>,
    },
}

pub(super) struct Cover {
    tag: Bytes,
    producer: FederateHandle,
    via: Transportation,
    regions: Option<Arc<[ConveyedRegion]>>,
    stamp: Option<Stamp>,
}

callbacks! {
    Message:
    ReflectAttributeValues {
        object_instance: object, attribute_values: values, user_supplied_tag: tag,
        transportation_type: via, producing_federate: producer, optional_sent_regions: regions
    } = Reflect { object, values, cover: Cover { tag, producer, via, regions, stamp: None } };
    ReflectAttributeValuesWithTime {
        object_instance: object, attribute_values: values, user_supplied_tag: tag,
        transportation_type: via, producing_federate: producer, optional_sent_regions: regions,
        time: time, sent_order_type: sent, received_order_type: received,
        optional_retraction: retraction
    } = Reflect { object, values, cover: Cover {
        tag, producer, via, regions, stamp: Some(Stamp { time, sent, received, retraction })
    } };
    ReceiveInteraction {
        interaction_class: class, parameter_values: values, user_supplied_tag: tag,
        transportation_type: via, producing_federate: producer, optional_sent_regions: regions
    } = Receive { class, values, cover: Cover { tag, producer, via, regions, stamp: None } };
    ReceiveInteractionWithTime {
        interaction_class: class, parameter_values: values, user_supplied_tag: tag,
        transportation_type: via, producing_federate: producer, optional_sent_regions: regions,
        time: time, sent_order_type: sent, received_order_type: received,
        optional_retraction: retraction
    } = Receive { class, values, cover: Cover {
        tag, producer, via, regions, stamp: Some(Stamp { time, sent, received, retraction })
    } };
    ReceiveDirectedInteraction {
        interaction_class: class, object_instance: object, parameter_values: values,
        user_supplied_tag: tag, transportation_type: via, producing_federate: producer
    } = Directed { class, object, values, cover: Cover {
        tag, producer, via, regions, stamp: None
    } } without regions;
    ReceiveDirectedInteractionWithTime {
        interaction_class: class, object_instance: object, parameter_values: values,
        user_supplied_tag: tag, transportation_type: via, producing_federate: producer,
        time: time, sent_order_type: sent, received_order_type: received,
        optional_retraction: retraction
    } = Directed { class, object, values, cover: Cover {
        tag, producer, via, regions, stamp: Some(Stamp { time, sent, received, retraction })
    } } without regions;
    RemoveObjectInstance {
        object_instance: object, user_supplied_tag: tag, producing_federate: producer
    } = Remove { object, tag, producer, stamp: None };
    RemoveObjectInstanceWithTime {
        object_instance: object, user_supplied_tag: tag, producing_federate: producer,
        time: time, sent_order_type: sent, received_order_type: received,
        optional_retraction: retraction
    } = Remove { object, tag, producer, stamp: Some(Stamp { time, sent, received, retraction }) };
}

impl TryFrom<Callback> for Message {
    type Error = Callback;

    fn try_from(callback: Callback) -> Result<Self, Callback> {
        Ok(match callback {
            Callback::ReflectAttributeValues { object, values, envelope } => {
                Self::Reflect { object, values, cover: envelope.into() }
            }
            Callback::ReceiveInteraction { class, values, envelope } => {
                Self::Receive { class, values, cover: envelope.into() }
            }
            Callback::ReceiveDirectedInteraction { class, object, values, envelope } => {
                Self::Directed { class, object, values, cover: envelope.into() }
            }
            Callback::RemoveObjectInstance { object, envelope } => {
                let Envelope { tag, producer, stamp, .. } = envelope;
                Self::Remove { object, tag, producer, stamp }
            }
            other => return Err(other),
        })
    }
}

impl From<Message> for Callback {
    fn from(message: Message) -> Self {
        match message {
            Message::Reflect { object, values, cover } => {
                Self::ReflectAttributeValues { object, values, envelope: cover.into() }
            }
            Message::Receive { class, values, cover } => {
                Self::ReceiveInteraction { class, values, envelope: cover.into() }
            }
            Message::Directed { class, object, values, cover } => {
                Self::ReceiveDirectedInteraction { class, object, values, envelope: cover.into() }
            }
            Message::Remove { object, tag, producer, stamp } => {
                let mut envelope = Envelope::new(producer, tag);
                envelope.stamp = stamp;
                Self::RemoveObjectInstance { object, envelope }
            }
        }
    }
}

impl From<Envelope> for Cover {
    fn from(Envelope { tag, producer, transportation, regions, stamp, .. }: Envelope) -> Self {
        Self { tag, producer, via: transportation, regions, stamp }
    }
}

impl From<Cover> for Envelope {
    fn from(cover: Cover) -> Self {
        let mut envelope = Self::new(cover.producer, cover.tag);
        envelope.transportation = cover.via;
        envelope.regions = cover.regions;
        envelope.stamp = cover.stamp;
        envelope
    }
}
