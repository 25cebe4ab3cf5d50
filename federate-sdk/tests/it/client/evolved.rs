//! Federates of 2010 beside those of 2025. Values are written out as the two MIMs encode them.

use std::collections::BTreeMap;

use fedstep::client::{Bytes, FederateHandle, Reply};
use fedstep_fom::Fom;
use fedstep_proto::fedpro::FileFomModule;
use fedstep_proto::fedpro::fom_module::FomModule as Form;
use fedstep_server::Token;

use super::fedpro::{connected, create, zipped};
use super::fedpro_client::*;
use super::*;

const EVOLVED: &str = "API.version=IEEE 1516-2010\n";

fn evolved(rti: &RunningServer, name: &str) -> FedPro {
    FedPro::open(tcp(rti)).unwrap().joined(name, Some(EVOLVED))
}

fn int(number: u32) -> Vec<u8> {
    number.to_be_bytes().into()
}

/// A handle as the MIMs have it: behind the count of its octets.
fn counted(handle: u32) -> Vec<u8> {
    [int(4), int(handle)].concat()
}

fn text(text: &str) -> Vec<u8> {
    int(text.len() as u32)
        .into_iter()
        .chain(text.encode_utf16().flat_map(u16::to_be_bytes))
        .collect()
}

fn manager_class(path: &str) -> InteractionClassHandle {
    Fom::standard().interaction_class_named(&format!("HLAmanager.{path}")).unwrap().handle
}

fn command(client: &mut FedPro, path: &str, parameters: &[(&str, Vec<u8>)]) {
    let class = manager_class(path);
    let handle = |name| Fom::standard().parameter_named(class, name).unwrap().handle;
    let values = parameters.iter().map(|(name, value)| (handle(name), value)).collect();
    client.call(Call::PublishInteractionClass { class }).unwrap();
    let (regions, tag, time) = (None, Bytes::new(), None);
    client.call(Call::SendInteraction { class, values, regions, tag, time }).unwrap();
}

fn listen(client: &mut FedPro, path: &str) {
    client
        .call(Call::SubscribeInteractionClass { class: manager_class(path), active: true })
        .unwrap();
}

fn report(client: &mut FedPro) -> BTreeMap<&'static str, Vec<u8>> {
    let name = |handle| &*Fom::standard().parameter(handle).unwrap().name;
    client.expect(|callback| match callback {
        Callback::ReceiveInteraction { values, .. } => {
            Some(values.iter().map(|(handle, value)| (name(handle), value.into())).collect())
        }
        _ => None,
    })
}

#[test]
fn the_producer_is_conveyed_only_once_its_switch_is_on_and_a_flush_ends_in_a_grant() {
    let rti = rti_that("", |_| ());
    let mut native = join(&rti, "native");
    let tiles = native.bind_object::<Tile>().unwrap();
    native.publish(&tiles).unwrap();
    let (mut old, mut new) = (evolved(&rti, "old"), FedPro::join(tcp(&rti), "new"));
    for client in [&mut old, &mut new] {
        let (class, attributes) = (tiles.class(), tiles.attributes().to_vec());
        client
            .call(Call::SubscribeObjectClassAttributes {
                class,
                attributes,
                active: true,
                rate: None,
            })
            .unwrap();
    }
    for expected in [[0, 1], [1, 1]] {
        let tile = native.register(&tiles).unwrap();
        native
            .update(&tiles, tile, &Tile::default(), None)
            .and_then(|()| native.confirm())
            .unwrap();
        for (client, expected) in [&mut old, &mut new].into_iter().zip(expected) {
            for _ in ["discovery", "reflection"] {
                let producer = client.expect(|callback| match callback {
                    Callback::DiscoverObjectInstance { producer, .. } => Some(producer),
                    other => other.envelope().map(|envelope| envelope.producer),
                });
                assert_eq!(producer.get(), expected);
            }
        }
        let switch = [("HLAfederate", counted(2)), ("HLAconveyProducingFederate", int(1))];
        command(&mut old, "HLAfederate.HLAadjust.HLAsetSwitches", &switch);
    }
    let time = 3.into();
    let grants = [old, new].map(|mut client| {
        client.call(Call::AdvanceTime { kind: Advance::FlushQueue, time }).unwrap();
        client.expect(Some)
    });
    assert_eq!(
        grants,
        [Callback::TimeAdvanceGrant { time }, Callback::FlushQueueGrant { time, optimistic: time }]
    );
}

