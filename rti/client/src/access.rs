//! What a client shows an RTI, and what it trusts.

use std::fmt;
use std::path::PathBuf;

use fedstep_system::certificates;
use tonic::transport::{ClientTlsConfig, Endpoint, Identity};

use crate::dial::root_cause;

/// The token and the certificates of a connection.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Access {
    /// The RTI's token.
    pub token: Option<String>,
    /// A PEM file with the authority of the RTI's certificate, or with that certificate if it is
    /// self-signed. With it, the client speaks TLS.
    pub ca: Option<PathBuf>,
    /// The PEM files of the client's own certificate and its key, if the RTI asks for one.
    pub identity: Option<(PathBuf, PathBuf)>,
    /// The RTI runs in the process that has started this one, and this one ends with that. So the
    /// RTI is waited for while it is silent: it may have been stopped.
    #[doc(hidden)]
    pub is_to_parent: bool,
}

impl Access {
    /// From `FEDSTEP_TOKEN`, `FEDSTEP_TLS_CA`, `FEDSTEP_TLS_CERT` and `FEDSTEP_TLS_KEY`.
    pub fn from_env() -> Self {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let path = |name| variable(name).map(PathBuf::from);
        Self {
            token: variable("FEDSTEP_TOKEN").map(|token| token.to_string_lossy().trim().into()),
            ca: path("FEDSTEP_TLS_CA"),
            identity: path("FEDSTEP_TLS_CERT").zip(path("FEDSTEP_TLS_KEY")),
            is_to_parent: false,
        }
    }

    /// Makes `endpoint` speak TLS, if there is an authority.
    pub(crate) fn secure(&self, endpoint: Endpoint) -> Result<Endpoint, String> {
        let Some(ca) = &self.ca else { return Ok(endpoint) };
        let mut config = ClientTlsConfig::new();
        if let Some((certificate, key)) = &self.identity {
            // This says what is wrong with them, which tonic would not.
            certificates::identity(certificate, key)?;
            let read = |path| std::fs::read(path).map_err(|cause| cause.to_string());
            config = config.identity(Identity::from_pem(read(certificate)?, read(key)?));
        }
        let verifier = certificates::server_verifier(ca)?;
        endpoint.tls_config_with_verifier(config, verifier).map_err(|error| root_cause(&error))
    }
}

impl fmt::Debug for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Access")
            .field("ca", &self.ca)
            .field("identity", &self.identity)
            .finish_non_exhaustive()
    }
}
