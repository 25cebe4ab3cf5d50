//! Updates, and their reflection to subscribers.

use smallvec::SmallVec;

use super::Router;
use crate::declaration::Wish;
use crate::prelude::*;
use crate::world::Write;
use crate::{AttributeValues, Envelope, Stamp};

impl Router<'_> {
    /// Checks an update. Gives the class as which its object was registered, and its stamp.
    #[inline]
    pub(crate) fn accept_update(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        values: &AttributeValues,
        time: Option<Time>,
    ) -> Result<(ObjectClassHandle, Option<Stamp>)> {
        let mut attributes = values.iter().map(|entry| entry.0);
        let class = self.directory().check_owned(caller, object, attributes.clone())?;
        let order_of =
            |attribute| self.objects.carriages().of_attribute(self.fom, (object, attribute)).0;
        let is_ordered = attributes.any(|attribute| order_of(attribute) == Order::Timestamp);
        let order = if is_ordered { Order::Timestamp } else { Order::Receive };
        Ok((class, self.stamp(caller, time, order)?))
    }

    /// Sends an update that has been [accepted](Self::accept_update).
    pub(crate) fn send_update(
        &mut self,
        caller: FederateHandle,
        (object, class): (ObjectHandle, ObjectClassHandle),
        values: &AttributeValues,
        tag: &Bytes,
        stamp: Option<Stamp>,
    ) {
        let ordered = stamp.is_some_and(|stamp| stamp.sent == Order::Timestamp);
        let carriage_of = |this: &Self, attribute| {
            let (order, transportation) =
                this.objects.carriages().of_attribute(this.fom, (object, attribute));
            (if ordered { order } else { Order::Receive }, transportation)
        };
        let mut carriages: SmallVec<[_; 4]> = SmallVec::new();
        for carriage in values.iter().map(|entry| carriage_of(self, entry.0)) {
            if !carriages.contains(&carriage) {
                carriages.push(carriage);
            }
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
            self.statistics.of(caller).updated.add(object, class, transportation);
            self.reflect(caller, object, &values, &envelope);
            if self.fom.delays_evaluation() {
                let values = values.clone();
                self.time.defer(Callback::ReflectAttributeValues { object, values, envelope }, &[]);
            }
            self.record(caller, stamp, Write::Update(object, values));
        }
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
            let audiences = self.declarations.object_audiences(self.fom, instance.class);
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
    pub(super) fn reflect_to(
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
            match Wish::fastest(self.regions.reached(
                self.fom,
                interest,
                sent_in,
                self.fom.dimensions_of(class),
            )) {
                // Only best-effort updates may be dropped to keep to a rate.
                Some(Some(rate)) if envelope.transportation == Transportation::BestEffort => {
                    let last = self.objects.last_sent((object, attribute), receiver);
                    let since = |last| self.now.saturating_sub(last).as_secs_f64();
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
            self.objects.note_sent((object, attribute), receiver, self.now);
        }
        let regions_of = |attribute| {
            self.regions.of_updates(envelope.producer, (object, attribute)).iter().copied()
        };
        let regions = self.regions.conveyed(
            self.members,
            receiver,
            share.iter().flat_map(|entry| regions_of(entry.0)),
        );
        let envelope = Envelope { regions, ..envelope.clone() };
        self.world.tally_mut().reflections += 1;
        let reflection = Callback::ReflectAttributeValues { object, values: share, envelope };
        self.send(origin, receiver, reflection);
    }
}