#[test]
fn each_edition_resigns_another_federate_by_its_own_numbers_and_either_form_of_handle() {
    for (settings, action, is_deleted) in [
        (Some(EVOLVED), 1, Some(false)),
        (Some(EVOLVED), 2, Some(true)),
        (None, 1, Some(true)),
        (None, 0, Some(false)),
        (Some(EVOLVED), 0, None),
    ] {
        let rti = rti_that("", |_| ());
        let (mut owner, mut reader) = (join(&rti, "owner"), join(&rti, "reader"));
        let tiles = owner.bind_object::<Tile>().unwrap();
        owner.publish(&tiles).and_then(|()| reader.subscribe(&tiles)).unwrap();
        let tile = owner.register(&tiles).unwrap();
        let mut manager = FedPro::open(tcp(&rti)).unwrap().joined("manager", settings);
        let handle = if action == 1 { int(1) } else { counted(1) };
        let order = [("HLAfederate", handle), ("HLAresignAction", int(action))];
        command(&mut manager, "HLAfederate.HLAservice.HLAresignFederationExecution", &order);
        let has_left = reader.get_federate_handle("owner").is_err();
        assert_eq!(has_left.then(|| reader.get_object_instance_name(tile).is_err()), is_deleted);
    }
    let rti = rti_that("", |_| ());
    let (_native, mut idle, mut manager) =
        (join(&rti, "native"), evolved(&rti, "idle"), evolved(&rti, "manager"));
    let order = [("HLAfederate", counted(2)), ("HLAresignAction", int(6))];
    command(&mut manager, "HLAfederate.HLAservice.HLAresignFederationExecution", &order);
    assert!(
        matches!(idle.expect(Some), Callback::ConnectionLost { reason } if reason.contains("resigned it"))
    );
}

