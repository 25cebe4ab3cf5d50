//! `/metrics`, in the text format of Prometheus.

use std::fmt::Write;
use std::sync::atomic::Ordering::Relaxed;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use fedstep_core::Status;

use crate::registry::Registry;

pub(super) async fn metrics(State(registry): State<Registry>) -> impl IntoResponse {
    let (federations, counters) = (registry.status().await, &registry.counters);
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<(String, f64)>| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        _ = writeln!(text, "# HELP fedstep_{name} {help}\n# TYPE fedstep_{name} {kind}");
        samples
            .iter()
            .for_each(|(labels, value)| _ = writeln!(text, "fedstep_{name}{labels} {value}"));
    };
    for (name, help, counter) in [
        ("sessions", "Open sessions, over both protocols.", &counters.sessions),
        ("frames_up_total", "gRPC frames received.", &counters.frames_up),
        ("frames_down_total", "gRPC frames sent.", &counters.frames_down),
        ("calls_total", "Calls received; packed updates count as one.", &counters.calls),
        ("refusals_total", "Calls that a federation refused.", &counters.refusals),
        ("resumes_total", "Sessions resumed on a new connection.", &counters.resumes),
        ("losses_total", "Federates lost.", &counters.losses),
        ("denials_total", "Clients refused for their token.", &counters.denials),
    ] {
        family(name, help, vec![(String::new(), counter.load(Relaxed) as f64)]);
    }
    let each = |figure: fn(&Status) -> f64| {
        federations
            .iter()
            .map(|one| (format!("{{federation=\"{}\"}}", escape(&one.name)), figure(one)))
            .collect()
    };
    family("federates", "Joined federates.", each(|one| one.federates.len() as f64));
    family("objects", "Object instances.", each(|one| one.objects as f64));
    family(
        "queued_messages",
        "Messages that wait for their receivers to advance.",
        each(|one| one.federates.iter().map(|f| f.queued as f64).sum()),
    );
    family(
        "logical_time",
        "The latest time of any federate.",
        each(|one| one.federates.iter().fold(0.0, |time, f| f.time.max(time))),
    );
    family(
        "held_seconds",
        "How long the longest wait has lasted.",
        each(|one| one.hold_up.as_ref().map_or(0.0, |held| held.seconds)),
    );
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}

fn escape(label: &str) -> String {
    label.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}
