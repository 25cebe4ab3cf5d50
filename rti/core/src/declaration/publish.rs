//! Publishing: what a federate may register, own and send.

use crate::prelude::*;
use crate::support::as_set;

const PRIVILEGE: AttributeHandle = AttributeHandle::PRIVILEGE_TO_DELETE;

impl Federation {
    pub(crate) fn publish_attributes(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result {
        self.check_attributes(class, attributes.iter().copied())?;
        if !attributes.is_empty() {
            let published = self.declarations.federates[caller].published.entry(class);
            published.or_insert_with(|| [PRIVILEGE].into()).extend(attributes);
            self.declarations.changed = true;
            self.review_offers(caller);
        }
        Ok(())
    }

    pub(crate) fn unpublish_attributes(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: Option<Vec<AttributeHandle>>,
    ) -> Result {
        self.check_attributes(class, attributes.iter().flatten().copied())?;
        let Some(mut remaining) = self.declarations.of(caller).published.get(&class).cloned()
        else {
            return Ok(());
        };
        let mut withdrawn =
            as_set(attributes.unwrap_or_else(|| remaining.iter().copied().collect()));
        remaining.retain(|attribute| !withdrawn.contains(attribute));
        // The privilege came with the first attribute, and goes with the last.
        if !withdrawn.is_empty() && remaining.iter().eq([&PRIVILEGE]) {
            withdrawn.extend(remaining.pop_first());
        }
        let known_so = |object| self.known(caller, object).is_ok_and(|known| known.1 == class);
        let mut awaited = self.ownership.awaited_by(caller);
        if let Some((object, attribute)) =
            awaited.find(|(o, a)| withdrawn.contains(a) && known_so(*o))
        {
            return Err(refuse!(
                OwnershipAcquisitionPending,
                "this federate waits to acquire {}; cancel that before unpublishing it",
                self.describe_attribute(object, attribute)
            ));
        }
        drop(awaited);

        let affected = self.objects.matching(|instance| {
            instance.has_owner(caller) && self.known_class(caller, instance) == Some(class)
        });
        let published = &mut self.declarations.federates[caller].published;
        if remaining.is_empty() {
            published.remove(&class);
        } else {
            published.insert(class, remaining);
        }
        self.declarations.changed = true;
        for object in affected {
            let mut owned = self.owned_attributes(caller, object);
            owned.retain(|attribute| withdrawn.contains(attribute));
            self.release(object, &owned, &Bytes::new());
        }
        Ok(())
    }

    pub(crate) fn publish_interaction(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        on: bool,
    ) -> Result {
        self.interaction_class(class)?;
        let published = &mut self.declarations.federates[caller].published_interactions;
        self.declarations.changed |=
            if on { published.insert(class) } else { published.remove(&class) };
        Ok(())
    }

    pub(crate) fn publish_directed(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        interactions: &[InteractionClassHandle],
    ) -> Result {
        self.check_directed(class, interactions)?;
        let published = &mut self.declarations.federates[caller].published_directed;
        published.extend(interactions.iter().map(|&interaction| (class, interaction)));
        Ok(())
    }

    pub(crate) fn unpublish_directed(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    ) -> Result {
        let withdrawn = self.directed_selection(class, interactions)?;
        self.declarations.federates[caller].published_directed.retain(|pair| !withdrawn(pair));
        Ok(())
    }

    /// A test for the given directed interactions of `class`, or with `None` for all of them.
    pub(super) fn directed_selection(
        &self,
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    ) -> Result<impl Fn(&(ObjectClassHandle, InteractionClassHandle)) -> bool + use<>> {
        self.check_directed(class, interactions.as_deref().unwrap_or_default())?;
        Ok(move |pair: &(ObjectClassHandle, InteractionClassHandle)| {
            pair.0 == class && interactions.as_ref().is_none_or(|chosen| chosen.contains(&pair.1))
        })
    }

    pub(super) fn check_directed(
        &self,
        class: ObjectClassHandle,
        interactions: &[InteractionClassHandle],
    ) -> Result {
        let class = self.object_class(class)?;
        for &interaction in interactions {
            let path = &self.interaction_class(interaction)?.path;
            let mut listed = class.directed_interactions.iter();
            if !listed.any(|&listed| self.fom.interaction_class_is_a(interaction, listed)) {
                return Err(refuse!(
                    InteractionClassNotDefined,
                    "the FOM does not list {path} as a directed interaction of {}",
                    class.path
                ));
            }
        }
        Ok(())
    }

    pub(crate) fn check_publishes_class(
        &self,
        federate: FederateHandle,
        class: ObjectClassHandle,
    ) -> Result {
        let path = &self.object_class(class)?.path;
        if !self.declarations.of(federate).published.contains_key(&class) {
            return Err(refuse!(
                ObjectClassNotPublished,
                "this federate does not publish {path}; publish it first"
            ));
        }
        Ok(())
    }

    pub(crate) fn check_publishes(
        &self,
        federate: FederateHandle,
        class: ObjectClassHandle,
        attributes: impl IntoIterator<Item = AttributeHandle>,
    ) -> Result {
        self.check_publishes_class(federate, class)?;
        let published = &self.declarations.of(federate).published[&class];
        match attributes.into_iter().find(|attribute| !published.contains(attribute)) {
            Some(attribute) => Err(refuse!(
                AttributeNotPublished,
                "this federate does not publish {} at {}; publish it first",
                self.attribute_name(attribute),
                self.class_path(class)
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn check_publishes_interaction(
        &self,
        federate: FederateHandle,
        class: InteractionClassHandle,
    ) -> Result {
        let path = &self.interaction_class(class)?.path;
        if !self.declarations.of(federate).published_interactions.contains(&class) {
            return Err(refuse!(
                InteractionClassNotPublished,
                "this federate does not publish {path}; publish it first"
            ));
        }
        Ok(())
    }
}
