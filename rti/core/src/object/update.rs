//! Updates, and their reflection to subscribers.

use std::time::Duration;

use smallvec::SmallVec;

use crate::action::Write;
use crate::declaration::Wish;
use crate::prelude::*;
use crate::{AttributeValues, Envelope, Reply, Stamp};

impl Federation {
    pub(crate) fn update(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        values: AttributeValues,
        tag: Bytes,
        time: Option<Time>,
    ) -> Result<Reply> {
        let attributes = values.iter().map(|entry| entry.0);
        let class = self.check_owned(caller, object, attributes.clone())?;
        let declared = |this: &Self, attribute| {
            this.objects.carriages.of_attribute(&this.fom, (object, attribute))
        };
        let ordered = attributes.clone().any(|a| declared(self, a).0 == Order::Timestamp);
        let stamp =
            self.stamp(caller, time, if ordered { Order::Timestamp } else { Order::Receive })?;
        let ordered = stamp.is_some_and(|stamp| stamp.sent == Order::Timestamp);
        let carriage_of = |this: &Self, attribute| {
            let (order, transportation) = declared(this, attribute);
            (if ordered { order } else { Order::Receive }, transportation)
        };
        let mut carriages: SmallVec<[_; 4]> = SmallVec::new();
        for carriage in attributes.clone().map(|attribute| carriage_of(self, attribute)) {
            if !carriages.contains(&carriage) {
                carriages.push(carriage);
            }
        }

        self.lock_updated(caller, object, attributes, stamp);
        if self
            .objects
            .get_mut(object)
            .is_some_and(|instance| std::mem::take(&mut instance.forgotten))
        {
            self.review_object(object);
            self.review_interests();
        }
        // One reflection has one order and one transportation.
        for &(order, transportation) in &carriages {
            let values = match carriages.len() {
                1 => values.clone(),
                _ => values
                    .filtered(|attribute| carriage_of(self, attribute) == (order, transportation)),
            };
            let stamp = stamp.map(|stamp| {
                if order == Order::Timestamp { stamp } else { Stamp::unordered(stamp.time) }
            });
            let envelope = Envelope { transportation, stamp, ..Envelope::new(caller, tag.clone()) };
            self.management.of(caller).updated.add(object, class, transportation);
            self.reflect(caller, object, &values, &envelope);
            let whole =
                || Callback::ReflectAttributeValues { object, values: values.clone(), envelope };
            self.defer(|| (whole(), Vec::new()));
            self.record(caller, stamp, Write::Update(object, values));
        }
        Ok(Stamp::reply(stamp))
    }

    /// Sends each subscriber but `origin` its share of an update by the envelope's producer.
    pub(crate) fn reflect(
        &mut self,
        origin: FederateHandle,
        object: ObjectHandle,
        values: &AttributeValues,
        envelope: &Envelope,
    ) {
        let Some(instance) = self.objects.get(object) else { return };
        let regions_of = |this: &Self, attribute| -> SmallVec<[RegionHandle; 4]> {
            this.regions.of_updates(envelope.producer, (object, attribute)).into()
        };
        let regional =
            !values.is_empty() && values.iter().all(|entry| !regions_of(self, entry.0).is_empty());
        let receivers: SmallVec<[_; 16]> = if regional {
            let sent_in = values.iter().flat_map(|entry| regions_of(self, entry.0));
            let audiences = self.declarations.object_audiences(&self.fom, instance.class);
            let listeners = self.regions.listeners(audiences, sent_in).into_iter();
            listeners
                .filter_map(|listener| Some((listener, instance.known_to(listener)?)))
                .collect()
        } else {
            instance.knowers().into()
        };

        for receiver in receivers.into_iter().filter(|knower| knower.0 != origin) {
            self.reflect_to(origin, receiver, object, values, envelope);
        }
    }

    /// Sends its share of an update to a federate that knows the object as `class`.
    #[inline]
    pub(crate) fn reflect_to(
        &mut self,
        origin: FederateHandle,
        (receiver, class): (FederateHandle, ObjectClassHandle),
        object: ObjectHandle,
        values: &AttributeValues,
        envelope: &Envelope,
    ) {
        let Some(interests) = self.declarations.of(receiver).subscribed.get(&class) else {
            return;
        };
        let mut limited: SmallVec<[_; 2]> = SmallVec::new();
        let share = values.filtered(|attribute| {
            let Some(interest) = interests.get(&attribute) else { return false };
            if let Some(Wish { rate: None, .. }) = interest.everywhere {
                return true;
            }
            let sent_in = self.regions.of_updates(envelope.producer, (object, attribute));
            match Wish::fastest(self.reached(interest, sent_in, self.dimensions_of(class))) {
                // Only best-effort updates may be dropped to keep to a rate.
                Some(Some(rate)) if envelope.transportation == Transportation::BestEffort => {
                    let last = self
                        .objects
                        .last_sent
                        .get(&(object, attribute))
                        .and_then(|sent| sent.get(&receiver));
                    let since = |last: &Duration| self.now.saturating_sub(*last).as_secs_f64();
                    let due = last.is_none_or(|last| since(last) * rate.hertz >= 1.0);
                    limited.extend(due.then_some(attribute));
                    due
                }
                reached => reached.is_some(),
            }
        });
        if share.is_empty() {
            return;
        }
        for attribute in limited {
            self.objects
                .last_sent
                .entry((object, attribute))
                .or_default()
                .insert(receiver, self.now);
        }
        let regions_of = |attribute| {
            self.regions.of_updates(envelope.producer, (object, attribute)).iter().copied()
        };
        let regions = self.conveyed(receiver, share.iter().flat_map(|entry| regions_of(entry.0)));
        let envelope = Envelope { regions, ..envelope.clone() };
        self.world.tally.reflections += 1;
        self.send(
            origin,
            receiver,
            Callback::ReflectAttributeValues { object, values: share, envelope },
        );
    }

    /// Takes out of a federate's queues what it no longer subscribes to or knows.
    pub(crate) fn drop_unwanted_messages(&mut self, federate: FederateHandle) {
        let Self { time, objects, declarations, fom, .. } = self;
        let declared = declarations.of(federate);
        let known_class = |object: &ObjectHandle| objects.get(*object)?.known_to(federate);
        time.retain_messages(federate, |message| match message {
            Callback::ReflectAttributeValues { object, values, .. } => {
                let interests =
                    known_class(object).and_then(|class| declared.subscribed.get(&class));
                *values = values
                    .filtered(|attribute| interests.is_some_and(|i| i.contains_key(&attribute)));
                !values.is_empty()
            }
            Callback::ReflectMany { class, updates, .. } => {
                let interests = declared.subscribed.get(class);
                *updates = updates.filtered(|object, attribute| {
                    known_class(&object).is_some()
                        && interests.is_some_and(|i| i.contains_key(&attribute))
                });
                updates.len() > 0
            }
            Callback::ReceiveInteraction { class, values, .. } => {
                let mut lineage = crate::declaration::interaction_lineage(fom, *class);
                let nearest =
                    lineage.find(|class| declared.subscribed_interactions.contains_key(class));
                nearest
                    .inspect(|&nearest| {
                        (*class, *values) =
                            (nearest, crate::object::narrowed(&values, fom, nearest))
                    })
                    .is_some()
            }
            Callback::ReceiveDirectedInteraction { class, object, .. } => {
                known_class(object).is_some()
                    && declared.subscribed_directed.keys().any(|pair| pair.1 == *class)
            }
            Callback::RemoveObjectInstance { object, .. } => known_class(object).is_some(),
            _ => true,
        });
    }
}
