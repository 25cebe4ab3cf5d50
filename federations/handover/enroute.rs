//! Flies an aircraft in steps of 4 s, hands it to the tower at 10 km, and watches it land.

use std::time::Duration;

use fedstep::client::blocking::Client;
use fedstep::client::{
    AttributeHandle, Callback, DEFAULT_ADDRESS, Module, ResignAction, Switch, TimeKind,
};
use fedstep::{Interaction, Object};

const STEP_S: f64 = 4.0;
const HANDOFF_M: f64 = 10_000.0;
const LAST_S: f64 = 3600.0;
const CALLSIGN: &str = "FS101";

#[derive(Default, Object)]
struct Aircraft {
    distance: f64,
    speed: f64,
}

#[derive(Default, Interaction)]
struct Handoff {
    callsign: String,
}

pub(crate) fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut rti = Client::connect(&std::env::args().nth(1).unwrap_or(DEFAULT_ADDRESS.into()))?;
    let fom = [Module::new("Airspace.xml", include_str!("Airspace.xml"))];
    rti.create_or_join("airspace", "enroute", &fom, TimeKind::Float)?;
    let (aircraft, handoffs) = (rti.bind_object::<Aircraft>()?, rti.bind_interaction::<Handoff>()?);
    rti.publish(&aircraft)?;
    rti.subscribe(&aircraft)?;
    rti.set_switch(Switch::InteractionRelevanceAdvisory, true)?;
    rti.publish_interaction(&handoffs)?;
    let mut steps = rti.enable_time_steps(STEP_S)?;

    println!("waiting for the tower");
    // The tower subscribes once it regulates time, so that it misses nothing.
    while !matches!(
        rti.next_callback(Duration::from_secs(600))?.ok_or("no tower came within ten minutes")?,
        Callback::TurnInteractionsOn { .. }
    ) {}
    rti.reserve_object_instance_name(CALLSIGN)?;
    let flight = rti.register_object_instance(aircraft.class(), Some(CALLSIGN), &[])?;

    let mut state = Aircraft { distance: 30_000.0, speed: 140.0 };
    while state.distance > HANDOFF_M {
        let now = steps.advance();
        state.distance -= state.speed * STEP_S;
        rti.update(&aircraft, flight, &state, Some(now))?;
        if state.distance <= HANDOFF_M {
            // Ownership has no timestamp. So it lets go now, and says from when that counts.
            let all = [aircraft.attributes(), &[AttributeHandle::PRIVILEGE_TO_DELETE]].concat();
            rti.unconditional_attribute_ownership_divestiture(flight, &all, "")?;
            rti.send(&handoffs, &Handoff { callsign: CALLSIGN.into() }, Some(now))?;
            println!("{:.1} s: handed {CALLSIGN} over at {:.0} m", now.as_f64(), state.distance);
        }
        rti.advance_to(now)?;
    }

    let mut is_flying = true;
    while is_flying {
        for callback in rti.advance_to(steps.advance())? {
            match callback {
                Callback::ReflectAttributeValues { values, .. } => {
                    aircraft.apply(&values, &mut state)?
                }
                Callback::RemoveObjectInstance { .. } => is_flying = false,
                _ => {}
            }
        }
        if steps.now().as_f64() > LAST_S {
            return Err("the aircraft has not landed; did the tower stop?".into());
        }
    }
    println!(
        "{:.1} s: last saw {CALLSIGN} at {:.0} m and {:.0} m/s",
        steps.now().as_f64(),
        state.distance,
        state.speed
    );
    rti.resign_federation_execution(ResignAction::NoAction)?;
    // This is refused for the first to leave.
    rti.destroy_federation_execution("airspace").ok();
    Ok(())
}
