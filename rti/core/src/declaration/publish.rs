//! Publishing: what a federate may register, own and send.

use super::Declarations;
use crate::prelude::*;

const PRIVILEGE: AttributeHandle = AttributeHandle::PRIVILEGE_TO_DELETE;

impl Declarations {
    pub(crate) fn publish_attributes(
        &mut self,
        fom: &Model,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result {
        fom.check_attributes(class, attributes.iter().copied())?;
        if !attributes.is_empty() {
            let published = self.federates[caller].published.entry(class);
            published.or_insert_with(|| [PRIVILEGE].into()).extend(attributes);
            self.changed = true;
        }
        Ok(())
    }

    /// What a federate gives up if it unpublishes these attributes, or with `None` the whole class.
    pub(crate) fn withdrawal(
        &self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: Option<Vec<AttributeHandle>>,
    ) -> Option<Vec<AttributeHandle>> {
        let published = self.of(caller).published.get(&class)?;
        let mut withdrawn = attributes.unwrap_or_else(|| published.iter().copied().collect());
        // The privilege came with the first attribute, and goes with the last.
        if !withdrawn.is_empty()
            && published.iter().filter(|a| !withdrawn.contains(a)).eq([&PRIVILEGE])
        {
            withdrawn.push(PRIVILEGE);
        }
        Some(withdrawn)
    }

    pub(crate) fn unpublish_attributes(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        withdrawn: &[AttributeHandle],
    ) {
        let published = &mut self.federates[caller].published;
        published.entry(class).or_default().retain(|attribute| !withdrawn.contains(attribute));
        published.retain(|_, attributes| !attributes.is_empty());
        self.changed = true;
    }

    pub(crate) fn publish_interaction(
        &mut self,
        fom: &Model,
        caller: FederateHandle,
        class: InteractionClassHandle,
        on: bool,
    ) -> Result {
        fom.defined_interaction(class)?;
        let published = &mut self.federates[caller].published_interactions;
        self.changed |= if on { published.insert(class) } else { published.remove(&class) };
        Ok(())
    }

    pub(crate) fn publish_directed(
        &mut self,
        fom: &Model,
        caller: FederateHandle,
        class: ObjectClassHandle,
        interactions: &[InteractionClassHandle],
    ) -> Result {
        fom.check_directed(class, interactions)?;
        let published = &mut self.federates[caller].published_directed;
        published.extend(interactions.iter().map(|&interaction| (class, interaction)));
        Ok(())
    }

    pub(crate) fn unpublish_directed(
        &mut self,
        fom: &Model,
        caller: FederateHandle,
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    ) -> Result {
        let withdrawn = fom.directed_selection(class, interactions)?;
        self.federates[caller].published_directed.retain(|pair| !withdrawn(pair));
        Ok(())
    }

    fn check_publishes_class(
        &self,
        fom: &Model,
        federate: FederateHandle,
        class: ObjectClassHandle,
    ) -> Result {
        let path = &fom.defined_class(class)?.path;
        if !self.of(federate).published.contains_key(&class) {
            return Err(refuse!(
                ObjectClassNotPublished,
                "this federate does not publish {path}; publish it first"
            ));
        }
        Ok(())
    }

    pub(crate) fn check_publishes(
        &self,
        fom: &Model,
        federate: FederateHandle,
        class: ObjectClassHandle,
        attributes: impl IntoIterator<Item = AttributeHandle>,
    ) -> Result {
        self.check_publishes_class(fom, federate, class)?;
        let published = &self.of(federate).published[&class];
        match attributes.into_iter().find(|attribute| !published.contains(attribute)) {
            Some(attribute) => Err(refuse!(
                AttributeNotPublished,
                "this federate does not publish {} at {}; publish it first",
                fom.attribute_name(attribute),
                fom.class_path(class)
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn check_publishes_interaction(
        &self,
        fom: &Model,
        federate: FederateHandle,
        class: InteractionClassHandle,
    ) -> Result {
        let path = &fom.defined_interaction(class)?.path;
        if !self.of(federate).published_interactions.contains(&class) {
            return Err(refuse!(
                InteractionClassNotPublished,
                "this federate does not publish {path}; publish it first"
            ));
        }
        Ok(())
    }
}
