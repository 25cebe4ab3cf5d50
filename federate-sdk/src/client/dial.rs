//! Reaches an RTI's gRPC service.

use std::time::Duration;

use fedstep_proto::v1::rti_client::RtiClient;
use fedstep_proto::{MAX_FRAME_BYTES, PING_PERIOD, WINDOW_BYTES};
use tokio::time::timeout;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status};

use super::{Access, Error};

#[derive(Clone)]
pub(super) struct Dialer {
    pub(super) address: String,
    pub(super) access: Access,
    /// For each step.
    pub(super) limit: Duration,
}

impl Dialer {
    /// Connects, and makes one gRPC call with `message`.
    pub(super) async fn call<M, T, F: Future<Output = Result<T, Status>>>(
        &self,
        message: M,
        call: impl FnOnce(RtiClient<Channel>, Request<M>) -> F,
    ) -> Result<T, Error> {
        let address = || self.address.clone();
        let mut request = Request::new(message);
        if let Some(token) = &self.access.token {
            let shown = format!("Bearer {token}").parse();
            let shown = shown
                .map_err(|_| self.denied("the token has characters that no token has".into()))?;
            request.metadata_mut().insert("authorization", shown);
        }
        match timeout(self.limit, call(self.reach().await?, request)).await {
            Ok(Ok(response)) => Ok(response),
            Ok(Err(status)) => Err(match status.code() {
                Code::Unauthenticated => {
                    self.denied(format!("{}; set FEDSTEP_TOKEN to the RTI's", status.message()))
                }
                Code::ResourceExhausted | Code::NotFound => self.denied(status.message().into()),
                _ if self.access.ca.is_some() => self.denied(format!(
                    "{}; it may need a client certificate, in FEDSTEP_TLS_CERT and FEDSTEP_TLS_KEY",
                    root_cause(&status)
                )),
                _ => Error::NotAnRti { address: address(), cause: root_cause(&status) },
            }),
            Err(_) => Err(Error::NotAnRti { address: address(), cause: self.silence() }),
        }
    }

    async fn reach(&self) -> Result<RtiClient<Channel>, Error> {
        let (address, tls) =
            (&self.address, self.access.tls().map_err(|problem| self.denied(problem))?);
        let mut endpoint = Endpoint::from_shared(format!(
            "http{}://{address}",
            if tls.is_some() { "s" } else { "" }
        ))
        .ok()
        .filter(|endpoint| endpoint.uri().port().is_some() && !address.contains('/'))
        .ok_or_else(|| Error::BadAddress { address: address.clone() })?
        .tcp_nodelay(true)
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .http2_keep_alive_interval(PING_PERIOD)
        .keep_alive_timeout(PING_PERIOD);
        if let Some(tls) = tls {
            endpoint = endpoint.tls_config(tls).map_err(|error| self.denied(root_cause(&error)))?;
        }
        let cause = match timeout(self.limit, endpoint.connect()).await {
            Ok(Ok(channel)) => {
                return Ok(RtiClient::new(channel).max_decoding_message_size(MAX_FRAME_BYTES));
            }
            Ok(Err(error)) => root_cause(&error),
            Err(_) => self.silence(),
        };
        Err(match cause.contains("certificate") {
            true => self.denied(format!("{cause}; check FEDSTEP_TLS_CA, and the host's name")),
            false => Error::Unreachable { address: address.clone(), cause },
        })
    }

    fn denied(&self, reason: String) -> Error {
        Error::Denied { address: self.address.clone(), reason }
    }

    fn silence(&self) -> String {
        format!("no answer within {:?}", self.limit)
    }
}

/// The outer layers of a transport error only say that it is one.
pub(super) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
