//! A boid steers towards its neighbours, along with them, and away from those that are too close.

use std::time::Duration;

use fedstep::{Agent, Context, Object, Senses, Setup};
use serde::{Deserialize, Serialize};

use crate::Boids;

const COHESION: f64 = 0.01;
const ALIGNMENT: f64 = 0.15;
const SEPARATION: f64 = 0.06;
/// A neighbour within this distance is too close.
const ELBOW_ROOM: f64 = 20.0;

#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(position(x, y))]
pub(crate) struct Boid {
    x: f64,
    y: f64,
    vx: f64,
    vy: f64,
    #[fedstep(private)]
    index: u32,
}

impl Boid {
    pub(crate) fn new(index: u32, setup: &mut Setup<'_, Boids>) -> Self {
        let Boids { size, speed, .. } = *setup.model();
        let [x, y, heading] =
            [size, size, std::f64::consts::TAU].map(|most| most * setup.random().unit());
        Self { x, y, vx: speed * libm::cos(heading), vy: speed * libm::sin(heading), index }
    }

    fn think(&self, ctx: &mut Context<'_, Self>) {
        let flock = ctx.model();
        let slowness =
            1.0 + (flock.skew - 1.0) * f64::from(self.index) / f64::from(flock.agents.max(2) - 1);
        let luck = 1.0 + flock.think_spread * ctx.random().range(-1.0..1.0);
        ctx.spend(flock.effort, Duration::from_secs_f64(flock.think_ms * slowness * luck / 1000.0));
    }
}

impl Agent for Boid {
    type Model = Boids;

    fn senses(&self, flock: &Boids) -> Senses {
        Senses::Within(flock.sensor_range)
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        let (flock, space, here) = (ctx.model(), ctx.space(), [self.x, self.y]);
        let in_range = |other: &fedstep::Seen<'_, Self>| {
            space.distance(here, [other.x, other.y]) <= flock.sensor_range
        };
        let neighbours: Vec<_> = ctx.near::<Self>(flock.sensor_range).filter(in_range).collect();
        self.think(ctx);
        ctx.count("neighbours", neighbours.len() as i64);

        let (mut velocity, share) = ([self.vx, self.vy], 1.0 / neighbours.len().max(1) as f64);
        for other in neighbours {
            let (offset, faster) =
                (space.offset(here, [other.x, other.y]), [other.vx - self.vx, other.vy - self.vy]);
            let push =
                if libm::hypot(offset[0], offset[1]) < ELBOW_ROOM { SEPARATION } else { 0.0 };
            for axis in 0..2 {
                velocity[axis] += share * (COHESION * offset[axis] + ALIGNMENT * faster[axis])
                    - push * offset[axis];
            }
        }
        let length = libm::hypot(velocity[0], velocity[1]).max(1e-9);
        [self.vx, self.vy] = velocity.map(|along| along * flock.speed / length);
        [self.x, self.y] = space.wrap([self.x + self.vx, self.y + self.vy]);
    }
}
