//! The `[model]` table of a Tileworld.

use fedstep::{Effort, InvalidSetting};
use serde::{Deserialize, Serialize};

use crate::patch::{PATCH_CELLS, PATCH_SIDE};

/// A Tileworld's settings. The defaults are those of the HLA_AGENT paper.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tileworld {
    /// Cells from west to east.
    pub width: i32,
    /// Cells from north to south.
    pub height: i32,
    /// The number of players.
    pub agents: u32,
    /// How the players choose what to do.
    pub agent_kind: AgentKind,
    /// Tiles in each whole patch at the start.
    pub tiles: u32,
    /// Holes in each whole patch at the start.
    pub holes: u32,
    /// Obstacles in each whole patch at the start.
    pub obstacles: u32,
    /// The chance of a new object, for each kind, whole patch and cycle.
    pub creation_probability: f64,
    /// The mean life of an object, in cycles.
    pub lifetime: f64,
    /// How many cells a player sees in each direction.
    pub sensor_range: i32,
    /// What each plan costs, in milliseconds. It never affects the result.
    pub deliberation_ms: f64,
    /// How that time is spent.
    pub deliberation: Effort,
}

/// How a player chooses what to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AgentKind {
    /// Heads straight for the nearest tile or hole.
    Reactive,
    /// Plans a route with A*, and prefers a hole that matches its tile.
    Deliberative,
}

impl Default for Tileworld {
    fn default() -> Self {
        Self {
            width: 50,
            height: 50,
            agents: 64,
            agent_kind: AgentKind::Reactive,
            tiles: 100,
            holes: 100,
            obstacles: 100,
            creation_probability: 1.0,
            lifetime: 100.0,
            sensor_range: 5,
            deliberation_ms: 10.0,
            deliberation: Effort::Spin,
        }
    }
}

impl Tileworld {
    pub(crate) fn check_ranges(&self) -> Result<(), InvalidSetting> {
        InvalidSetting::check_range("width", self.width, 1..=20_000)?;
        InvalidSetting::check_range("height", self.height, 1..=20_000)?;
        InvalidSetting::check_range("agents", self.agents, 0..=10_000_000)?;
        InvalidSetting::check_range("creation_probability", self.creation_probability, 0.0..=1.0)?;
        InvalidSetting::check_range("lifetime", self.lifetime, 1.0..=1e9)?;
        // To push a tile, a player must see the cell behind it.
        InvalidSetting::check_range("sensor_range", self.sensor_range, 2..=500)?;
        InvalidSetting::check_range("deliberation_ms", self.deliberation_ms, 0.0..=600_000.0)?;
        let counts = [("tiles", self.tiles), ("holes", self.holes), ("obstacles", self.obstacles)];
        let total: u64 = counts.iter().map(|count| u64::from(count.1)).sum();
        match counts.into_iter().max_by_key(|count| count.1) {
            Some((key, count)) if total > u64::from(PATCH_CELLS) => Err(InvalidSetting::new(
                key,
                format!(
                    "is {count}, which makes {total} tiles, holes and obstacles, \
                     but a patch of {PATCH_SIDE} by {PATCH_SIDE} has only {PATCH_CELLS} cells"
                ),
            )),
            _ => Ok(()),
        }
    }
}
