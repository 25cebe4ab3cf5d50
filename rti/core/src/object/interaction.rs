//! Interactions, to everyone and directed at an object.

use fedstep_fom::Fom;

use crate::declaration::{interaction_lineage, object_lineage};
use crate::prelude::*;
use crate::{Envelope, ParameterValues, Reply, Stamp};

/// `values` without the parameters that `class` lacks.
pub(crate) fn narrowed(
    values: &ParameterValues,
    fom: &Fom,
    class: InteractionClassHandle,
) -> ParameterValues {
    let parameters = fom.interaction_class(class).map_or(&[][..], |class| &class.parameters);
    values.filtered(|parameter| parameters.binary_search(&parameter).is_ok())
}

impl Federation {
    pub(crate) fn send_interaction(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        values: &ParameterValues,
        regions: Option<&[RegionHandle]>,
        tag: Bytes,
        time: Option<Time>,
    ) -> Result<Reply> {
        self.check_publishes_interaction(caller, class)?;
        self.check_interaction_regions(caller, class, regions.unwrap_or_default())?;
        let envelope = self.envelope_for(caller, class, values, tag, time)?;
        self.management.of(caller).sent.add(class, envelope.transportation);
        // An empty set of regions overlaps nothing, unlike the default region.
        if regions.is_none_or(|regions| !regions.is_empty()) {
            let regions = regions.unwrap_or_default();
            for receiver in self.interaction_receivers(class, regions) {
                self.pass_interaction(receiver, values, regions, &envelope);
            }
            self.defer(|| {
                let (values, envelope) = (values.clone(), envelope.clone());
                (Callback::ReceiveInteraction { class, values, envelope }, regions.into())
            });
        }
        self.record_interaction(caller, envelope.stamp, class, None, values);
        self.obey_if_management(caller, class, values);
        Ok(Stamp::reply(envelope.stamp))
    }

    /// Passes an interaction on as `class`, unless it is the receiver's own.
    #[inline]
    pub(crate) fn pass_interaction(
        &mut self,
        (receiver, class): (FederateHandle, InteractionClassHandle),
        values: &ParameterValues,
        sent_in: &[RegionHandle],
        envelope: &Envelope,
    ) {
        if receiver != envelope.producer {
            let regions = self.conveyed(receiver, sent_in.iter().copied());
            let (values, envelope) = (
                crate::object::narrowed(&values, &self.fom, class),
                Envelope { regions, ..envelope.clone() },
            );
            let sender = envelope.producer;
            self.send(sender, receiver, Callback::ReceiveInteraction { class, values, envelope });
        }
    }

    /// Who receives an interaction that is sent in `regions`, and as which class.
    pub(crate) fn interaction_receivers(
        &self,
        class: InteractionClassHandle,
        regions: &[RegionHandle],
    ) -> Vec<(FederateHandle, InteractionClassHandle)> {
        let dimensions =
            self.fom.interaction_class(class).map_or(&[][..], |class| &class.dimensions);
        let audiences = self.declarations.interaction_audiences(&self.fom, class);
        let received_as = |listener| {
            let subscribed = &self.declarations.of(listener).subscribed_interactions;
            let nearest = interaction_lineage(&self.fom, class).find(|class| {
                subscribed.get(class).is_some_and(|interest| {
                    self.reached(interest, regions, dimensions).next().is_some()
                })
            });
            nearest.map(|class| (listener, class))
        };
        self.regions
            .listeners(audiences, regions.iter().copied())
            .into_iter()
            .filter_map(received_as)
            .collect()
    }

    pub(crate) fn send_directed(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        object: ObjectHandle,
        values: &ParameterValues,
        tag: Bytes,
        time: Option<Time>,
    ) -> Result<Reply> {
        let path = &self.interaction_class(class)?.path;
        let (instance, known_as) = self.known(caller, object)?;
        let published = &self.declarations.of(caller).published_directed;
        if !object_lineage(&self.fom, known_as).any(|at| published.contains(&(at, class))) {
            return Err(refuse!(
                InteractionClassNotPublished,
                "this federate does not publish {path} as a directed interaction of {}; publish it first",
                self.class_path(known_as)
            ));
        }
        let received_as = |&(receiver, known_as): &(FederateHandle, ObjectClassHandle)| {
            let subscribed = &self.declarations.of(receiver).subscribed_directed;
            let nearest = interaction_lineage(&self.fom, class).find(|&class| {
                let mut subscriptions = object_lineage(&self.fom, known_as)
                    .filter_map(|at| subscribed.get(&(at, class)));
                subscriptions.any(|&universally| universally || instance.has_owner(receiver))
            });
            nearest.filter(|_| receiver != caller).map(|class| (receiver, class))
        };
        let receivers: Vec<_> = instance.knowers().iter().filter_map(received_as).collect();
        let envelope = self.envelope_for(caller, class, values, tag, time)?;
        self.record_interaction(caller, envelope.stamp, class, Some(object), values);
        self.management.of(caller).sent_directed.add(class, envelope.transportation);
        for (receiver, class) in receivers {
            let (values, envelope) =
                (crate::object::narrowed(&values, &self.fom, class), envelope.clone());
            self.send(
                caller,
                receiver,
                Callback::ReceiveDirectedInteraction { class, object, values, envelope },
            );
        }
        Ok(Stamp::reply(envelope.stamp))
    }

    /// The last checks of an interaction, after which it counts as sent.
    fn envelope_for(
        &mut self,
        sender: FederateHandle,
        class: InteractionClassHandle,
        values: &ParameterValues,
        tag: Bytes,
        time: Option<Time>,
    ) -> Result<Envelope> {
        self.check_parameters(class, values.iter().map(|entry| entry.0))?;
        let (order, transportation) =
            self.objects.carriages.of_interaction(&self.fom, sender, class);
        let stamp = self.stamp(sender, time, order)?;
        Ok(Envelope { transportation, stamp, ..Envelope::new(sender, tag) })
    }
}
