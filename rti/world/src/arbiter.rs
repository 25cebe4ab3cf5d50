//! Decides the actions of one timestamp, one after another. Each takes all its claims, in ascending
//! order, or none.

use fedstep_fom::AttributeHandle;
use rustc_hash::FxHashSet;

use crate::{
    Action, ActionOrder, Claim, Denial, FederateHandle, ObjectHandle, Outcome, Part, Time,
    ValuesRef,
};

/// So many actions are shown to [`Host::prefetch`] at once.
const PREFETCHED_ACTIONS: usize = 32;

/// An action, and the federate that submitted it.
pub type Submitted<'a> = (FederateHandle, Action<'a>);

/// Whoever keeps the objects on which actions are taken.
pub trait Host {
    /// Whether an attribute goes to one action in a cycle.
    fn is_exclusive(&self, attribute: AttributeHandle) -> bool;

    /// The attributes of an object, if there is one. One that an action has deleted keeps them until
    /// all of that timestamp are judged, so that later rivals can be told what they had claimed.
    fn attributes_of(&self, object: ObjectHandle) -> Option<&[AttributeHandle]>;

    /// Whether a federate may do something to an object.
    ///
    /// # Errors
    /// [`Denial::Gone`] unless the object lives, and else [`Denial::NotOwned`] if it may not.
    fn permit(
        &self,
        by: FederateHandle,
        object: ObjectHandle,
        access: Access<'_>,
    ) -> Result<(), Denial>;

    /// Whether something other than an action has taken an exclusive attribute in this cycle.
    fn is_locked(&self, _object: ObjectHandle, _attribute: AttributeHandle) -> bool {
        false
    }

    /// Is shown the objects of the next actions, so that it can overlap their cache misses.
    fn prefetch(&self, _objects: impl Iterator<Item = ObjectHandle>) {}

    /// Takes in a verdict. If the action is granted, it applies its effects, in their order.
    fn execute(&mut self, verdict: &Verdict<'_, '_>);
}

/// What an action wants of an object.
#[derive(Clone, Copy, Debug)]
pub enum Access<'a> {
    /// Only that it lives.
    Find,
    /// To update those of these attributes that are not exclusive.
    Update(ValuesRef<'a, AttributeHandle>),
    /// To delete it, though it has no exclusive attribute.
    Delete,
    /// To own an exclusive attribute.
    Acquire(AttributeHandle),
}

/// What the order of one timestamp's actions follows from.
#[derive(Clone, Copy, Debug)]
pub struct Lottery {
    /// The run's seed.
    pub seed: u64,
    /// The run's rule.
    pub order: ActionOrder,
    /// The timestamp.
    pub time: Time,
    /// Whether plain writes are ordered too, which shows only in standard reflections. As submitted,
    /// neighbours follow each other, which spares hosts and followers most cache misses.
    pub orders_plain_writes: bool,
}

/// What has become of one action.
pub struct Verdict<'v, 'a> {
    /// The federate that submitted it.
    pub by: FederateHandle,
    /// The action.
    pub action: Action<'a>,
    /// `None` if it is granted.
    pub denial: Option<Denial>,
    /// Whether all that it does is to update attributes of its actor that are not exclusive. No other
    /// action can stand in the way of that.
    pub is_plain_write: bool,
    /// The objects that it deletes, if it is granted.
    pub deleted: &'v [ObjectHandle],
    stakes: &'v [Stake<'a>],
}

/// A [`Claim`] that borrows its key, in the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Stake<'a> {
    Attribute(ObjectHandle, AttributeHandle),
    Key(&'a str),
}

#[derive(Default)]
struct Arbiter<'a> {
    taken: FxHashSet<Stake<'a>>,
    /// Of the action judged last: its claims in ascending order, and what it creates and deletes.
    stakes: Vec<Stake<'a>>,
    created: FxHashSet<ObjectHandle>,
    deleted: Vec<ObjectHandle>,
}

/// Judges all actions of a timestamp, and has `host` execute each verdict before the next is made.
/// Plain writes come first. One actor's actions keep their order.
pub fn arbitrate<'a>(
    host: &mut impl Host,
    submitted: impl Iterator<Item = Submitted<'a>>,
    lottery: Lottery,
) {
    let (mut plain, mut contested): (Vec<_>, Vec<_>) =
        submitted.partition(|entry| is_plain_write(host, entry.1));
    let rank =
        |entry: &Submitted<'_>| lottery.order.rank(lottery.seed, lottery.time, entry.1.actor());
    if lottery.orders_plain_writes {
        plain.sort_by_cached_key(rank);
    }
    contested.sort_by_cached_key(rank);
    let mut arbiter = Arbiter::default();
    for (actions, is_plain_write) in [(plain, true), (contested, false)] {
        for next in actions.chunks(PREFETCHED_ACTIONS) {
            host.prefetch(next.iter().flat_map(|entry| entry.1.parts()).filter_map(object_of));
            for &(by, action) in next {
                let denial = arbiter.judge(host, by, action);
                let Arbiter { stakes, deleted, .. } = &arbiter;
                host.execute(&Verdict { by, action, denial, is_plain_write, stakes, deleted });
            }
        }
    }
}

