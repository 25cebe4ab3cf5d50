//! Closes one timestamp of the world: has its actions judged, applies those granted, and tells everyone.

use fedstep_world::{Access, Extras, Host, Lottery, Report, Round, Verdict, arbitrate};
use smallvec::SmallVec;

use super::Federation;
use crate::object::{Fate, Instance};
use crate::prelude::*;
use crate::time::Bound;
use crate::world::Write;
use crate::{
    ActionOrder, Actor, Change, Denial, Entry, Envelope, ParameterValues, Part, Stamp, ValuesRef,
};

const RTI: FederateHandle = FederateHandle::RTI;

/// The federation as the host of one timestamp's actions.
struct Commit<'a> {
    rti: &'a mut Federation,
    time: Time,
    round: Round,
    deleted: Vec<(FederateHandle, ObjectHandle)>,
}

impl Federation {
    pub(super) fn follow_world(&mut self, caller: FederateHandle, extras: Extras) {
        if self.members.set_follower(caller, true) {
            for object in self.objects.matching(|instance| instance.known_to(caller).is_some()) {
                self.objects.set_known(caller, object, None);
                self.reap(object);
            }
            self.router().drop_unwanted_messages(caller);
        }
        self.world.keep_values();
        let wanted = self.declarations.of(caller).subscriptions();
        self.world.shard_mut().follow(&self.fom, caller, extras, wanted);
    }

    /// Sends each follower the changes that have gathered in receive order.
    #[inline]
    pub(super) fn send_changes(&mut self) {
        for (follower, changes) in self.world.shard_mut().take_changes(self.limits.split_bytes) {
            // Changes build on each other, so none may overtake those that still wait.
            let behind =
                self.time.last_queued(follower, |one| matches!(one, Callback::Changes { .. }));
            self.router().pass_on(RTI, follower, behind, Callback::Changes { time: None, changes });
        }
    }

    pub(super) fn commit_next(&mut self) {
        self.send_changes();
        let Some((time, mut due)) = self.world.close_next(&self.members) else { return };
        self.observation.begin();
        for scheduled in &due.writes {
            self.apply_write(scheduled.by, &scheduled.write);
            if let Write::Delete(object) = scheduled.write {
                self.reap(object);
            }
        }

        let exists = |object| self.objects.get(object).is_some();
        let round = Round::open(self.world.shard(), time, &mut due, exists);
        let terms = self.agreement.terms();
        let (seed, order) =
            terms.map_or((0, ActionOrder::Drawn), |terms| (terms.seed, terms.order));
        let orders_plain_writes = self.members.has_standard_members();
        let mut commit = Commit { rti: self, time, round, deleted: Vec::new() };
        let actions = due.batches.iter().flat_map(|(by, all)| all.iter().map(|one| (*by, one)));
        arbitrate(&mut commit, actions, Lottery { seed, order, time, orders_plain_writes });
        commit.close();

        self.observation.close(Some(time));
        self.review_interests();
    }

    fn apply_write(&mut self, by: FederateHandle, write: &Write) {
        self.world.apply(&self.fom, &mut self.objects, &mut self.observation, by, write);
    }
}

impl Host for Commit<'_> {
    #[inline]
    fn is_exclusive(&self, attribute: AttributeHandle) -> bool {
        self.rti.fom.is_exclusive(attribute)
    }

    #[inline]
    fn attributes_of(&self, object: ObjectHandle) -> Option<&[AttributeHandle]> {
        self.rti.objects.get(object).map(|instance| instance.attributes(&self.rti.fom))
    }

    #[inline]
    fn permit(
        &self,
        by: FederateHandle,
        object: ObjectHandle,
        access: Access<'_>,
    ) -> Result<(), Denial> {
        let Federation { fom, objects, declarations, .. } = &*self.rti;
        let instance = objects.get(object).filter(|one| one.is_alive()).ok_or(Denial::Gone)?;
        let is_allowed = match access {
            Access::Find => true,
            Access::Update(values) => values.iter().all(|(attribute, _)| {
                fom.is_exclusive(attribute) || instance.owner(fom, attribute) == Some(by)
            }),
            Access::Delete => instance.may_be_deleted_by(by),
            // As with the standard services, only a federate that publishes an attribute can own it.
            Access::Acquire(attribute) => {
                let class = self.rti.directory().known_class(by, instance);
                class.is_some_and(|class| declarations.publishes(by, class, attribute))
            }
        };
        is_allowed.then_some(()).ok_or(Denial::NotOwned)
    }

    #[inline]
    fn is_locked(&self, object: ObjectHandle, attribute: AttributeHandle) -> bool {
        self.rti.ownership.is_locked((object, attribute), Bound::at(self.time))
    }

    /// Each step is a tight loop of its own, so that its cache misses overlap.
    fn prefetch(&self, objects: impl Iterator<Item = ObjectHandle>) {
        let objects: SmallVec<[_; 128]> = objects.collect();
        let instances = objects.iter().filter_map(|&object| self.rti.objects.get(object));
        let rows: SmallVec<[_; 128]> =
            instances.filter_map(|one| one.host().and(one.row)).collect();
        let kept = rows.iter().map(|&row| self.rti.world.shard().get(row));
        let read = kept.map(|kept| kept.object().get() ^ u64::from(kept.values().is_empty()));
        std::hint::black_box(read.fold(0, u64::wrapping_add));
    }

    #[inline]
    fn execute(&mut self, verdict: &Verdict<'_, '_>) {
        let (by, actor) = (verdict.by, verdict.action.actor());
        match verdict.denial {
            None => {
                self.seize(by, verdict);
                // Its author has applied a plain write already.
                let author = verdict.is_plain_write.then_some(by);
                verdict.action.parts().for_each(|part| self.apply(by, actor, author, part));
            }
            Some(Denial::Conflict) => {
                let objects = verdict.claimed().map(|slot| slot.0);
                self.rti.observation.note_conflict(objects.chain([ObjectHandle::new(actor.get())]));
            }
            Some(_) => {}
        }
        self.round.note(self.rti.world.shard_mut(), verdict);
    }
}

