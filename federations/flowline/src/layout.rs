//! Where the modules of a line stand on the map: from left to right, in the order of the flow.

use std::collections::VecDeque;

use fedstep::{Object, Point};

use crate::line::{Flowline, Kind};

/// From one column to the next, and from one row to the next.
const SPACING: Point = [4.0, 5.0];
/// A longer line goes on in a band below.
const MAX_COLUMNS: usize = 12;

/// The way from one module to another. It is there only to be seen.
#[derive(Default, Object)]
#[fedstep(position(x, y))]
pub(crate) struct Route {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) dx: f64,
    pub(crate) dy: f64,
}

pub(crate) struct Layout {
    pub(crate) size: Point,
    pub(crate) places: Vec<Point>,
}

impl Layout {
    pub(crate) fn of(line: &Flowline) -> Self {
        let sources =
            (0..line.modules.len()).filter(|&place| line.modules[place].kind == Kind::Create);
        let mut open: VecDeque<_> = sources.map(|place| (place, 0)).collect();
        let mut depths = vec![None; line.modules.len()];
        while let Some((place, depth)) = open.pop_front() {
            if depths[place].is_none() {
                depths[place] = Some(depth);
                open.extend(line.exits_of(place).map(|exit| (exit, depth + 1)));
            }
        }
        let depths: Vec<usize> = depths.into_iter().map(Option::unwrap_or_default).collect();
        let count = |among: &[usize], depth: usize| {
            among.iter().filter(|&&other| other == depth).count() as f64
        };
        let rows = depths.iter().map(|&depth| count(&depths, depth)).fold(1.0, f64::max);
        let columns = depths.iter().max().map_or(1, |deepest| deepest + 1);
        let places = depths.iter().enumerate().map(|(place, &depth)| {
            let (band, column) = (depth / MAX_COLUMNS, depth % MAX_COLUMNS);
            // Every second band runs back, so that its first module is below the last of the one above.
            let column = if band % 2 == 1 { MAX_COLUMNS - 1 - column } else { column };
            let row = band as f64 * rows
                + count(&depths[..place], depth)
                + (rows - count(&depths, depth)) / 2.0;
            [(column as f64 + 0.5) * SPACING[0], (row + 0.5) * SPACING[1]]
        });
        let height = columns.div_ceil(MAX_COLUMNS) as f64 * rows
            + if line.resources.is_empty() { 0.0 } else { 1.0 };
        Self {
            size: [columns.min(MAX_COLUMNS) as f64 * SPACING[0], height * SPACING[1]],
            places: places.collect(),
        }
    }

    /// Shared resources stand in a row at the bottom.
    pub(crate) fn place_of_resource(&self, index: usize, count: usize) -> Point {
        [self.size[0] * (index as f64 + 0.5) / count as f64, self.size[1] - SPACING[1] / 2.0]
    }
}
