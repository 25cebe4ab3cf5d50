//! The switch `delaySubscriptionEvaluation`: a timestamped message also reaches those who subscribe
//! after it was sent, if its time has not come for them.
//!
//! Messages are routed on sending as ever, and unsubscribing takes them out of a queue. A copy of
//! each is kept until every constrained federate has passed its time, and is routed again for one
//! whose interests have grown.

use crate::RetractionHandle;
use crate::prelude::*;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Deferred {
    /// One update may be several messages, and each is as its sender gave it.
    messages: BTreeMap<(Time, RetractionHandle), Vec<Message>>,
    /// Those whose interests may have grown.
    due: BTreeSet<FederateHandle>,
}

/// A reflection or an interaction, and the regions in which that was sent.
type Message = (Callback, Vec<RegionHandle>);

impl Deferred {
    #[inline]
    pub(crate) fn reconsider(&mut self, federate: FederateHandle) {
        if !self.messages.is_empty() {
            self.due.insert(federate);
        }
    }
}

impl super::Clocks {
    pub(super) fn forget_deferred(&mut self, key: (Time, RetractionHandle)) {
        for (message, _) in self.deferred.messages.remove(&key).into_iter().flatten() {
            self.queued -= 1;
            self.queued_bytes -= message.payload_bytes();
        }
    }
}

impl Federation {
    #[inline]
    pub(crate) fn delays_evaluation(&self) -> bool {
        self.fom.switches().delay_subscription_evaluation
    }

    /// Keeps a message that has just been routed, if the switch asks for that.
    #[inline]
    pub(crate) fn defer(&mut self, message: impl FnOnce() -> Message) {
        if !self.delays_evaluation() {
            return;
        }
        let message = message();
        let stamp = message.0.envelope().and_then(|envelope| envelope.stamp);
        if let Some(key) = stamp.and_then(|stamp| stamp.ordered_time().zip(stamp.retraction)) {
            self.time.queued += 1;
            self.time.queued_bytes += message.0.payload_bytes();
            self.time.deferred.messages.entry(key).or_default().push(message);
        }
    }

    #[inline]
    pub(crate) fn evaluate_deferred(&mut self) {
        if self.time.deferred.messages.is_empty() {
            return;
        }
        let constrained = self.time.clocks.iter().filter(|(_, clock)| clock.is_constrained());
        let slowest = constrained.map(|(_, clock)| clock.time).min();
        while let Some((&key, _)) = self.time.deferred.messages.first_key_value()
            && slowest.is_none_or(|slowest| key.0 <= slowest)
        {
            self.time.forget_deferred(key);
        }
        while let Some(federate) = self.time.deferred.due.pop_first() {
            let Some(clock) = self.time.clocks.get(&federate).filter(|c| c.is_constrained()) else {
                continue;
            };
            // Others have relied on the end that a next-message request has now.
            let passed = clock.request.filter(|request| request.is_interruptible());
            let passed = passed.map_or(clock.time, |request| request.time);
            let ahead = self.time.deferred.messages.iter().filter(|((time, handle), _)| {
                *time > passed && clock.horizon.admits(*time) && handle.get() > clock.had_all_until
            });
            for (key, messages) in ahead.map(|(key, all)| (*key, all.clone())).collect::<Vec<_>>() {
                messages.into_iter().for_each(|message| self.route_again(federate, key, message));
            }
        }
    }

    /// Sends `federate` what it would now get of a message, and does not wait for it already.
    fn route_again(
        &mut self,
        federate: FederateHandle,
        (time, retraction): (Time, RetractionHandle),
        (message, regions): Message,
    ) {
        let queued = self.time.of(federate).queue.get(&time).into_iter().flatten();
        let mut copies = queued.map(|queued| &queued.message).filter(|message| {
            message.envelope().and_then(|envelope| envelope.stamp?.retraction) == Some(retraction)
        });
        match message {
            Callback::ReflectAttributeValues { object, values, envelope } => {
                let rest = values.filtered(|attribute| {
                    !copies.clone().any(|copy| {
                        matches!(copy, Callback::ReflectAttributeValues { values, .. } if values.get(attribute).is_some())
                    })
                });
                let known_as = self.objects.get(object).and_then(|found| found.known_to(federate));
                if let Some(class) = known_as.filter(|_| federate != envelope.producer) {
                    self.reflect_to(envelope.producer, (federate, class), object, &rest, &envelope);
                }
            }
            Callback::ReceiveInteraction { class, values, envelope } if copies.next().is_none() => {
                let receivers = self.interaction_receivers(class, &regions);
                if let Some(&receiver) = receivers.iter().find(|receiver| receiver.0 == federate) {
                    self.pass_interaction(receiver, &values, &regions, &envelope);
                }
            }
            _ => {}
        }
    }
}
