//! The interactions in which the RTI reports: on request, and when something happens.

use fedstep_fom::{Fom, Module};
use serde_json::{Value, json};

use super::arguments::Arguments;
use super::objects::deletable_by;
use super::value::{self, TRANSPORTATIONS, count, handle, handles, time};
use crate::declaration::Declared;
use crate::prelude::*;
use crate::statistics::Traffic;
use crate::{Envelope, Federation, ParameterValues, ServiceGroup};

/// The interaction `HLAreport{name}` about a federate or, with the RTI's handle, the federation.
pub(crate) struct Report {
    about: FederateHandle,
    name: String,
    parameters: Value,
    group: Option<ServiceGroup>,
}

impl Report {
    pub(super) fn new(about: FederateHandle, name: &str, mut parameters: Value) -> Self {
        parameters["HLAfederate"] = handle(about.get());
        Self { about, name: name.into(), parameters, group: None }
    }

    pub(super) fn in_group(self, group: ServiceGroup) -> Self {
        Self { group: Some(group), ..self }
    }

    pub(crate) fn of_loss(rti: &Federation, lost: FederateHandle, reason: &str) -> Self {
        let (name, at) = (rti.members.name(lost), time(Some(rti.time.of(lost).time)));
        let parameters =
            json!({"HLAfederateName": name, "HLAtimeStamp": at, "HLAfaultDescription": reason});
        Self::new(lost, "FederateLost", parameters)
    }

    pub(crate) fn of_exception(caller: FederateHandle, service: &str, cause: &Exception) -> Self {
        let parameters = json!({"HLAservice": service, "HLAexception": cause.to_string()});
        Self::new(caller, "Exception", parameters)
    }

    /// The report as each of its subscribers receives it.
    pub(crate) fn addressed(self, rti: &Federation) -> Vec<(FederateHandle, Callback)> {
        let (Self { about, name, parameters, group }, fom) = (self, &rti.fom);
        let owner = if about == FederateHandle::RTI { "HLAfederation" } else { "HLAfederate" };
        let path = format!("HLAmanager.{owner}.HLAreport.HLAreport{name}");
        let Some(sent_as) = fom.interaction_class_named(&path) else { return Vec::new() };
        let values = sent_as.parameters.iter().filter_map(|&handle| {
            let parameter = fom.parameter(handle)?;
            let value = parameters.get(&parameter.name)?;
            Some((handle, value::encode(fom, parameter.datatype.as_deref(), value)?))
        });
        let values: ParameterValues = values.collect();
        let group = group.map(|group| group as u32);
        let point: Vec<_> = [("HLAfederate", Some(about.get())), ("HLAserviceGroup", group)]
            .iter()
            .filter_map(|&(axis, at)| Some((fom.dimension_named(axis)?.handle, at?)))
            .collect();
        let address = |(receiver, _)| {
            let subscribed = &rti.declarations.of(receiver).subscribed_interactions;
            let class = fom.interaction_lineage(sent_as.handle).find(|class| {
                subscribed.get(class).is_some_and(|interest| rti.regions.covers(interest, &point))
            })?;
            let values = fom.narrowed(&values, class);
            let envelope = Envelope::new(FederateHandle::RTI, Bytes::new());
            Some((receiver, Callback::ReceiveInteraction { class, values, envelope }))
        };
        rti.members.iter().filter_map(address).collect()
    }
}

/// Answers `HLArequest{name}` about the federation.
pub(super) fn answer_on_federation(
    rti: &Federation,
    name: &str,
    arguments: &Arguments<'_>,
) -> Result<Vec<Report>> {
    let labels = rti.points.open().keys();
    let reports = match name {
        "SynchronizationPoints" => vec![json!({"HLAsyncPoints": labels.collect::<Vec<_>>()})],
        "SynchronizationPointStatus" if arguments.has("HLAsyncPointName") => {
            vec![point_status(rti, &arguments.text("HLAsyncPointName")?)]
        }
        // The request of 2010 has no parameter, and so is about every point.
        "SynchronizationPointStatus" => labels.map(|label| point_status(rti, label)).collect(),
        "FOMmoduleData" => vec![module_data(rti.fom.modules(), arguments)?],
        "MIMdata" => vec![json!({"HLAMIMdata": Fom::standard_xml()})],
        _ => Vec::new(),
    };
    Ok(reports.into_iter().map(|values| Report::new(FederateHandle::RTI, name, values)).collect())
}

