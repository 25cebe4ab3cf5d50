//! Takes over the aircraft that it is handed, and lands it in steps of half a second.

use fedstep::client::blocking::Client;
use fedstep::client::{AttributeHandle, Callback, DEFAULT_ADDRESS, Module, ResignAction, TimeKind};
use fedstep::{Interaction, Object};

const STEP_S: f64 = 0.5;
const LANDING_SPEED: f64 = 70.0;
const BRAKING_PER_S: f64 = 1.0;

/// Its own view of the class: nothing but the FOM is shared with the other simulator.
#[derive(Default, Object)]
#[fedstep(class = "Aircraft")]
struct Arrival {
    speed: f64,
    #[fedstep(name = "Distance")]
    to_go: f64,
}

#[derive(Default, Interaction)]
struct Handoff {
    callsign: String,
}

pub(crate) fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut rti = Client::connect(&std::env::args().nth(1).unwrap_or(DEFAULT_ADDRESS.into()))?;
    let fom = [Module::new("Airspace.xml", include_str!("Airspace.xml"))];
    rti.create_or_join("airspace", "tower", &fom, TimeKind::Float)?;
    let (arrivals, handoffs) = (rti.bind_object::<Arrival>()?, rti.bind_interaction::<Handoff>()?);
    let mut steps = rti.enable_time_steps(STEP_S)?;
    rti.publish(&arrivals)?;
    rti.subscribe(&arrivals)?;
    rti.subscribe_interaction(&handoffs)?;

    println!("waiting for an aircraft");
    let limit = std::time::Duration::from_secs(600);
    while !matches!(
        rti.next_callback(limit)?.ok_or("no aircraft came within ten minutes")?,
        Callback::DiscoverObjectInstance { .. }
    ) {}

    let (mut state, mut handed) = (Arrival::default(), None);
    let callsign = loop {
        for callback in rti.advance_to(steps.advance())? {
            match callback {
                Callback::ReflectAttributeValues { values, .. } => {
                    arrivals.apply(&values, &mut state)?
                }
                Callback::ReceiveInteraction { values, .. } => {
                    handed = Some(handoffs.read(&values)?.callsign)
                }
                Callback::RemoveObjectInstance { .. } => {
                    return Err("the aircraft has vanished".into());
                }
                _ => {}
            }
        }
        if let Some(callsign) = handed.take() {
            break callsign;
        }
    };
    let flight = rti.get_object_instance_handle(&callsign)?;
    let all = [arrivals.attributes(), &[AttributeHandle::PRIVILEGE_TO_DELETE]].concat();
    rti.attribute_ownership_acquisition_if_available(flight, &all, "")?;
    println!("{:.1} s: took {callsign} at {:.0} m", steps.now().as_f64(), state.to_go);

    while state.to_go > 0.0 {
        let now = steps.advance();
        state.speed = LANDING_SPEED.max(state.speed - BRAKING_PER_S * STEP_S);
        state.to_go = (state.to_go - state.speed * STEP_S).max(0.0);
        rti.update(&arrivals, flight, &state, Some(now))?;
        rti.advance_to(now)?;
    }
    println!("{:.1} s: {callsign} has landed", steps.now().as_f64());
    rti.delete_object_instance(flight, "", Some(steps.advance()))?;
    rti.resign_federation_execution(ResignAction::NoAction)?;
    // This is refused for the first to leave.
    rti.destroy_federation_execution("airspace").ok();
    Ok(())
}
