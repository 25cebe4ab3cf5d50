//! The messages and outcomes that wait for agents to step.

use std::any::Any;

use fedstep_core::{Actor, ObjectHandle, Outcome, ParameterValues, ValuesRef};
use fedstep_fom::{InteractionClassHandle, ParameterHandle};

use super::binding::ClassIndex;
use super::inbox::{AnyInbox, Inbox};
use crate::checkpoint::{DENIALS, SavedMail, SavedMessage};
use crate::vocabulary::Id;

#[derive(Default)]
pub(crate) struct Mail {
    pub(crate) inboxes: Vec<Box<dyn AnyInbox>>,
    /// Sorted by actor and number.
    outcomes: Vec<Outcome>,
}

impl Mail {
    /// The same inboxes with nothing in them.
    pub(crate) fn emptied(&self) -> Self {
        Self {
            inboxes: self.inboxes.iter().map(|inbox| inbox.empty()).collect(),
            outcomes: Vec::new(),
        }
    }

    pub(crate) fn inbox<M: 'static>(&self, class: ClassIndex) -> Option<&Inbox<M>> {
        (&**self.inboxes.get(class.get())? as &dyn Any).downcast_ref()
    }

    pub(crate) fn outcomes_of(&self, agent: ObjectHandle) -> &[Outcome] {
        let actor = Actor::from(agent);
        let rest = &self.outcomes[self.outcomes.partition_point(|outcome| outcome.actor < actor)..];
        &rest[..rest.iter().take_while(|outcome| outcome.actor == actor).count()]
    }

    pub(crate) fn add_outcomes(&mut self, outcomes: impl IntoIterator<Item = Outcome>) {
        self.outcomes.extend(outcomes);
        self.outcomes.sort_by_key(|outcome| (outcome.actor, outcome.number));
    }

    pub(crate) fn receive(
        &mut self,
        class: InteractionClassHandle,
        sender: Option<Actor>,
        target: Option<ObjectHandle>,
        values: ValuesRef<'_, ParameterHandle>,
    ) -> Result<(), String> {
        let sender = sender.map(|sender| Id::new(ObjectHandle::new(sender.get())));
        match self.inboxes.iter_mut().find(|inbox| inbox.binding().class == class) {
            Some(inbox) => inbox.receive(sender, target, values),
            None => Ok(()),
        }
    }

    /// Forgets what the agents have just been shown.
    pub(crate) fn clear(&mut self) {
        self.outcomes.clear();
        self.inboxes.iter_mut().for_each(|inbox| inbox.clear());
    }

    pub(crate) fn save(&self, broadcasts: bool) -> Result<SavedMail, String> {
        let place = |denial| (0..).zip(DENIALS).find(|one| one.1 == denial).map(|one| one.0);
        let save = |one: &Outcome| (one.actor.get(), one.number, one.denial.and_then(place));
        let outcomes = self.outcomes.iter().map(save).collect();
        let mut messages = Vec::new();
        for (kind, inbox) in (0..).zip(&self.inboxes) {
            messages.extend(
                inbox.save(broadcasts)?.into_iter().map(|message| SavedMessage { kind, ..message }),
            );
        }
        Ok(SavedMail { outcomes, messages })
    }

    pub(crate) fn restore(&mut self, saved: SavedMail) -> Result<(), String> {
        let outcome = |(actor, number, denial): (_, _, Option<u32>)| {
            let denial = denial.and_then(|place| DENIALS.get(place as usize).copied());
            Outcome { actor: Actor::new(actor), number, denial }
        };
        self.add_outcomes(saved.outcomes.into_iter().map(outcome));
        for SavedMessage { kind, sender, target, fields } in saved.messages {
            let inbox = self.inboxes.get_mut(kind as usize).ok_or("a message of no known type")?;
            let values: ParameterValues =
                inbox.binding().members.iter().map(|member| member.0).zip(fields).collect();
            let sender = sender.map(|sender| Id::new(ObjectHandle::new(sender)));
            inbox.receive(sender, target.map(ObjectHandle::new), values.view())?;
        }
        Ok(())
    }
}