fn point_status(rti: &Federation, label: &str) -> Value {
    let status = |federate: FederateHandle| {
        let point = rti.points.open().get(label)?;
        let status = match point.achieved.contains_key(&federate) {
            true => "WaitingForRestOfFederation",
            false if point.awaited.contains(&federate) => "MovingToSyncPoint",
            false => "NoActivity",
        };
        Some(json!({"HLAfederate": handle(federate.get()), "HLAfederateSyncStatus": status}))
    };
    let federates: Value = rti.members.handles().into_iter().filter_map(status).collect();
    json!({"HLAsyncPointName": label, "HLAsyncPointFederates": federates})
}

/// Answers `HLArequest{name}` about a federate.
pub(super) fn answer_on_federate(
    rti: &Federation,
    about: FederateHandle,
    name: &str,
    arguments: &Arguments<'_>,
) -> Result<Vec<Report>> {
    let counted = rti.statistics.read(about);
    let instances =
        |counts: &BTreeMap<_, _>| vec![json!({"HLAobjectInstanceCounts": object_counts(counts)})];
    let reports = match name {
        "Publications" => return Ok(publications(about, rti.declarations.of(about))),
        "Subscriptions" => return Ok(subscriptions(about, rti.declarations.of(about))),
        "ObjectInstancesThatCanBeDeleted" => instances(&deletable_by(rti, about)),
        "ObjectInstancesUpdated" => instances(&counted.updated.instances),
        "ObjectInstancesReflected" => instances(&counted.reflected.instances),
        "UpdatesSent" => traffic(&counted.updated.messages, "HLAupdateCounts", object_counts),
        "ReflectionsReceived" => {
            traffic(&counted.reflected.messages, "HLAreflectCounts", object_counts)
        }
        "InteractionsSent" => interaction_traffic(&counted.sent),
        "InteractionsReceived" => interaction_traffic(&counted.received),
        "DirectedInteractionsSent" => interaction_traffic(&counted.sent_directed),
        "DirectedInteractionsReceived" => interaction_traffic(&counted.received_directed),
        "FOMmoduleData" => vec![module_data(&rti.management.modules[&about], arguments)?],
        "ObjectInstanceInformation" => {
            let object = arguments.object()?;
            let owned = handles(
                rti.directory()
                    .owned_attributes(about, object)
                    .into_iter()
                    .map(AttributeHandle::get),
            );
            let mut report = json!({"HLAobjectInstance": object.get().to_be_bytes(), "HLAownedInstanceAttributeList": owned});
            if let Ok((instance, known_as)) = rti.directory().known(about, object) {
                report["HLAregisteredClass"] = handle(instance.class.get());
                report["HLAknownClass"] = handle(known_as.get());
            }
            vec![report]
        }
        _ => Vec::new(),
    };
    Ok(reports.into_iter().map(|parameters| Report::new(about, name, parameters)).collect())
}

fn publications(about: FederateHandle, declared: &Declared) -> Vec<Report> {
    let classes = declared.published.iter().map(|(&class, attributes)| {
        (class, json!({"HLAattributeList": handles(attributes.iter().map(|a| a.get()))}))
    });
    let interactions = handles(declared.published_interactions.iter().map(|class| class.get()));
    let directed = directed(declared.published_directed.iter().copied());
    declarations(about, "Publication", classes.collect(), interactions, directed)
}

