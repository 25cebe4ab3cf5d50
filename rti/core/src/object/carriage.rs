//! The order and transportation of attributes and interactions, where they differ from the FOM's.

use fedstep_fom::Fom;

use super::Slot;
use crate::prelude::*;
use crate::support::as_set;

/// A choice of order, of transportation, or of both.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Carriage {
    order: Option<Order>,
    transportation: Option<Transportation>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Carriages {
    pub(super) instances: BTreeMap<Slot, Carriage>,
    defaults: BTreeMap<(FederateHandle, ObjectClassHandle, AttributeHandle), Carriage>,
    interactions: BTreeMap<(FederateHandle, InteractionClassHandle), Carriage>,
}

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

    pub(super) fn of_interaction(
        &self,
        fom: &Fom,
        sender: FederateHandle,
        class: InteractionClassHandle,
    ) -> (Order, Transportation) {
        let declared =
            fom.interaction_class(class).map(|class| (class.order, class.transportation));
        Carriage::over(self.interactions.get(&(sender, class)), declared)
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

impl Federation {
    pub(crate) fn carry_attributes(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        change: Carriage,
    ) -> Result {
        let attributes = self.owned_set(caller, object, attributes)?;
        for &attribute in &attributes {
            self.objects.carriages.instances.entry((object, attribute)).or_default().adopt(change);
        }
        if let Some(transportation) = change.transportation {
            self.tell(
                caller,
                Callback::ConfirmAttributeTransportationTypeChange {
                    object,
                    attributes,
                    transportation,
                },
            );
        }
        Ok(())
    }

    pub(crate) fn carry_by_default(
        &mut self,
        caller: FederateHandle,
        class: ObjectClassHandle,
        attributes: &[AttributeHandle],
        change: Carriage,
    ) -> Result {
        self.check_attributes(class, attributes.iter().copied())?;
        for attribute in as_set(attributes.to_vec()) {
            self.objects
                .carriages
                .defaults
                .entry((caller, class, attribute))
                .or_default()
                .adopt(change);
        }
        Ok(())
    }

    pub(crate) fn carry_interactions(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        change: Carriage,
    ) -> Result {
        self.check_publishes_interaction(caller, class)?;
        self.objects.carriages.interactions.entry((caller, class)).or_default().adopt(change);
        if let Some(transportation) = change.transportation {
            self.tell(
                caller,
                Callback::ConfirmInteractionTransportationTypeChange { class, transportation },
            );
        }
        Ok(())
    }

    pub(crate) fn report_attribute_transportation(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> Result {
        self.known_with(caller, object, [attribute])?;
        let (_, transportation) =
            self.objects.carriages.of_attribute(&self.fom, (object, attribute));
        self.tell(
            caller,
            Callback::ReportAttributeTransportationType { object, attribute, transportation },
        );
        Ok(())
    }

    pub(crate) fn report_interaction_transportation(
        &mut self,
        caller: FederateHandle,
        federate: FederateHandle,
        class: InteractionClassHandle,
    ) -> Result {
        self.interaction_class(class)?;
        let (_, transportation) =
            self.objects.carriages.of_interaction(&self.fom, self.joined(federate)?, class);
        self.tell(
            caller,
            Callback::ReportInteractionTransportationType { federate, class, transportation },
        );
        Ok(())
    }
}
