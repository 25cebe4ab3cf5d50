//! Random values and random octets: the Rust and JSON forms agree, and nothing panics.

use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::codec::{Force, Route, Step, fom};

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        Just(Step::Wait),
        (any::<u8>(), -1e300..1e300, any::<i16>()).prop_map(|(level, x, y)| Step::GoTo {
            level,
            x,
            y
        }),
        any::<i16>().prop_map(|force| Step::Push(Force(force))),
        any::<i16>().prop_map(Step::Pull),
        vec(any::<char>(), 0..6).prop_map(|text| Step::Say(text.into_iter().collect())),
    ]
}

fn route() -> impl Strategy<Value = Route> {
    (any::<bool>(), vec(step(), 0..6), any::<[i16; 2]>())
        .prop_map(|(is_closed, steps, r#type)| Route { is_closed, steps, r#type })
}

fn to_json(route: &Route) -> Value {
    let steps = route.steps.iter().map(|step| {
        let (name, value) = match step {
            Step::Wait => ("Wait", Value::Null),
            Step::GoTo { level, x, y } => ("GO_TO", json!({"Level": level, "X": x, "Y": y})),
            Step::Push(Force(force)) => ("Push", json!(force)),
            Step::Pull(force) => ("Pull", json!(force)),
            Step::Say(text) => ("Say", json!(text)),
        };
        json!({"discriminant": name, "value": value})
    });
    let steps: Value = steps.collect();
    json!({"IsClosed": route.is_closed, "Steps": steps, "Type": route.r#type, "Padding": null})
}

fn runner() -> proptest::test_runner::TestRunner {
    proptest::test_runner::TestRunner::new(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1516),
        failure_persistence: None,
        ..ProptestConfig::default()
    })
}

#[test]
fn rust_and_json_agree_and_no_prefix_decodes() {
    let layout = fom().layout("Route").unwrap();
    let outcome = runner().run(&(route(), any::<Index>()), |(route, cut)| {
        let (mut bytes, json) = (Vec::new(), to_json(&route));
        layout.encode(&route, &mut bytes)?;
        prop_assert_eq!(&layout.encode_json(&json)?, &bytes);
        prop_assert_eq!(layout.decode_json(&bytes)?, json);
        prop_assert_eq!(layout.decode::<Route>(&bytes)?, route);
        prop_assert!(layout.decode::<Route>(&bytes[..cut.index(bytes.len())]).is_err());
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn rust_and_json_judge_damaged_octets_alike() {
    let layout = fom().layout("Route").unwrap();
    let outcome = runner().run(&(route(), vec(any::<(Index, u8)>(), 1..4)), |(route, damage)| {
        let mut bytes = Vec::new();
        layout.encode(&route, &mut bytes)?;
        for (at, octet) in damage {
            *at.get_mut(&mut bytes) = octet;
        }
        prop_assert_eq!(layout.decode::<Route>(&bytes).err(), layout.decode_json(&bytes).err());
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn arbitrary_octets_give_a_value_or_an_error_within_them() {
    let fom = fom();
    let layouts: Vec<_> = fom.datatypes().map(|d| fom.layout(&d.name).unwrap()).collect();
    // Mostly zeros and small numbers, or no count would ever be believed.
    let octet = prop_oneof![4 => Just(0), 2 => 0..8_u8, 1 => any::<u8>()];
    let outcome = runner().run(&vec(octet, 0..24), |bytes| {
        for layout in layouts.iter().filter(|layout| layout.name() != "Voids") {
            match layout.decode_json(&bytes) {
                Err(error) => prop_assert!(error.offset() <= bytes.len()),
                // An alternative that was skipped cannot be written again.
                Ok(value) if value["discriminant"].is_number() => {}
                Ok(value) => {
                    prop_assert_eq!(layout.decode_json(&layout.encode_json(&value)?)?, value);
                }
            }
        }
        Ok(())
    });
    outcome.unwrap();
}
