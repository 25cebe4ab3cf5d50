//! The messages of one class that arrived for this cycle.

use std::any::Any;
use std::sync::Arc;

use fedstep_core::{ObjectHandle, ValuesBuilder, ValuesRef};
use fedstep_fom::{Interaction, ParameterHandle};
use rustc_hash::FxHashMap;

use super::binding::{MessageBinding, hash_values};
use super::seen::Message;
use crate::checkpoint::SavedMessage;
use crate::vocabulary::Id;

pub struct Inbox<M> {
    pub(crate) binding: Arc<MessageBinding>,
    direct: FxHashMap<ObjectHandle, Vec<Message<M>>>,
    broadcast: Vec<Message<M>>,
}

/// What the world needs of an [`Inbox`], whatever its type.
pub trait AnyInbox: Any + Send + Sync {
    fn binding(&self) -> &MessageBinding;
    fn receive(
        &mut self,
        sender: Option<Id>,
        target: Option<ObjectHandle>,
        values: ValuesRef<'_, ParameterHandle>,
    ) -> Result<(), String>;
    fn clear(&mut self);
    /// An empty inbox of the same type.
    fn empty(&self) -> Box<dyn AnyInbox>;
    /// A hash of the messages that an agent would read, in their order.
    fn fingerprint(&self, agent: ObjectHandle) -> u128;
    /// The messages to single agents, and with `broadcasts` those to all. Their `kind` is 0.
    fn save(&self, broadcasts: bool) -> Result<Vec<SavedMessage>, String>;
}

impl<M> Inbox<M> {
    pub fn new(binding: Arc<MessageBinding>) -> Self {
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

    fn save(&self, broadcasts: bool) -> Result<Vec<SavedMessage>, String> {
        let direct = self
            .direct
            .iter()
            .flat_map(|(to, all)| all.iter().map(|message| (Some(to.get()), message)));
        let to_all = self.broadcast.iter().filter(|_| broadcasts).map(|message| (None, message));
        let mut values = ValuesBuilder::default();
        let save = |(target, message): (_, &Message<M>)| {
            self.binding.encode(&message.content, self.binding.fields::<M>(), &mut values)?;
            let fields = values.view().iter().map(|entry| entry.1.to_vec().into()).collect();
            Ok(SavedMessage {
                kind: 0,
                sender: message.sender.map(|id| id.handle().get()),
                target,
                fields,
            })
        };
        direct.chain(to_all).map(save).collect()
    }

    fn empty(&self) -> Box<dyn AnyInbox> {
        Box::new(Self::new(self.binding.clone()))
    }

    fn fingerprint(&self, agent: ObjectHandle) -> u128 {
        let mut values = ValuesBuilder::default();
        self.addressed_to(agent).fold(0, |so_far: u128, message| {
            // It was decoded from such bytes, so it can be encoded.
            self.binding.encode(&message.content, self.binding.fields::<M>(), &mut values).ok();
            let sender = message.sender.map_or(1, |id| id.handle().get());
            hash_values(
                so_far.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(sender.into()),
                &values,
            )
        })
    }

    fn clear(&mut self) {
        self.direct.clear();
        self.broadcast.clear();
    }
}
