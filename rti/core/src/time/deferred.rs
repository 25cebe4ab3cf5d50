//! The switch `delaySubscriptionEvaluation`: a timestamped message also reaches those who subscribe
//! after it was sent, if its time has not come for them.
//!
//! Messages are routed on sending as ever, and unsubscribing takes them out of a queue. A copy of
//! each is kept until every constrained federate has passed its time, and is routed again for one
//! whose interests have grown.

use super::Clocks;
use crate::RetractionHandle;
use crate::prelude::*;

#[derive(Clone, Debug, Default)]
pub(super) struct Deferred {
    /// One update may be several messages, and each is as its sender gave it.
    messages: BTreeMap<(Time, RetractionHandle), Vec<Message>>,
    /// Those whose interests may have grown.
    due: BTreeSet<FederateHandle>,
}

/// A reflection or an interaction, and the regions in which that was sent.
type Message = (Callback, Vec<RegionHandle>);

converts! { Deferred { messages, due } }

impl Clocks {
    /// Takes note that a federate's interests may have grown.
    #[inline]
    pub(crate) fn reconsider(&mut self, federate: FederateHandle) {
        if !self.deferred.messages.is_empty() {
            self.deferred.due.insert(federate);
        }
    }

    /// Keeps a message that has just been routed.
    pub(crate) fn defer(&mut self, message: Callback, regions: &[RegionHandle]) {
        let stamp = message.envelope().and_then(|envelope| envelope.stamp);
        if let Some(key) = stamp.and_then(|stamp| stamp.ordered_time().zip(stamp.retraction)) {
            self.queued += 1;
            self.queued_bytes += message.payload_bytes();
            self.deferred.messages.entry(key).or_default().push((message, regions.into()));
        }
    }

    pub(super) fn forget_deferred(&mut self, key: (Time, RetractionHandle)) {
        for (message, _) in self.deferred.messages.remove(&key).into_iter().flatten() {
            self.queued -= 1;
            self.queued_bytes -= message.payload_bytes();
        }
    }

    /// Drops the messages whose time is over, and gives those that are to be routed again for a federate.
    #[inline]
    pub(crate) fn review_deferred(&mut self) -> Vec<(FederateHandle, Message)> {
        let mut again = Vec::new();
        if self.deferred.messages.is_empty() {
            return again;
        }
        let constrained = self.clocks.iter().filter(|(_, clock)| clock.is_constrained());
        let slowest = constrained.map(|(_, clock)| clock.time).min();
        while let Some((&key, _)) = self.deferred.messages.first_key_value()
            && slowest.is_none_or(|slowest| key.0 <= slowest)
        {
            self.forget_deferred(key);
        }
        while let Some(federate) = self.deferred.due.pop_first() {
            let Some(clock) = self.clocks.get(&federate).filter(|c| c.is_constrained()) else {
                continue;
            };
            // Others have relied on the end that a next-message request has now.
            let passed = clock.request.filter(|request| request.is_interruptible());
            let passed = passed.map_or(clock.time, |request| request.time);
            let ahead = self.deferred.messages.iter().filter(|((time, handle), _)| {
                *time > passed && clock.horizon.admits(*time) && handle.get() > clock.had_all_until
            });
            for (&key, messages) in ahead {
                let missing =
                    messages.iter().filter_map(|message| self.missing(federate, key, message));
                again.extend(missing.map(|message| (federate, message)));
            }
        }
        again
    }

    /// The part of a message that does not wait for `federate` already.
    fn missing(
        &self,
        federate: FederateHandle,
        (time, retraction): (Time, RetractionHandle),
        message: &Message,
    ) -> Option<Message> {
        let queued = self.of(federate).queue.get(&time).into_iter().flatten();
        let copies = queued.map(|queued| &queued.message).filter(|message| {
            message.envelope().and_then(|envelope| envelope.stamp?.retraction) == Some(retraction)
        });
        let mut rest = message.clone();
        for copy in copies {
            let (
                Callback::ReflectAttributeValues { values, .. },
                Callback::ReflectAttributeValues { values: waiting, .. },
            ) = (&mut rest.0, copy)
            else {
                return None;
            };
            *values = values.filtered(|attribute| waiting.get(attribute).is_none());
        }
        Some(rest)
    }
}
