//! Regions for followers: which objects are in each cell of the chart, and who looks at it.
//!
//! An object's position is read from its kept values, so an object changes cell whoever moves it. A
//! view is a set of cells. Objects need no regions of their own, and a change costs as much as it has
//! receivers.

use std::sync::Arc;

use fedstep_fom::{AttributeHandle, Fom, Layout, ObjectClassHandle};
use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use crate::{Chart, Coordinate, FederateHandle, Lattice, Row, ValuesRef};

/// The cells that a follower looks at.
#[derive(Clone, Debug)]
pub struct View(pub(crate) FixedBitSet);

/// An attribute that cannot hold a coordinate, and why.
#[derive(Clone, Debug)]
pub struct ChartError(pub AttributeHandle, pub String);

/// What decides who sees an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spot {
    cell: u32,
    /// The federate that created it, or that it was last handed over to.
    pub(crate) home: FederateHandle,
}

/// A chart, with all that is in its cells.
#[derive(Clone, Debug)]
pub struct Atlas {
    chart: Chart,
    /// In the order of the chart's classes.
    locators: Vec<Arc<Locator>>,
    cells: Vec<Cell>,
}

#[derive(Clone, Debug, Default)]
struct Cell {
    objects: Vec<Row>,
    /// Places in the list of followers.
    watchers: SmallVec<[u16; 8]>,
}

/// Finds the cell of the objects of one class.
#[derive(Debug)]
pub(crate) struct Locator {
    lattice: Lattice,
    coordinates: [(Coordinate, Layout); 2],
    pub(crate) agents: bool,
}

impl Spot {
    const NOWHERE: u32 = u32::MAX;

    pub(crate) fn of(home: FederateHandle) -> Self {
        Self { cell: Self::NOWHERE, home }
    }

    pub(crate) fn rehomed(self, home: FederateHandle) -> Self {
        Self { home, ..self }
    }

    /// `None` if the object has no position, so that everyone sees it.
    #[inline]
    pub(crate) fn cell(self) -> Option<usize> {
        (self.cell != Self::NOWHERE).then_some(self.cell as usize)
    }
}

impl Locator {
    #[inline]
    pub(crate) fn locate(&self, spot: Spot, values: ValuesRef<'_, AttributeHandle>) -> Spot {
        let read = |(coordinate, layout): &(Coordinate, Layout)| {
            layout.number_at(&coordinate.path, values.get(coordinate.attribute)?)
        };
        let (x, y) = (read(&self.coordinates[0]), read(&self.coordinates[1]));
        let cell = x.zip(y).map_or(Spot::NOWHERE, |(x, y)| self.lattice.cell_of([x, y]) as u32);
        Spot { cell, ..spot }
    }
}

impl View {
    /// Of so many cells, those whose bits are set, lowest bit first.
    pub fn new(cells: usize, bitmap: &[u8]) -> Self {
        let words = bitmap
            .chunks(size_of::<usize>())
            .map(|bytes| bytes.iter().rev().fold(0, |word, &byte| word << 8 | usize::from(byte)));
        Self(FixedBitSet::with_capacity_and_blocks(cells, words))
    }

    /// What [`new`](Self::new) makes it from.
    pub fn to_bitmap(&self) -> (usize, Vec<u8>) {
        (self.0.len(), self.0.as_slice().iter().flat_map(|word| word.to_le_bytes()).collect())
    }
}

impl Atlas {
    pub(crate) fn new(fom: &Fom, chart: Chart) -> Result<Self, ChartError> {
        let compile = |coordinate: &Coordinate| {
            let attribute = fom.attribute(coordinate.attribute);
            let datatype = attribute.and_then(|attribute| attribute.datatype.as_deref());
            match fom.layout(datatype.unwrap_or_default()) {
                Ok(layout) => Ok((coordinate.clone(), layout)),
                Err(error) => Err(ChartError(coordinate.attribute, error.to_string())),
            }
        };
        let (lattice, mut locators) = (chart.lattice, Vec::new());
        for entry in &chart.classes {
            let coordinates = [compile(&entry.x)?, compile(&entry.y)?];
            locators.push(Arc::new(Locator { lattice, coordinates, agents: entry.agents }));
        }
        Ok(Self { chart, locators, cells: vec![Cell::default(); lattice.cells()] })
    }

    /// Its chart.
    pub fn chart(&self) -> &Chart {
        &self.chart
    }

    pub(crate) fn locator(&self, fom: &Fom, class: ObjectClassHandle) -> Option<Arc<Locator>> {
        std::iter::successors(Some(class), |&class| fom.object_class(class)?.parent)
            .find_map(|class| self.chart.classes.iter().position(|entry| entry.class == class))
            .map(|place| self.locators[place].clone())
    }

    /// The objects in a cell.
    #[inline]
    pub fn objects(&self, cell: usize) -> &[Row] {
        &self.cells[cell].objects
    }

    /// Those who have a cell in their view, as places among the followers.
    #[inline]
    pub fn watchers(&self, cell: usize) -> &[u16] {
        &self.cells[cell].watchers
    }

    pub(crate) fn watch(&mut self, cell: usize, follower: usize, watches: bool) {
        let watchers = &mut self.cells[cell].watchers;
        watchers.retain(|watcher| usize::from(*watcher) != follower);
        watchers.extend(watches.then_some(follower as u16));
    }

    pub(crate) fn forget_watchers(&mut self) {
        self.cells.iter_mut().for_each(|cell| cell.watchers.clear());
    }

    #[inline]
    pub(crate) fn shift(&mut self, row: Row, from: Option<usize>, to: Option<usize>) {
        if from == to {
            return;
        }
        if let Some(objects) = from.map(|cell| &mut self.cells[cell].objects)
            && let Some(place) = objects.iter().position(|&other| other == row)
        {
            objects.swap_remove(place);
        }
        if let Some(cell) = to {
            self.cells[cell].objects.push(row);
        }
    }
}
