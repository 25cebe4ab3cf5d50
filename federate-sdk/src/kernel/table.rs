//! The proxies of one type of object.

use std::any::Any;
use std::sync::OnceLock;

use fedstep_core::{ObjectHandle, ValuesBuilder, ValuesRef};
use fedstep_fom::{AttributeHandle, Object};

use super::binding::ObjectBinding;
use super::curve::Key;
use super::grid::Grid;
use super::reads::hash_values;
use crate::model::{Area, Id, Point, Seen, Space};

/// Fewer objects than this fit the cache in any order.
pub(super) const WORTH_SORTING: usize = 4096;

/// Proxies in slots that are reused. A free slot has the default handle.
pub(crate) struct Table<T> {
    pub(super) binding: ObjectBinding,
    slots: Vec<(ObjectHandle, T)>,
    free: Vec<u32>,
    space: Space,
    is_spatial: bool,
    /// Made at the first query, so that a type which nobody looks for costs no index.
    grid: OnceLock<Grid>,
}

/// What the world needs of a [`Table`], whatever its type. Errors describe a bad value.
pub(super) trait AnyTable: Any + Send + Sync {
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
    /// A hash of the id and the public state of the object in a slot.
    fn fingerprint(
        &self,
        slot: u32,
        object: ObjectHandle,
        scratch: &mut ValuesBuilder<AttributeHandle>,
    ) -> u128;
    /// Brings a slot into the cache.
    fn touch(&self, slot: u32);
    /// Puts neighbours into neighbouring slots, and tells `moved` where each object is now.
    fn sort(&mut self, moved: &mut dyn FnMut(ObjectHandle, u32));
}

impl<T: Object> Table<T> {
    pub(super) fn new(binding: ObjectBinding, space: Space) -> Self {
        let is_spatial = T::default().position().is_some();
        Self {
            binding,
            slots: Vec::new(),
            free: Vec::new(),
            space,
            is_spatial,
            grid: OnceLock::new(),
        }
    }

    pub(crate) fn is_spatial(&self) -> bool {
        self.is_spatial
    }

    /// The object in `slot`, if that is `object`.
    #[inline]
    pub(super) fn get(&self, slot: u32, object: ObjectHandle) -> Option<Seen<'_, T>> {
        self.slots.get(slot as usize).filter(|entry| entry.0 == object).map(seen)
    }

    /// All objects, in no particular order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Seen<'_, T>> {
        self.slots.iter().filter(|entry| entry.0 != ObjectHandle::default()).map(seen)
    }

    /// The objects in `area` with their positions, in no particular order.
    #[inline]
    pub(crate) fn visit<'w>(&'w self, area: &Area, mut each: impl FnMut(Seen<'w, T>, Point)) {
        let grid = self.grid.get_or_init(|| self.index());
        grid.visit(area, |slot, position| each(seen(&self.slots[slot as usize]), position));
    }

    #[cold]
    fn index(&self) -> Grid {
        let mut grid = Grid::new(self.space, self.slots.len());
        for (slot, (object, proxy)) in (0..).zip(&self.slots) {
            if let Some(position) = proxy.position().filter(|_| *object != ObjectHandle::default())
            {
                grid.insert(position, slot);
            }
        }
        grid
    }

    fn reindex(&mut self, slot: u32, from: Option<Point>, to: Option<Point>) {
        let Some(grid) = self.grid.get_mut().filter(|_| from != to) else { return };
        if let Some(from) = from {
            grid.remove(from, slot);
        }
        if let Some(to) = to {
            grid.insert(to, slot);
        }
    }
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
        let mut proxy = T::default();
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

    fn sort(&mut self, moved: &mut dyn FnMut(ObjectHandle, u32)) {
        if !self.is_spatial || self.slots.len() < WORTH_SORTING {
            return;
        }
        self.slots.retain(|entry| entry.0 != ObjectHandle::default());
        self.slots.sort_by_cached_key(|entry| Key::new(self.space, entry.1.position(), entry.0));
        (self.free, self.grid) = Default::default();
        (0..).zip(&self.slots).for_each(|(slot, entry)| moved(entry.0, slot));
    }

    fn empty(&self) -> Box<dyn AnyTable> {
        Box::new(Self::new(self.binding.clone(), self.space))
    }

    fn duplicate(&self) -> Box<dyn AnyTable> {
        let copy = |(object, proxy): &(ObjectHandle, T)| {
            let mut copy = T::default();
            copy.copy_public(proxy);
            (*object, copy)
        };
        let (slots, free) = (self.slots.iter().map(copy).collect(), self.free.clone());
        Box::new(Self { slots, free, ..Self::new(self.binding.clone(), self.space) })
    }

    fn select(&self, area: Option<&Area>, each: &mut dyn FnMut(ObjectHandle, u32)) {
        match area.filter(|_| self.is_spatial) {
            Some(area) => self
                .grid
                .get_or_init(|| self.index())
                .visit(area, |slot, _| each(self.slots[slot as usize].0, slot)),
            None => {
                let taken =
                    (0..).zip(&self.slots).filter(|(_, entry)| entry.0 != ObjectHandle::default());
                taken.for_each(|(slot, entry)| each(entry.0, slot));
            }
        }
    }

    fn fingerprint(
        &self,
        slot: u32,
        object: ObjectHandle,
        scratch: &mut ValuesBuilder<AttributeHandle>,
    ) -> u128 {
        // It was decoded from such bytes, so it can be encoded.
        self.binding.encode(&self.slots[slot as usize].1, 0..T::FIELDS.len(), scratch).ok();
        hash_values(xxhash_rust::xxh3::xxh3_128(&object.get().to_le_bytes()), scratch)
    }

    fn touch(&self, slot: u32) {
        std::hint::black_box(self.slots[slot as usize].0);
    }

    fn remove(&mut self, slot: u32) {
        let (_, proxy) = std::mem::take(&mut self.slots[slot as usize]);
        self.reindex(slot, proxy.position(), None);
        self.free.push(slot);
    }
}
