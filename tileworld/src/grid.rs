//! Cells, and what is in them.

use std::fmt;

use fedstep::{Agent, Context, Seen};
use serde::{Deserialize, Serialize};

use crate::{Hole, Obstacle, Tile, Tileworld};

/// A cell, or the step from one cell to another. Its `Display` form is the key that an action
/// claims in order to put something there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Cell(pub(crate) i32, pub(crate) i32);

pub(crate) const STEPS: [Cell; 4] = [Cell(1, 0), Cell(0, 1), Cell(-1, 0), Cell(0, -1)];

pub(crate) enum Content<'w> {
    Empty,
    Tile(Seen<'w, Tile>),
    Hole(Seen<'w, Hole>),
    /// An obstacle, or the world's edge.
    Blocked,
}

impl Cell {
    pub(crate) fn plus(self, step: Self) -> Self {
        Self(self.0 + step.0, self.1 + step.1)
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }

    /// The number of steps to `other`, if nothing is in the way.
    pub(crate) fn distance(self, other: Self) -> i32 {
        (self.0 - other.0).abs() + (self.1 - other.1).abs()
    }

    pub(crate) fn is_in(self, world: &Tileworld) -> bool {
        (0..world.width).contains(&self.0) && (0..world.height).contains(&self.1)
    }

    pub(crate) fn content<'w>(
        self,
        ctx: &Context<'w, impl Agent<Model = Tileworld>>,
    ) -> Content<'w> {
        let point = [self.0, self.1];
        if !self.is_in(ctx.model()) || ctx.at::<Obstacle>(point).is_some() {
            return Content::Blocked;
        }
        ctx.at(point)
            .map(Content::Tile)
            .or_else(|| ctx.at(point).map(Content::Hole))
            .unwrap_or(Content::Empty)
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cell {},{}", self.0, self.1)
    }
}
