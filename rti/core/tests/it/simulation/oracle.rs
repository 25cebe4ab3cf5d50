//! What must be true of a federation, worked out naively from its calls and callbacks alone.
//!
//! Times are whole numbers. A bound is `2t` for "at or after t", and `2t + 1` for "after t".

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use fedstep_core::Advance::{self, *};
use fedstep_core::{Call, Callback, ConnectionId, ObjectHandle, Reply, RetractionHandle, Time};
use fedstep_fom::{AttributeHandle, Order};

use crate::rig::attributes;

#[derive(Default)]
pub(super) struct Oracle {
    federates: BTreeMap<ConnectionId, Federate>,
    /// Whether a save is asked for or under way, which rightly holds up grants.
    save: bool,
    /// The deleter and the object of each deletion that may be retracted, with what it then owned.
    deletions: BTreeMap<RetractionHandle, (ConnectionId, ObjectHandle, Vec<Slot>)>,
    totals: Totals,
}

type Slot = (ObjectHandle, AttributeHandle);

/// How much was checked: grants, ordered messages, transfers, retractions and saves.
#[derive(Debug, Default)]
pub(super) struct Totals([u64; 5]);

#[derive(Default)]
struct Federate {
    time: i64,
    constrained: bool,
    lookahead: Option<i64>,
    /// The lookahead that it asked for, until regulation is confirmed.
    enabling: Option<i64>,
    /// The bound on what it may send.
    floor: i64,
    /// The bound on what it may still receive in timestamp order.
    horizon: i64,
    request: Option<(Advance, i64)>,
    /// The timestamp of the first message delivered during the request.
    woken: Option<i64>,
    hears_signals: bool,
    hears_updates: bool,
    knows: BTreeSet<ObjectHandle>,
    owns: BTreeSet<Slot>,
    /// The messages that it is owed, by tag.
    owed: BTreeMap<Bytes, Message>,
    /// Updates that it may or may not get, since they may make it discover their object.
    maybe: BTreeMap<Bytes, Message>,
    /// What waited for it about an object that it deleted. If it retracts that, these may still come.
    set_aside: BTreeMap<Bytes, Message>,
    /// The timestamps of the removals that are queued for it.
    removals: BTreeMap<ObjectHandle, i64>,
}

#[derive(Clone, Copy)]
struct Message {
    /// Present if it must arrive in timestamp order.
    time: Option<i64>,
    object: Option<ObjectHandle>,
    retraction: Option<RetractionHandle>,
}

fn whole(time: Time) -> i64 {
    time.as_f64() as i64
}

fn strict(kind: Advance) -> i64 {
    i64::from(matches!(kind, To | NextMessage))
}

impl Federate {
    /// What it promises once it is granted a time that satisfies `bound`.
    fn promise_from(&self, bound: i64, strict: i64) -> Option<i64> {
        let promise = self
            .lookahead
            .map(|lookahead| if lookahead == 0 { bound | strict } else { bound + 2 * lookahead });
        promise.map(|promise| promise.max(self.floor))
    }

    /// Where its request ends if nothing more is sent.
    fn target(&self, kind: Advance, time: i64) -> i64 {
        let queued = self
            .owed
            .values()
            .filter_map(|message| message.time)
            .chain(self.removals.values().copied());
        let wake = queued.chain(self.woken).filter(|_| !matches!(kind, To | ToAvailable));
        wake.fold(time, i64::min).max(self.time)
    }

    fn forget(&mut self, object: ObjectHandle) {
        self.knows.remove(&object);
        self.removals.remove(&object);
        self.owns.retain(|slot| slot.0 != object);
        self.owed.retain(|_, message| message.object != Some(object));
    }

    fn grant(&mut self, time: i64, strict: i64) {
        assert!(time >= self.time, "a grant lies in the federate's past");
        self.horizon = self.horizon.max(2 * time + strict);
        let overdue =
            self.owed.values().filter_map(|message| message.time).any(|due| 2 * due < self.horizon);
        assert!(!overdue, "a message is lost, or left in the federate's past, at {time}");
        self.floor = self.promise_from(2 * time, strict).unwrap_or(0);
        (self.time, self.request, self.woken) = (time, None, None);
    }
}

impl Oracle {
    pub(super) fn leave(&mut self, connection: ConnectionId) {
        self.federates.remove(&connection);
    }

