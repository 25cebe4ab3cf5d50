//! The services that take structs. Those that a federate repeats in every cycle are in `posting`.

use fedstep_fom::{Fom, Interaction, Mapping, Object};

use crate::binding::Fields;
use crate::{Client, Error, InteractionBinding, ObjectBinding, ObjectHandle};

impl Client {
    /// The federation's FOM. A joiner may have added to it, so only the parsing is saved.
    async fn current_fom(&mut self) -> Result<&Fom, Error> {
        let modules = self.query_fom().await?;
        let fom = match self.fom.take() {
            Some((known, fom)) if known == modules => fom,
            _ => Fom::load(&modules).map_err(|error| Error::Fom(Box::new(error)))?,
        };
        Ok(&self.fom.insert((modules, fom)).1)
    }
}

methods! {
    /// Checks a struct against its object class in the joined federation's FOM, and looks up the
    /// handles.
    pub async fn bind_object<T: Object>(&mut self) -> Result<ObjectBinding<T>, Error> {
        let mapping = Mapping::object::<T>(self.current_fom().await?)?;
        let class = self.get_object_class_handle(mapping.class_path()).await?;
        let mut handles = Vec::new();
        for member in mapping.members() {
            handles.push(self.get_attribute_handle(class, &member.name).await?);
        }
        Ok(ObjectBinding { class, fields: Fields::new(mapping, handles) })
    }

    /// Checks a struct against its interaction class in the joined federation's FOM, and looks up
    /// the handles.
    pub async fn bind_interaction<T: Interaction>(
        &mut self,
    ) -> Result<InteractionBinding<T>, Error> {
        let mapping = Mapping::interaction::<T>(self.current_fom().await?)?;
        let class = self.get_interaction_class_handle(mapping.class_path()).await?;
        let mut handles = Vec::new();
        for member in mapping.members() {
            handles.push(self.get_parameter_handle(class, &member.name).await?);
        }
        Ok(InteractionBinding { class, fields: Fields::new(mapping, handles) })
    }

    /// Publishes the attributes of all the struct's public fields.
    pub async fn publish<T: Object>(&mut self, binding: &ObjectBinding<T>) -> Result<(), Error> {
        self.publish_object_class_attributes(binding.class, binding.attributes()).await
    }

    /// Subscribes to the attributes of all the struct's public fields.
    pub async fn subscribe<T: Object>(&mut self, binding: &ObjectBinding<T>) -> Result<(), Error> {
        let attributes = binding.attributes();
        self.subscribe_object_class_attributes(binding.class, attributes, true, None).await
    }

    /// Registers an object of the struct's class, under a name that the RTI makes up.
    pub async fn register<T: Object>(
        &mut self,
        binding: &ObjectBinding<T>,
    ) -> Result<ObjectHandle, Error> {
        self.register_object_instance(binding.class, None, &[]).await
    }

    /// Publishes the struct's interaction class.
    pub async fn publish_interaction<T: Interaction>(
        &mut self,
        binding: &InteractionBinding<T>,
    ) -> Result<(), Error> {
        self.publish_interaction_class(binding.class).await
    }

    /// Subscribes to the struct's interaction class.
    pub async fn subscribe_interaction<T: Interaction>(
        &mut self,
        binding: &InteractionBinding<T>,
    ) -> Result<(), Error> {
        self.subscribe_interaction_class(binding.class, true).await
    }
}
