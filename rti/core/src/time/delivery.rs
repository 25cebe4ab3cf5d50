//! The way of a message: stamped by its sender, queued for its receiver, and delivered.

use super::clock::Queued;
use super::{Bound, Clocks, Origin, bound};
use crate::object::Instance;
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
}

impl Federation {
    /// Checks a message's time, and decides its order. This is the last check of a call that
    /// sends: afterwards the message counts as sent.
    #[inline]
    pub(crate) fn stamp(
        &mut self,
        sender: FederateHandle,
        time: Option<Time>,
        preferred: Order,
    ) -> Result<Option<Stamp>> {
        let mut stamp = self.stamp_for_good(sender, time, preferred)?;
        if let Some(stamp) = stamp.as_mut().filter(|stamp| stamp.sent == Order::Timestamp) {
            stamp.retraction = Some(self.time.issue_retraction(sender, stamp.time));
        }
        Ok(stamp)
    }

    /// Like [`stamp`](Self::stamp), for a message that cannot be retracted.
    #[inline]
    pub(crate) fn stamp_for_good(
        &self,
        sender: FederateHandle,
        time: Option<Time>,
        preferred: Order,
    ) -> Result<Option<Stamp>> {
        self.check_queues()?;
        let Some(time) = time else { return Ok(None) };
        let time = self.time.accept(time)?;
        if preferred == Order::Receive || self.time.of(sender).regulating().is_none() {
            return Ok(Some(Stamp::unordered(time)));
        }
        self.check_timestamp(sender, time, None)?;
        Ok(Some(Stamp::ordered(time)))
    }

    /// Checks that a regulating federate may send at `time`, and that `also` admits it.
    #[inline]
    pub(crate) fn check_timestamp(
        &self,
        sender: FederateHandle,
        time: Time,
        also: Option<Bound>,
    ) -> Result {
        let clock = self.time.of(sender);
        match clock.send_bound().max(also) {
            Some(bound) if !bound.admits(time) => self.excuse_rounding(sender, time, bound),
            _ => Ok(()),
        }
    }

    /// Lets a timestamp below `bound` pass if it is within the leeway, and in nobody's past.
    #[cold]
    fn excuse_rounding(&self, sender: FederateHandle, time: Time, bound: Bound) -> Result {
        let clock = self.time.of(sender);
        if clock.with_leeway(bound).admits(time) && self.assured().is_none_or(|a| a.admits(time)) {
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
    pub(crate) fn check_queues(&self) -> Result {
        let (name, limit) = match self.limits {
            limits if self.time.queued >= limits.queued_messages => {
                ("queued_messages", limits.queued_messages)
            }
            limits if self.time.queued_bytes >= limits.queued_bytes => {
                ("queued_bytes", limits.queued_bytes)
            }
            _ => return Ok(()),
        };
        let backlogs = self
            .time
            .clocks
            .iter()
            .map(|(&federate, clock)| (clock.queued().0 + clock.queued().1, federate));
        let (most, laggard) = backlogs.max().unwrap_or_default();
        Err(refuse!(
            RTIinternalError,
            "the RTI's limit `{name}` of {limit} is reached: {most} messages wait for {} to advance",
            self.members.name(laggard)
        ))
    }

    pub(crate) fn origin(&self, sender: FederateHandle) -> Origin {
        self.members.get(sender).map_or(Origin::Rti, |member| Origin::Federate(member.name.clone()))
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
        let origin = time.map(|_| self.origin(sender));
        let Some(clock) = self.time.clocks.get_mut(&receiver) else { return };
        match time.zip(origin).filter(|_| clock.is_constrained()) {
            Some((time, origin)) => {
                let is_earliest = clock.next_message().is_none_or(|next| time < next);
                self.time.queued_bytes += message.payload_bytes();
                clock.queue.entry(time).or_default().push(Queued { origin, message });
                self.time.queued += 1;
                if is_earliest {
                    self.time.edit(receiver, |_| ());
                }
            }
            None if clock.takes_receive_order() => self.deliver(receiver, message),
            None => {
                self.time.queued_bytes += message.payload_bytes();
                clock.held.push(message);
                self.time.queued += 1;
            }
        }
    }

    /// The latest timestamp of a message that waits for `federate` and passes a test.
    pub(crate) fn last_queued(
        &self,
        federate: FederateHandle,
        test: impl Fn(&Callback) -> bool,
    ) -> Option<Time> {
        let mut queue = self.time.of(federate).queue.iter().rev();
        queue
            .find(|(_, messages)| messages.iter().any(|queued| test(&queued.message)))
            .map(|entry| *entry.0)
    }

    /// Delivers the receive-order messages that wait for a federate, if it now takes them.
    pub(super) fn release_held(&mut self, federate: FederateHandle) {
        let clock = &mut self.time.clocks[federate];
        if clock.takes_receive_order() {
            for message in std::mem::take(&mut clock.held) {
                self.time.queued -= 1;
                self.time.queued_bytes -= message.payload_bytes();
                self.deliver(federate, message);
            }
        }
    }

    /// Delivers the queued messages up to and including `last`, as received in `order`.
    pub(super) fn deliver_through(&mut self, federate: FederateHandle, last: Time, order: Order) {
        while let Some(entry) =
            self.time.clocks[federate].queue.first_entry().filter(|entry| *entry.key() <= last)
        {
            let mut messages = entry.remove();
            self.time.queued -= messages.len();
            // Stable, so each sender's messages stay in the order in which it sent them.
            messages.sort_by(|a, b| a.origin.cmp(&b.origin));
            for Queued { mut message, .. } in messages {
                self.time.queued_bytes -= message.payload_bytes();
                if let Some(stamp) = message.stamp_mut() {
                    stamp.received = order;
                }
                self.deliver(federate, message);
            }
        }
        self.time.edit(federate, |clock| {
            clock.has_forgotten &= !clock.queue.is_empty() || !clock.held.is_empty();
        });
    }

    /// Hands over a message, unless its object was removed while it waited.
    #[inline]
    fn deliver(&mut self, receiver: FederateHandle, mut message: Callback) {
        let known_as = |object| self.objects.get(object)?.known_to(receiver);
        match message {
            Callback::ReflectAttributeValues { object, ref envelope, .. } => {
                let is_known = |instance: &&Instance| instance.known_to(receiver).is_some();
                let Some(instance) = self.objects.get(object).filter(is_known) else { return };
                let reflected = &mut self.management.of(receiver).reflected;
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
                    let reflected = &mut self.management.of(receiver).reflected;
                    reflected.note_messages(first.class, envelope.transportation, updates.len());
                }
            }
            Callback::ReceiveInteraction { class, ref envelope, .. } => {
                self.management.of(receiver).received.add(class, envelope.transportation);
            }
            Callback::ReceiveDirectedInteraction { class, object, ref envelope, .. } => {
                let Some(_) = known_as(object) else { return };
                self.management.of(receiver).received_directed.add(class, envelope.transportation);
            }
            Callback::RemoveObjectInstance { object, .. } => {
                let Some(_) = known_as(object) else { return };
                self.management.of(receiver).removed += 1;
                self.forget(receiver, object);
            }
            _ => {}
        }
        self.tell(receiver, message);
    }
}
