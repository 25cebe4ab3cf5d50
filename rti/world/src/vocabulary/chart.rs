//! The chart of a world: how it is cut into cells, and where in an object its position is.

use bytes::Bytes;
use fedstep_fom::{AttributeHandle, ObjectClassHandle};

use super::ObjectHandle;

/// A plane that is cut into equal cells, numbered row by row from the origin.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Lattice {
    /// Its width and height.
    pub size: [f64; 2],
    /// Whether it is a torus. If not, what lies beyond an edge is in the outermost cell.
    pub wraps: bool,
    /// Its numbers of columns and rows.
    pub shape: [u32; 2],
}

/// What the RTI needs in order to tell in which cell each object is.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Chart {
    /// The cells.
    pub lattice: Lattice,
    /// An object goes by the entry of its nearest class. Without one, every follower sees it.
    pub classes: Vec<ChartedClass>,
}

/// How the objects of a class appear on a [`Chart`].
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct ChartedClass {
    /// The class.
    pub class: ObjectClassHandle,
    /// Where an object's x is.
    pub x: Coordinate,
    /// Where its y is.
    pub y: Coordinate,
    /// Whether these are agents, which their own federate sees wherever they are, and even if it
    /// does not subscribe to them.
    pub agents: bool,
}

/// A number in an attribute.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Coordinate {
    /// The attribute.
    pub attribute: AttributeHandle,
    /// The way to the number, as for [`Layout::number_at`](fedstep_fom::Layout::number_at).
    pub path: Vec<u32>,
}

/// An agent on its way to another federate.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Migrant {
    /// Its object.
    pub object: ObjectHandle,
    /// Its private state, which the RTI does not read.
    pub state: Bytes,
}

impl Lattice {
    /// The most cells that a chart may have.
    pub const MAX_CELLS: usize = 1 << 22;

    /// About `cells` cells, as nearly square as can be.
    pub fn with_cells(size: [f64; 2], wraps: bool, cells: u32) -> Self {
        let columns = ((f64::from(cells) * size[0] / size[1]).sqrt() as u32).clamp(1, cells.max(1));
        Self { size, wraps, shape: [columns, (cells / columns).max(1)] }
    }

    /// The number of cells.
    #[inline]
    pub fn cells(&self) -> usize {
        self.shape[0] as usize * self.shape[1] as usize
    }

    /// The cell that holds a point.
    #[inline]
    pub fn cell_of(&self, point: [f64; 2]) -> usize {
        let line = |axis: usize| {
            let (at, size) = (point[axis], self.size[axis]);
            let outside = self.wraps && !(0.0..size).contains(&at);
            self.line(if outside { at.rem_euclid(size) } else { at }, axis)
        };
        line(1) * self.shape[0] as usize + line(0)
    }

    /// Calls `each` with the runs of cells that a rectangle touches, widened by `margin` cells.
    #[inline]
    pub fn touched(
        &self,
        [min, max]: [[f64; 2]; 2],
        margin: usize,
        mut each: impl FnMut(std::ops::Range<usize>),
    ) {
        let (left, width) = self.span(min[0], max[0], margin, 0);
        let (top, height) = self.span(min[1], max[1], margin, 1);
        let (columns, rows) = (self.shape[0] as usize, self.shape[1] as usize);
        for row in top..top + height {
            let start = if row < rows { row } else { row - rows } * columns;
            each(start + left..start + columns.min(left + width));
            if left + width > columns {
                each(start..start + left + width - columns);
            }
        }
    }

    /// The first line of cells that an interval touches, and how many it touches.
    #[inline]
    fn span(&self, low: f64, high: f64, margin: usize, axis: usize) -> (usize, usize) {
        let (size, lines) = (self.size[axis], self.shape[axis] as usize);
        if !self.wraps {
            let first = self.line(low, axis).saturating_sub(margin);
            let end = (self.line(high, axis) + 1 + margin).min(lines);
            return (first, end.saturating_sub(first));
        }
        // Rounding in the wrap may put a point on the edge of the interval into a neighbouring line.
        let slack = size * 1e-9;
        let start = (low - slack).rem_euclid(size);
        let first = self.line(start, axis);
        let last = ((start + (high - low) + 2.0 * slack) * lines as f64 / size) as usize;
        let count = last.saturating_sub(first).saturating_add(1 + 2 * margin).min(lines);
        ((first + lines - margin % lines) % lines, count)
    }

    #[inline]
    fn line(&self, coordinate: f64, axis: usize) -> usize {
        let lines = self.shape[axis];
        ((coordinate * (f64::from(lines) / self.size[axis])) as u32).min(lines - 1) as usize
    }
}
