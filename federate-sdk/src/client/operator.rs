//! Looking at an RTI without joining any of its federations.

use fedstep_proto::v1::StatusRequest;

use super::dial::{reach, within};
use super::{Client, Error, Status};

/// The federations of the RTI at `HOST:PORT`, their members, and what holds them up.
pub async fn status(address: &str) -> Result<Vec<Status>, Error> {
    let mut rti = reach(address, Client::CONNECT_LIMIT).await?;
    let response = within(Client::CONNECT_LIMIT, rti.status(StatusRequest {})).await;
    let response =
        response.map_err(|cause| Error::NotAnRti { address: address.to_owned(), cause })?;
    Ok(response.into_inner().federations.into_iter().map(fedstep_wire::decode_status).collect())
}
