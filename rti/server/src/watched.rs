//! Puts a call into names, for those who watch.

use bytes::Bytes;
use fedstep_core::{
    Action, Call, Callback, ConnectionId, Exception, Federation, ObjectHandle, Part, Reply, Time,
    ValuesRef,
};
use fedstep_fom::{AttributeHandle, InteractionClassHandle, ObjectClassHandle, ParameterHandle};
use fedstep_proto::fedpro::ExceptionData;
use fedstep_proto::v1::{Observation, ObservedMember};
use fedstep_wire::CallSummary;

/// An observation in the making.
#[derive(Clone)]
struct Sketch<'a>(&'a Federation, Observation);

/// What a federate is about to do. It is made first, as the call may delete what it names.
pub(crate) fn call(
    federation: &Federation,
    connection: ConnectionId,
    call: &Call,
) -> Vec<Observation> {
    let sketch = Sketch::new(federation, connection, call.name());
    let summary = CallSummary::of(call);
    let about = sketch
        .clone()
        .object(summary.object)
        .class(summary.object_class)
        .interaction(summary.interaction_class);
    vec![
        match call {
            Call::UpdateMany { updates, time, .. } => {
                let update = sketch.service("UpdateAttributeValues").at(*time);
                return updates
                    .iter()
                    .map(|(object, values)| update.clone().object(Some(object)).values(values).1)
                    .collect();
            }
            Call::SubmitActions { time, actions } => {
                return actions
                    .iter()
                    .flat_map(|action| sketch.clone().at(Some(*time)).effects(action))
                    .collect();
            }
            Call::UpdateAttributeValues { values, time, .. } => {
                about.values(values.view()).at(*time)
            }
            Call::SendInteraction { class, values, time, .. }
            | Call::SendDirectedInteraction { class, values, time, .. } => {
                about.interaction(Some(*class)).parameters(values.view()).at(*time)
            }
            Call::DeleteObjectInstance { time, .. } => about.at(*time),
            Call::AdvanceTime { time, .. } => about.at(Some(*time)),
            Call::PublishObjectClassAttributes { attributes, .. }
            | Call::SubscribeObjectClassAttributes { attributes, .. }
            | Call::UnconditionalAttributeOwnershipDivestiture { attributes, .. }
            | Call::NegotiatedAttributeOwnershipDivestiture { attributes, .. }
            | Call::AttributeOwnershipDivestitureIfWanted { attributes, .. }
            | Call::ConfirmDivestiture { attributes, .. }
            | Call::AttributeOwnershipAcquisition { attributes, .. }
            | Call::AttributeOwnershipAcquisitionIfAvailable { attributes, .. } => {
                about.attributes(attributes.iter().map(|&attribute| (attribute, None)))
            }
            Call::SubscribeObjectClassAttributesWithRegions { regions, .. } => about.attributes(
                regions
                    .iter()
                    .flat_map(|pair| &pair.attributes)
                    .map(|&attribute| (attribute, None)),
            ),
            Call::PublishObjectClassDirectedInteractions { interactions, .. }
            | Call::SubscribeObjectClassDirectedInteractions { interactions, .. } => {
                return interactions
                    .iter()
                    .map(|&class| sketch.clone().interaction(Some(class)).1)
                    .collect();
            }
            Call::RegisterFederationSynchronizationPoint { label, .. }
            | Call::SynchronizationPointAchieved { label, .. } => about.note(label),
            Call::JoinFederationExecution { name, federate_type, .. } => {
                let (federate, federate_type) =
                    (name.clone().unwrap_or_default(), federate_type.clone());
                Sketch(federation, Observation { federate, federate_type, ..about.1 })
            }
            _ => about,
        }
        .1,
    ]
}

/// Adds what has become of a call.
pub(crate) fn conclude(
    observation: &mut Observation,
    federation: &Federation,
    connection: ConnectionId,
    result: &Result<Reply, Exception>,
) {
    match result {
        Err(exception) => observation.refusal = Some(refusal(exception)),
        Ok(Reply::Joined { .. }) => {
            observation.federate = federation.member_on(connection).unwrap_or_default().0.into()
        }
        Ok(Reply::Object(object)) => observation.object = federation.object_name(*object),
        Ok(_) => {}
    }
}

pub(crate) fn flaw(
    federation: &Federation,
    connection: ConnectionId,
    exception: &Exception,
) -> Observation {
    Observation {
        refusal: Some(refusal(exception)),
        ..Sketch::new(federation, connection, "MalformedCall").1
    }
}

pub(crate) fn loss(federation: &Federation, connection: ConnectionId, reason: &str) -> Observation {
    Sketch::new(federation, connection, "Lost").note(reason).1
}

