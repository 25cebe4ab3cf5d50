//! The command `check`: whether a model keeps the promise of one result on every placement.

use std::ffi::OsString;
use std::path::Path;

use fedstep_kernel::Schedule;
use fedstep_server::recording::{claim, diff};
use serde_json::json;

use crate::arguments::Check;
use crate::failure::{Failure, note, print};
use crate::outputs::{Purpose, SETTINGS_FILE, claim_folder, refusal_of};
use crate::replication::{forgo_checkpoints, run_child};
use crate::settings::{ModelRef, Settings};

/// What would bring in other programs, slow the runs, or tie them to one number of federates.
const LEFT_OUT: [&str; 5] = [
    "run.programs=[]",
    "run.guests=[]",
    "run.placement=[]",
    "run.checkpoint_every=0",
    "run.pace=0",
];
const ADVICE: &str = "look in that object's step for a clock, global state, the order of a HashMap, \
                      or a private field that serde skips";

pub(crate) fn run(model: ModelRef, Check { given, out, json }: &Check) -> Result<(), Failure> {
    let settings = Settings::resolve(model, given, false)?;
    let run = settings.plan()?.run;
    forgo_checkpoints(&run, "a check is meant to be short");
    let (federates, shuffles) = (run.federates.max(2), run.schedule == Schedule::Lockstep);
    let scratch = tempfile::tempdir()
        .map_err(|cause| Failure::new(format!("cannot make a temporary folder: {cause}")))?;
    let folder = out.as_deref().unwrap_or(scratch.path());
    let _lock = claim_folder(folder, Purpose::Check)?;
    let file = folder.join(SETTINGS_FILE);
    settings.store(folder, Purpose::Check)?;

    let placements = [
        ("in one process".to_owned(), "--local".to_owned()),
        ("in one process again".into(), "--local".into()),
        (format!("on {federates} federates"), format!("--federates={federates}")),
        (
            format!("on 3 federates{}", if shuffles { ", with agents moving" } else { "" }),
            format!("--federates=3 --set=run.shuffle={shuffles}"),
        ),
    ];
    let recording = |place: usize| folder.join(format!("{}.fedrec", place + 1));
    for path in (0..placements.len()).map(recording) {
        claim(&path).map_err(refusal_of("--out would write", &path))?;
    }
    let mut digests = Vec::new();
    for (place, (name, flags)) in placements.iter().enumerate() {
        note(format_args!("running {name}"));
        let digest = record(&file, flags, &recording(place));
        digests.push(
            digest.map_err(|problem| Failure::new(format!("the run {name} failed: {problem}")))?,
        );
        if place == 0 {
            continue;
        }
        let found = diff(&recording(0), &recording(place))
            .map_err(|error| Failure::new(error.to_string()))?;
        let names = [format!("the run {}", placements[0].0), format!("the run {name}")];
        let difference = match &found.parting {
            Some(parting) => parting.describe([&names[0], &names[1]]),
            None if digests[0] != digests[place] => {
                format!("{} and {} count differently", names[0], names[1])
            }
            None => continue,
        };
        if *json {
            let verdict = json!({ "same": false, "runs": names, "parting": found.parting });
            print(&format!("{verdict}\n"))?;
        }
        return Err(Failure::new(format!("the runs differ: {difference}\n{ADVICE}")));
    }
    let (count, digest) = (placements.len(), &digests[0].0);
    print(&match json {
        true => format!("{}\n", json!({ "same": true, "runs": count, "digest": digest })),
        false => format!("all {count} runs agree in every cycle\ndigest {digest}\n"),
    })
}

/// Gives the digest and the metrics.
fn record(
    file: &Path,
    flags: &str,
    recording: &Path,
) -> Result<(String, serde_json::Value), String> {
    let mut arguments: Vec<OsString> =
        LEFT_OUT.map(|change| format!("--set={change}").into()).into();
    arguments
        .extend(flags.split(' ').map(OsString::from).chain(["--record".into(), recording.into()]));
    let summary = run_child(file, arguments)?;
    Ok((summary["digest"].as_str().unwrap_or_default().into(), summary["metrics"].clone()))
}
