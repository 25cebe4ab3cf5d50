//! Subscribing, with and without regions.

use super::{Declarations, Wish};
use crate::AttributeRegions;
use crate::prelude::*;

/// Attributes with the regions to change for them; `None` is the default region.
pub(crate) type Selection<'a> = (&'a [AttributeHandle], Option<&'a [RegionHandle]>);

pub(crate) fn selections(pairs: &[AttributeRegions]) -> impl Iterator<Item = Selection<'_>> {
    pairs.iter().map(|pair| (&*pair.attributes, Some(&*pair.regions)))
}

impl Declarations {
    pub(crate) fn subscribe_directed(
        &mut self,
        fom: &Model,
        caller: FederateHandle,
        class: ObjectClassHandle,
        interactions: &[InteractionClassHandle],
        universally: bool,
    ) -> Result {
        fom.check_directed(class, interactions)?;
        let subscribed = &mut self.federates[caller].subscribed_directed;
        subscribed
            .extend(interactions.iter().map(|&interaction| ((class, interaction), universally)));
        Ok(())
    }

    pub(crate) fn unsubscribe_directed(
        &mut self,
        fom: &Model,
        caller: FederateHandle,
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    ) -> Result {
        let withdrawn = fom.directed_selection(class, interactions)?;
        self.federates[caller].subscribed_directed.retain(|pair, _| !withdrawn(pair));

        Ok(())
    }

    /// Adds `wish` to the selected interests or, given `None`, takes the selection off them.
    pub(crate) fn edit_interests<'a>(
        &mut self,
        federate: FederateHandle,
        class: ObjectClassHandle,
        selections: impl IntoIterator<Item = Selection<'a>>,
        wish: Option<&Wish>,
    ) {
        let subscribed = &mut self.federates[federate].subscribed;
        let mut interests = subscribed.remove(&class).unwrap_or_default();
        for (attributes, regions) in selections {
            for &attribute in attributes {
                interests.entry(attribute).or_default().edit(regions, wish);
            }
        }
        interests.retain(|_, interest| !interest.is_empty());
        self.object_audiences.entry(class).or_default().enrol(federate, interests.values());
        if !interests.is_empty() {
            subscribed.insert(class, interests);
        }
        self.changed = true;
    }

    /// The same for an interaction class, in the given regions or with `None` in the default region.
    pub(crate) fn edit_interaction_interest(
        &mut self,
        federate: FederateHandle,
        class: InteractionClassHandle,
        regions: Option<&[RegionHandle]>,
        wish: Option<&Wish>,
    ) {
        let subscribed = &mut self.federates[federate].subscribed_interactions;
        subscribed.entry(class).or_default().edit(regions, wish);
        subscribed.retain(|_, interest| !interest.is_empty());
        self.interaction_audiences
            .entry(class)
            .or_default()
            .enrol(federate, subscribed.get(&class));
        self.changed = true;
    }
}
