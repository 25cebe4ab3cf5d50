//! What a federate knows and owns of an object, and the checks of that which all services share.

use super::{Instance, Objects};
use crate::AttributeRegions;
use crate::declaration::Declarations;
use crate::prelude::*;
use crate::regions::Regions;
use crate::slot::Slot;

/// Attributes of objects, whose values are asked for.
type Requests = Vec<(ObjectHandle, Vec<AttributeHandle>)>;

#[derive(Clone, Copy)]
pub(crate) struct Directory<'a> {
    fom: &'a Model,
    members: &'a Members,
    declarations: &'a Declarations,
    objects: &'a Objects,
}

impl<'a> Directory<'a> {
    #[inline]
    pub(crate) fn new(
        fom: &'a Model,
        members: &'a Members,
        declarations: &'a Declarations,
        objects: &'a Objects,
    ) -> Self {
        Self { fom, members, declarations, objects }
    }

    /// The class as which `federate` knows an object. A follower knows every living object.
    #[inline]
    pub(crate) fn known_class(
        self,
        federate: FederateHandle,
        instance: &Instance,
    ) -> Option<ObjectClassHandle> {
        instance.known_to(federate).or_else(|| {
            (instance.is_alive() && self.members.is_follower(federate)).then(|| {
                let subscribed =
                    self.declarations.discovery_class(self.fom, federate, instance.class);
                subscribed.filter(|_| instance.registrar != federate).unwrap_or(instance.class)
            })
        })
    }

    /// An object that `federate` knows, and the class as which it does.
    #[inline]
    pub(crate) fn known(
        self,
        federate: FederateHandle,
        object: ObjectHandle,
    ) -> Result<(&'a Instance, ObjectClassHandle)> {
        let instance = self.objects.get(object);
        instance.and_then(|instance| Some((instance, self.known_class(federate, instance)?))).ok_or_else(|| {
            refuse!(
                ObjectInstanceNotKnown,
                "this federate does not know the object {object}: it has not discovered it, or it was deleted"
            )
        })
    }

    /// Like [`known`](Self::known), and checks that the known class has the `attributes`.
    #[inline]
    pub(crate) fn known_with(
        self,
        federate: FederateHandle,
        object: ObjectHandle,
        attributes: impl IntoIterator<Item = AttributeHandle>,
    ) -> Result<(&'a Instance, ObjectClassHandle)> {
        let (instance, class) = self.known(federate, object)?;
        self.fom.check_attributes(class, attributes)?;
        Ok((instance, class))
    }

    /// An object in words, for a message.
    pub(crate) fn describe(self, object: ObjectHandle) -> String {
        let class = self
            .objects
            .get(object)
            .map_or("object", |instance| self.fom.class_path(instance.class));
        format!("the {class} `{}`", self.objects.names.of(object))
    }

    pub(crate) fn describe_attribute(self, (object, attribute): Slot) -> String {
        format!("{} of {}", self.fom.attribute_name(attribute), self.describe(object))
    }

    #[inline]
    pub(crate) fn owner(self, (object, attribute): Slot) -> Option<FederateHandle> {
        self.objects.get(object)?.owner(self.fom, attribute)
    }

    pub(crate) fn owned_attributes(
        self,
        federate: FederateHandle,
        object: ObjectHandle,
    ) -> Vec<AttributeHandle> {
        let Some(instance) = self.objects.get(object) else { return Vec::new() };
        let attributes = instance.attributes(self.fom).iter().copied();
        attributes
            .filter(|&attribute| instance.owner(self.fom, attribute) == Some(federate))
            .collect()
    }

    pub(crate) fn by_owner(
        self,
        object: ObjectHandle,
        attributes: &[AttributeHandle],
    ) -> BTreeMap<Option<FederateHandle>, Vec<AttributeHandle>> {
        let mut shares: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &attribute in attributes {
            shares.entry(self.owner((object, attribute))).or_default().push(attribute);
        }
        shares
    }

    /// Gives the class as which the object was registered.
    #[inline]
    pub(crate) fn check_owned(
        self,
        federate: FederateHandle,
        object: ObjectHandle,
        mut attributes: impl Iterator<Item = AttributeHandle> + Clone,
    ) -> Result<ObjectClassHandle> {
        let (instance, _) = self.known_with(federate, object, attributes.clone())?;
        let Some(attribute) = attributes.find(|&a| instance.owner(self.fom, a) != Some(federate))
        else {
            return Ok(instance.class);
        };
        let owner =
            instance.owner(self.fom, attribute).map_or("nobody", |owner| self.members.name(owner));
        Err(refuse!(
            AttributeNotOwned,
            "{} is owned by {owner}, not by this federate; acquire it first",
            self.describe_attribute((object, attribute))
        ))
    }

    pub(crate) fn owns(
        self,
        caller: FederateHandle,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> Result<bool> {
        self.known_with(caller, object, [attribute])?;
        Ok(self.owner((object, attribute)) == Some(caller))
    }

    pub(crate) fn requests_of_class(
        self,
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
    ) -> Result<Requests> {
        self.fom.check_attributes(class, attributes.iter().copied())?;
        let attributes = as_set(attributes);
        Ok(self.living_instances_of(class).map(|object| (object, attributes.clone())).collect())
    }

    /// Only the attributes whose updates would reach their regions.
    pub(crate) fn requests_within(
        self,
        regions: &Regions,
        class: ObjectClassHandle,
        pairs: &[AttributeRegions],
    ) -> Requests {
        let request = |object| {
            let within = |attribute, own: &[RegionHandle]| {
                self.owner((object, attribute)).is_some_and(|owner| {
                    let sent_in = regions.of_updates(owner, (object, attribute));
                    let dimensions = self.fom.dimensions_of(class);
                    own.iter().any(|&own| regions.overlaps_any(self.fom, own, sent_in, dimensions))
                })
            };
            let wanted = pairs
                .iter()
                .flat_map(|pair| pair.attributes.iter().filter(|&&a| within(a, &pair.regions)));
            (object, as_set(wanted.copied().collect()))
        };
        self.living_instances_of(class).map(request).collect()
    }

    fn living_instances_of(self, class: ObjectClassHandle) -> impl Iterator<Item = ObjectHandle> {
        let fits = |one: &Instance| one.is_alive() && self.fom.object_class_is_a(one.class, class);
        self.objects.matching(fits).into_iter()
    }
}
