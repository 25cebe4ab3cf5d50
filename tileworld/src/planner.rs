//! How a deliberative player plans: A* over the cells that it senses.

use std::collections::HashSet;
use std::time::Duration;

use fedstep::{Context, Id};
use pathfinding::prelude::astar;
use serde::{Deserialize, Serialize};

use crate::grid::{Cell, STEPS};
use crate::{Hole, Obstacle, Player, Tile, Tileworld};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Plan {
    /// The next step last.
    steps: Vec<Cell>,
    /// The tile or hole at the end of the route; `None` when exploring.
    target: Option<(Id, Cell)>,
}

impl Plan {
    /// A route to the best thing in sight or, failing that, to the edge of what is in sight.
    pub(crate) fn make(me: &Player, ctx: &mut Context<'_, Player>) -> Self {
        let world = ctx.model();
        ctx.count("plans", 1);
        // The paper's "deliberation penalty".
        ctx.spend(
            ctx.model().deliberation,
            Duration::from_secs_f64(ctx.model().deliberation_ms / 1000.0),
        );

        let tiles: Vec<_> = ctx
            .all::<Tile>()
            .map(|tile| (tile.id().cast(), Cell(tile.x, tile.y), tile.kind))
            .collect();
        let holes: Vec<_> = ctx
            .all::<Hole>()
            .map(|hole| (hole.id().cast(), Cell(hole.x, hole.y), hole.kind))
            .collect();
        let obstacles = ctx.all::<Obstacle>().map(|obstacle| Cell(obstacle.x, obstacle.y));
        // Only ever asked whether it holds a cell, so its order cannot reach the result.
        let occupied: HashSet<_> =
            tiles.iter().chain(&holes).map(|object| object.1).chain(obstacles).collect();

        let candidates = if me.carrying == 0 { &tiles } else { &holes };
        let matches = |kind| {
            if me.carrying == 0 {
                holes.iter().any(|hole| hole.2 == kind)
            } else {
                kind == me.carrying
            }
        };
        for choosy in [true, false] {
            let wanted: Vec<_> =
                candidates.iter().filter(|object| !choosy || matches(object.2)).collect();
            let goals: Vec<_> =
                wanted.iter().map(|object| object.1).filter(|&cell| cell != me.cell()).collect();
            if let Some((steps, end)) = route(me.cell(), &goals, &occupied, world) {
                return Self {
                    steps,
                    target: wanted
                        .iter()
                        .find(|object| object.1 == end)
                        .map(|object| (object.0, end)),
                };
            }
        }

        let reach = world.sensor_range;
        let far = me
            .cell()
            .plus(Cell(ctx.random().range(-reach..=reach), ctx.random().range(-reach..=reach)));
        let goals = Vec::from_iter((!occupied.contains(&far)).then_some(far));
        let stumble = || vec![STEPS[ctx.random().range(0..4u8) as usize]];
        Self {
            steps: route(me.cell(), &goals, &occupied, world).map_or_else(stumble, |found| found.0),
            target: None,
        }
    }

    /// Whether there are steps left, and the target is still where it was.
    pub(crate) fn still_holds(&self, ctx: &Context<'_, Player>) -> bool {
        !self.steps.is_empty()
            && self.target.is_none_or(|(id, cell)| {
                ctx.get::<Hole>(id.cast()).is_some()
                    || ctx.get::<Tile>(id.cast()).is_some_and(|tile| Cell(tile.x, tile.y) == cell)
            })
    }

    pub(crate) fn next_step(&mut self) -> Option<Cell> {
        self.steps.pop()
    }
}

/// The shortest way within sight onto any of `goals`: its steps, the first last, and its end.
fn route(
    from: Cell,
    goals: &[Cell],
    occupied: &HashSet<Cell>,
    world: &Tileworld,
) -> Option<(Vec<Cell>, Cell)> {
    goals.first()?;
    let passable = |cell: &Cell| {
        let Cell(dx, dy) = cell.minus(from);
        let in_sight = dx.abs().max(dy.abs()) <= world.sensor_range;
        in_sight && cell.is_in(world) && (!occupied.contains(cell) || goals.contains(cell))
    };
    let (cells, _) = astar(
        &from,
        |&cell| {
            STEPS
                .into_iter()
                .map(move |step| cell.plus(step))
                .filter(passable)
                .map(|next| (next, 1))
        },
        |cell| goals.iter().map(|goal| goal.distance(*cell)).min().unwrap_or(0),
        |cell| goals.contains(cell),
    )?;
    Some((cells.windows(2).rev().map(|pair| pair[1].minus(pair[0])).collect(), *cells.last()?))
}
