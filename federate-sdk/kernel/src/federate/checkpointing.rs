//! Taking a checkpoint between two cycles, and building a world from one.
//!
//! Every federate sends its share to the first seat, which adds the world's objects and totals. Time
//! cannot move meanwhile, since that federate has not asked to advance.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use fedstep_core::{
    ActionsBuilder, Call, Callback, Change, Changes, ObjectHandle, Part, ValuesBuilder,
};

use super::{Federate, timestamp};
use crate::agents::{AnyAgent, Population};
use crate::checkpoint::{Checkpoint, SavedAgent, Share, Totals, unfit};
use crate::link::{Link, Notice};
use crate::plan::Plan;
use crate::settings::Role;
use crate::vocabulary::RunError;

/// Frames may be smaller, but a piece of a share is an interaction, and costs as much.
const MIN_PIECE_BYTES: usize = 512;

impl Federate {
    /// If this process has been asked to stop, has all federates stop after `cycle`.
    pub(crate) fn pass_on_stop(&mut self, cycle: u64) -> Result<(), RunError> {
        if self.halt().is_some() || !self.options.stop.load(Relaxed) {
            return Ok(());
        }
        self.halt = Some(cycle);
        self.lift_pace_to_stop()?;
        self.control
            .as_ref()
            .map_or(Ok(()), |control| control.send(&Notice::Halt { cycle }, &mut self.link))
    }

    /// A run that is to stop must reach its checkpoint, from which a pause or a pace would keep it.
    pub(crate) fn lift_pace_to_stop(&mut self) -> Result<(), RunError> {
        match self.options.stop.load(Relaxed) {
            true => self.link.post(Call::SetPace { paused: false, rate: 0.0 }),
            false => Ok(()),
        }
    }

    pub(crate) fn checkpoint_if_due(
        &mut self,
        share: impl FnOnce(&Self) -> Result<Share, String>,
    ) -> Result<(), RunError> {
        let run = &self.plan.run;
        if !(self.cycle.is_multiple_of(run.checkpoint_every) || self.is_halted())
            || !self.lost.is_empty()
        {
            return Ok(());
        }
        let (place, seats) = (run.place_and_peers(self.seat).0, run.seats().len());
        let share = share(self).map_err(failed)?;
        self.with_outputs(|outputs| outputs.secure())?;
        if let Some(control) = self.control.as_ref().filter(|_| place > 0) {
            let mut rest = Bytes::from(postcard::to_stdvec(&share).map_err(unfit)?);
            while !rest.is_empty() {
                let bytes =
                    rest.split_to(rest.len().min(self.link.batch_bytes().max(MIN_PIECE_BYTES)));
                control.send(
                    &Notice::Piece { place, is_last: rest.is_empty(), bytes },
                    &mut self.link,
                )?;
            }
            return Ok(());
        }

        let objects = self.options.has_folder.then(|| self.fetch_objects()).transpose()?;
        let whole = |this: &Self| {
            this.control
                .iter()
                .flat_map(|control| control.pieces.values())
                .filter(|piece| piece.1)
                .count()
        };
        self.wait_while(|this| this.lost.is_empty() && whole(this) + 1 < seats)?;
        let pieces = self.control.as_mut().map(|control| std::mem::take(&mut control.pieces));
        let Some(objects) = objects.filter(|_| self.lost.is_empty()) else { return Ok(()) };
        let others = pieces
            .into_iter()
            .flatten()
            .map(|(_, piece)| postcard::from_bytes(&piece.0).map_err(unfit));
        let checkpoint = Checkpoint {
            identity: self.plan.identity(),
            cycle: self.cycle,
            handles: self.handles(),
            totals: Totals::of(self.tally()?),
            objects,
            shares: [Ok(share)].into_iter().chain(others).collect::<Result<_, _>>()?,
        };
        self.options
            .outputs
            .as_mut()
            .map_or(Ok(()), |outputs| outputs.store(&self.plan, checkpoint))
    }

    fn fetch_objects(&mut self) -> Result<Vec<Bytes>, RunError> {
        if let Link::Shard(shard) = &self.link {
            return shard.snapshot(&self.world).map_err(failed);
        }
        self.link.post(Call::QueryWorld)?;
        let mut all = Vec::new();
        for callback in self.link.catch_up()? {
            match callback {
                Callback::World { objects } => all.push(objects.into_packed()),
                other => self.take_in(other)?,
            }
        }
        Ok(all)
    }

    fn handles(&self) -> Vec<(u32, Vec<u32>)> {
        let handles = self.world.bindings().map(|binding| {
            (binding.class.get(), binding.members.iter().map(|member| member.0.get()).collect())
        });
        handles.collect()
    }

