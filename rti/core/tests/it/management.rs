//! The management object model, as a federate that uses it sees it.

use std::time::Duration;

use bytes::Bytes;
use fedstep_core::{Call, Callback, ExceptionName, Switch, Time, UpdatesBuilder};
use fedstep_fom::{Fom, Module};
use serde_json::{Map, Value, json};

use crate::calls::*;
use crate::rig::*;

const FEDERATE: &str = "HLAmanager.HLAfederate";

/// Joins a federate that subscribes to every report.
fn manager(rig: &mut Rig) -> Member {
    let manager = rig.join("manager");
    for class in FOM.interaction_classes().filter(|class| class.path.contains(".HLAreport.")) {
        rig.call(manager, Call::SubscribeInteractionClass { class: class.handle, active: true });
    }
    manager
}

fn command(rig: &mut Rig, manager: Member, path: &str, parameters: Value) {
    let class = interaction(&format!("HLAmanager.{path}"));
    let values = parameters.as_object().unwrap().iter().map(|(name, value)| {
        let parameter = FOM.parameter_named(class, name).unwrap();
        (
            parameter.handle,
            FOM.layout(parameter.datatype.as_ref().unwrap()).unwrap().encode_json(value).unwrap(),
        )
    });
    rig.call(manager, Call::PublishInteractionClass { class });
    rig.call(
        manager,
        Call::SendInteraction {
            class,
            values: values.collect(),
            regions: None,
            tag: Bytes::new(),
            time: None,
        },
    );
}

/// The reports and reflections that have come, decoded, each with its `class`.
fn decoded(rig: &mut Rig, manager: Member) -> Vec<Value> {
    let entry = |name: &String, datatype: &Option<String>, octets| {
        (name.clone(), FOM.layout(datatype.as_ref().unwrap()).unwrap().decode_json(octets).unwrap())
    };
    let heard = rig.heard(manager);
    let decoded = heard.iter().filter_map(|callback| match callback {
        Callback::ReceiveInteraction { class, values, .. } => {
            let entries = values.iter().map(|(p, octets)| (FOM.parameter(p).unwrap(), octets));
            let mut report: Map<_, _> =
                entries.map(|(p, octets)| entry(&p.name, &p.datatype, octets)).collect();
            report.insert("class".into(), json!(FOM.interaction_class(*class).unwrap().name));
            Some(report)
        }
        Callback::ReflectAttributeValues { values, .. } => {
            let entries = values.iter().map(|(a, octets)| (FOM.attribute(a).unwrap(), octets));
            Some(entries.map(|(a, octets)| entry(&a.name, &a.datatype, octets)).collect())
        }
        _ => None,
    });
    decoded.map(Value::Object).collect()
}

fn id(member: Member) -> Value {
    json!(member.handle.get().to_be_bytes())
}

#[test]
fn every_attribute_has_a_value_on_request_and_the_counts_are_true() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_driver(name));
    let car = rig.register(a, "Vehicle");
    (0..3).for_each(|value| drop(rig.call(a, update(car, "Name", value, None))));
    let manager = rig.join("manager");
    let mut all = Vec::new();
    for path in [FEDERATE, "HLAmanager.HLAfederation"] {
        let (class, attributes) =
            (class(path), FOM.object_class_named(path).unwrap().attributes[1..].to_vec());
        rig.call(
            manager,
            Call::SubscribeObjectClassAttributes {
                class,
                attributes: attributes.clone(),
                active: true,
                rate: None,
            },
        );
        rig.call(
            manager,
            Call::RequestClassAttributeValueUpdate {
                class,
                attributes: attributes.clone(),
                tag: Bytes::new(),
            },
        );
        all.extend(
            decoded(&mut rig, manager)
                .into_iter()
                .inspect(|values| assert_eq!(values.as_object().unwrap().len(), attributes.len())),
        );
    }
    let [of_a, of_b, _, federation] = &all[..] else { panic!("{all:?}") };
    assert_eq!(
        [
            &of_a["HLAupdatesSent"],
            &of_a["HLAobjectInstancesUpdated"],
            &of_b["HLAreflectionsReceived"]
        ],
        [3, 1, 3]
    );
    assert_eq!((&of_b["HLAfederateName"], &of_b["HLAfederateHandle"]), (&json!("b"), &id(b)));
    let current = Module::new("current", federation["HLAcurrentFDD"].as_str().unwrap());
    assert_eq!(Fom::load(&[current]).unwrap().counts(), FOM.counts());
    assert_eq!(rig.rti.status(rig.now).objects, 1);
}

