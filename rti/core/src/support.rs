//! The support services, and the checks of handles that all services share.

use fedstep_fom::{Dimension, InteractionClass, ObjectClass, ParameterHandle};

use crate::object::Instance;
use crate::prelude::*;
use crate::{Call, ExceptionName, Reply};

/// The switches that are on for a federate.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Switches(u16);

impl Switches {
    pub(crate) fn of_fom(fom: &fedstep_fom::Switches) -> Self {
        let mut switches = Self::default();
        for (switch, on) in [
            (Switch::ObjectClassRelevanceAdvisory, fom.object_class_relevance_advisory),
            (Switch::AttributeRelevanceAdvisory, fom.attribute_relevance_advisory),
            (Switch::AttributeScopeAdvisory, fom.attribute_scope_advisory),
            (Switch::InteractionRelevanceAdvisory, fom.interaction_relevance_advisory),
            (Switch::ConveyRegionDesignatorSets, fom.convey_region_designator_sets),
            (Switch::ServiceReporting, fom.service_reporting),
            (Switch::ExceptionReporting, fom.exception_reporting),
            (Switch::SendServiceReportsToFile, fom.send_service_reports_to_file),
            (Switch::AutoProvide, fom.auto_provide),
            (Switch::DelaySubscriptionEvaluation, fom.delay_subscription_evaluation),
            (Switch::AdvisoriesUseKnownClass, fom.advisories_use_known_class),
            (Switch::AllowRelaxedDdm, fom.allow_relaxed_ddm),
            (Switch::NonRegulatedGrant, fom.non_regulated_grant),
            (Switch::ConveyProducingFederate, fom.convey_producing_federate),
        ] {
            switches.set(switch, on);
        }
        switches
    }

    #[inline]
    pub(crate) fn is_on(self, switch: Switch) -> bool {
        self.0 & 1 << switch as u16 != 0
    }

    pub(crate) fn set(&mut self, switch: Switch, on: bool) {
        self.0 = self.0 & !(1 << switch as u16) | u16::from(on) << switch as u16;
    }
}

const ORDERS: [(Order, &str); 2] = [(Order::Receive, "Receive"), (Order::Timestamp, "TimeStamp")];
const TRANSPORTATIONS: [(Transportation, &str); 2] =
    [(Transportation::Reliable, "HLAreliable"), (Transportation::BestEffort, "HLAbestEffort")];

fn name_in<T: PartialEq>(table: &[(T, &str)], value: &T) -> String {
    table.iter().filter(|entry| entry.0 == *value).map(|entry| entry.1).collect()
}

fn value_in<T: Copy>(table: &[(T, &str); 2], name: &str, refusal: ExceptionName) -> Result<T> {
    table.iter().find(|entry| entry.1.eq_ignore_ascii_case(name)).map(|entry| entry.0).ok_or_else(
        || {
            Exception::new(
                refusal,
                format!("`{name}` is neither `{}` nor `{}`", table[0].1, table[1].1),
            )
        },
    )
}

/// The support services have exceptions of their own for a handle that others call "not defined".
fn invalid(name: ExceptionName) -> impl FnOnce(Exception) -> Exception {
    move |exception| Exception::new(name, exception.detail)
}

fn not_found<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Exception {
    // Comparing takes quadratic time, and the name is the caller's.
    let name: &str = &name.chars().take(200).collect::<String>();
    let likeness = |other: &&str| (strsim::jaro_winkler(name, other) * 1000.0) as u32;
    let nearest = known.max_by_key(likeness).filter(|nearest| likeness(nearest) > 700);
    let hint = nearest.map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default();
    refuse!(NameNotFound, "there is no {what} named `{name}`{hint}")
}

fn below_root(path: &str) -> &str {
    path.split_once('.').map_or(path, |(_, rest)| rest)
}

/// A root's name today, and in HLA 1.3.
const OBJECT_ROOTS: [&str; 2] = ["HLAobjectRoot", "ObjectRoot"];
const INTERACTION_ROOTS: [&str; 2] = ["HLAinteractionRoot", "InteractionRoot"];

