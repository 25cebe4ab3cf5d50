//! The world of a run in one process. It stands where the RTI would, but keeps no second copy: it
//! judges actions against the federate's own proxies, and changes those in place.
//!
//! It shares the arbiter and the ledger with the RTI, which is why the result is the same.

mod books;
mod judge;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use fedstep_core::{
    Actions, Advance, Call, Callback, Change, ChangesBuilder, Gate, HoldUp, Judged, Reply, Tally,
    Time,
};
use fedstep_fom::Fom;
use fedstep_world::{Part, Verdict};

use self::books::Books;
pub(crate) use self::judge::guess;
use self::judge::{change_of, judge_all, lottery};
use crate::agents::Writes;
use crate::plan::Plan;
use crate::proxies::World;
use crate::settings::RunSettings;
use crate::vocabulary::RunError;

pub(crate) struct Shard {
    fom: Fom,
    run: RunSettings,
    books: Books,
    /// What waits to be judged, by its timestamp.
    timeline: BTreeMap<Time, Vec<Actions>>,
    /// The totals of a checkpoint, which hold once its world is built.
    restored: Option<Tally>,
    request: Option<(Advance, Time)>,
    gate: Gate,
    started: Instant,
    /// What the federate has asked for with `Call::FollowWorld`.
    log: bool,
    totals: bool,
    echo: bool,
    pub(crate) callbacks: VecDeque<Callback>,
}

impl Shard {
    /// Only one that `takes_snapshots` can give a [`snapshot`](Self::snapshot).
    pub(crate) fn new(plan: &Plan, takes_snapshots: bool) -> Self {
        let (timeline, restored, request, gate, callbacks, [log, totals, echo]) =
            Default::default();
        let (fom, run, books) = (
            plan.fom.clone(),
            plan.run.clone(),
            Books::new(&plan.fom, plan.objects.len(), takes_snapshots),
        );
        Self {
            fom,
            run,
            books,
            timeline,
            restored,
            request,
            gate,
            started: Instant::now(),
            log,
            totals,
            echo,
            callbacks,
        }
    }

    /// Does what the RTI would for a lone federate. Most calls only concern others, and do nothing.
    pub(crate) fn call(&mut self, call: Call) -> Option<Reply> {
        let (fom, tally) = (&self.fom, &mut self.books.ledger.tally);
        match call {
            Call::GetObjectClassHandle { name } => {
                return Some(Reply::ObjectClass(fom.object_class_named(&name)?.handle));
            }
            Call::GetAttributeHandle { class, name } => {
                return Some(Reply::Attribute(fom.attribute_named(class, &name)?.handle));
            }
            Call::GetInteractionClassHandle { name } => {
                return Some(Reply::InteractionClass(fom.interaction_class_named(&name)?.handle));
            }
            Call::GetParameterHandle { class, name } => {
                return Some(Reply::Parameter(fom.parameter_named(class, &name)?.handle));
            }
            Call::QueryTally => return Some(Reply::Tally(Box::new(tally.clone()))),
            // Nothing but its pace can hold up a request.
            Call::QueryHoldUp => {
                let hold_up =
                    self.request.map_or("it has not asked to advance", |_| HoldUp::PAUSED);
                return Some(Reply::Text(hold_up.into()));
            }
            Call::FollowWorld { log, totals, echo } => {
                (self.log, self.totals, self.echo) = (log, totals, echo)
            }
            Call::SubmitActions { time, actions } => {
                self.timeline.entry(time).or_default().push(actions)
            }
            Call::RestoreTally { time, tally } => {
                self.timeline.entry(time).or_default();
                self.restored = Some(*tally);
            }
            Call::AdvanceTime { kind, time } => self.request = Some((kind, time)),
            // The plan has checked the rate. Only a page could end a pause, and there is none.
            Call::SetPace { rate, .. } => {
                _ = self.gate.set_pace(self.started.elapsed(), false, rate)
            }
            Call::ReportWork { computing_us, rollbacks, replayed } => {
                tally.computing_us += computing_us;
                tally.rollbacks += rollbacks;
                tally.replayed += replayed;
            }
            _ => {}
        }
        Some(Reply::Done)
    }

    /// Applies the plain writes that have the timestamp `time`.
    pub(crate) fn write(
        &mut self,
        world: &mut World,
        time: Time,
        writes: &Writes,
    ) -> Result<(), String> {
        self.timeline.entry(time).or_default();
        writes
            .iter()
            .try_for_each(|(agent, place, values)| self.books.update(world, agent, place, values))
    }

