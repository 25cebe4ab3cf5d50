//! Looks up the classes of a model, then publishes them and subscribes to them.

use fedstep_core::Call;
use fedstep_fom::{AttributeHandle, Mapping};

use super::{Link, ask};
use crate::plan::Plan;
use crate::proxies::{MessageBinding, ObjectBinding, World};
use crate::vocabulary::RunError;

/// An empty world with all the model's classes.
pub(crate) fn declare_world(plan: &Plan, link: &mut Link) -> Result<World, RunError> {
    let (mut objects, mut messages) = (Vec::new(), Vec::new());
    for ((class, is_agent), mapping) in plan.declared.object_classes().zip(&plan.objects) {
        objects.push((class, declare_objects(link, mapping)?, is_agent));
    }
    for (class, mapping) in plan.declared.messages.iter().zip(&plan.messages) {
        messages.push((&**class, declare_messages(link, mapping)?));
    }
    Ok(World::new(plan.space, objects, messages))
}

fn declare_objects(link: &mut Link, mapping: &Mapping) -> Result<ObjectBinding, RunError> {
    let class =
        ask!(link, Call::GetObjectClassHandle { name: mapping.class_path().into() } => ObjectClass);
    let mut keys = Vec::new();
    for member in mapping.members() {
        keys.push(
            ask!(link, Call::GetAttributeHandle { class, name: member.name.clone() } => Attribute),
        );
    }
    let binding = ObjectBinding::new(class, mapping, keys);
    link.post(Call::PublishObjectClassAttributes { class, attributes: attributes(&binding) })?;
    link.post(subscription_to(&binding)).map(|()| binding)
}

pub(crate) fn declare_messages(
    link: &mut Link,
    mapping: &Mapping,
) -> Result<MessageBinding, RunError> {
    let name = mapping.class_path().into();
    let class = ask!(link, Call::GetInteractionClassHandle { name } => InteractionClass);
    let mut keys = Vec::new();
    for member in mapping.members() {
        keys.push(
            ask!(link, Call::GetParameterHandle { class, name: member.name.clone() } => Parameter),
        );
    }
    link.post(Call::PublishInteractionClass { class })?;
    link.post(Call::SubscribeInteractionClass { class, active: true })?;
    Ok(MessageBinding::new(class, mapping, keys))
}

pub(crate) fn subscription_to(binding: &ObjectBinding) -> Call {
    let (class, attributes) = (binding.class, attributes(binding));
    Call::SubscribeObjectClassAttributes { class, attributes, active: true, rate: None }
}

/// With the privilege, even a class that has no attributes is published and discovered.
fn attributes(binding: &ObjectBinding) -> Vec<AttributeHandle> {
    binding
        .members
        .iter()
        .map(|member| member.0)
        .chain([AttributeHandle::PRIVILEGE_TO_DELETE])
        .collect()
}
