//! What thinking costs a chaser, and what a second federate gains.

use fedstep::lab::{Lab, LabError, Plot, Report};

const THINK_MS: [u32; 6] = [0, 1, 9, 25, 50, 90];

pub(crate) fn thinking(lab: &mut Lab) -> Result<Report, LabError> {
    let points = THINK_MS.map(|ms| vec![format!("model.think_ms={ms}")]);
    let runs = lab.run_all(points.into(), 2)?;
    let mut rows = Vec::new();
    for (ms, point) in THINK_MS.iter().zip(&runs) {
        let more = point.against(&runs[0], "distance_m", |slow, fast| (slow - fast) * 1000.0);
        rows.push(vec![ms.to_string(), point.estimate("distance_m").to_string(), more.to_string()]);
    }
    let mut report = Report::new("Slower thinkers chase worse");
    report.text(format!(
        "The mean distance from a chaser to its wanderer over 90 s, with 95% confidence intervals over {} seeds. \
         The paper's fast, medium and slow agents think for 0, 1 and 9 ms.",
        lab.repeats()
    ));
    let curve = THINK_MS.into_iter().zip(runs.iter().map(|point| point.estimate("distance_m")));
    report.plot(Plot::new("", "Think time (ms)", "Distance to the wanderer (m)").curve("", curve));
    report.table("Means", ["Think time (ms)", "Distance (m)", "More than at 0 ms (mm)"], rows);
    Ok(report)
}

pub(crate) fn speedup(lab: &mut Lab) -> Result<Report, LabError> {
    let mut rows = Vec::new();
    let mut curve = Vec::new();
    for thinker in ["fast", "medium", "slow"] {
        let mut on = |federates| {
            lab.run(&[
                format!("model.thinker={thinker}"),
                format!("run.federates={federates}"),
                "run.cycles=5000".into(),
            ])
        };
        let (one, two) = (on(1)?, on(2)?);
        let ratio = one.against(&two, "wall_s", |one, two| one / two);
        rows.push(vec![
            thinker.into(),
            one.estimate("wall_s").to_string(),
            two.estimate("wall_s").to_string(),
            ratio.to_string(),
        ]);
        curve.push((thinker, ratio));
    }
    let mut report = Report::new("Two federates against one");
    report.text("Twenty agents for 5 s, with the world on a federate of its own. The paper found 1.3 to 1.75 for two machines.");
    report.plot(Plot::new("", "Agents", "Speed-up").curve("", curve));
    report.table("Wall time", ["Agents", "One federate (s)", "Two (s)", "Speed-up"], rows);
    Ok(report)
}
