//! Tokens and TLS, on every listener.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fedstep::client::{self, Access, Credentials};
use fedstep_server::{Tls, Token};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{self, ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use tokio_stream::StreamExt;
use tokio_tungstenite::tungstenite;

use super::fedpro_client::{Bare, Carrier, FedPro};
use super::*;

const TOKEN: &str = "correct-horse";

trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

/// Makes an authority, and a certificate for 127.0.0.1 from it. Gives the files of both, and the key.
fn certify(folder: &Path, name: &str) -> [PathBuf; 3] {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(rcgen::DnType::CommonName, name);
    let (authority, key) = (
        CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap(),
        KeyPair::generate().unwrap(),
    );
    let certificate =
        CertificateParams::new(["127.0.0.1".into()]).unwrap().signed_by(&key, &authority).unwrap();
    [("ca", authority.pem()), ("cert", certificate.pem()), ("key", key.serialize_pem())].map(
        |(kind, pem)| {
            let path = folder.join(format!("{name}.{kind}"));
            std::fs::write(&path, pem).unwrap();
            path
        },
    )
}

fn dial(address: Option<SocketAddr>, access: &Access) -> Box<dyn Stream> {
    let socket = TcpStream::connect(address.unwrap()).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let Some(ca) = &access.ca else { return Box::new(socket) };
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(ca).unwrap()).unwrap();
    #[allow(deprecated, reason = "the other provider needs more than a Rust toolchain to build")]
    let config =
        ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let config =
        config.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
    let config = match &access.identity {
        Some((cert, key)) => config
            .with_client_auth_cert(
                vec![CertificateDer::from_pem_file(cert).unwrap()],
                PrivateKeyDer::from_pem_file(key).unwrap(),
            )
            .unwrap(),
        None => config.with_no_client_auth(),
    };
    Box::new(StreamOwned::new(
        ClientConnection::new(config.into(), "127.0.0.1".try_into().unwrap()).unwrap(),
        socket,
    ))
}

fn metrics(rti: &RunningServer, access: &Access) -> String {
    get(rti, access, "rti", "/metrics")
}

fn get(rti: &RunningServer, access: &Access, host: &str, route: &str) -> String {
    let (mut stream, mut page) = (dial(rti.addresses().web, access), Vec::new());
    let shown = access
        .token
        .as_ref()
        .map(|token| format!("Authorization: Bearer {token}\r\n"))
        .unwrap_or_default();
    stream
        .write_all(
            format!("GET {route} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n{shown}\r\n")
                .as_bytes(),
        )
        .ok();
    stream.read_to_end(&mut page).ok();
    String::from_utf8_lossy(&page).into()
}

/// Whether it gets a session, the status, a watch, the Federate Protocol both ways, and metrics.
fn gets_in(rti: &RunningServer, access: &Access) -> [bool; 6] {
    let (grpc, fedpro) = (rti.grpc_addr().to_string(), rti.addresses().fedpro);
    let password = |token: &String| {
        let text = token.encode_utf16().flat_map(u16::to_be_bytes);
        Credentials {
            kind: "HLAplainTextPassword".into(),
            data: (token.len() as u32).to_be_bytes().into_iter().chain(text).collect(),
        }
    };
    let serves = |carrier: Box<dyn Carrier>| {
        // Without TLS on both sides, the answer is no frame at all.
        let Ok(mut client) = FedPro::open(carrier) else { return false };
        client
            .call(Call::Connect {
                settings: None,
                credentials: access.token.as_ref().map(password),
            })
            .ok();
        client.call(Call::ListFederationExecutions).is_ok()
    };
    [
        Client::connect_with(&grpc, access, PATIENCE).is_ok(),
        runtime().block_on(client::status(&grpc, access)).is_ok(),
        runtime().block_on(async { client::watch(&grpc, access, None).await.is_ok() }),
        serves(Box::new(Bare(dial(fedpro, access)))),
        tungstenite::client("ws://rti/", dial(fedpro, access))
            .is_ok_and(|(socket, _)| serves(Box::new(socket))),
        metrics(rti, access).contains("fedstep_sessions"),
    ]
}

fn access(token: Option<&str>, ca: Option<&PathBuf>, identity: Option<&[PathBuf; 3]>) -> Access {
    let mut access = Access::default();
    (access.token, access.ca) = (token.map(String::from), ca.cloned());
    access.identity = identity.map(|[_, cert, key]| (cert.clone(), key.clone()));
    access
}

