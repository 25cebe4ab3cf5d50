//! Finds the regions that may overlap one, without looking at the others.
//!
//! Regions over the same dimensions share an R-tree on the first two of them. The index may give
//! too many; the exact test comes afterwards.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::Range;
use crate::prelude::*;

type Entry = GeomWithData<Rectangle<[f64; 2]>, RegionHandle>;
type Axes = [Option<DimensionHandle>; 2];

#[derive(Clone, Debug, Default)]
pub(super) struct Index(BTreeMap<Axes, RTree<Entry>>);

fn axes_of(extent: &[(DimensionHandle, Range)]) -> Axes {
    [0, 1].map(|place| extent.get(place).map(|bounds| bounds.0))
}

/// The first and last values inside `extent` on `axes`, which is all where it has no bounds.
fn corners(extent: &[(DimensionHandle, Range)], axes: Axes) -> [[f64; 2]; 2] {
    let ranges = axes.map(|axis| {
        let bounds = extent.iter().find(|bounds| Some(bounds.0) == axis);
        bounds.map_or(Range { lower: 0, upper: u32::MAX }, |bounds| bounds.1)
    });
    [ranges.map(|range| f64::from(range.lower)), ranges.map(|range| f64::from(range.upper) - 1.0)]
}

fn entry(region: RegionHandle, extent: &[(DimensionHandle, Range)]) -> Entry {
    let [low, high] = corners(extent, axes_of(extent));
    Entry::new(Rectangle::from_corners(low, high), region)
}

impl Index {
    pub(super) fn insert(&mut self, region: RegionHandle, extent: &[(DimensionHandle, Range)]) {
        self.0.entry(axes_of(extent)).or_default().insert(entry(region, extent));
    }

    pub(super) fn remove(&mut self, region: RegionHandle, extent: &[(DimensionHandle, Range)]) {
        if let Some(tree) = self.0.get_mut(&axes_of(extent)) {
            tree.remove(&entry(region, extent));
        }
    }

    /// In no particular order.
    pub(super) fn near<'a>(
        &'a self,
        extent: &'a [(DimensionHandle, Range)],
    ) -> impl Iterator<Item = RegionHandle> {
        self.0.iter().flat_map(move |(&axes, tree)| {
            let [low, high] = corners(extent, axes);
            tree.locate_in_envelope_intersecting(&AABB::from_corners(low, high))
                .map(|entry| entry.data)
        })
    }
}