    /// The next callback, or `None` if there is none within `timeout`. The changes among them have
    /// been made to `world` already, apart from messages.
    pub(crate) fn next(
        &mut self,
        world: &mut Arc<World>,
        timeout: Duration,
    ) -> Result<Option<Callback>, RunError> {
        if let Some((kind, target)) = self.request.filter(|_| self.callbacks.is_empty()) {
            let first = self.timeline.keys().next().filter(|_| kind == Advance::NextMessage);
            let time = first.map_or(target, |&first| first.min(target));
            if self.keeps_pace(time, timeout) {
                while let Some(due) = self.timeline.first_entry().filter(|due| *due.key() <= time) {
                    let (time, batches) = due.remove_entry();
                    self.commit(World::edit(world), time, &batches)?;
                }
                self.request = None;
                self.callbacks.push_back(Callback::TimeAdvanceGrant { time });
            }
        }
        Ok(self.callbacks.pop_front())
    }

    /// As [`World::sort`].
    pub(crate) fn sort(&mut self, world: &mut World) {
        let fields: Vec<_> = world.bindings().map(|binding| binding.members.len()).collect();
        world.sort(|class, order| self.books.reorder(class, fields[class.get()], order));
    }

    pub(crate) fn snapshot(&self, world: &World) -> Result<Vec<Bytes>, String> {
        self.books.snapshot(world, self.run.split_bytes)
    }

    /// Sleeps until `time` is due. False if that takes longer than `timeout`.
    fn keeps_pace(&mut self, time: Time, timeout: Duration) -> bool {
        let now = self.started.elapsed();
        if self.gate.passes(time, now) {
            return true;
        }
        std::thread::sleep(
            self.gate.opens_at().map_or(timeout, |due| due.saturating_sub(now).min(timeout)),
        );
        self.gate.passes(time, self.started.elapsed())
    }

    /// Judges the actions of one timestamp, applies those granted, and tells the federate.
    fn commit(
        &mut self,
        world: &mut World,
        time: Time,
        batches: &[Actions],
    ) -> Result<(), RunError> {
        let Self { books, log, echo, .. } = self;
        let (mut news, mut outcomes, mut actions) =
            (ChangesBuilder::default(), Vec::new(), Vec::new());
        let mut execute = |world: &mut World, verdict: &Verdict<'_, '_>| {
            if let Some(outcome) = verdict.outcome() {
                books.ledger.add_outcome(outcome);
                outcomes.push(outcome);
                actions.extend(log.then(|| Judged { outcome, claims: verdict.claims() }));
            }
            let is_granted = verdict.denial.is_none();
            for part in verdict.action.parts() {
                if let Part::Count { metric, amount } = part {
                    books.count(metric, is_granted.then_some(amount))?;
                }
                let Some(change) = change_of(verdict.action, part).filter(|_| is_granted) else {
                    continue;
                };
                if !books.apply(world, change).map_err(RunError::Unreadable)? {
                    continue;
                }
                let is_reflection = match change {
                    Change::Update { values, .. } => !values.is_empty(),
                    other => matches!(other, Change::Enter { .. }),
                };
                books.ledger.tally.reflections += u64::from(is_reflection);
                // Only a trace wants all of them, and lockstep not even the removals.
                if *log
                    || matches!(change, Change::Message { .. })
                    || (*echo && matches!(change, Change::Remove { .. }))
                {
                    news.add(change);
                }
            }
            Ok(())
        };
        let mut result: Result<(), RunError> = Ok(());
        judge_all(
            world,
            Some(&self.fom),
            batches.iter(),
            lottery(&self.run, time),
            |world, verdict| {
                if result.is_ok() {
                    result = execute(world, verdict);
                }
            },
        );
        result?;

        let ledger = &mut self.books.ledger;
        self.callbacks.extend(ledger.seal(time).err().map(|reason| Callback::RunFailed { reason }));
        self.restored.take().into_iter().for_each(|tally| ledger.tally = tally);
        let changes = news.finish(usize::MAX);
        self.callbacks
            .extend(changes.map(|changes| Callback::Changes { time: Some(time), changes }));
        self.callbacks.push_back(Callback::ActionOutcomes { time, outcomes });
        self.callbacks.extend(self.log.then_some(Callback::ActionLog { time, actions }));
        self.callbacks.extend(
            self.totals.then(|| Callback::Totals { time, tally: Box::new(ledger.tally.clone()) }),
        );
        Ok(())
    }
}
