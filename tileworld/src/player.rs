//! The players: what they can do, and how the reactive ones choose.

use fedstep::{Action, Agent, Context, Object, Seen, Senses, Setup};
use serde::{Deserialize, Serialize};

use crate::grid::{Cell, Content, STEPS};
use crate::planner::Plan;
use crate::{AgentKind, Hole, Tile, Tileworld};

const POINTS: i32 = 1;
const POINTS_FOR_A_MATCH: i32 = 3;

/// An agent that collects tiles. Players do not block each other.
#[derive(Clone, Debug, Default, Object, Serialize, Deserialize)]
#[fedstep(class = "Agent", position(x, y))]
pub struct Player {
    /// Its column.
    pub x: i32,
    /// Its row.
    pub y: i32,
    /// Its points so far.
    pub score: i32,
    /// The type of the tile that it carries, or 0.
    pub carrying: i32,
    /// Where a reactive player wanders when it sees nothing of use.
    #[fedstep(private)]
    heading: Cell,
    #[fedstep(private)]
    plan: Plan,
}

impl Agent for Player {
    type Model = Tileworld;

    fn senses(&self, world: &Tileworld) -> Senses {
        Senses::Within(world.sensor_range.into())
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        match ctx.model().agent_kind {
            AgentKind::Reactive => self.react(ctx),
            AgentKind::Deliberative => self.deliberate(ctx),
        }
    }
}

impl Player {
    pub(crate) fn new(setup: &mut Setup<'_, Tileworld>) -> Self {
        let (world, random) = (setup.model(), setup.random());
        let (x, y) = (random.range(0..world.width), random.range(0..world.height));
        Self { x, y, heading: STEPS[random.range(0..4u8) as usize], ..Self::default() }
    }

    pub(crate) fn cell(&self) -> Cell {
        Cell(self.x, self.y)
    }

    fn react(&mut self, ctx: &mut Context<'_, Self>) {
        let (here, range) = (self.cell(), ctx.model().sensor_range.into());
        let goal = match self.carrying {
            0 => ctx.nearest::<Tile>(range, |_| true).map(|tile| Cell(tile.x, tile.y)),
            _ => ctx.nearest::<Hole>(range, |_| true).map(|hole| Cell(hole.x, hole.y)),
        };
        let step = match goal.map(|goal| goal.minus(here)) {
            None | Some(Cell(0, 0)) => self.heading,
            Some(Cell(dx, dy)) if dx.abs() > dy.abs() => Cell(dx.signum(), 0),
            Some(Cell(_, dy)) => Cell(0, dy.signum()),
        };
        if !self.go(ctx, step) {
            self.heading = STEPS[ctx.random().range(0..4u8) as usize];
            self.go(ctx, self.heading);
        }
    }

    fn deliberate(&mut self, ctx: &mut Context<'_, Self>) {
        if !self.plan.still_holds(ctx) {
            self.plan = Plan::make(self, ctx);
        }
        if self.plan.next_step().is_some_and(|step| !self.go(ctx, step)) {
            self.plan = Plan::default();
        }
    }

    /// Does whatever a step in a direction amounts to. False if there is nothing to do that way.
    fn go(&mut self, ctx: &mut Context<'_, Self>, step: Cell) -> bool {
        let next = self.cell().plus(step);
        match next.content(ctx) {
            Content::Empty => Cell(self.x, self.y) = next,
            Content::Hole(hole) if self.carrying != 0 => {
                fill(ctx.act().count("tiles_dropped", 1), hole, self.carrying, |me| {
                    me.carrying = 0
                });
            }
            Content::Tile(tile) => match next.plus(step).content(ctx) {
                Content::Hole(hole) => {
                    let follow = |me: &mut Self| Cell(me.x, me.y) = next;
                    fill(
                        ctx.act().delete(tile).count("tiles_pushed_in", 1),
                        hole,
                        tile.kind,
                        follow,
                    );
                }
                _ if self.carrying == 0 => {
                    ctx.act()
                        .delete(tile)
                        .update_self(|me| me.carrying = tile.kind)
                        .count("tiles_picked_up", 1);
                }
                Content::Empty => {
                    let beyond = next.plus(step);
                    ctx.act()
                        .claim(beyond)
                        .update(tile, |tile| Cell(tile.x, tile.y) = beyond)
                        .update_self(|me| Cell(me.x, me.y) = next)
                        .count("tiles_pushed", 1);
                }
                Content::Tile(_) | Content::Blocked => return false,
            },
            Content::Hole(_) | Content::Blocked => return false,
        }
        true
    }
}

/// Adds to an action that a tile of some type goes into a hole, and `also` happens to the player.
fn fill(
    action: &mut Action<'_, '_, Player>,
    hole: Seen<'_, Hole>,
    kind: i32,
    also: impl FnOnce(&mut Player),
) {
    let points = if kind == hole.kind { POINTS_FOR_A_MATCH } else { POINTS };
    action.count("tiles_in_holes", 1).count("score", points.into()).update_self(|me| {
        me.score += points;
        also(me);
    });
    match hole.depth {
        1 => action.delete(hole).count("holes_filled", 1),
        _ => action.update(hole, |hole| hole.depth -= 1),
    };
}
