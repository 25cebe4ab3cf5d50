//! The event schedule: its timing, its overlap, and its result on any placement.

use std::sync::{Condvar, Mutex};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::placement::{Keeping, federated, resuming, same_as_local};
use fedstep::{
    Agent, Blueprint, Context, Id, Interaction, Latency, Model, Object, Schedule, Simulation, Wakes,
};
use fedstep_kernel::engine::{RunSettings, about};

/// Declares a model without settings that runs on the event schedule.
macro_rules! model {
    ($name:ident, $declare:expr) => {
        #[derive(Default, Serialize, Deserialize)]
        struct $name {}

        impl Model for $name {
            const NAME: &str = stringify!($name);
            const SCHEDULE: Schedule = Schedule::Event;

            fn declare(&self, world: &mut Blueprint<Self>) {
                let declare: fn(&mut Blueprint<Self>) -> &mut Blueprint<Self> = $declare;
                declare(world);
            }
        }
    };
}

model!(Backlog, |world| world.agents(1, |_, _| Plodder::default()));

#[derive(Clone, Default, Object, Serialize, Deserialize)]
struct Plodder {
    sensed_in: i64,
}

impl Agent for Plodder {
    type Model = Backlog;

    fn wakes(&self, _: &Backlog) -> Wakes {
        Wakes::every(10)
    }

    fn latency(_: &Backlog) -> Latency {
        Latency::new(3, 4).thinking(20)
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        ctx.think_for(5);
        self.sensed_in = ctx.cycle() as i64;
    }
}

#[test]
fn cycles_overlap_but_thinking_does_not() {
    let (mut simulation, mut shown) = (Simulation::new(Backlog {}, 1).unwrap(), vec![(0, 0)]);
    while simulation.cycle() < 90 {
        simulation.step().unwrap();
        let sensed_in = simulation.objects::<Plodder>()[0].sensed_in;
        shown.extend(
            (shown[shown.len() - 1].0 != sensed_in).then_some((sensed_in, simulation.cycle() + 1)),
        );
    }
    // It thinks from 4 to 29, then to 54 and to 79, and each effect comes 4 later.
    assert_eq!(shown, [(0, 0), (1, 33), (11, 58), (21, 83)]);
}

model!(Rendezvous, |world| world.agents(2, |index, _| Waiter { delay: index as i32 * 7 }));

#[derive(Clone, Default, Object, Serialize, Deserialize)]
struct Waiter {
    delay: i32,
}

/// How many waiters have begun to think.
static THINKING: (Mutex<u32>, Condvar) = (Mutex::new(0), Condvar::new());

impl Agent for Waiter {
    type Model = Rendezvous;

    fn wakes(&self, _: &Rendezvous) -> Wakes {
        Wakes::when_asked()
    }

    fn latency(_: &Rendezvous) -> Latency {
        Latency::new(4, 4).thinking(0)
    }

    /// One thinks in cycle 100 and one in 107, and neither ends before both have begun.
    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        if ctx.cycle() == 1 {
            return ctx.wake_at(100 + self.delay as u64);
        }
        let mut count = THINKING.0.lock().unwrap();
        *count += 1;
        THINKING.1.notify_all();
        let (_count, wait) = THINKING
            .1
            .wait_timeout_while(count, Duration::from_secs(60), |count| *count % 2 == 1)
            .unwrap();
        ctx.count("met", (!wait.timed_out()).into());
    }
}

#[test]
fn agents_at_different_times_think_at_once_within_the_lookahead() {
    for (federates, threads) in [(2, 1), (1, 2)] {
        let run = RunSettings {
            federates,
            threads,
            cycles: 1 << 40,
            ..RunSettings::of(about::<Rendezvous>())
        };
        assert_eq!(federated::<Rendezvous>(&run, &Keeping::default()).metric("met"), 2);
    }
}

model!(Bazaar, |world| {
    world.messages::<Offer>().objects::<Stock>().spawned::<Runner>().agents(12, |index, setup| {
        setup.create(Stock { left: 1000 });
        Trader { partner: setup.peer((index + 5) % 12), ..Trader::default() }
    })
});

