//! Joining a run: finding a seat, and making sure that it is the same run.

use fedstep_core::{Call, ExceptionName, ResignAction, TimeKind};

use super::link::Link;
use super::{Plan, RunError, Seat, build, notes};
use crate::client::blocking::Client;
use crate::client::{self, Access};
use crate::model::Model;

/// Creates the run's federation ahead of its federates, so that a guest cannot create another.
pub(crate) fn found<M>(plan: &Plan<M>, address: &str, access: &Access) -> Result<(), RunError> {
    connect(plan, address, access).map(drop)
}

/// Creates the federation at `address` unless it exists.
pub(super) fn connect<M>(plan: &Plan<M>, address: &str, access: &Access) -> Result<Link, RunError> {
    let mut link =
        Link::remote(Client::connect_with(address, access, client::Client::CONNECT_LIMIT)?);
    let create = Call::CreateFederationExecution {
        federation: plan.run.federation.clone(),
        modules: plan.fom.modules().to_vec(),
        mim: None,
        time_kind: TimeKind::Integer,
    };
    match link.call(create) {
        Err(error) if !is(&error, ExceptionName::FederationExecutionAlreadyExists) => Err(error),
        _ => Ok(link),
    }
}

/// Joins in the `wanted` seat, or the first free one, and agrees to the terms of the run.
pub(super) fn take_seat<M: Model>(
    plan: &Plan<M>,
    link: &mut Link,
    wanted: Option<Seat>,
) -> Result<Seat, RunError> {
    let federation = &plan.run.federation;
    let seats = Seat::all(&plan.run);
    let names = || seats.iter().map(Seat::to_string).collect::<Vec<_>>().join(", ");
    if let Some(seat) = wanted.filter(|seat| !seats.contains(seat)) {
        return Err(RunError::Join(format!("it has no seat {seat}, only {}", names())));
    }
    let modules = if plan.run.federates == 0 { Vec::new() } else { vec![notes::module()?] };
    for &seat in seats.iter().filter(|&&seat| wanted.is_none_or(|wanted| wanted == seat)) {
        let join = Call::JoinFederationExecution {
            federation: federation.clone(),
            name: Some(seat.to_string()),
            federate_type: M::NAME.into(),
            modules: modules.clone(),
        };
        match link.call(join) {
            Err(error) if is(&error, ExceptionName::FederateNameAlreadyInUse) => {}
            joined => return joined.and_then(|_| agree(plan, link)).map(|()| seat),
        }
    }
    let taken = wanted.map_or_else(names, |seat| seat.to_string());
    Err(RunError::Join(format!(
        "no seat is free in the federation `{federation}` (taken: {taken}); \
         for a second run on this RTI, give its federates another `run.federation`"
    )))
}

fn agree<M: Model>(plan: &Plan<M>, link: &mut Link) -> Result<(), RunError> {
    let mut terms = Box::new(plan.terms());
    if !link.is_in_process() {
        terms.build = build::name::<M>();
    }
    let Err(error) = link.call(Call::AgreeTerms { terms }) else {
        return link.begin_audit();
    };
    // Leave the seat to a federate that fits. The refusal is what the user needs to see.
    link.call(Call::ResignFederationExecution { action: ResignAction::NoAction }).ok();
    Err(match error {
        RunError::Rti(client::Error::Refused { exception, .. }) => RunError::Join(exception.detail),
        other => other,
    })
}

fn is(error: &RunError, name: ExceptionName) -> bool {
    matches!(error, RunError::Rti(error) if error.exception() == Some(name))
}
