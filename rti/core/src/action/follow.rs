//! Followers: federates that take the kept world as packed changes, not as standard callbacks.
//!
//! The RTI keeps nothing per follower and object. What a follower sees follows from the object's
//! class alone, through routes that are worked out once per class.

use fedstep_fom::Fom;

use super::World;
use crate::declaration::Declarations;
use crate::object::Instance;
use crate::prelude::*;
use crate::{Change, ChangesBuilder, ValuesBuilder, ValuesRef};

#[derive(Clone, Debug, Default)]
pub(super) struct Followers {
    /// In order of handle.
    list: Vec<Follower>,
    /// By the handle of a registered class; `None` until first needed.
    routes: Vec<Option<Vec<Route>>>,
    /// Whether any follower has changes that were not sent yet.
    unsent: bool,
    scratch: ValuesBuilder<AttributeHandle>,
}

#[derive(Clone, Debug)]
struct Follower {
    federate: FederateHandle,
    wants_log: bool,
    changes: ChangesBuilder,
}

/// How one follower sees the objects of one class.
#[derive(Clone, Debug)]
struct Route {
    /// Its place in the list.
    follower: usize,
    class: ObjectClassHandle,
    /// `None` if it subscribes to all.
    attributes: Option<Vec<AttributeHandle>>,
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
        self.reroute();
    }

    pub(super) fn wants_log(&self) -> bool {
        self.list.iter().any(|follower| follower.wants_log)
    }

    pub(super) fn log_readers(&self) -> Vec<FederateHandle> {
        self.list
            .iter()
            .filter(|follower| follower.wants_log)
            .map(|follower| follower.federate)
            .collect()
    }

    pub(super) fn reroute(&mut self) {
        self.routes.clear();
    }

    /// Makes sure that the routes of `class` are known, as `show` and `hide` need.
    #[inline]
    pub(super) fn route(
        &mut self,
        fom: &Fom,
        declarations: &Declarations,
        class: ObjectClassHandle,
    ) {
        let place = class.get() as usize;
        if self.routes.len() <= place {
            self.routes.resize(place + 1, None);
        }
        self.routes[place].get_or_insert_with(|| {
            let all = fom.object_class(class).map_or(0, |class| class.attributes.len());
            let route = |(follower, Follower { federate, .. }): (usize, &Follower)| {
                let class = declarations.discovery_class(fom, *federate, class)?;
                let subscribed = &declarations.of(*federate).subscribed[&class];
                let attributes =
                    (subscribed.len() < all).then(|| subscribed.keys().copied().collect());
                Some(Route { follower, class, attributes })
            };
            self.list.iter().enumerate().filter_map(route).collect()
        });
    }

    /// Passes on an update, or without one the whole object. Gives the number of receivers.
    #[inline]
    pub(super) fn show(
        &mut self,
        object: ObjectHandle,
        instance: &Instance,
        update: Option<ValuesRef<'_, AttributeHandle>>,
    ) -> u64 {
        self.unsent = true;
        let routes = self.routes[instance.class.get() as usize].iter().flatten();
        let shown = routes.filter(|route| {
            route.show(
                object,
                instance,
                update,
                &mut self.scratch,
                &mut self.list[route.follower].changes,
            )
        });
        shown.count() as u64
    }

    pub(super) fn hide(&mut self, object: ObjectHandle, instance: &Instance) {
        self.unsent = true;
        for route in self.routes[instance.class.get() as usize].iter().flatten() {
            self.list[route.follower].changes.add(Change::Remove { object });
        }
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
    pub(crate) fn follow_world(&mut self, caller: FederateHandle, wants_log: bool) {
        self.world.keep_values();
        let followers = &mut self.world.followers;
        match followers.place_of(caller) {
            Ok(place) => followers.list[place].wants_log = wants_log,
            Err(place) => {
                followers.list.insert(
                    place,
                    Follower { federate: caller, wants_log, changes: ChangesBuilder::default() },
                );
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
        let followers = &mut self.world.followers;
        followers.reroute();
        followers.unsent = true;
        for object in
            self.objects.matching(|i| i.in_world && self.fom.object_class_is_a(i.class, class))
        {
            let Some(instance) = self.objects.get(object) else { continue };
            followers.route(&self.fom, &self.declarations, instance.class);
            let Followers { list, routes, scratch, .. } = followers;
            let out = &mut list[place].changes;
            match routes[instance.class.get() as usize]
                .iter()
                .flatten()
                .find(|route| route.follower == place)
            {
                Some(route) => {
                    self.world.tally.reflections +=
                        u64::from(route.show(object, instance, None, scratch, out))
                }
                None if hide => out.add(Change::Remove { object }),
                None => {}
            }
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
            for changes in follower.changes.finish() {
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
