//! Interactions, to everyone and directed at an object.

use super::Router;
use crate::prelude::*;
use crate::world::Write;
use crate::{Envelope, ParameterValues, Reply, Stamp};

impl Router<'_> {
    pub(crate) fn send_interaction(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        values: &ParameterValues,
        regions: Option<&[RegionHandle]>,
        tag: Bytes,
        time: Option<Time>,
    ) -> Result<Reply> {
        self.declarations.check_publishes_interaction(self.fom, caller, class)?;
        self.regions.check_interaction_regions(
            self.fom,
            caller,
            class,
            regions.unwrap_or_default(),
        )?;
        let envelope = self.envelope_for(caller, class, values, tag, time)?;
        *self.statistics.of(caller).sent.entry((class, envelope.transportation)).or_default() += 1;
        // An empty set of regions overlaps nothing, unlike the default region.
        if regions.is_none_or(|regions| !regions.is_empty()) {
            let regions = regions.unwrap_or_default();
            for receiver in self.interaction_receivers(class, regions) {
                self.pass_interaction(receiver, values, regions, &envelope);
            }
            if self.fom.delays_evaluation() {
                let (values, envelope) = (values.clone(), envelope.clone());
                self.time.defer(Callback::ReceiveInteraction { class, values, envelope }, regions);
            }
        }
        self.record_interaction(caller, envelope.stamp, class, None, values);

        Ok(Stamp::reply(envelope.stamp))
    }

    /// Passes an interaction on as `class`, unless it is the receiver's own.
    #[inline]
    pub(super) fn pass_interaction(
        &mut self,
        (receiver, class): (FederateHandle, InteractionClassHandle),
        values: &ParameterValues,
        sent_in: &[RegionHandle],
        envelope: &Envelope,
    ) {
        if receiver != envelope.producer {
            let regions = self.regions.conveyed(self.members, receiver, sent_in.iter().copied());
            let values = self.fom.narrowed(values, class);
            let envelope = Envelope { regions, ..envelope.clone() };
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
        let audiences = self.declarations.interaction_audiences(self.fom, class);
        let received_as = |listener| {
            let subscribed = &self.declarations.of(listener).subscribed_interactions;
            let nearest = self.fom.interaction_lineage(class).find(|class| {
                subscribed.get(class).is_some_and(|interest| {
                    self.regions.reached(self.fom, interest, regions, dimensions).next().is_some()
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
        let path = &self.fom.defined_interaction(class)?.path;
        let (instance, known_as) = self.directory().known(caller, object)?;
        let published = &self.declarations.of(caller).published_directed;
        if !self.fom.object_lineage(known_as).any(|at| published.contains(&(at, class))) {
            return Err(refuse!(
                InteractionClassNotPublished,
                "this federate does not publish {path} as a directed interaction of {}; publish it first",
                self.fom.class_path(known_as)
            ));
        }
        let received_as = |&(receiver, known_as): &(FederateHandle, ObjectClassHandle)| {
            let subscribed = &self.declarations.of(receiver).subscribed_directed;
            let nearest = self.fom.interaction_lineage(class).find(|&class| {
                let mut subscriptions =
                    self.fom.object_lineage(known_as).filter_map(|at| subscribed.get(&(at, class)));
                subscriptions.any(|&universally| universally || instance.has_owner(receiver))
            });
            nearest.filter(|_| receiver != caller).map(|class| (receiver, class))
        };
        let receivers: Vec<_> = instance.knowers().iter().filter_map(received_as).collect();
        let envelope = self.envelope_for(caller, class, values, tag, time)?;
        self.record_interaction(caller, envelope.stamp, class, Some(object), values);
        *self
            .statistics
            .of(caller)
            .sent_directed
            .entry((class, envelope.transportation))
            .or_default() += 1;
        for (receiver, class) in receivers {
            let (values, envelope) = (self.fom.narrowed(values, class), envelope.clone());
            let message = Callback::ReceiveDirectedInteraction { class, object, values, envelope };
            self.send(caller, receiver, message);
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
        self.fom.check_parameters(class, values.iter().map(|entry| entry.0))?;
        let (order, transportation) =
            self.objects.carriages().of_interaction(self.fom, sender, class);
        let stamp = self.stamp(sender, time, order)?;
        Ok(Envelope { transportation, stamp, ..Envelope::new(sender, tag) })
    }

    /// Enters an interaction into the journal, unless it is the agent kernel's own talk.
    #[inline]
    fn record_interaction(
        &mut self,
        sender: FederateHandle,
        stamp: Option<Stamp>,
        class: InteractionClassHandle,
        target: Option<ObjectHandle>,
        values: &ParameterValues,
    ) {
        if self.observation.is_journaling()
            && self.fom.interaction_class(class).is_some_and(|c| !c.name.starts_with("Fedstep"))
        {
            self.record(sender, stamp, Write::Send(class, target, values.clone()));
        }
    }
}
