//! The support services: names, handles and switches. They only read.

use fedstep_fom::{InteractionClass, ObjectClass};

use crate::model::below_root;
use crate::prelude::*;
use crate::{Call, ExceptionName, Federation, Reply};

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

/// Answers the calls that only read names, handles and switches.
pub(crate) fn look_up(rti: &Federation, caller: FederateHandle, call: &Call) -> Result<Reply> {
    use ExceptionName::{InvalidInteractionClassHandle, InvalidObjectClassHandle};
    let fom = &rti.fom;
    let object_class = |class| fom.defined_class(class).map_err(invalid(InvalidObjectClassHandle));
    let interaction_class =
        |class| fom.defined_interaction(class).map_err(invalid(InvalidInteractionClassHandle));
    Ok(match *call {
        Call::GetFederateHandle { ref name } => {
            Reply::Federate(rti.members.named(name).ok_or_else(|| {
                not_found("federate", name, rti.members.iter().map(|(_, member)| &*member.name))
            })?)
        }
        Call::GetFederateName { federate } => {
            Reply::Text(rti.members.name(rti.members.joined(federate)?).into())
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
            Reply::ObjectClass(rti.directory().known(caller, object)?.1)
        }
        Call::GetObjectInstanceHandle { ref name } => {
            let known = rti
                .objects
                .names()
                .find(name)
                .filter(|&object| rti.directory().known(caller, object).is_ok());
            Reply::Object(known.ok_or_else(|| {
                refuse!(ObjectInstanceNotKnown, "this federate knows no object named `{name}`")
            })?)
        }
        Call::GetObjectInstanceName { object } => Reply::Text(
            rti.directory().known(caller, object).map(|_| rti.objects.names().of(object))?,
        ),
        Call::GetAttributeHandle { class, ref name } => {
            let ObjectClass { path, attributes, .. } = object_class(class)?;
            let names = attributes.iter().map(|&attribute| fom.attribute_name(attribute));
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
            fom.check_attributes(class, [attribute])?;
            Reply::Text(fom.attribute_name(attribute).into())
        }
        Call::GetUpdateRateValue { ref name } => Reply::Rate(fom.rate_named(name)?),
        Call::GetUpdateRateValueForAttribute { object, attribute } => {
            let class = rti.directory().known_with(caller, object, [attribute])?.1;
            let interest = rti.declarations.interest(caller, class, attribute);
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
            let names = parameters.iter().filter_map(|&handle| Some(&*fom.parameter(handle)?.name));
            let missing = || not_found(&format!("parameter of {path}"), name, names);
            Reply::Parameter(fom.parameter_named(class, name).ok_or_else(missing)?.handle)
        }
        Call::GetParameterName { class, parameter } => {
            interaction_class(class)?;
            let missing =
                || refuse!(InvalidParameterHandle, "no parameter has the handle {parameter}");
            let name = fom.parameter(parameter).ok_or_else(missing)?.name.clone();
            fom.check_parameters(class, [parameter])?;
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
            let missing =
                || not_found("dimension", name, fom.dimensions().map(|dimension| &*dimension.name));
            Reply::Dimension(fom.dimension_named(name).ok_or_else(missing)?.handle)
        }
        Call::GetDimensionName { dimension } => {
            Reply::Text(fom.defined_dimension(dimension)?.name.clone())
        }
        Call::GetDimensionUpperBound { dimension } => {
            Reply::Number(fom.defined_dimension(dimension)?.upper_bound)
        }
        Call::GetDimensionHandleSet { region } => {
            Reply::Dimensions(rti.regions.dimensions_of(region)?)
        }
        Call::GetRangeBounds { region, dimension } => {
            Reply::Range(rti.regions.range_of(region, dimension)?)
        }
        Call::NormalizeServiceGroup { group } => Reply::Number(group as u32),
        Call::NormalizeFederateHandle { federate } => {
            Reply::Number(rti.members.joined(federate)?.get())
        }
        Call::NormalizeObjectClassHandle { class } => {
            Reply::Number(object_class(class)?.handle.get())
        }
        Call::NormalizeInteractionClassHandle { class } => {
            Reply::Number(interaction_class(class)?.handle.get())
        }
        Call::NormalizeObjectInstanceHandle { object } => {
            rti.directory()
                .known(caller, object)
                .map_err(invalid(ExceptionName::InvalidObjectInstanceHandle))?;
            Reply::Number((object.get() % u64::from(u32::MAX)) as u32)
        }
        Call::GetSwitch { switch } => Reply::Flag(rti.members.is_on(caller, switch)),
        Call::GetAutomaticResignDirective => Reply::ResignAction(
            rti.members.get(caller).map_or(crate::ResignAction::NoAction, |me| me.automatic_resign),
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
