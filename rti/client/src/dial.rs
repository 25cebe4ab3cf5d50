//! Reaches an RTI's gRPC service.

use std::time::Duration;

use fedstep_proto::v1::rti_client::RtiClient;
use fedstep_proto::{MAX_FRAME_BYTES, PING_PERIOD, WINDOW_BYTES};
use fedstep_system::certificates::{self, TlsError};
use fedstep_system::deadline::timeout;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status};

use crate::{Access, Error};

/// How the text of `EMFILE` ends, on every Unix.
const NO_MORE_FILES: &str = "(os error 24)";

#[derive(Clone)]
pub(crate) struct Dialer {
    pub(crate) address: String,
    pub(crate) access: Access,
    /// For each step.
    pub(crate) limit: Duration,
}

impl Dialer {
    /// Connects, and makes one gRPC call with `message`.
    pub(crate) async fn call<M, T, F: Future<Output = Result<T, Status>>>(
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
                _ if self.access.ca.is_some() => {
                    self.denied(format!("{}; {}", root_cause(&status), self.identity_remedy()))
                }
                _ => Error::NotAnRti {
                    address: address(),
                    cause: root_cause(&status),
                    is_silent: false,
                },
            }),
            Err(_) => {
                Err(Error::NotAnRti { address: address(), cause: self.silence(), is_silent: true })
            }
        }
    }

    async fn reach(&self) -> Result<RtiClient<Channel>, Error> {
        let address = &self.address;
        let mut endpoint = Endpoint::from_shared(format!(
            "http{}://{address}",
            if self.access.ca.is_some() { "s" } else { "" }
        ))
        .ok()
        .filter(|endpoint| endpoint.uri().port().is_some() && !address.contains('/'))
        .ok_or_else(|| Error::BadAddress { address: address.clone() })?
        .tcp_nodelay(true)
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES);
        if !self.access.is_to_parent {
            endpoint =
                endpoint.http2_keep_alive_interval(PING_PERIOD).keep_alive_timeout(PING_PERIOD);
        }
        let endpoint = self.access.secure(endpoint).map_err(|problem| self.denied(problem))?;
        match timeout(self.limit, endpoint.connect()).await {
            Ok(Ok(channel)) => {
                Ok(RtiClient::new(channel).max_decoding_message_size(MAX_FRAME_BYTES))
            }
            Ok(Err(error)) => Err(self.explain(&error)),
            Err(_) => Err(Error::Unreachable { address: address.clone(), cause: self.silence() }),
        }
    }

    fn explain(&self, error: &tonic::transport::Error) -> Error {
        let cause = root_cause(error);
        match certificates::tls_error(error) {
            Some(TlsError::InvalidCertificate(fault)) => self.denied(format!(
                "its certificate {}",
                certificates::explain(fault, "FEDSTEP_TLS_CA")
            )),
            Some(TlsError::InvalidMessage(_)) => self.denied(format!(
                "it speaks no TLS ({cause}); unset FEDSTEP_TLS_CA, or serve it with --tls-cert"
            )),
            Some(_) => self.denied(format!("{cause}; {}", self.identity_remedy())),
            None if cause.ends_with(NO_MORE_FILES) => self.denied(format!(
                "{cause}; raise this process's limit on open files with `ulimit -n`"
            )),
            None => Error::Unreachable { address: self.address.clone(), cause },
        }
    }

    fn identity_remedy(&self) -> &'static str {
        match self.access.identity {
            None => "it may need a client certificate, in FEDSTEP_TLS_CERT and FEDSTEP_TLS_KEY",
            Some(_) => {
                "FEDSTEP_TLS_CERT must be valid, and be in its --tls-client-ca or signed by one \
                 that is; its log has the fault"
            }
        }
    }

    fn denied(&self, reason: String) -> Error {
        Error::Denied { address: self.address.clone(), reason }
    }

    fn silence(&self) -> String {
        format!("no answer within {:?}", self.limit)
    }
}

/// The outer layers of a transport error only say that it is one.
pub(crate) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
