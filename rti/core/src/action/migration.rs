//! Moves agents between followers. Their ownership changes right after the actions of a timestamp,
//! and all that those actions have for them goes to their new federate.

use rustc_hash::FxHashMap;

use super::follow::News;
use crate::Migrant;
use crate::prelude::*;

/// Agents that one federate has handed to another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Convoy {
    pub(super) from: FederateHandle,
    to: FederateHandle,
    migrants: Vec<Migrant>,
}

/// The agents that move at one timestamp.
#[derive(Default)]
pub(super) struct Moves(FxHashMap<(FederateHandle, ObjectHandle), Move>);

struct Move {
    to: FederateHandle,
    /// An agent that is created and handed over at once has been placed, not migrated.
    migrates: bool,
}

impl Convoy {
    pub(super) fn len_bytes(&self) -> usize {
        self.migrants.iter().map(|migrant| size_of::<Migrant>() + migrant.state.len()).sum()
    }
}

impl Moves {
    /// Where an agent that has lived on `federate` will take its next step.
    #[inline]
    pub(super) fn next_home(
        &self,
        federate: FederateHandle,
        agent: ObjectHandle,
    ) -> FederateHandle {
        self.0.get(&(federate, agent)).map_or(federate, |moving| moving.to)
    }
}

impl Federation {
    pub(crate) fn hand_over(
        &mut self,
        caller: FederateHandle,
        time: Time,
        to: FederateHandle,
        migrants: Vec<Migrant>,
    ) -> Result {
        let is_there = self.members.get(to).is_some();
        if !self.world.is_follower(caller) || (is_there && !self.world.is_follower(to)) {
            return Err(refuse!(
                InvalidFederateHandle,
                "agents move only between federates that follow the world, and {to} or this one does not"
            ));
        }
        for (&class, attributes) in
            self.declarations.of(caller).published.iter().filter(|_| is_there)
        {
            self.check_publishes(to, class, attributes.iter().copied()).map_err(|_| {
                let name = self.members.name(to);
                refuse!(AttributeNotPublished, "{name} must publish all that this federate does")
            })?;
        }
        let convoy = Convoy { from: caller, to, migrants };
        let time = self.accept_for_timeline(caller, time, convoy.len_bytes())?;
        self.world.waiting_bytes += convoy.len_bytes();
        self.world.timeline.entry(time).or_default().convoys.push(convoy);
        Ok(())
    }

    /// A convoy whose receiver has left goes back to its sender.
    pub(super) fn plan_moves(&self, convoys: &mut [Convoy]) -> Moves {
        let mut moves = Moves::default();
        for Convoy { from, to, migrants } in convoys {
            *to = if self.world.is_follower(*to) { *to } else { *from };
            for &Migrant { object, .. } in &*migrants {
                let migrates = from != to && self.objects.get(object).is_some();
                moves.0.entry((*from, object)).or_insert(Move { to: *to, migrates });
            }
        }
        moves
    }

    /// Transfers a convoy's agents, and gives the callback that tells their new federate. Those
    /// that were deleted meanwhile, or were not the sender's, are left out.
    pub(super) fn land(
        &mut self,
        Convoy { from, to, mut migrants }: Convoy,
        moves: &mut Moves,
        time: Time,
    ) -> (FederateHandle, Callback) {
        migrants.retain(|&Migrant { object, .. }| {
            let is_hosted = self.objects.get(object).is_some_and(|instance| {
                instance.in_world && instance.is_alive() && instance.host() == Some(from)
            });
            let Some(moving) = moves.0.remove(&(from, object)).filter(|_| is_hosted) else {
                return false;
            };
            for attribute in self.owned_attributes(from, object) {
                if !self.is_exclusive(attribute) {
                    self.set_owner((object, attribute), Some(to));
                }
            }
            if let Some(instance) = self.objects.get_mut(object) {
                let (world, context) = (&mut self.world, (&*self.fom, &self.declarations));
                world.tally.reflections +=
                    world.followers.spread(context, object, instance, News::HandedOver(to));
                world.tally.migrations += u64::from(moving.migrates);
            }
            true
        });
        (to, Callback::Arrivals { time, migrants })
    }
}
