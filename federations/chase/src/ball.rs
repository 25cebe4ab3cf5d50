//! The world: balls that move like small robots on a carpet, and do not collide.

use fedstep::{Agent, Context, Interaction, Object, Point, Setup, Space, Wakes};
use serde::{Deserialize, Serialize};

use crate::Chase;

/// The seconds in which a ball gets 63% of the way to the velocity that it was asked for.
const INERTIA_S: f64 = 0.1;

/// The one action that a mind has: it asks for a velocity.
#[derive(Default, Interaction)]
pub(crate) struct Steer {
    pub(crate) vx: f64,
    pub(crate) vy: f64,
}

/// A ball's motion follows in closed form from its last order, so it steps only at the next.
#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(position(x, y))]
pub(crate) struct Ball {
    /// 0 for a wanderer's, 1 for a chaser's.
    role: i32,
    /// The cycle for which its place and its velocity hold.
    as_of: i64,
    x: f64,
    y: f64,
    vx: f64,
    vy: f64,
    wish_x: f64,
    wish_y: f64,
}

impl Ball {
    pub(crate) fn new(index: u32, setup: &mut Setup<'_, Chase>) -> Self {
        let [x, y] = [setup.model().size; 2].map(|size| size * setup.random().unit());
        Self { role: (index % 2) as i32, x, y, ..Self::default() }
    }

    /// Its place and its velocity in `cycle`, if no other order comes before.
    pub(crate) fn at(&self, cycle: u64, chase: &Chase, space: Space) -> (Point, Point) {
        let seconds = chase.seconds(cycle - self.as_of as u64);
        let fade = libm::exp(-seconds / INERTIA_S);
        let axes = [(self.x, self.vx, self.wish_x), (self.y, self.vy, self.wish_y)];
        let place = axes.map(|(from, speed, wish)| {
            from + wish * seconds + (speed - wish) * INERTIA_S * (1.0 - fade)
        });
        (space.wrap(place), axes.map(|(_, speed, wish)| wish + (speed - wish) * fade))
    }
}

impl Agent for Ball {
    type Model = Chase;

    fn wakes(&self, _: &Chase) -> Wakes {
        Wakes::when_asked().and_on_messages()
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        let Some(order) = ctx.messages::<Steer>().last() else { return };
        let chase = ctx.model();
        ([self.x, self.y], [self.vx, self.vy]) = self.at(ctx.cycle(), chase, ctx.space());
        let top_speed = if self.role == 0 { chase.wanderer_speed } else { chase.chaser_speed };
        let asked = libm::hypot(order.vx, order.vy);
        let share = if asked > top_speed { top_speed / asked } else { 1.0 };
        (self.wish_x, self.wish_y, self.as_of) =
            (order.vx * share, order.vy * share, ctx.cycle() as i64);
    }
}