#[test]
fn updates_and_reflections_count_for_the_registered_class_and_not_the_known_one() {
    let mut rig = Rig::new();
    let manager = manager(&mut rig);
    let maker = rig.join("maker");
    let [owner, listener] = ["owner", "listener"].map(|name| rig.join_driver(name));
    rig.publish(maker, "Vehicle.Car", "Name");
    let cars = [(); 3].map(|()| rig.register(maker, "Vehicle.Car"));
    for car in cars {
        rig.call(maker, divest(car, "Name"));
        rig.call(owner, acquire(car, "Name"));
    }
    rig.call(owner, update(cars[0], "Name", 1, None));
    let mut updates = UpdatesBuilder::default();
    cars.iter().for_each(|&car| updates.push(car, values("Name", 2).view()));
    rig.call(owner, Call::UpdateMany { updates: updates.finish(), tag: Bytes::new(), time: None });

    for (about, request, parameter, count) in [
        (owner, "UpdatesSent", "HLAupdateCounts", 4),
        (owner, "ObjectInstancesUpdated", "HLAobjectInstanceCounts", 3),
        (listener, "ReflectionsReceived", "HLAreflectCounts", 4),
        (listener, "ObjectInstancesReflected", "HLAobjectInstanceCounts", 3),
    ] {
        let path = format!("HLAfederate.HLArequest.HLArequest{request}");
        command(&mut rig, manager, &path, json!({"HLAfederate": id(about)}));
        let car = class("Vehicle.Car").get().to_be_bytes();
        let expected = json!([{"HLAobjectClass": car, "HLAcount": count}]);
        assert_eq!(decoded(&mut rig, manager)[0][parameter], expected, "{request}");
    }
}

#[test]
fn a_federates_object_follows_its_changes_its_timing_and_its_leaving() {
    let mut rig = Rig::new();
    let manager = rig.join("manager");
    rig.subscribe(manager, FEDERATE, "HLAtimeRegulating HLAlogicalTime");
    let a = rig.join("a");
    rig.hears(manager, "Discover HLAfederate; Discover HLAfederate");
    rig.call(a, regulate(1));
    rig.advance(&[a], 7);
    assert_eq!(decoded(&mut rig, manager), [json!({"HLAtimeRegulating": true})]);

    assert_eq!(rig.rti.next_tick(), None);
    command(
        &mut rig,
        manager,
        "HLAfederate.HLAadjust.HLAsetTiming",
        json!({"HLAfederate": id(a), "HLAreportPeriod": 2}),
    );
    assert_eq!(rig.rti.next_tick(), Some(Duration::from_secs(2)));
    rig.rti.tick(Duration::from_secs(2));
    rig.collect();
    assert_eq!(decoded(&mut rig, manager), [json!({"HLAlogicalTime": Time::from(7).encode()})]);
    rig.call(a, leave());
    rig.hears(manager, "Remove");
    assert_eq!(rig.rti.next_tick(), None);
}

#[test]
fn every_request_is_answered_with_all_parameters_of_its_report() {
    let mut rig = Rig::new();
    let manager = manager(&mut rig);
    let a = rig.try_join("a", FOM.modules()).unwrap();
    rig.publish(a, "Vehicle", "Name");
    rig.subscribe(a, "Tile", "X");
    let car = rig.register(a, "Vehicle");
    rig.call(a, open_point("p", &[]));
    for class in FOM.interaction_classes().filter(|class| class.path.contains(".HLArequest.")) {
        let given = json!({"HLAfederate": id(a), "HLAobjectInstance": car.get().to_be_bytes(), "HLAFOMmoduleIndicator": 0, "HLAsyncPointName": "p"});
        let names =
            class.parameters.iter().map(|&parameter| &FOM.parameter(parameter).unwrap().name);
        let parameters = names.map(|name| (name.clone(), given[name].clone())).collect();
        command(&mut rig, manager, class.path.split_once("HLAmanager.").unwrap().1, parameters);
        let reports = decoded(&mut rig, manager);
        assert!(!reports.is_empty(), "{}", class.path);
        for report in reports.iter().filter(|report| report["HLAnumberOfClasses"] != 0) {
            let path = class.path.split(".HLArequest.").next().unwrap().to_owned()
                + ".HLAreport."
                + report["class"].as_str().unwrap();
            assert!(report["class"] != "HLAreportMOMexception", "{report}");
            assert_eq!(
                report.as_object().unwrap().len(),
                FOM.interaction_class_named(&path).unwrap().parameters.len() + 1,
                "{report}"
            );
        }
        if let Some(mim) = reports[0]["HLAMIMdata"].as_str() {
            let copy = Module::new("mim", mim.replace("HLAmanager", "Copy"));
            assert_eq!(
                Fom::load(&[copy]).unwrap().counts().parameters,
                Fom::standard().parameters().len()
            );
        }
    }
}

