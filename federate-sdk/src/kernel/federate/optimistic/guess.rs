//! Guessing what a cycle's actions will do to the world, before the RTI has judged them.
//!
//! A wrong guess costs a rollback and never a result. So this goes by whole objects where the RTI
//! goes by attributes, and asks nothing about owners.

use fedstep_core::{Action, Actions, Change, Denial, ObjectHandle, Outcome, Part, Time};
use rustc_hash::FxHashSet;

use crate::kernel::{RunSettings, World};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Stake<'a> {
    Object(ObjectHandle),
    Key(&'a str),
}

/// Moves `world` on to `time`, by all the actions that are expected to have that timestamp.
pub(super) fn apply<'a>(
    world: &mut World,
    batches: impl Iterator<Item = &'a Actions>,
    run: &RunSettings,
    time: Time,
) {
    let mut actions: Vec<_> = batches.flat_map(Actions::iter).collect();
    // As in the RTI, plain writes come first.
    actions.sort_by_cached_key(|&action| {
        (!is_plain_write(action)).then(|| run.action_order.rank(run.seed, time, action.actor()))
    });
    let (mut taken, mut outcomes) = (FxHashSet::default(), Vec::new());
    world.mail.clear();
    for action in actions {
        let created = |target| {
            action
                .parts()
                .any(|part| matches!(part, Part::Create { object, .. } if object == target))
        };
        let denial = if stakes(action).any(|stake| taken.contains(&stake)) {
            Some(Denial::Conflict)
        } else {
            let mut needed = action.parts().filter_map(|part| match part {
                Part::ClaimAttribute { object, .. }
                | Part::Update { object, .. }
                | Part::Delete { object } => Some(object),
                Part::Send { target, .. } => target.filter(|&target| !created(target)),
                _ => None,
            });
            needed.any(|object| !world.contains(object)).then_some(Denial::Gone)
        };
        outcomes.extend(action.number().map(|number| Outcome {
            actor: action.actor(),
            number,
            denial,
        }));
        if denial.is_none() {
            taken.extend(stakes(action));
            // If a value does not decode, the committed world will say so.
            world.apply(action.parts().filter_map(|part| change(action, part))).ok();
        }
    }
    world.mail.add_outcomes(outcomes);
}

fn is_plain_write(action: Action<'_>) -> bool {
    action.number().is_none() && action.parts().all(|part| matches!(part, Part::Update { .. }))
}

fn stakes(action: Action<'_>) -> impl Iterator<Item = Stake<'_>> {
    action.parts().filter_map(move |part| match part {
        Part::ClaimKey { key } => Some(Stake::Key(key)),
        Part::ClaimAttribute { object, .. } | Part::Delete { object } => {
            Some(Stake::Object(object))
        }
        Part::Update { object, .. } if action.actor() != object.into() => {
            Some(Stake::Object(object))
        }
        _ => None,
    })
}

fn change<'a>(action: Action<'_>, part: Part<'a>) -> Option<Change<'a>> {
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