/// The refusals and denials that reach a federate as a callback.
pub(crate) fn callback(
    federation: &Federation,
    connection: ConnectionId,
    callback: &Callback,
) -> Vec<Observation> {
    match callback {
        Callback::UpdateRefused { object, exception } => {
            let update =
                Sketch::new(federation, connection, "UpdateAttributeValues").object(Some(*object));
            vec![Observation { refusal: Some(refusal(exception)), ..update.1 }]
        }
        Callback::ActionOutcomes { time, outcomes } => {
            let denied = Sketch::new(federation, connection, "ActionDenied").at(Some(*time));
            let notes = outcomes.iter().filter_map(|outcome| {
                Some(format!(
                    "actor {:x}, action {}: {}",
                    outcome.actor.get(),
                    outcome.number,
                    outcome.denial?
                ))
            });
            notes.map(|note| denied.clone().note(&note).1).collect()
        }
        _ => Vec::new(),
    }
}

fn refusal(exception: &Exception) -> ExceptionData {
    ExceptionData { exception_name: exception.name.to_string(), details: exception.detail.clone() }
}

fn member(named: Option<(&String, &Option<String>)>, value: Option<&[u8]>) -> ObservedMember {
    let (name, datatype) = named.map_or(("?", None), |(name, datatype)| (name, datatype.clone()));
    ObservedMember {
        name: name.into(),
        datatype: datatype.unwrap_or_default(),
        value: value.map(Bytes::copy_from_slice),
    }
}

impl<'a> Sketch<'a> {
    fn new(federation: &'a Federation, connection: ConnectionId, service: &str) -> Self {
        let (federate, federate_type) = federation.member_on(connection).unwrap_or_default();
        let observation = Observation {
            federation: federation.name().into(),
            federate: federate.into(),
            federate_type: federate_type.into(),
            ..Observation::default()
        };
        Self(federation, observation).service(service)
    }

    fn effects(self, action: Action<'_>) -> Vec<Observation> {
        let number = action.number().map(|number| format!(", action {number}")).unwrap_or_default();
        let by = self.note(&format!("actor {:x}{number}", action.actor().get()));
        let effect = |part| {
            let by = by.clone();
            Some(
                match part {
                    Part::Update { object, values } => {
                        by.service("ActionUpdate").object(Some(object)).values(values)
                    }
                    Part::Create { object, class, values } => by
                        .service("ActionCreate")
                        .object(Some(object))
                        .class(Some(class))
                        .values(values),
                    Part::Delete { object } => by.service("ActionDelete").object(Some(object)),
                    Part::Send { class, target, values } => by
                        .service("ActionSend")
                        .object(target)
                        .interaction(Some(class))
                        .parameters(values),
                    _ => return None,
                }
                .1,
            )
        };
        action.parts().filter_map(effect).collect()
    }

    fn service(mut self, service: &str) -> Self {
        self.1.service = service.into();
        self
    }

    fn note(mut self, note: &str) -> Self {
        self.1.note = note.into();
        self
    }

    fn at(mut self, time: Option<Time>) -> Self {
        self.1.time = time.map(Time::as_f64);
        self
    }

    fn object(mut self, object: Option<ObjectHandle>) -> Self {
        let Some(object) = object else { return self };
        self.1.object = self.0.object_name(object);
        let class = self.0.registered_class(object);
        self.class(class)
    }

    fn class(mut self, class: Option<ObjectClassHandle>) -> Self {
        if let Some(class) = class.and_then(|class| self.0.fom().object_class(class)) {
            self.1.class.clone_from(&class.path);
        }
        self
    }

    fn interaction(mut self, class: Option<InteractionClassHandle>) -> Self {
        if let Some(class) = class.and_then(|class| self.0.fom().interaction_class(class)) {
            self.1.class.clone_from(&class.path);
        }
        self
    }

    fn attributes<'v>(
        mut self,
        attributes: impl Iterator<Item = (AttributeHandle, Option<&'v [u8]>)>,
    ) -> Self {
        let named =
            |handle| self.0.fom().attribute(handle).map(|found| (&found.name, &found.datatype));
        self.1.members = attributes.map(|(handle, value)| member(named(handle), value)).collect();
        self
    }

    fn values(self, values: ValuesRef<'_, AttributeHandle>) -> Self {
        self.attributes(values.iter().map(|(handle, value)| (handle, Some(value))))
    }

    fn parameters(mut self, values: ValuesRef<'_, ParameterHandle>) -> Self {
        let named =
            |handle| self.0.fom().parameter(handle).map(|found| (&found.name, &found.datatype));
        self.1.members =
            values.iter().map(|(handle, value)| member(named(handle), Some(value))).collect();
        self
    }
}
