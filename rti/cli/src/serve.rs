//! `rti serve`: runs an RTI in the foreground.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use fedstep_server::{DEFAULT_ADDRESS, Limits, Options, Record, Server, Tls, Token, interruption};
use miette::{IntoDiagnostic, Report, WrapErr, miette};
use serde_json::json;

use crate::output::print_json;

#[derive(clap::Args)]
#[command(after_help = limits_help())]
pub(crate) struct Arguments {
    /// Where federates connect over gRPC; port 0 picks a free port
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    listen: String,

    /// Also take the HLA 4 Federate Protocol here, over TCP and WebSocket; clients expect 127.0.0.1:15164
    #[arg(long, value_name = "ADDR")]
    fedpro: Option<String>,

    /// Also serve the web page here, and /metrics for Prometheus
    #[arg(long, value_name = "ADDR")]
    web: Option<String>,

    /// The only folder in which to seek a FOM module that a federate names but does not send
    #[arg(long, value_name = "DIR")]
    foms: Option<PathBuf>,

    /// Store federation saves here, so that they outlast this RTI
    #[arg(long, value_name = "DIR")]
    saves: Option<PathBuf>,

    /// Write the service reports of federates that want them in a file to this folder
    #[arg(long, value_name = "DIR")]
    reports: Option<PathBuf>,

    /// Record every federation to a new file in this folder
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,

    /// A file with the token that every client must show [default: that of FEDSTEP_TOKEN, or none]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// Listen beyond loopback without a token, for anyone who can reach this machine
    #[arg(long)]
    open: bool,

    /// Speak TLS on every listener, with this PEM chain of certificates
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,

    /// The PEM private key of --tls-cert
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,

    /// Let in only clients with a certificate from an authority in this PEM file
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,

    /// Change one of the limits listed below; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    limit: Vec<String>,

    /// When ready, print the bound addresses as one line of JSON
    #[arg(long)]
    json: bool,
}

fn limits_help() -> String {
    let lines =
        Limits::default().list().into_iter().map(|(name, value)| format!("\n  {name} = {value}"));
    format!("Limits, with their defaults:{}", lines.collect::<String>())
}

pub(crate) async fn run(arguments: Arguments) -> miette::Result<()> {
    let server =
        Server::bind(&arguments.listen, arguments.options()?).map_err(|error| explain(&error))?;
    // Before the ready line, so that a script may send a signal as soon as it has read that.
    let interrupted = interruption().into_diagnostic().wrap_err("cannot watch for signals")?;
    let bound = server.addresses();
    for (protocol, address) in
        [("gRPC", Some(bound.grpc)), ("the Federate Protocol", bound.fedpro), ("HTTP", bound.web)]
    {
        address.inspect(|address| tracing::info!("listening for {protocol} on {address}"));
    }
    let scheme = if arguments.tls_cert.is_some() { "https" } else { "http" };
    bound.web.inspect(|address| tracing::info!("the page is at {scheme}://{address}/"));
    if arguments.json {
        print_json(&json!({ "grpc": bound.grpc, "fedpro": bound.fedpro, "web": bound.web }))?;
    }
    server.run(interrupted).await.into_diagnostic().wrap_err("the RTI stopped")?;
    tracing::info!("stopped");
    Ok(())
}

impl Arguments {
    fn options(&self) -> miette::Result<Options> {
        let mut options = Options::default();
        for assignment in &self.limit {
            let (name, value) = assignment.split_once('=').unwrap_or((assignment, "nothing"));
            options
                .limits
                .set(name.trim(), value.trim())
                .map_err(|problem| miette!("--limit: {problem}"))?;
        }
        options.token = match &self.token_file {
            None => Token::from_env().map_err(|problem| miette!("{problem}"))?,
            Some(path) => {
                let text = crate::input::read_text(path).into_diagnostic();
                let text = text.wrap_err_with(|| format!("cannot read {}", path.display()))?;
                Some(Token::new(&text).map_err(|rule| miette!("{}: {rule}", path.display()))?)
            }
        };
        if let Some(folder) = &self.reports {
            let made = std::fs::create_dir_all(folder).into_diagnostic();
            made.wrap_err_with(|| format!("--reports: cannot make {}", folder.display()))?;
        }
        options.report_folder.clone_from(&self.reports);
        options.record = self.record.clone().map(Record::Folder);
        options.tls = self.tls_cert.clone().zip(self.tls_key.clone()).map(|(certificate, key)| {
            let mut tls = Tls::new(certificate, key);
            tls.client_ca.clone_from(&self.tls_client_ca);
            tls
        });
        (options.fedpro, options.web, options.open) =
            (self.fedpro.clone(), self.web.clone(), self.open);
        (options.fom_folder, options.save_folder) = (self.foms.clone(), self.saves.clone());
        Ok(options)
    }
}

pub(crate) fn explain(error: &io::Error) -> Report {
    match error.kind() {
        ErrorKind::AddrInUse => miette!(
            help = "stop the program that has it, perhaps another RTI, or give another address",
            "{error}"
        ),
        ErrorKind::InvalidInput | ErrorKind::AddrNotAvailable => {
            miette!(
                help = format!(
                    "give an address of this machine and a port, such as {DEFAULT_ADDRESS}"
                ),
                "{error}"
            )
        }
        _ => miette!("{error}"),
    }
}