    /// Takes note of a call that the RTI accepted.
    pub(super) fn accept(&mut self, caller: ConnectionId, call: &Call, reply: &Reply) {
        let me = self.federates.entry(caller).or_default();
        let mut divest = |object: &ObjectHandle, attributes: &[AttributeHandle]| {
            attributes.iter().for_each(|&attribute| assert!(me.owns.remove(&(*object, attribute))));
        };
        match (call, reply) {
            (
                Call::UnconditionalAttributeOwnershipDivestiture { object, attributes, .. }
                | Call::ConfirmDivestiture { object, attributes, .. },
                _,
            )
            | (
                Call::AttributeOwnershipDivestitureIfWanted { object, .. },
                Reply::Attributes(attributes),
            ) => divest(object, attributes),
            (Call::ResignFederationExecution { .. }, _) => self.leave(caller),
            (Call::EnableTimeRegulation { lookahead }, _) => me.enabling = Some(whole(*lookahead)),
            (Call::DisableTimeRegulation, _) => me.lookahead = None,
            (Call::DisableTimeConstrained, _) => {
                (me.constrained, me.woken) = (false, None);
                me.removals.clear();
                let waiting = me.owed.values_mut().chain(me.set_aside.values_mut());
                waiting.for_each(|message| message.time = None);
            }
            (Call::ModifyLookahead { lookahead }, _) => {
                me.lookahead = Some(whole(*lookahead));
                me.floor = me.floor.max(2 * (me.time + whole(*lookahead)));
            }
            (Call::AdvanceTime { kind, time }, _) => me.request = Some((*kind, whole(*time))),
            (Call::SubscribeObjectClassAttributes { .. }, _) => me.hears_updates = true,
            (Call::SubscribeInteractionClass { .. }, _) => me.hears_signals = true,
            (Call::UnsubscribeInteractionClass { .. }, _) => {
                me.hears_signals = false;
                me.owed.retain(|_, message| message.object.is_some());
            }
            (Call::RegisterObjectInstance { .. }, Reply::Object(object)) => {
                me.knows.insert(*object);
                me.owns.extend(
                    attributes("X Label").into_iter().map(|attribute| (*object, attribute)),
                );
            }
            (Call::LocalDeleteObjectInstance { object }, _) => me.forget(*object),
            (Call::DeleteObjectInstance { object, time, .. }, _) => {
                let owned = me.owns.iter().copied().filter(|slot| slot.0 == *object).collect();
                me.set_aside.extend(me.owed.extract_if(.., |_, m| m.object == Some(*object)));
                me.forget(*object);
                let ordered = time.filter(|_| matches!(reply, Reply::Retraction(Some(_))));
                for other in self
                    .federates
                    .values_mut()
                    .filter(|other| other.constrained && other.knows.contains(object))
                {
                    other.removals.extend(ordered.map(|time| (*object, whole(time))));
                }
                self.deletions.extend(
                    retraction_of(reply).map(|retraction| (retraction, (caller, *object, owned))),
                );
            }
            (Call::SendInteraction { tag, time, .. }, _) => {
                self.send(caller, None, tag, *time, reply)
            }
            (Call::UpdateAttributeValues { object, tag, time, .. }, _) => {
                self.send(caller, Some(*object), tag, *time, reply)
            }
            (Call::Retract { retraction }, _) => self.retract(*retraction),
            (Call::RequestFederationSave { .. }, _) => self.save = true,
            _ => {}
        }
    }

    fn send(
        &mut self,
        sender: ConnectionId,
        object: Option<ObjectHandle>,
        tag: &Bytes,
        time: Option<Time>,
        reply: &Reply,
    ) {
        let regulating = self.federates[&sender].lookahead.is_some();
        for (_, other) in self.federates.iter_mut().filter(|(other, _)| **other != sender) {
            let time = time.filter(|_| regulating && other.constrained).map(whole);
            let message = Message { time, object, retraction: retraction_of(reply) };
            let certain = object.map_or(other.hears_signals, |object| {
                other.hears_updates && other.knows.contains(&object)
            });
            other.maybe.clear();
            match (certain, object) {
                (true, _) => other.owed.insert(tag.clone(), message),
                (false, Some(_)) => other.maybe.insert(tag.clone(), message),
                (false, None) => None,
            };
        }
    }

    fn retract(&mut self, retraction: RetractionHandle) {
        self.totals.0[3] += 1;
        let deletion = self.deletions.remove(&retraction);
        for (&connection, federate) in &mut self.federates {
            for messages in [&mut federate.owed, &mut federate.set_aside] {
                messages.retain(|_, message| message.retraction != Some(retraction));
            }
            if let Some((deleter, object, owned)) = &deletion {
                federate.removals.remove(object);
                if connection == *deleter {
                    federate.knows.insert(*object);
                    federate.owns.extend(owned);
                }
            }
        }
    }

