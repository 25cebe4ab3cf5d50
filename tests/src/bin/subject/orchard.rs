use fedstep::{Agent, Blueprint, Context, Model, Object, Senses, Space};
use serde::{Deserialize, Serialize};

/// The model's settings.
#[derive(Serialize, Deserialize)]
struct Orchard {
    birds: u32,
    size: f64,
}

impl Default for Orchard {
    fn default() -> Self {
        Self { birds: 200, size: 50.0 }
    }
}

#[derive(Default, Object)]
#[fedstep(position(x, y))]
struct Apple {
    x: f64,
    y: f64,
    /// Only one bird can have an exclusive attribute in a cycle.
    #[fedstep(exclusive)]
    calories: i32,
}

#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(position(x, y))]
struct Bird {
    x: f64,
    y: f64,
    energy: i32,
}

impl Model for Orchard {
    const NAME: &str = "orchard";

    fn declare(&self, world: &mut Blueprint<Self>) {
        world.space(Space::wrapped(self.size, self.size)).objects::<Apple>();
        world.agents(self.birds, |_, setup| {
            let [x, y] = [setup.model().size; 2].map(|size| size * setup.random().unit());
            Bird { x, y, energy: 0 }
        });
    }
}

impl Agent for Bird {
    type Model = Orchard;

    fn senses(&self, _: &Orchard) -> Senses {
        Senses::Within(2.0)
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        if let Some(apple) = ctx.nearest::<Apple>(2.0, |_| true) {
            // If several birds do this to one apple, it all happens for one, and none of it for the rest.
            ctx.act().delete(apple).update_self(|me| me.energy += apple.calories).count("eaten", 1);
        } else {
            let hop = [self.x, self.y].map(|at| at + ctx.random().range(-0.5..0.5));
            [self.x, self.y] = ctx.space().wrap(hop);
        }
        if ctx.random().chance(0.05) {
            let [x, y] = ctx.space().size().map(|size| size * ctx.random().unit());
            ctx.create(Apple { x, y, calories: 50 });
        }
    }
}

fn main() -> std::process::ExitCode {
    fedstep::main::<Orchard>()
}
