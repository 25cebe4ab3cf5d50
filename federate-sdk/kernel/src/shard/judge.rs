//! Judges actions against the proxies, with the arbiter that the RTI uses.

use fedstep_core::{Actions, Change, Denial, FederateHandle, ObjectHandle, Time};
use fedstep_fom::{AttributeHandle, Fom};
use fedstep_world::{Access, Action, Host, Lottery, Outcome, Part, Verdict, arbitrate};
use rustc_hash::FxHashMap;

use crate::proxies::{ClassIndex, World};
use crate::settings::RunSettings;

/// A world with one federate, which owns and publishes all that the model maps.
struct Judge<'a, F> {
    world: &'a mut World,
    /// Without one, it goes by the attributes that the model maps.
    fom: Option<&'a Fom>,
    deleted: FxHashMap<ObjectHandle, ClassIndex>,
    execute: F,
}

/// Judges the actions of one timestamp. `execute` applies each verdict before the next is made.
pub(super) fn judge_all<'a>(
    world: &mut World,
    fom: Option<&Fom>,
    batches: impl Iterator<Item = &'a Actions>,
    lottery: Lottery,
    execute: impl FnMut(&mut World, &Verdict<'_, '_>),
) {
    let submitted =
        batches.flat_map(Actions::iter).map(|action| (FederateHandle::default(), action));
    arbitrate(
        &mut Judge { world, fom, deleted: FxHashMap::default(), execute },
        submitted,
        lottery,
    );
}

/// Moves `world` on by the actions that are expected to have a timestamp. The RTI may know more, of
/// guests and owners, but a wrong guess costs a rollback and never a result.
pub(crate) fn guess<'a>(
    world: &mut World,
    batches: impl Iterator<Item = &'a Actions>,
    run: &RunSettings,
    time: Time,
) {
    let mut outcomes: Vec<Outcome> = Vec::new();
    world.mail.clear();
    judge_all(world, None, batches, lottery(run, time), |world, verdict| {
        outcomes.extend(verdict.outcome());
        let effects = verdict.action.parts().filter(|_| verdict.denial.is_none());
        // If a value does not decode, the committed world will say so.
        effects
            .filter_map(|part| change_of(verdict.action, part))
            .for_each(|change| _ = world.apply_one(change));
    });
    world.mail.add_outcomes(outcomes);
}

pub(super) fn lottery(run: &RunSettings, time: Time) -> Lottery {
    Lottery { seed: run.seed, order: run.action_order, time, orders_plain_writes: false }
}

#[inline]
pub(super) fn change_of<'a>(action: Action<'_>, part: Part<'a>) -> Option<Change<'a>> {
    Some(match part {
        Part::Update { object, values } => Change::Update { object, values },
        Part::Create { object, class, values } => Change::Enter { object, class, values },
        Part::Delete { object } => Change::Remove { object },
        Part::Send { class, target, values } => {
            Change::Message { class, sender: action.actor(), target, values }
        }
        _ => return None,
    })
}

impl<F: FnMut(&mut World, &Verdict<'_, '_>)> Host for Judge<'_, F> {
    #[inline]
    fn is_exclusive(&self, attribute: AttributeHandle) -> bool {
        match self.fom {
            Some(fom) => fom.attribute(attribute).is_some_and(|attribute| attribute.exclusive),
            None => self.world.bindings().any(|binding| binding.exclusive.contains(&attribute)),
        }
    }

    fn attributes_of(&self, object: ObjectHandle) -> Option<&[AttributeHandle]> {
        let living = self.world.place_of(object).map(|place| place.class);
        let class = living.or_else(|| self.deleted.get(&object).copied())?;
        let binding = self.world.tables()[class.get()].binding();
        let known = self.fom.and_then(|fom| fom.object_class(binding.class));
        Some(known.map_or(&binding.exclusive, |class| &class.attributes))
    }

    #[inline]
    fn permit(
        &self,
        _: FederateHandle,
        object: ObjectHandle,
        access: Access<'_>,
    ) -> Result<(), Denial> {
        let place = self.world.place_of(object).ok_or(Denial::Gone)?;
        let is_mapped = |attribute| {
            self.world.tables()[place.class.get()].binding().field_of(attribute).is_some()
        };
        let is_permitted = match access {
            Access::Find | Access::Delete => true,
            Access::Update(values) => values.iter().all(|entry| is_mapped(entry.0)),
            Access::Acquire(attribute) => is_mapped(attribute),
        };
        is_permitted.then_some(()).ok_or(Denial::NotOwned)
    }

    fn prefetch(&self, objects: impl Iterator<Item = ObjectHandle>) {
        self.world.prefetch(objects);
    }

    #[inline]
    fn execute(&mut self, verdict: &Verdict<'_, '_>) {
        for &object in verdict.deleted.iter().filter(|_| verdict.denial.is_none()) {
            self.deleted.extend(self.world.place_of(object).map(|place| (object, place.class)));
        }
        (self.execute)(self.world, verdict);
    }
}
