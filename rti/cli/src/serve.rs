//! `rti serve`: runs an RTI in the foreground.

use std::io::{self, ErrorKind, Write};

use fedstep_server::{DEFAULT_ADDRESS, Server, interruption};
use miette::{IntoDiagnostic, Report, WrapErr, miette};
use serde_json::json;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where federates connect over gRPC; port 0 picks a free port
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    listen: String,

    /// When ready, print the bound addresses as one line of JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(arguments: Arguments) -> miette::Result<()> {
    let Arguments { listen, json } = &arguments;
    let server = Server::bind(listen).await.map_err(|error| cannot_listen(listen, &error))?;
    // Before the ready line, so that a script may send a signal as soon as it has read that.
    let interrupted = interruption().into_diagnostic().wrap_err("cannot watch for signals")?;
    let grpc = server.grpc_addr().to_string();
    tracing::info!("listening for gRPC on {grpc}");
    if *json {
        let ready = json!({ "grpc": grpc, "fedpro": null, "web": null });
        writeln!(io::stdout(), "{ready}")
            .into_diagnostic()
            .wrap_err("cannot print the addresses")?;
    }
    server.run(interrupted).await.into_diagnostic().wrap_err("the RTI stopped")?;
    tracing::info!("stopped");
    Ok(())
}

fn cannot_listen(address: &str, error: &io::Error) -> Report {
    if error.kind() == ErrorKind::AddrInUse {
        miette!(
            help =
                "stop the program that has it, perhaps another RTI, or pass another --listen ADDR",
            "cannot listen on {address}: the address is in use"
        )
    } else {
        miette!(
            help = format!("give an address of this machine and a port, such as {DEFAULT_ADDRESS}"),
            "cannot listen on {address}: {error}"
        )
    }
}
