//! What an agent sees and when, and what it is refused.

use serde::{Deserialize, Serialize};

use super::colony::{Crumb, Gossip};
use fedstep::{Agent, Area, Blueprint, Context, Id, Model, Object, Senses, Simulation, Space};

type Script = fn(&mut Probe, &mut Context<'_, Probe>);

/// Two probes side by side, at (0, 0) and (1, 0), that both follow a script.
#[derive(Default, Serialize, Deserialize)]
struct Scripted {
    #[serde(skip)]
    script: Option<Script>,
}

#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(position(x, y))]
struct Probe {
    x: i32,
    y: i32,
    seen: i32,
}

#[derive(Default, Object)]
#[fedstep(class = "Ant")]
struct Stranger {}

#[derive(Default, Object)]
#[fedstep(position(x, y))]
struct Dust {
    x: f64,
    y: f64,
}

impl Model for Scripted {
    const NAME: &str = "scripted";

    fn declare(&self, world: &mut Blueprint<Self>) {
        world
            .space(Space::bounded(10, 10))
            .objects::<Crumb>()
            .objects::<Dust>()
            .messages::<Gossip>();
        world.agents(2, |index, _| Probe { x: index as i32, y: 0, seen: 0 });
    }
}

impl Agent for Probe {
    type Model = Scripted;

    fn senses(&self, _: &Scripted) -> Senses {
        Senses::Within(2.0)
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        ctx.model().script.unwrap()(self, ctx);
    }
}

fn simulation(script: Script) -> Simulation<Scripted> {
    Simulation::new(Scripted { script: Some(script) }, 1).unwrap()
}

/// What both probes have in `seen` after each of three cycles.
fn history(script: Script) -> [[i32; 2]; 3] {
    let mut simulation = simulation(script);
    [(); 3].map(|()| {
        simulation.step().unwrap();
        [0, 1].map(|probe| simulation.objects::<Probe>()[probe].seen)
    })
}

fn failure(script: Script) -> String {
    simulation(script).step().unwrap_err().to_string()
}

fn other(ctx: &Context<'_, Probe>) -> Id<Probe> {
    ctx.near::<Probe>(2.0).next().unwrap().id()
}

#[test]
fn an_agent_senses_the_start_of_the_cycle_even_of_one_that_stepped_before_it() {
    let counted = history(|me, ctx| me.seen = ctx.get(other(ctx)).unwrap().seen + 1);
    assert_eq!(counted, [[1, 1], [2, 2], [3, 3]]);
}

#[test]
fn a_message_arrives_in_the_next_cycle_once_and_not_at_its_sender() {
    let counted = history(|me, ctx| {
        me.seen = ctx.messages::<Gossip>().count() as i32;
        if ctx.cycle() == 1 && me.x == 0 {
            ctx.send(other(ctx), &Gossip::default());
            ctx.broadcast(&Gossip::default());
        }
    });
    assert_eq!(counted, [[0, 0], [0, 2], [0, 0]]);
}

#[test]
fn a_denied_action_leaves_nothing_and_its_outcome_says_so() {
    let mut simulation = simulation(|me, ctx| match ctx.cycle() {
        1 => drop(ctx.act().claim("spot").update_self(|me| me.seen = 1).create(Crumb::default())),
        _ => assert_eq!(
            ctx.outcomes().map(|outcome| outcome.granted()).collect::<Vec<_>>(),
            [me.seen == 1]
        ),
    });
    let tally = simulation.run(2).unwrap();
    assert_eq!((tally.actions, tally.conflicts), (2, 1));
    assert_eq!(simulation.objects::<Crumb>().len(), 1);
    assert_eq!(simulation.objects::<Probe>().iter().map(|probe| probe.seen).sum::<i32>(), 1);
}

#[test]
fn an_object_beyond_the_senses_is_not_found_by_id() {
    let found = history(|me, ctx| {
        let other = Id::<Probe>::new(fedstep_core::ObjectHandle::new(ctx.id().handle().get() ^ 1));
        me.seen = ctx.get(other).is_some().into();
        me.x *= 2;
    });
    assert_eq!(found, [[1, 1], [1, 1], [0, 0]]);
}

#[test]
fn a_broken_rule_names_the_agent_the_cycle_and_the_remedy() {
    let cases: [(Script, &str); 8] = [
        (|_, ctx| drop(ctx.near::<Crumb>(5.0)), "within 5 of it, but does not sense so far"),
        (|me, ctx| _ = ctx.create(me.clone()), "would never step; use `spawn`"),
        (|_, ctx| _ = ctx.create(Dust { x: 1.0, y: f64::NAN }), "put a `Dust` at (1, NaN)"),
        (|_, ctx| drop(ctx.within::<Crumb>(Area::around([0, 0], 3))), "widen its `Agent::senses`"),
        (|_, ctx| drop(ctx.all::<Stranger>()), "add `world.objects::<Stranger>()`"),
        (
            |_, ctx| {
                let other = ctx.get(other(ctx)).unwrap();
                ctx.act().update_unguarded(other, |other| other.seen = 1);
            },
            "Probe.Seen of the object 100000001, but an agent can only change its own",
        ),
        (
            |_, ctx| {
                let other = other(ctx);
                ctx.act().delete(other);
            },
            "has no exclusive attribute",
        ),
        (|_, _| panic!("on purpose"), "it panicked: on purpose"),
    ];
    for (script, expected) in cases {
        let message = failure(script);
        assert!(
            message.starts_with("Probe 100000000 failed in cycle 1: ")
                && message.contains(expected),
            "{message}"
        );
    }
}

#[test]
fn a_metric_that_overflows_stops_the_run_but_not_one_that_is_back_by_the_end_of_the_cycle() {
    let message = failure(|_, ctx| ctx.count("debt", i64::MIN / 2 - 1));
    assert!(message.contains("\"debt\" has passed -9223372036854775808"), "{message}");
    let mut there_and_back = simulation(|me, ctx| {
        let sign = if me.x == 0 { 1 } else { -1 };
        [i64::MAX, i64::MAX, 5].into_iter().for_each(|amount| ctx.count("swing", sign * amount));
        ctx.count("swing", 1);
    });
    assert_eq!(there_and_back.run(3).unwrap().metric("swing"), 6);
}

#[test]
fn the_limits_on_metrics_hold_for_denied_actions_too_as_they_do_on_an_rti() {
    let message = failure(|_, ctx| {
        ctx.act().claim("spot");
        ctx.act().claim("spot").count(&"x".repeat(1025), 1);
    });
    assert!(message.contains("names of up to 1024 bytes"), "{message}");
}

#[test]
fn a_peer_beyond_its_group_stops_the_run() {
    #[derive(Default, Serialize, Deserialize)]
    struct Ring {}

    #[derive(Clone, Default, Object, Serialize, Deserialize)]
    struct Node {
        next: Id,
    }

    impl Model for Ring {
        const NAME: &str = "ring";

        fn declare(&self, world: &mut Blueprint<Self>) {
            world.agents(3, |index, setup| Node { next: setup.peer(index + 1) });
        }
    }

    impl Agent for Node {
        type Model = Ring;

        fn step(&mut self, _: &mut Context<'_, Self>) {}
    }

    let message = Simulation::new(Ring {}, 1).err().unwrap().to_string();
    assert!(message.contains("the peer 3, but its group has the indices 0 to 2"), "{message}");
}
