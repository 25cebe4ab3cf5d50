//! What lazy cancellation saves, and when to choose which schedule.

use fedstep::lab::{Estimate, Lab, LabError, Plot, Report};

/// Sensing ranges, as multiples of the distance at which balls touch.
const RATIOS: [u32; 5] = [1, 2, 3, 5, 7];
const SCHEDULES: [&str; 4] = ["lockstep", "time-warp", "window", "dtrd"];
/// Each world has a name, a number of balls, a sensing range and think times.
const WORLDS: [(&str, u32, u32, &str); 5] = [
    ("sparse", 8, 20, "[0,20]"),
    ("busy", 32, 60, "[0,5]"),
    ("dense", 8, 2000, "[0,20]"),
    ("even", 8, 20, "[10,10]"),
    ("reactive", 200, 20, "[0,0]"),
];

fn settings(text: &str) -> Vec<String> {
    text.split(' ').chain(["model.effort=sleep"]).map(String::from).collect()
}

pub(crate) fn sensing(lab: &mut Lab) -> Result<Report, LabError> {
    let point = |lazy, ratio: u32| {
        settings(&format!(
            "run.lazy={lazy} model.sensor_range={} run.schedule=time-warp run.federates=4 model.think_ms=[0,2]",
            20 * ratio
        ))
    };
    let points = [true, false].into_iter().flat_map(|lazy| RATIOS.map(|ratio| point(lazy, ratio)));
    let runs = lab.run_all(points.collect(), 1)?;
    let (lazy, eager) = runs.split_at(RATIOS.len());
    let mut report = Report::new("Rollbacks against sensing range");
    report.text(format!(
        "Time Warp with 100 balls on four federates, for 100 cycles. A step sleeps for 0 to 2 ms. Intervals are of 95%, over {} seeds.",
        lab.repeats()
    ));
    let mut rows: Vec<Vec<String>> = [vec!["Sensing range / diameter".into()]]
        .into_iter()
        .chain(RATIOS.map(|r| vec![r.to_string()]))
        .collect();
    for (measure, title) in
        [("rollbacks", "Rollbacks"), ("replayed", "Replayed steps"), ("wall_s", "Wall time (s)")]
    {
        let mut plot = Plot::new("", "Sensing range / diameter of a ball", title);
        for (name, runs) in [("lazy", lazy), ("at once", eager)] {
            let estimates: Vec<_> = runs.iter().map(|runs| runs.estimate(measure)).collect();
            let cells = [format!("{title}, {name}")]
                .into_iter()
                .chain(estimates.iter().map(Estimate::to_string));
            rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
            plot = plot.curve(format!("cancellation: {name}"), RATIOS.into_iter().zip(estimates));
        }
        report.plot(plot);
    }
    report.table("Means", rows.remove(0), rows);
    Ok(report)
}

pub(crate) fn schedules(lab: &mut Lab) -> Result<Report, LabError> {
    let head =
        ["World", "Balls", "Range", "Step (ms)", "Lockstep (s)", "time-warp", "window", "dtrd"];
    let (mut rows, mut curves) = (Vec::new(), [const { Vec::new() }; 3]);
    for (name, balls, range, think) in WORLDS {
        let world = format!(
            "model.agents={balls} model.sensor_range={range} model.think_ms={think} run.federates=8 run.cycles=200"
        );
        let runs = lab.run_all(
            SCHEDULES.map(|schedule| settings(&format!("run.schedule={schedule} {world}"))).into(),
            1,
        )?;
        if runs.iter().any(|other| other.digests() != runs[0].digests()) {
            return Err(LabError::new(format!(
                "the schedules give different results in the {name} world"
            )));
        }
        let mut row = vec![
            name.into(),
            balls.to_string(),
            range.to_string(),
            think.into(),
            runs[0].estimate("wall_s").to_string(),
        ];
        for (curve, other) in curves.iter_mut().zip(&runs[1..]) {
            let speedup = runs[0].against(other, "wall_s", |lockstep, other| lockstep / other);
            row.push(speedup.to_string());
            curve.push((name, speedup));
        }
        rows.push(row);
    }
    let mut report = Report::new("The schedules against lockstep");
    report.text(format!(
        "Eight federates for 200 cycles. A step sleeps, which emulates a node for each. All schedules gave the same digests. \
         Intervals are of 95%, over {} seeds.",
        lab.repeats()
    ));
    let plot = Plot::new("", "World", "Times as fast as lockstep");
    report.plot(
        SCHEDULES[1..]
            .iter()
            .zip(curves)
            .fold(plot, |plot, (name, curve)| plot.curve(*name, curve)),
    );
    report.table("Times as fast as lockstep", head, rows);
    Ok(report)
}
