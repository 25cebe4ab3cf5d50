//! What a client shows an RTI, and what it trusts.

use std::fmt;
use std::path::{Path, PathBuf};

use tonic::transport::{Certificate, ClientTlsConfig, Identity};

/// The token and the certificates of a connection.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Access {
    /// The RTI's token.
    pub token: Option<String>,
    /// A PEM file with the authority of the RTI's certificate. With it, the client speaks TLS.
    pub ca: Option<PathBuf>,
    /// The PEM files of the client's own certificate and its key, if the RTI asks for one.
    pub identity: Option<(PathBuf, PathBuf)>,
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
        }
    }

    pub(super) fn tls(&self) -> Result<Option<ClientTlsConfig>, String> {
        let read = |path: &Path| {
            std::fs::read(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))
        };
        let Some(ca) = &self.ca else { return Ok(None) };
        let config = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(read(ca)?));
        Ok(Some(match &self.identity {
            Some((certificate, key)) => {
                config.identity(Identity::from_pem(read(certificate)?, read(key)?))
            }
            None => config,
        }))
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
