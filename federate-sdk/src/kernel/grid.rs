//! The spatial index of one type of object: a uniform grid that refines itself as it fills.

use fedstep_core::Lattice;
use smallvec::SmallVec;

use crate::model::{Area, Point, Space};

/// Buckets are added to keep at most this many entries in each, on average.
const ENTRIES_PER_BUCKET: usize = 2;

pub(super) struct Grid {
    space: Space,
    lattice: Lattice,
    buckets: Vec<SmallVec<[Entry; 3]>>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    position: Point,
    slot: u32,
}

impl Grid {
    pub(super) fn new(space: Space, expected: usize) -> Self {
        Self::with_buckets(space, 1 + expected * 3 / 2 / ENTRIES_PER_BUCKET)
    }

    fn with_buckets(space: Space, wanted: usize) -> Self {
        let lattice = space.lattice(wanted);
        Self { space, lattice, buckets: vec![SmallVec::new(); lattice.cells()], len: 0 }
    }

    pub(super) fn insert(&mut self, position: Point, slot: u32) {
        if self.len >= ENTRIES_PER_BUCKET * self.buckets.len() {
            let finer = Self::new(self.space, self.len);
            for entry in std::mem::replace(self, finer).buckets.into_iter().flatten() {
                self.push(entry);
            }
        }
        self.push(Entry { position, slot });
    }

    pub(super) fn remove(&mut self, position: Point, slot: u32) {
        let bucket = self.lattice.cell_of(position);
        let entries = &mut self.buckets[bucket];
        if let Some(place) = entries.iter().position(|entry| entry.slot == slot) {
            entries.swap_remove(place);
            self.len -= 1;
        }
    }

    /// Calls `each` with the slot and position of every entry in `area`, in no particular order.
    #[inline]
    pub(super) fn visit(&self, area: &Area, mut each: impl FnMut(u32, Point)) {
        self.lattice.touched([area.min, area.max], 0, |buckets| {
            for entry in self.buckets[buckets].iter().flatten() {
                if self.space.contains(area, entry.position) {
                    each(entry.slot, entry.position);
                }
            }
        });
    }

    fn push(&mut self, entry: Entry) {
        let bucket = self.lattice.cell_of(entry.position);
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
            let mut grid = Grid::new(space, 0);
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
