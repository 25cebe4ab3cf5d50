//! What a cycle costs, and what a federate learns when one goes wrong.

use std::thread;

use fedstep::client::ObjectHandle;

use super::*;

#[test]
fn a_cycle_costs_each_federate_one_frame_up_and_one_down() {
    const CYCLES: i32 = 200;
    const TILES: usize = 8;
    let rti = rti();
    let mut clients = in_step(&rti, ["a", "b", "c"]);
    let tiles = clients[0].bind_object::<Tile>().unwrap();
    let own = clients.each_mut().map(|client| {
        client.publish(&tiles).unwrap();
        client.subscribe(&tiles).unwrap();
        [(); TILES].map(|()| client.register(&tiles).unwrap())
    });
    advance(clients.each_mut(), 1);

    let before = rti.frames();
    thread::scope(|scope| {
        for (client, own) in clients.iter_mut().zip(own) {
            let tiles = &tiles;
            scope.spawn(move || {
                for cycle in 2..2 + CYCLES {
                    let state = Tile { position: cycle, colour: "red".into() };
                    for tile in own {
                        client.update(tiles, tile, &state, Some(cycle.into())).unwrap();
                    }
                    let callbacks = client.advance_to(cycle).unwrap();
                    assert_eq!(callbacks.len(), 2 * TILES);
                    for callback in callbacks {
                        let Callback::ReflectAttributeValues { values, .. } = callback else {
                            panic!("{callback:?}");
                        };
                        let mut seen = Tile::default();
                        tiles.apply(&values, &mut seen).unwrap();
                        assert_eq!(seen, state);
                    }
                }
            });
        }
    });
    let (after, frames) = (rti.frames(), 3 * CYCLES as u64);
    assert_eq!((after.0 - before.0, after.1 - before.1), (frames, frames));
}

#[test]
fn a_refusal_names_its_call_and_spoils_no_other() {
    let rti = rti();
    let [mut client] = in_step(&rti, ["a"]);
    let tiles = client.bind_object::<Tile>().unwrap();
    client.publish(&tiles).unwrap();
    let (real, unknown) = (client.register(&tiles).unwrap(), ObjectHandle::new(0xbad));
    for object in [real, unknown, real] {
        client.update(&tiles, object, &Tile::default(), Some(1.into())).unwrap();
    }
    let error = client.advance_to(1).unwrap_err();
    assert_eq!(error.exception(), Some(ExceptionName::ObjectInstanceNotKnown));
    assert!(error.to_string().starts_with("UpdateAttributeValues for object bad"), "{error}");
    assert_eq!(client.wait_for_grant().unwrap().0, 1.into());

    let shouts = client.bind_interaction::<Shout>().unwrap();
    client.send(&shouts, &Shout::default(), None).unwrap();
    let error = client.next_callback(PATIENCE).unwrap_err();
    let Error::Refused { call, exception, .. } = error else { panic!("{error}") };
    assert_eq!((&*call.name, call.interaction_class), ("SendInteraction", Some(shouts.class())));
    assert_eq!(exception.name, ExceptionName::InteractionClassNotPublished);
    assert_refused(client.advance_to(1.5), ExceptionName::InvalidLogicalTime);
}

#[test]
fn a_wait_that_runs_out_says_who_holds_time_and_can_be_taken_up_again() {
    let rti = rti();
    let [mut eager, mut laggard] = in_step(&rti, ["eager", "laggard"]);
    assert_eq!(eager.next_callback(Duration::ZERO).unwrap(), None);
    eager.advance_time(Advance::To, 1).unwrap();
    eager.set_wait_limit(Duration::from_millis(500));
    let error = eager.wait_for_grant().unwrap_err();
    assert!(
        matches!(error, Error::TimedOut { .. }) && error.to_string().contains("laggard"),
        "{error}"
    );

    eager.set_wait_limit(PATIENCE);
    laggard.advance_to(1).unwrap();
    assert_eq!(eager.wait_for_grant().unwrap().0, 1.into());
}

