//! The services from end to end.

use fedstep::client::ExceptionName::*;
use fedstep::client::{self, ResignAction, Time};

use super::*;

#[test]
fn a_federation_is_created_listed_joined_left_and_destroyed() {
    let rti = rti();
    let (mut a, mut b) = (connect(&rti), connect(&rti));
    assert_refused(a.query_logical_time(), FederateNotExecutionMember);
    assert_refused(
        a.join_federation_execution("f", None, "t", &[]),
        FederationExecutionDoesNotExist,
    );
    let broken = [Module::new("broken.xml", "<objectModel>")];
    let error = a.create_federation_execution("f", &broken, None, TimeKind::Float).unwrap_err();
    assert!(error.to_string().contains("broken.xml"), "{error}");

    a.create_federation_execution("f", &fom(), None, TimeKind::Integer).unwrap();
    let again = b.create_federation_execution("f", &fom(), None, TimeKind::Float);
    assert_refused(again, FederationExecutionAlreadyExists);
    a.join_federation_execution("f", Some("a"), "t", &[]).unwrap();
    assert_refused(
        a.join_federation_execution("f", None, "t", &[]),
        FederateAlreadyExecutionMember,
    );
    assert_refused(b.join_federation_execution("f", Some("a"), "t", &[]), FederateNameAlreadyInUse);
    assert_refused(b.destroy_federation_execution("f"), FederatesCurrentlyJoined);
    assert_refused(a.disconnect(), FederateIsExecutionMember);

    b.post(Call::ListFederationExecutions).unwrap();
    for federation in ["f", "g"] {
        b.post(Call::ListFederationExecutionMembers { federation: federation.into() }).unwrap();
    }
    let members = vec![("a".into(), "t".into())];
    assert_eq!(
        [(); 3].map(|()| expect(&mut b, Some)),
        [
            Callback::ReportFederationExecutions {
                federations: vec![("f".into(), TimeKind::Integer)]
            },
            Callback::ReportFederationExecutionMembers { federation: "f".into(), members },
            Callback::ReportFederationExecutionDoesNotExist { federation: "g".into() },
        ]
    );

    a.resign_federation_execution(ResignAction::NoAction).unwrap();
    a.destroy_federation_execution("f").unwrap();
    assert_refused(b.destroy_federation_execution("f"), FederationExecutionDoesNotExist);
    a.disconnect().unwrap();
    assert_refused(a.list_federation_executions(), NotConnected);
}

#[test]
fn a_subscriber_to_a_superclass_discovers_reflects_and_removes() {
    let rti = rti();
    let [mut owner, mut watcher] = in_step(&rti, ["owner", "watcher"]);
    let tiles = owner.bind_object::<Tile>().unwrap();
    let things = watcher.bind_object::<Thing>().unwrap();
    owner.publish(&tiles).unwrap();
    watcher.subscribe(&things).unwrap();

    let tile = owner.register(&tiles).unwrap();
    let state = Tile { position: 7, colour: "red".into() };
    owner.update(&tiles, tile, &state, Some(1.into())).unwrap();
    owner.delete_object_instance(tile, "gone", Some(2.into())).unwrap();

    let [_, first] = advance([&mut owner, &mut watcher], 1);
    let [
        Callback::DiscoverObjectInstance { object, class, .. },
        Callback::ReflectAttributeValues { values, envelope, .. },
    ] = &first[..]
    else {
        panic!("{first:?}");
    };
    assert_eq!((*object, *class), (tile, things.class()));
    assert_eq!(envelope.stamp.unwrap().time, 1.into());
    assert_eq!(values.iter().collect::<Vec<_>>(), [(things.attributes()[0], &[0, 0, 0, 7][..])]);
    let mut thing = Thing::default();
    things.apply(values, &mut thing).unwrap();
    assert_eq!(thing.position, 7);

    let [_, second] = advance([&mut owner, &mut watcher], 2);
    assert!(
        matches!(&second[..], [Callback::RemoveObjectInstance { envelope, .. }]
            if envelope.tag == "gone"),
        "{second:?}"
    );
}

