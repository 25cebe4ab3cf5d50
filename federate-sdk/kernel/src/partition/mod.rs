//! Decides, with the other federates of its kind, which agents leave this one.
//!
//! Now and then each sends the others a survey of its load. From the same surveys all work out the
//! same [`Cuts`], so nobody leads.

mod cuts;

use std::collections::BTreeMap;
use std::ops::Range;

use fedstep_core::{Call, FederateHandle, Migrant, ObjectHandle};

use self::cuts::{Cuts, condense};
use crate::agents::Population;
use crate::federate::{Federate, timestamp};
use crate::link::{Notice, ask};
use crate::plan::Plan;
use crate::proxies::CurveKey;
use crate::vocabulary::RunError;

/// Surveys come this often, or once in as many cycles as there are federates if that is rarer.
const PERIOD_CYCLES: u64 = 32;
/// Earlier surveys, which mend a bad start soon.
const FIRST_SURVEYS: [u64; 3] = [4, 8, 16];

pub(crate) struct Balancer {
    /// The federates of the run, in the order of their seats.
    handles: Vec<FederateHandle>,
    place: usize,
    /// The places of the federates of this one's kind.
    peers: Range<usize>,
    pub(crate) balances: bool,
    cuts: Option<Cuts>,
}

impl Balancer {
    /// Trades the agents that were built here for those of one part of the space. `None` if there
    /// is nowhere for an agent to go.
    pub(crate) fn start(
        federate: &mut Federate,
        population: &mut Population,
    ) -> Result<Option<Self>, RunError> {
        let run = &federate.plan.run;
        let ((place, peers), seats) = (run.place_and_peers(federate.seat), run.seats());
        if federate.control.is_none() || (peers.len() == 1 && !run.shuffle) {
            return Ok(None);
        }
        let mut handles = vec![FederateHandle::default(); seats.len()];
        for other in peers.clone().chain([(place + 1) % seats.len()]) {
            let call = Call::GetFederateHandle { name: seats[other].to_string() };
            handles[other] = ask!(federate.link, call => Federate);
        }
        let mut balancer =
            Self { handles, place, peers, balances: run.balance && !run.shuffle, cuts: None };
        balancer.survey(0, federate, population)?;
        federate.wait_while(|federate| !has_all_surveys(federate, 0))?;
        balancer.regroup(0, federate, population).map(|()| Some(balancer))
    }

    /// Does what is due after the steps of a cycle. All surveys are here a cycle after they left.
    pub(crate) fn end_cycle(
        &mut self,
        federate: &mut Federate,
        population: &mut Population,
    ) -> Result<(), RunError> {
        let (cycle, period) = (federate.cycle, PERIOD_CYCLES.max(self.peers.len() as u64));
        if federate.plan.run.shuffle {
            self.hand_over(federate, population, &|_, _, _| {
                Some((self.place + 1) % self.handles.len())
            })
        } else if has_all_surveys(federate, cycle - 1) {
            self.regroup(cycle - 1, federate, population)
        } else if self.balances && (FIRST_SURVEYS.contains(&cycle) || cycle.is_multiple_of(period))
        {
            self.survey(cycle, federate, population)
        } else {
            Ok(())
        }
    }

    /// Tells the peers of the agents here that are free to move.
    fn survey(
        &self,
        cycle: u64,
        federate: &mut Federate,
        population: &mut Population,
    ) -> Result<(), RunError> {
        let Federate { plan, link, control: Some(control), .. } = federate else { return Ok(()) };
        let agents = population.survey(plan.space, &|agent| is_free(plan, agent, cycle));
        let phase = ((self.place - self.peers.start) as f64 + 0.5) / self.peers.len() as f64;
        let survey = Notice::Survey { cycle, place: self.place, samples: condense(agents, phase) };
        control.send(&survey, link).map(|()| control.keep(survey))
    }

    /// Cuts the curve by the surveys of `cycle`, and hands over the free agents of other shares.
    fn regroup(
        &mut self,
        cycle: u64,
        federate: &mut Federate,
        population: &mut Population,
    ) -> Result<(), RunError> {
        let surveys = federate.control.as_mut().and_then(|control| control.surveys.remove(&cycle));
        let samples = surveys.into_iter().flatten().flat_map(|survey| survey.1).collect();
        let cuts = Cuts::revise(self.cuts.take(), samples, self.peers.len());
        self.hand_over(federate, population, &|plan, agent, key| {
            let to = self.peers.start + cuts.share_of(key);
            (to != self.place && is_free(plan, agent, cycle)).then_some(to)
        })?;
        self.cuts = Some(cuts);
        Ok(())
    }

    fn hand_over(
        &self,
        federate: &mut Federate,
        population: &mut Population,
        destination: &dyn Fn(&Plan, ObjectHandle, CurveKey) -> Option<usize>,
    ) -> Result<(), RunError> {
        let Federate { plan, link, world, cycle, .. } = federate;
        let leaving = population
            .emigrate(&plan.declared.agents, world, &|agent, key| destination(plan, agent, key));
        let (time, batch_bytes) = (timestamp(*cycle), link.batch_bytes());
        let mut send = |to: usize, migrants| {
            link.post(Call::HandOver { time, to: self.handles[to], migrants })
        };
        let mut convoys: BTreeMap<usize, (usize, Vec<Migrant>)> = BTreeMap::new();
        for (to, migrant) in leaving.map_err(RunError::Migration)? {
            let (bytes, migrants) = convoys.entry(to).or_default();
            *bytes += size_of::<Migrant>() + migrant.state.len();
            migrants.push(migrant);
            if *bytes >= batch_bytes {
                send(to, convoys.remove(&to).unwrap_or_default().1)?;
            }
        }
        convoys.into_iter().try_for_each(|(to, (_, migrants))| send(to, migrants))
    }
}

/// `run.placement` says where an agent starts, so it binds only in the survey of cycle 0.
fn is_free(plan: &Plan, agent: ObjectHandle, cycle: u64) -> bool {
    cycle > 0 || plan.placement.seat_of(agent).is_none()
}

fn has_all_surveys(federate: &Federate, cycle: u64) -> bool {
    federate.control.as_ref().is_some_and(|control| control.has_all_surveys(cycle))
}
