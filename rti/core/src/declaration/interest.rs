//! A subscription to one attribute or interaction class, and the index of who has any.

use std::sync::Arc;

use crate::prelude::*;

/// A federate's subscriptions to one thing: in the default region, and in regions of its own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Interest {
    pub(crate) everywhere: Option<Wish>,
    pub(crate) regional: BTreeMap<RegionHandle, Wish>,
}

#[derive(Clone, Debug)]
pub(crate) struct Wish {
    /// A passive subscription receives data, but causes no advisory.
    pub(crate) active: bool,
    pub(crate) rate: Option<Rate>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rate {
    pub(crate) name: Arc<str>,
    pub(crate) hertz: f64,
}

/// The federates that subscribe to something at one class.
#[derive(Clone, Debug, Default)]
pub(crate) struct Audience {
    /// Those with a subscription in the default region.
    pub(crate) everywhere: BTreeSet<FederateHandle>,
    /// Those that subscribe only in regions.
    pub(crate) regional: BTreeSet<FederateHandle>,
}

converts! { Interest { everywhere, regional } }
converts! { Wish { active, rate } }
converts! { Rate { name, hertz } }
converts! { Audience { everywhere, regional } }

impl Interest {
    /// Adds `wish` in the given regions, or with `None` in the default region. Without a wish, it takes
    /// away what there is.
    pub(super) fn edit(&mut self, regions: Option<&[RegionHandle]>, wish: Option<&Wish>) {
        match (regions, wish) {
            (None, wish) => self.everywhere = wish.cloned(),
            (Some(own), Some(wish)) => self.regional.extend(own.iter().map(|&r| (r, wish.clone()))),
            (Some(own), None) => self.regional.retain(|region, _| !own.contains(region)),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.everywhere.is_none() && self.regional.is_empty()
    }

    pub(super) fn uses(&self, region: RegionHandle) -> bool {
        self.regional.contains_key(&region)
    }

    pub(crate) fn wishes(&self) -> impl Iterator<Item = &Wish> {
        self.everywhere.iter().chain(self.regional.values())
    }

    pub(crate) fn is_active(&self) -> bool {
        self.wishes().any(|wish| wish.active)
    }

    /// The highest rate wished for; `None` if any wish is for all updates.
    pub(crate) fn fastest(&self) -> Option<&Rate> {
        Wish::fastest(self.wishes()).flatten()
    }
}

impl Wish {
    pub(crate) fn new(fom: &Model, active: bool, rate: Option<String>) -> Result<Self> {
        let name = rate.unwrap_or_default();
        let hertz = fom.rate_named(&name)?;
        Ok(Self { active, rate: (hertz > 0.0).then(|| Rate { name: name.into(), hertz }) })
    }

    /// The highest rate among `wishes`: `None` if there are none, `Some(None)` for no limit.
    pub(crate) fn fastest<'a>(wishes: impl Iterator<Item = &'a Self>) -> Option<Option<&'a Rate>> {
        let hertz = |rate: &Option<&Rate>| rate.map_or(f64::INFINITY, |rate| rate.hertz);
        wishes.map(|wish| wish.rate.as_ref()).max_by(|a, b| hertz(a).total_cmp(&hertz(b)))
    }
}

impl Audience {
    /// Records that `interests` are now all that `federate` has at this class.
    pub(super) fn enrol<'a>(
        &mut self,
        federate: FederateHandle,
        interests: impl IntoIterator<Item = &'a Interest>,
    ) {
        self.everywhere.remove(&federate);
        self.regional.remove(&federate);
        match interests.into_iter().map(|interest| interest.everywhere.is_some()).max() {
            Some(true) => self.everywhere.insert(federate),
            Some(false) => self.regional.insert(federate),
            None => false,
        };
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = FederateHandle> {
        self.everywhere.iter().chain(&self.regional).copied()
    }
}
