//! The environment: each patch of the world is an agent that creates objects and expires them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fedstep::{Agent, Area, Context, Id, Object, Random, Senses, Setup, Ticket};
use serde::{Deserialize, Serialize};

use crate::grid::{Cell, Content};
use crate::objects::{MAX_DEPTH, TYPES};
use crate::{Hole, Obstacle, Tile, Tileworld};

pub(crate) const PATCH_SIDE: i32 = 50;
pub(crate) const PATCH_CELLS: u32 = (PATCH_SIDE * PATCH_SIDE) as u32;
/// How many random cells a patch tries before it gives up a new object.
const TRIES: usize = 8;

#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(position(x, y))]
pub(crate) struct Patch {
    x: i32,
    y: i32,
    width: i32,
    height: i32,
    /// When each object that it created is to go, wherever that has been pushed since.
    #[fedstep(private)]
    agenda: BinaryHeap<Reverse<Expiry>>,
    /// The expiries of the last cycle, which may have lost against a player.
    #[fedstep(private)]
    attempted: Vec<(Ticket, Expiry)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Expiry {
    cycle: u64,
    object: Id,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Kind {
    Tile,
    Hole,
    Obstacle,
}

/// Creates an object of a kind through `$maker`, which is a `Setup` or an `Action`.
macro_rules! create {
    ($maker:expr, $kind:expr, $cell:expr, $draw:expr) => {{
        let (Cell(x, y), Draw { kind, depth, .. }) = ($cell, $draw);
        match $kind {
            Kind::Tile => {
                $maker.count("tiles_created", 1);
                $maker.create(Tile { x, y, kind }).cast()
            }
            Kind::Hole => $maker.create(Hole { x, y, kind, depth }).cast(),
            Kind::Obstacle => $maker.create(Obstacle { x, y }).cast(),
        }
    }};
}

/// What is left to chance about a new object.
#[derive(Clone, Copy)]
struct Draw {
    kind: i32,
    depth: i32,
    life: u64,
}

impl Draw {
    fn new(random: &mut Random, world: &Tileworld) -> Self {
        let life = random.exponential(world.lifetime).round().max(1.0) as u64;
        Self { kind: random.range(1..=TYPES), depth: random.range(1..=MAX_DEPTH), life }
    }
}

fn patches_along(cells: i32) -> u32 {
    cells.unsigned_abs().div_ceil(PATCH_SIDE as u32)
}

impl Patch {
    pub(crate) fn count(world: &Tileworld) -> u32 {
        patches_along(world.width) * patches_along(world.height)
    }

    pub(crate) fn new(index: u32, setup: &mut Setup<'_, Tileworld>) -> Self {
        let world = setup.model();
        let columns = patches_along(world.width);
        let [x, y] = [index % columns, index / columns].map(|place| place as i32 * PATCH_SIDE);
        let (width, height) = (PATCH_SIDE.min(world.width - x), PATCH_SIDE.min(world.height - y));
        let mut patch = Self { x, y, width, height, ..Self::default() };

        let mut free: Vec<_> =
            (0..width * height).map(|n| Cell(x + n % width, y + n / width)).collect();
        for (kind, count) in [
            (Kind::Tile, world.tiles),
            (Kind::Hole, world.holes),
            (Kind::Obstacle, world.obstacles),
        ] {
            let share = (f64::from(count) * patch.share()).round() as usize;
            for _ in 0..share.min(free.len()) {
                let cell = free.swap_remove(setup.random().range(0..free.len() as u32) as usize);
                let draw = Draw::new(setup.random(), world);
                let object = create!(setup, kind, cell, draw);
                patch.agenda.push(Reverse(Expiry { cycle: draw.life, object, kind }));
            }
        }
        patch
    }

    /// Its part of a whole patch.
    fn share(&self) -> f64 {
        f64::from(self.width * self.height) / f64::from(PATCH_CELLS)
    }

    fn expire(&mut self, ctx: &mut Context<'_, Self>) {
        for outcome in
            ctx.outcomes().filter(|outcome| outcome.denial == Some(fedstep::Denial::Conflict))
        {
            let lost = self.attempted.iter().find(|attempt| attempt.0 == outcome.ticket);
            self.agenda.extend(lost.map(|attempt| Reverse(attempt.1)));
        }
        self.attempted.clear();
        while let Some(&Reverse(due)) =
            self.agenda.peek().filter(|next| next.0.cycle <= ctx.cycle())
        {
            self.agenda.pop();
            // If a player has taken the object meanwhile, this is denied as `gone`.
            let mut action = ctx.act();
            match due.kind {
                Kind::Tile => action.delete::<Tile>(due.object.cast()).count("tiles_expired", 1),
                Kind::Hole => action.delete::<Hole>(due.object.cast()),
                Kind::Obstacle => action.delete::<Obstacle>(due.object.cast()),
            };
            self.attempted.push((action.ticket(), due));
        }
    }

    fn create(&mut self, ctx: &mut Context<'_, Self>, kind: Kind) {
        for _ in 0..TRIES {
            let cell = Cell(
                self.x + ctx.random().range(0..self.width),
                self.y + ctx.random().range(0..self.height),
            );
            if matches!(cell.content(ctx), Content::Empty) {
                let (world, now) = (ctx.model(), ctx.cycle());
                let draw = Draw::new(ctx.random(), world);
                let mut action = ctx.act();
                action.claim(cell);
                let object = create!(action, kind, cell, draw);
                return self.agenda.push(Reverse(Expiry { cycle: now + draw.life, object, kind }));
            }
        }
    }
}

impl Agent for Patch {
    type Model = Tileworld;

    fn senses(&self, _: &Tileworld) -> Senses {
        Senses::Area(Area::between(
            [self.x, self.y],
            [self.x + self.width - 1, self.y + self.height - 1],
        ))
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        self.expire(ctx);
        let probability = ctx.model().creation_probability * self.share();
        for kind in [Kind::Tile, Kind::Hole, Kind::Obstacle] {
            if ctx.random().chance(probability) {
                self.create(ctx, kind);
            }
        }
    }
}