#[test]
fn every_listener_wants_the_token() {
    let rti = rti_that("", |options| options.token = Token::new(TOKEN).ok());
    assert_eq!(gets_in(&rti, &access(Some(TOKEN), None, None)), [true; 6]);
    for token in [None, Some("correct-horsE"), Some("correct")] {
        assert_eq!(gets_in(&rti, &access(token, None, None)), [false; 6], "{token:?}");
    }
    let error = Client::connect_with(&rti.grpc_addr().to_string(), &Access::default(), PATIENCE)
        .unwrap_err();
    assert!(error.to_string().contains("FEDSTEP_TOKEN"), "{error}");
    assert!(metrics(&rti, &access(Some(TOKEN), None, None)).contains("fedstep_denials_total 19\n"));
}

#[test]
fn every_listener_speaks_tls_and_each_side_trusts_only_its_authority() {
    let folder = tempfile::tempdir().unwrap();
    let [server, staff, stranger] =
        ["server", "staff", "stranger"].map(|name| certify(folder.path(), name));
    let mut tls = Tls::new(&server[1], &server[2]);
    let rti = rti_that("", |options| options.tls = Some(tls.clone()));
    assert_eq!(gets_in(&rti, &access(None, Some(&server[0]), None)), [true; 6]);
    assert_eq!(gets_in(&rti, &access(None, Some(&stranger[0]), None)), [false; 6]);
    assert!(
        Client::connect(&rti.grpc_addr().to_string())
            .unwrap_err()
            .to_string()
            .contains("FEDSTEP_TLS_CA")
    );

    tls.client_ca = Some(staff[0].clone());
    let rti = rti_that("", |options| options.tls = Some(tls));
    assert_eq!(gets_in(&rti, &access(None, Some(&server[0]), Some(&staff))), [true; 6]);
    for identity in [None, Some(&stranger)] {
        assert_eq!(gets_in(&rti, &access(None, Some(&server[0]), identity)), [false; 6]);
    }
}

#[test]
fn tls_alone_does_not_open_the_page_to_other_names() {
    let folder = tempfile::tempdir().unwrap();
    let server = certify(folder.path(), "server");
    for (token, client_ca) in [(None, None), (Some(TOKEN), None), (None, Some(&server[0]))] {
        let mut tls = Tls::new(&server[1], &server[2]);
        tls.client_ca = client_ca.cloned();
        let rti = rti_that("", |options| {
            (options.tls, options.token) =
                (Some(tls), token.map(|token| Token::new(token).unwrap()));
        });
        let access = access(token, Some(&server[0]), Some(&server));
        let status = |host| get(&rti, &access, host, "/page/federations")[9..12].to_owned();
        let to_others = if token.is_some() || client_ca.is_some() { "200" } else { "403" };
        assert_eq!(
            ["localhost:1", "127.0.0.1", "other.test"].map(status),
            ["200", "200", to_others]
        );
    }
}

/// As `openssl req -x509` makes it: its own authority, and marked as one.
fn self_signed(folder: &Path, name: &str, hosts: &[&str], years: [i32; 2]) -> [PathBuf; 3] {
    let hosts: Vec<_> = hosts.iter().map(|&host| host.into()).collect();
    let (mut params, key) = (CertificateParams::new(hosts).unwrap(), KeyPair::generate().unwrap());
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    [params.not_before, params.not_after] = years.map(|year| rcgen::date_time_ymd(year, 1, 1));
    let [certificate, secret] = ["pem", "key"].map(|kind| folder.join(format!("{name}.{kind}")));
    std::fs::write(&certificate, params.self_signed(&key).unwrap().pem()).unwrap();
    std::fs::write(&secret, key.serialize_pem()).unwrap();
    [certificate.clone(), certificate, secret]
}

const VALID: [i32; 2] = [2000, 3000];

/// Why a client does not get into an RTI with these files; empty if it does.
fn refusal(server: Option<&[PathBuf; 3]>, client_ca: Option<&PathBuf>, access: &Access) -> String {
    let mut options = Options::default();
    options.tls = server.map(|[_, certificate, key]| Tls::new(certificate, key));
    options.tls.iter_mut().for_each(|tls| tls.client_ca = client_ca.cloned());
    let connect = |rti: RunningServer| {
        let connected = Client::connect_with(&rti.grpc_addr().to_string(), access, PATIENCE);
        connected.err().map(|error| error.to_string()).unwrap_or_default()
    };
    Server::spawn_with("127.0.0.1:0", options).map_or_else(|error| error.to_string(), connect)
}