/// The one class whose path ends in `name`. Other RTIs let a nested class go by its bare name,
/// with or without the root before it, and the root by its name in HLA 1.3.
fn by_end_of_path<'a, H>(
    what: &str,
    name: &str,
    roots: [&str; 2],
    all: impl Iterator<Item = (&'a str, H)> + Clone,
) -> Result<H> {
    let end = match name.split_once('.') {
        Some((first, rest)) if roots.contains(&first) => rest,
        None if name == roots[1] => roots[0],
        _ => name,
    };
    let whole = format!("{}.{end}", roots[0]);
    if let Some((_, handle)) = all.clone().find(|class| class.0 == end || class.0 == whole) {
        return Ok(handle);
    }
    let ends_so = |path: &str| path.strip_suffix(end).is_some_and(|above| above.ends_with('.'));
    let mut found = all.clone().filter(|class| ends_so(class.0));
    match (found.next(), found.next()) {
        (Some((_, handle)), None) => Ok(handle),
        (Some((one, _)), Some((other, _))) => Err(refuse!(
            NameNotFound,
            "more than one {what} is named `{name}`; give its path, such as `{}` or `{}`",
            below_root(one),
            below_root(other)
        )),
        _ => Err(not_found(what, name, all.map(|class| below_root(class.0)))),
    }
}

impl Federation {
    /// Answers the calls that only read names, handles and switches.
    pub(crate) fn look_up(&self, caller: FederateHandle, call: &Call) -> Result<Reply> {
        use ExceptionName::{InvalidInteractionClassHandle, InvalidObjectClassHandle};
        let fom = &*self.fom;
        let object_class =
            |class| self.object_class(class).map_err(invalid(InvalidObjectClassHandle));
        let interaction_class =
            |class| self.interaction_class(class).map_err(invalid(InvalidInteractionClassHandle));
        Ok(match *call {
            Call::GetFederateHandle { ref name } => {
                Reply::Federate(self.members.named(name).ok_or_else(|| {
                    not_found(
                        "federate",
                        name,
                        self.members.iter().map(|(_, member)| &*member.name),
                    )
                })?)
            }
            Call::GetFederateName { federate } => {
                Reply::Text(self.members.name(self.joined(federate)?).into())
            }
            Call::GetObjectClassHandle { ref name } => {
                let all = fom.object_classes().map(|class| (&*class.path, class.handle));
                Reply::ObjectClass(match fom.object_class_named(name) {
                    Some(class) => class.handle,
                    None => by_end_of_path("object class", name, OBJECT_ROOTS, all)?,
                })
            }
            Call::GetObjectClassName { class } => Reply::Text(object_class(class)?.path.clone()),
            Call::GetKnownObjectClassHandle { object } => {
                Reply::ObjectClass(self.known(caller, object)?.1)
            }
            Call::GetObjectInstanceHandle { ref name } => {
                let known = self
                    .objects
                    .names
                    .find(name)
                    .filter(|&object| self.known(caller, object).is_ok());
                Reply::Object(known.ok_or_else(|| {
                    refuse!(ObjectInstanceNotKnown, "this federate knows no object named `{name}`")
                })?)
            }
            Call::GetObjectInstanceName { object } => {
                Reply::Text(self.known(caller, object).map(|_| self.objects.names.of(object))?)
            }
            Call::GetAttributeHandle { class, ref name } => {
                let ObjectClass { path, attributes, .. } = object_class(class)?;
                let names = attributes.iter().map(|&attribute| self.attribute_name(attribute));
                let missing = || not_found(&format!("attribute of {path}"), name, names);
                let found = fom.attribute_named(class, name).or_else(|| match name.as_str() {
                    // Its name in HLA 1.3.
                    "privilegeToDelete" => fom.attribute_named(class, "HLAprivilegeToDeleteObject"),
                    _ => None,
                });
                Reply::Attribute(found.ok_or_else(missing)?.handle)
            }
            Call::GetAttributeName { class, attribute } => {
                object_class(class)?;
                if fom.attribute(attribute).is_none() {
                    return Err(refuse!(
                        InvalidAttributeHandle,
                        "no attribute has the handle {attribute}"
                    ));
                }
                self.check_attributes(class, [attribute])?;
                Reply::Text(self.attribute_name(attribute).into())
            }
            Call::GetUpdateRateValue { ref name } => Reply::Rate(self.update_rate(name)?),
            Call::GetUpdateRateValueForAttribute { object, attribute } => {
                let class = self.known_with(caller, object, [attribute])?.1;
                let interest = self.declarations.interest(caller, class, attribute);
                Reply::Rate(
                    interest.and_then(|interest| interest.fastest()).map_or(0.0, |rate| rate.hertz),
                )
            }
            Call::GetInteractionClassHandle { ref name } => {
                let all = fom.interaction_classes().map(|class| (&*class.path, class.handle));
                Reply::InteractionClass(match fom.interaction_class_named(name) {
                    Some(class) => class.handle,
                    None => by_end_of_path("interaction class", name, INTERACTION_ROOTS, all)?,
                })
            }
            Call::GetInteractionClassName { class } => {
                Reply::Text(interaction_class(class)?.path.clone())
            }
            Call::GetParameterHandle { class, ref name } => {
                let InteractionClass { path, parameters, .. } = interaction_class(class)?;
                let names =
                    parameters.iter().filter_map(|&handle| Some(&*fom.parameter(handle)?.name));
                let missing = || not_found(&format!("parameter of {path}"), name, names);
                Reply::Parameter(fom.parameter_named(class, name).ok_or_else(missing)?.handle)
            }
            Call::GetParameterName { class, parameter } => {
                interaction_class(class)?;
                let missing =
                    || refuse!(InvalidParameterHandle, "no parameter has the handle {parameter}");
                let name = fom.parameter(parameter).ok_or_else(missing)?.name.clone();
                self.check_parameters(class, [parameter])?;
                Reply::Text(name)
            }
            Call::GetOrderType { ref name } => {
                Reply::Order(value_in(&ORDERS, name, ExceptionName::InvalidOrderName)?)
            }
            Call::GetOrderName { order } => Reply::Text(name_in(&ORDERS, &order)),
            Call::GetTransportationTypeHandle { ref name } => Reply::Transportation(value_in(
                &TRANSPORTATIONS,
                name,
                ExceptionName::InvalidTransportationName,
            )?),
            Call::GetTransportationTypeName { transportation } => {
                Reply::Text(name_in(&TRANSPORTATIONS, &transportation))
            }
            Call::GetAvailableDimensionsForObjectClass { class } => {
                Reply::Dimensions(object_class(class)?.dimensions.clone())
            }
            Call::GetAvailableDimensionsForInteractionClass { class } => {
                Reply::Dimensions(interaction_class(class)?.dimensions.clone())
            }
            Call::GetDimensionHandle { ref name } => {
                let missing = || {
                    not_found("dimension", name, fom.dimensions().map(|dimension| &*dimension.name))
                };
                Reply::Dimension(fom.dimension_named(name).ok_or_else(missing)?.handle)
            }
            Call::GetDimensionName { dimension } => {
                Reply::Text(self.dimension(dimension)?.name.clone())
            }
            Call::GetDimensionUpperBound { dimension } => {
                Reply::Number(self.dimension(dimension)?.upper_bound)
            }
            Call::GetDimensionHandleSet { region } => {
                Reply::Dimensions(self.regions.dimensions_of(region)?)
            }
            Call::GetRangeBounds { region, dimension } => {
                Reply::Range(self.regions.range_of(region, dimension)?)
            }
            Call::NormalizeServiceGroup { group } => Reply::Number(group as u32),
            Call::NormalizeFederateHandle { federate } => {
                Reply::Number(self.joined(federate)?.get())
            }
            Call::NormalizeObjectClassHandle { class } => {
                Reply::Number(object_class(class)?.handle.get())
            }
            Call::NormalizeInteractionClassHandle { class } => {
                Reply::Number(interaction_class(class)?.handle.get())
            }
            Call::NormalizeObjectInstanceHandle { object } => {
                self.known(caller, object)
                    .map_err(invalid(ExceptionName::InvalidObjectInstanceHandle))?;
                Reply::Number((object.get() % u64::from(u32::MAX)) as u32)
            }
            Call::GetSwitch { switch } => Reply::Flag(self.members.is_on(caller, switch)),
            Call::GetAutomaticResignDirective => Reply::ResignAction(
                self.members
                    .get(caller)
                    .map_or(crate::ResignAction::NoAction, |me| me.automatic_resign),
            ),
            _ => {
                return Err(refuse!(
                    RTIinternalError,
                    "{} is not a service of this federation",
                    call.name()
                ));
            }
        })
    }

