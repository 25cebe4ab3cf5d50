//! Data distribution management: regions, and which of them overlap.

mod association;
mod index;
mod overlap;

use std::sync::Arc;

use self::index::Index;
use crate::object::Slot;
use crate::prelude::*;
use crate::support::as_set;
use crate::{Range, limits};

/// The bounds of a region, in order of dimension.
type Extent = Arc<[(DimensionHandle, Range)]>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Regions {
    regions: BTreeMap<RegionHandle, Region>,
    created: u32,
    #[serde(skip)]
    index: Index,
    /// The update regions that a federate has for an attribute. Only its owner's apply.
    associations: BTreeMap<Slot, BTreeMap<FederateHandle, Vec<RegionHandle>>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Region {
    creator: FederateHandle,
    /// The bounds that the next commit puts into effect.
    draft: BTreeMap<DimensionHandle, Option<Range>>,
    committed: Option<Extent>,
    /// The attributes that have it as an update region.
    updates: BTreeSet<Slot>,
}

impl Regions {
    fn get(&self, region: RegionHandle) -> Result<&Region> {
        self.regions
            .get(&region)
            .ok_or_else(|| refuse!(InvalidRegion, "no region has the handle {region}"))
    }

    pub(crate) fn check_owner(&self, federate: FederateHandle, region: RegionHandle) -> Result {
        if self.get(region)?.creator != federate {
            return Err(refuse!(
                RegionNotCreatedByThisFederate,
                "the region {region} is another federate's; create one"
            ));
        }
        Ok(())
    }

    pub(crate) fn dimensions_of(&self, region: RegionHandle) -> Result<Vec<DimensionHandle>> {
        Ok(self.get(region)?.draft.keys().copied().collect())
    }

    pub(crate) fn range_of(
        &self,
        region: RegionHandle,
        dimension: DimensionHandle,
    ) -> Result<Range> {
        let range = self.get(region)?.draft.get(&dimension).ok_or_else(|| {
            refuse!(
                RegionDoesNotContainSpecifiedDimension,
                "the region {region} was created without the dimension {dimension}"
            )
        })?;
        Ok(range.unwrap_or_default())
    }

    /// For regions that were read from a save, which leaves out their index.
    pub(crate) fn reindex(&mut self) {
        for (&handle, region) in &self.regions {
            region.committed.iter().for_each(|extent| self.index.insert(handle, extent));
        }
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        let own = self.regions.iter().filter(|(_, region)| region.creator == federate);
        for region in own.map(|(&region, _)| region).collect::<Vec<_>>() {
            self.remove(region);
        }
    }

    fn remove(&mut self, handle: RegionHandle) {
        let Some(region) = self.regions.remove(&handle) else { return };
        for &slot in &region.updates {
            self.drop_associations(region.creator, slot);
        }
        if let Some(extent) = &region.committed {
            self.index.remove(handle, extent);
        }
    }
}

impl Federation {
    pub(crate) fn create_region(
        &mut self,
        caller: FederateHandle,
        dimensions: Vec<DimensionHandle>,
    ) -> Result<RegionHandle> {
        dimensions.iter().try_for_each(|&dimension| self.dimension(dimension).map(drop))?;
        let regions = &mut self.regions;
        limits::check("regions", regions.regions.len() + 1, "objects", self.limits.objects)?;
        regions.created = regions.created.checked_add(1).ok_or_else(|| {
            refuse!(RTIinternalError, "this federation has used up its region handles; change regions rather than replace them")
        })?;
        let handle = RegionHandle::new(regions.created);
        let draft = dimensions.into_iter().map(|dimension| (dimension, None)).collect();
        regions.regions.insert(
            handle,
            Region { creator: caller, draft, committed: None, updates: BTreeSet::new() },
        );
        Ok(handle)
    }

    pub(crate) fn set_range(
        &mut self,
        caller: FederateHandle,
        region: RegionHandle,
        dimension: DimensionHandle,
        range: Range,
    ) -> Result {
        self.regions.check_owner(caller, region)?;
        self.regions.range_of(region, dimension)?;
        let fedstep_fom::Dimension { name, upper_bound, .. } = self.dimension(dimension)?;
        if range.lower >= range.upper || range.upper > *upper_bound {
            return Err(refuse!(
                InvalidRangeBound,
                "[{}, {}) is no range of {name}: the lower bound must be below the upper, and that at most {upper_bound}",
                range.lower,
                range.upper
            ));
        }
        if let Some(region) = self.regions.regions.get_mut(&region) {
            region.draft.insert(dimension, Some(range));
        }
        Ok(())
    }

    pub(crate) fn commit_regions(
        &mut self,
        caller: FederateHandle,
        regions: &[RegionHandle],
    ) -> Result {
        let mut extents = Vec::new();
        for handle in as_set(regions.to_vec()) {
            self.regions.check_owner(caller, handle)?;
            let ranges = self.regions.get(handle)?.draft.iter().map(|(&dimension, range)| {
                range.map(|range| (dimension, range)).ok_or_else(|| {
                    let name =
                        self.fom.dimension(dimension).map_or("", |dimension| &dimension.name);
                    refuse!(
                        InvalidRegion,
                        "the region {handle} has no bounds in {name}; set them first"
                    )
                })
            });
            extents.push((handle, ranges.collect::<Result<Extent>>()?));
        }
        for (handle, extent) in extents {
            // Scope changes for what the region leaves, and for what it reaches.
            self.review_around(handle);
            let Regions { regions, index, .. } = &mut self.regions;
            if let Some(old) =
                regions.get_mut(&handle).and_then(|region| region.committed.replace(extent.clone()))
            {
                index.remove(handle, &old);
            }
            index.insert(handle, &extent);
            self.review_around(handle);
        }
        Ok(())
    }

    pub(crate) fn delete_region(&mut self, caller: FederateHandle, region: RegionHandle) -> Result {
        self.regions.check_owner(caller, region)?;
        if !self.regions.get(region)?.updates.is_empty()
            || self.declarations.subscribes_in(caller, region)
        {
            return Err(refuse!(
                RegionInUseForUpdateOrSubscription,
                "the region {region} is in use; unassociate it and unsubscribe from it first"
            ));
        }
        self.regions.remove(region);
        Ok(())
    }

    /// Marks the pairs of object and federate that meet in a region as it now stands.
    fn review_around(&mut self, handle: RegionHandle) {
        let Ok(region) = self.regions.get(handle) else { return };
        let mut pairs = Vec::new();
        for other in self.regions.near(handle).filter(|other| other.creator != region.creator) {
            pairs.extend(region.updates.iter().map(|slot| (other.creator, slot.0)));
            pairs.extend(other.updates.iter().map(|slot| (region.creator, slot.0)));
        }
        for (federate, object) in pairs {
            self.review_for(federate, object);
        }
    }
}