#[derive(Default, Interaction)]
struct Offer {
    price: i64,
}

#[derive(Default, Object)]
struct Stock {
    #[fedstep(exclusive)]
    left: i64,
}

#[derive(Clone, Default, Object, Serialize, Deserialize)]
struct Trader {
    partner: Id,
    mood: i64,
    #[fedstep(private)]
    memory: i64,
}

/// It is quicker than any agent that the world starts with.
#[derive(Clone, Default, Object, Serialize, Deserialize)]
struct Runner {
    to: Id,
}

impl Agent for Trader {
    type Model = Bazaar;

    fn wakes(&self, _: &Bazaar) -> Wakes {
        if self.memory % 3 == 0 { Wakes::every(5..=30).and_on_messages() } else { Wakes::every(9) }
    }

    fn latency(_: &Bazaar) -> Latency {
        Latency::new(2..=6, 3..=9).thinking(1..=4)
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        let heard = ctx.messages::<Offer>().map(|offer| offer.price);
        let outcomes = ctx.outcomes().map(|outcome| outcome.granted().into());
        let moods = ctx.all::<Trader>().map(|other| other.mood);
        self.memory = heard
            .chain(outcomes)
            .chain(moods)
            .fold(self.memory, |sum, next| (sum * 31 + next) % 10_007);
        self.mood = self.memory + ctx.cycle() as i64;
        let stock = ctx.all::<Stock>().next().unwrap();
        ctx.act().update(stock, |stock| stock.left -= 1);
        match ctx.random().range(0..40) {
            0 => ctx.broadcast(&Offer { price: self.mood }),
            1..12 => ctx.send(self.partner, &Offer { price: self.mood }),
            12..16 => ctx.wake_at(ctx.cycle() + 12),
            16..22 => drop(ctx.act().claim("runner").spawn(Runner { to: self.partner })),
            22 if ctx.cycle() > 150 => {
                let me = ctx.id();
                ctx.act().delete(me).count("left", 1);
            }
            _ => {}
        }
    }
}

impl Agent for Runner {
    type Model = Bazaar;

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        let (me, price) = (ctx.id(), ctx.cycle() as i64);
        ctx.act().delete(me).count("runs", 1);
        ctx.send(self.to, &Offer { price });
    }
}

#[test]
fn any_placement_threads_and_checkpoints_give_the_local_result() {
    let result =
        |tally: fedstep::Tally| (tally.digest, tally.actions, tally.conflicts, tally.metrics);
    for (seed, split_bytes) in [(1, 1 << 20), (2, 1 << 20), (3, 1), (4, 100)] {
        let local = Simulation::new(Bazaar {}, seed).unwrap().run(400).unwrap();
        assert!(
            local.conflicts > 0 && local.metric("runs") > 0 && local.metric("left") > 0,
            "{local:?}"
        );
        let run = RunSettings {
            seed,
            split_bytes,
            cycles: 400,
            federates: 4,
            jitter_ms: 0.2,
            ..RunSettings::of(about::<Bazaar>())
        };
        assert_eq!(result(federated::<Bazaar>(&run, &Keeping::default())), result(local.clone()));

        let folder = tempfile::tempdir().unwrap();
        let keeping = resuming(&folder);
        let parts = [(70, 2, 3), (200, 5, 1), (280, 1, 2), (400, 3, 2)].map(
            |(cycles, federates, threads)| {
                federated::<Bazaar>(
                    &RunSettings {
                        cycles,
                        federates,
                        threads,
                        checkpoint_every: 33,
                        ..run.clone()
                    },
                    &keeping,
                )
            },
        );
        assert_eq!(result(parts[3].clone()), result(local));
    }
}

#[test]
fn a_model_without_latencies_gives_the_result_of_lockstep() {
    for (federates, seed) in [(1, 1), (3, 2)] {
        same_as_local(&RunSettings {
            schedule: Schedule::Event,
            federates,
            seed,
            ..RunSettings::default()
        });
    }
}
