//! Reading certificates and keys, trusting them, and saying what to do about one that is refused.

use std::path::Path;
use std::sync::Arc;

pub use tokio_rustls::rustls::Error as TlsError;
use tokio_rustls::rustls::client::WebPkiServerVerifier;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::crypto::{self, CryptoProvider};
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use tokio_rustls::rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use tokio_rustls::rustls::sign::CertifiedKey;
use tokio_rustls::rustls::{
    self, CertificateError, DigitallySignedStruct, DistinguishedName, Error, RootCertStore,
    SignatureScheme,
};

/// A chain of certificates, and the key of the first.
pub type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

/// Trusts what some authorities have signed, and also the authorities themselves.
///
/// `openssl req -x509` marks its certificate as an authority, which the usual rules refuse as a
/// peer. Yet whoever proves to hold a trusted authority's key could sign any certificate with it.
#[derive(Debug)]
struct Trust<V: ?Sized> {
    authorities: Vec<CertificateDer<'static>>,
    usual: Arc<V>,
}

/// The cryptography of both ends.
#[allow(deprecated, reason = "the other provider needs more than a Rust toolchain to build")]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(crypto::ring::default_provider())
}

fn unfit(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("cannot use {} for TLS: {cause}", path.display())
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(all) if all.is_empty() => Err(unfit(
            path,
            "it holds no certificate in PEM form; give the file with `BEGIN CERTIFICATE` in it, \
             or convert one with `openssl x509 -inform der -in FILE -out NEW`",
        )),
        all => all.map_err(|cause| unfit(path, cause)),
    }
}

/// Reads a certificate and its key, and checks that they belong together.
pub fn identity(certificate: &Path, key_file: &Path) -> Result<Identity, String> {
    let chain = read_certificates(certificate)?;
    let key = PrivateKeyDer::from_pem_file(key_file).map_err(|cause| match cause {
        pem::Error::Io(cause) => unfit(key_file, cause),
        _ => unfit(
            key_file,
            "it holds no private key in PEM form without a passphrase; give the key's file, \
             or write it anew with `openssl pkey -in FILE -out NEW`",
        ),
    })?;
    match CertifiedKey::from_der(chain.clone(), key.clone_key(), &provider()) {
        Ok(_) => Ok((chain, key)),
        Err(Error::InvalidCertificate(fault)) => {
            Err(unfit(certificate, format!("it {}", explain(&fault, "its file"))))
        }
        Err(Error::InconsistentKeys(_)) => Err(unfit(
            key_file,
            format!(
                "it is not the key of the first certificate in {}; give the key that was made \
                 with that, and put authorities after it",
                certificate.display()
            ),
        )),
        Err(cause) => Err(unfit(
            key_file,
            format!("{cause}; use RSA of 2,048 to 4,096 bits, P-256, P-384 or Ed25519"),
        )),
    }
}

impl<V: ?Sized> Trust<V> {
    fn read<E: std::fmt::Display>(
        path: &Path,
        usual: impl FnOnce(Arc<RootCertStore>) -> Result<Arc<V>, E>,
    ) -> Result<Arc<Self>, String> {
        let (authorities, mut roots) = (read_certificates(path)?, RootCertStore::empty());
        roots.add_parsable_certificates(authorities.iter().cloned());
        let usual = usual(roots.into()).map_err(|cause| unfit(path, cause))?;
        Ok(Arc::new(Self { authorities, usual }))
    }

    /// Whether `refusal` is only for being one of the authorities. Dates are checked before that.
    fn excuses(&self, refusal: &Error, shown: &CertificateDer<'_>) -> bool {
        matches!(refusal, Error::InvalidCertificate(fault) if is(fault, "CaUsedAsEndEntity"))
            && self.authorities.iter().any(|authority| authority == shown)
    }
}

/// Checks a server against the authorities in a file.
pub fn server_verifier(authorities: &Path) -> Result<Arc<dyn ServerCertVerifier>, String> {
    let usual = |roots| WebPkiServerVerifier::builder_with_provider(roots, provider()).build();
    Ok(Trust::read(authorities, usual)?)
}

