//! A ball bounces off the walls and off other balls. Its colour is the number of balls that it senses.

use std::time::Duration;

use fedstep::{Agent, Context, Object, Senses, Setup};
use serde::{Deserialize, Serialize};

use crate::Balls;

#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(position(x, y))]
pub(crate) struct Ball {
    x: f64,
    y: f64,
    vx: f64,
    vy: f64,
    colour: i32,
    #[fedstep(private)]
    index: u32,
}

fn reach(balls: &Balls) -> f64 {
    balls.sensor_range.max(2.0 * balls.radius)
}

impl Ball {
    pub(crate) fn new(index: u32, setup: &mut Setup<'_, Balls>) -> Self {
        let Balls { size, radius, speed, .. } = *setup.model();
        let [x, y] = [0; 2].map(|_| radius + (size - 2.0 * radius) * setup.random().unit());
        let [vx, vy] = [0; 2].map(|_| speed * setup.random().range(-1.0..1.0));
        Self { x, y, vx, vy, colour: 0, index }
    }

    fn think(&self, ctx: &mut Context<'_, Self>) {
        let Balls { think_ms: [least, most], skew, agents, effort, .. } = *ctx.model();
        let slowness = 1.0 + (skew - 1.0) * f64::from(self.index) / f64::from(agents.max(2) - 1);
        let milliseconds = least + (most - least) * ctx.random().unit();
        ctx.spend(effort, Duration::from_secs_f64(milliseconds * slowness / 1000.0));
    }
}

impl Agent for Ball {
    type Model = Balls;

    fn senses(&self, balls: &Balls) -> Senses {
        Senses::Within(reach(balls))
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        let balls = ctx.model();
        let distance = |other: &Self| libm::hypot(other.x - self.x, other.y - self.y);
        let sensed: Vec<_> = ctx
            .near::<Self>(reach(balls))
            .filter(|other| distance(other) <= reach(balls))
            .collect();
        self.think(ctx);
        let is_closing = |other: &Self| {
            (other.x - self.x) * (other.vx - self.vx) + (other.y - self.y) * (other.vy - self.vy)
                < 0.0
        };
        // Both see the same, so each takes the other's velocity.
        if let Some(other) =
            sensed.iter().find(|other| distance(other) < 2.0 * balls.radius && is_closing(other))
        {
            (self.vx, self.vy) = (other.vx, other.vy);
            ctx.count("bounces", 1);
        }
        self.colour = sensed.len() as i32;
        for (place, speed) in [(&mut self.x, &mut self.vx), (&mut self.y, &mut self.vy)] {
            if !(balls.radius..=balls.size - balls.radius).contains(&(*place + *speed)) {
                *speed = -*speed;
            }
            *place = (*place + *speed).clamp(balls.radius, balls.size - balls.radius);
        }
    }
}