impl Commit<'_> {
    #[inline]
    fn seize(&mut self, by: FederateHandle, verdict: &Verdict<'_, '_>) {
        let mut won = verdict.won().peekable();
        while let Some(&(object, _)) = won.peek() {
            let attributes = std::iter::from_fn(|| Some(won.next_if(|slot| slot.0 == object)?.1));
            for (to, notice) in self.rti.transfer().seize_for_action(by, object, attributes) {
                self.rti.router().send_at(self.time, to, notice);
            }
        }
    }

    #[inline]
    fn apply(
        &mut self,
        by: FederateHandle,
        actor: Actor,
        author: Option<FederateHandle>,
        part: Part<'_>,
    ) {
        let rti = &mut *self.rti;
        match part {
            Part::Update { object, values } => self.update(by, object, values, author),
            Part::Create { object, class, values } => {
                rti.add_object(by, object, class);
                if !rti.members.is_follower(by) {
                    rti.discovery().discover(by, object, class);
                }
                rti.review_interests();
                self.update(by, object, values, None);
            }
            Part::Delete { object } if rti.objects.get(object).is_some_and(Instance::is_alive) => {
                rti.objects.set_fate(object, Fate::Deleted);
                rti.apply_write(by, &Write::Delete(object));
                self.deleted.push((by, object));
            }
            Part::Send { class, target, values } => {
                rti.observation.note(Entry::Send { by, class, target, values });
                self.send(by, actor, class, target, &values.to_values());
            }
            Part::Count { metric, amount } => rti.world.shard_mut().ledger.count(metric, amount),
            _ => {}
        }
    }

    #[inline]
    fn update(
        &mut self,
        by: FederateHandle,
        object: ObjectHandle,
        values: ValuesRef<'_, AttributeHandle>,
        author: Option<FederateHandle>,
    ) {
        let rti = &mut *self.rti;
        if rti.world.update(&rti.fom, &mut rti.objects, object, values, author) {
            rti.observation.note(Entry::Update { by, object, values });
        }
        if rti.members.has_standard_members() {
            // The RTI applies an action, so the actor's own federate is told like any other.
            rti.router().reflect(RTI, object, &values.to_values(), &envelope(by, self.time));
        }
    }

    /// An action's interaction goes to all subscribers, or only to where its target lives next.
    fn send(
        &mut self,
        by: FederateHandle,
        sender: Actor,
        class: InteractionClassHandle,
        target: Option<ObjectHandle>,
        values: &ParameterValues,
    ) {
        let rti = &mut *self.rti;
        let receivers = match target {
            None => rti.router().interaction_receivers(class, &[]),
            Some(target) => {
                let host = rti.objects.get(target).and_then(Instance::host);
                let home = host.map(|host| self.round.next_home(host, target));
                let class =
                    home.and_then(|home| rti.declarations.of(home).received_class(&rti.fom, class));
                home.zip(class).into_iter().collect()
            }
        };
        for (receiver, class) in receivers {
            let values = rti.fom.narrowed(values, class);
            let change = Change::Message { class, sender, target, values: values.view() };
            if !rti.world.shard_mut().post(receiver, change) {
                let envelope = envelope(by, self.time);
                let message = match target {
                    Some(object) => {
                        Callback::ReceiveDirectedInteraction { class, object, values, envelope }
                    }
                    None => Callback::ReceiveInteraction { class, values, envelope },
                };
                rti.router().send(RTI, receiver, message);
            }
        }
    }

    fn close(self) {
        let Self { rti, time, mut round, deleted } = self;
        // Deleted objects stayed until now, so that later rivals could be told what they had claimed.
        for (by, object) in deleted {
            rti.announce_removal(RTI, object, &envelope(by, time));
        }
        round.land(|agent, from, to| {
            let row = rti
                .objects
                .get(agent)
                .filter(|one| one.is_alive() && one.host() == Some(from))?
                .row?;
            rti.transfer().hand_over(agent, from, to);
            Some(row)
        });
        for (to, report) in round.close(&rti.fom, rti.world.shard_mut(), rti.limits.split_bytes) {
            let callback = match report {
                Report::Failure(reason) => Callback::RunFailed { reason },
                Report::Changes(changes) => Callback::Changes { time: Some(time), changes },
                Report::Arrivals(migrants) => Callback::Arrivals { time, migrants },
                Report::Outcomes(outcomes) => Callback::ActionOutcomes { time, outcomes },
                Report::Log(actions) => Callback::ActionLog { time, actions },
                Report::Totals(tally) => Callback::Totals { time, tally },
            };
            rti.router().send_at(time, to, callback);
        }
    }
}

fn envelope(producer: FederateHandle, time: Time) -> Envelope {
    Envelope { stamp: Some(Stamp::ordered(time)), ..Envelope::new(producer, Bytes::new()) }
}
