//! The modules of a line, each an agent that wakes when an entity reaches it.

use fedstep::{Agent, Context, Id, Object, Wakes};
use serde::{Deserialize, Serialize};

use crate::entity::Entity;
use crate::forecast::shortest;
use crate::line::{Flowline, Kind, Module, Rule};
use crate::process::Process;

#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(class = "Module", position(x, y))]
pub(crate) struct Station {
    /// Its place in the file.
    pub(crate) number: i32,
    pub(crate) name: String,
    pub(crate) kind: i32,
    pub(crate) x: f64,
    pub(crate) y: f64,
    /// The entities that wait here, and those that are being served.
    pub(crate) queue: i32,
    pub(crate) serving: i32,
    /// The cycle since which the first in its queue has waited.
    pub(crate) waiting_since: i64,
    /// How many entities it has created, sent on or destroyed.
    pub(crate) passed: i64,
    #[fedstep(private)]
    pub(crate) exits: Vec<Id<Station>>,
    /// Of a `create`: the cycle of its next entity.
    #[fedstep(private)]
    pub(crate) next_creation: u64,
    /// Of a `decide`: how many have gone by its rule.
    #[fedstep(private)]
    pub(crate) turns: usize,
    #[fedstep(private)]
    pub(crate) process: Process,
}

impl Agent for Station {
    type Model = Flowline;

    fn wakes(&self, _: &Flowline) -> Wakes {
        Wakes::when_asked().and_on_messages()
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        let module = &ctx.model().modules[self.number as usize];
        let arrivals: Vec<Entity> =
            ctx.messages::<Entity>().map(|entity| (**entity).clone()).collect();
        match module.kind {
            Kind::Create => self.create(module, arrivals, ctx),
            Kind::Process => self.serve(module, arrivals, ctx),
            Kind::Decide => self.decide(module, arrivals, ctx),
            Kind::Destroy => arrivals.into_iter().for_each(|entity| self.destroy(entity, ctx)),
        }
    }
}

impl Station {
    /// `entities` are learners that have come back for another pass.
    fn create(&mut self, module: &Module, mut entities: Vec<Entity>, ctx: &mut Context<'_, Self>) {
        let (now, line) = (ctx.cycle(), ctx.model());
        if self.next_creation <= now && module.limit.is_none_or(|limit| self.passed < limit.into())
        {
            entities.push(Entity::new(ctx.id().cast(), module.learning == Some(true)));
            self.passed += 1;
            self.next_creation = now + line.draw(module.every, ctx.random());
            ctx.wake_at(self.next_creation);
            ctx.count("created", 1);
        }
        for mut entity in entities {
            (entity.began, entity.waited) = (now as i64, 0);
            if entity.learns {
                ctx.count("learning_starts", 1);
            }
            ctx.send(self.exits[0], &entity);
        }
    }

    fn decide(&mut self, module: &Module, entities: Vec<Entity>, ctx: &mut Context<'_, Self>) {
        let load =
            |&exit: &Id<Self>| ctx.get(exit).map_or(0, |station| station.queue + station.serving);
        let mut queues: Vec<_> = self.exits.iter().map(load).collect();
        for mut entity in entities {
            let turns = self.turns;
            // Only those that go by the module's rule take a turn.
            let mut rule = || {
                self.turns += 1;
                match module.by {
                    Some(Rule::Chance) => {
                        let mut left = ctx.random().unit();
                        let chances = module.chances.iter().flatten().take(queues.len() - 1);
                        chances
                            .take_while(|&&chance| {
                                left -= chance;
                                left >= 0.0
                            })
                            .count()
                    }
                    Some(Rule::ShortestQueue) => shortest(&queues),
                    Some(Rule::Turn) | None => (self.turns - 1) % queues.len(),
                }
            };
            let option =
                if entity.learns { entity.choose(self.number, &queues, rule) } else { rule() };
            if self.turns == turns {
                self.count_saving(option, &queues, ctx);
            }
            queues[option] += 1;
            self.passed += 1;
            ctx.send(self.exits[option], &entity);
        }
    }

    /// For a learner that has made its own choice.
    fn count_saving(&self, option: usize, queues: &[i32], ctx: &mut Context<'_, Self>) {
        let line = ctx.model();
        let loads = ctx.all::<Self>().map(|one| (one.number as usize, one.queue + one.serving));
        let units = line.saving(self.number as usize, option, queues, loads);
        ctx.count(
            "learning_saved_cycles",
            (units * f64::from(line.cycles_per_unit)).round() as i64,
        );
    }

    fn destroy(&mut self, mut entity: Entity, ctx: &mut Context<'_, Self>) {
        let (cycles, group) = (
            ctx.cycle() as i64 - entity.began,
            if entity.learns { "learning" } else { "ordinary" },
        );
        self.passed += 1;
        ctx.count(&format!("{group}_passes"), 1);
        ctx.count(&format!("{group}_cycles"), cycles);
        ctx.count("waited_cycles", entity.waited);
        if entity.learns {
            entity.learn(cycles, ctx.model().learning_rate);
            ctx.send(entity.home, &entity);
        }
    }
}
