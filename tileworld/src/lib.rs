//! Tileworld: agents on a grid score by filling holes with tiles, while the environment creates
//! and removes tiles, holes and obstacles around them.

mod grid;
mod objects;
mod paper;
mod patch;
mod planner;
mod player;
mod settings;

use fedstep::lab::Experiment;
use fedstep::{Blueprint, InvalidSetting, Look, Model, Module, Shape, Space};

pub use objects::{Hole, Obstacle, Tile};
pub use player::Player;
pub use settings::{AgentKind, Tileworld};

use crate::patch::Patch;

impl Model for Tileworld {
    const NAME: &str = "tileworld";

    fn fom(&self) -> Vec<Module> {
        vec![Module::new("Tileworld.xml", include_bytes!("../Tileworld.xml"))]
    }

    fn validate(&self) -> Result<(), InvalidSetting> {
        self.check_ranges()
    }

    fn declare(&self, world: &mut Blueprint<Self>) {
        world.space(Space::bounded(self.width, self.height));
        world.look::<Tile>(Look::new(Shape::Diamond).colour(0xe69f00).size(0.9));
        world.look::<Hole>(Look::new(Shape::Ring).colour(0x009e73).size(0.85));
        world.look::<Obstacle>(Look::new(Shape::Square).colour(0x8b95a3).size(0.9));
        world.look::<Player>(Look::new(Shape::Circle).colour(0x0072b2).size(1.0));
        world.look::<Patch>(Look::new(Shape::None));
        world.agents(self.agents, |_, setup| Player::new(setup));
        world.environment(Patch::count(self), Patch::new);
    }

    fn experiments() -> Vec<Experiment> {
        vec![Experiment::new(
            "paper",
            "Figures 1a and 1b of HLA_AGENT, and its callbacks per cycle",
            5,
            paper::conduct,
        )]
    }
}
