//! Many updates in one call do what they do one by one.

use bytes::Bytes;
use fedstep_core::{Advance, Call, Callback, ObjectHandle, Time, UpdatesBuilder};
use fedstep_fom::Order;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::rig::{Member, Rig, attributes, class, values};

/// A class, and sets of its attributes of which the first holds all.
const CLASSES: [(&str, [&str; 4]); 2] = [
    ("Tile", ["X Label", "Label", "Label", "X"]),
    ("Vehicle", ["Position Speed Name Noise", "Position Speed", "Speed", "Noise"]),
];

/// What a member has heard, with bulk spelt out and without what only a single update has.
fn heard(rig: &mut Rig, member: Member, bulk: &mut usize) -> Vec<Callback> {
    let mut all = Vec::new();
    for callback in rig.heard(member) {
        match callback {
            Callback::ReflectMany { updates, envelope, .. } => {
                *bulk += usize::from(updates.iter().count() > 1);
                all.extend(updates.reflections(&envelope));
            }
            Callback::ReflectAttributeValues { object, values, mut envelope } => {
                envelope.stamp.iter_mut().for_each(|stamp| stamp.retraction = None);
                all.push(Callback::ReflectAttributeValues { object, values, envelope });
            }
            Callback::RemoveObjectInstance { object, mut envelope } => {
                envelope.stamp.iter_mut().for_each(|stamp| stamp.retraction = None);
                all.push(Callback::RemoveObjectInstance { object, envelope });
            }
            other => all.push(other),
        }
    }
    all
}

fn rig(path: &str, names: &str) -> (Rig, [Member; 3], Vec<ObjectHandle>) {
    let mut rig = Rig::new();
    let members = ["a", "b", "c"].map(|name| rig.join_in_lockstep(name));
    for member in members {
        rig.publish(member, path, names);
        rig.subscribe(member, path, names);
    }
    let objects = (0..12).map(|n| rig.register(members[n / 6], path)).collect();
    (rig, members, objects)
}

#[test]
fn everyone_hears_the_same_and_the_same_updates_are_refused() {
    let (mut bulk, mut refusals) = (0, 0);
    for seed in 0..150 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (path, sets) = CLASSES[seed as usize % 2];
        let ((mut together, members, objects), (mut singly, ..)) =
            (rig(path, sets[0]), rig(path, sets[0]));
        for step in 0..80 {
            let (member, first) = (members[random.random_range(0..3)], random.random_range(0..12));
            let (object, names) = (objects[first], sets[random.random_range(0..sets.len())]);
            let (class, attributes, tag) = (class(path), attributes(names), Bytes::new());
            let time =
                random.random_bool(0.7).then(|| Time::from(step / 8 + random.random_range(0..4)));
            let mut refused = Vec::new();
            let call = match random.random_range(0..24) {
                0 => Call::DeleteObjectInstance { object, tag, time },
                1 => Call::LocalDeleteObjectInstance { object },
                2 => Call::UnsubscribeObjectClassAttributes { class, attributes: Some(attributes) },
                3 | 4 => Call::SubscribeObjectClassAttributes {
                    class,
                    attributes,
                    active: true,
                    rate: None,
                },
                5 => Call::ChangeAttributeOrderType { object, attributes, order: Order::Receive },
                6 => Call::UnconditionalAttributeOwnershipDivestiture { object, attributes, tag },
                7..14 => Call::AdvanceTime { kind: Advance::To, time: (step / 8).into() },
                _ => {
                    let mut updates = UpdatesBuilder::default();
                    for &object in objects[first..].iter().take(5) {
                        let values = values(names, random.random());
                        updates.push(object, values.view());
                        let one =
                            Call::UpdateAttributeValues { object, values, tag: tag.clone(), time };
                        let exception = singly.try_call(member.connection, one).err();
                        refused.extend(
                            exception
                                .map(|exception| Callback::UpdateRefused { object, exception }),
                        );
                    }
                    Call::UpdateMany { updates: updates.finish(), tag, time }
                }
            };
            if !matches!(call, Call::UpdateMany { .. }) {
                singly.try_call(member.connection, call.clone()).ok();
            }
            together.try_call(member.connection, call).ok();
            refusals += refused.len();
            for listener in members {
                let (told, rest): (Vec<_>, Vec<_>) = heard(&mut together, listener, &mut bulk)
                    .into_iter()
                    .partition(|callback| matches!(callback, Callback::UpdateRefused { .. }));
                assert_eq!(rest, heard(&mut singly, listener, &mut 0), "seed {seed}, step {step}");
                assert_eq!(
                    told,
                    if listener == member { &refused[..] } else { &[] },
                    "seed {seed}"
                );
            }
        }
    }
    assert!(bulk > 200 && refusals > 200, "{bulk} runs, {refusals} refusals");
}
