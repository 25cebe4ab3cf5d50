//! The interactions in which the RTI reports: on request, and when something happens.

use fedstep_fom::{Fom, Module};
use serde_json::{Value, json};

use super::arguments::Arguments;
use super::statistics::Traffic;
use super::value::{self, TRANSPORTATIONS, count, handle, handles, time};
use crate::declaration::interaction_lineage;
use crate::prelude::*;
use crate::{Envelope, ParameterValues, ServiceGroup};

impl Federation {
    pub(crate) fn service_report_class(&self) -> InteractionClassHandle {
        let class = self
            .fom
            .interaction_class_named("HLAmanager.HLAfederate.HLAreport.HLAreportServiceInvocation");
        class.map_or(InteractionClassHandle::ROOT, |class| class.handle)
    }

    pub(super) fn report(&mut self, about: FederateHandle, name: &str, parameters: Value) {
        self.report_in_group(about, name, parameters, None);
    }

    /// Sends the report `HLAreport{name}` about a federate or, with the RTI's handle, the federation.
    pub(super) fn report_in_group(
        &mut self,
        about: FederateHandle,
        name: &str,
        mut parameters: Value,
        group: Option<ServiceGroup>,
    ) {
        let owner = if about == FederateHandle::RTI { "HLAfederation" } else { "HLAfederate" };
        let Some(class) = self
            .fom
            .interaction_class_named(&format!("HLAmanager.{owner}.HLAreport.HLAreport{name}"))
        else {
            return;
        };
        parameters["HLAfederate"] = handle(about.get());
        let values = class.parameters.iter().filter_map(|&handle| {
            let parameter = self.fom.parameter(handle)?;
            Some((
                handle,
                value::encode(
                    &self.fom,
                    parameter.datatype.as_deref(),
                    parameters.get(&parameter.name)?,
                )?,
            ))
        });
        let (sent_as, values): (_, ParameterValues) = (class.handle, values.collect());
        let point = [
            ("HLAfederate", Some(about.get())),
            ("HLAserviceGroup", group.map(|group| group as u32)),
        ];
        let point: Vec<_> = point
            .iter()
            .filter_map(|&(axis, at)| Some((self.fom.dimension_named(axis)?.handle, at?)))
            .collect();
        for receiver in self.members.handles() {
            let subscribed = &self.declarations.of(receiver).subscribed_interactions;
            let wanted = |class: &InteractionClassHandle| {
                subscribed.get(class).is_some_and(|interest| self.covers(interest, &point))
            };
            let Some(class) = interaction_lineage(&self.fom, sent_as).find(wanted) else {
                continue;
            };
            let (values, envelope) = (
                crate::object::narrowed(&values, &self.fom, class),
                Envelope::new(FederateHandle::RTI, Bytes::new()),
            );
            self.send(
                FederateHandle::RTI,
                receiver,
                Callback::ReceiveInteraction { class, values, envelope },
            );
        }
    }

    pub(crate) fn report_loss(&mut self, lost: FederateHandle, reason: &str) {
        let (name, at) = (self.members.name(lost), time(Some(self.time.of(lost).time)));
        let parameters =
            json!({"HLAfederateName": name, "HLAtimeStamp": at, "HLAfaultDescription": reason});
        self.report(lost, "FederateLost", parameters);
    }

    /// Answers `HLArequest{name}` about the federation.
    pub(super) fn answer_on_federation(&mut self, name: &str, arguments: &Arguments<'_>) -> Result {
        let parameters = match name {
            "SynchronizationPoints" => {
                json!({"HLAsyncPoints": self.points.keys().collect::<Vec<_>>()})
            }
            "SynchronizationPointStatus" => {
                // The request of 2010 has no parameter, and so is about every point.
                let asked = || arguments.text("HLAsyncPointName");
                let labels =
                    arguments.optional("HLAsyncPointName", asked)?.map(|label| vec![label]);
                for label in labels.unwrap_or_else(|| self.points.keys().cloned().collect()) {
                    self.report(FederateHandle::RTI, name, self.point_status(&label));
                }
                return Ok(());
            }
            "FOMmoduleData" => module_data(self.fom.modules(), arguments)?,
            "MIMdata" => json!({"HLAMIMdata": Fom::standard_xml()}),
            _ => return Ok(()),
        };
        self.report(FederateHandle::RTI, name, parameters);
        Ok(())
    }

    fn point_status(&self, label: &str) -> Value {
        let status = |federate: FederateHandle| {
            let point = self.points.get(label)?;
            let status = match point.achieved.contains_key(&federate) {
                true => "WaitingForRestOfFederation",
                false if point.awaited.contains(&federate) => "MovingToSyncPoint",
                false => "NoActivity",
            };
            Some(json!({"HLAfederate": handle(federate.get()), "HLAfederateSyncStatus": status}))
        };
        let federates: Value = self.members.handles().into_iter().filter_map(status).collect();
        json!({"HLAsyncPointName": label, "HLAsyncPointFederates": federates})
    }

