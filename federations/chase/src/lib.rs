//! The sample world of SPADES (Riley and Riley, 2003): balls on a torus, each steered by a mind
//! that senses late, thinks for a while and acts late. Wanderers roam, and each has a chaser.

mod ball;
mod experiments;
mod mind;

use std::time::Duration;

use fedstep::lab::Experiment;
use fedstep::{
    Blueprint, Effort, InvalidSetting, Look, Model, Outside, Schedule, Shape, Space, Span, Tally,
};
use serde::{Deserialize, Serialize};

use crate::ball::{Ball, Steer};
use crate::mind::Mind;

/// The settings of a chase. Its timings are the paper's; the paper gives no sizes or speeds.
#[derive(Serialize, Deserialize)]
pub struct Chase {
    /// Every second one is a chaser.
    agents: u32,
    thinker: Thinker,
    /// The modelled think time, in place of the thinker's.
    think_ms: Option<f64>,
    /// How the thinker's time is really spent.
    effort: Effort,
    /// If it has a command, it thinks for the chasers.
    program: Outside,
    /// From one sensation to the next.
    period_ms: [f64; 2],
    /// Of each sensation, and again of each action.
    latency_ms: [f64; 2],
    /// The length of a cycle.
    cycle_us: u32,
    /// In metres, and in metres per second.
    size: f64,
    wanderer_speed: f64,
    chaser_speed: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Thinker {
    Fast,
    Medium,
    Slow,
}

impl Default for Chase {
    fn default() -> Self {
        Self {
            agents: 20,
            thinker: Thinker::Fast,
            think_ms: None,
            effort: Effort::Spin,
            program: Outside::default(),
            period_ms: [95.0, 105.0],
            latency_ms: [30.0, 40.0],
            cycle_us: 1000,
            size: 10.0,
            wanderer_speed: 1.0,
            chaser_speed: 2.0,
        }
    }
}

impl Chase {
    /// The paper's mean response times.
    fn thinker_ms(&self) -> f64 {
        match self.thinker {
            Thinker::Fast => 0.0,
            Thinker::Medium => 1.0,
            Thinker::Slow => 9.0,
        }
    }

    fn span(&self, milliseconds: [f64; 2]) -> Span {
        let [least, most] =
            milliseconds.map(|ms| (ms * 1000.0 / f64::from(self.cycle_us)).round() as u64);
        (least..=most).into()
    }

    fn seconds(&self, cycles: u64) -> f64 {
        cycles as f64 * f64::from(self.cycle_us) / 1e6
    }
}

impl Model for Chase {
    const NAME: &str = "chase";
    const CYCLES: u64 = 90_000;
    const SCHEDULE: Schedule = Schedule::Event;

    fn validate(&self) -> Result<(), InvalidSetting> {
        InvalidSetting::check_range("agents", self.agents, 2..=10_000)?;
        InvalidSetting::check_range("think_ms", self.think_ms.unwrap_or(0.0), 0.0..=1e6)?;
        InvalidSetting::check_range("cycle_us", self.cycle_us, 1..=1_000_000)?;
        InvalidSetting::check_range("program.timeout_s", self.program.timeout_s, 0.001..=1e6)?;
        for (key, [least, most]) in [("period_ms", self.period_ms), ("latency_ms", self.latency_ms)]
        {
            InvalidSetting::check_range(&format!("{key}[0]"), least, 0.0..=1e6)?;
            InvalidSetting::check_range(&format!("{key}[1]"), most, least..=1e6)?;
        }
        InvalidSetting::check_range("size", self.size, 0.1..=1e6)?;
        InvalidSetting::check_range("wanderer_speed", self.wanderer_speed, 0.0..=1e3)?;
        InvalidSetting::check_range("chaser_speed", self.chaser_speed, 0.0..=1e3)
    }

    fn declare(&self, world: &mut Blueprint<Self>) {
        world.space(Space::wrapped(self.size, self.size)).messages::<Steer>();
        world.cycle_length(Duration::from_micros(self.cycle_us.into()));
        world.look::<Ball>(
            Look::new(Shape::Circle).size(self.size / 50.0).tint("role").arrow("vx", "vy"),
        );
        world.environment(self.agents, Ball::new);
        world.agents(self.agents, |index, _| Mind::new(index));
    }

    fn figures(&self, totals: &Tally, _: u64) -> Vec<(String, f64)> {
        let mean = totals.metric("distance_um") as f64 / totals.metric("sightings") as f64;
        vec![("distance_m".into(), mean / 1e6)]
    }

    fn experiments() -> Vec<Experiment> {
        vec![
            Experiment::new(
                "thinking",
                "How far chasers fall behind as their thinking takes longer",
                10,
                experiments::thinking,
            ),
            Experiment::new(
                "speedup",
                "Two federates against one, for fast, medium and slow agents",
                5,
                experiments::speedup,
            ),
        ]
    }
}
