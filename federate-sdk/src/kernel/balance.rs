//! Decides, with the other federates of its kind, which agents leave this one.
//!
//! Now and then each sends the others a survey of its load. From the
//! same surveys all work out the same [`Cuts`], so nobody leads.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedstep_core::{Call, FederateHandle, Migrant, ObjectHandle, Time};

use super::crowd::{Crowd, Destination};
use super::curve::{self, Cuts, Sample};
use super::link::{Link, ask};
use super::notes::{Note, Notes};
use super::{RunError, RunSettings, Seat};
use crate::model::Space;

/// Surveys come this often, or once in as many cycles as there are federates if that is rarer.
const PERIOD_CYCLES: u64 = 32;
/// Earlier surveys, which mend a bad start soon.
const FIRST_SURVEYS: [u64; 3] = [4, 8, 16];

pub(super) struct Balancer {
    space: Space,
    /// The federates of the run, in the order of their seats.
    handles: Vec<FederateHandle>,
    place: usize,
    /// The places of the federates of this one's kind.
    peers: std::ops::Range<usize>,
    balances: bool,
    shuffles: bool,
    notes: Arc<Notes>,
    /// By cycle, then by sender.
    surveys: BTreeMap<u64, BTreeMap<usize, Vec<Sample>>>,
    cuts: Option<Cuts>,
}

impl Balancer {
    /// `None` if there is nowhere for an agent to go.
    pub(super) fn new(
        run: &RunSettings,
        space: Space,
        seat: Seat,
        notes: Arc<Notes>,
    ) -> Option<Self> {
        let (place, peers) = seat.place_and_peers(run);
        (peers.len() > 1 || run.shuffle).then(|| Self {
            space,
            handles: Vec::new(),
            place,
            peers,
            balances: run.balance && !run.shuffle,
            shuffles: run.shuffle,
            notes,
            surveys: BTreeMap::new(),
            cuts: None,
        })
    }

    /// Looks up the other federates, once all have joined.
    pub(super) fn meet(&mut self, run: &RunSettings, link: &mut Link) -> Result<(), RunError> {
        self.handles = vec![FederateHandle::default(); Seat::all(run).len()];
        for (place, seat) in Seat::all(run).into_iter().enumerate() {
            if self.peers.contains(&place) || place == self.next_place() {
                let call = Call::GetFederateHandle { name: seat.to_string() };
                self.handles[place] = ask!(link, call => Federate);
            }
        }
        Ok(())
    }

    pub(super) fn wants_costs(&self) -> bool {
        self.balances
    }

    pub(super) fn receive(&mut self, cycle: u64, place: usize, samples: Vec<Sample>) {
        if self.peers.contains(&place) {
            self.surveys.entry(cycle).or_default().insert(place, samples);
        }
    }

    pub(super) fn has_all_surveys(&self, cycle: u64) -> bool {
        self.surveys.get(&cycle).is_some_and(|surveys| surveys.len() == self.peers.len())
    }

    /// Tells the peers of the agents here that are `free` to move.
    pub(super) fn survey<M>(
        &mut self,
        cycle: u64,
        crowds: &mut [Box<dyn Crowd<M>>],
        free: &dyn Fn(ObjectHandle) -> bool,
        link: &mut Link,
    ) -> Result<(), RunError> {
        let mut agents = Vec::new();
        for crowd in crowds {
            crowd.survey(self.space, &mut |id, key, cost| {
                agents.extend(free(id).then_some((key, cost)))
            });
        }
        let phase = ((self.place - self.peers.start) as f64 + 0.5) / self.peers.len() as f64;
        let (place, samples) = (self.place, curve::condense(agents, phase));
        self.receive(cycle, place, samples.clone());
        self.notes.send(&Note::Survey { cycle, place, samples }, link)
    }

    /// Cuts the curve by the surveys of `cycle`, and hands over the `free` agents of other shares.
    pub(super) fn regroup<M>(
        &mut self,
        cycle: u64,
        time: Time,
        crowds: &mut [Box<dyn Crowd<M>>],
        free: &dyn Fn(ObjectHandle) -> bool,
        link: &mut Link,
    ) -> Result<(), RunError> {
        let samples = self.surveys.remove(&cycle).into_iter().flatten().flat_map(|survey| survey.1);
        let cuts = Cuts::revise(self.cuts.take(), samples.collect(), self.peers.len());
        let destination = |id, key| {
            Some(self.peers.start + cuts.share_of(key)).filter(|&to| to != self.place && free(id))
        };
        self.hand_over(time, crowds, &destination, link)?;
        self.cuts = Some(cuts);
        Ok(())
    }

    /// Does what is due after the steps of a cycle. All surveys are here a cycle after they left.
    pub(super) fn end_cycle<M>(
        &mut self,
        cycle: u64,
        time: Time,
        crowds: &mut [Box<dyn Crowd<M>>],
        link: &mut Link,
    ) -> Result<(), RunError> {
        let period = PERIOD_CYCLES.max(self.peers.len() as u64);
        if self.shuffles {
            self.hand_over(time, crowds, &|_, _| Some(self.next_place()), link)
        } else if self.has_all_surveys(cycle - 1) {
            self.regroup(cycle - 1, time, crowds, &|_| true, link)
        } else if self.balances && (FIRST_SURVEYS.contains(&cycle) || cycle.is_multiple_of(period))
        {
            self.survey(cycle, crowds, &|_| true, link)
        } else {
            Ok(())
        }
    }

    fn next_place(&self) -> usize {
        (self.place + 1) % self.handles.len()
    }

    fn hand_over<M>(
        &self,
        time: Time,
        crowds: &mut [Box<dyn Crowd<M>>],
        destination: &Destination<'_>,
        link: &mut Link,
    ) -> Result<(), RunError> {
        let mut convoys: BTreeMap<usize, (usize, Vec<Migrant>)> = BTreeMap::new();
        let batch_bytes = link.batch_bytes;
        let mut send = |to: usize, migrants| {
            link.post(Call::HandOver { time, to: self.handles[to], migrants })
        };
        for (mark, crowd) in (0..).zip(crowds) {
            let leaving = crowd.emigrate(self.space, mark, destination);
            for (to, migrant) in leaving.map_err(RunError::Migration)? {
                let (bytes, migrants) = convoys.entry(to).or_default();
                *bytes += size_of::<Migrant>() + migrant.state.len();
                migrants.push(migrant);
                if *bytes >= batch_bytes {
                    send(to, convoys.remove(&to).unwrap_or_default().1)?;
                }
            }
        }
        convoys.into_iter().try_for_each(|(to, (_, migrants))| send(to, migrants))
    }
}

/// Puts an agent that has arrived into its crowd.
pub(super) fn admit<M>(
    crowds: &mut [Box<dyn Crowd<M>>],
    migrant: &Migrant,
) -> Result<(), RunError> {
    let marked = postcard::take_from_bytes::<(u32, curve::Cost)>(&migrant.state).ok();
    let found = marked
        .and_then(|((mark, cost), state)| Some((crowds.get_mut(mark as usize)?, cost, state)));
    let (crowd, cost, state) = found.ok_or_else(|| {
        RunError::Unreadable(format!("the agent {}, which is of no known type", migrant.object))
    })?;
    crowd.immigrate(migrant.object, cost, state).map_err(RunError::Migration)
}
