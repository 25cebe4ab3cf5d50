//! Data distribution management: regions, and which of them overlap.

mod association;
mod index;
mod overlap;

use std::sync::Arc;

use self::index::Index;
use crate::declaration::Declarations;
use crate::prelude::*;
use crate::slot::Slot;
use crate::{Range, limits};

/// The bounds of a region, in order of dimension.
type Extent = Arc<[(DimensionHandle, Range)]>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Regions {
    regions: BTreeMap<RegionHandle, Region>,
    created: u32,
    index: Index,
    /// The update regions that a federate has for an attribute. Only its owner's apply.
    associations: BTreeMap<Slot, BTreeMap<FederateHandle, Vec<RegionHandle>>>,
}

#[derive(Clone, Debug)]
struct Region {
    creator: FederateHandle,
    /// The bounds that the next commit puts into effect.
    draft: BTreeMap<DimensionHandle, Option<Range>>,
    committed: Option<Extent>,
    /// The attributes that have it as an update region.
    updates: BTreeSet<Slot>,
}

converts! { Regions { regions, created, associations; index } }
converts! { Region { creator, draft, committed, updates } }

impl Regions {
    pub(crate) fn load(saved: &format::Regions) -> Self {
        let mut loaded: Self = saved.convert();
        for (&handle, region) in &loaded.regions {
            region.committed.iter().for_each(|extent| loaded.index.insert(handle, extent));
        }
        loaded
    }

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

    pub(crate) fn create(
        &mut self,
        fom: &Model,
        limits: &Limits,
        caller: FederateHandle,
        dimensions: Vec<DimensionHandle>,
    ) -> Result<RegionHandle> {
        dimensions.iter().try_for_each(|&dimension| fom.defined_dimension(dimension).map(drop))?;
        limits::check("regions", self.regions.len() + 1, "objects", limits.objects)?;
        self.created = self.created.checked_add(1).ok_or_else(|| {
            refuse!(RTIinternalError, "this federation has used up its region handles; change regions rather than replace them")
        })?;
        let handle = RegionHandle::new(self.created);
        let draft = dimensions.into_iter().map(|dimension| (dimension, None)).collect();
        self.regions.insert(
            handle,
            Region { creator: caller, draft, committed: None, updates: BTreeSet::new() },
        );
        Ok(handle)
    }

    pub(crate) fn set_range(
        &mut self,
        fom: &Model,
        caller: FederateHandle,
        region: RegionHandle,
        dimension: DimensionHandle,
        range: Range,
    ) -> Result {
        self.check_owner(caller, region)?;
        self.range_of(region, dimension)?;
        let fedstep_fom::Dimension { name, upper_bound, .. } = fom.defined_dimension(dimension)?;
        if range.lower >= range.upper || range.upper > *upper_bound {
            return Err(refuse!(
                InvalidRangeBound,
                "[{}, {}) is no range of {name}: the lower bound must be below the upper, and that at most {upper_bound}",
                range.lower,
                range.upper
            ));
        }
        if let Some(region) = self.regions.get_mut(&region) {
            region.draft.insert(dimension, Some(range));
        }
        Ok(())
    }

    /// Gives the pairs of federate and object whose scope may have changed.
    pub(crate) fn commit(
        &mut self,
        fom: &Model,
        caller: FederateHandle,
        regions: &[RegionHandle],
    ) -> Result<Vec<(FederateHandle, ObjectHandle)>> {
        let mut extents = Vec::new();
        for handle in as_set(regions.to_vec()) {
            self.check_owner(caller, handle)?;
            let ranges = self.get(handle)?.draft.iter().map(|(&dimension, range)| {
                range.map(|range| (dimension, range)).ok_or_else(|| {
                    let name = fom.dimension(dimension).map_or("", |dimension| &dimension.name);
                    refuse!(
                        InvalidRegion,
                        "the region {handle} has no bounds in {name}; set them first"
                    )
                })
            });
            extents.push((handle, ranges.collect::<Result<Extent>>()?));
        }
        let mut affected = Vec::new();
        for (handle, extent) in extents {
            // Scope changes for what the region leaves, and for what it reaches.
            self.add_meetings(handle, &mut affected);
            let Self { regions, index, .. } = self;
            if let Some(old) =
                regions.get_mut(&handle).and_then(|region| region.committed.replace(extent.clone()))
            {
                index.remove(handle, &old);
            }
            index.insert(handle, &extent);
            self.add_meetings(handle, &mut affected);
        }
        Ok(affected)
    }

    pub(crate) fn delete(
        &mut self,
        declarations: &Declarations,
        caller: FederateHandle,
        region: RegionHandle,
    ) -> Result {
        self.check_owner(caller, region)?;
        if !self.get(region)?.updates.is_empty() || declarations.subscribes_in(caller, region) {
            return Err(refuse!(
                RegionInUseForUpdateOrSubscription,
                "the region {region} is in use; unassociate it and unsubscribe from it first"
            ));
        }
        self.remove(region);
        Ok(())
    }

    /// Adds the pairs of federate and object that meet in a region as it now stands.
    fn add_meetings(&self, handle: RegionHandle, pairs: &mut Vec<(FederateHandle, ObjectHandle)>) {
        let Ok(region) = self.get(handle) else { return };
        for other in self.near(handle).filter(|other| other.creator != region.creator) {
            pairs.extend(region.updates.iter().map(|slot| (other.creator, slot.0)));
            pairs.extend(other.updates.iter().map(|slot| (region.creator, slot.0)));
        }
    }
}
