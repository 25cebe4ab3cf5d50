//! What the RTI keeps for each object. There may be millions, so rarer state lives in the maps of
//! the service that needs it.

use fedstep_fom::Fom;
use fedstep_world::Row;
use smallvec::SmallVec;

use crate::prelude::*;

const UNOWNED: FederateHandle = FederateHandle::new(format::NONE);

#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub(crate) class: ObjectClassHandle,
    pub(crate) registrar: FederateHandle,
    pub(crate) fate: Fate,
    /// Where the world has it, if it has entered the world.
    pub(crate) row: Option<Row>,
    /// Whether someone has deleted it locally, and is to discover it again at its next update.
    pub(crate) forgotten: bool,
    /// Whether the management model has counted it as updated, and as reflected to all knowers.
    pub(crate) counted: bool,
    /// In the order of the class's attributes. Modules added later only append to those.
    owners: SmallVec<[FederateHandle; 6]>,
    /// Who knows it and as which class, in order of federate. Followers are not listed.
    knowers: Box<[(FederateHandle, ObjectClassHandle)]>,
}

/// A deleted object stays until the last federate that knows it has been told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Alive,
    /// Deleted by a message that may still be retracted.
    Condemned,
    Deleted,
}

converts! { enum Fate { Alive, Condemned, Deleted } }

/// As an object outside the world. The world adds what it has.
impl Convert<format::Instance> for Instance {
    fn convert(&self) -> format::Instance {
        let Self { class, registrar, forgotten, counted, .. } = *self;
        format::Instance {
            class,
            registrar,
            fate: self.fate.convert(),
            in_world: false,
            spot: format::Spot { cell: format::NONE, home: registrar },
            forgotten,
            counted,
            owners: self.owners.to_vec(),
            knowers: self.knowers.to_vec(),
            values: Vec::new(),
        }
    }
}

impl Convert<Instance> for format::Instance {
    fn convert(&self) -> Instance {
        let Self { class, registrar, forgotten, counted, .. } = *self;
        let (fate, owners, knowers) =
            (self.fate.convert(), self.owners[..].into(), self.knowers[..].into());
        Instance { class, registrar, fate, row: None, forgotten, counted, owners, knowers }
    }
}

impl Instance {
    /// An object of which `registrar` owns the attributes that `owned` approves.
    pub(super) fn new(
        class: &fedstep_fom::ObjectClass,
        registrar: FederateHandle,
        owned: impl Fn(AttributeHandle) -> bool,
    ) -> Self {
        let owners =
            class.attributes.iter().map(|&a| if owned(a) { registrar } else { UNOWNED }).collect();
        Self {
            class: class.handle,
            registrar,
            fate: Fate::Alive,
            row: None,
            forgotten: false,
            counted: false,
            owners,
            knowers: Box::default(),
        }
    }

    #[inline]
    pub(crate) fn is_alive(&self) -> bool {
        self.fate == Fate::Alive
    }

    /// All attributes of its registered class.
    #[inline]
    pub(crate) fn attributes<'f>(&self, fom: &'f Fom) -> &'f [AttributeHandle] {
        fom.object_class(self.class).map_or(&[], |class| &class.attributes)
    }

    #[inline]
    pub(crate) fn owner(&self, fom: &Fom, attribute: AttributeHandle) -> Option<FederateHandle> {
        let place = self.attributes(fom).binary_search(&attribute).ok()?;
        self.owners.get(place).copied().filter(|&owner| owner != UNOWNED)
    }

    pub(crate) fn owners<'a>(
        &'a self,
        fom: &'a Fom,
    ) -> impl Iterator<Item = (AttributeHandle, Option<FederateHandle>)> + 'a {
        let owner = |place| self.owners.get(place).copied().filter(|&owner| owner != UNOWNED);
        self.attributes(fom).iter().enumerate().map(move |(place, &key)| (key, owner(place)))
    }

    pub(super) fn set_owner(
        &mut self,
        fom: &Fom,
        attribute: AttributeHandle,
        owner: Option<FederateHandle>,
    ) {
        let attributes = self.attributes(fom);
        if let Ok(place) = attributes.binary_search(&attribute) {
            self.counted = false;
            self.owners.resize(attributes.len(), UNOWNED);
            self.owners[place] = owner.unwrap_or(UNOWNED);
        }
    }

    /// Whether the two have the same class, fate, owners and knowers.
    #[inline]
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        (self.class, self.fate) == (other.class, other.fate)
            && self.owners.iter().eq(&other.owners)
            && self.knowers == other.knowers
    }

    pub(crate) fn has_owner(&self, federate: FederateHandle) -> bool {
        self.owners.contains(&federate)
    }

    /// The holder of the privilege to delete, which is every class's first attribute.
    #[inline]
    pub(crate) fn host(&self) -> Option<FederateHandle> {
        self.owners.first().copied().filter(|&owner| owner != UNOWNED)
    }

    pub(crate) fn may_be_deleted_by(&self, federate: FederateHandle) -> bool {
        self.host() == Some(federate)
    }

    /// Whether `federate` knows it or owns any of it.
    pub(crate) fn concerns(&self, federate: FederateHandle) -> bool {
        self.has_owner(federate) || self.known_to(federate).is_some()
    }

    #[inline]
    pub(crate) fn knowers(&self) -> &[(FederateHandle, ObjectClassHandle)] {
        &self.knowers
    }

    #[inline]
    pub(crate) fn known_to(&self, federate: FederateHandle) -> Option<ObjectClassHandle> {
        let place = self.knowers.binary_search_by_key(&federate, |knower| knower.0).ok()?;
        Some(self.knowers[place].1)
    }

    /// Records as which class `federate` knows it, or with `None` that it does not.
    pub(super) fn set_known(&mut self, federate: FederateHandle, class: Option<ObjectClassHandle>) {
        let mut knowers = std::mem::take(&mut self.knowers).into_vec();
        knowers.retain(|knower| knower.0 != federate);
        if let Some(class) = class {
            knowers
                .insert(knowers.partition_point(|knower| knower.0 < federate), (federate, class));
        }
        (self.knowers, self.counted) = (knowers.into(), false);
    }
}
