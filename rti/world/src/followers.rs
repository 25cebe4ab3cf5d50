//! Followers: federates that take the kept world as packed changes, not as standard callbacks.
//!
//! Nothing is kept per follower and object. What a follower sees follows from the object's class,
//! through routes that are worked out once per class, and from its [`Spot`].

use std::collections::BTreeMap;
use std::iter::successors;
use std::sync::Arc;

use fedstep_fom::{AttributeHandle, Fom, ObjectClassHandle};
use fixedbitset::FixedBitSet;

use crate::atlas::{Atlas, Locator, Spot, View};
use crate::{Change, Changes, ChangesBuilder, FederateHandle, Kept, Row, ValuesBuilder, ValuesRef};

#[derive(Clone, Debug, Default)]
pub(crate) struct Followers {
    /// In order of handle.
    list: Vec<Follower>,
    /// The places of those that have no view, and so see every cell.
    unbounded: Vec<usize>,
    pub(crate) atlas: Option<Atlas>,
    /// By the handle of a registered class; `None` until first needed.
    routes: Vec<Option<Routes>>,
    /// Whether any follower has changes that were not sent yet.
    unsent: bool,
    scratch: ValuesBuilder<AttributeHandle>,
    audience: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Follower {
    federate: FederateHandle,
    extras: Extras,
    subscriptions: Subscriptions,
    view: Option<View>,
    changes: ChangesBuilder,
}

/// What a follower asks for besides the changes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extras {
    /// Every numbered action, with its claims and its verdict.
    pub log: bool,
    /// The totals after each timestamp.
    pub totals: bool,
    /// Its own plain writes.
    pub echo: bool,
}

/// The attributes that a follower wants, by class. No entry is empty.
pub type Subscriptions = BTreeMap<ObjectClassHandle, Vec<AttributeHandle>>;

/// How the objects of one class reach the followers.
#[derive(Clone, Debug)]
struct Routes {
    by_follower: Vec<Option<Route>>,
    locator: Option<Arc<Locator>>,
}

/// How one follower sees the objects of one class.
#[derive(Clone, Debug)]
struct Route {
    class: ObjectClassHandle,
    /// `None` if it subscribes to all.
    attributes: Option<Vec<AttributeHandle>>,
    /// Without a subscription, it sees only the agents that live on it.
    is_subscribed: bool,
}

/// What has happened to an object.
#[derive(Clone, Copy)]
pub(crate) enum News<'a> {
    Created,
    /// The federate that is named knows of it already.
    Updated(ValuesRef<'a, AttributeHandle>, Option<FederateHandle>),
    HandedOver(FederateHandle),
    Deleted,
}

/// Why a follower is shown objects anew.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Arrival,
    Subscription,
    View,
}

impl Routes {
    #[inline]
    fn keeps_at_home(&self) -> bool {
        self.locator.as_ref().is_some_and(|locator| locator.agents)
    }

    /// The route to the follower at `place`, if that sees an object at `spot`.
    #[inline]
    fn to(&self, place: usize, follower: &Follower, spot: Spot) -> Option<&Route> {
        let in_view = |(view, cell): (&View, usize)| view.0.contains(cell);
        self.by_follower[place].as_ref().filter(|route| {
            (spot.home == follower.federate && self.keeps_at_home())
                || (route.is_subscribed
                    && follower.view.as_ref().zip(spot.cell()).is_none_or(in_view))
        })
    }
}

impl Route {
    /// Adds an update, or without `update` the whole object. False if there was nothing to say.
    #[inline]
    fn show(
        &self,
        kept: &Kept,
        update: Option<ValuesRef<'_, AttributeHandle>>,
        scratch: &mut ValuesBuilder<AttributeHandle>,
        out: &mut ChangesBuilder,
    ) -> bool {
        let (object, mut values) = (kept.object, update.unwrap_or(kept.values()));
        if let Some(wanted) = &self.attributes {
            scratch.clear();
            values
                .iter()
                .filter(|entry| wanted.contains(&entry.0))
                .for_each(|(key, value)| scratch.push(key, value));
            values = scratch.view();
        }
        match update {
            None => out.add(Change::Enter { object, class: self.class, values }),
            Some(_) if values.is_empty() => return false,
            Some(_) => out.add(Change::Update { object, values }),
        }
        true
    }
}

