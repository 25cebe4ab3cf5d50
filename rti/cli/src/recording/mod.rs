//! `rti view`, `rti diff` and `rti replay`: what can be done with a recording.

pub(crate) mod replay;
mod survey;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use fedstep_server::{Options, Token, Viewer, interruption, recording};
use miette::{IntoDiagnostic, WrapErr, miette};
use serde_json::json;

use crate::output::{print, print_json};

#[derive(clap::Args)]
pub(crate) struct View {
    /// A recording, from `run --record` or `rti serve --record`
    file: PathBuf,

    /// Where to serve the page; beyond loopback it needs FEDSTEP_TOKEN
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    web: String,

    /// When ready, print the bound address as one line of JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 0 if they agree, 1 if they part, and 2 if one cannot be read."
)]
pub(crate) struct Diff {
    /// One recording
    a: PathBuf,

    /// The other
    b: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn warn(warning: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "warning: {warning}").ok();
}

pub(crate) async fn view(View { file, web, json }: View) -> miette::Result<()> {
    let mut options = Options::default();
    options.token = Token::from_env().map_err(|problem| miette!("{problem}"))?;
    let viewer = Viewer::bind(&file, &web, options).into_diagnostic()?;
    let interrupted = interruption().into_diagnostic().wrap_err("cannot watch for signals")?;
    viewer.warning().into_iter().for_each(warn);
    match json {
        true => print_json(&json!({ "web": viewer.address() }))?,
        false => print(&format!("the page is at http://{}/ until Ctrl-C\n", viewer.address()))?,
    }
    viewer.run(interrupted).await.into_diagnostic()
}

pub(crate) fn diff(Diff { a, b, json }: &Diff) -> miette::Result<ExitCode> {
    let found = match recording::diff(a, b) {
        Ok(found) => found,
        Err(error) => {
            writeln!(std::io::stderr(), "error: {error}").ok();
            return Ok(2.into());
        }
    };
    found.warnings.iter().for_each(warn);
    match (json, &found.parting) {
        (true, parting) => print_json(
            &json!({ "same": parting.is_none(), "compared": found.compared, "parting": parting }),
        )?,
        (false, Some(parting)) => print(&(parting.describe([&a.display(), &b.display()]) + "\n"))?,
        (false, None) => {
            print(&format!("they agree at all {} timestamps, and at their end\n", found.compared))?
        }
    }
    Ok(u8::from(found.parting.is_some()).into())
}
