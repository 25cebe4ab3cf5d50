//! How a server is set up: its listeners, who may use them, and its folders.

use std::fmt;
use std::path::PathBuf;

use subtle::ConstantTimeEq;

use crate::{Limits, Record};

/// The set-up of a server, apart from its gRPC address.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Its limits.
    pub limits: Limits,
    /// Where it listens for the Federate Protocol, over TCP and WebSocket.
    pub fedpro: Option<String>,
    /// Where it serves its web page and its metrics over HTTP.
    pub web: Option<String>,
    /// What every client of every listener must show.
    pub token: Option<Token>,
    /// Whether it may listen beyond loopback without a token or client certificates.
    pub open: bool,
    /// With this, every listener speaks TLS and nothing else.
    pub tls: Option<Tls>,
    /// The only folder in which a FOM module that is given as a `url` is sought.
    pub fom_folder: Option<PathBuf>,
    /// Where federation saves are stored, so that they outlast the server.
    pub save_folder: Option<PathBuf>,
    /// An existing folder for the service reports of federates that want them in a file.
    pub report_folder: Option<PathBuf>,
    /// Where federations are recorded.
    pub record: Option<Record>,
}

/// The PEM files of a server's TLS.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tls {
    /// Its chain of certificates.
    pub certificate: PathBuf,
    /// Its private key.
    pub key: PathBuf,
    /// With this, each client needs a certificate from one of these authorities.
    pub client_ca: Option<PathBuf>,
}

/// A shared secret. Its `Debug` form does not show it.
#[derive(Clone)]
pub struct Token(String);

impl From<Limits> for Options {
    fn from(limits: Limits) -> Self {
        Self { limits, ..Self::default() }
    }
}

impl Options {
    /// Whether a client must prove who it is. TLS alone proves only who the server is.
    pub(crate) fn is_guarded(&self) -> bool {
        self.token.is_some() || self.tls.as_ref().is_some_and(|tls| tls.client_ca.is_some())
    }
}

impl Tls {
    /// TLS without client certificates.
    pub fn new(certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        Self { certificate: certificate.into(), key: key.into(), client_ca: None }
    }
}

impl Token {
    /// Takes `text`, without the white space around it, as a token.
    ///
    /// # Errors
    /// With a sentence, unless it is from 8 to 1,024 visible ASCII characters.
    pub fn new(text: &str) -> Result<Self, &'static str> {
        let text = text.trim_start_matches('\u{feff}').trim();
        let fits =
            (8..=1024).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic());
        fits.then(|| Self(text.into()))
            .ok_or("a token has from 8 to 1,024 visible ASCII characters, without spaces")
    }

    /// The token in the variable `FEDSTEP_TOKEN`, if that is set.
    ///
    /// # Errors
    /// With a sentence, if it holds no token.
    pub fn from_env() -> Result<Option<Self>, String> {
        let text = std::env::var_os("FEDSTEP_TOKEN").filter(|text| !text.is_empty());
        let token = text.map(|text| Self::new(&text.to_string_lossy()));
        token.transpose().map_err(|rule| format!("FEDSTEP_TOKEN: {rule}"))
    }

    /// A token that nobody can guess.
    pub fn random() -> Self {
        Self(uuid::Uuid::new_v4().simple().to_string())
    }

    /// The secret itself.
    pub fn reveal(&self) -> &str {
        &self.0
    }

    /// Takes as long wherever the first difference is.
    pub(crate) fn is(&self, shown: &[u8]) -> bool {
        self.0.as_bytes().ct_eq(shown).into()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}
