//! Opens the gRPC stream to an RTI.

use std::time::Duration;

use fedstep_proto::v1::FrameDown;
use fedstep_proto::v1::rti_client::RtiClient;
use fedstep_proto::{MAX_FRAME_BYTES, PING_PERIOD, WINDOW_BYTES};
use tokio::time::timeout;
use tonic::Streaming;
use tonic::transport::{Channel, Endpoint};

use super::Error;
use super::outgoing::Outgoing;

/// A connection to the RTI, made within `limit`.
pub(super) async fn reach(address: &str, limit: Duration) -> Result<RtiClient<Channel>, Error> {
    let endpoint = Endpoint::from_shared(format!("http://{address}"))
        .ok()
        .filter(|endpoint| endpoint.uri().port().is_some() && !address.contains('/'))
        .ok_or_else(|| Error::BadAddress { address: address.to_owned() })?
        .tcp_nodelay(true)
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .http2_keep_alive_interval(PING_PERIOD)
        .keep_alive_timeout(PING_PERIOD);
    let channel = within(limit, endpoint.connect())
        .await
        .map_err(|cause| Error::Unreachable { address: address.to_owned(), cause })?;
    Ok(RtiClient::new(channel).max_decoding_message_size(MAX_FRAME_BYTES))
}

/// The two directions of a new stream. Each step may take up to `limit`.
pub(super) async fn dial(
    address: &str,
    limit: Duration,
) -> Result<(Outgoing, Streaming<FrameDown>), Error> {
    let (mut rti, up) = (reach(address, limit).await?, Outgoing::default());
    let down = within(limit, rti.session(up.clone()))
        .await
        .map_err(|cause| Error::NotAnRti { address: address.to_owned(), cause })?;
    Ok((up, down.into_inner()))
}

pub(super) async fn within<T, E: std::error::Error>(
    limit: Duration,
    step: impl Future<Output = Result<T, E>>,
) -> Result<T, String> {
    let result = timeout(limit, step).await.map_err(|_| format!("no answer within {limit:?}"))?;
    result.map_err(|error| root_cause(&error))
}

/// The outer layers of a transport error only say that it is one.
pub(super) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
