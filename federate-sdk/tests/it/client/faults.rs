//! Federates that vanish, stall or talk nonsense, and addresses where no RTI is.

use std::io::Write;
use std::net::TcpListener;
use std::thread;

use fedstep::client;
use fedstep_proto::v1::rti_client::RtiClient;
use fedstep_proto::{fedpro, v1};
use prost::Message;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

#[test]
fn an_address_without_an_rti_is_named_with_a_remedy() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let web_server = thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        stream.write_all(b"HTTP/1.1 400 Bad Request\r\n\r\n").unwrap();
        (listener, stream)
    });
    let error = Client::connect(&address).unwrap_err();
    assert!(matches!(error, Error::NotAnRti { .. }), "{error}");

    // Nobody accepts any more, so the next connection meets silence.
    let (listener, stream) = web_server.join().unwrap();
    let error =
        Client::connect_with(&address, &client::Access::default(), Duration::from_millis(200))
            .unwrap_err();
    assert!(error.to_string().contains("no answer within 200ms"), "{error}");
    assert!(!error.to_string().contains("TLS"), "{error}");

    // The open stream keeps other tests from being given this port.
    drop(listener);
    let error = Client::connect(&address).unwrap_err();
    assert!(error.to_string().contains(&format!("`rti serve --listen {address}`")), "{error}");
    drop(stream);
    assert!(matches!(Client::connect("no port"), Err(Error::BadAddress { .. })));
}

#[test]
fn a_dropped_connection_frees_time() {
    let rti = rti();
    let [mut waiting, holding] = in_step(&rti, ["waiting", "holding"]);
    waiting.advance_time(Advance::To, 5).unwrap();
    drop(holding);
    assert_eq!(waiting.wait_for_grant().unwrap().0, 5.into());
}

#[test]
fn a_frozen_federate_is_lost_but_one_that_computes_is_not() {
    let rti = rti_that("ping_s=2 resume_s=0.001", |_| ());
    let [mut waiting, mut computing] = in_step(&rti, ["waiting", "computing"]);
    computing.advance_time(Advance::To, 1).unwrap();
    // Nothing drives this runtime afterwards. By its loss, `computing` has been idle for longer.
    let runtime = runtime();
    let _frozen = runtime.block_on(async {
        let mut client = client::Client::connect(&rti.grpc_addr().to_string()).await.unwrap();
        client.create_or_join("tiles", "frozen", &[], TimeKind::Integer).await.unwrap();
        client.enable_time(1).await.unwrap();
        client
    });
    waiting.advance_to(1).unwrap();
    assert_eq!(computing.wait_for_grant().unwrap().0, 1.into());
}

#[test]
fn a_federation_ends_with_its_last_lost_member_but_not_with_one_that_resigns() {
    let rti = rti();
    let mut client = join(&rti, "a");
    client.resign_federation_execution(client::ResignAction::NoAction).unwrap();
    client.join_federation_execution("tiles", None, "t", &[]).unwrap();
    client.abandon("a test").unwrap();
    client.create_federation_execution("tiles", &fom(), None, TimeKind::Integer).unwrap();

    drop(join(&rti, "b"));
    // Each list is a round trip, so this ends as soon as the RTI has seen the socket close.
    let gone = (0..100_000).any(|_| {
        client.list_federation_executions().unwrap();
        expect(&mut client, Some)
            == Callback::ReportFederationExecutions { federations: Vec::new() }
    });
    assert!(gone);
}

#[test]
fn a_federate_that_takes_no_callbacks_is_dropped_and_told_why() {
    let rti = rti_that("backlog_bytes=2097152 stall_s=0.1", |_| ());
    let [mut sender, mut deaf] = in_step(&rti, ["sender", "deaf"]);
    let shouts = sender.bind_interaction::<Shout>().unwrap();
    sender.publish_interaction(&shouts).unwrap();
    deaf.disable_time_constrained().unwrap();
    deaf.subscribe_interaction(&shouts).unwrap();
    for _ in 0..64 {
        sender.call(bulky(shouts.class(), vec![0; 1 << 20])).unwrap();
    }
    sender.advance_to(5).unwrap();

    let reason = expect(&mut deaf, |callback| match callback {
        Callback::ConnectionLost { reason } => Some(reason),
        _ => None,
    });
    assert!(reason.contains("2097152 bytes"), "{reason}");
    assert!(matches!(deaf.query_logical_time(), Err(Error::Disconnected { .. })));
}

#[test]
fn a_server_that_stops_ends_every_wait() {
    let rti = rti();
    let [mut waiting, _holding] = in_step(&rti, ["waiting", "holding"]);
    waiting.advance_time(Advance::To, 1).unwrap();
    let stopping = thread::spawn(move || drop(rti));
    let error = waiting.wait_for_grant().unwrap_err();
    assert!(matches!(error, Error::Disconnected { .. }), "{error}");
    stopping.join().unwrap();
}

/// A call with any number, whose arguments are handles and sets of handles, chosen at random.
fn nonsense(random: &mut Xoshiro256PlusPlus) -> Option<v1::request::Call> {
    let field = |number: u32, content: &[u8]| {
        let mut out = Vec::new();
        prost::encoding::bytes::encode(number, &content.to_vec(), &mut out);
        out
    };
    let mut arguments = Vec::new();
    for number in 1..random.random_range(1..5) {
        let low = random.random_range(0..4_u64).to_be_bytes();
        let handle = field(1, &low[[0, 4, 4, 7][random.random_range(0..4_usize)]..]);
        let set = field(1, &handle);
        arguments.extend(field(number, if random.random() { &handle } else { &set }));
    }
    let call = fedpro::CallRequest::decode(&*field(random.random_range(20..180), &arguments));
    call.ok().map(v1::request::Call::Standard)
}

#[test]
fn nonsense_is_answered_in_order_and_hurts_no_other_federation() {
    let rti = rti();
    let [mut bystander] = in_step(&rti, ["bystander"]);
    let modules = fom().to_vec();
    let (federation, time_kind) = ("noise".to_owned(), TimeKind::Integer);
    let opening = [
        Call::Connect { settings: None, credentials: None },
        Call::CreateFederationExecution {
            federation: federation.clone(),
            modules,
            mim: None,
            time_kind,
        },
        Call::JoinFederationExecution {
            federation,
            name: None,
            federate_type: "t".into(),
            modules: vec![],
        },
    ];
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let calls = opening.map(|call| fedstep_wire::encode_call(call, time_kind).ok()).into_iter();
    let calls = calls.chain((0..5000).map(|_| nonsense(&mut random)));
    let requests: Vec<_> =
        (0..).zip(calls).map(|(id, call)| v1::Request { id, quiet: false, call }).collect();
    let sent = requests.len() as u64;

    let frame = runtime().block_on(async {
        let mut raw = RtiClient::connect(format!("http://{}", rti.grpc_addr())).await.unwrap();
        let down = raw
            .session(tokio_stream::once(v1::FrameUp { requests, ..Default::default() }))
            .await
            .unwrap();
        down.into_inner().message().await.unwrap().unwrap()
    });
    let mut ids = Vec::new();
    for event in frame.events {
        if let fedstep_wire::Event::Answer { id, result, .. } =
            fedstep_wire::decode_event(event, time_kind).unwrap()
        {
            assert!(id > 2 || result.is_ok(), "{result:?}");
            assert!(
                !result.as_ref().is_err_and(|e| e.detail.contains("report this")),
                "{result:?}"
            );
            ids.push(id);
        }
    }
    assert!(ids.into_iter().eq(0..sent));
    assert_eq!(bystander.advance_to(1).unwrap(), []);
}
