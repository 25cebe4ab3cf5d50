//! Object management: the instances, their names and owners, and who knows them.

mod carriage;
mod directory;
mod discovery;
mod instance;
mod names;

use std::time::Duration;

pub(crate) use carriage::{Carriage, Carriages};
pub(crate) use directory::Directory;
pub(crate) use discovery::Discovery;
use fedstep_world::Row;
pub(crate) use instance::{Fate, Instance};
use names::Names;
use rustc_hash::FxHashMap;

use crate::declaration::Declarations;
use crate::limits;
use crate::prelude::*;
use crate::slot::{Slot, clear_slots};

#[derive(Clone, Debug, Default)]
pub(crate) struct Objects {
    instances: FxHashMap<ObjectHandle, Instance>,
    registered: u64,
    names: Names,
    carriages: Carriages,
    review: discovery::Review,
    /// When each subscriber with a limited rate was last sent an attribute.
    last_sent: BTreeMap<Slot, BTreeMap<FederateHandle, Duration>>,
}

converts! { Objects { instances, registered, names, carriages, review, last_sent } }

impl Objects {
    #[inline]
    pub(crate) fn get(&self, object: ObjectHandle) -> Option<&Instance> {
        self.instances.get(&object)
    }

    /// In no particular order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (ObjectHandle, &Instance)> {
        self.instances.iter().map(|(&object, instance)| (object, instance))
    }

    pub(crate) fn len(&self) -> usize {
        self.instances.len()
    }

    /// The objects that pass a test, in order of handle: the map's own order must not show.
    pub(crate) fn matching(&self, test: impl Fn(&Instance) -> bool) -> Vec<ObjectHandle> {
        let found = self.instances.iter().filter(|(_, instance)| test(instance));
        as_set(found.map(|(&object, _)| object).collect())
    }

    pub(crate) fn names(&self) -> &Names {
        &self.names
    }

    pub(crate) fn names_mut(&mut self) -> &mut Names {
        &mut self.names
    }

    #[inline]
    pub(crate) fn carriages(&self) -> &Carriages {
        &self.carriages
    }

    pub(crate) fn carriages_mut(&mut self) -> &mut Carriages {
        &mut self.carriages
    }

    /// Gives out the handle for a new object, which takes the `name` that `federate` has reserved.
    pub(crate) fn issue_handle(
        &mut self,
        limits: &Limits,
        federate: FederateHandle,
        name: Option<String>,
    ) -> Result<ObjectHandle> {
        name.iter().try_for_each(|name| self.names.check_usable(federate, name))?;
        limits::check("objects", self.len() + 1, "objects", limits.objects)?;
        let object = ObjectHandle::new(self.registered + 1);
        if object >= ObjectHandle::FIRST_CHOSEN {
            return Err(refuse!(
                RTIinternalError,
                "this federation has used up its object handles; create it anew"
            ));
        }
        self.registered += 1;
        name.into_iter().for_each(|name| self.names.assign(object, name));
        Ok(object)
    }

    /// Adds an object of which `registrar` owns what it publishes. The RTI would own all of it.
    pub(crate) fn add(
        &mut self,
        fom: &Model,
        members: &Members,
        declarations: &Declarations,
        registrar: FederateHandle,
        object: ObjectHandle,
        class: ObjectClassHandle,
    ) {
        let Some(definition) = fom.object_class(class) else { return };
        let published = declarations.of(registrar).published.get(&class);
        let by_rti = registrar == FederateHandle::RTI;
        let owned =
            |attribute| by_rti || published.is_some_and(|published| published.contains(&attribute));
        let mut instance = Instance::new(definition, registrar, owned);
        if !by_rti && !members.is_follower(registrar) {
            instance.set_known(registrar, Some(class));
        }
        for &attribute in published.into_iter().flatten() {
            self.carriages.reset((object, attribute), Some((registrar, class)));
        }
        self.instances.insert(object, instance);
        self.review(members, object);
    }

    #[inline]
    fn edit<T>(
        &mut self,
        object: ObjectHandle,
        change: impl FnOnce(&mut Instance) -> T,
    ) -> Option<T> {
        self.instances.get_mut(&object).map(change)
    }

    /// Gives the previous owner, if there is such an object.
    pub(crate) fn set_owner(
        &mut self,
        fom: &Model,
        (object, attribute): Slot,
        owner: Option<FederateHandle>,
    ) -> Option<Option<FederateHandle>> {
        self.edit(object, |instance| {
            let previous = instance.owner(fom, attribute);
            instance.set_owner(fom, attribute, owner);
            previous
        })
    }

    /// Records as which class `federate` knows an object, or with `None` that it does not.
    pub(crate) fn set_known(
        &mut self,
        federate: FederateHandle,
        object: ObjectHandle,
        class: Option<ObjectClassHandle>,
    ) {
        self.edit(object, |instance| instance.set_known(federate, class));
    }

    pub(crate) fn set_fate(&mut self, object: ObjectHandle, fate: Fate) {
        self.edit(object, |instance| instance.fate = fate);
    }

    pub(crate) fn set_row(&mut self, object: ObjectHandle, row: Option<Row>) {
        self.edit(object, |instance| instance.row = row);
    }

    pub(crate) fn set_counted(&mut self, object: ObjectHandle) {
        self.edit(object, |instance| instance.counted = true);
    }

    /// Gives whether it was marked so before.
    #[inline]
    pub(crate) fn set_forgotten(&mut self, object: ObjectHandle, is_so: bool) -> bool {
        self.edit(object, |instance| std::mem::replace(&mut instance.forgotten, is_so))
            == Some(true)
    }

    /// Ends a federate's knowledge of an object.
    pub(crate) fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
        self.set_known(federate, object, None);
        self.review.forget(federate, object);
    }

    /// When a subscriber with a limited rate was last sent an attribute.
    pub(crate) fn last_sent(&self, slot: Slot, to: FederateHandle) -> Option<Duration> {
        self.last_sent.get(&slot)?.get(&to).copied()
    }

    pub(crate) fn note_sent(&mut self, slot: Slot, to: FederateHandle, now: Duration) {
        self.last_sent.entry(slot).or_default().insert(to, now);
    }

    /// Drops a deleted object if nobody needs it any more, and says whether it did.
    pub(crate) fn reap(&mut self, object: ObjectHandle) -> bool {
        let is_done = self.get(object).is_some_and(|instance| {
            instance.fate == Fate::Deleted
                && instance.row.is_none()
                && instance.knowers().is_empty()
        });
        if is_done {
            self.instances.remove(&object);
            self.names.remove(object);
            self.review.remove(object);
            self.carriages.remove(object);
            clear_slots(&mut self.last_sent, object);
        }
        is_done
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        self.names.dismiss(federate);
        self.carriages.dismiss(federate);
    }
}
