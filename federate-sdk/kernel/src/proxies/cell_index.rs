//! The spatial index of objects on a grid: one bit for each whole-numbered point of a bounded space.

use smallvec::SmallVec;

use crate::vocabulary::{Area, Point};

/// Blocks are this many cells wide and high, so that one has the bits of a word.
const SIDE: u32 = 8;
const CELL_BITS: u32 = 6;

pub(super) struct CellIndex {
    /// In cells.
    size: [u32; 2],
    blocks_per_row: usize,
    blocks: Vec<Block>,
}

#[derive(Clone, Default)]
struct Block {
    /// Row by row.
    taken: u64,
    /// Each has a cell in its upper bits and a slot in the rest. They are sorted.
    entries: SmallVec<[u32; 4]>,
}

const SLOT_BITS: u32 = u32::BITS - CELL_BITS;
const SLOT_MASK: u32 = (1 << SLOT_BITS) - 1;

/// The cell at exactly this point, if there is one among those of `size`.
#[inline]
pub(super) fn cell_at([x, y]: Point, size: [u32; 2]) -> Option<[u32; 2]> {
    let cell = [x as u32, y as u32];
    let is_whole = (f64::from(cell[0]) == x) & (f64::from(cell[1]) == y);
    (is_whole & (cell[0] < size[0]) & (cell[1] < size[1])).then_some(cell)
}

impl CellIndex {
    pub(super) fn new(size: [u32; 2]) -> Self {
        let [columns, rows] = size.map(|cells| cells.div_ceil(SIDE) as usize);
        Self { size, blocks_per_row: columns, blocks: vec![Block::default(); columns * rows] }
    }

    /// False if it cannot hold that entry.
    pub(super) fn insert(&mut self, position: Point, slot: u32) -> bool {
        let Some((block, cell)) = self.locate(position).filter(|_| slot <= SLOT_MASK) else {
            return false;
        };
        let (Block { taken, entries }, entry) = (&mut self.blocks[block], cell << SLOT_BITS | slot);
        *taken |= 1 << cell;
        entries.insert(entries.partition_point(|&other| other < entry), entry);
        true
    }

    /// False if it would not hold that entry.
    pub(super) fn remove(&mut self, position: Point, slot: u32) -> bool {
        let Some((block, cell)) = self.locate(position).filter(|_| slot <= SLOT_MASK) else {
            return false;
        };
        let Block { taken, entries } = &mut self.blocks[block];
        entries.retain(|entry| *entry != cell << SLOT_BITS | slot);
        if entries.iter().all(|entry| entry >> SLOT_BITS != cell) {
            *taken &= !(1 << cell);
        }
        true
    }

    #[inline]
    pub(super) fn visit_point(&self, point: Point, mut each: impl FnMut(u32)) {
        let Some((block, cell)) = self.locate(point) else { return };
        let Block { taken, entries } = &self.blocks[block];
        if taken >> cell & 1 == 1 {
            // Each earlier cell that is taken has at least one entry.
            let rest = entries[(taken & ((1 << cell) - 1)).count_ones() as usize..].iter();
            let here = rest
                .skip_while(|&entry| entry >> SLOT_BITS < cell)
                .take_while(|&entry| entry >> SLOT_BITS == cell);
            here.for_each(|entry| each(entry & SLOT_MASK));
        }
    }

    #[inline]
    pub(super) fn visit(&self, area: &Area, mut each: impl FnMut(u32, Point)) {
        let (Some([left, right]), Some([top, bottom])) = (self.span(area, 0), self.span(area, 1))
        else {
            return;
        };
        for row in top / SIDE..bottom / SIDE + 1 {
            let (from, to) = (top.saturating_sub(row * SIDE), (bottom - row * SIDE).min(SIDE - 1));
            let rows = u64::MAX << (from * SIDE) & u64::MAX >> ((SIDE - 1 - to) * SIDE);
            for column in left / SIDE..right / SIDE + 1 {
                let (from, to) =
                    (left.saturating_sub(column * SIDE), (right - column * SIDE).min(SIDE - 1));
                let columns =
                    u64::from(u8::MAX << from & u8::MAX >> (SIDE - 1 - to)) * 0x0101_0101_0101_0101;
                let block = &self.blocks[row as usize * self.blocks_per_row + column as usize];
                let found = block.taken & rows & columns;
                if found == 0 {
                    continue;
                }
                for entry in
                    block.entries.iter().filter(|&entry| found >> (entry >> SLOT_BITS) & 1 == 1)
                {
                    let cell = entry >> SLOT_BITS;
                    each(
                        entry & SLOT_MASK,
                        [column * SIDE + cell % SIDE, row * SIDE + cell / SIDE].map(f64::from),
                    );
                }
            }
        }
    }

    /// Brings the blocks around some points into the cache.
    pub(super) fn prefetch(&self, points: &[Point]) {
        let taken = |block: usize| self.blocks.get(block).map_or(0, |block| block.taken);
        let mut all = 0;
        for &[x, y] in points {
            let block =
                (y as u32 / SIDE) as usize * self.blocks_per_row + (x as u32 / SIDE) as usize;
            all |= taken(block.wrapping_sub(self.blocks_per_row))
                | taken(block)
                | taken(block + self.blocks_per_row);
        }
        std::hint::black_box(all);
    }

    /// The first and the last line of cells within an area.
    #[inline]
    fn span(&self, area: &Area, axis: usize) -> Option<[u32; 2]> {
        let (low, high) = (area.min[axis], area.max[axis]);
        let first = (low as u32).saturating_add(u32::from(f64::from(low as u32) < low));
        let last = (high as u32).min(self.size[axis] - 1);
        (low <= high && high >= 0.0 && first <= last).then_some([first, last])
    }

    /// A point's block, and its cell within that.
    #[inline]
    fn locate(&self, point: Point) -> Option<(usize, u32)> {
        let [x, y] = cell_at(point, self.size)?;
        Some((
            (y / SIDE) as usize * self.blocks_per_row + (x / SIDE) as usize,
            y % SIDE * SIDE + x % SIDE,
        ))
    }
}
