//! Object names, and their reservation.

use crate::limits;
use crate::prelude::*;

/// An object without a chosen name is called this, followed by its handle.
const AUTOMATIC: &str = "HLAobject";

#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    reserved: BTreeMap<String, FederateHandle>,
    in_use: BTreeMap<String, ObjectHandle>,
    chosen: BTreeMap<ObjectHandle, String>,
}

converts! { Names { reserved, in_use, chosen } }

impl Names {
    pub(crate) fn of(&self, object: ObjectHandle) -> String {
        self.chosen.get(&object).cloned().unwrap_or_else(|| format!("{AUTOMATIC}{object}"))
    }

    pub(crate) fn chosen(&self, object: ObjectHandle) -> Option<&str> {
        self.chosen.get(&object).map(String::as_str)
    }

    /// The object that has this name, if it exists.
    pub(crate) fn find(&self, name: &str) -> Option<ObjectHandle> {
        self.in_use.get(name).copied().or_else(|| {
            let object =
                ObjectHandle::new(u64::from_str_radix(name.strip_prefix(AUTOMATIC)?, 16).ok()?);
            (self.of(object) == name).then_some(object)
        })
    }

    pub(super) fn check_usable(&self, federate: FederateHandle, name: &str) -> Result {
        if self.in_use.contains_key(name) {
            return Err(refuse!(
                ObjectInstanceNameInUse,
                "an object named `{name}` exists; choose another name"
            ));
        }
        self.check_reserved(federate, name)
    }

    pub(super) fn assign(&mut self, object: ObjectHandle, name: String) {
        self.in_use.insert(name.clone(), object);
        self.chosen.insert(object, name);
    }

    /// Lets another object have this one's name. Those who still know it keep calling it so.
    pub(crate) fn vacate(&mut self, object: ObjectHandle) {
        if let Some(name) =
            self.chosen.get(&object).filter(|name| self.in_use.get(*name) == Some(&object))
        {
            self.in_use.remove(name);
        }
    }

    pub(super) fn remove(&mut self, object: ObjectHandle) {
        self.vacate(object);
        self.chosen.remove(&object);
    }

    pub(super) fn dismiss(&mut self, federate: FederateHandle) {
        self.reserved.retain(|_, holder| *holder != federate);
    }

    fn check_reserved(&self, federate: FederateHandle, name: &str) -> Result {
        if self.reserved.get(name) != Some(&federate) {
            return Err(refuse!(
                ObjectInstanceNameNotReserved,
                "this federate has not reserved the name `{name}`; reserve it, and wait for the answer"
            ));
        }
        Ok(())
    }

    pub(crate) fn reserve(
        &mut self,
        limits: &Limits,
        caller: FederateHandle,
        name: String,
    ) -> Result<Callback> {
        Ok(match self.try_reserve(limits, caller, std::slice::from_ref(&name))? {
            true => Callback::ObjectInstanceNameReservationSucceeded { name },
            false => Callback::ObjectInstanceNameReservationFailed { name },
        })
    }

    pub(crate) fn reserve_all(
        &mut self,
        limits: &Limits,
        caller: FederateHandle,
        names: Vec<String>,
    ) -> Result<Callback> {
        if names.is_empty() {
            return Err(refuse!(NameSetWasEmpty, "there is no name to reserve; give at least one"));
        }
        let names = as_set(names);
        Ok(match self.try_reserve(limits, caller, &names)? {
            true => Callback::MultipleObjectInstanceNameReservationSucceeded { names },
            false => Callback::MultipleObjectInstanceNameReservationFailed { names },
        })
    }

    pub(crate) fn release(&mut self, caller: FederateHandle, names: &[String]) -> Result {
        names.iter().try_for_each(|name| self.check_reserved(caller, name))?;
        for name in names {
            self.reserved.remove(name);
        }
        Ok(())
    }

    fn try_reserve(
        &mut self,
        limits: &Limits,
        caller: FederateHandle,
        wanted: &[String],
    ) -> Result<bool> {
        for name in wanted {
            limits.check_name(name)?;
            if name.is_empty() || name.starts_with("HLA") {
                return Err(refuse!(
                    IllegalName,
                    "`{name}` cannot name an object: a name is not empty, and does not begin with HLA"
                ));
            }
        }

        limits::check(
            "reserved names",
            self.reserved.len() + wanted.len(),
            "objects",
            limits.objects,
        )?;
        let free = wanted
            .iter()
            .all(|name| !self.reserved.contains_key(name) && !self.in_use.contains_key(name));
        if free {
            self.reserved.extend(wanted.iter().map(|name| (name.clone(), caller)));
        }
        Ok(free)
    }
}