fn subscriptions(about: FederateHandle, declared: &Declared) -> Vec<Report> {
    let mut groups: BTreeMap<_, Vec<u32>> = BTreeMap::new();
    for (&class, interests) in &declared.subscribed {
        for (attribute, interest) in interests {
            let rate = interest.fastest().map_or("HLAdefaultUpdateRate", |rate| &rate.name);
            groups.entry((class, interest.is_active(), rate)).or_default().push(attribute.get());
        }
    }
    let classes = groups.into_iter().map(|((class, active, rate), attributes)| {
            (class, json!({"HLAactive": active, "HLAmaxUpdateRate": rate, "HLAattributeList": handles(attributes)}))
        });
    let interactions = declared.subscribed_interactions.iter().map(|(class, interest)| {
            json!({"HLAinteractionClass": handle(class.get()), "HLAactive": interest.is_active()})
        });

    let directed = directed(declared.subscribed_directed.keys().copied());
    declarations(about, "Subscription", classes.collect(), interactions.collect(), directed)
}

/// The three reports on one kind of declaration. Two come once for each class, or once to say that
/// there are none.
fn declarations(
    about: FederateHandle,
    kind: &str,
    objects: ByClass,
    interactions: Value,
    directed: ByClass,
) -> Vec<Report> {
    let report = |what: &str, parameters| Report::new(about, &format!("{what}{kind}"), parameters);
    let by_class = |what: &'static str, classes: ByClass| {
        let number = classes.len();
        let each = classes.into_iter().map(move |(class, mut parameters)| {
            parameters["HLAnumberOfClasses"] = count(number);
            parameters["HLAobjectClass"] = handle(class.get());
            parameters
        });
        let none = (number == 0).then(|| json!({"HLAnumberOfClasses": 0}));
        each.chain(none).map(move |parameters| report(what, parameters))
    };
    by_class("ObjectClass", objects)
        .chain([report("Interaction", json!({"HLAinteractionClassList": interactions}))])
        .chain(by_class("DirectedInteraction", directed))
        .collect()
}

type ByClass = Vec<(ObjectClassHandle, Value)>;

fn directed(
    pairs: impl IntoIterator<Item = (ObjectClassHandle, InteractionClassHandle)>,
) -> ByClass {
    let pairs: Vec<_> = pairs.into_iter().collect();
    let report = |same: &[(ObjectClassHandle, InteractionClassHandle)]| {
        (
            same[0].0,
            json!({"HLAinteractionClassList": handles(same.iter().map(|pair| pair.1.get()))}),
        )
    };
    pairs.chunk_by(|a, b| a.0 == b.0).map(report).collect()
}

fn module_data(modules: &[Module], arguments: &Arguments<'_>) -> Result<Value> {
    let index = arguments.number("HLAFOMmoduleIndicator")?;
    let module = modules.get(index as usize).ok_or_else(|| {
        refuse!(
            CouldNotDecode,
            "HLAFOMmoduleIndicator is {index}, but there are {} modules, counted from 0",
            modules.len()
        )
    })?;
    Ok(json!({"HLAFOMmoduleIndicator": index, "HLAFOMmoduleData": module.text()?}))
}

fn object_counts(counts: &BTreeMap<ObjectClassHandle, u64>) -> Value {
    counts
        .iter()
        .map(|(class, &n)| json!({"HLAobjectClass": handle(class.get()), "HLAcount": count(n)}))
        .collect()
}

fn interaction_traffic(counted: &Traffic<InteractionClassHandle>) -> Vec<Value> {
    traffic(counted, "HLAinteractionCounts", |counts| {
        let entry = |(class, &n): (&InteractionClassHandle, &u64)| json!({"HLAinteractionClass": handle(class.get()), "HLAinteractionCount": count(n)});
        counts.iter().map(entry).collect()
    })
}

/// One report for each transportation.
fn traffic<C: Copy + Ord>(
    counted: &Traffic<C>,
    parameter: &str,
    list: fn(&BTreeMap<C, u64>) -> Value,
) -> Vec<Value> {
    let counts = |by| {
        let entries = counted.iter().filter(|entry| entry.0.1 == by);
        entries.map(|(key, &count)| (key.0, count)).collect()
    };
    let report =
        |(number, by)| json!({"HLAtransportation": handle(number), parameter: list(&counts(by))});
    (1..).zip(TRANSPORTATIONS).map(report).collect()
}
