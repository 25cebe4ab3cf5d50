//! The messages of one type that arrived for this cycle.

use std::any::Any;

use fedstep_core::{ObjectHandle, ValuesRef};
use fedstep_fom::{Interaction, ParameterHandle};
use rustc_hash::FxHashMap;

use super::binding::MessageBinding;
use crate::model::{Id, Message};

pub(crate) struct Inbox<M> {
    pub(super) binding: MessageBinding,
    direct: FxHashMap<ObjectHandle, Vec<Message<M>>>,
    broadcast: Vec<Message<M>>,
}

/// What the world needs of an [`Inbox`], whatever its type.
pub(super) trait AnyInbox: Any + Send + Sync {
    fn binding(&self) -> &MessageBinding;
    fn receive(
        &mut self,
        sender: Option<Id>,
        target: Option<ObjectHandle>,
        values: ValuesRef<'_, ParameterHandle>,
    ) -> Result<(), String>;
    fn clear(&mut self);
}

impl<M> Inbox<M> {
    pub(super) fn new(binding: MessageBinding) -> Self {
        Self { binding, direct: FxHashMap::default(), broadcast: Vec::new() }
    }

    pub(crate) fn addressed_to(&self, agent: ObjectHandle) -> impl Iterator<Item = &Message<M>> {
        let from_others = self.broadcast.iter().filter(move |m| m.sender != Some(Id::new(agent)));
        self.direct.get(&agent).into_iter().flatten().chain(from_others)
    }
}

impl<M: Interaction + Send + Sync> AnyInbox for Inbox<M> {
    fn binding(&self) -> &MessageBinding {
        &self.binding
    }

    fn receive(
        &mut self,
        sender: Option<Id>,
        target: Option<ObjectHandle>,
        values: ValuesRef<'_, ParameterHandle>,
    ) -> Result<(), String> {
        let mut content = M::default();
        self.binding.decode(values, &mut content)?;
        let messages = match target {
            Some(target) => self.direct.entry(target).or_default(),
            None => &mut self.broadcast,
        };
        messages.push(Message { sender, content });
        Ok(())
    }

    fn clear(&mut self) {
        self.direct.clear();
        self.broadcast.clear();
    }
}
