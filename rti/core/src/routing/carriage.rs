//! The services that change or report the order and the transportation of messages.

use super::Router;
use crate::object::Carriage;
use crate::prelude::*;

impl Router<'_> {
    pub(crate) fn carry_attributes(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        change: Carriage,
    ) -> Result {
        self.directory().check_owned(caller, object, attributes.iter().copied())?;
        let attributes = as_set(attributes);
        for &attribute in &attributes {
            self.objects.carriages_mut().choose((object, attribute), change);
        }
        if let Some(transportation) = change.transportation {
            let answer = Callback::ConfirmAttributeTransportationTypeChange {
                object,
                attributes,
                transportation,
            };
            self.members.tell(caller, answer);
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
        self.fom.check_attributes(class, attributes.iter().copied())?;
        for &attribute in attributes {
            self.objects.carriages_mut().choose_default((caller, class, attribute), change);
        }
        Ok(())
    }

    pub(crate) fn carry_interactions(
        &mut self,
        caller: FederateHandle,
        class: InteractionClassHandle,
        change: Carriage,
    ) -> Result {
        self.declarations.check_publishes_interaction(self.fom, caller, class)?;
        self.objects.carriages_mut().choose_for_interactions((caller, class), change);
        if let Some(transportation) = change.transportation {
            let answer =
                Callback::ConfirmInteractionTransportationTypeChange { class, transportation };
            self.members.tell(caller, answer);
        }
        Ok(())
    }

    pub(crate) fn report_attribute_transportation(
        &mut self,
        caller: FederateHandle,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> Result {
        self.directory().known_with(caller, object, [attribute])?;
        let (_, transportation) =
            self.objects.carriages().of_attribute(self.fom, (object, attribute));
        let answer =
            Callback::ReportAttributeTransportationType { object, attribute, transportation };
        self.members.tell(caller, answer);
        Ok(())
    }

    pub(crate) fn report_interaction_transportation(
        &mut self,
        caller: FederateHandle,
        federate: FederateHandle,
        class: InteractionClassHandle,
    ) -> Result {
        self.fom.defined_interaction(class)?;
        self.members.joined(federate)?;
        let (_, transportation) =
            self.objects.carriages().of_interaction(self.fom, federate, class);
        let answer =
            Callback::ReportInteractionTransportationType { federate, class, transportation };
        self.members.tell(caller, answer);
        Ok(())
    }
}
