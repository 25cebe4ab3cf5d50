//! The agents. Each sensation holds the places of all balls.

use std::time::Duration;

use fedstep::{Agent, Context, Latency, Object, Point, Wakes};
use serde::{Deserialize, Serialize};

use crate::Chase;
use crate::ball::{Ball, Steer};

/// At each sensation, a wanderer turns by up to this many radians.
const TURN: f64 = 0.8;

/// It steers the ball with its own number. One with an odd number chases the ball before its own.
#[derive(Clone, Default, Object, Serialize, Deserialize)]
pub(crate) struct Mind {
    number: i32,
    #[fedstep(private)]
    heading: Option<f64>,
}

/// What a chaser goes by. An outside program reads it as JSON.
#[derive(Serialize)]
struct Sensation {
    time_s: f64,
    me: usize,
    quarry: usize,
    balls: Vec<Point>,
    size: f64,
    speed: f64,
}

#[derive(Deserialize)]
struct Answer {
    velocity: Point,
}

impl Mind {
    pub(crate) fn new(index: u32) -> Self {
        Self { number: index as i32, heading: None }
    }

    fn wander(&mut self, ctx: &mut Context<'_, Self>) -> Point {
        let heading =
            self.heading.get_or_insert_with(|| ctx.random().range(0.0..std::f64::consts::TAU));
        *heading += ctx.random().range(-TURN..TURN);
        [libm::cos(*heading), libm::sin(*heading)].map(|along| along * ctx.model().wanderer_speed)
    }
}

/// Straight for where the quarry was seen.
fn chase(sensation: &Sensation, ctx: &mut Context<'_, Mind>) -> Option<Point> {
    let [from, to] = [sensation.me, sensation.quarry].map(|ball| sensation.balls[ball]);
    let (distance, program) = (ctx.space().distance(from, to), &ctx.model().program);
    ctx.count("sightings", 1);
    ctx.count("distance_um", (distance * 1e6) as i64);
    if !program.command.is_empty() {
        return ctx.consult(program, sensation).map(|answer: Answer| answer.velocity);
    }
    Some(ctx.space().offset(from, to).map(|along| along * sensation.speed / distance.max(1e-9)))
}

impl Agent for Mind {
    type Model = Chase;

    fn wakes(&self, chase: &Chase) -> Wakes {
        Wakes::every(chase.span(chase.period_ms))
    }

    fn latency(chase: &Chase) -> Latency {
        let (latency, think_ms) =
            (chase.span(chase.latency_ms), chase.think_ms.unwrap_or(chase.thinker_ms()));
        Latency::new(latency, latency).thinking(chase.span([think_ms; 2]))
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        let (model, me) = (ctx.model(), self.number as usize);
        let Some(body) = ctx.all::<Ball>().nth(me) else { return };
        let balls =
            ctx.all::<Ball>().map(|ball| ball.at(ctx.cycle(), model, ctx.space()).0).collect();
        ctx.spend(model.effort, Duration::from_secs_f64(model.thinker_ms() / 1000.0));
        let velocity = if me.is_multiple_of(2) {
            Some(self.wander(ctx))
        } else {
            let (time_s, size, speed) =
                (model.seconds(ctx.cycle()), model.size, model.chaser_speed);
            chase(&Sensation { time_s, me, quarry: me - 1, balls, size, speed }, ctx)
        };
        if let Some([vx, vy]) = velocity {
            ctx.send(body.id(), &Steer { vx, vy });
        }
    }
}
