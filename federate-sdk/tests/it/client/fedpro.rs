//! Federates on the Federate Protocol, beside those on gRPC.

use std::io::{Cursor, Write};

use fedstep::client::{Bytes, Reply};
use fedstep_proto::fedpro::call_request::CallRequest;
use fedstep_proto::fedpro::fom_module::FomModule as Form;
use fedstep_proto::fedpro::{CreateFederationExecutionRequest, FomModule};
use tokio_tungstenite::tungstenite::{self, ClientRequestBuilder};

use super::fedpro_client::*;
use super::*;

pub(super) fn connected(rti: &RunningServer, settings: Option<&str>) -> FedPro {
    let mut client = FedPro::open(tcp(rti)).unwrap();
    client.call(Call::Connect { settings: settings.map(String::from), credentials: None }).unwrap();
    client
}

pub(super) fn create(name: &str, form: Form) -> CallRequest {
    let (federation_name, fom_module) = (name.into(), Some(FomModule { fom_module: Some(form) }));
    CallRequest::CreateFederationExecutionRequest(CreateFederationExecutionRequest {
        federation_name,
        fom_module,
    })
}

pub(super) fn zipped(content: &[u8]) -> Form {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("tiles.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(content).unwrap();
    Form::CompressedModule(archive.finish().unwrap().into_inner().into())
}

#[test]
fn federates_on_tcp_web_socket_and_grpc_step_together_and_pass_an_attribute() {
    for carrier in [tcp, web_socket] {
        let rti = rti_that("", |_| ());
        let [mut native] = in_step(&rti, ["native"]);
        let tiles = native.bind_object::<Tile>().unwrap();
        native.publish(&tiles).and_then(|()| native.subscribe(&tiles)).unwrap();
        let mut guest = FedPro::join(carrier(&rti), "guest");
        let (class, attributes, tag) = (tiles.class(), tiles.attributes().to_vec(), Bytes::new());
        guest
            .call(Call::PublishObjectClassAttributes { class, attributes: attributes.clone() })
            .unwrap();
        guest
            .call(Call::SubscribeObjectClassAttributes {
                class,
                attributes,
                active: true,
                rate: None,
            })
            .unwrap();
        guest.call(Call::EnableTimeRegulation { lookahead: 1.into() }).unwrap();
        guest.call(Call::EnableTimeConstrained).unwrap();
        let objects = [(); 3].map(|()| native.register(&tiles).unwrap());

        for cycle in 1..20 {
            let state = Tile { position: cycle, colour: format!("shade {cycle}") };
            // A partial struct's attribute travels in bulk, which this protocol has not.
            let changes = Tile { colour: String::new(), ..state.clone() };
            objects.iter().for_each(|&tile| {
                native.update_changes(&tiles, tile, &changes, &state, Some(cycle.into())).unwrap()
            });
            guest.call(Call::AdvanceTime { kind: Advance::To, time: cycle.into() }).unwrap();
            native.advance_to(cycle).unwrap();
            let mut seen = Vec::new();
            guest.expect(|callback| match callback {
                Callback::ReflectAttributeValues { object, values, .. } => {
                    let mut tile = changes.clone();
                    tiles.apply(&values, &mut tile).unwrap();
                    seen.push((object, tile));
                    None
                }
                other => (other == Callback::TimeAdvanceGrant { time: cycle.into() }).then_some(()),
            });
            assert_eq!(seen, objects.map(|object| (object, state.clone())));
        }

        let (object, colour) = (objects[0], tiles.attribute("colour").unwrap());
        guest
            .call(Call::AttributeOwnershipAcquisition { object, attributes: vec![colour], tag })
            .unwrap();
        assert_eq!(
            native.attribute_ownership_divestiture_if_wanted(object, &[colour], "").unwrap(),
            [colour]
        );
        assert_eq!(
            guest.call(Call::IsAttributeOwnedByFederate { object, attribute: colour }),
            Ok(Reply::Flag(true))
        );
    }
}

#[test]
fn a_session_resumes_with_nothing_lost_or_doubled_until_it_is_terminated() {
    let rti = rti_that("", |_| ());
    let mut native = join(&rti, "native");
    let shouts = native.bind_interaction::<Shout>().unwrap();
    native.publish_interaction(&shouts).unwrap();
    let mut guest = FedPro::join(tcp(&rti), "guest");
    guest.call(Call::SubscribeInteractionClass { class: shouts.class(), active: true }).unwrap();
    for round in 0..6 {
        let texts: Vec<_> = (0..5).map(|number| format!("{round}.{number}")).collect();
        texts
            .iter()
            .for_each(|text| native.send(&shouts, &Shout { text: text.clone() }, None).unwrap());
        native.confirm().unwrap();
        for (place, text) in texts.iter().enumerate() {
            if place == round {
                assert_eq!(guest.resume([tcp, web_socket][round % 2](&rti)), (0, 3));
            }
            let heard = guest.expect(|callback| match callback {
                Callback::ReceiveInteraction { values, .. } => {
                    Some(shouts.read(&values).unwrap().text)
                }
                _ => None,
            });
            assert_eq!(heard, *text);
        }
    }
    let heartbeat = guest.send(3, &[]);
    assert_eq!(guest.frame().unwrap()[20..], [4, heartbeat].map(u32::to_be_bytes).concat());

    guest.session[0] ^= 1;
    let own = std::mem::replace(&mut guest.carrier, tcp(&rti));
    assert_eq!(guest.resume(tcp(&rti)).0, 1, "a guessed id");
    (guest.carrier, guest.session[0]) = (own, guest.session[0] ^ 1);
    guest.send(5, &[]);
    assert_eq!((word(&guest.frame().unwrap(), 20), guest.frame()), (6, None));
    assert_eq!(guest.resume(tcp(&rti)).0, 1);
}

#[test]
fn a_client_that_vanishes_or_falls_silent_is_lost_and_frees_time() {
    for (limits, vanishes) in [("resume_s=0.05", true), ("resume_s=0.05 idle_s=1", false)] {
        let rti = rti_that(limits, |_| ());
        let [mut native] = in_step(&rti, ["native"]);
        let mut guest = FedPro::join(tcp(&rti), "guest");
        guest.call(Call::EnableTimeRegulation { lookahead: 1.into() }).unwrap();
        let _silent = (!vanishes).then_some(guest);
        native.advance_to(5).unwrap();
    }
}

#[test]
fn a_bad_frame_ends_its_own_connection_with_the_reason() {
    let rti = rti_that("frame_bytes=100000", |_| ());
    let mut bystander = join(&rti, "bystander");
    type Fault = fn(&mut FedPro);
    let faults: [(Fault, &str); 6] = [
        (|client| client.carrier.put(23_u32.to_be_bytes().into()), "claims 23"),
        (|client| client.carrier.put(u32::MAX.to_be_bytes().into()), "`frame_bytes`"),
        (|client| _ = client.send(99, &[]), "type 99"),
        (|client| _ = client.send(21, &[]), "no place"),
        (|client| _ = client.send(20, &[0xff; 3]), "decode"),
        (|client| _ = (client.session[7] ^= 1, client.send(3, &[])), "another session"),
    ];
    for (number, (fault, said)) in faults.into_iter().enumerate() {
        let mut client = FedPro::join([tcp, web_socket][number % 2](&rti), &number.to_string());
        fault(&mut client);
        let reason = client.expect(|callback| {
            if let Callback::ConnectionLost { reason } = callback { Some(reason) } else { None }
        });
        assert!(reason.contains(said) && client.frame().is_none(), "{reason}");
    }
    bystander.query_logical_time().unwrap();

    let page = ClientRequestBuilder::new("ws://localhost/".parse().unwrap())
        .with_header("Origin", "http://example.org");
    assert!(tungstenite::client(page, socket(&rti)).unwrap_err().to_string().contains("403"));
}

#[test]
fn every_call_without_arguments_is_answered() {
    let rti = rti_that("", |_| ());
    let _native = join(&rti, "native");
    for number in 1..=178 {
        let mut client = FedPro::join(tcp(&rti), &number.to_string());
        let mut call = Vec::new();
        prost::encoding::bytes::encode(number, &Vec::new(), &mut call);
        let exception = client.exception(
            <fedstep_proto::fedpro::CallRequest as prost::Message>::decode(&*call)
                .unwrap()
                .call_request
                .unwrap(),
        );
        // The standard has no other exception for a federation without a name, or an empty label.
        let exception = exception.filter(|exception| !exception.contains(" is empty"));
        assert!(
            !exception.is_some_and(|exception| exception.starts_with("RTIinternalError")),
            "call {number}"
        );
        client.send(5, &[]);
        while client.frame().is_some() {}
    }
}

#[test]
fn a_module_comes_zipped_within_a_limit_or_by_name_from_inside_the_folder() {
    let (root, xml) = (tempfile::tempdir().unwrap(), include_str!("tiles.xml"));
    let (folder, secret) = (root.path().join("foms"), root.path().join("secret.xml"));
    std::fs::create_dir_all(folder.join("gui")).unwrap();
    for path in [
        folder.join("tiles.xml"),
        folder.join("gui/inner.xml"),
        folder.join("my fom.xml"),
        secret.clone(),
    ] {
        std::fs::write(path, xml).unwrap();
    }
    let Form::CompressedModule(jar) = zipped(xml.as_bytes()) else { panic!() };
    std::fs::write(folder.join("my app.jar"), jar).unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink(&secret, folder.join("link.xml")).unwrap();
    let rti = rti_that("frame_bytes=100000", |options| options.fom_folder = Some(folder));
    let mut client = connected(&rti, None);

    assert_eq!(client.exception(create("zipped", zipped(xml.as_bytes()))), None);
    assert!(
        client
            .exception(create("bomb", zipped(&vec![b' '; 5 << 20])))
            .unwrap()
            .contains("`frame_bytes`")
    );
    assert!(
        client
            .exception(create("junk", Form::CompressedModule("PK".into())))
            .unwrap()
            .contains("ZIP")
    );
    for url in [
        "tiles.xml",
        "gui\\inner.xml",
        "file:/home/user/tiles.xml",
        "http://localhost/tiles.xml",
        "file:/a%20b/my%20fom.xml",
    ] {
        assert_eq!(client.exception(create(url, Form::Url(url.into()))), None, "{url}");
    }
    assert!(client.exception(create("", zipped(xml.as_bytes()))).unwrap().contains("is empty"));
    std::fs::remove_file(root.path().join("foms/tiles.xml")).unwrap();
    assert_eq!(
        client.exception(create("jar", Form::Url("jar:file:/lib/my%20app.jar!/tiles.xml".into()))),
        None
    );
    for url in [
        "%2E%2E%2Fsecret.xml",
        "jar:file:/my%20app.jar!/other.xml",
        "../secret.xml",
        "..\\secret.xml",
        secret.to_str().unwrap(),
        "link.xml",
        "gui",
        "",
    ] {
        assert!(
            client
                .exception(create("f", Form::Url(url.into())))
                .unwrap()
                .starts_with("CouldNotOpenFOM"),
            "{url}"
        );
    }
}
