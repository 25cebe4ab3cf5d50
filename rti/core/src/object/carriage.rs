//! The order and transportation of attributes and interactions, where they differ from the FOM's.

use fedstep_fom::Fom;

use crate::prelude::*;
use crate::slot::{Slot, clear_slots, slots_of};

/// A choice of order, of transportation, or of both.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Carriage {
    order: Option<Order>,
    pub(crate) transportation: Option<Transportation>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Carriages {
    instances: BTreeMap<Slot, Carriage>,
    defaults: BTreeMap<(FederateHandle, ObjectClassHandle, AttributeHandle), Carriage>,
    interactions: BTreeMap<(FederateHandle, InteractionClassHandle), Carriage>,
}

converts! { Carriage { order, transportation } }
converts! { Carriages { instances, defaults, interactions } }

impl Carriage {
    pub(crate) fn ordered(order: Order) -> Self {
        Self { order: Some(order), transportation: None }
    }

    pub(crate) fn by(transportation: Transportation) -> Self {
        Self { order: None, transportation: Some(transportation) }
    }

    fn adopt(&mut self, change: Self) {
        self.order = change.order.or(self.order);
        self.transportation = change.transportation.or(self.transportation);
    }

    #[inline]
    fn over(
        choice: Option<&Self>,
        fom: Option<(Order, Transportation)>,
    ) -> (Order, Transportation) {
        let choice = choice.copied().unwrap_or_default();
        let (order, transportation) = fom.unwrap_or((Order::Receive, Transportation::Reliable));
        (choice.order.unwrap_or(order), choice.transportation.unwrap_or(transportation))
    }
}

impl Carriages {
    #[inline]
    pub(crate) fn of_attribute(&self, fom: &Fom, slot: Slot) -> (Order, Transportation) {
        Carriage::over(
            self.instances.get(&slot),
            fom.attribute(slot.1).map(|a| (a.order, a.transportation)),
        )
    }

    pub(crate) fn of_interaction(
        &self,
        fom: &Fom,
        sender: FederateHandle,
        class: InteractionClassHandle,
    ) -> (Order, Transportation) {
        let declared =
            fom.interaction_class(class).map(|class| (class.order, class.transportation));
        Carriage::over(self.interactions.get(&(sender, class)), declared)
    }

    /// Whether anything has been chosen for an attribute of `object`.
    #[inline]
    pub(crate) fn has_choices(&self, object: ObjectHandle) -> bool {
        !self.instances.is_empty() && self.instances.range(slots_of(object)).next().is_some()
    }

    pub(crate) fn choose(&mut self, slot: Slot, change: Carriage) {
        self.instances.entry(slot).or_default().adopt(change);
    }

    pub(crate) fn choose_default(
        &mut self,
        key: (FederateHandle, ObjectClassHandle, AttributeHandle),
        change: Carriage,
    ) {
        self.defaults.entry(key).or_default().adopt(change);
    }

    pub(crate) fn choose_for_interactions(
        &mut self,
        key: (FederateHandle, InteractionClassHandle),
        change: Carriage,
    ) {
        self.interactions.entry(key).or_default().adopt(change);
    }

    pub(super) fn remove(&mut self, object: ObjectHandle) {
        clear_slots(&mut self.instances, object);
    }

    /// Puts an attribute back to the defaults of its new owner, who knows the object as a class.
    #[inline]
    pub(crate) fn reset(&mut self, slot: Slot, owner: Option<(FederateHandle, ObjectClassHandle)>) {
        match owner.and_then(|(owner, class)| self.defaults.get(&(owner, class, slot.1))) {
            Some(&carriage) => self.instances.insert(slot, carriage),
            None => self.instances.remove(&slot),
        };
    }

    pub(super) fn dismiss(&mut self, federate: FederateHandle) {
        self.defaults.retain(|key, _| key.0 != federate);
        self.interactions.retain(|key, _| key.0 != federate);
    }
}