#[test]
fn each_edition_has_its_own_orders_transportations_and_arguments() {
    let rti = rti_that("", |_| ());
    let mut native = join(&rti, "native");
    let shouts = native.bind_interaction::<Shout>().unwrap();
    native.publish_interaction(&shouts).unwrap();
    let (mut old, mut new) = (evolved(&rti, "old"), FedPro::join(tcp(&rti), "new"));
    let subject = || ("HLAfederate", counted(1));
    let class = || ("HLAinteractionClass", int(shouts.class().get()));

    listen(&mut new, "HLAfederate.HLAservice");
    listen(&mut new, "HLAfederate.HLAservice.HLAchangeInteractionOrderType");
    command(
        &mut old,
        "HLAfederate.HLAservice.HLAchangeInteractionOrderType",
        &[subject(), class(), ("HLAsendOrder", int(0))],
    );
    assert_eq!(report(&mut new)["HLAsendOrder"], int(1), "Receive");
    let change = [subject(), class(), ("HLAtransportation", text("HLAbestEffort"))];
    command(
        &mut old,
        "HLAfederate.HLAservice.HLArequestInteractionTransportationTypeChange",
        &change,
    );
    report(&mut new);
    native.send(&shouts, &Shout::default(), None).and_then(|()| native.confirm()).unwrap();

    for client in [&mut old, &mut new] {
        listen(client, "HLAfederate.HLAreport.HLAreportInteractionsSent");
        listen(client, "HLAfederate.HLAreport.HLAreportServiceInvocation");
    }
    command(&mut old, "HLAfederate.HLArequest.HLArequestInteractionsSent", &[subject()]);
    let one_shout = [int(1), counted(shouts.class().get()), int(1)].concat();
    for (client, names) in
        [(&mut old, ["HLAreliable", "HLAbestEffort"].map(text)), (&mut new, [1, 2].map(counted))]
    {
        for (name, counts) in names.into_iter().zip([int(0), one_shout.clone()]) {
            let report = report(client);
            assert_eq!(
                [&report["HLAtransportation"], &report["HLAinteractionCounts"]],
                [&name, &counts]
            );
        }
    }

    command(
        &mut old,
        "HLAfederate.HLAadjust.HLAsetServiceReporting",
        &[subject(), ("HLAreportingState", int(1))],
    );
    native.get_federate_handle("ab").unwrap_err();
    let [older, newer] = [&mut old, &mut new].map(report);
    assert_eq!(older["HLAsuppliedArguments"], [int(1), text("\"ab\"")].concat());
    assert_eq!(
        newer["HLAsuppliedArguments"],
        [int(1), int(53), text("name"), text("\"ab\"")].concat()
    );
    assert_eq!([&older, &newer].map(|report| report.contains_key("HLAserviceType")), [false, true]);
    assert_eq!(older["HLAreturnedArguments"], int(0));
    assert_eq!(older["HLAservice"], text("getFederateHandle"));
    assert_eq!(newer["HLAservice"], text("GetFederateHandle"));
    native.query_galt().unwrap();
    assert_eq!(report(&mut old)["HLAservice"], text("queryGALT"));

    listen(&mut old, "HLAfederate.HLAreport.HLAreportMOMexception");
    command(&mut old, "HLAfederate.HLAadjust.HLAsetTiming", &[subject()]);
    let class = "HLAinteractionRoot.HLAmanager.HLAfederate.HLAadjust.HLAsetTiming";
    assert_eq!(report(&mut old)["HLAservice"], text(class));
}

#[test]
fn each_edition_gets_the_model_and_the_mim_in_its_own_xml_and_sees_the_hosts() {
    let rti = rti_that("", |_| ());
    let _native = join(&rti, "native");
    let xml = |value: &[u8]| {
        let units: Vec<_> =
            value[4..].as_chunks().0.iter().map(|&unit| u16::from_be_bytes(unit)).collect();
        String::from_utf16(&units).unwrap()
    };
    for (settings, year, first_action) in [(Some(EVOLVED), "2010", 1), (None, "2025", 0)] {
        let mut client = FedPro::open(tcp(&rti)).unwrap().joined(year, settings);
        let mut value_of = |class: &str, name: &str| {
            let class = Fom::standard().object_class_named(class).unwrap().handle;
            let attribute = Fom::standard().attribute_named(class, name).unwrap().handle;
            let (attributes, tag) = (vec![attribute], Bytes::new());
            client
                .call(Call::SubscribeObjectClassAttributes {
                    class,
                    attributes: attributes.clone(),
                    active: true,
                    rate: None,
                })
                .unwrap();
            client.call(Call::RequestClassAttributeValueUpdate { class, attributes, tag }).unwrap();
            client.expect(|callback| match callback {
                Callback::ReflectAttributeValues { values, .. } => values.get(attribute).map(xml),
                _ => None,
            })
        };
        assert_eq!(value_of("HLAmanager.HLAfederate", "HLAfederateHost"), "127.0.0.1");
        let model = value_of("HLAmanager.HLAfederation", "HLAcurrentFDD");
        listen(&mut client, "HLAfederation.HLAreport.HLAreportMIMdata");
        command(&mut client, "HLAfederation.HLArequest.HLArequestMIMdata", &[]);
        let loaded = Fom::load(&[Module::new("current.xml", model.clone())]).unwrap();
        assert!(loaded.object_class_named("Thing.Tile").is_some());
        for xml in [model, xml(&report(&mut client)["HLAMIMdata"])] {
            let xml: String = xml.split_whitespace().collect();
            assert!(xml.contains(&format!("IEEE1516-{year}\"")), "{}", &xml[..200]);
            assert!(
                xml.contains(&format!("<name>DivestOwnership</name><value>{first_action}</value>"))
            );
            assert_eq!(xml.contains("HLArequestDirectedInteractionsSent"), year == "2025");
        }
    }
}

