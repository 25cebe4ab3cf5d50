//! The spatial index of one type of object: a uniform grid that refines itself as it fills.

use crate::model::{Area, Point, Space};

/// Buckets are added to keep about this many entries in each.
const ENTRIES_PER_BUCKET: usize = 2;

pub(super) struct Grid {
    space: Space,
    shape: [usize; 2],
    buckets_per_unit: Point,
    buckets: Vec<Vec<Entry>>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    position: Point,
    slot: u32,
}

impl Grid {
    pub(super) fn new(space: Space) -> Self {
        Self::with_buckets(space, 1)
    }

    fn with_buckets(space: Space, wanted: usize) -> Self {
        let size = space.size();
        let columns = ((wanted as f64 * size[0] / size[1]).sqrt() as usize).clamp(1, wanted);
        let shape = [columns, wanted / columns];
        let buckets_per_unit = [0, 1].map(|axis| shape[axis] as f64 / size[axis]);
        Self {
            space,
            shape,
            buckets_per_unit,
            buckets: vec![Vec::new(); shape[0] * shape[1]],
            len: 0,
        }
    }

    pub(super) fn insert(&mut self, position: Point, slot: u32) {
        if self.len >= 2 * ENTRIES_PER_BUCKET * self.buckets.len() {
            let finer = Self::with_buckets(self.space, self.len / ENTRIES_PER_BUCKET * 3 / 2);
            for entry in std::mem::replace(self, finer).buckets.into_iter().flatten() {
                self.push(entry);
            }
        }
        self.push(Entry { position, slot });
    }

    pub(super) fn remove(&mut self, position: Point, slot: u32) {
        let bucket = self.bucket_of(position);
        let entries = &mut self.buckets[bucket];
        if let Some(place) = entries.iter().position(|entry| entry.slot == slot) {
            entries.swap_remove(place);
            self.len -= 1;
        }
    }

    /// Calls `each` with the slot and position of every entry in `area`, in no particular order.
    #[inline]
    pub(super) fn visit(&self, area: &Area, mut each: impl FnMut(u32, Point)) {
        let [(left, columns), (top, rows)] = [0, 1].map(|axis| self.span(area, axis));
        let wrap = |line: usize, lines: usize| if line < lines { line } else { line - lines };
        for row in top..top + rows {
            let row = &self.buckets[wrap(row, self.shape[1]) * self.shape[0]..];
            for column in left..left + columns {
                for entry in &row[wrap(column, self.shape[0])] {
                    if self.space.contains(area, entry.position) {
                        each(entry.slot, entry.position);
                    }
                }
            }
        }
    }

    /// The first line of buckets that `area` touches along an axis, and how many it touches.
    #[inline]
    fn span(&self, area: &Area, axis: usize) -> (usize, usize) {
        let (low, high) = (area.min[axis], area.max[axis]);
        if !self.space.wraps() {
            let first = self.line(low, axis);
            return (first, (self.line(high, axis) + 1).saturating_sub(first));
        }
        // Rounding in the wrap may put an entry on the edge of the area into a neighbouring line.
        let (size, lines) = (self.space.size()[axis], self.shape[axis]);
        let margin = size * 1e-9;
        let start = (low - margin).rem_euclid(size);
        let first = self.line(start, axis);
        let last = ((start + (high - low) + 2.0 * margin) * self.buckets_per_unit[axis]) as usize;
        (first, last.saturating_sub(first).saturating_add(1).min(lines))
    }

    /// Positions beyond the edge of a bounded space go into its outermost buckets.
    #[inline]
    fn line(&self, coordinate: f64, axis: usize) -> usize {
        ((coordinate * self.buckets_per_unit[axis]) as usize).min(self.shape[axis] - 1)
    }

    fn bucket_of(&self, position: Point) -> usize {
        let [x, y] = self.space.wrap(position);
        self.line(y, 1) * self.shape[0] + self.line(x, 0)
    }

    fn push(&mut self, entry: Entry) {
        let bucket = self.bucket_of(entry.position);
        self.buckets[bucket].push(entry);
        self.len += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    /// Whether some copy of `point`, shifted by whole widths and heights, lies in `area`.
    fn naively_within(space: Space, area: &Area, point: Point) -> bool {
        let shifts = if space.wraps() { -4..=4 } else { 0..=0 };
        [0, 1].into_iter().all(|axis| {
            shifts.clone().any(|shift| {
                let at = point[axis] + f64::from(shift) * space.size()[axis];
                area.min[axis] <= at && at <= area.max[axis]
            })
        })
    }

    #[test]
    fn finds_what_a_scan_of_all_entries_finds() {
        for seed in 0..40 {
            let mut random = Random::new(seed);
            let (width, height) = (random.range(1..60), random.range(1..60));
            let space =
                [Space::bounded(width, height), Space::wrapped(width, height)][seed as usize % 2];
            // Quarters are exact in floats, and often fall on the edges of areas and buckets.
            let point = |random: &mut Random| {
                [width, height].map(|size: i32| f64::from(random.range(-size..5 * size)) / 4.0)
            };
            let mut grid = Grid::new(space);
            let mut entries = Vec::new();
            for slot in 0..300 {
                entries.push((slot, point(&mut random)));
                grid.insert(entries[entries.len() - 1].1, slot);
                if random.chance(0.3) {
                    let (slot, position) = entries.remove(random.range(0..entries.len()));
                    grid.remove(position, slot);
                }
                let area = Area::around(point(&mut random), random.range(0..width.min(height)));
                let mut found = Vec::new();
                grid.visit(&area, |slot, _| found.push(slot));
                found.sort_unstable();
                let scanned = entries.iter().filter(|entry| naively_within(space, &area, entry.1));
                assert_eq!(found, scanned.map(|entry| entry.0).collect::<Vec<_>>(), "seed {seed}");
            }
        }
    }
}