#[inline]
fn is_plain_write(host: &impl Host, action: Action<'_>) -> bool {
    let writes_own = |part| match part {
        Part::Update { object, values } => {
            action.actor() == object.into() && !values.iter().any(|one| host.is_exclusive(one.0))
        }
        _ => false,
    };
    action.number().is_none() && action.parts().all(writes_own)
}

#[inline]
fn object_of(part: Part<'_>) -> Option<ObjectHandle> {
    match part {
        Part::Update { object, .. } | Part::Delete { object } | Part::Create { object, .. } => {
            Some(object)
        }
        _ => None,
    }
}

impl Verdict<'_, '_> {
    /// What its actor is told, if the action has a number.
    #[inline]
    pub fn outcome(&self) -> Option<Outcome> {
        let (actor, denial) = (self.action.actor(), self.denial);
        self.action.number().map(|number| Outcome { actor, number, denial })
    }

    /// All that it has claimed, by its effects too, in ascending order.
    pub fn claims(&self) -> Vec<Claim> {
        let claim = |stake: &Stake<'_>| match *stake {
            Stake::Attribute(object, attribute) => Claim::Attribute(object, attribute),
            Stake::Key(key) => Claim::Key(key.into()),
        };
        self.stakes.iter().map(claim).collect()
    }

    /// The attributes that it has claimed, in ascending order.
    #[inline]
    pub fn claimed(&self) -> impl Iterator<Item = (ObjectHandle, AttributeHandle)> {
        self.stakes.iter().filter_map(|stake| match *stake {
            Stake::Attribute(object, attribute) => Some((object, attribute)),
            Stake::Key(_) => None,
        })
    }

    /// Of those, the ones that go to its federate if it is granted.
    #[inline]
    pub fn won(&self) -> impl Iterator<Item = (ObjectHandle, AttributeHandle)> {
        self.claimed().filter(|slot| !self.deleted.contains(&slot.0))
    }
}

impl<'a> Arbiter<'a> {
    /// Gives `action` all its claims, or none of them and the reason.
    #[inline]
    fn judge(
        &mut self,
        host: &impl Host,
        by: FederateHandle,
        action: Action<'a>,
    ) -> Option<Denial> {
        self.stakes.clear();
        self.deleted.clear();
        if !self.created.is_empty() {
            self.created = FxHashSet::default();
        }
        let mut flaw = None;
        for part in action.parts() {
            flaw = flaw.or(self.examine(host, by, part).err());
        }
        self.stakes.sort_unstable();
        self.stakes.dedup();
        let denial = self.stakes.iter().find_map(|&stake| self.obstacle(host, by, stake)).or(flaw);
        if denial.is_none() {
            self.taken.extend(&self.stakes);
        }
        denial
    }

    /// Notes the claims of one part, and finds what stands against it apart from them.
    #[inline]
    fn examine(
        &mut self,
        host: &impl Host,
        by: FederateHandle,
        part: Part<'a>,
    ) -> Result<(), Denial> {
        match part {
            Part::ClaimAttribute { object, attribute } => {
                self.stakes.push(Stake::Attribute(object, attribute))
            }
            Part::ClaimKey { key } => self.stakes.push(Stake::Key(key)),
            Part::Update { object, values } => {
                self.stake_exclusive(host, object, values.iter().map(|entry| entry.0));
                host.permit(by, object, Access::Update(values))?;
            }
            Part::Create { object, .. } => {
                if host.attributes_of(object).is_some() || !self.created.insert(object) {
                    return Err(Denial::Conflict);
                }
            }
            Part::Delete { object } => {
                let (attributes, before) =
                    (host.attributes_of(object).unwrap_or_default(), self.stakes.len());
                self.stake_exclusive(host, object, attributes.iter().copied());
                self.deleted.push(object);
                let access = if self.stakes.len() > before { Access::Find } else { Access::Delete };
                host.permit(by, object, access)?;
            }
            Part::Send { target: Some(target), .. } if !self.created.contains(&target) => {
                host.permit(by, target, Access::Find)?;
            }
            Part::Send { .. } | Part::Count { .. } => {}
        }
        Ok(())
    }

    #[inline]
    fn stake_exclusive(
        &mut self,
        host: &impl Host,
        object: ObjectHandle,
        attributes: impl Iterator<Item = AttributeHandle>,
    ) {
        for attribute in attributes.filter(|&attribute| host.is_exclusive(attribute)) {
            self.stakes.push(Stake::Attribute(object, attribute));
        }
    }

    fn obstacle(&self, host: &impl Host, by: FederateHandle, stake: Stake<'a>) -> Option<Denial> {
        if self.taken.contains(&stake) {
            return Some(Denial::Conflict);
        }
        let Stake::Attribute(object, attribute) = stake else { return None };
        if host.is_locked(object, attribute) {
            return Some(Denial::Conflict);
        }
        let is_deleted = self.deleted.contains(&object);
        host.permit(by, object, if is_deleted { Access::Find } else { Access::Acquire(attribute) })
            .err()
    }
}
