//! What waits to change the world, until no more with its timestamp can arrive.

use std::collections::BTreeMap;

use crate::{Actions, FederateHandle, Migrant, Tally, Time, View};

/// All that waits, by timestamp. `W` is a change that the host makes by rules of its own.
#[derive(Clone, Debug)]
pub struct Timeline<W> {
    waiting: BTreeMap<Time, Due<W>>,
    waiting_bytes: usize,
    closed: Option<Time>,
}

/// All that has one timestamp, in the order in which it takes effect.
#[derive(Clone, Debug)]
pub struct Due<W> {
    /// The host's own changes.
    pub writes: Vec<W>,
    /// Actions, with the federates that have submitted them.
    pub batches: Vec<(FederateHandle, Actions)>,
    /// Agents that move.
    pub convoys: Vec<Convoy>,
    /// The new views of followers.
    pub views: BTreeMap<FederateHandle, View>,
    /// Totals that replace the shard's, as a run resumes from a checkpoint.
    pub tally: Option<Box<Tally>>,
}

/// Agents that one federate has handed to another.
#[derive(Clone, Debug)]
pub struct Convoy {
    /// The federate that they live on.
    pub from: FederateHandle,
    /// The one that they go to.
    pub to: FederateHandle,
    /// The agents.
    pub migrants: Vec<Migrant>,
}

impl Convoy {
    /// What it counts for among the bytes that wait.
    pub fn len_bytes(&self) -> usize {
        self.migrants.iter().map(|migrant| size_of::<Migrant>() + migrant.state.len()).sum()
    }
}

impl<W> Due<W> {
    fn len_bytes(&self) -> usize {
        let batches = self.batches.iter().map(|batch| batch.1.len_bytes());
        batches.chain(self.convoys.iter().map(Convoy::len_bytes)).sum()
    }
}

impl<W> Timeline<W> {
    /// One on which the timestamps up to `closed` are over, and these wait.
    pub fn new(closed: Option<Time>, waiting: BTreeMap<Time, Due<W>>) -> Self {
        Self { waiting_bytes: waiting.values().map(Due::len_bytes).sum(), waiting, closed }
    }

    /// All that waits.
    #[inline]
    pub fn waiting(&self) -> &BTreeMap<Time, Due<W>> {
        &self.waiting
    }

    /// The size of the actions and convoys that wait.
    pub fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    /// The latest timestamp that has been taken off.
    #[inline]
    pub fn closed(&self) -> Option<Time> {
        self.closed
    }

    fn at(&mut self, time: Time) -> &mut Due<W> {
        self.waiting.entry(time).or_insert_with(|| {
            let (writes, batches, convoys, views) = Default::default();
            Due { writes, batches, convoys, views, tally: None }
        })
    }

    /// Adds one of the host's own changes.
    pub fn add_write(&mut self, time: Time, write: W) {
        self.at(time).writes.push(write);
    }

    /// Takes back those of the host's changes that pass a test.
    pub fn retract(&mut self, time: Time, test: impl Fn(&W) -> bool) {
        if let Some(due) = self.waiting.get_mut(&time) {
            due.writes.retain(|write| !test(write));
        }
    }

    /// Adds a batch of actions.
    pub fn add_actions(&mut self, time: Time, by: FederateHandle, actions: Actions) {
        self.waiting_bytes += actions.len_bytes();
        self.at(time).batches.push((by, actions));
    }

    /// Adds agents that move.
    pub fn add_convoy(&mut self, time: Time, convoy: Convoy) {
        self.waiting_bytes += convoy.len_bytes();
        self.at(time).convoys.push(convoy);
    }

    /// Adds a change of view.
    pub fn add_view(&mut self, time: Time, follower: FederateHandle, view: View) {
        self.at(time).views.insert(follower, view);
    }

    /// Adds totals to go on from. False if there are others for that time.
    pub fn add_tally(&mut self, time: Time, tally: Tally) -> bool {
        **self.at(time).tally.get_or_insert_with(|| Box::new(tally.clone())) == tally
    }

    /// Drops what a leaving federate has submitted: nothing can be granted to it any more.
    pub fn dismiss(&mut self, federate: FederateHandle) {
        for due in self.waiting.values_mut() {
            due.batches.retain(|batch| batch.0 != federate);
            due.convoys.retain(|convoy| convoy.from != federate);
        }
        self.waiting_bytes = self.waiting.values().map(Due::len_bytes).sum();
    }

    /// Takes off the earliest timestamp.
    pub fn close_next(&mut self) -> Option<(Time, Due<W>)> {
        let (time, due) = self.waiting.pop_first()?;
        (self.closed, self.waiting_bytes) = (Some(time), self.waiting_bytes - due.len_bytes());
        Some((time, due))
    }
}
