//! The way of a message through time: stamped by its sender, queued for its receiver, and released.

use super::clock::Queued;
use super::{Bound, Clocks, Outlook, bound};
use crate::prelude::*;
use crate::{Reply, Stamp};

impl Stamp {
    /// The stamp of a message that has a time, but is sent in receive order.
    pub(crate) fn unordered(time: Time) -> Self {
        Self { time, sent: Order::Receive, received: Order::Receive, retraction: None }
    }

    pub(crate) fn ordered(time: Time) -> Self {
        Self { sent: Order::Timestamp, ..Self::unordered(time) }
    }

    #[inline]
    pub(crate) fn ordered_time(self) -> Option<Time> {
        (self.sent == Order::Timestamp).then_some(self.time)
    }

    /// The answer to a call that sent a message.
    #[inline]
    pub(crate) fn reply(stamp: Option<Self>) -> Reply {
        stamp.map_or(Reply::Done, |stamp| Reply::Retraction(stamp.retraction))
    }
}

impl Clocks {
    pub(crate) fn note_forgetting(&mut self, federate: FederateHandle) {
        if let Some(clock) = self.clocks.get_mut(&federate) {
            clock.has_forgotten = true;
        }
    }

    /// Takes note that a federate has been given all that was released for it.
    pub(crate) fn note_delivery(&mut self, federate: FederateHandle) {
        let clock = &mut self.clocks[federate];
        clock.has_forgotten &= !clock.queue.is_empty() || !clock.held.is_empty();
    }

    /// Edits a federate's waiting messages, and drops those for which `keep` is false.
    pub(crate) fn retain_messages(
        &mut self,
        federate: FederateHandle,
        mut keep: impl FnMut(&mut Callback) -> bool,
    ) {
        let (mut dropped, mut bytes) = (0, self.queued_bytes);
        let mut keep = |message: &mut Callback| {
            bytes -= message.payload_bytes();
            let kept = keep(message);
            bytes += if kept { message.payload_bytes() } else { 0 };
            dropped += usize::from(!kept);
            kept
        };
        self.edit(federate, |clock| {
            clock.held.retain_mut(&mut keep);
            clock.queue.retain(|_, messages| {
                messages.retain_mut(|queued| keep(&mut queued.message));
                !messages.is_empty()
            });
        });
        (self.queued, self.queued_bytes) = (self.queued - dropped, bytes);
    }

    /// Checks a message's time, and decides its order.
    #[inline]
    pub(crate) fn stamp(
        &self,
        sender: FederateHandle,
        time: Option<Time>,
        preferred: Order,
        timeline: Outlook,
    ) -> Result<Option<Stamp>> {
        let Some(time) = time else { return Ok(None) };
        let time = self.accept(time)?;
        if preferred == Order::Receive || self.of(sender).regulating().is_none() {
            return Ok(Some(Stamp::unordered(time)));
        }
        self.check_timestamp(sender, time, None, timeline)?;
        Ok(Some(Stamp::ordered(time)))
    }

    /// Checks that a regulating federate may send at `time`, and that `also` admits it.
    #[inline]
    pub(crate) fn check_timestamp(
        &self,
        sender: FederateHandle,
        time: Time,
        also: Option<Bound>,
        timeline: Outlook,
    ) -> Result {
        let clock = self.of(sender);
        match clock.send_bound().max(also) {
            Some(bound) if !bound.admits(time) => {
                self.excuse_rounding(sender, time, bound, timeline)
            }
            _ => Ok(()),
        }
    }

