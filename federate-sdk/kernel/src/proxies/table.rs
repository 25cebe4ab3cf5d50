//! The proxies of one class of objects.

use std::any::Any;
use std::sync::OnceLock;

use fedstep_core::{ObjectHandle, ValuesBuilder, ValuesRef};
use fedstep_fom::{AttributeHandle, Object};

use super::binding::ObjectBinding;
use super::curve::CurveKey;
use super::seen::Seen;
use super::spatial_index::SpatialIndex;
use crate::vocabulary::{Area, Id, Point, Space};

/// Fewer objects than this fit the cache in any order.
pub(crate) const WORTH_SORTING: usize = 4096;

/// Proxies in slots that are reused. A free slot has the default handle.
pub struct Table<T> {
    pub(crate) binding: ObjectBinding,
    /// The values that an object has before it is given any.
    blank: T,
    slots: Vec<(ObjectHandle, T)>,
    free: Vec<u32>,
    space: Space,
    is_spatial: bool,
    /// Made at the first query, so that a type which nobody looks for costs no index.
    index: OnceLock<SpatialIndex>,
}

/// What the world needs of a [`Table`], whatever its type. Errors describe a bad value.
pub trait AnyTable: Any + Send + Sync {
    fn binding(&self) -> &ObjectBinding;
    fn enter(
        &mut self,
        object: ObjectHandle,
        values: ValuesRef<'_, AttributeHandle>,
    ) -> Result<u32, String>;
    fn update(&mut self, slot: u32, values: ValuesRef<'_, AttributeHandle>) -> Result<(), String>;
    fn remove(&mut self, slot: u32);
    /// An empty table of the same type.
    fn empty(&self) -> Box<dyn AnyTable>;
    fn duplicate(&self) -> Box<dyn AnyTable>;
    /// Gives the objects in an area, or all, with their slots.
    fn select(&self, area: Option<&Area>, each: &mut dyn FnMut(ObjectHandle, u32));
    /// Replaces what `into` holds with the values in a slot.
    fn encode(&self, slot: u32, into: &mut ValuesBuilder<AttributeHandle>) -> Result<(), String>;

    /// The object in a slot, or the default handle.
    fn object_in(&self, slot: u32) -> ObjectHandle;

    /// Readies the cache for queries around some points.
    fn prefetch(&self, points: &[Point]);

    /// Puts neighbours into neighbouring slots. If it has moved any, it gives the former slot of each.
    fn sort(&mut self) -> Option<Vec<u32>>;
}

impl<T: Object> Table<T> {
    pub fn new(binding: ObjectBinding, space: Space, blank: T) -> Self {
        let is_spatial = blank.position().is_some();
        Self {
            binding,
            blank,
            slots: Vec::new(),
            free: Vec::new(),
            space,
            is_spatial,
            index: OnceLock::new(),
        }
    }

    pub(crate) fn is_spatial(&self) -> bool {
        self.is_spatial
    }

    /// The object in `slot`, if that is `object`.
    #[inline]
    pub(crate) fn get(&self, slot: u32, object: ObjectHandle) -> Option<Seen<'_, T>> {
        self.slots.get(slot as usize).filter(|entry| entry.0 == object).map(seen)
    }

    /// All objects, in no particular order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Seen<'_, T>> {
        self.slots.iter().filter(|entry| entry.0 != ObjectHandle::default()).map(seen)
    }

    #[inline]
    pub(crate) fn in_slot(&self, slot: u32) -> Seen<'_, T> {
        seen(&self.slots[slot as usize])
    }

    #[inline]
    pub(crate) fn index(&self) -> &SpatialIndex {
        self.index.get_or_init(|| self.make_index())
    }

    /// The objects in `area`, in no particular order.
    #[inline]
    pub(crate) fn visit<'w>(&'w self, area: &Area, mut each: impl FnMut(Seen<'w, T>)) {
        self.index().visit(area, |slot, _| each(self.in_slot(slot)));
    }

    /// The object at exactly this point; of several, the one with the lowest id.
    #[inline]
    pub(crate) fn at(&self, point: Point) -> Option<Seen<'_, T>> {
        let mut lowest: Option<&(ObjectHandle, T)> = None;
        self.index().visit_point(point, |slot| {
            let entry = &self.slots[slot as usize];
            lowest = lowest.filter(|other| other.0 < entry.0).or(Some(entry));
        });
        lowest.map(seen)
    }

    #[cold]
    fn make_index(&self) -> SpatialIndex {
        let taken = (0..).zip(&self.slots).filter(|(_, entry)| entry.0 != ObjectHandle::default());
        SpatialIndex::of(
            self.space,
            taken.filter_map(|(slot, entry)| Some((entry.1.position()?, slot))),
        )
    }

    fn reindex(&mut self, slot: u32, from: Option<Point>, to: Option<Point>) {
        let Some(index) = self.index.get_mut().filter(|_| from != to) else { return };
        if let Some(from) = from {
            index.remove(from, slot);
        }
        if let Some(to) = to {
            index.insert(to, slot);
        }
        if index.is_crowded() {
            self.index.take();
        }
    }
}

