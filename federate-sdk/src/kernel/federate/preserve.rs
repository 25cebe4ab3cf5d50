//! Taking a checkpoint between two cycles, and building a world from one.
//!
//! Every federate sends its shard to the first seat, which adds the RTI's objects and totals. Time
//! cannot move meanwhile, since that federate has not asked to advance.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use fedstep_core::{Call, Change, Changes, ObjectHandle, Part, ValuesBuilder};

use super::{Federate, submit_if_full, timestamp};
use crate::kernel::checkpoint::{Checkpoint, Shard};
use crate::kernel::curve::Cost;
use crate::kernel::notes::Note;
use crate::kernel::{Metrics, Plan, RunError, Seat, Trace};
use crate::model::{Model, Role};

/// Frames may be smaller, but a piece of a shard is an interaction, and costs as much.
const MIN_PIECE_BYTES: usize = 512;

pub(super) fn unfit(problem: impl std::fmt::Display) -> RunError {
    RunError::Checkpoint(format!("the checkpoint does not fit the model: {problem}"))
}

impl<M: Model> Federate<M> {
    /// If this process has been asked to stop, has all federates stop after `cycle`.
    pub(super) fn pass_on_stop(&mut self, cycle: u64) -> Result<(), RunError> {
        if self.halt.is_some() || !self.duties.stop.load(Relaxed) {
            return Ok(());
        }
        self.halt = Some(cycle);
        self.lift_pace_to_stop()?;
        self.notes
            .as_ref()
            .map_or(Ok(()), |notes| notes.send(&Note::Halt { cycle }, &mut self.link))
    }

    /// A run that is to stop must reach its checkpoint, from which a pause or a pace would keep it.
    pub(super) fn lift_pace_to_stop(&mut self) -> Result<(), RunError> {
        match self.duties.stop.load(Relaxed) {
            true => self.link.post(Call::SetPace { paused: false, rate: 0.0 }),
            false => Ok(()),
        }
    }

    pub(super) fn checkpoint_if_due(
        &mut self,
        shard: impl FnOnce(&Self) -> Result<Shard, String>,
    ) -> Result<(), RunError> {
        let run = &self.plan.run;
        if !(self.cycle.is_multiple_of(run.checkpoint_every) || self.is_halted())
            || !self.lost.is_empty()
        {
            return Ok(());
        }
        let (place, seats) = (self.seat.place_and_peers(run).0, Seat::all(run).len());
        let shard = shard(self).map_err(|problem| {
            RunError::Checkpoint(format!("cannot take a checkpoint: {problem}"))
        })?;
        if let Some(notes) = self.notes.as_ref().filter(|_| place > 0) {
            let mut rest = Bytes::from(postcard::to_stdvec(&shard).map_err(unfit)?);
            while !rest.is_empty() {
                let bytes =
                    rest.split_to(rest.len().min(self.link.batch_bytes.max(MIN_PIECE_BYTES)));
                notes.send(
                    &Note::Piece { place, is_last: rest.is_empty(), bytes },
                    &mut self.link,
                )?;
            }
            return Ok(());
        }

        self.link.post(Call::QueryWorld)?;
        self.catch_up()?;
        self.wait_while(|this| {
            this.lost.is_empty() && this.pieces.values().filter(|piece| piece.1).count() + 1 < seats
        })?;
        let (pieces, objects) =
            (std::mem::take(&mut self.pieces), std::mem::take(&mut self.objects));
        let Some(folder) = self.duties.out.clone() else { return Ok(()) };
        let others =
            pieces.into_values().map(|(bytes, _)| postcard::from_bytes(&bytes).map_err(unfit));
        let checkpoint = Checkpoint {
            identity: Checkpoint::identity_of(&self.plan),
            cycle: self.cycle,
            handles: self.handles(),
            totals: self.tally()?.into(),
            objects,
            shards: [Ok(shard)].into_iter().chain(others).collect::<Result<_, _>>()?,
        };
        self.secure_outputs()?;
        checkpoint.write(&folder, self.plan.run.checkpoints_kept)
    }

    /// Puts the trace and the metrics on the disk, as neither may be behind a checkpoint.
    pub(super) fn secure_outputs(&mut self) -> Result<(), RunError> {
        self.trace.as_ref().map_or(Ok(()), Trace::secure)?;
        self.metrics.as_mut().map_or(Ok(()), Metrics::secure)
    }

    fn handles(&self) -> Vec<(u32, Vec<u32>)> {
        let handles = self.world.bindings().map(|binding| {
            (binding.class.get(), binding.members.iter().map(|member| member.0.get()).collect())
        });
        handles.collect()
    }

    /// A shard with the mail that waits here. Everyone has the broadcasts, so the first seat keeps them.
    pub(super) fn shard_of_mail(&self) -> Result<Shard, String> {
        Ok(Shard {
            mail: self.world.mail.save(self.seat.leads(&self.plan.run))?,
            ..Shard::default()
        })
    }

    /// Creates this federate's share of a checkpoint's agents and objects. Gives the rest of it.
    pub(super) fn rebuild_world(
        &mut self,
        mut checkpoint: Checkpoint,
    ) -> Result<Vec<Shard>, RunError> {
        self.cycle = checkpoint.cycle;
        let is_mine = self.adopt_share(&mut checkpoint.shards)?;
        let (place, seats) =
            (self.seat.place_and_peers(&self.plan.run).0, Seat::all(&self.plan.run).len());
        let is_in_flight =
            checkpoint.shards.iter().flat_map(|s| &s.timelines).any(|t| !t.flights.is_empty());
        if is_in_flight && checkpoint.handles != self.handles() {
            return Err(unfit(
                "the federation's FOM has other modules than it had; create it as then",
            ));
        }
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
                self.out.actions.add(create).end(object.into(), None);
                submit_if_full(&mut self.link, &mut self.out, self.cycle)?;
            }
        }
        let (time, tally) = (timestamp(self.cycle), Box::new(checkpoint.totals.into()));
        self.link.post(Call::RestoreTally { time, tally })?;
        Ok(checkpoint.shards)
    }

    /// Takes the agents out of `shards`, and gives for each whether it now lives here.
    fn adopt_share(
        &mut self,
        shards: &mut [Shard],
    ) -> Result<BTreeMap<ObjectHandle, bool>, RunError> {
        let Plan { run, blueprint, placement, .. } = &self.plan;
        let mut agents: Vec<_> =
            shards.iter_mut().flat_map(|shard| shard.agents.drain(..)).collect();
        agents.sort_unstable_by_key(|agent| agent.0);
        let mut is_mine = BTreeMap::new();
        for role in [Role::Agents, Role::Environment] {
            let in_role =
                agents.iter().filter(|agent| blueprint.role_of(ObjectHandle::new(agent.0)) == role);
            let share = self.seat.share(role, in_role.clone().count(), run);
            for (index, (id, kind, state)) in in_role.enumerate() {
                let id = ObjectHandle::new(*id);
                let is_here = placement.starts_on(self.seat, id, share.contains(&index));
                is_mine.insert(id, is_here);
                if is_here {
                    let crowd = self
                        .crowds
                        .get_mut(*kind as usize)
                        .ok_or_else(|| unfit("it has more types of agent"))?;
                    crowd.immigrate(id, Cost::default(), state).map_err(unfit)?;
                }
            }
        }
        Ok(is_mine)
    }
}
