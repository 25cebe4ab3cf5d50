//! `rti status`: the federations of an RTI and, where time stands still, who holds it.

use fedstep_client::{Access, DEFAULT_ADDRESS, FederateStatus, Status, Time};
use miette::IntoDiagnostic;
use serde_json::json;

use crate::output::{print, print_json, printable, table};

/// In a healthy run someone is always waiting, but not for this long.
const STALL_SECONDS: f64 = 1.0;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The RTI's gRPC address
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    rti: String,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(Arguments { rti, json }: Arguments) -> miette::Result<()> {
    let federations = fedstep_client::status(&rti, &Access::from_env()).await.into_diagnostic()?;
    if json {
        print_json(&json!({ "federations": federations }))
    } else if federations.is_empty() {
        print(&format!("The RTI at {rti} has no federation.\n"))
    } else {
        print(&federations.iter().map(describe).collect::<Vec<_>>().join("\n"))
    }
}

fn describe(Status { name, objects, federates, hold_up, .. }: &Status) -> String {
    let count = |n: u64, noun: &str| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
    let (members, objects) = (count(federates.len() as u64, "federate"), count(*objects, "object"));
    let mut text = format!("{}: {members}, {objects}\n\n", printable(name));
    let heading = ["FEDERATE", "TIME", "ROLE", "LOOKAHEAD", "QUEUED", "STATE"].map(String::from);
    text += &table([heading].into_iter().chain(federates.iter().map(row)));
    if let Some(hold_up) = hold_up {
        let lead = if hold_up.seconds < STALL_SECONDS { "Just now" } else { "Time stands still" };
        text += &format!("\n{lead}: {}.\n", printable(&hold_up.sentence));
    }
    text
}

fn row(federate: &FederateStatus) -> [String; 6] {
    let role = match (federate.lookahead.is_some(), federate.constrained) {
        (true, true) => "both",
        (true, false) => "regulating",
        (false, true) => "constrained",
        (false, false) => "neither",
    };
    let state = match (federate.resumable_s, &federate.waiting_for) {
        (Some(left), _) => {
            format!("its connection is down; it may resume for {} s more", left.ceil())
        }
        (_, Some(goal)) => format!("has waited {:.1} s {goal}", federate.seconds),
        (_, None) => format!("has been on its own for {:.1} s", federate.seconds),
    };
    let time = |time: f64| Time::from(time).to_string();
    let lookahead = federate.lookahead.map_or("-".into(), time);
    [
        federate.name.clone(),
        time(federate.time),
        role.into(),
        lookahead,
        federate.queued.to_string(),
        state,
    ]
}
