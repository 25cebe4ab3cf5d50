//! Looking at an RTI without joining any of its federations.

use fedstep_proto::v1::{Observation, StatusRequest, WatchRequest};
use tonic::Streaming;

use crate::dial::{Dialer, root_cause};
use crate::{Access, Client, Error, Status};

/// What federates do, from [`watch`].
#[derive(Debug)]
#[doc(hidden)]
pub struct Watch {
    address: String,
    observations: Streaming<Observation>,
}

fn dialer(address: &str, access: &Access) -> Dialer {
    Dialer { address: address.into(), access: access.clone(), limit: Client::CONNECT_LIMIT }
}

/// The federations of the RTI at `HOST:PORT`, their members, and what holds them up.
pub async fn status(address: &str, access: &Access) -> Result<Vec<Status>, Error> {
    let dialer = dialer(address, access);
    let response = dialer
        .call(StatusRequest {}, |mut rti, request| async move { rti.status(request).await })
        .await?;
    Ok(response.into_inner().federations.into_iter().map(fedstep_wire::decode_status).collect())
}

/// Begins to watch one federation, or all. It need not exist yet, and notices nothing.
#[doc(hidden)]
pub async fn watch(
    address: &str,
    access: &Access,
    federation: Option<&str>,
) -> Result<Watch, Error> {
    let (dialer, request) = (
        dialer(address, access),
        WatchRequest { federation: federation.unwrap_or_default().into() },
    );
    let response =
        dialer.call(request, |mut rti, request| async move { rti.watch(request).await }).await?;
    Ok(Watch { address: address.into(), observations: response.into_inner() })
}

impl Watch {
    /// Waits, for as long as it takes, for the next thing that a federate does. `None` once the
    /// RTI has stopped. Cancelling this loses nothing.
    pub async fn next(&mut self) -> Result<Option<Observation>, Error> {
        self.observations.message().await.map_err(|status| {
            let reason =
                std::error::Error::source(&status).map_or(status.message().into(), root_cause);
            Error::Disconnected { address: self.address.clone(), reason }
        })
    }
}
