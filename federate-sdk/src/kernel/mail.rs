//! The messages and outcomes that wait for agents to step.

use std::any::{Any, TypeId};

use fedstep_core::{Actor, ObjectHandle, Outcome, ParameterValues, ValuesRef};
use fedstep_fom::{InteractionClassHandle, ParameterHandle};

use super::checkpoint::{SavedMail, SavedMessage};
use super::inbox::{AnyInbox, Inbox};
use crate::model::Id;

#[derive(Default)]
pub(crate) struct Mail {
    pub(super) inboxes: Vec<(TypeId, Box<dyn AnyInbox>)>,
    /// Sorted by actor and number.
    outcomes: Vec<Outcome>,
}

impl Mail {
    /// The same inboxes with nothing in them.
    pub(super) fn emptied(&self) -> Self {
        let inboxes = self.inboxes.iter().map(|(rust_type, inbox)| (*rust_type, inbox.empty()));
        Self { inboxes: inboxes.collect(), outcomes: Vec::new() }
    }

    pub(super) fn inbox<M: 'static>(&self) -> Option<&Inbox<M>> {
        (self.inbox_of(TypeId::of::<M>())? as &dyn Any).downcast_ref()
    }

    pub(super) fn inbox_of(&self, rust_type: TypeId) -> Option<&dyn AnyInbox> {
        Some(&*self.inboxes.iter().find(|inbox| inbox.0 == rust_type)?.1)
    }

    pub(super) fn outcomes_of(&self, agent: ObjectHandle) -> &[Outcome] {
        let actor = Actor::from(agent);
        let rest = &self.outcomes[self.outcomes.partition_point(|outcome| outcome.actor < actor)..];
        &rest[..rest.iter().take_while(|outcome| outcome.actor == actor).count()]
    }

    pub(super) fn add_outcomes(&mut self, outcomes: impl IntoIterator<Item = Outcome>) {
        self.outcomes.extend(outcomes);
        self.outcomes.sort_by_key(|outcome| (outcome.actor, outcome.number));
    }

    pub(super) fn receive(
        &mut self,
        class: InteractionClassHandle,
        sender: Option<Actor>,
        target: Option<ObjectHandle>,
        values: ValuesRef<'_, ParameterHandle>,
    ) -> Result<(), String> {
        let sender = sender.map(|sender| Id::new(ObjectHandle::new(sender.get())));
        match self.inboxes.iter_mut().find(|inbox| inbox.1.binding().class == class) {
            Some((_, inbox)) => inbox.receive(sender, target, values),
            None => Ok(()),
        }
    }

    /// Forgets what the agents have just been shown.
    pub(super) fn clear(&mut self) {
        self.outcomes.clear();
        self.inboxes.iter_mut().for_each(|(_, inbox)| inbox.clear());
    }

    pub(super) fn save(&self, broadcasts: bool) -> Result<SavedMail, String> {
        let outcomes =
            self.outcomes.iter().map(|one| (one.actor.get(), one.number, one.denial)).collect();
        let mut messages = Vec::new();
        for (kind, (_, inbox)) in (0..).zip(&self.inboxes) {
            messages.extend(
                inbox.save(broadcasts)?.into_iter().map(|message| SavedMessage { kind, ..message }),
            );
        }
        Ok(SavedMail { outcomes, messages })
    }

    pub(super) fn restore(&mut self, saved: SavedMail) -> Result<(), String> {
        let outcome =
            |(actor, number, denial)| Outcome { actor: Actor::new(actor), number, denial };
        self.add_outcomes(saved.outcomes.into_iter().map(outcome));
        for SavedMessage { kind, sender, target, fields } in saved.messages {
            let (_, inbox) =
                self.inboxes.get_mut(kind as usize).ok_or("a message of no known type")?;
            let values: ParameterValues =
                inbox.binding().members.iter().map(|member| member.0).zip(fields).collect();
            let sender = sender.map(|sender| Id::new(ObjectHandle::new(sender)));
            inbox.receive(sender, target.map(ObjectHandle::new), values.view())?;
        }
        Ok(())
    }
}