#[tokio::test]
async fn async_federates_synchronize_and_hear_each_other_in_timestamp_order() {
    let rti = rti();
    let mut clients = Vec::new();
    for name in ["a", "b"] {
        let mut client = client::Client::connect(&rti.grpc_addr().to_string()).await.unwrap();
        client.create_or_join("tiles", name, &fom(), TimeKind::Float).await.unwrap();
        client.enable_time(0.5).await.unwrap();
        clients.push((name, client));
    }
    let run = |(name, mut client): (&'static str, client::Client)| async move {
        let shouts = client.bind_interaction::<Shout>().await?;
        client.publish_interaction(&shouts).await?;
        client.subscribe_interaction(&shouts).await?;
        assert_eq!(client.synchronize("start").await?, []);
        for time in [Time::from(2), 0.5.into(), 1.25.into()] {
            client.send(&shouts, &Shout { text: format!("{name} at {time}") }, Some(time)).await?;
        }
        let mut heard = Vec::new();
        for callback in client.advance_to(2).await? {
            if let Callback::ReceiveInteraction { values, .. } = callback {
                heard.push(shouts.read(&values)?.text);
            }
        }
        Ok::<_, Error>(heard)
    };
    let mut tasks = clients.into_iter().map(|client| tokio::spawn(run(client)));
    let (a, b) = (tasks.next().unwrap(), tasks.next().unwrap());
    assert_eq!(a.await.unwrap().unwrap(), ["b at 0.5", "b at 1.25", "b at 2"]);
    assert_eq!(b.await.unwrap().unwrap(), ["a at 0.5", "a at 1.25", "a at 2"]);
}

#[test]
fn a_struct_that_does_not_match_its_class_is_named() {
    #[derive(Clone, Debug, Default, Object)]
    #[fedstep(class = "Thing")]
    struct Wrong {
        position: f64,
    }
    let rti = rti();
    let message = join(&rti, "a").bind_object::<Wrong>().unwrap_err().to_string();
    assert!(message.contains("Wrong.position") && message.contains("HLAinteger32BE"), "{message}");
}

#[test]
fn more_than_a_frame_of_posted_calls_all_arrive() {
    let rti = rti();
    let (mut sender, mut receiver) = (join(&rti, "sender"), join(&rti, "receiver"));
    let shouts = sender.bind_interaction::<Shout>().unwrap();
    sender.publish_interaction(&shouts).unwrap();
    receiver.subscribe_interaction(&shouts).unwrap();
    for number in 0..20 {
        sender.post(bulky(shouts.class(), vec![number; 1 << 20])).unwrap();
    }
    let too_large = sender.post(bulky(shouts.class(), vec![0; 48 << 20])).unwrap_err();
    assert!(too_large.to_string().contains("the limit is"), "{too_large}");
    sender.flush().unwrap();
    for number in 0..20 {
        let tag = expect(&mut receiver, |callback| match callback {
            Callback::ReceiveInteraction { envelope, .. } => Some(envelope.tag),
            _ => None,
        });
        assert!(tag == vec![number; 1 << 20]);
    }
}

#[test]
fn a_module_added_at_join_reaches_earlier_members_and_moves_no_handle() {
    #[derive(Debug, Default, PartialEq, fedstep::Object)]
    #[fedstep(class = "Thing.Anchor")]
    struct Anchor {
        position: i32,
        weight: f64,
    }
    let addition = "<objectModel><objects><objectClass><name>Thing</name>
        <objectClass><name>Anchor</name>
          <attribute><name>Weight</name><dataType>HLAfloat64BE</dataType>
            <order>TimeStamp</order></attribute>
        </objectClass></objectClass></objects></objectModel>";
    let rti = rti();
    let mut early = join(&rti, "early");
    let tiles = early.bind_object::<Tile>().unwrap();
    assert!(early.bind_object::<Anchor>().is_err());

    let mut late = connect(&rti);
    let modules = vec![fedstep::Module::new("anchor.xml", addition)];
    let (name, federate_type, federation) = (Some("late".into()), "test".into(), "tiles".into());
    late.call(Call::JoinFederationExecution { name, federate_type, federation, modules }).unwrap();
    let (theirs, ours) = (late.bind_object::<Anchor>().unwrap(), early.bind_object().unwrap());
    assert_eq!(late.bind_object::<Tile>().unwrap().attributes(), tiles.attributes());

    early.subscribe::<Anchor>(&ours).unwrap();
    late.publish(&theirs).unwrap();
    let (object, anchor) = (late.register(&theirs).unwrap(), Anchor { position: 3, weight: 0.5 });
    late.update(&theirs, object, &anchor, None).unwrap();
    late.confirm().unwrap();
    let values = expect(&mut early, |callback| match callback {
        Callback::ReflectAttributeValues { values, .. } => Some(values),
        _ => None,
    });
    let mut received = Anchor::default();
    ours.apply(&values, &mut received).unwrap();
    assert_eq!(received, anchor);
}
