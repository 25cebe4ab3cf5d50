//! Followers: federates that take the kept world as packed changes, not as standard callbacks.
//!
//! The RTI keeps nothing per follower and object. What a follower sees follows from the object's
//! class, through routes that are worked out once per class, and from its [`Spot`].

use std::sync::Arc;

use fedstep_fom::Fom;
use fixedbitset::FixedBitSet;

use super::World;
use super::atlas::{Atlas, Locator, Spot};
use crate::declaration::Declarations;
use crate::object::Instance;
use crate::prelude::*;
use crate::{Change, ChangesBuilder, ValuesBuilder, ValuesRef};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Followers {
    /// In order of handle.
    list: Vec<Follower>,
    /// The places of those that have no view, and so see every cell.
    unbounded: Vec<usize>,
    pub(super) atlas: Option<Atlas>,
    /// By the handle of a registered class; `None` until first needed.
    #[serde(skip)]
    routes: Vec<Option<Routes>>,
    /// Whether any follower has changes that were not sent yet.
    unsent: bool,
    #[serde(skip)]
    scratch: ValuesBuilder<AttributeHandle>,
    #[serde(skip)]
    audience: Vec<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Follower {
    federate: FederateHandle,
    #[serde(default)]
    extras: Extras,
    view: Option<FixedBitSet>,
    changes: ChangesBuilder,
}

/// What a follower asks for besides the changes: see `Call::FollowWorld`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Extras {
    pub(crate) log: bool,
    pub(crate) totals: bool,
    pub(crate) echo: bool,
}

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
pub(super) enum News<'a> {
    Created,
    /// The federate that is named knows of it already.
    Updated(ValuesRef<'a, AttributeHandle>, Option<FederateHandle>),
    HandedOver(FederateHandle),
    Deleted,
}

impl Routes {
    #[inline]
    fn keeps_at_home(&self) -> bool {
        self.locator.as_ref().is_some_and(|locator| locator.agents)
    }

