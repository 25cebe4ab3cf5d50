//! Process lines: entities flow from `create` modules through `process` and `decide` modules to a
//! `destroy`. Learning entities choose their own way, and come back to try again.

mod check;
mod entity;
mod experiments;
mod forecast;
mod layout;
mod line;
mod process;
mod station;

use fedstep::lab::Experiment;
use fedstep::{Blueprint, InvalidSetting, Look, Model, Schedule, Setup, Shape, Space, Tally};

pub use line::Flowline;

use crate::entity::Entity;
use crate::layout::{Layout, Route};
use crate::line::Kind;
use crate::process::{Nudge, Process, Resource};
use crate::station::Station;

impl Model for Flowline {
    const NAME: &str = "flowline";
    const CYCLES: u64 = 300_000;
    const SCHEDULE: Schedule = Schedule::Event;

    fn validate(&self) -> Result<(), InvalidSetting> {
        self.check()
    }

    fn declare(&self, world: &mut Blueprint<Self>) {
        let layout = Layout::of(self);
        world
            .space(Space::bounded(layout.size[0], layout.size[1]))
            .messages::<Entity>()
            .messages::<Nudge>();
        world.look::<Route>(Look::new(Shape::None).colour(0x8b95a3).size(1.2).arrow("dx", "dy"));
        world.look::<Resource>(
            Look::new(Shape::Circle).colour(0x1d2530).size(0.5).label("name").label("free"),
        );
        world.look::<Station>(
            Look::new(Shape::Square).size(1.0).tint("kind").label("name").label("queue"),
        );
        world.agents(self.modules.len() as u32, move |index, setup| {
            build(index as usize, &layout, setup)
        });
    }

    fn figures(&self, totals: &Tally, cycles: u64) -> Vec<(String, f64)> {
        let (unit, sum) =
            (f64::from(self.cycles_per_unit), |name: &str| totals.metric(name) as f64);
        let [ordinary, learning] = ["ordinary", "learning"]
            .map(|group| [sum(&format!("{group}_cycles")) / unit, sum(&format!("{group}_passes"))]);
        let passes = ordinary[1] + learning[1];
        let mut figures = vec![
            ("passes".into(), passes),
            ("time_in_system".into(), (ordinary[0] + learning[0]) / passes),
            ("time_in_queues".into(), sum("waited_cycles") / unit / passes),
        ];
        if self.modules.iter().any(|module| module.learning == Some(true)) {
            let [ordinary, learning] = [ordinary, learning].map(|[time, passes]| time / passes);
            let times = [
                ("ordinary_time", ordinary),
                ("learning_time", learning),
                ("learning_gain", sum("learning_saved_cycles") / unit / sum("learning_starts")),
            ];
            figures.extend(times.map(|(name, time)| (name.into(), time)));
        }
        for name in self
            .modules
            .iter()
            .filter(|module| module.kind == Kind::Process)
            .map(|module| &module.name)
        {
            let [queued, waited, served] = ["queued_cycles", "waited_cycles", "served"]
                .map(|what| sum(&format!("{name}: {what}")));
            figures.extend([
                (format!("{name}: queue"), queued / cycles as f64),
                (format!("{name}: wait"), waited / unit / served),
            ]);
        }
        figures
    }

    fn experiments() -> Vec<Experiment> {
        vec![
            Experiment::new(
                "learning",
                "How much sooner learning entities get through the thesis's line",
                200,
                experiments::learning,
            ),
            Experiment::new("mm1", "An M/M/1 queue against queueing theory", 20, experiments::mm1),
        ]
    }
}

/// Builds a module with its routes and, if it is the first to use one, its resource.
fn build(index: usize, layout: &Layout, setup: &mut Setup<'_, Flowline>) -> Station {
    let line = setup.model();
    let (module, [x, y]) = (&line.modules[index], layout.places[index]);
    for [to_x, to_y] in line.exits_of(index).map(|exit| layout.places[exit]) {
        setup.create(Route { x, y, dx: to_x - x, dy: to_y - y });
    }
    let first_user = line.sharers_of(index).next().unwrap_or(index);
    if module.kind == Kind::Process && first_user == index {
        let shared = line
            .resources
            .iter()
            .enumerate()
            .find(|entry| Some(&entry.1.name) == module.resource.as_ref());
        let (name, capacity, [x, y]) = match shared {
            Some((place, shared)) => (
                &*shared.name,
                shared.capacity,
                layout.place_of_resource(place, line.resources.len()),
            ),
            None => ("free", module.capacity, [x, y - 1.8]),
        };
        setup.create(Resource {
            first_user: index as i32,
            name: name.into(),
            x,
            y,
            free: capacity.unwrap_or(1) as i32,
        });
    }
    let id = |other: usize| setup.peer(other as u32).cast();
    Station {
        number: index as i32,
        name: module.name.clone(),
        kind: module.kind as i32,
        x,
        y,
        exits: line.exits_of(index).map(id).collect(),
        process: Process::new(
            line.sharers_of(index).filter(|&other| other != index).map(id).collect(),
            first_user,
        ),
        ..Station::default()
    }
}