    /// A share with these agents, if they are still in the world, and the mail that waits here.
    /// Everyone has the broadcasts, so the first seat keeps them.
    pub(crate) fn share_with<'a>(
        &self,
        agents: impl Iterator<Item = &'a AnyAgent>,
    ) -> Result<Share, String> {
        let living = agents.filter(|agent| self.world.contains(agent.id));
        Ok(Share {
            agents: living.map(|agent| self.save(agent)).collect::<Result<_, _>>()?,
            mail: self.world.mail.save(self.plan.run.is_led_by(self.seat))?,
            timelines: Vec::new(),
        })
    }

    pub(crate) fn save(&self, agent: &AnyAgent) -> Result<SavedAgent, String> {
        self.plan.declared.agents.save(agent, &self.world)
    }

    /// Creates this federate's share of a checkpoint's agents and objects. Gives the rest of it.
    pub(super) fn rebuild_world(
        &mut self,
        mut checkpoint: Checkpoint,
        population: &mut Population,
    ) -> Result<Vec<Share>, RunError> {
        self.cycle = checkpoint.cycle;
        let is_mine = self.adopt_share(&mut checkpoint.shares, population)?;
        let (place, seats) =
            (self.plan.run.place_and_peers(self.seat).0, self.plan.run.seats().len());
        let is_in_flight =
            checkpoint.shares.iter().flat_map(|s| &s.timelines).any(|t| !t.flights.is_empty());
        if is_in_flight && checkpoint.handles != self.handles() {
            return Err(unfit(
                "the federation's FOM has other modules than it had; create it as then",
            ));
        }
        let (time, batch_bytes) = (timestamp(self.cycle), self.link.batch_bytes());
        let mut actions = ActionsBuilder::default();
        let (bindings, mut fields): (Vec<_>, _) =
            (self.world.bindings().collect(), ValuesBuilder::default());
        for packed in checkpoint.objects {
            for change in Changes::from_packed(packed)
                .ok_or_else(|| unfit("its objects are malformed"))?
                .iter()
            {
                let Change::Enter { object, class, values } = change else { continue };
                let kind =
                    checkpoint.handles.iter().zip(&bindings).find(|kind| kind.0.0 == class.get());
                let is_here = is_mine
                    .get(&object)
                    .copied()
                    .unwrap_or(object.get() % seats as u64 == place as u64);
                // What a guest has registered is for that guest to bring back.
                let Some(((_, then), now)) =
                    kind.filter(|_| is_here && object >= ObjectHandle::FIRST_CHOSEN)
                else {
                    continue;
                };
                fields.clear();
                for (attribute, value) in values.iter() {
                    let member =
                        then.iter().zip(&now.members).find(|member| *member.0 == attribute.get());
                    member.into_iter().for_each(|(_, member)| fields.push(member.0, value));
                }
                let create = Part::Create { object, class: now.class, values: fields.view() };
                actions.add(create).end(object.into(), None);
                self.link.submit_gathered(time, &mut actions, batch_bytes)?;
            }
        }
        self.link.submit_gathered(time, &mut actions, 1)?;
        let tally = Box::new(checkpoint.totals.into_tally());
        self.link.post(Call::RestoreTally { time, tally })?;
        Ok(checkpoint.shares)
    }

    /// Takes the agents out of `shares`, and gives for each whether it now lives here.
    fn adopt_share(
        &self,
        shares: &mut [Share],
        population: &mut Population,
    ) -> Result<BTreeMap<ObjectHandle, bool>, RunError> {
        let Plan { run, declared, placement, .. } = &self.plan;
        let mut agents: Vec<_> =
            shares.iter_mut().flat_map(|share| share.agents.drain(..)).collect();
        agents.sort_unstable_by_key(|agent| agent.0);
        let mut is_mine = BTreeMap::new();
        for role in [Role::Agents, Role::Environment] {
            let in_role =
                agents.iter().filter(|agent| declared.role_of(ObjectHandle::new(agent.0)) == role);
            let share = run.share_of(self.seat, role, in_role.clone().count());
            for (index, saved) in in_role.enumerate() {
                let id = ObjectHandle::new(saved.0);
                let is_here = placement.starts_on(self.seat, id, share.contains(&index));
                is_mine.insert(id, is_here);
                if is_here {
                    population.0.push(declared.agents.restore(saved, &self.world).map_err(unfit)?);
                }
            }
        }
        Ok(is_mine)
    }
}

fn failed(problem: String) -> RunError {
    RunError::Checkpoint(format!("cannot take a checkpoint: {problem}"))
}