#[test]
fn a_manager_can_move_a_stuck_federate_on_or_resign_it() {
    let mut rig = Rig::new();
    let manager = manager(&mut rig);
    let [stuck, b] = ["stuck", "b"].map(|name| rig.join_timed(name, 1));
    rig.advance(&[b], 5);
    let order = json!({"HLAfederate": id(stuck), "HLAtimeStamp": Time::from(5).encode()});
    command(&mut rig, manager, "HLAfederate.HLAservice.HLAtimeAdvanceRequest", order);
    assert_eq!([stuck, b].map(|member| rig.story(member)), ["Grant 5"; 2]);
    let order = json!({"HLAfederate": id(stuck), "HLAresignAction": "NoAction"});
    command(&mut rig, manager, "HLAfederate.HLAservice.HLAresignFederationExecution", order);
    rig.hears(stuck, "FederateResigned");
    assert!(!rig.rti.is_joined(stuck.connection));
}

#[test]
fn every_service_is_known_and_a_missing_parameter_is_reported() {
    let mut rig = Rig::new();
    let (manager, a) = (manager(&mut rig), rig.join("a"));
    let mut parameter_errors = 0;
    for class in FOM.interaction_classes().filter(|class| class.path.contains(".HLAservice.")) {
        command(
            &mut rig,
            manager,
            class.path.split_once("HLAmanager.").unwrap().1,
            json!({"HLAfederate": id(a)}),
        );
        let reports = decoded(&mut rig, manager);
        let missing = reports.iter().any(|report| report["HLAparameterError"] == true);
        assert_eq!(missing, class.parameters.len() > 1, "{}: {reports:?}", class.path);
        assert!(!format!("{reports:?}").contains("has no service"), "{reports:?}");
        parameter_errors += usize::from(missing);
    }
    assert_eq!(parameter_errors, 30);
}

#[test]
fn calls_and_exceptions_are_reported_for_those_who_turn_that_on() {
    let mut rig = Rig::new();
    let (manager, a) = (manager(&mut rig), rig.join("a"));
    assert_eq!(
        rig.refusal(manager, turn_on(Switch::ServiceReporting)),
        ExceptionName::ReportServiceInvocationsAreSubscribed
    );
    rig.call(a, turn_on(Switch::ExceptionReporting));
    rig.call(a, turn_on(Switch::ServiceReporting));
    assert!(rig.try_call(a.connection, Call::QueryLookahead).is_err());
    let [call, exception] = &decoded(&mut rig, manager)[..] else { panic!() };
    assert_eq!(
        [&call["HLAservice"], &call["HLAserviceType"], &exception["class"]],
        ["QueryLookahead", "TimeManagement", "HLAreportException"]
    );
    assert!(
        call["HLAsuccessIndicator"] == false && exception["HLAexception"] == call["HLAexception"]
    );
}

#[test]
fn a_report_has_each_argument_and_covers_callbacks_or_goes_to_a_file() {
    let mut rig = Rig::new();
    rig.rti.file_reports_under("reports/".into());
    let (manager, a) = (manager(&mut rig), rig.join("a"));
    rig.call(a, turn_on(Switch::ServiceReporting));
    rig.call(a, Call::EnableTimeRegulation { lookahead: 2.into() });
    rig.call(a, Call::GetAttributeHandle { class: class("Tile"), name: "X".into() });
    rig.call(a, Call::ReserveObjectInstanceName { name: "a, \"b\" }".into() });
    let brief = |report: &Value| {
        let kinds = |list: &str| {
            let all = report[list].as_array().unwrap().iter();
            all.map(|one| one["HLAargumentType"].as_str().unwrap()).collect::<Vec<_>>().join(",")
        };
        let [number, service, group] = ["HLAserialNumber", "HLAservice", "HLAserviceType"]
            .map(|key| report[key].to_string().replace('"', ""));
        format!(
            "{number} {group} {service}({}){}",
            kinds("HLAsuppliedArguments"),
            kinds("HLAreturnedArguments")
        )
    };
    let reports = decoded(&mut rig, manager);
    assert_eq!(
        reports.iter().map(brief).collect::<Vec<_>>(),
        [
            "0 TimeManagement EnableTimeRegulation(LogicalTimeInterval)",
            "1 TimeManagement TimeRegulationEnabled(LogicalTime)",
            "2 SupportServices GetAttributeHandle(ObjectClassHandle,String)AttributeHandle",
            "3 ObjectManagement ReserveObjectInstanceName(String)",
            "4 ObjectManagement ObjectInstanceNameReservationSucceeded(String)",
        ]
    );
    assert_eq!(reports[3]["HLAsuppliedArguments"][0]["HLAargumentValue"], r#""a, \"b\" }""#);

    rig.call(a, turn_on(Switch::SendServiceReportsToFile));
    rig.heard(manager);
    rig.call(a, Call::QueryLookahead);
    let [(file, line)] = &rig.rti.take_filed_reports()[..] else { panic!() };
    assert_eq!((&**file, rig.heard(manager)), ("reports/2.jsonl", vec![]));
    assert_eq!(
        brief(&serde_json::from_str(line).unwrap()),
        "6 TimeManagement QueryLookahead()LogicalTime"
    );
}
