//! Each limit refuses clearly, while another federation on the same RTI runs on.

use std::thread;

use fedstep::client::{ActionsBuilder, Actor, Part};

use super::fedpro_client::{FedPro, tcp};
use super::*;

type Attempt = fn(&RunningServer, &mut Client) -> Result<(), Error>;

/// Sends an interaction that waits in the RTI for a federate that never advances.
fn shout_ahead(_: &RunningServer, client: &mut Client) -> Result<(), Error> {
    let shouts = client.bind_interaction::<Shout>()?;
    client.publish_interaction(&shouts)?;
    client.send(&shouts, &Shout { text: "x".repeat(100) }, Some(5.into()))?;
    client.confirm()
}

#[test]
fn every_limit_is_named_when_it_is_reached() {
    let attempts: [(&str, Attempt); 10] = [
        ("frame_bytes=50000", |_, client| {
            client.call(bulky(InteractionClassHandle::new(1), vec![0; 60_000])).map(drop)
        }),
        ("connections=4", |rti, _| {
            (0..2)
                .map(|_| Client::connect(&rti.grpc_addr().to_string()))
                .collect::<Result<Vec<_>, _>>()
                .map(drop)
        }),
        ("federations=2", |_, client| {
            client.create_federation_execution("third", &[], None, TimeKind::Float)
        }),
        ("federates=2", |rti, _| {
            connect(rti).join_federation_execution("tiles", None, "t", &[]).map(drop)
        }),
        ("objects=6", |_, client| {
            let tiles = client.bind_object::<Tile>()?;
            client.publish(&tiles).and_then(|()| client.register(&tiles)).map(drop)
        }),
        ("name_bytes=30", |_, client| client.reserve_object_instance_name(&"n".repeat(31))),
        ("labels=3", |_, client| {
            (0..4).try_for_each(|n| {
                client.register_federation_synchronization_point(&n.to_string(), "", &[])
            })
        }),
        ("queued_messages=3", shout_ahead),
        ("queued_bytes=500", shout_ahead),
        ("action_bytes=100", |_, client| {
            let mut actions = ActionsBuilder::default();
            actions.add(Part::ClaimKey { key: "a long enough key" }).end(Actor::new(1), Some(0));
            client.submit_actions(5, actions.finish())
        }),
    ];
    for (limit, attempt) in attempts {
        let rti = rti_that(limit, |_| ());
        let mut bystander = connect(&rti);
        bystander.create_or_join("other", "bystander", &[], TimeKind::Integer).unwrap();
        bystander.enable_time(1).unwrap();
        let [mut client, mut laggard] = in_step(&rti, ["eager", "laggard"]);
        let shouts = laggard.bind_interaction::<Shout>().unwrap();
        laggard.subscribe_interaction(&shouts).unwrap();

        let error =
            (0..20).find_map(|_| attempt(&rti, &mut client).err()).expect(limit).to_string();
        assert!(
            error.contains(&format!("`{}`", limit.split('=').next().unwrap())),
            "{limit}: {error}"
        );
        assert_eq!(error.contains("laggard"), limit.starts_with("queued"), "{error}");
        bystander.advance_to(1).unwrap();
    }
    let rti = rti_that("connections=1", |_| ());
    let _only = connect(&rti);
    assert_eq!(FedPro::open(tcp(&rti)).err(), Some(Some(2)), "out of resources");
}

#[test]
fn objects_that_are_registered_flat_out_all_reach_a_slow_subscriber_through_a_small_backlog() {
    const OBJECTS: usize = 200_000;
    // The discoveries are some ten times the backlog.
    let rti = rti_that("backlog_bytes=1048576 stall_s=600", |_| ());
    let (mut sender, mut slow) = (join(&rti, "sender"), join(&rti, "slow"));
    let tiles = sender.bind_object::<Tile>().unwrap();
    sender.publish(&tiles).unwrap();
    slow.subscribe(&tiles).unwrap();
    let class = tiles.class();
    let sending = thread::spawn(move || {
        for number in 1..=OBJECTS {
            sender
                .post(Call::RegisterObjectInstance { class, name: None, regions: vec![] })
                .unwrap();
            if number % 500 == 0 {
                sender.flush().unwrap();
            }
        }
        sender.confirm().map(|()| sender).unwrap()
    });
    let mut last = None;
    for _ in 0..OBJECTS {
        let object = expect(&mut slow, |callback| match callback {
            Callback::DiscoverObjectInstance { object, .. } => Some(object),
            Callback::ConnectionLost { reason } => panic!("{reason}"),
            _ => None,
        });
        assert!(last.replace(object) < Some(object));
        std::hint::black_box((0..std::hint::black_box(3000_u64)).fold(0, |sum, n| sum ^ n));
    }
    drop(sending.join().unwrap());
}

#[test]
fn a_confirmation_comes_behind_all_callbacks_of_earlier_calls_in_however_many_frames() {
    for limits in ["split_bytes=1", "split_bytes=300", "frame_bytes=50000 backlog_bytes=20000"] {
        let rti = rti_that(limits, |_| ());
        let (mut owner, mut late) = (join(&rti, "owner"), join(&rti, "late"));
        let tiles = owner.bind_object::<Tile>().unwrap();
        owner.publish(&tiles).unwrap();
        let class = tiles.class();
        for _ in 0..5000 {
            owner
                .post(Call::RegisterObjectInstance { class, name: None, regions: vec![] })
                .unwrap();
        }
        owner.confirm().unwrap();
        let attributes = vec![late.get_attribute_handle(class, "Position").unwrap()];
        let (active, rate) = (true, None);
        late.post(Call::SubscribeObjectClassAttributes { class, attributes, active, rate })
            .unwrap();
        late.confirm().unwrap();
        let received = late.traffic().1;
        for _ in 0..5000 {
            expect(&mut late, |one| {
                matches!(one, Callback::DiscoverObjectInstance { .. }).then_some(())
            });
        }
        assert_eq!(late.traffic().1, received, "{limits}");
    }
}
