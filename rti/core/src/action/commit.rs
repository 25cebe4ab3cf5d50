//! Closes one timestamp: judges its actions, applies those granted, and tells everyone.

use smallvec::SmallVec;

use super::arbiter::{Arbiter, Submitted, is_plain_write, rank};
use super::migration::{Convoy, Moves};
use super::{Due, Write};
use crate::object::Fate;
use crate::prelude::*;
use crate::{Change, Claim, Denial, Entry, Envelope, Judged, Outcome, Part, Stamp, ValuesRef};

const WARM_UP_ACTIONS: usize = 32;
/// At least what an outcome takes on the wire, or a claim without its key.
const ENTRY_BYTES: usize = 32;

impl Federation {
    pub(crate) fn commit_next(&mut self) {
        self.send_changes(None);
        let Some((time, Due { mut writes, mut batches, mut convoys, views, tally })) =
            self.world.timeline.pop_first()
        else {
            return;
        };
        self.world.judged = Some(time);
        self.world.waiting_bytes -= batches.iter().map(|batch| batch.1.len_bytes()).sum::<usize>();
        self.world.waiting_bytes -= convoys.iter().map(Convoy::len_bytes).sum::<usize>();
        writes.sort_by(|a, b| a.0.cmp(&b.0));
        self.observation.begin();
        for (_, _, write, by) in &writes {
            self.apply_write(*by, write);
        }

        batches.sort_by_cached_key(|batch| self.origin(batch.0));
        let mut moves = self.plan_moves(&mut convoys);
        let mut arbiter = Arbiter::new(time);
        let mut outcomes: BTreeMap<FederateHandle, Vec<Outcome>> = BTreeMap::new();
        let mut log = self.world.followers.wanting(|extras| extras.log).next().map(|_| Vec::new());
        let mut deleted = Vec::new();
        let submitted =
            batches.iter().flat_map(|(by, batch)| batch.iter().map(|action| (*by, action)));
        let (mut actions, mut contested): (Vec<_>, Vec<_>) =
            submitted.partition(|entry| is_plain_write(self, entry.1));
        // The order of plain writes shows only in standard reflections. As submitted, neighbours
        // follow each other, which spares the RTI and its followers most cache misses.
        if self.has_standard_members() {
            rank(&mut actions, self.agreement.terms(), time);
        }
        rank(&mut contested, self.agreement.terms(), time);
        let plain_writes = actions.len();
        actions.append(&mut contested);
        for (place, &(federate, action)) in actions.iter().enumerate() {
            if place % WARM_UP_ACTIONS == 0 {
                self.warm_up(&actions[place..actions.len().min(place + WARM_UP_ACTIONS)]);
            }
            let denial = arbiter.judge(self, federate, action);
            if denial.is_none() {
                let won: SmallVec<[_; 8]> = arbiter.won().collect();
                for slots in won.chunk_by(|a, b| a.0 == b.0) {
                    self.seize_for_action(
                        federate,
                        slots[0].0,
                        slots.iter().map(|slot| slot.1),
                        time,
                    );
                }
                self.apply_action(
                    (federate, action),
                    place < plain_writes,
                    time,
                    &moves,
                    &mut deleted,
                );
            }
            if denial == Some(Denial::Conflict) {
                let actor = ObjectHandle::new(action.actor().get());
                self.observation.note_conflict(arbiter.claimed_objects().chain([actor]));
            }
            if let Some(number) = action.number() {
                let outcome = Outcome { actor: action.actor(), number, denial };
                self.world.tally.actions += 1;
                self.world.tally.conflicts += u64::from(denial == Some(Denial::Conflict));
                let reader = moves.next_home(federate, ObjectHandle::new(action.actor().get()));
                outcomes.entry(reader).or_default().push(outcome);
                log.iter_mut()
                    .for_each(|log| log.push(Judged { outcome, claims: arbiter.claims() }));
            }
        }

        // Deleted objects stayed until now, so that later rivals could be told what they had claimed.
        for (federate, object) in deleted {
            self.announce_removal(FederateHandle::RTI, object, envelope(federate, time));
        }
        self.world.seal(time);
        if let Some(reason) = self.world.carries.settle(&mut self.world.tally.metrics) {
            let submitters = batches.iter().map(|batch| batch.0);
            let all: BTreeSet<_> =
                self.world.followers.wanting(|_| true).chain(submitters).collect();
            for federate in all {
                self.send_at(time, federate, Callback::RunFailed { reason: reason.clone() });
            }
        }
        let arrivals: Vec<_> =
            convoys.into_iter().map(|convoy| self.land(convoy, &mut moves, time)).collect();
        for (federate, view) in views {
            self.change_view(federate, view);
        }
        if let Some(tally) = tally {
            self.world.tally = *tally;
        }
        self.send_changes(Some(time));
        for (federate, callback) in arrivals {
            self.send_at(time, federate, callback);
        }
        let split_bytes = self.limits.split_bytes;
        for (federate, all) in outcomes {
            for outcomes in split(all, split_bytes, |_| ENTRY_BYTES) {
                self.send_at(time, federate, Callback::ActionOutcomes { time, outcomes });
            }
        }
        for actions in log.into_iter().flat_map(|log| split(log, split_bytes, bytes_in_log)) {
            for federate in self.world.followers.wanting(|extras| extras.log).collect::<Vec<_>>() {
                let actions = actions.clone();
                self.send_at(time, federate, Callback::ActionLog { time, actions });
            }
        }
        for federate in self.world.followers.wanting(|extras| extras.totals).collect::<Vec<_>>() {
            let tally = Box::new(self.world.tally.clone());
            self.send_at(time, federate, Callback::Totals { time, tally });
        }
        self.observation.close(Some(time));
        self.review_interests();
    }