    /// Answers `HLArequest{name}` about a federate.
    pub(super) fn answer_on_federate(
        &mut self,
        about: FederateHandle,
        name: &str,
        arguments: &Arguments<'_>,
    ) -> Result {
        let counted = &self.management.statistics[about];
        let instances = |counts: &BTreeMap<_, _>| {
            vec![json!({"HLAobjectInstanceCounts": object_counts(counts)})]
        };
        let reports = match name {
            "Publications" => return self.report_publications(about),
            "Subscriptions" => return self.report_subscriptions(about),
            "ObjectInstancesThatCanBeDeleted" => instances(&self.deletable_by(about)),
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
            "FOMmoduleData" => vec![module_data(&self.management.modules[&about], arguments)?],
            "ObjectInstanceInformation" => {
                let object = arguments.object()?;
                let owned = handles(
                    self.owned_attributes(about, object).into_iter().map(AttributeHandle::get),
                );
                let mut report = json!({"HLAobjectInstance": object.get().to_be_bytes(), "HLAownedInstanceAttributeList": owned});
                if let Ok((instance, known_as)) = self.known(about, object) {
                    report["HLAregisteredClass"] = handle(instance.class.get());
                    report["HLAknownClass"] = handle(known_as.get());
                }
                vec![report]
            }
            _ => Vec::new(),
        };
        reports.into_iter().for_each(|parameters| self.report(about, name, parameters));
        Ok(())
    }

    fn report_publications(&mut self, about: FederateHandle) -> Result {
        let declared = self.declarations.of(about).clone();
        let classes = declared.published.iter().map(|(&class, attributes)| {
            (class, json!({"HLAattributeList": handles(attributes.iter().map(|a| a.get()))}))
        });
        self.report_by_class(about, "ObjectClassPublication", classes.collect());
        let interactions = handles(declared.published_interactions.iter().map(|class| class.get()));
        self.report(
            about,
            "InteractionPublication",
            json!({"HLAinteractionClassList": interactions}),
        );
        self.report_by_class(
            about,
            "DirectedInteractionPublication",
            directed(declared.published_directed),
        );
        Ok(())
    }

    fn report_subscriptions(&mut self, about: FederateHandle) -> Result {
        let declared = self.declarations.of(about).clone();
        let mut groups: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        for (&class, interests) in &declared.subscribed {
            for (attribute, interest) in interests {
                let rate = interest.fastest().map_or("HLAdefaultUpdateRate", |rate| &rate.name);
                groups
                    .entry((class, interest.is_active(), rate))
                    .or_default()
                    .push(attribute.get());
            }
        }
        let classes = groups.into_iter().map(|((class, active, rate), attributes)| {
            (class, json!({"HLAactive": active, "HLAmaxUpdateRate": rate, "HLAattributeList": handles(attributes)}))
        });
        self.report_by_class(about, "ObjectClassSubscription", classes.collect());
        let interactions = declared.subscribed_interactions.iter().map(|(class, interest)| {
            json!({"HLAinteractionClass": handle(class.get()), "HLAactive": interest.is_active()})
        });
        self.report(
            about,
            "InteractionSubscription",
            json!({"HLAinteractionClassList": interactions.collect::<Value>()}),
        );
        self.report_by_class(
            about,
            "DirectedInteractionSubscription",
            directed(declared.subscribed_directed.into_keys()),
        );
        Ok(())
    }

    /// One report for each class, or a single one that says there are none.
    fn report_by_class(
        &mut self,
        about: FederateHandle,
        name: &str,
        classes: Vec<(ObjectClassHandle, Value)>,
    ) {
        let number = classes.len();
        if number == 0 {
            self.report(about, name, json!({"HLAnumberOfClasses": 0}));
        }
        for (class, mut parameters) in classes {
            parameters["HLAnumberOfClasses"] = count(number);
            parameters["HLAobjectClass"] = handle(class.get());
            self.report(about, name, parameters);
        }
    }
}

fn directed(
    pairs: impl IntoIterator<Item = (ObjectClassHandle, InteractionClassHandle)>,
) -> Vec<(ObjectClassHandle, Value)> {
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
fn traffic<C: Copy + Ord + std::hash::Hash>(
    counted: &Traffic<C>,
    parameter: &str,
    list: fn(&BTreeMap<C, u64>) -> Value,
) -> Vec<Value> {
    let report = |(number, by)| json!({"HLAtransportation": handle(number), parameter: list(&counted.by(by))});
    (1..).zip(TRANSPORTATIONS).map(report).collect()
}
