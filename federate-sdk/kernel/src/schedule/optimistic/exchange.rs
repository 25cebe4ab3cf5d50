//! The guesses that optimistic federates send each other.
//!
//! A guess is all that one federate expects to do in one cycle, as an interaction with that cycle's
//! timestamp. The others get it ahead of its time by a flush-queue request. When it changes, it is
//! retracted and sent anew. No conservative federate subscribes to it.

use std::collections::BTreeMap;

use bytes::Bytes;
use fedstep_core::{
    Actions, Call, Callback, Envelope, FederateHandle, Reply, RetractionHandle, ValuesBuilder,
};
use fedstep_fom::{Fom, Mapping, Order};

use crate::federate::timestamp;
use crate::link::{Guess, Link, control_module, declare_messages};
use crate::proxies::MessageBinding;
use crate::vocabulary::RunError;

/// A larger guess is not sent. The others then learn of those actions when they are committed.
const MAX_GUESS_BYTES: usize = 8 << 20;

pub(super) struct Exchange {
    binding: MessageBinding,
    /// What the others were last told of each cycle.
    sent: BTreeMap<u64, (Actions, Option<RetractionHandle>)>,
    /// The others' guesses, by cycle and sender.
    received: BTreeMap<(u64, FederateHandle), (Actions, Option<RetractionHandle>)>,
    /// Retractions come at once, but their replacements only with the next flush. So they wait for that.
    retracted: Vec<RetractionHandle>,
}

impl Exchange {
    /// A federate without agents has no use for the others' guesses.
    pub(super) fn declare(link: &mut Link, listens: bool) -> Result<Self, RunError> {
        let mapping = Mapping::interaction::<Guess>(&Fom::load(&[control_module()?])?)?;
        let binding = declare_messages(link, &mapping)?;
        link.post(Call::ChangeInteractionOrderType {
            class: binding.class,
            order: Order::Timestamp,
        })?;
        if !listens {
            link.post(Call::UnsubscribeInteractionClass { class: binding.class })?;
        }
        Ok(Self {
            binding,
            sent: BTreeMap::new(),
            received: BTreeMap::new(),
            retracted: Vec::new(),
        })
    }

    /// Tells the others of `actions`, unless that is what they have. `earliest` is the first cycle
    /// for which this federate may still send, and a guess for that one cannot be retracted.
    pub(super) fn publish(
        &mut self,
        link: &mut Link,
        cycle: u64,
        actions: Actions,
        earliest: u64,
    ) -> Result<(), RunError> {
        if cycle < earliest || self.sent.get(&cycle).is_some_and(|sent| sent.0 == actions) {
            return Ok(());
        }
        if let Some((_, Some(retraction))) = self.sent.remove(&cycle).filter(|_| cycle > earliest) {
            link.post(Call::Retract { retraction })?;
        }
        if !(1..=MAX_GUESS_BYTES).contains(&actions.len_bytes()) {
            return Ok(());
        }
        let (guess, mut values) =
            (Guess { content: actions.clone().into_packed().into() }, ValuesBuilder::default());
        self.binding.encode(&guess, 0..1, &mut values).map_err(RunError::Declaration)?;
        let (class, values, time) = (self.binding.class, values.finish(), Some(timestamp(cycle)));
        let call = Call::SendInteraction { class, values, regions: None, tag: Bytes::new(), time };
        let reply = if cycle > earliest {
            link.call(call)?
        } else {
            link.post(call).map(|()| Reply::Done)?
        };
        let retraction = if let Reply::Retraction(retraction) = reply { retraction } else { None };
        self.sent.insert(cycle, (actions, retraction));
        Ok(())
    }

    /// Takes note of a guess or a retraction. True if the callback is of use to nobody else.
    pub(super) fn hear(&mut self, callback: &Callback) -> Result<bool, RunError> {
        match callback {
            Callback::ReceiveInteraction { class, values, envelope }
                if *class == self.binding.class =>
            {
                let (mut guess, &Envelope { producer, stamp, .. }) = (Guess::default(), envelope);
                self.binding.decode(values.view(), &mut guess).map_err(RunError::Unreadable)?;
                if let Some((actions, stamp)) =
                    Actions::from_packed(guess.content.into()).zip(stamp)
                {
                    let cycle = (stamp.time.as_f64() as u64).saturating_sub(1);
                    self.received.insert((cycle, producer), (actions, stamp.retraction));
                }
                return Ok(true);
            }
            Callback::RequestRetraction { retraction } => self.retracted.push(*retraction),
            Callback::FlushQueueGrant { .. } if !self.retracted.is_empty() => {
                self.retracted.sort_unstable();
                let retracted = std::mem::take(&mut self.retracted);
                self.received.retain(|_, guess| {
                    guess.1.is_none_or(|handle| retracted.binary_search(&handle).is_err())
                });
            }
            _ => {}
        }
        Ok(false)
    }

    /// What the others expect to do in `cycle`.
    pub(super) fn guesses(&self, cycle: u64) -> impl Iterator<Item = &Actions> {
        let all = (cycle, FederateHandle::default())..(cycle + 1, FederateHandle::default());
        self.received.range(all).map(|(_, guess)| &guess.0)
    }

    pub(super) fn forget_before(&mut self, horizon: u64) {
        self.sent = self.sent.split_off(&horizon);
        self.received = self.received.split_off(&(horizon, FederateHandle::default()));
    }
}