/// A copy whose private fields are at their defaults.
#[inline]
pub(crate) fn public_part<T: Object>(object: &T) -> T {
    let mut copy = T::default();
    copy.copy_public(object);
    copy
}

#[inline]
fn seen<T>(entry: &(ObjectHandle, T)) -> Seen<'_, T> {
    Seen { id: Id::new(entry.0), object: &entry.1 }
}

impl<T: Object + Send + Sync> AnyTable for Table<T> {
    fn binding(&self) -> &ObjectBinding {
        &self.binding
    }

    fn enter(
        &mut self,
        object: ObjectHandle,
        values: ValuesRef<'_, AttributeHandle>,
    ) -> Result<u32, String> {
        let mut proxy = public_part(&self.blank);
        self.binding.decode(values, &mut proxy)?;
        let position = proxy.position();
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Default::default());
            (self.slots.len() - 1) as u32
        });
        self.slots[slot as usize] = (object, proxy);
        self.reindex(slot, None, position);
        Ok(slot)
    }

    fn update(&mut self, slot: u32, values: ValuesRef<'_, AttributeHandle>) -> Result<(), String> {
        let proxy = &mut self.slots[slot as usize].1;
        let from = proxy.position();
        self.binding.decode(values, proxy)?;
        let to = proxy.position();
        self.reindex(slot, from, to);
        Ok(())
    }

    fn prefetch(&self, points: &[Point]) {
        self.index.get().into_iter().for_each(|index| index.prefetch(points));
    }

    fn sort(&mut self) -> Option<Vec<u32>> {
        if !self.is_spatial || self.slots.len() < WORTH_SORTING {
            return None;
        }
        let mut order = Vec::with_capacity(self.slots.len());
        self.select(None, &mut |_, slot| order.push(slot));
        order.sort_by_cached_key(|&slot| {
            let (object, proxy) = &self.slots[slot as usize];
            CurveKey::new(self.space, proxy.position(), *object)
        });
        self.slots =
            order.iter().map(|&slot| std::mem::take(&mut self.slots[slot as usize])).collect();
        (self.free, self.index) = Default::default();
        Some(order)
    }

    fn empty(&self) -> Box<dyn AnyTable> {
        Box::new(Self::new(self.binding.clone(), self.space, public_part(&self.blank)))
    }

    fn duplicate(&self) -> Box<dyn AnyTable> {
        let copy = |(object, proxy): &(ObjectHandle, T)| (*object, public_part(proxy));
        let (slots, free) = (self.slots.iter().map(copy).collect(), self.free.clone());
        Box::new(Self {
            slots,
            free,
            ..Self::new(self.binding.clone(), self.space, public_part(&self.blank))
        })
    }

    fn select(&self, area: Option<&Area>, each: &mut dyn FnMut(ObjectHandle, u32)) {
        match area.filter(|_| self.is_spatial) {
            Some(area) => {
                self.index().visit(area, |slot, _| each(self.slots[slot as usize].0, slot))
            }
            None => {
                let taken =
                    (0..).zip(&self.slots).filter(|(_, entry)| entry.0 != ObjectHandle::default());
                taken.for_each(|(slot, entry)| each(entry.0, slot));
            }
        }
    }

    fn encode(&self, slot: u32, into: &mut ValuesBuilder<AttributeHandle>) -> Result<(), String> {
        self.binding.encode(&self.slots[slot as usize].1, self.binding.fields::<T>(), into)
    }

    fn object_in(&self, slot: u32) -> ObjectHandle {
        self.slots.get(slot as usize).map_or(ObjectHandle::default(), |entry| entry.0)
    }

    fn remove(&mut self, slot: u32) {
        let (_, proxy) = std::mem::take(&mut self.slots[slot as usize]);
        self.reindex(slot, proxy.position(), None);
        self.free.push(slot);
    }
}