    /// Lets a timestamp below `bound` pass if it is within the leeway, and in nobody's past.
    #[cold]
    fn excuse_rounding(
        &self,
        sender: FederateHandle,
        time: Time,
        bound: Bound,
        timeline: Outlook,
    ) -> Result {
        let clock = self.of(sender);
        if clock.with_leeway(bound).admits(time)
            && self.assured(timeline).is_none_or(|a| a.admits(time))
        {
            return Ok(());
        }
        let lookahead = self.lookahead(sender)?;
        let is_rounding = bound::is_short_by_rounding(time, bound.time) && lookahead > 0.into();
        let remedy = match is_rounding {
            true => {
                ". It falls short only by rounding: use a lookahead a little below the step, such as 0.0999 for 0.1, or work the timestamp out as the time plus the lookahead, in 64 bits"
            }
            false => "",
        };
        Err(refuse!(
            InvalidLogicalTime,
            "the timestamp {time} is too early: this federate is {} time {} with lookahead {lookahead}, so it must be {bound}{remedy}",
            if clock.request.is_some() { "advancing to" } else { "at" },
            clock.request.map_or(clock.time, |request| request.time),
        ))
    }

    #[inline]
    pub(crate) fn check_queues(&self, limits: &Limits, members: &Members) -> Result {
        let (name, limit) = match *limits {
            Limits { queued_messages: most, .. } if self.queued >= most => {
                ("queued_messages", most)
            }
            Limits { queued_bytes: most, .. } if self.queued_bytes >= most => {
                ("queued_bytes", most)
            }
            _ => return Ok(()),
        };
        let backlogs = self
            .clocks
            .iter()
            .map(|(&federate, clock)| (clock.queued().0 + clock.queued().1, federate));
        let (most, laggard) = backlogs.max().unwrap_or_default();
        Err(refuse!(
            RTIinternalError,
            "the RTI's limit `{name}` of {limit} is reached: {most} messages wait for {} to advance",
            members.name(laggard)
        ))
    }

    /// Queues a message from `sender` for its timestamp, or for the receiver's next advance. Gives it
    /// back if the receiver takes it at once.
    #[inline]
    pub(crate) fn hold(
        &mut self,
        members: &Members,
        sender: FederateHandle,
        receiver: FederateHandle,
        time: Option<Time>,
        message: Callback,
    ) -> Option<Callback> {
        let clock = self.clocks.get_mut(&receiver)?;
        let time = time.filter(|_| clock.is_constrained());
        if time.is_none() && clock.takes_receive_order() {
            return Some(message);
        }
        self.queued += 1;
        self.queued_bytes += message.payload_bytes();
        match time {
            Some(time) => {
                let is_earliest = clock.next_message().is_none_or(|next| time < next);
                let origin = members.origin(sender);
                clock.queue.entry(time).or_default().push(Queued { origin, message });
                if is_earliest {
                    self.edit(receiver, |_| ());
                }
            }
            None => clock.held.push(message),
        }
        None
    }

    /// The latest timestamp of a message that waits for `federate` and passes a test.
    pub(crate) fn last_queued(
        &self,
        federate: FederateHandle,
        test: impl Fn(&Callback) -> bool,
    ) -> Option<Time> {
        let mut queue = self.of(federate).queue.iter().rev();
        queue
            .find(|(_, messages)| messages.iter().any(|queued| test(&queued.message)))
            .map(|entry| *entry.0)
    }

    /// Releases the receive-order messages that wait for a federate, if it now takes them.
    pub(super) fn release_held(&mut self, federate: FederateHandle) {
        let clock = &mut self.clocks[federate];
        if clock.takes_receive_order() {
            for message in std::mem::take(&mut clock.held) {
                self.queued -= 1;
                self.queued_bytes -= message.payload_bytes();
                self.release(federate, message);
            }
        }
    }

    /// Releases the queued messages up to and including `last`, as received in `order`.
    pub(super) fn release_through(&mut self, federate: FederateHandle, last: Time, order: Order) {
        while let Some(entry) =
            self.clocks[federate].queue.first_entry().filter(|entry| *entry.key() <= last)
        {
            let mut messages = entry.remove();
            self.queued -= messages.len();
            // Stable, so each sender's messages stay in the order in which it sent them.
            messages.sort_by(|a, b| a.origin.cmp(&b.origin));
            for Queued { mut message, .. } in messages {
                self.queued_bytes -= message.payload_bytes();
                if let Some(stamp) = message.stamp_mut() {
                    stamp.received = order;
                }
                self.release(federate, message);
            }
        }
        self.edit(federate, |_| ());
    }
}