impl Followers {
    #[inline]
    pub(crate) fn place_of(&self, federate: FederateHandle) -> Result<usize, usize> {
        self.list.binary_search_by_key(&federate, |follower| follower.federate)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (FederateHandle, Extras, Option<&View>)> {
        self.list.iter().map(|one| (one.federate, one.extras, one.view.as_ref()))
    }

    /// Gives the place of a follower that is new.
    pub(crate) fn admit(
        &mut self,
        federate: FederateHandle,
        extras: Extras,
        subscriptions: Subscriptions,
    ) -> Option<usize> {
        let place = self.place_of(federate).map(|place| self.list[place].extras = extras).err()?;
        let changes = ChangesBuilder::default();
        self.list.insert(place, Follower { federate, extras, subscriptions, view: None, changes });
        self.renumber();
        Some(place)
    }

    pub(crate) fn subscribe(&mut self, place: usize, subscriptions: Subscriptions) {
        self.list[place].subscriptions = subscriptions;
        self.reroute();
    }

    /// Gives the objects in the cells that have entered the view or left it.
    pub(crate) fn set_view(&mut self, place: usize, view: View) -> Vec<Row> {
        let Some(atlas) = &mut self.atlas else { return Vec::new() };
        self.unbounded.retain(|&other| other != place);
        let old = self.list[place].view.take().map(|old| old.0);
        let mut flipped = old.unwrap_or_else(|| {
            view.0.ones().for_each(|cell| atlas.watch(cell, place, true));
            let mut everything = FixedBitSet::with_capacity(view.0.len());
            everything.insert_range(..);
            everything
        });
        flipped.symmetric_difference_with(&view.0);
        let mut affected = Vec::new();
        for cell in flipped.ones() {
            atlas.watch(cell, place, view.0.contains(cell));
            affected.extend_from_slice(atlas.objects(cell));
        }
        self.list[place].view = Some(view);
        affected
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        self.list.retain(|follower| follower.federate != federate);
        self.renumber();
    }

    /// Brings all that refers to places in the list up to date.
    fn renumber(&mut self) {
        self.reroute();
        self.unbounded = (0..self.list.len()).filter(|&at| self.list[at].view.is_none()).collect();
        if let Some(atlas) = &mut self.atlas {
            atlas.forget_watchers();
            for (place, follower) in self.list.iter().enumerate() {
                let cells = follower.view.iter().flat_map(|view| view.0.ones());
                cells.for_each(|cell| atlas.watch(cell, place, true));
            }
        }
    }

    pub(crate) fn wanting(&self, wish: fn(Extras) -> bool) -> impl Iterator<Item = FederateHandle> {
        self.list.iter().filter(move |one| wish(one.extras)).map(|one| one.federate)
    }

    pub(crate) fn reroute(&mut self) {
        self.routes.clear();
    }

    /// Makes sure that the routes of `class` are known.
    #[inline]
    fn route(&mut self, fom: &Fom, class: ObjectClassHandle) {
        let place = class.get() as usize;
        if self.routes.len() <= place {
            self.routes.resize(place + 1, None);
        }
        self.routes[place].get_or_insert_with(|| {
            let all = fom.object_class(class).map_or(0, |class| class.attributes.len());
            let locator = self.atlas.as_ref().and_then(|atlas| atlas.locator(fom, class));
            let route = |Follower { subscriptions, .. }: &Follower| {
                let nearest = successors(Some(class), |&class| fom.object_class(class)?.parent)
                    .find_map(|class| subscriptions.get_key_value(&class));
                let Some((&class, wanted)) = nearest else {
                    let own = Route { class, attributes: None, is_subscribed: false };
                    return locator.as_ref().is_some_and(|locator| locator.agents).then_some(own);
                };
                let attributes = (wanted.len() < all).then(|| wanted.clone());
                Some(Route { class, attributes, is_subscribed: true })
            };
            Routes { by_follower: self.list.iter().map(route).collect(), locator }
        });
    }

    /// Lists the followers that see an object at `spot`, if they subscribe to it.
    #[inline]
    fn gather_audience(&mut self, spot: Spot, keeps_at_home: bool) {
        self.audience.clear();
        let Some((atlas, cell)) = self.atlas.as_ref().zip(spot.cell()) else {
            return self.audience.extend(0..self.list.len());
        };
        let watchers = atlas.watchers(cell).iter().map(|&place| usize::from(place));
        self.audience.extend(watchers.chain(self.unbounded.iter().copied()));
        if keeps_at_home
            && let Ok(home) = self.place_of(spot.home)
            && !self.audience.contains(&home)
        {
            self.audience.push(home);
        }
    }

    /// Tells each follower what the news means to it. Gives the number of reflections.
    #[inline]
    pub(crate) fn spread(&mut self, fom: &Fom, row: Row, kept: &mut Kept, news: News<'_>) -> u64 {
        self.route(fom, kept.class);
        self.unsent = true;
        let class = kept.class.get() as usize;
        let Some(routes) = self.routes[class].take() else { return 0 };
        let before = (!matches!(news, News::Created)).then_some(kept.spot);
        let after = match (news, &routes.locator) {
            (News::Deleted, _) => None,
            (News::HandedOver(home), _) => Some(kept.spot.rehomed(home)),
            (_, Some(locator)) => Some(locator.locate(kept.spot, kept.values())),
            (_, None) => Some(kept.spot),
        };
        kept.spot = after.unwrap_or(kept.spot);
        if let Some(atlas) = &mut self.atlas {
            atlas.shift(row, before.and_then(Spot::cell), after.and_then(Spot::cell));
        }

        let mut reflections = 0;
        if let Some(spot) = after {
            self.gather_audience(spot, routes.keeps_at_home());
            for &place in &self.audience {
                let follower = &mut self.list[place];
                let Some(route) = routes.to(place, follower, spot) else { continue };
                let saw = before
                    .is_some_and(|old| old == spot || routes.to(place, follower, old).is_some());
                let update = match news {
                    _ if !saw => None,
                    News::Updated(values, by)
                        if by != Some(follower.federate) || follower.extras.echo =>
                    {
                        Some(values)
                    }
                    _ => continue,
                };
                let out = &mut follower.changes;
                reflections += u64::from(route.show(kept, update, &mut self.scratch, out));
            }
        }
        if let Some(spot) = before.filter(|_| before != after) {
            self.gather_audience(spot, routes.keeps_at_home());
            for &place in &self.audience {
                let follower = &mut self.list[place];
                let sees = |spot| routes.to(place, follower, spot).is_some();
                if sees(spot) && !after.is_some_and(sees) {
                    follower.changes.add(Change::Remove { object: kept.object });
                }
            }
        }
        self.routes[class] = Some(routes);
        reflections
    }

    /// Sends a follower a whole object if it sees that, and else its removal. Gives the number of
    /// reflections.
    #[inline]
    pub(crate) fn show_anew(&mut self, fom: &Fom, place: usize, kept: &Kept, cause: Cause) -> u64 {
        self.route(fom, kept.class);
        self.unsent = true;
        let follower = &mut self.list[place];
        let Some(routes) = &self.routes[kept.class.get() as usize] else { return 0 };
        let is_subscribed =
            routes.by_follower[place].as_ref().is_some_and(|route| route.is_subscribed);
        let at_home = routes.keeps_at_home() && kept.spot.home == follower.federate;
        match routes.to(place, follower, kept.spot) {
            // It would see or miss this one whatever its view.
            _ if cause == Cause::View && (at_home || !is_subscribed) => {}
            Some(route) => {
                return route.show(kept, None, &mut self.scratch, &mut follower.changes).into();
            }
            None if cause == Cause::Arrival => {}
            None => follower.changes.add(Change::Remove { object: kept.object }),
        }
        0
    }

    #[inline]
    pub(crate) fn take_changes(&mut self, split_bytes: usize) -> Vec<(FederateHandle, Changes)> {
        let mut all = Vec::new();
        if std::mem::take(&mut self.unsent) {
            for Follower { federate, changes, .. } in &mut self.list {
                all.extend(changes.finish(split_bytes).map(|piece| (*federate, piece)));
            }
        }
        all
    }

    /// Adds a change for one federate. False if that is no follower.
    pub(crate) fn add(&mut self, federate: FederateHandle, change: Change<'_>) -> bool {
        self.unsent = true;
        self.place_of(federate).map(|place| self.list[place].changes.add(change)).is_ok()
    }
}
