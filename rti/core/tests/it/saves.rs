//! The format of saves. `rich.save` was written before the format had types of its own, and is never
//! to be made again.

use bytes::Bytes;
use ciborium::Value;
use fedstep_core::{
    ActionsBuilder, Call, Callback, Chart, ChartedClass, Coordinate, FederateHandle, Lattice,
    Migrant, ObjectHandle, Part, Switch, Terms,
};
use fedstep_fom::{Module, Order};

use crate::calls::*;
use crate::rig::{Member, Rig, attribute, attributes, class, update, values};

const SAVE: &[u8] = include_bytes!("rich.save");
const BUGS: &str = r#"<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025"><objects>
<objectClass><name>HLAobjectRoot</name><objectClass><name>Bug</name>
<attribute><name>At</name><dataType>HLAoctet</dataType></attribute>
</objectClass></objectClass></objects></objectModel>"#;

/// Two standard federates, and two that are to follow the world.
fn gather() -> (Rig, [Member; 4]) {
    let mut rig = Rig::with_switch(r#"<delaySubscriptionEvaluation isEnabled="true"/>"#);
    let first = rig.try_join("a", &[Module::new("bugs.xml", BUGS)]).unwrap();
    let others = ["b", "west", "east"].map(|name| rig.join(name));
    (rig, [first, others[0], others[1], others[2]])
}

/// Gives every service group something to remember, and saves.
fn busy() -> (Rig, [Member; 4]) {
    let (mut rig, all @ [a, b, west, east]) = gather();
    for member in all {
        rig.call(member, Call::EnableTimeConstrained);
        rig.call(member, regulate(1));
        rig.talk(member, "Signal");
        rig.publish(member, "Tile", "X Y Label");
    }
    for member in [a, b] {
        rig.publish(member, "Vehicle", "Position Speed Name Noise");
        rig.call(member, turn_on(Switch::AttributeScopeAdvisory));
        rig.call(member, turn_on(Switch::AttributeRelevanceAdvisory));
    }
    let manager = rig.rti.fom().object_class_named("HLAmanager.HLAfederation").unwrap();
    for (member, class, attributes, rate) in [
        (a, manager.handle, manager.attributes.clone(), None),
        (b, class("Vehicle"), attributes("Speed Name Noise"), Some("Slow".into())),
        (b, class("Tile"), attributes("X"), None),
    ] {
        let active = true;
        rig.call(member, Call::SubscribeObjectClassAttributes { class, attributes, active, rate });
    }

    let bug = rig.rti.fom().object_class_named("Bug").unwrap().handle;
    let at = rig.rti.fom().attribute_named(bug, "At").unwrap().handle;
    let x = Coordinate { attribute: at, path: Vec::new() };
    let chart = Chart {
        lattice: Lattice { size: [8.0; 2], wraps: false, shape: [4, 1] },
        classes: vec![ChartedClass { class: bug, y: x.clone(), x, agents: true }],
    };
    for (member, cells) in [(west, 0b0011), (east, 0b1100)] {
        let (class, attributes) = (bug, vec![at]);
        rig.call(member, Call::AgreeTerms { terms: Box::new(Terms::default()) });
        rig.call(member, Call::FollowWorld { log: true, totals: member == west, echo: false });
        rig.call(member, Call::PublishObjectClassAttributes { class, attributes: vec![at] });
        let (active, rate) = (true, None);
        rig.call(member, Call::SubscribeObjectClassAttributes { class, attributes, active, rate });
        rig.call(member, Call::ChartWorld { chart: Box::new(chart.clone()) });
        rig.call(member, Call::SetView { time: None, cells: vec![cells].into() });
    }
    let bugs = [0, 1].map(|n| ObjectHandle::new(ObjectHandle::FIRST_CHOSEN.get() + n));
    let tile = rig.register(a, "Tile");
    rig.call(a, update(tile, "Label", 1, None));
    for (time, places) in [(1, [1, 3]), (3, [5, 7])] {
        let mut actions = ActionsBuilder::default();
        for (object, place) in bugs.into_iter().zip(places) {
            let own: fedstep_core::AttributeValues = [(at, [place])].into_iter().collect();
            actions.add(match (time, own.view()) {
                (1, values) => Part::Create { object, class: bug, values },
                (_, values) => Part::Update { object, values },
            });
            actions.add(Part::Count { metric: "steps", amount: 1 }).end(object.into(), Some(0));
            actions.add(Part::Update { object: tile, values: values("X", place).view() });
            actions.end(object.into(), Some(1));
        }
        rig.call(west, Call::SubmitActions { time: time.into(), actions: actions.finish() });
    }
    rig.advance(&all, 1);
    let migrants = vec![Migrant { object: bugs[0], state: Bytes::from("mind") }];
    rig.call(west, Call::HandOver { time: 3.into(), to: east.handle, migrants });
    rig.call(west, Call::SetView { time: Some(4.into()), cells: vec![0b0100].into() });
    let tally = Box::new(rig.tally(a));
    rig.call(west, Call::RestoreTally { time: 9.into(), tally });

    let regions = [a, b].map(|member| rig.region(member, &[("East", 10, 20)]));
    rig.call(b, subscribe_within("Vehicle", "Position", regions[1]));
    rig.call(a, Call::ReserveObjectInstanceName { name: "bus".into() });
    let (name, regions) = (Some("bus".into()), within("Position", &regions[..1]));
    rig.call(a, Call::RegisterObjectInstance { class: class("Vehicle"), name, regions });
    let [van, wreck] = [(); 2].map(|()| rig.register(a, "Vehicle"));
    let (object, order) = (van, Order::Timestamp);
    rig.call(a, Call::ChangeAttributeOrderType { object, attributes: attributes("Name"), order });
    rig.call(a, Call::ChangeInteractionOrderType { class: interaction("Signal"), order });
    for call in [
        update(van, "Noise", 1, None),
        update(van, "Speed Name", 2, Some(4)),
        update(tile, "Y", 3, Some(2)),
        signal(4, 5),
        delete(wreck, Some(6)),
        negotiate(van, "Name"),
        open_point("later", &[]),
        achieve("later", false),
    ] {
        rig.call(a, call);
    }
    rig.call(b, acquire(van, "Speed"));
    rig.call(b, Call::ReportWork { computing_us: 7, rollbacks: 0, replayed: 0 });
    assert!(rig.owns(west, tile, attribute("X")));

    rig.call(a, save("rich", None));
    rig.advance(&all, 2);
    rig.complete_save(&all);
    (rig, all)
}

/// All that the members hear, and the totals, when they go on.
fn sequel(mut rig: Rig, all: [Member; 4]) -> (Vec<Callback>, fedstep_core::Tally) {
    all.iter().for_each(|&member| drop(rig.heard(member)));
    all[1..].iter().for_each(|&member| drop(rig.call(member, achieve("later", true))));
    (3..9).for_each(|time| rig.advance(&all, time));
    let mut tally = rig.tally(all[0]);
    rig.advance(&all, 9);
    rig.call(all[0], resign(fedstep_core::ResignAction::UnconditionallyDivestAttributes));
    rig.call(all[1], Call::QueryWorld);
    let mut heard: Vec<_> = all.into_iter().flat_map(|member| rig.heard(member)).collect();
    // Only the federation that made a save reflects its name in the management model.
    heard.retain(|one| one.envelope().is_none_or(|by| by.producer != FederateHandle::RTI));
    tally.reflections = 0;
    for one in &mut heard {
        if let Callback::Totals { tally, .. } = one {
            tally.reflections = 0;
        }
    }
    (heard, tally)
}

/// A save without the named fields, and with its maps and sets in order.
fn normal(value: Value, without: &[&str]) -> Value {
    match value {
        Value::Map(mut entries) => {
            entries.retain(|entry| !entry.0.as_text().is_some_and(|key| without.contains(&key)));
            entries.sort_by_cached_key(|entry| format!("{:?}", entry.0));
            let counted = entries.iter_mut().filter(|entry| entry.0.as_text() == Some("counted"));
            for set in counted.filter_map(|entry| entry.1.as_array_mut()) {
                set.sort_by_key(Value::as_integer);
            }
            Value::Map(entries.into_iter().map(|(key, of)| (key, normal(of, without))).collect())
        }
        Value::Array(items) => {
            items.into_iter().map(|of| normal(of, without)).collect::<Vec<_>>().into()
        }
        other => other,
    }
}

fn read(bytes: &[u8], without: &[&str]) -> Value {
    normal(ciborium::from_reader(bytes).unwrap(), without)
}

#[test]
fn a_save_is_written_as_it_always_was() {
    let mut written = Vec::new();
    busy().0.rti.store_save(|_, bytes| {
        written = bytes.to_vec();
        true
    });
    // The management model's values hold the number of the release.
    assert!(read(&written, &["mirrors"]) == read(SAVE, &["mirrors"]));
}

#[test]
fn a_federation_goes_on_from_an_old_save_as_if_it_had_never_stopped() {
    let (rig, all) = busy();
    let expected = sequel(rig, all);
    assert_eq!(expected.1.migrations, 1);

    let mut of_first_release = Vec::new();
    let added_since = ["host", "builds", "build", "had_all_until", "deferred"];
    ciborium::into_writer(&read(SAVE, &added_since), &mut of_first_release).unwrap();
    for bytes in [SAVE, &of_first_release] {
        let (mut rig, all) = gather();
        rig.rti.load_save("rich", bytes).unwrap();
        rig.call(all[0], restore("rich"));
        rig.complete_restore(&all);
        assert_eq!(sequel(rig, all), expected);
    }
}
