//! The passive objects. A cell holds at most one of them.

use fedstep::Object;

/// Tiles and holes have a type from 1 to this.
pub(crate) const TYPES: i32 = 3;
/// A new hole takes from 1 to this many tiles.
pub(crate) const MAX_DEPTH: i32 = 3;

/// Something to put into a hole.
#[derive(Clone, Debug, Default, Object)]
#[fedstep(class = "Object.Tile", position(x, y))]
#[non_exhaustive]
pub struct Tile {
    /// Its column.
    pub x: i32,
    /// Its row.
    pub y: i32,
    /// Its type.
    #[fedstep(name = "Type")]
    pub kind: i32,
}

/// Something to fill with tiles.
#[derive(Clone, Debug, Default, Object)]
#[fedstep(class = "Object.Hole", position(x, y))]
#[non_exhaustive]
pub struct Hole {
    /// Its column.
    pub x: i32,
    /// Its row.
    pub y: i32,
    /// The type of tile that scores most in it.
    #[fedstep(name = "Type")]
    pub kind: i32,
    /// How many more tiles it takes.
    pub depth: i32,
}

/// Something in the way.
#[derive(Clone, Debug, Default, Object)]
#[fedstep(class = "Object.Obstacle", position(x, y))]
#[non_exhaustive]
pub struct Obstacle {
    /// Its column.
    pub x: i32,
    /// Its row.
    pub y: i32,
}
