//! Taking back a message whose time has not come.

use super::Clocks;
use crate::prelude::*;
use crate::{RetractionHandle, Stamp};

/// A message that its sender can still retract.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sent {
    sender: FederateHandle,
    time: Time,
    /// A federate is listed once for each callback that the message became.
    receivers: Vec<FederateHandle>,
    /// The object that it deletes, and the class as which the sender knew that.
    deletes: Option<(ObjectHandle, Option<ObjectClassHandle>)>,
}

impl Clocks {
    #[inline]
    pub(super) fn issue_retraction(
        &mut self,
        sender: FederateHandle,
        time: Time,
    ) -> RetractionHandle {
        self.retractions_issued += 1;
        let handle = RetractionHandle::new(self.retractions_issued);
        let clock = &mut self.clocks[sender];
        // A message at the earliest allowed time, as in lockstep, can never be retracted.
        if clock.regulation.is_some_and(|regulation| time > regulation.floor.time) {
            clock.retractable.insert((time, handle));
            self.retractable
                .insert(handle, Sent { sender, time, receivers: Vec::new(), deletes: None });
        }
        handle
    }

    #[inline]
    fn sent(&mut self, stamp: Option<Stamp>) -> Option<&mut Sent> {
        self.retractable.get_mut(&stamp?.retraction?)
    }

    #[inline]
    pub(super) fn note_receiver(&mut self, stamp: Option<Stamp>, receiver: FederateHandle) {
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
}

impl Federation {
    pub(crate) fn retract(
        &mut self,
        caller: FederateHandle,
        retraction: RetractionHandle,
    ) -> Result {
        self.regulation_of(caller)?;
        let sent = self.time.retractable.get(&retraction);
        let issued = (1..=self.time.retractions_issued).contains(&retraction.get());
        if !issued || sent.is_some_and(|sent| sent.sender != caller) {
            return Err(refuse!(
                InvalidMessageRetractionHandle,
                "this federate has sent no message with the handle {retraction}"
            ));
        }
        let bound = self.time.of(caller).send_bound().map(|bound| bound.time);
        let Some(Sent { time, mut receivers, deletes, .. }) =
            sent.filter(|sent| Some(sent.time) > bound).cloned()
        else {
            return Err(refuse!(
                MessageCanNoLongerBeRetracted,
                "the message {retraction} is already retracted, or its timestamp is not after this federate's time plus lookahead"
            ));
        };

        self.time.retractable.remove(&retraction);
        self.time.clocks[caller].retractable.remove(&(time, retraction));
        self.time.forget_deferred((time, retraction));
        self.world.retract(time, retraction);
        receivers.sort_unstable();
        for copies in receivers.chunk_by(|a, b| a == b) {
            if self.members.get(copies[0]).is_some() {
                let mut undelivered = 0;
                self.time.retain_messages(copies[0], |message| {
                    let retracted = message
                        .stamp_mut()
                        .is_some_and(|stamp| stamp.retraction == Some(retraction));
                    undelivered += usize::from(retracted);
                    !retracted
                });
                if undelivered < copies.len() {
                    self.tell(copies[0], Callback::RequestRetraction { retraction });
                }
            }
        }
        if let Some((object, known_as)) = deletes {
            self.revive(caller, object, known_as);
        }
        Ok(())
    }

    /// Forgets the messages that `sender` can no longer retract.
    pub(super) fn expire_retractions(&mut self, sender: FederateHandle) {
        let floor = self.time.of(sender).regulation.map(|regulation| regulation.floor.time);
        loop {
            let retractable = &mut self.time.clocks[sender].retractable;
            let expired = retractable
                .first()
                .is_some_and(|&(time, _)| floor.is_none_or(|floor| time <= floor));
            let Some((_, handle)) = expired.then(|| retractable.pop_first()).flatten() else {
                return;
            };
            if let Some((object, _)) =
                self.time.retractable.remove(&handle).and_then(|sent| sent.deletes)
            {
                self.confirm_deletion(object);
            }
        }
    }
}
