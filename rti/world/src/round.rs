//! The closing of one timestamp: its verdicts are gathered, its agents move, and all are told.
//!
//! Agents move right after the actions, and all that those have for them goes to their new federate.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use fedstep_fom::Fom;
use rustc_hash::FxHashMap;

use crate::followers::News;
use crate::{
    Changes, Claim, Convoy, Due, FederateHandle, Judged, Migrant, ObjectHandle, Outcome, Row,
    Shard, Tally, Time, Verdict, View,
};

/// At least what an outcome takes on the wire, or a claim without its key.
const ENTRY_BYTES: usize = 32;

/// One timestamp, from its opening to its reports.
pub struct Round {
    time: Time,
    submitters: BTreeSet<FederateHandle>,
    convoys: Vec<Convoy>,
    /// By the federate that an agent leaves.
    moves: FxHashMap<(FederateHandle, ObjectHandle), Move>,
    landed: Vec<(Row, Move)>,
    views: BTreeMap<FederateHandle, View>,
    tally: Option<Box<Tally>>,
    outcomes: BTreeMap<FederateHandle, Vec<Outcome>>,
    /// `None` unless a follower wants it.
    log: Option<Vec<Judged>>,
}

struct Move {
    to: FederateHandle,
    /// An agent that is created and handed over at once has been placed, not migrated.
    migrates: bool,
}

/// What a federate is told of a timestamp, in the order in which it is.
#[derive(Clone, Debug)]
pub enum Report {
    /// Why the run's result is wrong from here on.
    Failure(String),
    /// What has changed in its view.
    Changes(Changes),
    /// Agents that live on it now.
    Arrivals(Vec<Migrant>),
    /// What has become of its agents' actions.
    Outcomes(Vec<Outcome>),
    /// What has become of all actions.
    Log(Vec<Judged>),
    /// The totals.
    Totals(Box<Tally>),
}

impl Round {
    /// Takes all from `due` but its writes and actions, which are the host's to apply. A convoy whose
    /// receiver has left goes back to its sender.
    pub fn open<W>(
        shard: &Shard,
        time: Time,
        due: &mut Due<W>,
        exists: impl Fn(ObjectHandle) -> bool,
    ) -> Self {
        let mut moves = FxHashMap::default();
        for Convoy { from, to, migrants } in &mut due.convoys {
            *to = if shard.followers.place_of(*to).is_ok() { *to } else { *from };
            for &Migrant { object, .. } in &*migrants {
                let migrates = from != to && exists(object);
                moves.entry((*from, object)).or_insert(Move { to: *to, migrates });
            }
        }
        Self {
            time,
            submitters: due.batches.iter().map(|batch| batch.0).collect(),
            convoys: take(&mut due.convoys),
            moves,
            landed: Vec::new(),
            views: take(&mut due.views),
            tally: due.tally.take(),
            outcomes: BTreeMap::new(),
            log: shard.followers.wanting(|extras| extras.log).next().map(|_| Vec::new()),
        }
    }

    /// Where an agent that has lived on `federate` will take its next step.
    #[inline]
    pub fn next_home(&self, federate: FederateHandle, agent: ObjectHandle) -> FederateHandle {
        self.moves.get(&(federate, agent)).map_or(federate, |moving| moving.to)
    }

    /// Counts a verdict, and keeps it for those who are to hear of it.
    #[inline]
    pub fn note(&mut self, shard: &mut Shard, verdict: &Verdict<'_, '_>) {
        let Some(outcome) = verdict.outcome() else { return };
        shard.ledger.add_outcome(outcome);
        let reader = self.next_home(verdict.by, ObjectHandle::new(outcome.actor.get()));
        self.outcomes.entry(reader).or_default().push(outcome);
        if let Some(log) = &mut self.log {
            log.push(Judged { outcome, claims: verdict.claims() });
        }
    }

    /// Has the host `transfer` each agent from one federate to another, and give its row. One for which
    /// it gives none, as it was deleted meanwhile or was not the sender's, is left out.
    pub fn land(
        &mut self,
        mut transfer: impl FnMut(ObjectHandle, FederateHandle, FederateHandle) -> Option<Row>,
    ) {
        for &mut Convoy { from, to, ref mut migrants } in &mut self.convoys {
            migrants.retain(|&Migrant { object, .. }| {
                let Some(moving) = self.moves.remove(&(from, object)) else { return false };
                transfer(object, from, to).map(|row| self.landed.push((row, moving))).is_some()
            });
        }
    }

    /// Seals the digest, and gives what each federate is sent, in pieces of about `split_bytes`.
    pub fn close(
        self,
        fom: &Fom,
        shard: &mut Shard,
        split_bytes: usize,
    ) -> Vec<(FederateHandle, Report)> {
        let mut reports = Vec::new();
        if let Err(reason) = shard.ledger.seal(self.time) {
            let all: BTreeSet<_> =
                shard.followers.wanting(|_| true).chain(self.submitters).collect();
            reports.extend(all.into_iter().map(|to| (to, Report::Failure(reason.clone()))));
        }
        for (row, Move { to, migrates }) in self.landed {
            shard.spread(fom, row, News::HandedOver(to));
            shard.ledger.tally.migrations += u64::from(migrates);
        }
        for (federate, view) in self.views {
            shard.set_view(fom, federate, view);
        }
        if let Some(tally) = self.tally {
            shard.ledger.tally = *tally;
        }

        let changes = shard.take_changes(split_bytes).into_iter();
        reports.extend(changes.map(|(to, changes)| (to, Report::Changes(changes))));
        reports
            .extend(self.convoys.into_iter().map(|one| (one.to, Report::Arrivals(one.migrants))));
        for (to, all) in self.outcomes {
            let pieces = split(all, split_bytes, |_| ENTRY_BYTES).into_iter();
            reports.extend(pieces.map(|outcomes| (to, Report::Outcomes(outcomes))));
        }
        for piece in self.log.into_iter().flat_map(|log| split(log, split_bytes, bytes_in_log)) {
            let readers = shard.followers.wanting(|extras| extras.log);
            reports.extend(readers.map(|to| (to, Report::Log(piece.clone()))));
        }
        let readers = shard.followers.wanting(|extras| extras.totals);
        reports.extend(readers.map(|to| (to, Report::Totals(shard.ledger.tally.clone().into()))));
        reports
    }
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