    pub(crate) fn set_switch(
        &mut self,
        caller: FederateHandle,
        switch: Switch,
        on: bool,
    ) -> Result {
        if (Switch::AutoProvide as u8..=Switch::NonRegulatedGrant as u8).contains(&(switch as u8)) {
            return Err(refuse!(
                RTIinternalError,
                "the switch {switch:?} belongs to the federation; set it in the FOM"
            ));
        }
        let subscribed = &self.declarations.of(caller).subscribed_interactions;
        if on
            && switch == Switch::ServiceReporting
            && subscribed.contains_key(&self.service_report_class())
        {
            return Err(refuse!(
                ReportServiceInvocationsAreSubscribed,
                "this federate subscribes to service reports; unsubscribe before having its own calls reported"
            ));
        }
        self.members.edit(caller).switches.set(switch, on);
        self.review_reporting();
        self.declarations.changed = true;
        if matches!(switch, Switch::AttributeScopeAdvisory | Switch::AttributeRelevanceAdvisory) {
            self.review_class(caller, ObjectClassHandle::ROOT);
        }
        Ok(())
    }

    pub(crate) fn joined(&self, federate: FederateHandle) -> Result<FederateHandle> {
        match self.members.get(federate) {
            Some(_) => Ok(federate),
            None if self.members.has_been(federate) => Err(refuse!(
                FederateHandleNotKnown,
                "the federate with the handle {federate} has left"
            )),
            None => Err(refuse!(InvalidFederateHandle, "no federate has the handle {federate}")),
        }
    }

