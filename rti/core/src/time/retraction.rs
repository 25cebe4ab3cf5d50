//! Taking back a message whose time has not come.

use super::{Clocks, Release};
use crate::prelude::*;
use crate::{RetractionHandle, Stamp};

/// A message that its sender can still retract.
#[derive(Clone, Debug)]
pub(crate) struct Sent {
    sender: FederateHandle,
    pub(crate) time: Time,
    /// A federate is listed once for each callback that the message became.
    receivers: Vec<FederateHandle>,
    /// The object that it deletes, and the class as which the sender knew that.
    pub(crate) deletes: Option<(ObjectHandle, Option<ObjectClassHandle>)>,
}

converts! { Sent { sender, time, receivers, deletes } }

impl Clocks {
    /// Gives a stamp in timestamp order its retraction handle. The message then counts as sent.
    #[inline]
    pub(crate) fn issue_retraction(&mut self, sender: FederateHandle, stamp: Stamp) -> Stamp {
        let Some(time) = stamp.ordered_time() else { return stamp };
        self.retractions_issued += 1;
        let handle = RetractionHandle::new(self.retractions_issued);
        let clock = &mut self.clocks[sender];
        // A message at the earliest allowed time, as in lockstep, can never be retracted.
        if clock.regulation.is_some_and(|regulation| time > regulation.floor.time) {
            clock.retractable.insert((time, handle));
            self.retractable
                .insert(handle, Sent { sender, time, receivers: Vec::new(), deletes: None });
        }
        Stamp { retraction: Some(handle), ..stamp }
    }

    #[inline]
    fn sent(&mut self, stamp: Option<Stamp>) -> Option<&mut Sent> {
        self.retractable.get_mut(&stamp?.retraction?)
    }

    #[inline]
    pub(crate) fn note_receiver(&mut self, stamp: Option<Stamp>, receiver: FederateHandle) {
        if let Some(sent) = self.sent(stamp) {
            sent.receivers.push(receiver);
        }
    }

    /// Records that a message deletes an object. False if it cannot be retracted.
    pub(crate) fn note_deletion(
        &mut self,
        stamp: Option<Stamp>,
        object: ObjectHandle,
        known_as: Option<ObjectClassHandle>,
    ) -> bool {
        self.sent(stamp).map(|sent| sent.deletes = Some((object, known_as))).is_some()
    }

    /// Gives what the message was, so that the world and its object can take it back too.
    pub(crate) fn retract(
        &mut self,
        caller: FederateHandle,
        retraction: RetractionHandle,
    ) -> Result<Sent> {
        self.regulation_of(caller)?;
        let sent = self.retractable.get(&retraction);
        let issued = (1..=self.retractions_issued).contains(&retraction.get());
        if !issued || sent.is_some_and(|sent| sent.sender != caller) {
            return Err(refuse!(
                InvalidMessageRetractionHandle,
                "this federate has sent no message with the handle {retraction}"
            ));
        }
        let bound = self.of(caller).send_bound().map(|bound| bound.time);
        let Some(mut sent) = sent.filter(|sent| Some(sent.time) > bound).cloned() else {
            return Err(refuse!(
                MessageCanNoLongerBeRetracted,
                "the message {retraction} is already retracted, or its timestamp is not after this federate's time plus lookahead"
            ));
        };

        self.retractable.remove(&retraction);
        self.clocks[caller].retractable.remove(&(sent.time, retraction));
        self.forget_deferred((sent.time, retraction));
        sent.receivers.sort_unstable();
        for copies in sent.receivers.chunk_by(|a, b| a == b) {
            if self.clocks.contains_key(&copies[0]) {
                let mut undelivered = 0;
                self.retain_messages(copies[0], |message| {
                    let retracted = message
                        .stamp_mut()
                        .is_some_and(|stamp| stamp.retraction == Some(retraction));
                    undelivered += usize::from(retracted);
                    !retracted
                });
                if undelivered < copies.len() {
                    self.release(copies[0], Callback::RequestRetraction { retraction });
                }
            }
        }
        Ok(sent)
    }

    /// Forgets the messages that `sender` can no longer retract.
    pub(super) fn expire_retractions(&mut self, sender: FederateHandle) {
        let floor = self.of(sender).regulation.map(|regulation| regulation.floor.time);
        loop {
            let retractable = &mut self.clocks[sender].retractable;
            let expired = retractable
                .first()
                .is_some_and(|&(time, _)| floor.is_none_or(|floor| time <= floor));
            let Some((_, handle)) = expired.then(|| retractable.pop_first()).flatten() else {
                return;
            };
            if let Some((object, _)) =
                self.retractable.remove(&handle).and_then(|sent| sent.deletes)
            {
                self.released.push_back(Release::Deletion(object));
            }
        }
    }
}
