//! Regions for followers: which objects are in each cell of the chart, and who looks at it.
//!
//! The RTI reads an object's position from its kept values, so an object changes cell whoever
//! moves it. A region is a set of cells. Objects need no regions of their own, and a change costs
//! as much as it has receivers.

use std::sync::Arc;

use fedstep_fom::{Fom, Layout};
use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use crate::prelude::*;
use crate::{Chart, Coordinate, Lattice, ValuesRef};

/// What decides who sees an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Spot {
    cell: u32,
    /// The federate that created it, or that it was last handed over to.
    pub(super) home: FederateHandle,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Atlas {
    chart: Chart,
    /// In the order of the chart's classes.
    #[serde(skip)]
    locators: Vec<Arc<Locator>>,
    cells: Vec<Cell>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Cell {
    objects: Vec<ObjectHandle>,
    /// Places in the list of followers.
    watchers: SmallVec<[u16; 8]>,
}

/// Finds the cell of the objects of one class.
#[derive(Debug)]
pub(super) struct Locator {
    lattice: Lattice,
    coordinates: [(Coordinate, Layout); 2],
    pub(super) agents: bool,
}

impl Spot {
    const NOWHERE: u32 = u32::MAX;

    pub(crate) fn of(home: FederateHandle) -> Self {
        Self { cell: Self::NOWHERE, home }
    }

    pub(super) fn rehomed(self, home: FederateHandle) -> Self {
        Self { home, ..self }
    }

    /// `None` if the object has no position, so that everyone sees it.
    #[inline]
    pub(super) fn cell(self) -> Option<usize> {
        (self.cell != Self::NOWHERE).then_some(self.cell as usize)
    }
}

impl Locator {
    #[inline]
    pub(super) fn locate(&self, spot: Spot, values: ValuesRef<'_, AttributeHandle>) -> Spot {
        let read = |(coordinate, layout): &(Coordinate, Layout)| {
            layout.number_at(&coordinate.path, values.get(coordinate.attribute)?)
        };
        let (x, y) = (read(&self.coordinates[0]), read(&self.coordinates[1]));
        let cell = x.zip(y).map_or(Spot::NOWHERE, |(x, y)| self.lattice.cell_of([x, y]) as u32);
        Spot { cell, ..spot }
    }
}

impl Atlas {
    pub(super) fn locator(&self, fom: &Fom, class: ObjectClassHandle) -> Option<Arc<Locator>> {
        std::iter::successors(Some(class), |&class| fom.object_class(class)?.parent)
            .find_map(|class| self.chart.classes.iter().position(|entry| entry.class == class))
            .map(|place| self.locators[place].clone())
    }

    #[inline]
    pub(super) fn objects(&self, cell: usize) -> &[ObjectHandle] {
        &self.cells[cell].objects
    }

    #[inline]
    pub(super) fn watchers(&self, cell: usize) -> &[u16] {
        &self.cells[cell].watchers
    }

    pub(super) fn watch(&mut self, cell: usize, follower: usize, watches: bool) {
        let watchers = &mut self.cells[cell].watchers;
        watchers.retain(|watcher| usize::from(*watcher) != follower);
        watchers.extend(watches.then_some(follower as u16));
    }

    pub(super) fn forget_watchers(&mut self) {
        self.cells.iter_mut().for_each(|cell| cell.watchers.clear());
    }

    #[inline]
    pub(super) fn shift(&mut self, object: ObjectHandle, from: Option<usize>, to: Option<usize>) {
        if from == to {
            return;
        }
        if let Some(objects) = from.map(|cell| &mut self.cells[cell].objects)
            && let Some(place) = objects.iter().position(|&other| other == object)
        {
            objects.swap_remove(place);
        }
        if let Some(cell) = to {
            self.cells[cell].objects.push(object);
        }
    }
}

impl Federation {
    pub(crate) fn chart_world(&mut self, chart: Chart) -> Result {
        if let Some(atlas) = &self.world.followers.atlas {
            return (atlas.chart == chart).then_some(()).ok_or_else(|| {
                refuse!(TermsDiffer, "the federation has another chart: {:?}", atlas.chart)
            });
        }
        let lattice = chart.lattice;
        let has_extent = lattice.size.iter().all(|size| size.is_finite() && *size > 0.0);
        if !has_extent || !(1..=Lattice::MAX_CELLS).contains(&lattice.cells()) {
            return Err(refuse!(
                InvalidRangeBound,
                "a chart needs a positive size and from 1 to {} cells, but this has the size {:?} and the shape {:?}",
                Lattice::MAX_CELLS,
                lattice.size,
                lattice.shape
            ));
        }
        let locators = self.locators_of(&chart)?;
        let cells = vec![Cell::default(); lattice.cells()];
        let mut atlas = Atlas { chart, locators, cells };
        // Nobody has a view yet, so nobody's changes.
        for object in self.objects.matching(|instance| instance.in_world) {
            if let Some(instance) = self.objects.get_mut(object)
                && let Some(locator) = atlas.locator(&self.fom, instance.class)
            {
                instance.spot = locator.locate(instance.spot, instance.kept());
                atlas.shift(object, None, instance.spot.cell());
            }
        }
        self.world.followers.atlas = Some(atlas);
        self.world.followers.reroute();
        self.world.keep_values();
        Ok(())
    }

    pub(crate) fn set_view(
        &mut self,
        caller: FederateHandle,
        time: Option<Time>,
        bitmap: &[u8],
    ) -> Result {
        let atlas = self.world.followers.atlas.as_ref().filter(|_| self.world.is_follower(caller));
        let cells = atlas.map(|atlas| atlas.cells.len()).ok_or_else(|| {
            refuse!(InvalidRegionContext, "a view needs `FollowWorld` and `ChartWorld` first")
        })?;
        if bitmap.len() > cells.div_ceil(8) {
            let bytes = bitmap.len();
            return Err(refuse!(
                InvalidRegion,
                "a view of {cells} cells cannot have {bytes} bytes"
            ));
        }
        let words = bitmap
            .chunks(size_of::<usize>())
            .map(|bytes| bytes.iter().rev().fold(0, |word, &byte| word << 8 | usize::from(byte)));
        let view = FixedBitSet::with_capacity_and_blocks(cells, words);
        match time {
            None => self.change_view(caller, view),
            Some(time) => {
                let time = self.accept_for_timeline(caller, time, 0)?;
                self.world.timeline.entry(time).or_default().views.insert(caller, view);
            }
        }
        Ok(())
    }

    /// For an atlas that was read from a save, which leaves out its locators.
    pub(crate) fn relocate(&mut self) -> Result {
        if let Some(mut atlas) = self.world.followers.atlas.take() {
            atlas.locators = self.locators_of(&atlas.chart)?;
            self.world.followers.atlas = Some(atlas);
        }
        Ok(())
    }

    fn locators_of(&self, chart: &Chart) -> Result<Vec<Arc<Locator>>> {
        let lattice = chart.lattice;
        let mut locators = Vec::new();
        for entry in &chart.classes {
            self.check_attributes(entry.class, [entry.x.attribute, entry.y.attribute])?;
            let coordinates = [self.compile(&entry.x)?, self.compile(&entry.y)?];
            locators.push(Arc::new(Locator { lattice, coordinates, agents: entry.agents }));
        }
        Ok(locators)
    }

    fn compile(&self, coordinate: &Coordinate) -> Result<(Coordinate, Layout)> {
        let attribute = self.fom.attribute(coordinate.attribute);
        let datatype = attribute.and_then(|attribute| attribute.datatype.as_deref());
        let layout = self.fom.layout(datatype.unwrap_or_default()).map_err(|error| {
            let name = self.attribute_name(coordinate.attribute);
            refuse!(AttributeNotDefined, "{name} cannot hold a coordinate: {error}")
        })?;
        Ok((coordinate.clone(), layout))
    }
}
