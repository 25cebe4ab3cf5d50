//! `rti watch`: what the federates of an RTI do, decoded.

use std::io::{ErrorKind, Write};

use fedstep_client::{Access, DEFAULT_ADDRESS, Observation};
use fedstep_core::literal::whole_in;
use miette::{IntoDiagnostic, WrapErr};
use serde_json::{Map, Value, json};

use crate::observed::{Decoded, Decoder, short};
use crate::output::printable;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The RTI's gRPC address
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    rti: String,

    /// Only this federation; it need not exist yet
    #[arg(long, value_name = "NAME")]
    federation: Option<String>,

    /// Only what this federate does; may be repeated, like the next three
    #[arg(long, value_name = "NAME")]
    federate: Vec<String>,

    /// Only this object or interaction class and those below it, by its name or its path
    #[arg(long, value_name = "NAME")]
    class: Vec<String>,

    /// Only the object with this name
    #[arg(long, value_name = "NAME")]
    object: Vec<String>,

    /// Only the services whose names hold this, such as update or ownership
    #[arg(long, value_name = "TEXT")]
    service: Vec<String>,

    /// Every call [default: joins and departures, traffic, ownership, and whatever is refused]
    #[arg(long)]
    all: bool,

    /// Stop after this many lines
    #[arg(long, value_name = "N", value_parser = whole_in(0..=u64::MAX))]
    count: Option<u64>,

    /// Print one JSON object on each line
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(arguments: Arguments) -> miette::Result<()> {
    let (access, federation) = (Access::from_env(), arguments.federation.as_deref());
    let mut watch =
        fedstep_client::watch(&arguments.rti, &access, federation).await.into_diagnostic()?;
    writeln!(std::io::stderr(), "watching the RTI at {}", arguments.rti).ok();
    let (mut decoder, mut left) = (Decoder::default(), arguments.count.unwrap_or(u64::MAX));
    while left > 0 {
        let Some(observation) = watch.next().await.into_diagnostic()? else { break };
        decoder.learn(&observation)?;
        if arguments.wants(&observation) {
            left -= 1;
            let event = describe(&observation, &mut decoder);
            let line = if arguments.json { event.to_string() } else { printable(&as_text(&event)) };
            match writeln!(std::io::stdout(), "{line}") {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
                written => written.into_diagnostic().wrap_err("cannot write to standard output")?,
            }
        }
    }
    Ok(())
}

impl Arguments {
    fn wants(
        &self,
        Observation { federate, class, object, service, refusal, .. }: &Observation,
    ) -> bool {
        let passes = |wanted: &[String], test: &dyn Fn(&str) -> bool| {
            wanted.is_empty() || wanted.iter().any(|one| test(one))
        };
        let is_traffic = [
            "Join",
            "Resign",
            "Lost",
            "RegisterObject",
            "Update",
            "Send",
            "DeleteObject",
            "Action",
        ]
        .iter()
        .any(|start| service.starts_with(start))
            || service.contains("Divestiture")
            || service.contains("Acquisition");
        (self.all || is_traffic || refusal.is_some() || !self.service.is_empty())
            && passes(&self.federate, &|name| name == federate)
            && passes(&self.object, &|name| name == object)
            && passes(&self.class, &|name| format!(".{class}.").contains(&format!(".{name}.")))
            && passes(&self.service, &|text| service.to_lowercase().contains(&text.to_lowercase()))
    }
}

fn describe(observation: &Observation, decoder: &mut Decoder) -> Value {
    let Observation { federation, federate, service, time, object, class, note, .. } = observation;
    let (mut values, mut names) = (Map::new(), Vec::new());
    for member in &observation.members {
        let hex = || hex::encode(member.value.as_deref().unwrap_or_default());
        match decoder.decode(observation, member) {
            None => names.push(&member.name),
            Some(Decoded::Value(value)) => _ = values.insert(member.name.clone(), value),
            Some(Decoded::Opaque) => {
                _ = values.insert(member.name.clone(), json!({ "hex": hex() }))
            }
            Some(Decoded::Fault(error)) => {
                _ = values.insert(member.name.clone(), json!({ "hex": hex(), "error": error }))
            }
        }
    }
    let refusal = observation
        .refusal
        .as_ref()
        .map(|refusal| json!({ "exception": refusal.exception_name, "details": refusal.details }));
    let mut event = json!({
        "federation": federation, "federate": federate, "service": service, "time": time, "class": short(class),
        "object": object, "values": values, "attributes": names, "note": note, "refusal": refusal,
    });
    let is_empty = |value: &Value| [json!(null), json!(""), json!([]), json!({})].contains(value);
    event.as_object_mut().into_iter().for_each(|event| event.retain(|_, value| !is_empty(value)));
    event
}

fn as_text(event: &Value) -> String {
    let text = |key: &str| event[key].as_str().map(String::from);
    let mut words = vec![format!(
        "{}/{}",
        text("federation").unwrap_or_default(),
        text("federate").unwrap_or_default()
    )];
    words.extend(event["time"].as_f64().map(|time| format!("t={time}")));
    words.extend(["service", "class", "object"].into_iter().filter_map(text));
    words.extend(
        event["attributes"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|name| name.as_str().map(String::from)),
    );
    words.extend(
        event["values"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, value)| format!("{name}={value}")),
    );
    words.extend(text("note").map(|note| format!("({note})")));
    let refusal = &event["refusal"];
    words.extend(
        refusal["exception"]
            .as_str()
            .zip(refusal["details"].as_str())
            .map(|(name, why)| format!("REFUSED {name}: {why}")),
    );
    words.join(" ")
}