#[test]
fn a_handle_that_was_taken_from_a_report_with_its_count_serves_in_a_call() {
    use fedstep_proto::fedpro::call_request::CallRequest;
    use fedstep_proto::fedpro::{self, GetFederateNameRequest};
    let rti = rti_that("", |_| ());
    let (_native, mut old) = (join(&rti, "native"), evolved(&rti, "old"));
    let mut name_of = |data: Vec<u8>| {
        let federate = Some(fedpro::FederateHandle { data: data.into() });
        old.exception(CallRequest::GetFederateNameRequest(GetFederateNameRequest { federate }))
    };
    assert_eq!([name_of(int(1)), name_of(counted(1))], [None, None]);
    assert!(name_of([int(3), int(1)].concat()).unwrap().starts_with("InvalidFederateHandle"));
    let federate = FederateHandle::new(1);
    assert_eq!(old.call(Call::GetFederateName { federate }), Ok(Reply::Text("native".into())));
}

#[test]
fn java_and_cpp_each_get_the_names_of_exceptions_that_they_know() {
    let rti = rti_that("", |_| ());
    let file = |name: &str, bytes| {
        Form::File(FileFomModule { name: name.into(), content: vec![b'<'; bytes].into() })
    };
    let url = |url: &str| Form::Url(url.into());
    for (settings, form, name) in [
        (None, url("a.xml"), "CouldNotOpenFOM"),
        (Some(EVOLVED), url("a.xml"), "CouldNotOpenFDD"),
        (Some(EVOLVED), url("file:/home/a.xml"), "CouldNotOpenFOM"),
        (Some(EVOLVED), zipped(b"<"), "ErrorReadingFOM"),
        (Some(EVOLVED), file("a.xml", 1024), "ErrorReadingFOM"),
        (Some(EVOLVED), file("a.xml", 1025), "ErrorReadingFDD"),
        (Some(EVOLVED), file("foms/a.xml", 9), "ErrorReadingFDD"),
    ] {
        let refusal = connected(&rti, settings).exception(create("f", form)).unwrap();
        assert!(refusal.starts_with(&format!("{name}: ")), "{name}: {refusal}");
    }
}

#[test]
fn the_token_comes_in_the_settings_or_from_the_environment_and_no_refusal_repeats_it() {
    const TOKEN: &str = "open=sesame,%41";
    let rti = rti_that("", |options| options.token = Some(Token::new(TOKEN).unwrap()));
    let connect = |settings: String| {
        FedPro::open(tcp(&rti))
            .unwrap()
            .call(Call::Connect { settings: Some(settings), credentials: None })
    };
    connect(format!("{EVOLVED}crcPort=1\r\nfedstep.token={TOKEN}\r\n")).unwrap();
    for settings in [EVOLVED.into(), format!("{EVOLVED}fedstep.token=not-the-secret")] {
        let refusal = connect(settings).unwrap_err();
        assert_eq!(refusal.name, ExceptionName::ConnectionFailed);
        assert!(
            refusal.detail.contains("fedstep.token=TOKEN") && !refusal.detail.contains("secret")
        );
    }
    // The client splits this at commas, takes one `=` in each part, and sends the version as a line.
    let (_, overrides) = fedstep_server::client_overrides("[::1]:99", Some(TOKEN)).unwrap();
    assert!(overrides.split(',').all(|part| part.matches('=').count() == 1), "{overrides}");
    assert!(overrides.contains("connect.hostname=::1,connect.port=99,"));
    connect(format!("{}\n", overrides.rsplit(',').next().unwrap())).unwrap();
}
