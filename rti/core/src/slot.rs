//! One attribute of one object, as the key of what a service group keeps about it.

use crate::prelude::*;

pub(crate) type Slot = (ObjectHandle, AttributeHandle);

/// The keys of all attributes of `object`, in a map that is keyed by [`Slot`].
pub(crate) fn slots_of(object: ObjectHandle) -> std::ops::RangeInclusive<Slot> {
    (object, AttributeHandle::new(0))..=(object, AttributeHandle::new(u32::MAX))
}

/// Removes all attributes of `object` from a map.
#[inline]
pub(crate) fn clear_slots<T>(map: &mut BTreeMap<Slot, T>, object: ObjectHandle) {
    if !map.is_empty() {
        map.extract_if(slots_of(object), |_, _| true).for_each(drop);
    }
}
