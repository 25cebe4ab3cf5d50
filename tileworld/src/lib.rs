//! Tileworld: agents on a grid score by filling holes with tiles, while the environment creates
//! and removes tiles, holes and obstacles around them.

mod grid;
mod objects;
mod patch;
mod planner;
mod player;
mod settings;

use fedstep::{Blueprint, InvalidSetting, Model, Module, Space};

pub use objects::{Hole, Obstacle, Tile};
pub use player::Player;
pub use settings::{AgentKind, Deliberation, Tileworld};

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
        world.objects::<Tile>().objects::<Hole>().objects::<Obstacle>();
        world.agents(self.agents, |_, setup| Player::new(setup));
        world.environment(Patch::count(self), Patch::new);
    }
}
