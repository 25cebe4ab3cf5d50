//! Subscribing, with and without regions.

use super::{Interest, Rate, Wish};
use crate::AttributeRegions;
use crate::prelude::*;

/// Attributes with the regions to change for them; `None` is the default region.
type Selection<'a> = (&'a [AttributeHandle], Option<&'a [RegionHandle]>);

fn selections(pairs: &[AttributeRegions]) -> impl Iterator<Item = Selection<'_>> {
    pairs.iter().map(|pair| (&*pair.attributes, Some(&*pair.regions)))
}

impl Federation {
    pub(crate) fn subscribe_attributes(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: &[AttributeHandle],
        active: bool,
        rate: Option<String>,
    ) -> Result {
        self.check_attributes(class, attributes.iter().copied())?;
        let wish = self.wish(active, rate)?;
        self.edit_interests(caller, class, [(attributes, None)], Some(&wish));
        Ok(())
    }

    pub(crate) fn unsubscribe_attributes(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: Option<Vec<AttributeHandle>>,
    ) -> Result {
        self.check_attributes(class, attributes.iter().flatten().copied())?;
        let attributes = attributes.unwrap_or(self.object_class(class)?.attributes.clone());
        self.edit_interests(caller, class, [(&*attributes, None)], None);
        Ok(())
    }

    pub(crate) fn subscribe_in_regions(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[AttributeRegions],
        active: bool,
        rate: Option<String>,
    ) -> Result {
        self.check_attribute_regions(caller, class, pairs)?;
        let wish = self.wish(active, rate)?;
        self.edit_interests(caller, class, selections(pairs), Some(&wish));
        Ok(())
    }

    pub(crate) fn unsubscribe_in_regions(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[AttributeRegions],
    ) -> Result {
        self.check_own_regions(caller, class, pairs)?;
        self.edit_interests(caller, class, selections(pairs), None);
        Ok(())
    }

    pub(crate) fn subscribe_interaction(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        regions: Option<&[RegionHandle]>,
        active: bool,
    ) -> Result {
        self.check_interaction_regions(caller, class, regions.unwrap_or_default())?;
        if self.members.is_on(caller, Switch::ServiceReporting)
            && class == self.service_report_class()
        {
            return Err(refuse!(
                FederateServiceInvocationsAreBeingReportedViaMOM,
                "this federate's own calls are being reported; turn its service reporting off first"
            ));
        }
        self.edit_interaction_interest(caller, class, |interest| {
            interest.add(regions, &Wish { active, rate: None })
        });
        Ok(())
    }

    pub(crate) fn unsubscribe_interaction(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        regions: Option<&[RegionHandle]>,
    ) -> Result {
        self.interaction_class(class)?;
        regions
            .into_iter()
            .flatten()
            .try_for_each(|&region| self.regions.check_owner(caller, region))?;
        self.edit_interaction_interest(caller, class, |interest| interest.remove(regions));
        self.drop_unwanted_messages(caller);
        Ok(())
    }

    pub(crate) fn subscribe_directed(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        interactions: &[InteractionClassHandle],
        universally: bool,
    ) -> Result {
        self.check_directed(class, interactions)?;
        let subscribed = &mut self.declarations.federates[caller].subscribed_directed;
        subscribed
            .extend(interactions.iter().map(|&interaction| ((class, interaction), universally)));
        Ok(())
    }

    pub(crate) fn unsubscribe_directed(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    ) -> Result {
        let withdrawn = self.directed_selection(class, interactions)?;
        self.declarations.federates[caller].subscribed_directed.retain(|pair, _| !withdrawn(pair));
        self.drop_unwanted_messages(caller);
        Ok(())
    }

    fn wish(&self, active: bool, rate: Option<String>) -> Result<Wish> {
        let name = rate.unwrap_or_default();
        let hertz = self.update_rate(&name)?;
        Ok(Wish { active, rate: (hertz > 0.0).then(|| Rate { name: name.into(), hertz }) })
    }

    /// Adds `wish` to the selected interests or, given `None`, takes the selection off them.
    fn edit_interests<'a>(
        &mut self,
        federate: FederateHandle,
        class: ObjectClassHandle,
        selections: impl IntoIterator<Item = Selection<'a>>,
        wish: Option<&Wish>,
    ) {
        let subscribed = &mut self.declarations.federates[federate].subscribed;
        let mut interests = subscribed.remove(&class).unwrap_or_default();
        for (attributes, regions) in selections {
            for &attribute in attributes {
                let interest = interests.entry(attribute).or_default();
                match wish {
                    Some(wish) => interest.add(regions, wish),
                    None => interest.remove(regions),
                }
            }
        }
        interests.retain(|_, interest| !interest.is_empty());
        self.declarations
            .object_audiences
            .entry(class)
            .or_default()
            .enrol(federate, interests.values());
        if !interests.is_empty() {
            subscribed.insert(class, interests);
        }
        self.declarations.changed = true;
        if wish.is_none() {
            self.drop_unwanted_messages(federate);
        }
        self.time.deferred.reconsider(federate);
        self.open_management_objects_for(class);
        self.review_class(federate, class);
        self.refresh_view(federate, class);
    }

    fn edit_interaction_interest(
        &mut self,
        federate: FederateHandle,
        class: InteractionClassHandle,
        edit: impl FnOnce(&mut Interest),
    ) {
        let subscribed = &mut self.declarations.federates[federate].subscribed_interactions;
        let mut interest = subscribed.remove(&class).unwrap_or_default();
        edit(&mut interest);
        if !interest.is_empty() {
            subscribed.insert(class, interest);
        }
        self.declarations
            .interaction_audiences
            .entry(class)
            .or_default()
            .enrol(federate, subscribed.get(&class));
        self.declarations.changed = true;
        self.time.deferred.reconsider(federate);
    }
}
