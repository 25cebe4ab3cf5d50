//! The plane in which objects have positions.

use std::fmt;

use fedstep_core::Lattice;

/// A position: x, then y.
pub type Point = [f64; 2];

/// The extent of the world, from the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Space {
    size: Point,
    wraps: bool,
}

/// A rectangle, with its edges. In a wrapped space it may reach across the world's edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area {
    pub(crate) min: Point,
    pub(crate) max: Point,
}

impl Area {
    /// The rectangle between a lowest and a highest corner.
    pub fn between(min: [impl Into<f64>; 2], max: [impl Into<f64>; 2]) -> Self {
        Self { min: min.map(Into::into), max: max.map(Into::into) }
    }

    /// The square that reaches `range` from `centre` along both axes.
    pub fn around(centre: [impl Into<f64>; 2], range: impl Into<f64>) -> Self {
        let (centre, range): (Point, f64) = (centre.map(Into::into), range.into());
        Self { min: centre.map(|at| at - range), max: centre.map(|at| at + range) }
    }
}

impl fmt::Display for Area {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}, {}) to ({}, {})", self.min[0], self.min[1], self.max[0], self.max[1])
    }
}

impl Space {
    /// A space with edges. Keeping objects within them is up to the model.
    pub fn bounded(width: impl Into<f64>, height: impl Into<f64>) -> Self {
        Self { size: [width.into(), height.into()], wraps: false }
    }

    /// A torus: what leaves at one edge comes back at the other.
    pub fn wrapped(width: impl Into<f64>, height: impl Into<f64>) -> Self {
        Self { size: [width.into(), height.into()], wraps: true }
    }

    /// Width and height.
    #[inline]
    pub fn size(self) -> Point {
        self.size
    }

    /// Whether it is a torus.
    #[inline]
    pub fn wraps(self) -> bool {
        self.wraps
    }

    /// `point` brought back into a wrapped space. A bounded space leaves it as it is.
    pub fn wrap(self, point: Point) -> Point {
        if self.wraps { [0, 1].map(|axis| point[axis].rem_euclid(self.size[axis])) } else { point }
    }

    /// The shortest way from one point to another.
    #[inline]
    pub fn offset(self, from: Point, to: Point) -> Point {
        [0, 1].map(|axis| {
            let (straight, size) = (to[axis] - from[axis], self.size[axis]);
            if self.wraps { straight - (straight / size).round() * size } else { straight }
        })
    }

    /// The length of the shortest way between two points.
    pub fn distance(self, from: Point, to: Point) -> f64 {
        let [dx, dy] = self.offset(from, to);
        (dx * dx + dy * dy).sqrt()
    }

    pub(crate) fn lattice(self, cells: usize) -> Lattice {
        Lattice::with_cells(self.size, self.wraps, cells.min(u32::MAX as usize) as u32)
    }

    #[inline]
    pub(crate) fn contains(self, area: &Area, point: Point) -> bool {
        self.covers(area, &Area { min: point, max: point })
    }

    #[inline]
    pub(crate) fn covers(self, outer: &Area, inner: &Area) -> bool {
        let along = |axis: usize| {
            (outer.min[axis] <= inner.min[axis]) & (inner.max[axis] <= outer.max[axis])
        };
        let around = |axis: usize| {
            let (low, high, size) = (outer.min[axis], outer.max[axis], self.size[axis]);
            let length = inner.max[axis] - inner.min[axis];
            high - low >= size || (inner.min[axis] - low).rem_euclid(size) + length <= high - low
        };
        along(0) & along(1) || self.wraps && (0..2).all(|axis| along(axis) || around(axis))
    }
}

/// How much of the world an agent may ask about. Objects without a position are always in reach.
///
/// Asking about more ends the run with an error, on any number of federates alike.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Senses {
    /// The whole world.
    Everything,
    /// The square that reaches this far from the agent along both axes.
    Within(f64),
    /// A rectangle, wherever the agent is.
    Area(Area),
}

impl Senses {
    /// The area that this means for an agent at `position`; `None` for the whole world.
    #[inline]
    pub(crate) fn area(self, position: Option<Point>) -> Option<Area> {
        match self {
            Self::Everything => None,
            Self::Within(range) => position.map(|centre| Area::around(centre, range)),
            Self::Area(area) => Some(area),
        }
    }
}
