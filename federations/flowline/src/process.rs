//! Process modules, which seize a unit of a resource for each entity that they serve.
//!
//! Seizing and releasing are actions on the resource's exclusive count, so of two modules that
//! reach for it in one cycle, one is denied and tries again. Modules that share a resource serve
//! their entities in the order in which those came.

use std::collections::VecDeque;

use fedstep::{Context, Id, Interaction, Object};
use serde::{Deserialize, Serialize};

use crate::entity::Entity;
use crate::line::Module;
use crate::station::Station;

#[derive(Default, Object)]
#[fedstep(position(x, y))]
pub(crate) struct Resource {
    /// The place in the file of the first module that uses it.
    pub(crate) first_user: i32,
    pub(crate) name: String,
    pub(crate) x: f64,
    pub(crate) y: f64,
    #[fedstep(exclusive)]
    pub(crate) free: i32,
}

/// Tells a module to look at its resource again.
#[derive(Default, Interaction)]
pub(crate) struct Nudge {}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Process {
    /// The other modules that use its resource.
    rivals: Vec<Id<Station>>,
    first_user: i32,
    resource: Option<Id<Resource>>,
    queue: VecDeque<Entity>,
    /// Each with the cycle in which it is done.
    served: Vec<(u64, Entity)>,
    /// Units that it is done with, and has yet to give back.
    owed: i32,
    /// What its last action was to seize and to release.
    attempt: (i32, i32),
    /// The cycle up to which its queue has been counted.
    counted: u64,
}

impl Process {
    pub(crate) fn new(rivals: Vec<Id<Station>>, first_user: usize) -> Self {
        Self { rivals, first_user: first_user as i32, ..Self::default() }
    }
}

impl Station {
    pub(crate) fn serve(
        &mut self,
        module: &Module,
        arrivals: Vec<Entity>,
        ctx: &mut Context<'_, Self>,
    ) {
        let (now, process) = (ctx.cycle(), &mut self.process);
        let queued = process.queue.len() as i64
            * (now - std::mem::replace(&mut process.counted, now)) as i64;
        if queued > 0 {
            ctx.count(&format!("{}: queued_cycles", self.name), queued);
        }
        if ctx.outcomes().any(|outcome| outcome.granted()) {
            self.begin_service(module, ctx);
        }
        let process = &mut self.process;
        for mut entity in arrivals {
            entity.queued = now as i64;
            process.queue.push_back(entity);
        }
        for (_, entity) in process.served.extract_if(.., |served| served.0 <= now) {
            ctx.send(self.exits[0], &entity);
            process.owed += 1;
            self.passed += 1;
        }
        (self.queue, self.serving) = (process.queue.len() as i32, process.served.len() as i32);
        self.waiting_since = process.queue.front().map_or(0, |first| first.queued);
        self.settle_with_resource(ctx);
    }

    fn begin_service(&mut self, module: &Module, ctx: &mut Context<'_, Self>) {
        let (now, process) = (ctx.cycle(), &mut self.process);
        let (seized, released) = process.attempt;
        process.owed -= released;
        for mut entity in process.queue.drain(..seized as usize) {
            let (waited, done) =
                (now as i64 - entity.queued, now + ctx.model().draw(module.delay, ctx.random()));
            ctx.count(&format!("{}: served", self.name), 1);
            ctx.count(&format!("{}: waited_cycles", self.name), waited);
            ctx.wake_at(done);
            entity.waited += waited;
            process.served.push((done, entity));
        }
        process.rivals.iter().for_each(|&rival| ctx.send(rival, &Nudge {}));
    }

    /// Gives back what it owes, and seizes a unit for each entity whose turn it is.
    fn settle_with_resource(&mut self, ctx: &mut Context<'_, Self>) {
        let process = &mut self.process;
        if process.resource.is_none() {
            let is_ours =
                |resource: &fedstep::Seen<'_, Resource>| resource.first_user == process.first_user;
            process.resource = ctx.all::<Resource>().find(is_ours).map(|resource| resource.id());
        }
        let Some(resource) = process.resource.and_then(|id| ctx.get(id)) else { return };
        let rivals = process
            .rivals
            .iter()
            .filter_map(|&rival| ctx.get(rival))
            .filter(|rival| rival.queue > 0);
        let first_rival = rivals.map(|rival| (rival.waiting_since, rival.number)).min();
        let in_turn = process.queue.iter().take_while(|entity| {
            first_rival.is_none_or(|rival| (entity.queued, self.number) < rival)
        });
        let seized = in_turn.take((resource.free + process.owed) as usize).count() as i32;
        process.attempt = (seized, process.owed);
        if process.attempt != (0, 0) {
            ctx.act().update(resource, |resource| resource.free += process.owed - seized);
            ctx.wake_at(ctx.cycle() + 1);
        }
    }
}
