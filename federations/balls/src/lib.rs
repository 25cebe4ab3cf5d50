//! The bouncing balls of SASSY (Hybinette and others): a benchmark for optimistic schedules.

mod ball;
mod experiments;

use fedstep::lab::Experiment;
use fedstep::{Blueprint, Effort, InvalidSetting, Look, Model, Shape, Space};
use serde::{Deserialize, Serialize};

use crate::ball::Ball;

/// The settings of a box of balls. Its density is `agents` over the square of `size`.
#[derive(Serialize, Deserialize)]
pub struct Balls {
    agents: u32,
    size: f64,
    radius: f64,
    /// A ball senses those whose centres are this near, and always those that touch it.
    sensor_range: f64,
    /// At most, along each axis in a cycle.
    speed: f64,
    /// The least and the most wall time of the first ball's step. Neither it nor the next two affect the result.
    think_ms: [f64; 2],
    /// The last ball thinks this many times as long as the first, and the others lie in between.
    skew: f64,
    effort: Effort,
}

impl Default for Balls {
    fn default() -> Self {
        Self {
            agents: 100,
            size: 1000.0,
            radius: 10.0,
            sensor_range: 20.0,
            speed: 3.0,
            think_ms: [0.0; 2],
            skew: 1.0,
            effort: Effort::Spin,
        }
    }
}

impl Model for Balls {
    const NAME: &str = "balls";

    fn validate(&self) -> Result<(), InvalidSetting> {
        InvalidSetting::check_range("agents", self.agents, 1..=10_000_000)?;
        InvalidSetting::check_range("size", self.size, 1.0..=1e9)?;
        InvalidSetting::check_range("radius", self.radius, 0.0..=self.size / 2.0)?;
        InvalidSetting::check_range("sensor_range", self.sensor_range, 0.0..=1e9)?;
        InvalidSetting::check_range("speed", self.speed, 0.0..=self.size)?;
        InvalidSetting::check_range("think_ms[0]", self.think_ms[0], 0.0..=600_000.0)?;
        InvalidSetting::check_range("think_ms[1]", self.think_ms[1], self.think_ms[0]..=600_000.0)?;
        InvalidSetting::check_range("skew", self.skew, 1.0..=10_000.0)
    }

    fn declare(&self, world: &mut Blueprint<Self>) {
        world.space(Space::bounded(self.size, self.size));
        world.look::<Ball>(Look::new(Shape::Circle).size(2.0 * self.radius).tint("colour"));
        world.agents(self.agents, Ball::new);
    }

    fn experiments() -> Vec<Experiment> {
        vec![
            Experiment::new(
                "sensing",
                "Rollbacks against sensing range, with and without lazy cancellation",
                5,
                experiments::sensing,
            ),
            Experiment::new(
                "schedules",
                "The wall time of each schedule, from sparse worlds to dense ones",
                5,
                experiments::schedules,
            ),
        ]
    }
}