#[test]
fn flush_and_drop_both_send_what_was_posted() {
    let rti = rti();
    let (mut sender, mut receiver) = (join(&rti, "sender"), join(&rti, "receiver"));
    let shouts = sender.bind_interaction::<Shout>().unwrap();
    sender.publish_interaction(&shouts).unwrap();
    receiver.subscribe_interaction(&shouts).unwrap();
    let mut hear = || {
        expect(&mut receiver, |callback| match callback {
            Callback::ReceiveInteraction { values, .. } => Some(shouts.read(&values).unwrap().text),
            _ => None,
        })
    };
    sender.send(&shouts, &Shout { text: "flushed".into() }, None).unwrap();
    sender.flush().unwrap();
    assert_eq!(hear(), "flushed");
    sender.send(&shouts, &Shout { text: "last words".into() }, None).unwrap();
    drop(sender);
    assert_eq!(hear(), "last words");
}

#[test]
fn messages_without_a_time_leave_unasked_and_in_few_frames() {
    const BURST: i32 = 5000;
    let rti = rti();
    let (mut sender, mut receiver) = (join(&rti, "sender"), join(&rti, "receiver"));
    let things = sender.bind_object::<Thing>().unwrap();
    sender.publish(&things).unwrap();
    receiver.subscribe(&things).unwrap();
    let thing = sender.register(&things).unwrap();
    for burst in [1, BURST] {
        let before = rti.frames().0;
        for position in 0..burst {
            sender.update(&things, thing, &Thing { position }, None).unwrap();
        }
        // The sender is not touched again until all have arrived.
        for position in 0..burst {
            let mut seen = Thing::default();
            expect(&mut receiver, |callback| match callback {
                Callback::ReflectAttributeValues { values, .. } => {
                    things.apply(&values, &mut seen).ok()
                }
                _ => None,
            });
            assert_eq!(seen, Thing { position });
        }
        assert!(rti.frames().0 - before <= 1 + burst as u64 / 4);
    }
}

#[test]
fn a_federate_that_only_polls_sends_its_calls_and_gets_its_callbacks() {
    let rti = rti();
    let [mut client] = in_step(&rti, ["poller"]);
    let deadline = std::time::Instant::now() + PATIENCE;
    for (time, limit) in
        (1..=20).zip([Duration::ZERO, Duration::from_micros(200)].into_iter().cycle())
    {
        client.post(Call::AdvanceTime { kind: Advance::To, time: time.into() }).unwrap();
        let mut polls = std::iter::repeat_with(|| client.next_callback(limit).unwrap());
        let first = polls.find(|found| found.is_some() || std::time::Instant::now() > deadline);
        assert_eq!(first.flatten(), Some(Callback::TimeAdvanceGrant { time: time.into() }));
    }
}

#[test]
fn steps_of_a_tenth_are_accepted_though_another_federate_runs_ahead_to_each_promise() {
    let rti = rti();
    let [mut stepper, mut follower] = ["stepper", "follower"].map(|name| {
        let mut client = Client::connect(&rti.grpc_addr().to_string()).unwrap();
        client.create_or_join("tenths", name, &fom(), TimeKind::Float).unwrap();
        client
    });
    assert_refused(stepper.enable_time_steps(0.0), ExceptionName::InvalidLookahead);
    let mut steps = stepper.enable_time_steps(0.1).unwrap();
    follower.enable_time(1).unwrap();
    let things = stepper.bind_object::<Thing>().unwrap();
    stepper.publish(&things).unwrap();
    let thing = stepper.register(&things).unwrap();
    for position in 1..=50 {
        let promised = follower.query_galt().unwrap().unwrap();
        follower.advance_time(Advance::ToAvailable, promised).unwrap();
        follower.wait_for_grant().unwrap();
        let time = steps.advance();
        stepper.update(&things, thing, &Thing { position }, Some(time)).unwrap();
        stepper.advance_to(time).unwrap();
    }
    assert_eq!(stepper.query_logical_time().unwrap(), 5.into());
}
