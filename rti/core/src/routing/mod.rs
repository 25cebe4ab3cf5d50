//! Updates and interactions on their way: who gets which part of them, and as which class.

mod bulk;
mod carriage;
mod interaction;
mod update;

use std::time::Duration;

use crate::Stamp;
use crate::declaration::Declarations;
use crate::object::{Directory, Instance, Objects};
use crate::observation::Observation;
use crate::prelude::*;
use crate::regions::Regions;
use crate::statistics::Statistics;
use crate::time::Clocks;
use crate::world::{World, Write};

/// It has no state of its own: it reads who wants what, and changes what a message passes through.
pub(crate) struct Router<'a> {
    pub(crate) fom: &'a Model,
    pub(crate) limits: &'a Limits,
    pub(crate) now: Duration,
    pub(crate) declarations: &'a Declarations,
    pub(crate) regions: &'a Regions,
    pub(crate) members: &'a mut Members,
    pub(crate) objects: &'a mut Objects,
    pub(crate) time: &'a mut Clocks,
    pub(crate) statistics: &'a mut Statistics,
    pub(crate) world: &'a mut World,
    pub(crate) observation: &'a mut Observation,
}

impl Router<'_> {
    #[inline]
    fn directory(&self) -> Directory<'_> {
        Directory::new(self.fom, self.members, self.declarations, self.objects)
    }

    /// Checks a message's time, and decides its order. This is the last check of a call that
    /// sends: afterwards the message counts as sent.
    #[inline]
    pub(crate) fn stamp(
        &mut self,
        sender: FederateHandle,
        time: Option<Time>,
        preferred: Order,
    ) -> Result<Option<Stamp>> {
        let stamp = self.stamp_for_good(sender, time, preferred)?;
        Ok(stamp.map(|stamp| self.time.issue_retraction(sender, stamp)))
    }

    /// Like [`stamp`](Self::stamp), for a message that cannot be retracted.
    #[inline]
    fn stamp_for_good(
        &self,
        sender: FederateHandle,
        time: Option<Time>,
        preferred: Order,
    ) -> Result<Option<Stamp>> {
        self.time.check_queues(self.limits, self.members)?;
        self.time.stamp(sender, time, preferred, self.world.outlook())
    }

    /// Enters a standard service's change into the kept world: at its timestamp, or at once.
    #[inline]
    pub(crate) fn record(&mut self, sender: FederateHandle, stamp: Option<Stamp>, write: Write) {
        if let Some(write) = self.world.schedule(self.members, sender, stamp, write) {
            self.world.apply(self.fom, self.objects, self.observation, sender, &write);
        }
    }

    /// Passes a message from `sender` on to `receiver`, in the order that its stamp asks for.
    #[inline]
    pub(crate) fn send(
        &mut self,
        sender: FederateHandle,
        receiver: FederateHandle,
        mut message: Callback,
    ) {
        let stamp = message.stamp_mut().copied();
        self.time.note_receiver(stamp, receiver);
        self.pass_on(sender, receiver, stamp.and_then(Stamp::ordered_time), message);
    }

    /// Passes a callback of the RTI's own on to `receiver`, as if it had the timestamp `time`.
    pub(crate) fn send_at(&mut self, time: Time, receiver: FederateHandle, callback: Callback) {
        self.pass_on(FederateHandle::RTI, receiver, Some(time), callback);
    }

    #[inline]
    pub(crate) fn pass_on(
        &mut self,
        sender: FederateHandle,
        receiver: FederateHandle,
        time: Option<Time>,
        message: Callback,
    ) {
        if let Some(message) = self.time.hold(self.members, sender, receiver, time, message) {
            self.deliver(receiver, message);
        }
    }

    /// Hands over a message, unless its object was removed while it waited.
    #[inline]
    pub(crate) fn deliver(&mut self, receiver: FederateHandle, mut message: Callback) {
        let known_as = |object| self.objects.get(object)?.known_to(receiver);
        match message {
            Callback::ReflectAttributeValues { object, ref envelope, .. } => {
                let is_known = |instance: &&Instance| instance.known_to(receiver).is_some();
                let Some(instance) = self.objects.get(object).filter(is_known) else { return };
                let reflected = &mut self.statistics.of(receiver).reflected;
                reflected.add(object, instance.class, envelope.transportation);
            }
            Callback::ReflectMany { ref mut updates, ref envelope, .. } => {
                if self.time.of(receiver).has_forgotten
                    && updates.iter().any(|(object, _)| known_as(object).is_none())
                {
                    *updates = updates.filtered(|object, _| known_as(object).is_some());
                }
                // All its objects were registered as the same class.
                let first = updates.iter().next().and_then(|first| self.objects.get(first.0));
                if let Some(first) = first {
                    let reflected = &mut self.statistics.of(receiver).reflected;
                    reflected.note_messages(first.class, envelope.transportation, updates.len());
                }
            }
            Callback::ReceiveInteraction { class, ref envelope, .. } => {
                *self
                    .statistics
                    .of(receiver)
                    .received
                    .entry((class, envelope.transportation))
                    .or_default() += 1;
            }
            Callback::ReceiveDirectedInteraction { class, object, ref envelope, .. } => {
                let Some(_) = known_as(object) else { return };
                *self
                    .statistics
                    .of(receiver)
                    .received_directed
                    .entry((class, envelope.transportation))
                    .or_default() += 1;
            }

            _ => {}
        }
        self.members.tell(receiver, message);
    }

    /// Routes deferred messages again for those whose interests have grown.
    #[inline]
    pub(crate) fn evaluate_deferred(&mut self) {
        for (federate, (message, regions)) in self.time.review_deferred() {
            match message {
                Callback::ReflectAttributeValues { object, values, envelope } => {
                    let known_as = self.objects.get(object).and_then(|one| one.known_to(federate));
                    let origin = envelope.producer;
                    if let Some(class) = known_as.filter(|_| federate != origin) {
                        self.reflect_to(origin, (federate, class), object, &values, &envelope);
                    }
                }
                Callback::ReceiveInteraction { class, values, envelope } => {
                    let receivers = self.interaction_receivers(class, &regions);
                    if let Some(&receiver) = receivers.iter().find(|one| one.0 == federate) {
                        self.pass_interaction(receiver, &values, &regions, &envelope);
                    }
                }
                _ => {}
            }
        }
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
                let Some(nearest) = declared.received_class(fom, *class) else { return false };
                (*class, *values) = (nearest, fom.narrowed(values, nearest));
                true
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
