//! Reynolds's boids on a torus: the benchmark of Lees, Logan and Theodoropoulos for optimistic schedules.

mod boid;
mod tables;

use fedstep::lab::Experiment;
use fedstep::{Blueprint, Effort, InvalidSetting, Look, Model, Shape, Space};
use serde::{Deserialize, Serialize};

use crate::boid::Boid;

/// The settings of a flock. Its density is `agents` over the square of `size`.
#[derive(Serialize, Deserialize)]
pub struct Boids {
    agents: u32,
    size: f64,
    sensor_range: f64,
    /// How far a boid flies in a cycle.
    speed: f64,
    /// The mean wall time of the first boid's step. Neither it nor the next three affect the result.
    think_ms: f64,
    /// Each step takes up to this share more or less, evenly.
    think_spread: f64,
    /// The last boid thinks this many times as long as the first, and the others lie in between.
    skew: f64,
    effort: Effort,
}

impl Default for Boids {
    fn default() -> Self {
        Self {
            agents: 100,
            size: 1000.0,
            sensor_range: 50.0,
            speed: 5.0,
            think_ms: 0.0,
            think_spread: 0.087,
            skew: 1.0,
            effort: Effort::Spin,
        }
    }
}

impl Model for Boids {
    const NAME: &str = "boids";

    fn validate(&self) -> Result<(), InvalidSetting> {
        InvalidSetting::check_range("agents", self.agents, 1..=10_000_000)?;
        InvalidSetting::check_range("size", self.size, 1.0..=1e9)?;
        InvalidSetting::check_range("sensor_range", self.sensor_range, 0.0..=1e9)?;
        InvalidSetting::check_range("speed", self.speed, 0.0..=1e6)?;
        InvalidSetting::check_range("think_ms", self.think_ms, 0.0..=600_000.0)?;
        InvalidSetting::check_range("think_spread", self.think_spread, 0.0..=1.0)?;
        InvalidSetting::check_range("skew", self.skew, 1.0..=10_000.0)
    }

    fn declare(&self, world: &mut Blueprint<Self>) {
        world.space(Space::wrapped(self.size, self.size));
        world.look::<Boid>(Look::new(Shape::Triangle).size(20.0).arrow("vx", "vy"));
        world.agents(self.agents, Boid::new);
    }

    fn experiments() -> Vec<Experiment> {
        vec![Experiment::new(
            "paper",
            "Tables 1 and 2 of the paper on decision-theoretic read delay",
            3,
            tables::conduct,
        )]
    }
}