    /// The route to the follower at `place`, if that sees an object at `spot`.
    #[inline]
    fn to(&self, place: usize, follower: &Follower, spot: Spot) -> Option<&Route> {
        let in_view = |(view, cell): (&FixedBitSet, usize)| view.contains(cell);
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
        object: ObjectHandle,
        instance: &Instance,
        update: Option<ValuesRef<'_, AttributeHandle>>,
        scratch: &mut ValuesBuilder<AttributeHandle>,
        out: &mut ChangesBuilder,
    ) -> bool {
        let mut values = update.unwrap_or(instance.kept());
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
    fn place_of(&self, federate: FederateHandle) -> Result<usize, usize> {
        self.list.binary_search_by_key(&federate, |follower| follower.federate)
    }

    pub(super) fn dismiss(&mut self, federate: FederateHandle) {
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
                let cells = follower.view.iter().flat_map(FixedBitSet::ones);
                cells.for_each(|cell| atlas.watch(cell, place, true));
            }
        }
    }

    pub(super) fn wanting(&self, wish: fn(Extras) -> bool) -> impl Iterator<Item = FederateHandle> {
        self.list.iter().filter(move |one| wish(one.extras)).map(|one| one.federate)
    }

    pub(super) fn reroute(&mut self) {
        self.routes.clear();
    }

    /// Makes sure that the routes of `class` are known.
    #[inline]
    fn route(&mut self, fom: &Fom, declarations: &Declarations, class: ObjectClassHandle) {
        let place = class.get() as usize;
        if self.routes.len() <= place {
            self.routes.resize(place + 1, None);
        }
        self.routes[place].get_or_insert_with(|| {
            let all = fom.object_class(class).map_or(0, |class| class.attributes.len());
            let locator = self.atlas.as_ref().and_then(|atlas| atlas.locator(fom, class));
            let route = |Follower { federate, .. }: &Follower| {
                let Some(class) = declarations.discovery_class(fom, *federate, class) else {
                    let own = Route { class, attributes: None, is_subscribed: false };
                    return locator.as_ref().is_some_and(|locator| locator.agents).then_some(own);
                };
                let subscribed = &declarations.of(*federate).subscribed[&class];
                let attributes =
                    (subscribed.len() < all).then(|| subscribed.keys().copied().collect());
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
    pub(super) fn spread(
        &mut self,
        (fom, declarations): (&Fom, &Declarations),
        object: ObjectHandle,
        instance: &mut Instance,
        news: News<'_>,
    ) -> u64 {
        self.route(fom, declarations, instance.class);
        self.unsent = true;
        let class = instance.class.get() as usize;
        let Some(routes) = self.routes[class].take() else { return 0 };
        let before = (!matches!(news, News::Created)).then_some(instance.spot);
        let after = match (news, &routes.locator) {
            (News::Deleted, _) => None,
            (News::HandedOver(home), _) => Some(instance.spot.rehomed(home)),
            (_, Some(locator)) => Some(locator.locate(instance.spot, instance.kept())),
            (_, None) => Some(instance.spot),
        };
        instance.spot = after.unwrap_or(Spot::of(instance.spot.home));
        if let Some(atlas) = &mut self.atlas {
            atlas.shift(object, before.and_then(Spot::cell), after.and_then(Spot::cell));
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
                reflections +=
                    u64::from(route.show(object, instance, update, &mut self.scratch, out));
            }
        }
        if let Some(spot) = before.filter(|_| before != after) {
            self.gather_audience(spot, routes.keeps_at_home());
            for &place in &self.audience {
                let follower = &mut self.list[place];
                let sees = |spot| routes.to(place, follower, spot).is_some();
                if sees(spot) && !after.is_some_and(sees) {
                    follower.changes.add(Change::Remove { object });
                }
            }
        }
        self.routes[class] = Some(routes);
        reflections
    }

    /// Adds a change for one federate. False if that is no follower.
    pub(super) fn add(&mut self, federate: FederateHandle, change: Change<'_>) -> bool {
        self.unsent = true;
        self.place_of(federate).map(|place| self.list[place].changes.add(change)).is_ok()
    }
}

impl World {
    #[inline]
    pub(crate) fn is_follower(&self, federate: FederateHandle) -> bool {
        self.followers.place_of(federate).is_ok()
    }

    #[inline]
    pub(crate) fn follower_count(&self) -> usize {
        self.followers.list.len()
    }
}

impl Federation {
    pub(crate) fn follow_world(&mut self, caller: FederateHandle, extras: Extras) {
        self.world.keep_values();
        let followers = &mut self.world.followers;
        match followers.place_of(caller) {
            Ok(place) => followers.list[place].extras = extras,
            Err(place) => {
                followers.list.insert(
                    place,
                    Follower {
                        federate: caller,
                        extras,
                        view: None,
                        changes: ChangesBuilder::default(),
                    },
                );
                followers.renumber();
                for object in self.objects.matching(|instance| instance.known_to(caller).is_some())
                {
                    self.objects
                        .get_mut(object)
                        .into_iter()
                        .for_each(|instance| instance.set_known(caller, None));
                    self.reap(object);
                }
                self.drop_unwanted_messages(caller);
                self.show_class(caller, ObjectClassHandle::ROOT, false);
            }
        }
    }

    /// Brings a follower up to date with its changed subscription to `class`.
    pub(crate) fn refresh_view(&mut self, federate: FederateHandle, class: ObjectClassHandle) {
        self.show_class(federate, class, true);
    }

    /// Shows a follower all instances of a class anew. With `hide`, removes those it cannot see.
    fn show_class(&mut self, federate: FederateHandle, class: ObjectClassHandle, hide: bool) {
        let Ok(place) = self.world.followers.place_of(federate) else { return };
        self.world.followers.reroute();
        for object in
            self.objects.matching(|i| i.in_world && self.fom.object_class_is_a(i.class, class))
        {
            self.show_anew(place, object, hide, false);
        }
    }

    /// Gives a follower a new view, with the objects that enter it and those that leave.
    pub(super) fn change_view(&mut self, federate: FederateHandle, view: FixedBitSet) {
        let followers = &mut self.world.followers;
        let (Ok(place), Some(atlas)) = (followers.place_of(federate), &mut followers.atlas) else {
            return;
        };
        followers.unbounded.retain(|&other| other != place);
        let old = followers.list[place].view.take();
        let mut affected = Vec::new();
        let mut flipped = old.clone().unwrap_or_else(|| {
            view.ones().for_each(|cell| atlas.watch(cell, place, true));
            let mut everything = FixedBitSet::with_capacity(view.len());
            everything.insert_range(..);
            everything
        });
        flipped.symmetric_difference_with(&view);
        for cell in flipped.ones() {
            atlas.watch(cell, place, view.contains(cell));
            affected.extend_from_slice(atlas.objects(cell));
        }
        followers.list[place].view = Some(view);
        for object in affected {
            self.show_anew(place, object, true, true);
        }
    }

    /// Sends a follower a whole object if it sees that, or else with `hide` its removal. With
    /// `by_view`, leaves out an object that it would see or miss whatever its view.
    #[inline]
    fn show_anew(&mut self, place: usize, object: ObjectHandle, hide: bool, by_view: bool) {
        let Some(instance) = self.objects.get(object) else { return };
        let followers = &mut self.world.followers;
        followers.route(&self.fom, &self.declarations, instance.class);
        followers.unsent = true;
        let Followers { list, routes, scratch, .. } = followers;
        let (follower, Some(routes)) = (&mut list[place], &routes[instance.class.get() as usize])
        else {
            return;
        };
        let is_subscribed =
            routes.by_follower[place].as_ref().is_some_and(|route| route.is_subscribed);
        let at_home = routes.keeps_at_home() && instance.spot.home == follower.federate;
        match routes.to(place, follower, instance.spot) {
            _ if by_view && (at_home || !is_subscribed) => {}
            Some(route) => {
                route.show(object, instance, None, scratch, &mut follower.changes);
                self.world.tally.reflections += 1;
            }
            None if hide => follower.changes.add(Change::Remove { object }),
            None => {}
        }
    }

    /// Sends each follower the changes that have gathered: as of `time`, or in receive order.
    #[inline]
    pub(crate) fn send_changes(&mut self, time: Option<Time>) {
        if !std::mem::take(&mut self.world.followers.unsent) {
            return;
        }
        for place in 0..self.world.followers.list.len() {
            let follower = &mut self.world.followers.list[place];
            let federate = follower.federate;
            for changes in follower.changes.finish(self.limits.split_bytes) {
                // Changes build on each other, so none may overtake those that still wait.
                let behind = time.or_else(|| {
                    self.last_queued(federate, |queued| matches!(queued, Callback::Changes { .. }))
                });
                self.pass_on(
                    FederateHandle::RTI,
                    federate,
                    behind,
                    Callback::Changes { time, changes },
                );
            }
        }
    }
}
