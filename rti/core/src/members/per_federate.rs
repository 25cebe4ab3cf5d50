//! A service group's state for each member.

use std::ops::{Deref, DerefMut, Index, IndexMut};

use crate::prelude::*;

/// A map with an entry for every joined federate. Indexing it with the handle of a member cannot
/// fail; a handle that a caller supplied must be looked up with `get`.
#[derive(Clone, Debug)]
pub(crate) struct PerFederate<T>(BTreeMap<FederateHandle, T>);

impl<T> Default for PerFederate<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> Deref for PerFederate<T> {
    type Target = BTreeMap<FederateHandle, T>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> DerefMut for PerFederate<T> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl<T> Index<FederateHandle> for PerFederate<T> {
    type Output = T;

    #[inline]
    fn index(&self, federate: FederateHandle) -> &T {
        &self.0[&federate]
    }
}

impl<T> IndexMut<FederateHandle> for PerFederate<T> {
    #[inline]
    fn index_mut(&mut self, federate: FederateHandle) -> &mut T {
        self.0.get_mut(&federate).expect("every member has an entry")
    }
}

impl<A: Convert<B>, B> Convert<BTreeMap<FederateHandle, B>> for PerFederate<A> {
    fn convert(&self) -> BTreeMap<FederateHandle, B> {
        self.0.convert()
    }
}

impl<A: Convert<B>, B> Convert<PerFederate<B>> for BTreeMap<FederateHandle, A> {
    fn convert(&self) -> PerFederate<B> {
        PerFederate(self.convert())
    }
}