    /// Checks a callback as it leaves the RTI.
    pub(super) fn observe(&mut self, receiver: ConnectionId, callback: &Callback) {
        let me = self.federates.get_mut(&receiver).expect("only members get callbacks");
        let stamp = callback.envelope().and_then(|envelope| envelope.stamp);
        let ordered =
            stamp.filter(|stamp| stamp.received == Order::Timestamp).map(|stamp| whole(stamp.time));
        if let Some(time) = ordered {
            self.totals.0[1] += 1;
            assert!(2 * time >= me.horizon, "a message at {time} arrives in the federate's past");
            assert!(
                me.request.is_some() || me.enabling.is_some(),
                "a message arrives without an advance"
            );
            if !matches!(me.request, Some((FlushQueue, _))) {
                me.horizon = 2 * time;
            }
            me.woken.get_or_insert(time);
        }
        match *callback {
            Callback::ReceiveInteraction { ref envelope, .. }
            | Callback::ReflectAttributeValues { ref envelope, .. } => {
                let revived = |m: &Message| m.object.is_some_and(|o| me.knows.contains(&o));
                let late = me.set_aside.remove(&envelope.tag).filter(revived);
                let Some(message) = me.owed.remove(&envelope.tag).or(late) else {
                    panic!("a message is doubled, or not for {receiver}")
                };
                assert_eq!(message.time, ordered, "a message arrives in the wrong order");
            }
            Callback::DiscoverObjectInstance { object, .. } => {
                assert!(me.knows.insert(object), "a discovery is doubled");
                me.owed
                    .extend(me.maybe.extract_if(.., |_, message| message.object == Some(object)));
            }
            Callback::RemoveObjectInstance { object, .. } => me.forget(object),
            Callback::TimeAdvanceGrant { time } | Callback::FlushQueueGrant { time, .. } => {
                self.totals.0[0] += 1;
                let (kind, asked) = me.request.expect("a grant is doubled");
                let exact = matches!(kind, To | ToAvailable);
                assert!(
                    whole(time) <= asked && (whole(time) == asked || !exact),
                    "{time} was not asked for"
                );
                me.grant(whole(time), strict(kind));
            }
            Callback::TimeRegulationEnabled { time } => {
                (me.lookahead, me.floor) = (me.enabling.take(), 0);
                me.grant(whole(time), 0);
            }
            Callback::TimeConstrainedEnabled { time } => {
                (me.constrained, me.horizon) = (true, 2 * whole(time))
            }
            Callback::AttributeOwnershipAcquisitionNotification {
                object, ref attributes, ..
            } => {
                self.totals.0[2] += 1;
                me.owns.extend(attributes.iter().map(|&attribute| (object, attribute)));
            }
            Callback::InformAttributeOwnership { object, ref attributes, .. } => {
                me.owns.retain(|slot| slot.0 != object || !attributes.contains(&slot.1));
            }
            Callback::FederationSaved | Callback::FederationNotSaved { .. } => {
                self.totals.0[4] += u64::from(
                    std::mem::take(&mut self.save) && *callback == Callback::FederationSaved,
                );
            }
            _ => {}
        }
    }

    /// Checks what must hold once all callbacks of a call are out.
    pub(super) fn check_at_rest(&mut self) {
        let mut owned = BTreeSet::new();
        for slot in self.federates.values().flat_map(|federate| &federate.owns) {
            assert!(owned.insert(slot), "{slot:?} has two owners");
        }
        self.federates.values_mut().for_each(|federate| federate.maybe.clear());
        if self.save || self.federates.values().any(|federate| federate.enabling.is_some()) {
            return;
        }
        let promises = self.promises();
        for (connection, federate) in &self.federates {
            let Some((kind, time)) = federate.request else { continue };
            let need = 2 * federate.target(kind, time) + strict(kind);
            let held =
                promises.iter().any(|(other, &promise)| other != connection && promise < need);
            assert!(
                federate.constrained && kind != FlushQueue && held,
                "a possible grant is not given to {connection}"
            );
        }
    }

    /// Starts from each federate's own target, and lowers by what could wake it until nothing moves.
    fn promises(&self) -> BTreeMap<ConnectionId, i64> {
        let mut promises = BTreeMap::new();
        loop {
            let next = self.federates.iter().filter_map(|(connection, federate)| {
                let Some((kind, time)) = federate.request else {
                    return Some((*connection, federate.lookahead.map(|_| federate.floor)?));
                };
                let wakeable = federate.constrained && !matches!(kind, To | ToAvailable);
                let others = promises
                    .iter()
                    .filter(|(other, _)| wakeable && *other != connection)
                    .map(|(_, &promise)| promise);
                let earliest =
                    others.fold(2 * federate.target(kind, time), i64::min).max(2 * federate.time);
                Some((*connection, federate.promise_from(earliest, strict(kind))?))
            });
            let next = next.collect();
            if next == promises {
                return promises;
            }
            promises = next;
        }
    }

    /// Each federate with each object that it knows.
    pub(super) fn acquaintances(&self) -> Vec<(ConnectionId, ObjectHandle)> {
        let all = self.federates.iter().flat_map(|(&connection, federate)| {
            federate.knows.iter().map(move |&object| (connection, object))
        });
        all.collect()
    }

    pub(super) fn owns(
        &self,
        connection: ConnectionId,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> bool {
        self.federates[&connection].owns.contains(&(object, attribute))
    }

    pub(super) fn finish(self) -> Totals {
        for (connection, federate) in &self.federates {
            assert!(
                federate.owed.is_empty(),
                "{} messages for {connection} are lost",
                federate.owed.len()
            );
        }
        self.totals
    }
}

fn retraction_of(reply: &Reply) -> Option<RetractionHandle> {
    if let Reply::Retraction(retraction) = reply { *retraction } else { None }
}

impl Totals {
    /// Whether everything happened, if the run was long enough for that.
    pub(super) fn is_varied(&self) -> bool {
        self.0[0] < 10_000 || self.0.iter().all(|&count| count > 100)
    }
}

impl std::ops::AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, count)| *sum += count);
    }
}
