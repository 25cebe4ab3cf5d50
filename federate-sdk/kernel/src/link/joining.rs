//! Joining a run: finding a seat, and making sure that it is the same run.

use fedstep_client::Access;
use fedstep_client::blocking::Client;
use fedstep_core::{Call, ExceptionName, ResignAction, TimeKind};

use super::control::control_module;
use super::rti::Rti;
use crate::plan::{Plan, build_name};
use crate::settings::Seat;
use crate::vocabulary::RunError;

/// Creates the run's federation ahead of its federates, so that a guest cannot create another.
pub fn create_federation(plan: &Plan, address: &str, access: &Access) -> Result<(), RunError> {
    connect(plan, address, access).map(drop)
}

/// Creates the federation at `address` unless it exists.
pub(crate) fn connect(plan: &Plan, address: &str, access: &Access) -> Result<Rti, RunError> {
    let mut rti =
        Rti::new(Client::connect_with(address, access, fedstep_client::Client::CONNECT_LIMIT)?);
    let create = Call::CreateFederationExecution {
        federation: plan.run.federation.clone(),
        modules: plan.fom.modules().to_vec(),
        mim: None,
        time_kind: TimeKind::Integer,
    };
    match rti.client.call(create) {
        Err(error)
            if error.exception() != Some(ExceptionName::FederationExecutionAlreadyExists) =>
        {
            Err(error.into())
        }
        _ => Ok(rti),
    }
}

/// Joins in the `wanted` seat, or the first free one, and agrees to the terms of the run.
pub(crate) fn take_seat(
    plan: &Plan,
    rti: &mut Rti,
    wanted: Option<Seat>,
) -> Result<Seat, RunError> {
    let federation = &plan.run.federation;
    let seats = plan.run.seats();
    let names = || seats.iter().map(Seat::to_string).collect::<Vec<_>>().join(", ");
    if let Some(seat) = wanted.filter(|seat| !seats.contains(seat)) {
        return Err(RunError::Join(format!("it has no seat {seat}, only {}", names())));
    }
    let modules = if plan.run.federates == 0 { Vec::new() } else { vec![control_module()?] };
    for &seat in seats.iter().filter(|&&seat| wanted.is_none_or(|wanted| wanted == seat)) {
        let join = Call::JoinFederationExecution {
            federation: federation.clone(),
            name: Some(seat.to_string()),
            federate_type: plan.model.about().name.into(),
            modules: modules.clone(),
        };
        match rti.client.call(join) {
            Err(error) if error.exception() == Some(ExceptionName::FederateNameAlreadyInUse) => {}
            Err(error) => return Err(error.into()),
            Ok(_) => return agree(plan, rti).map(|()| seat),
        }
    }
    let taken = wanted.map_or_else(names, |seat| seat.to_string());
    Err(RunError::Join(format!(
        "no seat is free in the federation `{federation}` (taken: {taken}); \
         for a second run on this RTI, give its federates another `run.federation`"
    )))
}

fn agree(plan: &Plan, rti: &mut Rti) -> Result<(), RunError> {
    let mut terms = Box::new(plan.terms());
    terms.build = build_name(plan.model.about());
    let Err(error) = rti.client.call(Call::AgreeTerms { terms }) else {
        return rti.begin_audit();
    };
    // Leave the seat to a federate that fits. The refusal is what the user needs to see.
    rti.client.call(Call::ResignFederationExecution { action: ResignAction::NoAction }).ok();
    Err(match error {
        fedstep_client::Error::Refused { exception, .. } => RunError::Join(exception.detail),
        other => other.into(),
    })
}
