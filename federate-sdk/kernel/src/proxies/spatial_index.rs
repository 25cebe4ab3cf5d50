//! The spatial index of one class of objects. Those on whole-numbered points are in a
//! [`CellIndex`] if that pays, and the rest in uniform buckets, which are refined as they fill.

use fedstep_core::Lattice;
use smallvec::SmallVec;

use super::cell_index::{CellIndex, cell_at};
use crate::vocabulary::{Area, Point, Space};

/// Buckets are added to keep at most this many entries in each, on average.
const ENTRIES_PER_BUCKET: usize = 2;
/// A grid with more cells than this for each object on it is too sparse to be indexed by cell.
const MAX_CELLS_PER_ENTRY: u64 = 1024;

pub(crate) struct SpatialIndex {
    space: Space,
    cells: Option<CellIndex>,
    lattice: Lattice,
    buckets: Vec<SmallVec<[Entry; 3]>>,
    /// How many entries are in buckets.
    len: usize,
    /// With more than these, it should be made anew.
    capacity: usize,
    /// How many entries lie beyond the edges of a wrapped space.
    strays: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    position: Point,
    slot: u32,
}

impl SpatialIndex {
    /// An index of these positions and slots.
    pub(crate) fn of(space: Space, entries: impl Iterator<Item = (Point, u32)> + Clone) -> Self {
        let size = space.size().map(|size| size.ceil() as u32);
        let is_on_grid = |entry: &(Point, u32)| !space.wraps() && cell_at(entry.0, size).is_some();
        let on_grid = entries.clone().filter(is_on_grid).count();
        let pays = u64::from(size[0]) * u64::from(size[1]) <= MAX_CELLS_PER_ENTRY * on_grid as u64;
        let in_buckets = entries.clone().count() - if pays { on_grid } else { 0 };
        let capacity = ENTRIES_PER_BUCKET + in_buckets * 3 / 2;
        let lattice = space.lattice(capacity / ENTRIES_PER_BUCKET);
        let (cells, buckets) =
            (pays.then(|| CellIndex::new(size)), vec![SmallVec::new(); lattice.cells()]);
        let mut index = Self { space, cells, lattice, buckets, len: 0, capacity, strays: 0 };
        entries.for_each(|(position, slot)| index.insert(position, slot));
        index
    }

    pub(crate) fn is_crowded(&self) -> bool {
        self.len > self.capacity
    }

    pub(crate) fn insert(&mut self, position: Point, slot: u32) {
        if !self.cells.as_mut().is_some_and(|cells| cells.insert(position, slot)) {
            self.buckets[self.lattice.cell_of(position)].push(Entry { position, slot });
            self.len += 1;
            self.strays += usize::from(self.is_stray(position));
        }
    }

    pub(crate) fn remove(&mut self, position: Point, slot: u32) {
        if self.cells.as_mut().is_some_and(|cells| cells.remove(position, slot)) {
            return;
        }
        let bucket = self.lattice.cell_of(position);
        let entries = &mut self.buckets[bucket];
        if let Some(place) = entries.iter().position(|entry| entry.slot == slot) {
            entries.swap_remove(place);
            self.len -= 1;
            self.strays -= usize::from(self.is_stray(position));
        }
    }

    /// Calls `each` with the slot and position of every entry in `area`, in no particular order.
    #[inline]
    pub(crate) fn visit(&self, area: &Area, mut each: impl FnMut(u32, Point)) {
        if let Some(cells) = &self.cells {
            cells.visit(area, &mut each);
        }
        if self.len > 0 {
            self.visit_buckets(area, each);
        }
    }

    /// Calls `each` with the slot of every entry at `point`.
    #[inline]
    pub(crate) fn visit_point(&self, point: Point, mut each: impl FnMut(u32)) {
        if let Some(cells) = &self.cells {
            cells.visit_point(point, &mut each);
        }
        if self.len > 0 {
            self.visit_point_in_buckets(point, each);
        }
    }

    pub(crate) fn prefetch(&self, points: &[Point]) {
        self.cells.iter().for_each(|cells| cells.prefetch(points));
    }

    /// They are all in one bucket, unless a wrapped space has to bring them together.
    #[inline(never)]
    fn visit_point_in_buckets(&self, point: Point, mut each: impl FnMut(u32)) {
        if self.strays > 0 || self.is_stray(point) {
            return self.visit_buckets(&Area::around(point, 0), |slot, _| each(slot));
        }
        let entries = self.buckets[self.lattice.cell_of(point)].iter();
        entries.filter(|entry| entry.position == point).for_each(|entry| each(entry.slot));
    }

    fn visit_buckets(&self, area: &Area, mut each: impl FnMut(u32, Point)) {
        self.lattice.touched([area.min, area.max], 0, |buckets| {
            for entry in self.buckets[buckets].iter().flatten() {
                if self.space.contains(area, entry.position) {
                    each(entry.slot, entry.position);
                }
            }
        });
    }

    #[inline]
    fn is_stray(&self, [x, y]: Point) -> bool {
        let [width, height] = self.space.size();
        self.space.wraps() && !((0.0..width).contains(&x) && (0.0..height).contains(&y))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vocabulary::Random;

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
                let beyond = i32::from(seed % 4 < 2);
                let at = [width, height].map(|size: i32| {
                    f64::from(random.range(-size * beyond..(4 + beyond) * size)) / 4.0
                });
                if random.chance(0.5) { at.map(f64::floor) } else { at }
            };
            let mut index = SpatialIndex::of(space, [].into_iter());
            let mut entries = Vec::new();
            for slot in 0..300 {
                entries.push((slot, point(&mut random)));
                index.insert(entries[entries.len() - 1].1, slot);
                if index.is_crowded() || slot % 64 == 0 {
                    index = SpatialIndex::of(space, entries.iter().map(|&(slot, at)| (at, slot)));
                }
                if random.chance(0.3) {
                    let (slot, position) = entries.remove(random.range(0..entries.len()));
                    index.remove(position, slot);
                }
                let area = Area::around(point(&mut random), random.range(0..width.min(height)));
                let mut found = Vec::new();
                index.visit(&area, |slot, _| found.push(slot));
                found.sort_unstable();
                let scanned = entries.iter().filter(|entry| naively_within(space, &area, entry.1));
                assert_eq!(found, scanned.map(|entry| entry.0).collect::<Vec<_>>(), "seed {seed}");

                let at = random.pick(&entries).map_or([0.0; 2], |entry| entry.1);
                let mut found = Vec::new();
                index.visit_point(at, |slot| found.push(slot));
                found.sort_unstable();
                let scanned =
                    entries.iter().filter(|one| naively_within(space, &Area::around(at, 0), one.1));
                assert_eq!(found, scanned.map(|entry| entry.0).collect::<Vec<_>>(), "seed {seed}");
            }
        }
    }
}