/// Checks clients against the authorities in a file.
pub fn client_verifier(authorities: &Path) -> Result<Arc<dyn ClientCertVerifier>, String> {
    let usual = |roots| WebPkiClientVerifier::builder_with_provider(roots, provider()).build();
    Ok(Trust::read(authorities, usual)?)
}

/// That a peer holds the key of its certificate is checked as usual.
macro_rules! usual_signatures {
    ($($method:ident),+) => {
        $(fn $method(
            &self,
            message: &[u8],
            shown: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            self.usual.$method(message, shown, signature)
        })+

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.usual.supported_verify_schemes()
        }
    };
}

impl ServerCertVerifier for Trust<WebPkiServerVerifier> {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.usual.verify_server_cert(shown, chain, host, ocsp, now) {
            Err(refusal) if self.excuses(&refusal, shown) => {}
            verdict => return verdict,
        }
        match rustls::client::verify_server_name(&ParsedCertificate::try_from(shown)?, host) {
            // An authority that names no host stands for itself, wherever it is.
            Err(Error::InvalidCertificate(CertificateError::NotValidForNameContext {
                presented,
                ..
            })) if presented.is_empty() => Ok(()),
            verdict => verdict,
        }
        .map(|()| ServerCertVerified::assertion())
    }

    usual_signatures!(verify_tls12_signature, verify_tls13_signature);
}

impl ClientCertVerifier for Trust<dyn ClientCertVerifier> {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.usual.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        shown: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        match self.usual.verify_client_cert(shown, chain, now) {
            Err(refusal) if self.excuses(&refusal, shown) => Ok(ClientCertVerified::assertion()),
            verdict => verdict,
        }
    }

    usual_signatures!(verify_tls12_signature, verify_tls13_signature);
}

/// rustls passes some faults on by their names alone.
fn is(fault: &CertificateError, name: &str) -> bool {
    matches!(fault, CertificateError::Other(other) if other.to_string() == name)
}

/// The error of TLS among the causes of `error`.
pub fn tls_error<'a>(error: &'a (dyn std::error::Error + 'static)) -> Option<&'a Error> {
    let mut causes = std::iter::successors(Some(error), |error| error.source());
    causes.find_map(|cause| cause.downcast_ref::<std::io::Error>()?.get_ref()?.downcast_ref())
}

/// Completes the sentence "the certificate …", with a remedy. `trusted` names the authorities' file.
pub fn explain(fault: &CertificateError, trusted: &str) -> String {
    use CertificateError::*;
    match fault {
        UnknownIssuer | BadSignature => format!(
            "is from no authority in {trusted}; put the one that signed it there, \
             and any between the two after the certificate in its own file"
        ),
        _ if is(fault, "CaUsedAsEndEntity") => format!(
            "is self-signed or an authority's, and is not in {trusted}; \
             put that very certificate there, also after it has been made anew"
        ),
        NotValidForNameContext { expected, presented } => {
            let kind = if matches!(expected, ServerName::IpAddress(_)) { "IP" } else { "DNS" };
            let (host, names) = (expected.to_str(), presented.join(", "));
            let remedy = format!("make it anew with `-addext subjectAltName={kind}:{host}`");
            match presented.is_empty() {
                true => format!("names no host, as its CN does not count; {remedy}"),
                false => format!("is for {names}, not {host}; use such an address, or {remedy}"),
            }
        }
        Expired | ExpiredContext { .. } => {
            "has expired, or its authority has; make a new one, or set this machine's clock".into()
        }
        NotValidYet | NotValidYetContext { .. } => {
            "is not valid yet; set the clocks of this machine and of the one that made it".into()
        }
        InvalidPurpose | InvalidPurposeContext { .. } => "is for another purpose; \
            make it anew with `-addext extendedKeyUsage=serverAuth,clientAuth`"
            .into(),
        _ if is(fault, "UnsupportedCertVersion") => "is of X.509 version 1; request it with \
            `-addext subjectAltName=DNS:HOST`, and sign it with `-copy_extensions copy`"
            .into(),
        _ => format!("is refused ({fault}); make it anew as docs/security.md shows"),
    }
}
