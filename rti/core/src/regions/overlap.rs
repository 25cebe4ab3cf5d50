//! Whether a message sent in some regions reaches a subscription.
//!
//! An empty list of regions stands for the default region here, which overlaps every other.

use std::sync::Arc;

use super::{Extent, Region, Regions};
use crate::declaration::{Audience, Interest, Wish};
use crate::prelude::*;
use crate::{ConveyedRegion, Range};

impl Regions {
    fn extent(&self, region: RegionHandle) -> Option<&Extent> {
        self.regions.get(&region)?.committed.as_ref()
    }

    /// The regions that may overlap `region`.
    pub(super) fn near(&self, region: RegionHandle) -> impl Iterator<Item = &Region> {
        let near = self.extent(region).into_iter().flat_map(|extent| self.index.near(extent));
        near.filter_map(|other| self.regions.get(&other))
    }

    /// The members of `audiences` whom a message in the regions `sent_in` may reach, in order.
    pub(crate) fn listeners<'a>(
        &self,
        audiences: impl Iterator<Item = &'a Audience>,
        sent_in: impl Iterator<Item = RegionHandle>,
    ) -> Vec<FederateHandle> {
        let sent_in = as_set(sent_in.collect());
        let mut listeners: Vec<_> =
            sent_in.iter().flat_map(|&region| self.near(region)).map(|r| r.creator).collect();
        for audience in audiences {
            listeners.extend(&audience.everywhere);
            if sent_in.is_empty() {
                listeners.extend(&audience.regional);
            }
        }
        as_set(listeners)
    }

    /// The parts of `interest` that a message in the regions `sent_in` reaches.
    pub(crate) fn reached<'a>(
        &'a self,
        fom: &'a Model,
        interest: &'a Interest,
        sent_in: &'a [RegionHandle],
        dimensions: &'a [DimensionHandle],
    ) -> impl Iterator<Item = &'a Wish> {
        let regional = interest
            .regional
            .iter()
            .filter(move |(region, _)| self.overlaps_any(fom, **region, sent_in, dimensions));
        interest.everywhere.iter().chain(regional.map(|(_, wish)| wish))
    }

    pub(crate) fn overlaps_any(
        &self,
        fom: &Model,
        region: RegionHandle,
        others: &[RegionHandle],
        dimensions: &[DimensionHandle],
    ) -> bool {
        let Some(extent) = self.extent(region) else { return false };
        let mut extents = others.iter().filter_map(|&other| self.extent(other));
        others.is_empty() || extents.any(|other| overlap(fom, extent, other, dimensions))
    }

    /// Whether `interest` covers a point, such as that of a management report.
    pub(crate) fn covers(&self, interest: &Interest, point: &[(DimensionHandle, u32)]) -> bool {
        let contains = |&(dimension, range): &(DimensionHandle, Range)| {
            point
                .iter()
                .all(|&(axis, at)| axis != dimension || (range.lower..range.upper).contains(&at))
        };
        let mut extents = interest.regional.keys().filter_map(|&region| self.extent(region));
        interest.everywhere.is_some() || extents.any(|extent| extent.iter().all(contains))
    }

    /// The bounds of the regions `sent_in`, if there are any and `receiver` wants to know them.
    #[inline]
    pub(crate) fn conveyed(
        &self,
        members: &Members,
        receiver: FederateHandle,
        sent_in: impl Iterator<Item = RegionHandle>,
    ) -> Option<Arc<[ConveyedRegion]>> {
        if self.regions.is_empty() || !members.is_on(receiver, Switch::ConveyRegionDesignatorSets) {
            return None;
        }
        let sent_in = Some(as_set(sent_in.collect())).filter(|regions| !regions.is_empty())?;
        Some(sent_in.into_iter().filter_map(|region| Some(self.extent(region)?.to_vec())).collect())
    }
}

/// Two regions overlap if they share a dimension, and overlap in each that they share.
fn overlap(fom: &Model, a: &Extent, b: &Extent, dimensions: &[DimensionHandle]) -> bool {
    let range = |extent: &Extent, dimension: DimensionHandle| {
        let own = extent.iter().find(|bounds| bounds.0 == dimension).map(|bounds| bounds.1);
        own.or_else(|| {
            fom.dimension(dimension)?.default_range.map(|(lower, upper)| Range { lower, upper })
        })
    };
    let mut shared = dimensions
        .iter()
        .filter_map(|&dimension| range(a, dimension).zip(range(b, dimension)))
        .peekable();
    shared.peek().is_some() && shared.all(|(a, b)| a.lower < b.upper && b.lower < a.upper)
}
