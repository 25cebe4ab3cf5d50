//! Accepting actions. Whatever can be checked without the state of their cycle is checked here,
//! and refuses the whole batch.

use crate::prelude::*;
use crate::{Actions, Part, limits};

impl Federation {
    pub(crate) fn submit_actions(
        &mut self,
        caller: FederateHandle,
        time: Time,
        actions: Actions,
    ) -> Result {
        let time = self.accept_for_timeline(caller, time, actions.len_bytes())?;

        let mut creations = 0;
        let mut new_metrics = BTreeSet::new();
        for part in actions.iter().flat_map(|action| action.parts()) {
            self.check_part(caller, part)?;
            match part {
                Part::Create { .. } => creations += 1,
                Part::Count { metric, .. } if !self.world.metric_names.contains(metric) => {
                    self.limits.check_name(metric)?;
                    new_metrics.insert(metric);
                }
                _ => {}
            }
        }
        limits::check("objects", self.objects.len() + creations, "objects", self.limits.objects)?;
        limits::check(
            "metrics",
            self.world.metric_names.len() + new_metrics.len(),
            "labels",
            self.limits.labels,
        )?;

        self.world.metric_names.extend(new_metrics.into_iter().map(String::from));
        self.world.keep_values();
        self.world.waiting_bytes += actions.len_bytes();
        self.world.timeline.entry(time).or_default().batches.push((caller, actions));
        Ok(())
    }

    /// Checks that `caller` may put this many bytes on the timeline at `time`.
    pub(super) fn accept_for_timeline(
        &self,
        caller: FederateHandle,
        time: Time,
        bytes: usize,
    ) -> Result<Time> {
        self.regulation_of(caller)?;
        let time = self.time.accept(time)?;
        self.check_timestamp(caller, time, self.world.judged())?;
        self.check_queues()?;
        let bytes = self.world.waiting_bytes + bytes;
        limits::check("bytes of waiting actions", bytes, "action_bytes", self.limits.action_bytes)?;
        Ok(time)
    }

    #[inline]
    fn check_part(&self, caller: FederateHandle, part: Part<'_>) -> Result {
        match part {
            Part::ClaimAttribute { attribute, .. } if !self.is_exclusive(attribute) => {
                Err(refuse!(
                    AttributeNotDefined,
                    "an action claims the attribute {attribute} ({}), which the FOM does not declare exclusive",
                    self.attribute_name(attribute)
                ))
            }
            Part::Update { values, .. } => {
                match values.iter().find(|entry| self.fom.attribute(entry.0).is_none()) {
                    Some((stranger, _)) => Err(refuse!(
                        AttributeNotDefined,
                        "an action updates the attribute {stranger}, which does not exist"
                    )),
                    None => Ok(()),
                }
            }
            Part::Create { object, .. } if object < ObjectHandle::FIRST_CHOSEN => Err(refuse!(
                InvalidObjectInstanceHandle,
                "an action creates the object {object}, but must choose a handle from {} (hexadecimal) up",
                ObjectHandle::FIRST_CHOSEN
            )),
            Part::Create { class, values, .. } => {
                self.check_attributes(class, values.iter().map(|entry| entry.0))?;
                self.check_publishes(caller, class, values.iter().map(|entry| entry.0))
            }
            Part::Send { class, values, .. } => {
                self.check_publishes_interaction(caller, class)?;
                self.check_parameters(class, values.iter().map(|entry| entry.0))
            }
            _ => Ok(()),
        }
    }
}