#[test]
fn a_self_signed_certificate_works_at_either_end_if_it_is_the_one_that_is_trusted() {
    let folder = tempfile::tempdir().unwrap();
    let make = |name, hosts, years| self_signed(folder.path(), name, hosts, years);
    let [named, bare] = [make("named", &["127.0.0.1"], VALID), make("bare", &[], VALID)];
    let (old, twin) = (make("old", &[], [2000, 2001]), make("twin", &[], VALID));
    for server in [&named, &bare] {
        assert_eq!(refusal(Some(server), None, &access(None, Some(&server[0]), None)), "");
    }
    let as_client = |trusted: &[PathBuf; 3], shown| {
        refusal(Some(&named), Some(&trusted[0]), &access(None, Some(&named[0]), shown))
    };
    assert_eq!(as_client(&bare, Some(&bare)), "");
    for (trusted, shown) in [(&bare, Some(&twin)), (&old, Some(&old)), (&bare, None)] {
        assert!(as_client(trusted, shown).contains("FEDSTEP_TLS_CERT"), "{shown:?}");
    }
}

#[test]
fn each_usual_fault_of_a_certificate_is_refused_with_its_remedy() {
    let folder = tempfile::tempdir().unwrap();
    let make = |name, hosts, years| self_signed(folder.path(), name, hosts, years);
    let (good, twin) = (make("good", &[], VALID), make("twin", &[], VALID));
    let (old, early) = (make("old", &[], [2000, 2001]), make("early", &[], [2999, 3000]));
    let (elsewhere, signed) =
        (make("elsewhere", &["rti.test"], VALID), certify(folder.path(), "ca"));
    let mixed = |key: &PathBuf| [good[0].clone(), good[1].clone(), key.clone()];
    for (server, trusted, remedy) in [
        (Some(&twin), &good[0], "put that very certificate there"),
        (Some(&signed), &good[0], "put the one that signed it there"),
        (Some(&old), &old[0], "has expired"),
        (Some(&early), &early[0], "not valid yet"),
        (Some(&elsewhere), &elsewhere[0], "subjectAltName=IP:127.0.0.1"),
        (Some(&good), &good[2], "holds no certificate"),
        (Some(&mixed(&twin[2])), &good[0], "is not the key of"),
        (Some(&mixed(&good[1])), &good[0], "openssl pkey"),
        (None, &good[0], "unset FEDSTEP_TLS_CA"),
    ] {
        let said = refusal(server, None, &access(None, Some(trusted), None));
        assert!(said.contains(remedy), "{remedy}: {said}");
    }
}

#[test]
fn no_listener_leaves_loopback_unguarded() {
    // The refusal comes before anything is bound.
    for listener in 0..3 {
        let address = |place| if place == listener { "0.0.0.0:0" } else { "127.0.0.1:0" };
        let mut options = Options::default();
        (options.fedpro, options.web) = (Some(address(1).into()), Some(address(2).into()));
        let error = Server::bind(address(0), options).err().unwrap().to_string();
        assert!(
            error.contains("0.0.0.0:0")
                && error.contains("FEDSTEP_TOKEN")
                && error.contains("--open"),
            "{error}"
        );
    }
}

#[test]
fn metrics_health_and_reflection_describe_the_rti() {
    use tonic_reflection::pb::v1::{self as pb, server_reflection_request::MessageRequest};
    let rti = rti_that("", |_| ());
    let mut client = connect(&rti);
    client.create_or_join("a\"b\n", "only", &[], TimeKind::Integer).unwrap();
    assert!(
        metrics(&rti, &Access::default())
            .contains("fedstep_federates{federation=\"a\\\"b\\n\"} 1\n")
    );
    runtime().block_on(async {
        let channel = tonic::transport::Endpoint::new(format!("http://{}", rti.grpc_addr()))
            .unwrap()
            .connect()
            .await
            .unwrap();
        let check = tonic_health::pb::HealthCheckRequest { service: "fedstep.v1.Rti".into() };
        let health =
            tonic_health::pb::health_client::HealthClient::new(channel.clone()).check(check).await;
        assert_eq!(
            health.unwrap().into_inner().status(),
            tonic_health::pb::health_check_response::ServingStatus::Serving
        );
        let message_request = Some(MessageRequest::FileContainingSymbol("fedstep.v1.Rti".into()));
        let question = tokio_stream::once(pb::ServerReflectionRequest {
            host: String::new(),
            message_request,
        });
        let answers = pb::server_reflection_client::ServerReflectionClient::new(channel)
            .server_reflection_info(question)
            .await;
        let answer = answers.unwrap().into_inner().next().await.unwrap().unwrap();
        assert!(
            String::from_utf8_lossy(&prost::Message::encode_to_vec(&answer)).contains("FrameUp")
        );
    });
}