    #[inline]
    pub(crate) fn object_class(&self, class: ObjectClassHandle) -> Result<&ObjectClass> {
        self.fom.object_class(class).ok_or_else(|| {
            refuse!(
                ObjectClassNotDefined,
                "no object class has the handle {class}; look it up by name"
            )
        })
    }

    #[inline]
    pub(crate) fn interaction_class(
        &self,
        class: InteractionClassHandle,
    ) -> Result<&InteractionClass> {
        self.fom.interaction_class(class).ok_or_else(|| {
            refuse!(
                InteractionClassNotDefined,
                "no interaction class has the handle {class}; look it up by name"
            )
        })
    }

    pub(crate) fn dimension(&self, dimension: DimensionHandle) -> Result<&Dimension> {
        self.fom.dimension(dimension).ok_or_else(|| {
            refuse!(
                InvalidDimensionHandle,
                "no dimension has the handle {dimension}; look it up by name"
            )
        })
    }

    /// A named rate in hertz, or 0 for no limit.
    pub(crate) fn update_rate(&self, name: &str) -> Result<f64> {
        let standard = matches!(name, "" | "HLAdefaultUpdateRate" | "HLAdefault").then_some(0.0);
        self.fom.update_rate(name).or(standard).ok_or_else(|| {
            refuse!(InvalidUpdateRateDesignator, "the FOM defines no update rate named `{name}`")
        })
    }

    #[inline]
    pub(crate) fn check_attributes(
        &self,
        class: ObjectClassHandle,
        attributes: impl IntoIterator<Item = AttributeHandle>,
    ) -> Result {
        let class = self.object_class(class)?;
        match attributes
            .into_iter()
            .find(|attribute| class.attributes.binary_search(attribute).is_err())
        {
            Some(stranger) => Err(refuse!(
                AttributeNotDefined,
                "{} has no attribute with the handle {stranger} ({})",
                class.path,
                self.attribute_name(stranger)
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn check_parameters(
        &self,
        class: InteractionClassHandle,
        parameters: impl IntoIterator<Item = ParameterHandle>,
    ) -> Result {
        let class = self.interaction_class(class)?;
        match parameters
            .into_iter()
            .find(|parameter| class.parameters.binary_search(parameter).is_err())
        {
            Some(stranger) => Err(refuse!(
                InteractionParameterNotDefined,
                "{} has no parameter with the handle {stranger}",
                class.path
            )),
            None => Ok(()),
        }
    }

    /// An object that `federate` knows, and the class as which it does.
    #[inline]
    pub(crate) fn known(
        &self,
        federate: FederateHandle,
        object: ObjectHandle,
    ) -> Result<(&Instance, ObjectClassHandle)> {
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
        &self,
        federate: FederateHandle,
        object: ObjectHandle,
        attributes: impl IntoIterator<Item = AttributeHandle>,
    ) -> Result<(&Instance, ObjectClassHandle)> {
        let (instance, class) = self.known(federate, object)?;
        self.check_attributes(class, attributes)?;
        Ok((instance, class))
    }

    pub(crate) fn attribute_name(&self, attribute: AttributeHandle) -> &str {
        self.fom.attribute(attribute).map_or("undefined", |attribute| &attribute.name)
    }

    pub(crate) fn class_path(&self, class: ObjectClassHandle) -> &str {
        self.fom.object_class(class).map_or("", |class| below_root(&class.path))
    }

    /// An object in words, for a message.
    pub(crate) fn describe(&self, object: ObjectHandle) -> String {
        let class =
            self.objects.get(object).map_or("object", |instance| self.class_path(instance.class));
        format!("the {class} `{}`", self.objects.names.of(object))
    }

    pub(crate) fn describe_attribute(
        &self,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> String {
        format!("{} of {}", self.attribute_name(attribute), self.describe(object))
    }
}

/// The standard's arguments are sets: sorts them, and drops repeats.
pub(crate) fn as_set<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