    /// Reads the objects of some actions in a tight loop, so that their cache misses overlap.
    fn warm_up(&self, actions: &[Submitted<'_>]) {
        let mut objects: SmallVec<[_; 4 * WARM_UP_ACTIONS]> = SmallVec::new();
        objects.extend(actions.iter().flat_map(|entry| entry.1.parts()).filter_map(
            |part| match part {
                Part::Update { object, .. }
                | Part::Delete { object }
                | Part::Create { object, .. } => Some(object),
                _ => None,
            },
        ));
        let found = objects.iter().filter_map(|&object| self.objects.get(object));
        std::hint::black_box(found.fold(0, |sum, instance| {
            sum + instance.values.len()
                + usize::from(instance.in_world)
                + usize::from(instance.host().is_some())
        }));
    }

    pub(super) fn apply_write(&mut self, by: FederateHandle, write: &Write) {
        match *write {
            Write::Update(object, ref values) => self.keep_update(by, object, values.view(), false),
            Write::Delete(object) => {
                self.keep_removal(by, object);
                self.reap(object);
            }
            Write::Send(class, target, ref values) => {
                self.observation.note(Entry::Send { by, class, target, values: values.view() })
            }
        }
    }

    #[inline]
    fn apply_action(
        &mut self,
        (federate, action): Submitted<'_>,
        is_plain_write: bool,
        time: Time,
        moves: &Moves,
        deleted: &mut Vec<(FederateHandle, ObjectHandle)>,
    ) {
        for part in action.parts() {
            match part {
                Part::Update { object, values } => {
                    self.apply_update(federate, object, values, time, is_plain_write)
                }
                Part::Create { object, class, values } => {
                    self.add_instance(federate, object, class);
                    if !self.world.is_follower(federate) {
                        self.discover(federate, object, class);
                    }
                    self.review_interests();
                    self.apply_update(federate, object, values, time, false);
                }
                Part::Delete { object } => {
                    if let Some(instance) =
                        self.objects.get_mut(object).filter(|instance| instance.is_alive())
                    {
                        instance.fate = Fate::Deleted;
                        self.keep_removal(federate, object);
                        deleted.push((federate, object));
                    }
                }
                Part::Send { class, target, values } => {
                    self.observation.note(Entry::Send { by: federate, class, target, values });
                    let values = values.to_values();
                    let host = target.map(|target| {
                        let host = self.objects.get(target).and_then(|instance| instance.host());
                        host.map(|host| moves.next_home(host, target))
                    });
                    for (receiver, class) in self.action_receivers(class, host) {
                        let values = crate::object::narrowed(&values, &self.fom, class);
                        let change = Change::Message {
                            class,
                            sender: action.actor(),
                            target,
                            values: values.view(),
                        };
                        if !self.world.followers.add(receiver, change) {
                            let envelope = envelope(federate, time);
                            self.send(
                                FederateHandle::RTI,
                                receiver,
                                match target {
                                    Some(object) => Callback::ReceiveDirectedInteraction {
                                        class,
                                        object,
                                        values,
                                        envelope,
                                    },
                                    None => {
                                        Callback::ReceiveInteraction { class, values, envelope }
                                    }
                                },
                            );
                        }
                    }
                }
                Part::Count { metric, amount } => {
                    self.world.carries.add(&mut self.world.tally.metrics, metric, amount)
                }
                _ => {}
            }
        }
    }

    /// Who gets an action's interaction: all subscribers, or only the `host` of its target.
    fn action_receivers(
        &self,
        class: InteractionClassHandle,
        host: Option<Option<FederateHandle>>,
    ) -> Vec<(FederateHandle, InteractionClassHandle)> {
        let Some(host) = host else { return self.interaction_receivers(class, &[]) };
        let received_as = |host| {
            let subscribed = &self.declarations.of(host).subscribed_interactions;
            let mut lineage = crate::declaration::interaction_lineage(&self.fom, class);
            lineage.find(|class| subscribed.contains_key(class)).map(|class| (host, class))
        };
        host.and_then(received_as).into_iter().collect()
    }

    #[inline]
    fn apply_update(
        &mut self,
        federate: FederateHandle,
        object: ObjectHandle,
        values: ValuesRef<'_, AttributeHandle>,
        time: Time,
        is_plain_write: bool,
    ) {
        self.keep_update(federate, object, values, is_plain_write);
        if self.has_standard_members() {
            // The RTI applies an action, so the actor's own federate is told like any other.
            self.reflect(
                FederateHandle::RTI,
                object,
                &values.to_values(),
                &envelope(federate, time),
            );
        }
    }
}

fn envelope(producer: FederateHandle, time: Time) -> Envelope {
    Envelope { stamp: Some(Stamp::ordered(time)), ..Envelope::new(producer, Bytes::new()) }
}

/// At least one piece, each closed as soon as it has `bytes`.
fn split<T>(items: Vec<T>, bytes: usize, size: impl Fn(&T) -> usize) -> Vec<Vec<T>> {
    if items.iter().map(&size).sum::<usize>() <= bytes {
        return vec![items];
    }
    let (mut pieces, mut open, mut filled) = (Vec::new(), Vec::new(), 0);
    for item in items {
        if filled >= bytes {
            pieces.push(std::mem::take(&mut open));
            filled = 0;
        }
        filled += size(&item);
        open.push(item);
    }
    pieces.push(open);
    pieces
}

fn bytes_in_log(judged: &Judged) -> usize {
    let key_bytes = |claim: &Claim| if let Claim::Key(key) = claim { key.len() } else { 0 };
    judged.claims.iter().fold(ENTRY_BYTES, |sum, claim| sum + ENTRY_BYTES + key_bytes(claim))
}
