//! Interest management: the cells of the world that this federate's agents can sense.
//!
//! The region runs a little ahead of the agents, so its changes travel with the cycle's actions. Only
//! when an agent senses a cell outside it, as after a jump, does a cycle need a second round trip.

mod subscription;

use bytes::Bytes;
use fedstep_core::{Chart, ChartedClass, Coordinate, Lattice};
use fixedbitset::FixedBitSet;

pub(crate) use self::subscription::{LateSubscriber, unsubscribe_from_agents};
use crate::plan::Plan;
use crate::proxies::World;
use crate::vocabulary::{Point, Senses};

/// Cells that nobody is near any more are dropped this often, so that one does not come and go.
const TIDY_PERIOD_CYCLES: u64 = 8;
/// The chart has a cell for each initial agent, but at least this many.
const MIN_CELLS: usize = 64 * 64;

pub(crate) struct Region {
    lattice: Lattice,
    /// What the RTI sends.
    held: FixedBitSet,
    /// What it should send from now on.
    wanted: FixedBitSet,
    /// Whether an agent can sense a cell that is not held.
    falls_short: bool,
}

/// A new region for the RTI.
pub(crate) struct Revision {
    pub(crate) cells: Bytes,
    /// Whether the agents must wait for it before they step.
    pub(crate) urgent: bool,
}

/// `None` if nothing in the world has a position that the RTI can read.
pub(crate) fn chart_of(plan: &Plan, world: &World) -> Option<Chart> {
    let declared = &plan.declared;
    let classes =
        declared.object_classes().zip(world.bindings()).filter_map(|((class, agents), binding)| {
            let [x, y] = class
                .coordinates()?
                .map(|(field, path)| Coordinate { attribute: binding.members[field].0, path });
            Some(ChartedClass { class: binding.class, x, y, agents })
        });
    let lattice =
        plan.space.lattice(declared.initial_agents().clamp(MIN_CELLS, Lattice::MAX_CELLS));
    Some(Chart { lattice, classes: classes.collect() }).filter(|chart| !chart.classes.is_empty())
}

impl Region {
    /// A region of nothing.
    pub(crate) fn new(lattice: Lattice) -> Self {
        let none = FixedBitSet::with_capacity(lattice.cells());
        Self { lattice, held: none.clone(), wanted: none, falls_short: false }
    }

    /// Starts a cycle. [`cover`](Self::cover) for each agent comes next, then [`revise`](Self::revise).
    pub(crate) fn begin(&mut self, cycle: u64) {
        if cycle.is_multiple_of(TIDY_PERIOD_CYCLES) {
            self.wanted.clear();
        }
    }

    #[inline]
    pub(crate) fn cover(&mut self, senses: Senses, position: Option<Point>) {
        let Some(area) = senses.area(position) else {
            self.falls_short |= !self.held.is_full();
            return self.wanted.insert_range(..);
        };
        // One that senses around itself is likely to move, by a small part of its range.
        let cells_per_unit = f64::from(self.lattice.shape[0]) / self.lattice.size[0];
        let margin = match senses {
            Senses::Within(range) => 1 + (range * cells_per_unit / 4.0).min(1e6) as usize,
            _ => 0,
        };
        let (corners, mut all_held) = ([area.min, area.max], true);
        self.lattice.touched(corners, margin, |cells| {
            all_held &= self.held.contains_all_in_range(cells.clone());
            self.wanted.insert_range(cells);
        });
        if !all_held && !self.falls_short {
            self.lattice.touched(corners, 0, |cells| {
                self.falls_short |= !self.held.contains_all_in_range(cells);
            });
        }
    }

    pub(crate) fn revise(&mut self) -> Option<Revision> {
        if self.wanted == self.held {
            return None;
        }
        self.held.clone_from(&self.wanted);
        let bytes = self.held.as_slice().iter().flat_map(|word| word.to_le_bytes());
        let cells = bytes.take(self.held.len().div_ceil(8)).collect();
        Some(Revision { cells, urgent: std::mem::take(&mut self.falls_short) })
    }
}
