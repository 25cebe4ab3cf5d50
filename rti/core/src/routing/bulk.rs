//! Many updates at once. Neighbours that would be treated alike are checked and routed together,
//! and each receiver gets one share of the sender's buffer. Any other takes the ordinary way.

use smallvec::SmallVec;

use super::Router;
use crate::declaration::Wish;
use crate::object::Instance;
use crate::prelude::*;
use crate::{Envelope, Stamp, Updates, ValuesRef};

/// How all updates of a run travel.
struct Route {
    /// As which the objects were registered.
    class: ObjectClassHandle,
    order: Order,
    transportation: Transportation,
    receivers: SmallVec<[(FederateHandle, ObjectClassHandle); 16]>,
}

impl Router<'_> {
    /// Takes the first run off `updates`, and reflects it. Gives it back if it must take the ordinary way.
    pub(crate) fn update_run(
        &mut self,
        caller: FederateHandle,
        updates: &mut Updates,
        tag: &Bytes,
        time: Option<Time>,
    ) -> Option<Updates> {
        let (object, values) = updates.iter().next()?;
        let keys: SmallVec<[_; 8]> = values.iter().map(|entry| entry.0).collect();
        let route = self.route_of(caller, object, values);
        let first = self.objects.get(object);
        let mut all_counted = first.is_some_and(|first| first.counted);
        let run = updates.split_run(|object, values| {
            let Some((first, next)) = first.zip(self.objects.get(object)) else { return false };
            all_counted &= next.counted;
            next.is_like(first)
                && values.iter().map(|entry| entry.0).eq(keys.iter().copied())
                && self.is_ordinary(object, next)
        });

        let stamp =
            route.as_ref().and_then(|route| self.stamp_for_good(caller, time, route.order).ok());
        let Some((route, stamp)) = route.zip(stamp) else { return Some(run) };
        self.reflect_run(caller, &run, &route, stamp, tag, all_counted);
        None
    }

    /// Whether nothing has been set for this object that its class, owners and knowers do not show.
    #[inline]
    fn is_ordinary(&self, object: ObjectHandle, instance: &Instance) -> bool {
        !instance.forgotten
            && !self.regions.has_associations(object)
            && !self.objects.carriages().has_choices(object)
    }

    /// `None` unless the update is allowed, and each subscriber takes it whole or not at all.
    fn route_of(
        &self,
        caller: FederateHandle,
        object: ObjectHandle,
        values: ValuesRef<'_, AttributeHandle>,
    ) -> Option<Route> {
        let attributes = values.iter().map(|entry| entry.0);
        let instance = self.objects.get(object).filter(|found| self.is_ordinary(object, found))?;
        let carriage_of =
            |attribute| self.objects.carriages().of_attribute(self.fom, (object, attribute));
        let (order, transportation) = carriage_of(attributes.clone().next()?);
        let is_plain = |a| carriage_of(a) == (order, transportation) && !self.fom.is_exclusive(a);
        if self.world.keeps_values()
            || self.fom.delays_evaluation()
            || !attributes.clone().all(is_plain)
        {
            return None;
        }
        let class = self.directory().check_owned(caller, object, attributes.clone()).ok()?;
        let mut receivers = SmallVec::new();
        for &(receiver, class) in instance.knowers().iter().filter(|knower| knower.0 != caller) {
            let Some(interests) = self.declarations.of(receiver).subscribed.get(&class) else {
                continue;
            };
            let wishes = attributes.clone().map(|attribute| interests.get(&attribute));
            if wishes.clone().all(|interest| {
                matches!(
                    interest.and_then(|i| i.everywhere.as_ref()),
                    Some(Wish { rate: None, .. })
                )
            }) {
                receivers.push((receiver, class));
            } else if wishes.flatten().next().is_some() {
                return None;
            }
        }
        Some(Route { class, order, transportation, receivers })
    }

    fn reflect_run(
        &mut self,
        caller: FederateHandle,
        run: &Updates,
        route: &Route,
        stamp: Option<Stamp>,
        tag: &Bytes,
        all_counted: bool,
    ) {
        let Route { class, transportation, ref receivers, .. } = *route;
        for (object, _) in run.iter().take_while(|_| !all_counted) {
            let Some(instance) = self.objects.get(object).filter(|i| !i.counted) else {
                continue;
            };
            if instance.knowers().len() == receivers.len() + 1 {
                self.objects.set_counted(object);
            }
            self.statistics.of(caller).updated.note_instance(object, class);
            for &(receiver, _) in receivers {
                self.statistics.of(receiver).reflected.note_instance(object, class);
            }
        }
        self.statistics.of(caller).updated.note_messages(class, transportation, run.len());
        self.world.tally_mut().reflections += (run.len() * receivers.len()) as u64;
        let envelope = Envelope { transportation, stamp, ..Envelope::new(caller, tag.clone()) };
        for &(receiver, class) in receivers {
            let (updates, envelope) = (run.clone(), envelope.clone());
            let time = stamp.and_then(Stamp::ordered_time);
            let reflections = Callback::ReflectMany { class, updates, envelope };
            self.pass_on(caller, receiver, time, reflections);
        }
    }
}
