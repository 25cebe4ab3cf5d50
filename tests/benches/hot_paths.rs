//! The hot paths, without any networking: time, bulk updates, and the kernel with its actions.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use fedstep::client::{
    Advance, AttributeHandle, AttributeValues, Bytes, Call, Envelope, FederateHandle, Module,
    ObjectHandle, Reply, TimeKind, Updates, UpdatesBuilder,
};
use fedstep::{Simulation, fom::Fom};
use fedstep_core::{ConnectionId, Federation};
use fedstep_tileworld::Tileworld;

/// Federates in lockstep, each with its packed updates.
fn federation(federates: u64, objects: u64) -> (Federation, Vec<(ConnectionId, Updates)>) {
    let fom =
        Fom::load(&[Module::new("Bench.xml", include_str!("../../rti/cli/src/bench/Bench.xml"))])
            .unwrap();
    let class = fom.object_class_named("Body").unwrap().handle;
    let attributes =
        Vec::from(["X", "Y"].map(|name| fom.attribute_named(class, name).unwrap().handle));
    let values: AttributeValues = attributes.iter().map(|&attribute| (attribute, [0; 4])).collect();
    let mut rti = Federation::new("bench", fom, TimeKind::Integer);
    let mut members = Vec::new();
    for connection in (0..federates).map(ConnectionId::new) {
        let mut call = |call| rti.call(Duration::ZERO, connection, call).unwrap();
        let (federation, federate_type) = ("bench".into(), "bench".into());
        call(Call::JoinFederationExecution {
            federation,
            name: None,
            federate_type,
            modules: vec![],
        });
        call(Call::EnableTimeRegulation { lookahead: 1.into() });
        call(Call::EnableTimeConstrained);
        call(Call::PublishObjectClassAttributes { class, attributes: attributes.clone() });
        call(Call::SubscribeObjectClassAttributes {
            class,
            attributes: attributes.clone(),
            active: true,
            rate: None,
        });
        let mut updates = UpdatesBuilder::default();
        for _ in 0..objects / federates {
            if let Reply::Object(object) =
                call(Call::RegisterObjectInstance { class, name: None, regions: vec![] })
            {
                updates.push(object, values.view());
            }
        }
        members.push((connection, updates.finish()));
    }
    (rti, members)
}

fn cycles(criterion: &mut Criterion) {
    for (federates, objects) in [(4, 0), (64, 0), (256, 0), (16, 64), (4, 4096)] {
        let ((mut rti, members), mut cycle) = (federation(federates, objects), 0);
        criterion.bench_function(
            &format!("core/{federates} federates, {objects} objects"),
            |bencher| {
                bencher.iter(|| {
                    cycle += 1;
                    for (connection, updates) in &members {
                        let (updates, time) = (updates.clone(), cycle.into());
                        let update =
                            Call::UpdateMany { updates, tag: Bytes::new(), time: Some(time) };
                        for call in [update, Call::AdvanceTime { kind: Advance::To, time }] {
                            rti.call(Duration::ZERO, *connection, call).unwrap();
                        }
                    }
                    while black_box(rti.poll_callbacks()).is_some() {}
                });
            },
        );
    }
}

fn unpacking(criterion: &mut Criterion) {
    let values: AttributeValues = [(AttributeHandle::new(2), [0; 64])].into_iter().collect();
    let (mut updates, mut packed) = (UpdatesBuilder::default(), Vec::new());
    (0..1000).for_each(|object| updates.push(ObjectHandle::new(object), values.view()));
    updates
        .finish()
        .pack_reflections(&Envelope::new(FederateHandle::new(1), Bytes::new()), &mut packed);
    let packed = packed.into();
    criterion.bench_function("client/unpack 1000 reflections", |bencher| {
        bencher.iter(|| {
            Updates::unpack_reflections(&packed, TimeKind::Integer, |one| drop(black_box(one)))
        });
    });
}

fn kernel(criterion: &mut Criterion) {
    for (side, agents) in [(50, 64), (400, 4000)] {
        let mut world = Tileworld::default();
        (world.width, world.height, world.agents) = (side, side, agents);
        let mut simulation = Simulation::new(world, 1).unwrap();
        criterion.bench_function(&format!("kernel/{agents} agents"), |bencher| {
            bencher.iter(|| simulation.step().unwrap());
        });
    }
}

criterion_group!(benches, cycles, unpacking, kernel);
criterion_main!(benches);
