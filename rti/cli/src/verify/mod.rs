//! `rti verify`: runs or watches a federate, and holds what it does against its FOM and its SOM.

mod evidence;
mod report;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus, Stdio};
use std::time::Duration;

use fedstep_client::{Access, DEFAULT_ADDRESS};
use fedstep_core::literal::whole_in;
use fedstep_server::{Options, RunningServer, Server, Token, interruption};
use fedstep_system::deadline::sleep;
use fedstep_system::job::Job;
use fedstep_system::storage::claim;
use miette::{IntoDiagnostic, WrapErr, miette};

use self::evidence::Evidence;
use self::report::JUNIT_BEGINNING;
use crate::fom::Files;
use crate::observed::Decoder;
use crate::output::{cannot_write, deliver, print, print_json};

/// After the command has exited, how long a silence shows that all it did has been seen.
const AFTERMATH: Duration = Duration::from_millis(500);
const ANY_PORT: &str = "127.0.0.1:0";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The federate's SOM, which says what it may publish, subscribe to and transfer; may be repeated
    #[arg(long, value_name = "FILE")]
    som: Vec<PathBuf>,

    /// Decode by these modules, not by those of the federation; may be repeated
    #[arg(long, value_name = "FILE")]
    fom: Vec<PathBuf>,

    /// The RTI to watch [default: one that is started for COMMAND, or else 127.0.0.1:15160]
    #[arg(long, value_name = "ADDR")]
    rti: Option<String>,

    /// Where an RTI that is started here takes the Federate Protocol
    #[arg(long, value_name = "ADDR", default_value = ANY_PORT, conflicts_with = "rti")]
    fedpro: String,

    /// Its folder of FOM modules, for a federate that only names them
    #[arg(long, value_name = "DIR", conflicts_with = "rti")]
    foms: Option<PathBuf>,

    /// Only this federation
    #[arg(long, value_name = "NAME")]
    federation: Option<String>,

    /// The federate to verify [default: all but mocks]
    #[arg(long, value_name = "NAME")]
    federate: Option<String>,

    /// Report after this long, if the federate has not left or the command ended by then
    #[arg(long, value_name = "S", default_value_t = 3600, value_parser = whole_in(1_u64..=1 << 30))]
    seconds: u64,

    /// Also fail for what the federate never exercised
    #[arg(long)]
    strict: bool,

    /// Also write the report to this file, as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,

    /// The federate to run. {rti} and {fedpro} in it stand for the RTI's addresses
    #[arg(last = true)]
    command: Vec<String>,
}

pub(crate) async fn run(arguments: Arguments) -> miette::Result<ExitCode> {
    let (som, fom) = (Files::load_any(&arguments.som)?, Files::load_any(&arguments.fom)?);
    // An hour of watching is not to end in a report that has no place.
    if let Some(file) = &arguments.junit {
        let folder = Path::new(".").join(file).parent().map(Path::metadata).transpose();
        folder.and_then(|_| claim(file, JUNIT_BEGINNING)).map_err(cannot_write(file))?;
    }
    let mut evidence = Evidence::new(som, Decoder::by(fom));
    let (server, access) = arguments.serve()?;
    let own = server.as_ref().map(RunningServer::addresses);
    let rti = own
        .map(|own| own.grpc.to_string())
        .or(arguments.rti.clone())
        .unwrap_or(DEFAULT_ADDRESS.into());
    let mut watch = fedstep_client::watch(&rti, &access, arguments.federation.as_deref())
        .await
        .into_diagnostic()?;
    let mut interrupted = std::pin::pin!(interruption().into_diagnostic()?);
    writeln!(std::io::stderr(), "watching the RTI at {rti}").ok();
    let fedpro =
        own.and_then(|own| own.fedpro).map(|address| address.to_string()).unwrap_or_default();
    let mut child = start(&arguments.command, &rti, &fedpro)?;

    let mut limit = std::pin::pin!(sleep(Duration::from_secs(arguments.seconds)));
    let mut has_exited = false;
    while (child.is_some() && !has_exited) || !evidence.all_have_left() {
        tokio::select! {
            observation = watch.next() => {
                let Some(observation) = observation.into_diagnostic()? else { break };
                let is_chosen = (arguments.federate.as_ref())
                    .map_or(observation.federate_type != crate::mock::TYPE, |name| *name == observation.federate);
                evidence.take(&observation, is_chosen)?;
            }
            Some(status) = exit_of(&mut child), if !has_exited => {
                has_exited = true;
                evidence.note_exit(status);
            }
            () = sleep(AFTERMATH), if has_exited => break,
            () = &mut limit => break,
            () = &mut interrupted => break,
        }
    }

    if let Some(child) = &mut child {
        child.end().await;
    }

    let report = evidence.report(arguments.strict);
    if let Some(file) = &arguments.junit {
        deliver(&report.as_junit(), file, JUNIT_BEGINNING)?;
    }
    if arguments.json { print_json(&report) } else { print(&report.as_text()) }?;
    Ok(if report.passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Arguments {
    fn serve(&self) -> miette::Result<(Option<RunningServer>, Access)> {
        let mut access = Access::from_env();
        if self.rti.is_some() || self.command.is_empty() {
            if self.foms.is_some() || self.fedpro != ANY_PORT {
                let note = "note: --fedpro and --foms do nothing without a command after --, for which an RTI is started";
                writeln!(std::io::stderr(), "{note}").ok();
            }
            return Ok((None, access));
        }
        let mut options = Options::default();
        options.token = Token::from_env().map_err(|problem| miette!("{problem}"))?;
        (options.fedpro, options.fom_folder, access.ca) =
            (Some(self.fedpro.clone()), self.foms.clone(), None);
        let server =
            Server::spawn_with(ANY_PORT, options).map_err(|error| crate::serve::explain(&error))?;
        Ok((Some(server), access))
    }
}

/// Its output goes to standard error, so that standard output holds the report alone.
fn start(words: &[String], rti: &str, fedpro: &str) -> miette::Result<Option<Job>> {
    let mut words = words.iter().map(|word| word.replace("{rti}", rti).replace("{fedpro}", fedpro));
    let Some(executable) = words.next() else { return Ok(None) };
    let mut command = Command::new(&executable);
    command.args(words).env("FEDSTEP_RTI", rti).env("FEDSTEP_FEDPRO", fedpro);
    command.envs(fedstep_server::client_overrides(fedpro, Access::from_env().token.as_deref()));
    command.stdout(Stdio::from(std::io::stderr()));
    let child = Job::start_with_input(command);
    child.map(Some).into_diagnostic().wrap_err_with(|| format!("cannot start `{executable}`"))
}

async fn exit_of(child: &mut Option<Job>) -> Option<ExitStatus> {
    child.as_mut()?.exit().await.ok()
}
