//! Decides the actions of one cycle, one after another. It changes nothing but its own record of
//! what has been taken.

use rustc_hash::FxHashSet;

use crate::object::{Instance, Slot};
use crate::prelude::*;
use crate::time::Bound;
use crate::{Action, ActionOrder, Claim, Denial, Part, Terms};

/// A [`Claim`] that borrows its key, in the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Stake<'a> {
    Attribute(Slot),
    Key(&'a str),
}

pub(super) struct Arbiter<'a> {
    cycle: Bound,
    taken: FxHashSet<Stake<'a>>,
    /// Of the action judged last: its claims in ascending order, and what it creates and deletes.
    stakes: Vec<Stake<'a>>,
    created: FxHashSet<ObjectHandle>,
    deleted: Vec<ObjectHandle>,
}

/// An action, and the federate that submitted it.
pub(super) type Submitted<'a> = (FederateHandle, Action<'a>);

/// Whether all that an action does is to update attributes of its actor that are not exclusive.
/// No other action can stand in the way of such a plain write.
#[inline]
pub(super) fn is_plain_write(state: &Federation, action: Action<'_>) -> bool {
    let writes_own = |part| match part {
        Part::Update { object, values } => {
            action.actor() == object.into()
                && !values.iter().any(|entry| state.is_exclusive(entry.0))
        }
        _ => false,
    };
    action.number().is_none() && action.parts().all(writes_own)
}

/// Puts actions into the order in which they are judged. One actor's keep their order.
pub(super) fn rank(actions: &mut [Submitted<'_>], terms: Option<&Terms>, time: Time) {
    let (seed, order) = terms.map_or((0, ActionOrder::Drawn), |terms| (terms.seed, terms.order));
    actions.sort_by_cached_key(|(_, action)| order.rank(seed, time, action.actor()));
}

impl<'a> Arbiter<'a> {
    pub(super) fn new(time: Time) -> Self {
        let (taken, created) = (FxHashSet::default(), FxHashSet::default());
        Self { cycle: Bound::at(time), taken, stakes: Vec::new(), created, deleted: Vec::new() }
    }

    /// Gives `action` all its claims, or none of them and the reason.
    #[inline]
    pub(super) fn judge(
        &mut self,
        state: &Federation,
        federate: FederateHandle,
        action: Action<'a>,
    ) -> Option<Denial> {
        self.stakes.clear();
        self.deleted.clear();
        if !self.created.is_empty() {
            self.created = FxHashSet::default();
        }
        let mut flaw = None;
        for part in action.parts() {
            flaw = flaw.or(self.examine(state, federate, part).err());
        }
        self.stakes.sort_unstable();
        self.stakes.dedup();
        let denial =
            self.stakes.iter().find_map(|&stake| self.obstacle(state, federate, stake)).or(flaw);
        if denial.is_none() {
            self.taken.extend(&self.stakes);
        }
        denial
    }

    /// The claims of the action judged last.
    pub(super) fn claims(&self) -> Vec<Claim> {
        let claim = |stake: &Stake<'_>| match *stake {
            Stake::Attribute((object, attribute)) => Claim::Attribute(object, attribute),
            Stake::Key(key) => Claim::Key(key.into()),
        };
        self.stakes.iter().map(claim).collect()
    }

    /// The objects that the action judged last has claimed.
    pub(super) fn claimed_objects(&self) -> impl Iterator<Item = ObjectHandle> {
        self.stakes.iter().filter_map(|stake| match *stake {
            Stake::Attribute((object, _)) => Some(object),
            Stake::Key(_) => None,
        })
    }

    /// The attributes that go to the federate of the action judged last, in ascending order.
    #[inline]
    pub(super) fn won(&self) -> impl Iterator<Item = Slot> {
        self.stakes.iter().filter_map(|stake| match *stake {
            Stake::Attribute(slot) if !self.deleted.contains(&slot.0) => Some(slot),
            _ => None,
        })
    }

    /// Notes the claims of one part, and finds what stands against it apart from them.
    #[inline]
    fn examine(
        &mut self,
        state: &Federation,
        federate: FederateHandle,
        part: Part<'a>,
    ) -> Result<(), Denial> {
        let living = |object| {
            state.objects.get(object).filter(|instance| instance.is_alive()).ok_or(Denial::Gone)
        };
        let permit = |allowed: bool| allowed.then_some(()).ok_or(Denial::NotOwned);
        match part {
            Part::ClaimAttribute { object, attribute } => {
                self.stakes.push(Stake::Attribute((object, attribute)))
            }
            Part::ClaimKey { key } => self.stakes.push(Stake::Key(key)),
            Part::Update { object, values } => {
                let attributes = values.iter().map(|entry| entry.0);
                let exclusive =
                    attributes.clone().filter(|&attribute| state.is_exclusive(attribute));
                self.stakes
                    .extend(exclusive.map(|attribute| Stake::Attribute((object, attribute))));
                let instance = living(object)?;
                let mut shared = attributes.filter(|&attribute| !state.is_exclusive(attribute));
                permit(
                    shared.all(|attribute| instance.owner(&state.fom, attribute) == Some(federate)),
                )?;
            }
            Part::Create { object, .. } => {
                if state.objects.get(object).is_some() || !self.created.insert(object) {
                    return Err(Denial::Conflict);
                }
            }
            Part::Delete { object } => {
                let attributes = state
                    .objects
                    .get(object)
                    .map_or(&[][..], |instance| instance.attributes(&state.fom));
                let exclusive =
                    attributes.iter().filter(|&&attribute| state.is_exclusive(attribute));
                let before = self.stakes.len();
                self.stakes
                    .extend(exclusive.map(|&attribute| Stake::Attribute((object, attribute))));
                self.deleted.push(object);
                permit(living(object)?.may_be_deleted_by(federate) || self.stakes.len() > before)?;
            }
            Part::Send { target: Some(target), .. } if !self.created.contains(&target) => {
                living(target)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn obstacle(
        &self,
        state: &Federation,
        federate: FederateHandle,
        stake: Stake<'a>,
    ) -> Option<Denial> {
        if self.taken.contains(&stake) {
            return Some(Denial::Conflict);
        }
        let Stake::Attribute(slot @ (object, attribute)) = stake else { return None };
        if state.is_locked(slot, self.cycle) {
            return Some(Denial::Conflict);
        }
        let Some(instance) = state.objects.get(object).filter(|instance| instance.is_alive())
        else {
            return Some(Denial::Gone);
        };
        // As with the standard services, only a federate that publishes an attribute can own it.
        let publishes = |instance: &Instance| {
            state
                .known_class(federate, instance)
                .is_some_and(|class| state.declarations.publishes(federate, class, attribute))
        };
        (!self.deleted.contains(&object) && !publishes(instance)).then_some(Denial::NotOwned)
    }
}
